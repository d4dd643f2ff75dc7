"""The best relay for one pair, which lies on the segment between its two terminals."""

from collections.abc import Callable

import numpy as np

from ..model import Network, fraction, hop_weights, loss
from ..support.checks import Array, Indices
from ..support.quadrature import increasing_roots

# Dense at both ends, where a channel that rewards steep links has its minima.
_ENDS = np.geomspace(1e-5, 0.04, 24)
_GRID = np.concatenate([[0], _ENDS, np.linspace(0.05, 0.95, 46), 1 - _ENDS[::-1], [1]])
_SHORTEST = 1e-280  # a link that is shorter counts as of no length


def slopes(net: Network, offset: Array) -> tuple[Array, Array]:
    """The first and second derivative of the paper's loss at a signed ground distance."""
    length = np.maximum(np.hypot(net.h, offset), _SHORTEST)
    common = net.r * length ** (net.r - 2)
    bend = common * (1 + (net.r - 2) * (offset / length) ** 2)
    if net.r < 2:  # it is infinite right on a terminal; NaN makes root finders bisect there
        bend = np.where(length > _SHORTEST, bend, np.nan)
    return common * offset, bend


def offset_with_slope(net: Network, slope: Array) -> Array:
    """The signed ground distance s at which the paper's loss has each `slope`.

    It solves r s (h² + s²)^(r/2 - 1) = slope. For h > 0 that takes Newton's method, on log s.
    At r = 1 the slope stays between -1 and 1, and h must be above 0.
    """
    r = net.r
    if r == 1:
        return net.h * slope / np.sqrt(np.maximum(1 - slope**2, _SHORTEST))
    if net.h == 0:
        return np.sign(slope) * (np.abs(slope) / r) ** (1 / (r - 1))
    target = np.log(np.maximum(np.abs(slope.ravel()) / r, _SHORTEST))
    log_h = np.log(net.h)

    def mismatch(log_s: Array, k: Indices) -> tuple[Array, Array]:
        ratio = np.exp(-2 * np.abs(log_s - log_h))  # the smaller of h² and s², over the larger
        log_square = 2 * np.maximum(log_s, log_h) + np.log1p(ratio)  # of h² + s²
        value = log_s + (r / 2 - 1) * log_square - target[k]
        return value, 1 + (r - 2) * np.exp(2 * log_s - log_square)

    # Keeping only the larger of h² and s² gives a guess. Their sum is at most twice the larger.
    if_long, if_short = target / (r - 1), target - (r - 2) * log_h
    guess = np.minimum(if_long, if_short) if r > 2 else np.maximum(if_long, if_short)
    margin = abs(r / 2 - 1) * np.log(2) / min(r - 1, 1)
    log_s = increasing_roots(mismatch, guess - margin, guess + margin, guess, 1e-7)
    return np.sign(slope) * np.exp(log_s).reshape(slope.shape)


def ideal_fractions(net: Network, lam: float, distance: Array, refine: bool = True) -> Array:
    """For pairs `distance` apart, the t in [0, 1] that minimises d(t s) + λ d((1 - t) s)."""
    a, b = hop_weights(lam)
    closed = np.full(len(distance), fraction(lam, 2.0 if net.channel else net.r))
    if a * b == 0 or (net.channel is None and (net.h == 0 or net.r == 2)):
        return closed
    if net.channel is None:

        def derivative(t: Array, k: Indices) -> tuple[Array, Array]:
            up, down = slopes(net, t * distance[k]), slopes(net, (1 - t) * distance[k])
            return a * up[0] - b * down[0], (a * up[1] + b * down[1]) * distance[k]

        return increasing_roots(derivative, 0 * closed, 0 * closed + 1, closed, 1e-15)

    def cost(t: Array) -> Array:
        s = distance[:, None]
        return a * loss(net, (t * s) ** 2) + b * loss(net, ((1 - t) * s) ** 2)

    values = cost(_GRID[None])
    if not refine:
        return _GRID[values.argmin(axis=1)]
    # The cost need not be convex: refine the three lowest dips of the grid, not just one.
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = (values <= padded[:, :-2]) & (values <= padded[:, 2:])
    k = np.argsort(np.where(dips, values, np.inf), axis=1)[:, :3]
    lo, hi = _GRID[np.maximum(k - 1, 0)], _GRID[np.minimum(k + 1, len(_GRID) - 1)]
    t = np.hstack([_GRID[k], _narrow(cost, lo, hi)])
    return t[np.arange(len(t)), cost(t).argmin(axis=1)]


def _narrow(cost: Callable[[Array], Array], lo: Array, hi: Array) -> Array:
    """Minima in the brackets, by halving each on the sign of a difference."""
    for _ in range(26):
        middle, nudge = (lo + hi) / 2, (hi - lo) / 64
        rising = cost(middle + nudge) > cost(middle - nudge)
        lo, hi = np.where(rising, lo, middle - nudge), np.where(rising, middle + nudge, hi)
    return (lo + hi) / 2


def ideal_points(net: Network, lam: float, x: Array, y: Array) -> Array:
    """The best relay for each pair of rows: Z for r = 2. For a channel, roughly."""
    t = ideal_fractions(net, lam, np.linalg.norm(y - x, axis=1), refine=False)[:, None]
    return np.where(t == 1, y, x + t * (y - x))
