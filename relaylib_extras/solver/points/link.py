"""The link loss, in the form in which compiled kernels evaluate it.

At the ground distance s, the paper's loss is (h² + s²)^(r/2). A user's channel is a Python
function, which a kernel cannot call. It is tabulated once, as a cubic spline in

    t = log(1 + s / knee) / spacing,

with a knot at each whole t. The knots are thus evenly spaced below the distance `knee`, and in a
constant ratio far above it, which suits a loss that grows like a power.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from relaylib.model import Network, loss
from relaylib.support.checks import Array

from ...networks import require_rising, scene_size
from ..compiled.compiling import inlined, inner
from ..compiled.simd import TILE, load, root, splat, store
from .tiles import X, Y

POWER = 0
"""A kind of link: the paper's loss."""
SPLINE = 1
"""A kind of link: a channel's spline."""
DIFFERENCES = 2
"""A kind of link: the paper's loss, less each point's least loss to any UAV.

It gives the same choices as `POWER`, and still tells UAVs apart that nearly coincide.
"""
NO_LENGTH = 1e-200  # a squared length below this counts as none: dividing by it would overflow
_STEEPER = 10  # a rise between two knots is a jump if it is so many times those beside it,
_LEAST_JUMP = 1e-3  # and this part of the loss
_KNOTS = 2**15  # of a spline, which is then exact to about 1e-13 if the channel is smooth


class Link(NamedTuple):
    """A loss. `r` and `h2` describe the paper's, and the last three fields a spline."""

    kind: int
    r: float
    h2: float  # h². It is 0 for a spline, whose values have the height in them
    pointed: bool  # whether the loss may have a corner at s = 0, or an infinite curvature
    loss_at_zero: float  # for a link of no length
    slope_at_zero: float  # likewise
    knee: float
    spacing: float
    spline: Array  # (knots, 4): each piece's coefficients, from the cubic one down


class Derivatives(NamedTuple):
    """A loss f(s). If a UAV's offset from the terminal is the vector v, of length s, then the
    gradient by its position is `pull` v, and the Hessian is `pull` I + `bend` v vᵀ."""

    loss: float
    pull: float  # f' / s
    bend: float  # (f'' - f' / s) / s²


def power_link(r: float, h: float) -> Link:
    """The paper's loss."""
    return Link(
        POWER,
        r,
        h2=h**2,
        pointed=h == 0 and r < 2,
        loss_at_zero=0.0,
        slope_at_zero=1.0 if r == 1 else 0.0,
        knee=1.0,
        spacing=1.0,
        spline=np.zeros((1, 4)),
    )


def spline_link(net: Network, reach: float) -> Link:
    """The loss of `net.channel`, for ground distances up to `reach` and well beyond."""
    from scipy.interpolate import CubicSpline

    longest = 2 * (reach or 1.0) + net.h
    # A heavy tail makes `longest` astronomical, so the finest knots follow the usual links instead.
    knee = net.h or 1e-6 * (scene_size(net) or longest)
    spacing = float(np.log1p(longest / knee)) / _KNOTS
    knots = np.arange(_KNOTS + 1.0)
    distances = knee * np.expm1(spacing * knots)
    values = loss(net, distances**2)
    if values.shape != knots.shape or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"channel must give one finite power >= 0 for each distance, got {values}")
    require_rising(distances, values)
    _warn_of_a_jump(distances, values)
    spline = np.ascontiguousarray(CubicSpline(knots, values).c.T)
    _, _, first_slope, first_value = spline[0].tolist()
    return Link(
        SPLINE,
        r=math.nan,
        h2=0.0,
        pointed=True,
        loss_at_zero=first_value,
        slope_at_zero=first_slope / (spacing * knee),
        knee=knee,
        spacing=spacing,
        spline=spline,
    )


def _warn_of_a_jump(distances: Array, values: Array) -> None:
    """A spline rings at a jump, and the UAVs' moves follow slopes, which do not see one."""
    rises = np.diff(values)
    beside = np.maximum(np.append(0, rises[:-1]), np.append(rises[1:], 0))
    jumps = np.flatnonzero((rises > _STEEPER * beside) & (rises > _LEAST_JUMP * values[1:]))
    jumps = jumps[jumps > 0]  # a root of the distance is that steep at zero, and does no harm
    if len(jumps):
        warnings.warn(
            f"the channel jumps near the distance {distances[jumps[0]]:.4g}. The solver needs a "
            "smooth loss, so the positions may not be the best, and the powers may be off",
            RuntimeWarning,
            stacklevel=2,
        )


def is_cheap(link: Link) -> bool:
    """Whether products and square roots give the loss. A power or a logarithm is much slower."""
    return link.r in (1, 2, 3, 4)


@inlined
def derivatives(squared: float, link: Link) -> Derivatives:
    """The loss and its derivatives at a squared ground distance, for a link of some length."""
    if link.kind == SPLINE:
        return _spline_derivatives(math.sqrt(squared), link)
    r = link.r
    q = link.h2 + squared
    if r == 1:
        f = math.sqrt(q)
    elif r == 3:
        f = q * math.sqrt(q)
    elif r == 4:
        f = q * q
    else:
        f = q ** (r / 2)
    return Derivatives(f, r * f / q, r * (r - 2) * f / q / q)


@inner
def _spline_derivatives(s: float, link: Link) -> Derivatives:
    t = math.log(1 + s / link.knee) / link.spacing
    last = len(link.spline) - 1
    piece = int(t) if t < last else last
    t -= piece
    a, b = link.spline[piece, 0], link.spline[piece, 1]
    c, d = link.spline[piece, 2], link.spline[piece, 3]
    rate = 1 / (link.spacing * (s + link.knee))  # dt/ds, for the chain rule
    value = ((a * t + b) * t + c) * t + d
    first = ((3 * a * t + 2 * b) * t + c) * rate
    second = (6 * a * t + 2 * b) * rate * rate - first / (s + link.knee)
    return Derivatives(value, first / s, (second - first / s) / (s * s))


@inner
def fill_losses(out: Array, columns: Array, start: int, uavs: Array, link: Link | None) -> None:
    """Write to `out[i]` the losses between UAV i and the tile of points that begins at `start`.

    Without a link they are squared ground distances, and little else is compiled.
    """
    x, y = load(columns, X, start), load(columns, Y, start)
    for i in range(len(uavs)):
        dx, dy = x - splat(uavs[i, X]), y - splat(uavs[i, Y])
        store(out, i, 0, dx * dx + dy * dy)
    if link is not None:
        if link.kind == DIFFERENCES:
            _fill_differences(out, columns, start, uavs, link.r, link.h2)
        else:
            _squares_to_losses(out[: len(uavs)], link)


@inlined
def _squares_to_losses(out: Array, link: Link) -> None:
    for i in range(len(out)):
        q = splat(link.h2) + load(out, i, 0)  # r = 2 never comes here: it has no link
        if link.r == 1:
            store(out, i, 0, root(q))
        elif link.r == 3:
            store(out, i, 0, q * root(q))
        elif link.r == 4:
            store(out, i, 0, q * q)
        elif link.kind == POWER:  # there is no SIMD instruction for the rest
            store(out, i, 0, q)
            for k in range(out.shape[1]):
                out[i, k] **= link.r / 2
        else:
            store(out, i, 0, root(q))
            for k in range(out.shape[1]):
                value = _spline_derivatives(out[i, k], link).loss
                out[i, k] = value if value > 0 else 0.0


@inner
def _fill_differences(
    out: Array, columns: Array, start: int, uavs: Array, r: float, h2: float
) -> None:
    """The compiled twin of `support.precision.loss_differences`, which gives the formula.

    It starts from each point's nearest UAV, since the first may be far from those that are close.
    """
    for k in range(TILE):
        nearest, least = 0, math.inf
        for i in range(len(uavs)):
            x, y = columns[X, start + k] - uavs[i, X], columns[Y, start + k] - uavs[i, Y]
            if x * x + y * y < least:
                nearest, least = i, x * x + y * y
        x = columns[X, start + k] - uavs[nearest, X]
        y = columns[Y, start + k] - uavs[nearest, Y]
        first = h2 + least + 1e-300  # the squared length of the link to that UAV
        lowest = 0.0
        for i in range(len(uavs)):
            dx, dy = uavs[i, X] - uavs[nearest, X], uavs[i, Y] - uavs[nearest, Y]
            change = (dx - 2 * x) * dx + (dy - 2 * y) * dy
            if abs(change) < first / 2:
                more = first ** (r / 2) * math.expm1(r / 2 * math.log1p(change / first))
            else:
                more = abs(first + change) ** (r / 2) - first ** (r / 2)
            out[i, k] = more
            if more < lowest:
                lowest = more
        for i in range(len(uavs)):
            out[i, k] -= lowest
