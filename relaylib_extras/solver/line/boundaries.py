"""Where one UAV's cell ends and its neighbour's begins, on a line.

For the paper's channel a pair's cost is convex in the relay's position, so only neighbours u < v
compete for it. A terminal at x saves d(x, u) - d(x, v) if its hop uses v instead of u. We call that
saving, divided by v - u, the terminal's *preference* g(x). The pair (x, y) chooses v exactly when
g(x) + λ g(y) > 0. So for a given y, the border is the x at which g reaches the *level* -λ g(y).

g(x) is the mean slope of the loss over the distances from x - v to x - u. The slope increases with
the distance, so g increases too, and each level has one border. Only for r = 1 with h = 0 is g
flat, beyond the two UAVs. There, and for r = 2, the border has a formula. Otherwise Newton's method
finds it.

In this module, row k of `x` or `level` belongs to the neighbours `u[k]` and `v[k]`.
"""

import numpy as np

from relaylib.model import TIE, Network
from relaylib.support.checks import Array, Indices

from ...ideal import offset_with_slope
from ...support.roots import increasing_roots

_TINY = 1e-300  # keeps a squared length off zero, so that we can divide by it
_MARGIN = 1e-12  # of a border's distance from its UAVs: what rounding may do to its bracket
_LAST_STEP = 1e-7  # of its distance from the nearer UAV; such a Newton step leaves 1e-14 of that


def preference(net: Network, x: Array, u: Array, v: Array) -> Array:
    """g(x), of the shape of `x`. It is NaN in a row whose `u` or `v` is."""
    u, v = u[:, None], v[:, None]
    if net.r == 2:
        return (x - u) + (x - v)
    if (net.r, net.h) == (1, 0):
        return np.clip(((x - u) + (x - v)) / (v - u), -1, 1)
    return _preference_and_slope(net, x, u, v)[0]


def boundary(net: Network, level: Array, u: Array, v: Array, ends: Array) -> Array:
    """The last x with g(x) <= level; it may be infinite if it lies outside the interval `ends`."""
    if net.r == 2:
        return (level + (u + v)[:, None]) / 2
    if (net.r, net.h) == (1, 0):  # g is flat beyond both UAVs, and ties go to the first
        inside = u[:, None] + np.maximum(level + 1, 0) / 2 * (v - u)[:, None]
        return np.where(level >= 1 - TIE, np.inf, np.where(level < -1 - TIE, -np.inf, inside))
    at_ends = preference(net, ends[None, [0, -1]], u, v)
    least, most = at_ends[:, :1], at_ends[:, 1:]
    borders = np.where(level < least, -np.inf, np.inf)
    row, column = np.nonzero((least <= level) & (level < most))
    borders[row, column] = _roots(net, level[row, column], u[row], v[row], ends)
    return borders


def _roots(net: Network, level: Array, u: Array, v: Array, ends: Array) -> Array:
    """The x within `ends` at which g(x) = level, for flat arrays of one length.

    A mean slope lies between the slopes at x - v and at x - u. So if the loss has the slope `level`
    at the distance s, then the root lies between u + s and v + s.
    """
    distance = offset_with_slope(net, level)
    margin = _MARGIN * (v - u + np.minimum(np.abs(distance), ends[-1] - ends[0]))
    lo = np.clip(u + distance - margin, ends[0], ends[-1])
    hi = np.clip(v + distance + margin, ends[0], ends[-1])
    guess = (lo + hi) / 2
    resolution = margin + _LAST_STEP * np.minimum(np.abs(guess - u), np.abs(guess - v))

    def excess(x: Array, k: Indices) -> tuple[Array, Array]:
        value, slope = _preference_and_slope(net, x, u[k], v[k])
        return value - level[k], slope

    return increasing_roots(excess, lo, hi, guess, resolution)


def _preference_and_slope(net: Network, x: Array, u: Array, v: Array) -> tuple[Array, Array]:
    """g(x) and g'(x), for any exponent and height.

    If u and v are close, subtracting their two losses would cancel most digits. So we compute the
    loss to the farther UAV, and the fraction of it that the nearer one saves.
    """
    gap = v - u
    lean = (x - u) + (x - v)  # positive if v is the nearer UAV
    from_u, from_v = np.abs(x - u), np.abs(x - v)
    longer = np.maximum(from_u, from_v)
    # The shorter distance counts as negative between the UAVs, where the two slopes are opposed.
    shorter = np.copysign(np.minimum(from_u, from_v), np.abs(lean) - gap)
    far_square = net.h**2 + longer**2 + _TINY
    near_square = net.h**2 + shorter**2 + _TINY
    shrinkage = gap * np.abs(lean) / far_square  # 1 - near_square / far_square, without cancelling
    log_ratio = np.log1p(-np.minimum(shrinkage, 0.5))
    much_nearer = shrinkage > 0.5
    log_ratio[much_nearer] = np.log(near_square[much_nearer] / far_square[much_nearer])
    saved = -np.expm1(net.r / 2 * log_ratio)
    per_gap = far_square ** (net.r / 2) / gap
    slope = net.r * per_gap * np.abs(longer / far_square - (1 - saved) * shorter / near_square)
    return np.copysign(per_gap * saved, lean), slope
