"""A rigorous ceiling over the surplus, by branch and bound, compiled.

Row k of the table of traffic has the weight w_k, the price v_k, and the cost c_k(u) through a UAV
at u. The *surplus* of that place is

    S(u) = Σ_k w_k max(0, v_k - c_k(u)).

Each c_k is convex, so it lies above its tangent plane at the centre of any box. Put those planes in
place of the costs. That can only raise S, and it makes S a convex function, which is greatest at a
corner of the box. So the greatest of four sums is a ceiling for the whole box.

The smaller the box, the tighter its ceiling. We halve boxes, depth first, until each one's ceiling
is not much above a surplus that some place is known to have. A row that gains nowhere in a box is
dropped for all boxes inside it, so small boxes are quick.

The search also brings back places with more surplus than was known. To find many, and not only the
highest, it treats each *hill* on its own: a hill is a largest box whose ceiling is within `grain`
of the surplus at its centre. Within a hill, boxes are compared with that hill's best place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relaylib.support.checks import Array, Indices
from relaylib.support.quadrature import EPS

from ..compiled.compiling import compiled, inlined, inner
from ..loop.traffic import Traffic
from ..points.link import NO_LENGTH, Link, derivatives
from ..points.tiles import X, Y

_DEEPEST = 120  # halvings: 60 of each side leave less than the rounding of the region's size
_NO_HILL = _DEEPEST + 1
_MOST_PLACES = 512  # that one search brings back; later ones overwrite earlier ones
_BOX_WORK = 10  # of a box itself, in units of the work of one row in it
_HILL_SLACK = 1 / 8  # of a hill's height above `known`: the prices will change by more anyway
_TOO_STEEP = 8  # times a row's price: a tangent that lets it gain more is of no use
_HEIGHT, _SLOPE_X, _SLOPE_Y = 0, 1, 2  # of a plane


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


class Aim(NamedTuple):
    """How closely to search."""

    known: float  # the surplus of the best place so far
    slack: float  # how far above the greatest surplus the ceiling may be, if that is near `known`
    grain: float  # what makes a hill
    budget: float  # of work. Once it is spent, boxes are not halved, so the ceiling is looser


class Surplus(NamedTuple):
    """What a search has found."""

    ceiling: float  # no place in the region has more surplus
    places: Array  # (count, 2): the best of each hill that beats `known`
    work: float  # counted in rows that were looked at in a box


class _Workspace(NamedTuple):
    boxes: Array  # the stack of boxes that wait, each with the four fields of a `Box`
    depths: Indices  # how often each of them has been halved
    rows: NDArray[np.int32]  # [depth]: the rows that may gain in the boxes of that depth that wait
    row_counts: Indices
    planes: Array  # (terminals, 3): under the loss from each terminal
    plane_box: Indices  # the number of the box for which each plane was computed
    doubt: float  # the most that rounding can raise a plane, as a part of its size
    row_work: float  # of one row in a box: 1 for a pair, and more for a row with more hops
    places: Array


def greatest_surplus(traffic: Traffic, link: Link, prices: Array, region: Box, aim: Aim) -> Surplus:
    """Search one `region`. The table's places must be in the plane, and the loss convex."""
    rows, terminals = len(prices), len(traffic.hops.terminals)
    most_hops = int(np.diff(traffic.hops.start).max()) + len(traffic.hops.shared_weight)
    levels = _DEEPEST + 2
    space = _Workspace(
        boxes=np.empty((levels, 4)),
        depths=np.zeros(levels, np.intp),
        rows=np.empty((levels, rows), np.int32),
        row_counts=np.full(levels, rows, np.intp),
        planes=np.empty((terminals, 3)),
        plane_box=np.full(terminals, -1, np.intp),
        doubt=(64 + most_hops) * EPS,  # 64 for a loss, and one for each term of a row's sum
        row_work=max(len(traffic.hops.weight) / (2 * rows), 1.0),
        places=np.empty((_MOST_PLACES, 2)),
    )
    space.boxes[0] = region
    space.rows[0] = np.arange(rows)
    ceiling, hills, work = _search(traffic, link, prices, aim, space)
    return Surplus(ceiling, space.places[:hills], work)


@compiled
def _search(
    traffic: Traffic, link: Link, prices: Array, aim: Aim, space: _Workspace
) -> tuple[float, int, float]:
    """Returns the ceiling, the number of hills that beat `known`, and the work."""
    ceiling = work = 0.0
    hills = boxes_seen = 0
    hill_depth = _NO_HILL
    hill_best = aim.known
    waiting = 1
    while waiting > 0:
        waiting -= 1
        edges = space.boxes[waiting]
        box = Box(edges[0], edges[1], edges[2], edges[3])
        depth = space.depths[waiting]
        if depth <= hill_depth:  # depth first, so this box lies outside the last hill
            hill_depth = _NO_HILL
            hill_best = aim.known

        box_ceiling, at_centre = _bound_box(traffic, link, prices, box, depth, boxes_seen, space)
        boxes_seen += 1
        work += space.row_work * space.row_counts[depth]
        work += len(traffic.hops.shared_weight) + _BOX_WORK

        x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
        if hill_depth == _NO_HILL and box_ceiling - at_centre <= aim.grain:
            hill_depth = depth
        if hill_depth != _NO_HILL and at_centre > hill_best:
            if hill_best == aim.known:
                hills += 1
            hill_best = at_centre
            slot = (hills - 1) % _MOST_PLACES
            space.places[slot, X], space.places[slot, Y] = x, y

        tall = box.top - box.bottom > box.right - box.left
        too_small = not (box.bottom < y < box.top if tall else box.left < x < box.right)
        close_enough = hill_best + max(aim.slack, _HILL_SLACK * (hill_best - aim.known))
        if box_ceiling <= close_enough or work > aim.budget or depth == _DEEPEST or too_small:
            ceiling = max(ceiling, box_ceiling)
            continue
        if tall:
            halves = Box(box.left, y, box.right, box.top), Box(box.left, box.bottom, box.right, y)
        else:
            halves = Box(x, box.bottom, box.right, box.top), Box(box.left, box.bottom, x, box.top)
        for half in halves:
            for field in range(len(half)):
                space.boxes[waiting, field] = half[field]
            space.depths[waiting] = depth + 1
            waiting += 1
    return ceiling, hills, work


@inlined
def _bound_box(
    traffic: Traffic,
    link: Link,
    prices: Array,
    box: Box,
    depth: int,
    number: int,
    space: _Workspace,
) -> tuple[float, float]:
    """The box's ceiling, and the surplus at its centre. Also lists the rows for its two halves."""
    hops = traffic.hops
    x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
    shared_cost = shared_slope_x = shared_slope_y = 0.0
    for j in range(len(hops.shared_weight)):
        terminal, hop_weight = hops.shared_terminal[j], hops.shared_weight[j]
        _lay_plane(hops.terminals, terminal, box, link, space.doubt, space.planes)
        shared_cost += hop_weight * space.planes[terminal, _HEIGHT]
        shared_slope_x += hop_weight * space.planes[terminal, _SLOPE_X]
        shared_slope_y += hop_weight * space.planes[terminal, _SLOPE_Y]

    centre = bottom_left = top_left = bottom_right = top_right = 0.0
    kept = 0
    for row in space.rows[depth, : space.row_counts[depth]]:
        # The row's gain at the centre, and the slopes of its cost.
        gain = prices[row] - shared_cost
        slope_x, slope_y = shared_slope_x, shared_slope_y
        for hop in range(hops.start[row], hops.start[row + 1]):
            terminal, hop_weight = hops.terminal[hop], hops.weight[hop]
            if space.plane_box[terminal] != number:  # many rows share a terminal
                space.plane_box[terminal] = number
                _lay_plane(hops.terminals, terminal, box, link, space.doubt, space.planes)
            gain -= hop_weight * space.planes[terminal, _HEIGHT]
            slope_x += hop_weight * space.planes[terminal, _SLOPE_X]
            slope_y += hop_weight * space.planes[terminal, _SLOPE_Y]

        at_left, at_right = gain - slope_x * (box.left - x), gain - slope_x * (box.right - x)
        going_down, going_up = -slope_y * (box.bottom - y), -slope_y * (box.top - y)
        greatest_gain = max(at_left, at_right) + max(going_down, going_up)
        if greatest_gain <= 0:
            continue
        if greatest_gain > _TOO_STEEP * prices[row]:  # no cost is negative, so zero is a plane too
            at_left = at_right = prices[row]
            going_down = going_up = 0.0
        space.rows[depth + 1, kept] = row
        kept += 1
        weight = traffic.weight[row]
        centre += weight * max(gain, 0.0)
        bottom_left += weight * max(at_left + going_down, 0.0)
        top_left += weight * max(at_left + going_up, 0.0)
        bottom_right += weight * max(at_right + going_down, 0.0)
        top_right += weight * max(at_right + going_up, 0.0)
    space.row_counts[depth + 1] = kept
    return max(max(bottom_left, top_left), max(bottom_right, top_right)), centre


@inner
def _lay_plane(
    terminals: Array, terminal: int, box: Box, link: Link, doubt: float, planes: Array
) -> None:
    """Write to `planes[terminal]` the tangent to its loss at the box's centre.

    The plane is lowered by the most that rounding can have raised it anywhere in the box. If the
    link has no length, the plane is zero, which is under every loss.
    """
    dx = (box.left + box.right) / 2 - terminals[terminal, X]
    dy = (box.bottom + box.top) / 2 - terminals[terminal, Y]
    squared = dx * dx + dy * dy
    height = slope_x = slope_y = 0.0
    if link.h2 + squared >= NO_LENGTH:
        hop = derivatives(squared, link)
        slope_x, slope_y = hop.pull * dx, hop.pull * dy
        tilt = abs(slope_x) * (box.right - box.left) + abs(slope_y) * (box.top - box.bottom)
        height = hop.loss - doubt * (hop.loss + tilt)
    planes[terminal, _HEIGHT] = height
    planes[terminal, _SLOPE_X] = slope_x
    planes[terminal, _SLOPE_Y] = slope_y
