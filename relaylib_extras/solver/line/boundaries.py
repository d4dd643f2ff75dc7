"""Where one UAV's cell ends and its neighbour's begins, on a line.

For the paper's channel a pair's cost is convex in the relay's position, so only neighbours u < v
compete for it. A terminal at x saves d(x, u) - d(x, v) if its hop uses v instead of u. We call that
saving, divided by v - u, the terminal's *preference* g(x). The pair (x, y) chooses v exactly when
g(x) + λ g(y) > 0. So for a given y, the border is the x at which g reaches the *level* -λ g(y).

g(x) is the mean slope of the loss over the distances from x - v to x - u. The slope increases with
the distance, so g increases too, and each level has one border. Only for r = 1 with h = 0 is g
flat, beyond the two UAVs. There the border has a formula, as it has for r = 2, and for 3 at h = 0.

Otherwise Newton's method finds it. g is odd about the UAVs' midpoint, and to the right of that it
is convex if r > 2, and concave if r < 2. So the method converges from any start on that side.

In this module, row k of `x` or `level` belongs to the neighbours `u[k]` and `v[k]`.
"""

import numpy as np

from relaylib.model import Network
from relaylib.rounding import TIE
from relaylib.support.checks import Array

from ...ideal import rough_offsets, slopes

_TINY = 1e-300  # keeps a squared length off zero, so that we can divide by it
_ROUNDING = 1e-13  # of a border's distance from the farther UAV
_LAST_STEP = 1e-6  # of its distance from the nearer UAV; such a Newton step leaves 1e-12 of that
_MOST_STEPS = 100  # only a guard: the first step is often the last
_NARROW = 1e-6  # of their distance from a terminal: between closer UAVs, g' is simply d''


def preference(net: Network, x: Array, u: Array, v: Array) -> Array:
    """g(x), of the shape of `x`. It is NaN in a row whose `u` or `v` is."""
    u, v = u[:, None], v[:, None]
    lean = (x - u) + (x - v)  # twice the way from the midpoint
    if net.r == 2:
        return lean
    if (net.r, net.h) == (1, 0):
        return np.clip(lean / (v - u), -1, 1)
    value, _ = _right_of_midpoint(net, np.abs(lean) / 2, (v - u) / 2)
    return np.copysign(value, lean)


def steepness(net: Network, x: Array, u: Array, v: Array) -> Array:
    """g'(x), of the shape of `x`."""
    if net.r == 2:
        return np.full(x.shape, 2.0)
    from_midpoint = np.abs(x - (u + v)[:, None] / 2)
    half_gap = (v - u)[:, None] / 2
    return _value_and_slope(net, from_midpoint, half_gap)[1]


def boundary(net: Network, level: Array, u: Array, v: Array, ends: Array) -> Array:
    """The last x with g(x) <= level. If that lies outside the interval `ends`, any x out there."""
    if net.r == 2:
        return (level + (u + v)[:, None]) / 2
    if (net.r, net.h) == (1, 0):  # g is flat beyond both UAVs, and ties go to the first
        inside = u[:, None] + np.maximum(level + 1, 0) / 2 * (v - u)[:, None]
        return np.where(level >= 1 - TIE, np.inf, np.where(level < -1 - TIE, -np.inf, inside))
    farthest = 2 * (ends[-1] - ends[0] + np.abs(u - ends[0]) + np.abs(v - ends[0]))
    half_gap, farthest = (np.repeat(each, level.shape[1]) for each in ((v - u) / 2, farthest))
    from_midpoint = _roots(net, np.abs(level).ravel(), half_gap, farthest).reshape(level.shape)
    return (u + v)[:, None] / 2 + np.copysign(from_midpoint, level)


def _roots(net: Network, level: Array, half_gap: Array, farthest: Array) -> Array:
    """How far right of the midpoint g reaches each `level`, but at most `farthest`.

    The first guess takes g for the slope of the loss to one UAV over the midpoint, which flies a
    little higher than the two. That is exact for r = 4, and for any r far from the midpoint.
    """
    if (net.r, net.h) == (3, 0):  # g is 3s² + a² beyond the half gap a, and 3as + s³/a within it
        scaled = level / half_gap**2
        beyond = np.sqrt(np.abs(scaled - 1) / 3)
        within = 2 * np.sinh(np.arcsinh(scaled / 2) / 3)
        return np.minimum(half_gap * np.where(scaled > 4, beyond, within), farthest)
    height = np.sqrt(net.h**2 + (net.r - 1) / 3 * half_gap**2)
    roots = np.minimum(rough_offsets(net.r, height, level), farthest)
    unsettled = np.flatnonzero(roots < farthest)  # which leaves out the NaNs too
    for _ in range(_MOST_STEPS):
        if not len(unsettled):
            break
        s, half = roots[unsettled], half_gap[unsettled]
        value, slope = _value_and_slope(net, s, half)
        after = np.minimum(
            np.maximum(s - (value - level[unsettled]) / slope, 0), farthest[unsettled]
        )
        roots[unsettled] = after
        negligible = _LAST_STEP * (np.abs(s - half) + net.h) + _ROUNDING * (s + half)
        unsettled = unsettled[np.abs(after - s) > negligible]
    return roots


def _right_of_midpoint(net: Network, s: Array, half_gap: Array) -> tuple[Array, Array]:
    """g at the distance s to the right of the midpoint, and the loss to u divided by the gap.

    If u and v are close, subtracting their two losses would cancel most digits. So we compute the
    loss to u, which is farther, and the fraction of it that v saves.
    """
    far_square = (s + half_gap) ** 2 + (net.h**2 + _TINY)
    shrinkage = 4 * half_gap * s / far_square  # 1 - near_square / far_square, without cancelling
    log_ratio = np.log1p(-np.minimum(shrinkage, 0.999))
    if (much_nearer := shrinkage > 0.999).any():
        near_square = (s - half_gap) ** 2 + (net.h**2 + _TINY)
        log_ratio[much_nearer] = np.log(near_square[much_nearer] / far_square[much_nearer])
    to_u = far_square ** (net.r / 2) / (2 * half_gap)
    return -to_u * np.expm1(net.r / 2 * log_ratio), to_u


def _value_and_slope(net: Network, s: Array, half_gap: Array) -> tuple[Array, Array]:
    """g and g' at the distance s to the right of the midpoint."""
    value, to_u = _right_of_midpoint(net, s, half_gap)
    longer, shorter, lift = s + half_gap, s - half_gap, net.h**2 + _TINY
    to_v = to_u - value if net.h else np.abs(shorter) ** net.r / (2 * half_gap)  # it may be tiny
    slope = net.r * (to_u * longer / (longer**2 + lift) - to_v * shorter / (shorter**2 + lift))
    if (narrow := half_gap < _NARROW * (s + net.h)).any():
        slope[narrow] = slopes(net, s[narrow])[1]
    return value, np.maximum(slope, _TINY)
