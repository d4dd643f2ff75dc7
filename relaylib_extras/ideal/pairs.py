"""The best relay for one pair, which lies on the segment between its two terminals.

Any other place is farther from both terminals than some point of the segment. So for a pair at the
distance s, we look for the fraction t of the way that minimises d(t s) + λ d((1 - t) s).

If r = 2 or h = 0, or one hop alone counts, t has a formula. For the paper's channel the cost is
otherwise convex in t, and t is the root of its derivative. With another channel the cost can have
several dips: a grid finds them, and the lowest few are narrowed down by halving.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from relaylib.model import Network, hop_weights, loss
from relaylib.support.checks import Array, Indices

from ..networks import fraction
from ..support.roots import increasing_roots

# Dense at both ends, where a channel that rewards steep links has its minima.
_ENDS = np.geomspace(1e-5, 0.04, 24)
_GRID = np.concatenate([[0], _ENDS, np.linspace(0.05, 0.95, 46), 1 - _ENDS[::-1], [1]])
_SHORTEST = 1e-280  # a link that is shorter counts as of no length
_LOW = 1e-150  # a lower height has no square
_DIPS = 3  # of the grid are refined: its lowest value need not lie in the deepest dip
_HALVINGS = 26  # leave 3e-8 of a bracket; rounding hides a minimum's place beyond that
_NUDGES = 64  # in a bracket's width: the step of the difference that shows the slope
_LARGEST_LOG = 200.0  # of a ground distance over the height: no terminal lies beyond that
_RESOLUTION = 1e-15  # of a fraction t


def slopes(net: Network, offset: Array) -> tuple[Array, Array]:
    """The first and second derivative of the paper's loss at each signed ground distance."""
    length = (
        np.sqrt(net.h**2 + offset**2) if net.h > _LOW else np.maximum(np.abs(offset), _SHORTEST)
    )
    common = net.r * length ** (net.r - 2)
    curvature = common * (1 + (net.r - 2) * (offset / length) ** 2)
    if net.r < 2:  # it is infinite right on a terminal; NaN makes root finders bisect there
        curvature = np.where(length > _SHORTEST, curvature, np.nan)
    return common * offset, curvature


def offset_with_slope(net: Network, slope: Array) -> Array:
    """The signed ground distance s at which the paper's loss has each `slope`.

    It solves r s (h² + s²)^(r/2 - 1) = slope. For h > 0, a Newton step on log s finishes what a
    table begins. At r = 1 the slope stays between -1 and 1, and h must be above 0.
    """
    r = net.r
    if net.h == 0:
        return np.sign(slope) * (np.abs(slope) / r) ** (1 / (r - 1))
    s = rough_offsets(r, net.h, np.abs(slope))
    if r > 1:
        level_part = s / np.hypot(net.h, s)  # the cosine of the link's elevation
        found = r * level_part * np.hypot(net.h, s) ** (r - 1)
        ratio = np.divide(np.abs(slope), found, out=np.ones_like(s), where=found > 0)
        s *= 1 + (ratio - 1) / (1 + (r - 2) * level_part**2)
    return np.copysign(s, slope)


def rough_offsets(r: float, h: Array | float, slope: Array) -> Array:
    """The same to six digits, for slopes that are not negative, and heights above 0."""
    if r == 1:
        return h * slope / np.sqrt(np.maximum(1 - slope**2, _SHORTEST))
    log_slope = np.log(np.maximum(slope / (r * h ** (r - 1)), _SHORTEST))
    return h * np.exp(np.interp(log_slope, *_offset_table(r)))


@lru_cache(8)
def _offset_table(r: float) -> tuple[Array, Array]:
    """log(slope / r) and log s for h = 1. Far from s = 1, one is a straight line in the other."""
    log_s = np.concatenate([[-_LARGEST_LOG], np.sinh(np.linspace(-3.6, 3.6, 8001)), [_LARGEST_LOG]])
    return log_s + (r / 2 - 1) * np.logaddexp(0, 2 * log_s), log_s


def ideal_fractions(net: Network, lam: float, distance: Array, refine: bool = True) -> Array:
    """For pairs `distance` apart, the t in [0, 1] that minimises d(t s) + λ d((1 - t) s).

    `distance` and the result have shape (m,). Unless we `refine`, a channel's t is from the grid.
    """
    a, b = hop_weights(lam)
    exponent = 2.0 if net.channel else net.r
    by_formula = np.full(len(distance), fraction(lam, exponent))
    if a * b == 0:
        return by_formula
    if net.channel is not None:
        return _fractions_for_channel(net, lam, distance, refine)
    if net.h == 0 or net.r == 2:
        return by_formula

    def derivatives(t: Array, k: Indices) -> tuple[Array, Array]:
        """The cost's first two derivatives by t, both divided by the distance."""
        gt_slope, gt_curvature = slopes(net, t * distance[k])
        gr_slope, gr_curvature = slopes(net, (1 - t) * distance[k])
        return a * gt_slope - b * gr_slope, (a * gt_curvature + b * gr_curvature) * distance[k]

    lo, hi = np.zeros(len(distance)), np.ones(len(distance))
    return increasing_roots(derivatives, lo, hi, by_formula, _RESOLUTION)


def _fractions_for_channel(net: Network, lam: float, distance: Array, refine: bool) -> Array:
    """As `ideal_fractions`, for a cost that need not be convex."""
    a, b = hop_weights(lam)
    s = distance[:, None]

    def cost(t: Array) -> Array:
        """With a row for each pair, and a column for each fraction that is tried."""
        return a * loss(net, (t * s) ** 2) + b * loss(net, ((1 - t) * s) ** 2)

    on_grid = cost(_GRID[None])
    if not refine:
        return _GRID[on_grid.argmin(axis=1)]
    dips = _lowest_dips(on_grid)
    lo = _GRID[np.maximum(dips - 1, 0)]
    hi = _GRID[np.minimum(dips + 1, len(_GRID) - 1)]
    candidates = np.hstack([_GRID[dips], _narrow(cost, lo, hi)])
    cheapest = cost(candidates).argmin(axis=1)
    return candidates[np.arange(len(candidates)), cheapest]


def _lowest_dips(values: Array) -> Indices:
    """The columns of each row's lowest local minima, of shape (rows, _DIPS).

    A row that has fewer is filled up with other columns.
    """
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    left, right = padded[:, :-2], padded[:, 2:]
    is_dip = (values <= left) & (values <= right)
    return np.argsort(np.where(is_dip, values, np.inf), axis=1)[:, :_DIPS]


def _narrow(cost: Callable[[Array], Array], lo: Array, hi: Array) -> Array:
    """A minimum in each bracket from `lo` to `hi`, by halving it on the sign of a difference."""
    for _ in range(_HALVINGS):
        middle = (lo + hi) / 2
        nudge = (hi - lo) / _NUDGES
        rising = cost(middle + nudge) > cost(middle - nudge)
        lo = np.where(rising, lo, middle - nudge)
        hi = np.where(rising, middle + nudge, hi)
    return (lo + hi) / 2


def ideal_points(net: Network, lam: float, x: Array, y: Array) -> Array:
    """The best relay for each pair of rows: Z for r = 2. For a channel, roughly.

    `x`, `y` and the result have shape (m, dim).
    """
    distance = np.linalg.norm(y - x, axis=1)
    t = ideal_fractions(net, lam, distance, refine=False)[:, None]
    return np.where(t == 1, y, x + t * (y - x))  # rounding could leave x + (y - x) beside y
