"""Lloyd's two steps on a line, where the cells can be integrated to near rounding.

The first step lays quadrature nodes on each cell, by `marginals.py`. The second finds, for each
UAV, the root of the derivative of φ, which is what its cell costs. φ is convex, so there is one.

For Newton's method we also give the Jacobian of those derivatives. A cell depends on its own UAV
and its two neighbours only, so that matrix is tridiagonal.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relaylib.densities import Points
from relaylib.model import loss
from relaylib.support.checks import Array, Indices

from ...ideal import slopes
from ...support.roots import increasing_roots
from ..loop.cells import Cells, Measurement, Problem
from ..loop.task import Task
from .boundaries import steepness
from .marginals import Layout, Marginal, Quadrature, Trios, trios_of

_MOST_PANELS = 100_000  # points times UAVs; beyond that, `points/` is faster
# The Jacobian's finite differences, as a part of the gap to a neighbour: far above the noise.
_EXACT_NUDGE, _NUDGE = 1e-6, 1e-4
_RETREATS = 8  # at most, each to a quarter of the move
_TINY = 1e-300  # keeps an empty cell's mass off zero


def integrable(task: Task) -> bool:
    """Whether `Line` covers the task.

    It needs ordered cells, so the paper's convex loss. One side must have a density. The other
    must have one too, or be a set of points that is not too large.
    """
    if task.net.dim != 1 or task.net.channel:
        return False
    others = [side for side in task.sides if not side.continuous]
    if not others:
        return True
    if len(others) == 2 or not isinstance(others[0], Points):
        return False
    return len(others[0].edges()) * task.n <= _MOST_PANELS


class Tridiagonal(NamedTuple):
    """A square matrix by its three diagonals, of the lengths n - 1, n and n - 1."""

    below: Array
    diagonal: Array
    above: Array


class Line(Problem):
    """A task on a line. If `rough`, with fewer nodes: good enough to get close."""

    def __init__(self, task: Task, rough: bool = False) -> None:
        self.task = task
        self.rough = rough
        self.quadrature = Quadrature(task, rough)
        self.tolerance = 1e-5 if rough else 1e-11
        # Polynomials are integrated to rounding; poles and the kinks of other exponents are not.
        if self.quadrature.exact:
            self.noise = 1e-13
        else:
            self.noise = 1e-7 if rough else 1e-10

    def select(self, positions: Array) -> "LineCells":
        order = np.argsort(positions[:, 0], kind="stable")
        u = positions[order, 0]
        # No border fits between UAVs that only rounding keeps apart: all but the first are idle.
        apart = np.concatenate([[True], u[1:] - u[:-1] > 4 * self.task.rounding])
        uav_of_cell = order[apart]
        sides, border = self.quadrature.lay(trios_of(u[apart]))
        gt, gr = (Marginal(uav_of_cell[side.owner], side.x, side.w) for side in sides)
        return LineCells(self, positions, Layout((gt, gr), border))

    def jacobian_by_differences(self, u: Array) -> Tridiagonal:
        """`LineCells.jacobian` for the ascending positions `u`, where its formula does not hold.

        Each cell is integrated four times, all in one batch: with each
        of its three UAVs nudged, and as it is.
        """
        present = trios_of(u)
        nudged = trios_of(u + self._nudges(present))
        batch = Trios(
            left=np.concatenate([nudged.left, present.left, present.left, present.left]),
            own=np.concatenate([present.own, nudged.own, present.own, present.own]),
            right=np.concatenate([present.right, present.right, nudged.right, present.right]),
        )
        cheap = self if self.rough or self.quadrature.exact else Line(self.task, rough=True)
        cells = LineCells(cheap, batch.own[:, None], cheap.quadrature.lay(batch))
        left_nudged, own_nudged, right_nudged, unchanged = cells.slope.reshape(4, -1)
        nudges = nudged.own - u  # as rounding has left them
        return Tridiagonal(
            below=(left_nudged - unchanged)[1:] / nudges[:-1],
            diagonal=(own_nudged - unchanged) / nudges,
            above=(right_nudged - unchanged)[:-1] / nudges[1:],
        )

    def _nudges(self, trios: Trios) -> Array:
        u = trios.own
        gap = np.fmin(u - trios.left, trios.right - u)  # `fmin` passes over a missing neighbour
        room = np.fmin(gap, np.maximum(self.task.extent, np.abs(u)))
        part = _EXACT_NUDGE if self.quadrature.exact else _NUDGE
        return np.maximum(part * room, self.task.rounding + 64 * np.spacing(np.abs(u)))


class LineCells(Cells):
    """The cells for `positions`, as their GT and GR marginals."""

    problem: Line

    def __init__(self, problem: Line, positions: Array, layout: Layout) -> None:
        sides, self._border = layout
        self.problem = problem
        self.task = problem.task
        self.positions = positions
        self.n = len(positions)
        masses = [side.sums(1.0, self.n) for side in sides]
        chooser = self.task.chooser
        self.shares = np.where(masses[1 - chooser] > 0, masses[chooser], 0.0)
        self.shares /= self.shares.sum()
        # Both marginals of a cell get exactly the same mass: rounding there would be
        # magnified by the distance between the two sides.
        self.sides = [
            Marginal(owner, x, w / np.maximum(mass, _TINY)[owner, None] * self.shares[owner, None])
            for (owner, x, w), mass in zip(sides, masses, strict=True)
        ]

    @cached_property
    def cost(self) -> float:  # type: ignore[override]
        gt_weight, gr_weight = self.task.weights
        measured = self.measurement()
        return gt_weight * measured.gt + gr_weight * measured.uav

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
        """The cost's derivative by each position, per unit of that cell's mass.

        The borders move with the UAVs, but traffic on a border costs the same on both sides of it.
        So this is the derivative of φ alone.
        """
        return self._at_positions[0].sum(axis=0)

    @cached_property
    def _at_positions(self) -> tuple[Array, Array]:
        return self._derivatives(self.positions[:, 0])

    def jacobian(self, busy: Indices) -> Tridiagonal:
        """The derivatives of the `slope`s by the positions, for the `busy` UAVs in ascending order.

        Moving a UAV by Δ changes its φ's slope through φ's curvature. It also changes what the
        traffic on a border pays for this UAV, by c' Δ, and so hands some of it to the neighbour.
        That traffic's own c' differs from the means in both cells, which therefore shift.
        """
        u, net = self.positions[busy, 0], self.task.net
        if net.r < 2 or len(busy) < self.n or not self.task.weights[self.task.chooser]:
            return self.problem.jacobian_by_differences(u)  # d'' is infinite, or a border missing
        left, side, x, partner, density = self._border()
        weight, other_weight = self.task.weights[side], self.task.weights[1 - side]
        # The traffic that crosses a border, for each unit by which one of its two costs changes.
        gaps = (u[left + 1] - u[left])[:, None]
        crossing = density / (weight * gaps * steepness(net, x, u[left], u[left + 1]))
        marginal_costs = []  # c' at the left UAV, and at the right one
        for cell in (left, left + 1):
            other_hop = self._at_positions[0][1 - side, busy[cell], None]
            if partner is not None:
                other_hop = other_weight * slopes(net, u[cell, None] - partner)[0]
            marginal_costs.append(weight * slopes(net, u[cell, None] - x)[0] + other_hop)

        def shift(of: int, by: int) -> Array:
            """At each border: of the slope on its left (0) or right (1), by the UAV on either."""
            excess = marginal_costs[of] - self.slope[busy[left + of], None]
            sums = np.vecdot(crossing * excess, marginal_costs[by])
            return np.bincount(left, sums, len(u) - 1) / self.shares[busy[of : len(u) - 1 + of]]

        diagonal = self._at_positions[1][busy]
        diagonal[:-1] -= shift(0, 0)
        diagonal[1:] -= shift(1, 1)
        return Tridiagonal(below=shift(1, 0), diagonal=diagonal, above=shift(0, 1))

    def _derivatives(self, u: Array) -> tuple[Array, Array]:
        """Of each cell's φ at `u`, per unit of its mass: each hop's slope, and the curvature."""
        first, second = np.zeros((2, self.n)), np.zeros(self.n)
        for hop, (weight, side) in enumerate(zip(self.task.weights, self.sides, strict=True)):
            offset = u[side.owner, None] - side.x
            if self.task.square_law:
                first[hop] = 2 * weight * side.sums(offset, self.n)
                second += 2 * weight * self.shares
            elif weight:
                slope, bend = slopes(self.task.net, offset)
                first[hop] = weight * side.sums(slope, self.n)
                second += weight * side.sums(bend, self.n)
        mass = np.maximum(self.shares, _TINY)
        return first / mass, second / mass

    def minimisers(self) -> Array:
        u = self.positions[:, 0].copy()
        if self.task.square_law:  # φ is a parabola, whose minimum is the centroid E[Z | cell]
            return (u - self.slope / (2 * sum(self.task.weights)))[:, None]
        busy = np.flatnonzero(self.shares > 0)

        def derivatives(x: Array, k: Indices) -> tuple[Array, Array]:
            u[busy[k]] = x
            first, second = self._derivatives(u)
            return first.sum(axis=0)[busy[k]], second[busy[k]]

        lo = np.full(len(busy), min(side.x.min() for side in self.sides))
        hi = np.full(len(busy), max(side.x.max() for side in self.sides))
        u[busy] = increasing_roots(derivatives, lo, hi, u[busy], self.task.rounding)
        fixed = len(self.task.fixed)
        u[:fixed] = self.positions[:fixed, 0]
        return self._without_overshoot(u[:, None]) if self.task.net.r < 2 else u[:, None]

    def _without_overshoot(self, target: Array) -> Array:
        """The `target`, or a place on the way to it, drawn back while the true cost would rise.

        For r < 2 the nodes are exact only near the positions that they were laid for. A minimum
        between two of them can lie beyond the true one.
        """
        for _ in range(_RETREATS):
            if self.problem.select(target).cost <= self.cost * (1 + self.problem.noise):
                break
            target = self.positions + (target - self.positions) / 4
        return target
