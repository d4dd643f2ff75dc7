"""Exact cells on a line: Gauss-Legendre quadrature between all kinks.

A cell depends on three positions alone. They come as a `trios` array of three rows: each
UAV's left neighbour, itself, and its right neighbour, with NaN where there is none.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ...densities import Density, Points, Uniform
from ...ideal import slopes
from ...model import loss
from ...support.checks import Array, Indices
from ...support.quadrature import increasing_roots, panels
from ..loop.cells import Cells, Measurement, Problem
from ..loop.task import Task
from .boundaries import boundary, preference

_GRADING = np.array([-64.0, -16, -4, 4, 16, 64])  # panels widen like this, in gaps from a UAV
_MOST_PANELS = 100_000  # points times UAVs; beyond that, nodes are faster
_NUDGE = 1e-4, 1e-6  # of the gap to a neighbour: far above the noise of quadrature, or of rounding


def integrable(task: Task) -> bool:
    """Whether `Line` covers the task. It needs ordered cells, so a convex channel."""
    sides = task.net.gt, task.net.gr
    sets = [len(side.edges()) for side in sides if isinstance(side, Points) and side.dim == 1]
    if task.net.dim != 1 or task.net.channel or sum(s.continuous for s in sides) + len(sets) < 2:
        return False
    return len(sets) < 2 and sum(sets) * task.n <= _MOST_PANELS


class Marginal(NamedTuple):
    """One side's nodes. Row k of `x` and `w` belongs to the UAV `owner[k]`."""

    owner: Indices
    x: Array
    w: Array

    def sums(self, values: Array | float, n: int) -> Array:
        """The weighted sum of `values` for each UAV."""
        return np.bincount(self.owner, (self.w * values).sum(axis=1), n).astype(float, copy=False)


def _trios(u: Array) -> Array:
    padded = np.concatenate([[np.nan], u, [np.nan]])
    return np.array([padded[:-2], u, padded[2:]])


def _thinned(side: Density) -> Array:
    """The edges, without most of the narrow, light panels that lead up to a pole."""
    if len(edges := side.edges()) < 16 or not side.continuous:
        return edges
    size = np.maximum(1000 * np.diff(edges) / side.spread, 50 * side.mass(edges[:-1], edges[1:]))
    wanted = np.diff(np.cumsum(np.minimum(size, 1)) // 1, prepend=0) > 0
    return edges[np.concatenate([[True], wanted[:-1], [True]])]


class Line(Problem):
    """If `rough`, with fewer nodes: good enough for a Jacobian, or to get close."""

    def __init__(self, task: Task, rough: bool = False) -> None:
        self.task, self.net, self.rough = task, task.net, rough
        self.sides = task.net.gt, task.net.gr
        self.edges = [_thinned(side) if rough else side.edges() for side in self.sides]
        self.smooth = self.net.r == 2
        flat = all(isinstance(side, Uniform | Points) for side in self.sides)
        self.order = 2 if self.smooth and flat else 8 if rough else 16 if self.smooth else 24
        self.tolerance = 1e-5 if rough else 1e-11
        # Polynomials are integrated to rounding; poles and the kinks of other exponents are not.
        self.noise = 1e-13 if self.order == 2 else 1e-7 if rough else 1e-10

    def select(self, positions: Array) -> "LineCells":
        first = np.argsort(positions[:, 0], kind="stable")
        u = positions[first, 0]
        # No border fits between UAVs that only rounding keeps apart: all but one are idle.
        apart = np.concatenate([[True], u[1:] - u[:-1] > 4 * self.task.rounding])
        first, sides = first[apart], self._marginals(_trios(u[apart]))
        return LineCells(self, positions, [Marginal(first[owner], x, w) for owner, x, w in sides])

    def jacobian(self, u: Array) -> Array:
        """Column j holds the derivatives of the slopes j - 1, j and j + 1 by the position j."""
        trios = _trios(u)
        room = np.fmin(np.fmin(u - trios[0], trios[2] - u), np.maximum(self.task.extent, abs(u)))
        nudged = u + np.maximum(
            _NUDGE[self.order == 2] * room, self.task.rounding + 64 * np.spacing(np.abs(u))
        )
        # Every cell as it is, and with each of its three UAVs nudged, in one batch.
        batch = np.repeat(trios[:, None], 4, axis=1)
        batch[[0, 1, 2], [0, 1, 2]] = _trios(nudged)
        batch, line = (
            batch.reshape(3, -1),
            self if self.rough or self.order == 2 else Line(self.task, rough=True),
        )
        found = LineCells(line, batch[1, :, None], line._marginals(batch)).slope.reshape(4, -1)
        left, own, right = found[:3] - found[3]
        return np.array([np.append(0, right[:-1]), own, np.append(left[1:], 0)]) / (nudged - u)

    def _marginals(self, trios: Array) -> list[Marginal]:
        listed = [k for k, side in enumerate(self.sides) if isinstance(side, Points)]
        marks = [self._marks(trios, side) for side in (0, 1)]
        if not self.task.coupled:
            side = int(self.task.chooser)
            return self._one_sided(trios, marks, side)[:: 1 - 2 * side]
        if listed:
            return self._against_points(trios, marks, listed[0])[:: 1 - 2 * listed[0]]
        return [self._coupled(trios, marks, side) for side in (0, 1)]

    def _marks(self, trios: Array, side: int) -> Array:
        """For each UAV, where this side's density or the losses near that UAV have kinks."""
        edges = self.edges[side][None].repeat(trios.shape[1], axis=0)
        if self.smooth:
            return edges
        before, u, after = np.where(np.isnan(trios), trios[1], trios)
        graded = u[:, None] + np.outer((after - before) / 2, _GRADING)
        return np.column_stack([edges, before, u, after, graded])

    def _nodes(self, side: int, breaks: Array, lo: Array, hi: Array) -> Marginal:
        """Nodes on (lo, hi] for each UAV, in panels that end at its `breaks`."""
        density, edges = self.sides[side], self.edges[side]
        if isinstance(density, Points):
            owner, k = np.nonzero((edges > lo[:, None]) & (edges <= hi[:, None]))
            return Marginal(owner, edges[k, None], density.distinct[1][k, None])
        lo, hi = np.maximum(lo, edges[0])[:, None], np.minimum(hi, edges[-1])[:, None]
        owner, start, end = panels(np.minimum(np.maximum(breaks, lo), hi))
        return Marginal(owner, *density.rule(start, end, self.order, not self.smooth))

    def _crossings(self, trios: Array, x: Array, side: int) -> Array:
        """For terminals `x` of one side: where the cell begins and ends on the other side."""
        (a, b), u, v = self.task.weights, trios[:2].ravel(), trios[1:].ravel()
        level = preference(self.net, np.concatenate([x, x]), u, v) * (-b / a if side else -a / b)
        return self._cuts(level, u, v, 1 - side).reshape(2, *x.shape)

    def _cuts(self, level: Array, u: Array, v: Array, side: int) -> Array:
        cuts = boundary(self.net, level, u, v, self.edges[side])
        cuts[np.isnan(u)], cuts[np.isnan(v)] = -np.inf, np.inf
        return cuts

    def _coupled(self, trios: Array, marks: list[Array], side: int) -> Marginal:
        """A node's weight is its own, times the chance that its partner falls in the cell."""
        lower, upper = self._crossings(trios, marks[1 - side], 1 - side)
        breaks = np.concatenate([marks[side], lower, upper], axis=1)
        owner, x, w = self._nodes(
            side, breaks, lower[:, len(self.edges[1 - side]) - 1], upper[:, 0]
        )
        lo, hi = self._crossings(trios[:, owner], x, side)
        return Marginal(owner, x, w * self.sides[1 - side].mass(lo, hi))

    def _against_points(self, trios: Array, marks: list[Array], listed: int) -> list[Marginal]:
        """Each point cuts the other side into intervals, and both marginals come from those cuts.

        At r = 1 whole intervals can tie, and two sets of cuts would not agree on who gets them.
        """
        every, side = np.arange(trios.shape[1]), 1 - listed
        points = np.tile(self.edges[listed], (len(every), 1))
        w = cast(Points, self.sides[listed]).distinct[1]
        # The cuts fall from point to point, but for rounding.
        lower, upper = np.minimum.accumulate(self._crossings(trios, points, listed), axis=2)
        own = Marginal(every, points, w * self.sides[side].mass(lower, upper))
        breaks = np.hstack([marks[side], lower, upper])
        owner, x, v = self._nodes(side, breaks, lower[:, -1], upper[:, 0])
        total = np.concatenate([[0], np.cumsum(w)])
        for i, rows in enumerate(np.split(np.arange(len(x)), np.searchsorted(owner, every[1:]))):
            first, last = (np.searchsorted(-c[i], -x[rows].mean(axis=1)) for c in (lower, upper))
            v[rows] *= np.maximum(total[last] - total[first], 0)[:, None]
        return [own, Marginal(owner, x, v)]

    def _one_sided(self, trios: Array, marks: list[Array], side: int) -> list[Marginal]:
        """One side chooses alone, so its cells are intervals; the other is shared by all."""
        n, u, v = trios.shape[1], trios[:2].ravel(), trios[1:].ravel()
        other = self._nodes(1 - side, marks[1 - side], np.full(n, -np.inf), np.full(n, np.inf))
        own_weight, other_weight = self.task.weights[::-1] if side else self.task.weights
        level = np.zeros(2 * n)
        if other_weight > 0:  # E g(Y) for each border, on the nodes of the UAV to its left
            pairs = trios[1, other.owner], trios[2, other.owner]
            right = other.sums(preference(self.net, other.x, *pairs), n)
            pairs = trios[0, other.owner], trios[1, other.owner]
            left = other.sums(preference(self.net, other.x, *pairs), n)
            shared = (trios[0, 1:] == trios[1, :-1]) & (trios[1, 1:] == trios[2, :-1])
            if shared.all():  # not in a Jacobian's batch, whose cells must all be treated alike
                left[1:] = right[:-1]
            level = -other_weight * np.concatenate([left, right])
        if own_weight > 0:
            cuts = self._cuts(level[:, None] / own_weight, u, v, side)[:, 0]
        else:
            cuts = np.where((level < 0) | np.isnan(u), -np.inf, np.inf)
        return [self._nodes(side, marks[side], cuts[:n], cuts[n:]), other]


class LineCells(Cells):
    problem: Line

    def __init__(self, problem: Line, positions: Array, sides: list[Marginal]) -> None:
        self.problem, self.task, self.positions, self.n = (
            problem,
            problem.task,
            positions,
            len(positions),
        )
        masses, chooser = [side.sums(1.0, self.n) for side in sides], int(self.task.chooser)
        self.shares = masses[chooser] * (masses[1 - chooser] > 0)
        self.shares /= self.shares.sum()
        # Both marginals of a cell get exactly the same mass: rounding there would be
        # magnified by the distance between the two sides.
        self.sides = [
            Marginal(owner, x, w / np.maximum(mass, 1e-300)[owner, None] * self.shares[owner, None])
            for (owner, x, w), mass in zip(sides, masses, strict=True)
        ]

    @cached_property
    def cost(self) -> float:  # type: ignore[override]
        (a, b), (gt, uav, *_) = self.task.weights, self.measurement()
        return a * gt + b * uav

    def measurement(self) -> Measurement:
        gt, uav = (
            float((w * loss(self.task.net, (x - self.positions[owner]) ** 2)).sum())
            for owner, x, w in self.sides
        )
        return Measurement(gt, uav, self.shares)

    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        owner, x, w = self.sides[side]
        return ((x[owner == i].reshape(-1, 1), w[owner == i].ravel()) for i in range(self.n))

    @cached_property
    def slope(self) -> Array:
        """The cost's derivative by each position, per unit of that cell's mass."""
        return self.derivatives(self.positions[:, 0])[0]

    def derivatives(self, u: Array) -> tuple[Array, Array]:
        """The first two derivatives of φ(u, V), per unit of each cell's mass."""
        first, second = np.zeros(self.n), np.zeros(self.n)
        for weight, side in zip(self.task.weights, self.sides, strict=True):
            offset = u[side.owner, None] - side.x
            if self.problem.smooth:
                first += 2 * weight * side.sums(offset, self.n)
                second += 2 * weight * self.shares
            elif weight:
                slope, bend = slopes(self.task.net, offset)
                first += weight * side.sums(slope, self.n)
                second += weight * side.sums(bend, self.n)
        mass = np.maximum(self.shares, 1e-300)
        return first / mass, second / mass

    def minimisers(self) -> Array:
        u, used = self.positions[:, 0].copy(), np.flatnonzero(self.shares > 0)

        def derivatives(x: Array, k: Indices) -> tuple[Array, Array]:
            u[used[k]] = x
            first, second = self.derivatives(u)
            return first[used[k]], second[used[k]]

        if self.problem.smooth:  # the centroid E[Z | cell]
            return (u - self.slope / (2 * sum(self.task.weights)))[:, None]
        ends = [f(side.x) for side in self.sides for f in (np.min, np.max)]
        lo, hi = np.full(len(used), min(ends)), np.full(len(used), max(ends))
        u[used] = increasing_roots(derivatives, lo, hi, u[used], self.task.rounding)
        start, held = self.positions, len(self.task.fixed)
        u[:held] = start[:held, 0]
        # For r < 2 the nodes are exact only near the kinks that they were laid for, and a
        # minimum between two of them can overshoot the true one.
        for _ in range(8 if self.task.net.r < 2 else 0):
            if self.problem.select(u[:, None]).cost <= self.cost * (1 + self.problem.noise):
                break
            u = start[:, 0] + (u - start[:, 0]) / 4
        return u[:, None]
