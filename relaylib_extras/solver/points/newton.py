"""The best place for one UAV that serves weighted nodes, compiled.

We minimise φ(u) = Σ weight · d(node, u) by Newton's method in the plane. Two things can go wrong.

- The Hessian need not be positive definite: a channel is any function, and at r = 1 with nodes in
  a row φ is flat along that row. We then take Weiszfeld's step, which goes to the nodes' centroid,
  weighted by their `pull`.
- If the loss is pointed, the minimum may lie right on a node, where φ has no Hessian. Steps would
  only creep towards it, so the nearest node is tried directly.

A line search accepts a step only if φ falls. So the result is never worse than the start. It is
the minimum for the paper's loss, which is convex, and a local one for a channel.

`ideal/transmitters.py` has a Newton solver too. That one moves thousands of relays at once in
NumPy, so that the theory needs no compiler. It could not serve here, where the global search moves
one UAV at a time from compiled code.
"""

import math
from typing import NamedTuple

from relaylib.support.checks import Array
from relaylib.support.quadrature import EPS

from ..compiled.compiling import inlined, inner
from .link import NO_LENGTH, Link, derivatives
from .tiles import WEIGHT, X, Y

_STEPS = 1000  # a few are usual, but from far away each covers only 1 / (r - 1) of the way
_TRIES = 60  # likewise, for a line search
_SURE = 1e-7  # of the distance to a node: a Newton step too short for φ to show, and safe
_SINGULAR = 1e-9  # a determinant below this part of pull² is not trusted
# Weiszfeld's steps shrink slowly, so after one of them this many more may be left to go.
_WEISZFELD_REMAINDER = 1000


class _Place(NamedTuple):
    """φ and its derivatives at (x, y). The derivatives leave out nodes right under the UAV."""

    x: float
    y: float
    value: float
    gx: float  # the gradient
    gy: float
    hxx: float  # the Hessian
    hxy: float
    hyy: float
    pull: float  # Σ weight · f' / s
    weight_underneath: float
    nearest: int  # the index of the nearest node
    nearest_distance: float
    farthest_distance: float


@inner
def minimise(cell: Array, x: float, y: float, link: Link, precision: float) -> tuple[float, float]:
    """Descend from (x, y). `cell` has shape (nodes, 3): each node's x, y and weight.

    The descent ends at a step shorter than `precision` times the distance to the farthest node.
    """
    if len(cell) == 1:
        return cell[0, X], cell[0, Y]
    here = examine(cell, x, y, link)
    node_tried = -1
    for _ in range(_STEPS):
        if link.pointed and here.weight_underneath == 0 and here.nearest != node_tried:
            node_tried = here.nearest
            on_node = examine(cell, cell[node_tried, X], cell[node_tried, Y], link)
            if on_node.value <= here.value:
                here = on_node

        # A node underneath holds the UAV if leaving it costs more than the other nodes gain.
        hold = here.weight_underneath * link.slope_at_zero
        if math.hypot(here.gx, here.gy) <= hold * (1 + 1e-12) or here.pull <= 0:
            break

        determinant = here.hxx * here.hyy - here.hxy * here.hxy
        definite = here.hxx > 0 and determinant > _SINGULAR * here.pull * here.pull
        newton = definite and here.weight_underneath == 0
        if newton:
            dx = (here.hxy * here.gy - here.hyy * here.gx) / determinant
            dy = (here.hxy * here.gx - here.hxx * here.gy) / determinant
            if math.hypot(dx, dy) <= _SURE * here.nearest_distance:
                return here.x + dx, here.y + dy
        else:
            dx, dy = -here.gx / here.pull, -here.gy / here.pull

        there = _line_search(cell, here, dx, dy, newton, link)
        remainder = math.hypot(there.x - here.x, there.y - here.y)
        if not newton:
            remainder *= _WEISZFELD_REMAINDER
        here = there
        if remainder <= precision * here.farthest_distance:
            break
    return here.x, here.y


@inlined
def _line_search(
    cell: Array, start: _Place, dx: float, dy: float, newton: bool, link: Link
) -> _Place:
    """A lower place along the step (dx, dy), or `start` if there is none.

    A step that fails is shortened. Weiszfeld's tends to be too short, so it doubles while φ falls.
    """
    length = math.hypot(dx, dy)
    t = start.farthest_distance / length if length > start.farthest_distance else 1.0
    promised_gain = -(start.gx * dx + start.gy * dy)
    best = start
    for _ in range(_TRIES):
        trial = examine(cell, start.x + t * dx, start.y + t * dy, link)
        if trial.value < best.value:
            best = trial
            if newton or t < 1:
                break
            t *= 2
        else:
            doubled_too_far = best.value < start.value
            hidden_by_rounding = t * promised_gain < 1e-16 * start.value
            if doubled_too_far or hidden_by_rounding:
                break
            t /= 3
    return best


@inner
def examine(cell: Array, x: float, y: float, link: Link) -> _Place:
    """φ and its derivatives at one place."""
    value = gx = gy = hxx = hxy = hyy = pull = underneath = 0.0
    nearest = 0
    least_squared = math.inf
    most_squared = 0.0
    # A node that only rounding keeps from the UAV would pull so hard that every step vanished.
    rounding = (8 * EPS) ** 2 * (x * x + y * y)
    for k in range(len(cell)):
        dx, dy = x - cell[k, X], y - cell[k, Y]
        weight = cell[k, WEIGHT]
        squared = dx * dx + dy * dy
        if squared < least_squared:
            nearest, least_squared = k, squared
        if squared > most_squared:
            most_squared = squared
        if link.h2 + squared < NO_LENGTH:
            underneath += weight
            value += weight * link.loss_at_zero
            continue
        hop = derivatives(squared, link)
        value += weight * hop.loss
        if link.h2 + squared < rounding:
            underneath += weight
            continue
        pull += weight * hop.pull
        gx += weight * hop.pull * dx
        gy += weight * hop.pull * dy
        hxx += weight * hop.bend * dx * dx
        hxy += weight * hop.bend * dx * dy
        hyy += weight * hop.bend * dy * dy
    return _Place(
        x=x,
        y=y,
        value=value,
        gx=gx,
        gy=gy,
        hxx=hxx + pull,
        hxy=hxy,
        hyy=hyy + pull,
        pull=pull,
        weight_underneath=underneath,
        nearest=nearest,
        nearest_distance=math.sqrt(least_squared),
        farthest_distance=math.sqrt(most_squared),
    )
