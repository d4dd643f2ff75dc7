"""What a *run* of neighbouring points on a line costs, if one UAV serves it, compiled.

The run (i, j) is the points i up to, but without, j. There are two ways to find its cost.

- For r = 2 it is the squared error Σ w z² - (Σ w z)² / Σ w, and running sums give that at once.
  The two terms nearly cancel if the run is narrow and far from the origin, as where two towns lie
  far apart. So the sums are kept with twice a float's digits.
- For any other r, Newton's method finds the run's best place. That is slow, so each cost is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from relaylib.densities import Nodes
from relaylib.support.checks import Array

from ..compiled.compiling import compiled, inlined, inner
from ..compiled.wide import Wide, minus, plus, times
from ..points.link import Link
from ..points.newton import examine, minimise
from ..points.tiles import WEIGHT, X

_MASS, _MOMENT, _SQUARES = 0, 1, 2  # the running sums of w, w z and w z²
_PRECISION = 1e-15  # of Newton's last step. So fine, since a run's far end may be very light


class AnyLoss(NamedTuple):
    """Runs under any convex loss. A point has a hop of its own, and the hops that all share."""

    link: Link
    hop_weight: float  # of a point's own hop
    shared: Array  # (shared hops, 2): where each ends, and its weight
    known: Array  # [i, j]: the costs so far; NaN for the rest
    guess: Array  # [i]: the best place for the last run that began at i
    cell: Array  # room for the nodes of a run, as `minimise` takes them


class Line(NamedTuple):
    """The ascending points `z` with their weights `w`, and the running sums over them."""

    z: Array
    w: Array
    sums: Array  # [j, kind]: over the first j points, as the two parts of a `Wide`


class Served(NamedTuple):
    """A run's best place, and its cost there."""

    place: float
    cost: float


def line_of(points: Nodes) -> Line:
    line = Line(points.xy[:, 0].copy(), points.w.copy(), np.zeros((len(points.w) + 1, 3, 2)))
    _add_up(line)
    return line


def any_loss_of(line: Line, link: Link, hop_weight: float, shared: Nodes) -> AnyLoss:
    size = len(line.z)
    return AnyLoss(
        link,
        hop_weight,
        shared=np.column_stack([shared.xy, shared.w]),
        known=np.full((size, size + 1), np.nan),
        guess=line.z.copy(),
        cell=np.zeros((size + len(shared.w), 3)),
    )


@compiled
def _add_up(line: Line) -> None:
    for k in range(len(line.z)):
        z = Wide(line.z[k], 0.0)
        term = Wide(line.w[k], 0.0)
        for kind in range(3):
            total = plus(Wide(line.sums[k, kind, 0], line.sums[k, kind, 1]), term)
            line.sums[k + 1, kind, 0], line.sums[k + 1, kind, 1] = total
            term = times(term, z)


@inner
def _sum_over(sums: Array, kind: int, i: int, j: int) -> Wide:
    return minus(Wide(sums[j, kind, 0], sums[j, kind, 1]), Wide(sums[i, kind, 0], sums[i, kind, 1]))


@inner
def run_cost(line: Line, any_loss: AnyLoss | None, i: int, j: int) -> float:
    """The least cost of the run (i, j). `any_loss` is None for r = 2."""
    if any_loss is None:
        return _squared_error(line.sums, i, j)
    if math.isnan(any_loss.known[i, j]):
        any_loss.known[i, j] = _by_newton(line, any_loss, i, j).cost
    return any_loss.known[i, j]


@inner
def run_place(line: Line, any_loss: AnyLoss | None, i: int, j: int) -> float:
    """Where the run's UAV goes."""
    if any_loss is None:
        centroid = _sum_over(line.sums, _MOMENT, i, j).high / _sum_over(line.sums, _MASS, i, j).high
        # For points too light for the sums, that can be anything, and NaN too.
        return centroid if line.z[i] <= centroid <= line.z[j - 1] else line.z[i]
    return _by_newton(line, any_loss, i, j).place


@inlined
def _squared_error(sums: Array, i: int, j: int) -> float:
    mass = _sum_over(sums, _MASS, i, j)
    moment = _sum_over(sums, _MOMENT, i, j)
    squares = _sum_over(sums, _SQUARES, i, j)
    error_times_mass = minus(times(squares, mass), times(moment, moment)).high
    # Points that weigh less than the sums' rounding seem to have no mass, and then cost nothing.
    return error_times_mass / mass.high if mass.high > 0 and error_times_mass > 0 else 0.0


@inner
def _by_newton(line: Line, any_loss: AnyLoss, i: int, j: int) -> Served:
    """The nodes are measured from the place where Newton's method starts, for the finest floats."""
    start = any_loss.guess[i]
    if len(any_loss.shared) == 0 and start > line.z[j - 1]:  # it was for a longer run
        start = line.z[j - 1]
    cell = any_loss.cell[: j - i + len(any_loss.shared)]
    mass = 0.0
    for k in range(j - i):
        cell[k, X] = line.z[i + k] - start
        cell[k, WEIGHT] = any_loss.hop_weight * line.w[i + k]
        mass += line.w[i + k]
    for k in range(len(any_loss.shared)):
        cell[j - i + k, X] = any_loss.shared[k, 0] - start
        cell[j - i + k, WEIGHT] = mass * any_loss.shared[k, 1]
    move, _ = minimise(cell, 0.0, 0.0, any_loss.link, _PRECISION)
    any_loss.guess[i] = start + move
    return Served(start + move, examine(cell, move, 0.0, any_loss.link).value)
