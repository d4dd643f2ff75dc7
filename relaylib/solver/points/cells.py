"""Cells of weighted points, found without ever building the pairs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...densities import Nodes
from ...model import Network, lagrangian, loss
from ...support.checks import Array, Indices
from ...support.precision import nearly_coincident
from ..compiled.compiling import in_parallel
from ..compiled.simd import TILE
from ..loop.cells import Cells, Measurement, Problem
from ..loop.task import Task
from .moving import move
from .selecting import assign, partner_costs

_KNOTS = 2**15  # of a channel's spline, which is then exact to about 1e-13
_THREADED = 300_000  # table entries and choices; for fewer, threads cost more than they save
_PART = 2**22  # about the most of either that one thread's part handles
# Up to so many choices, a descent ends at moves of this part of the spacing. On few it has a
# sharp end. On many it crawls, and what is left to gain is the square of the move.
_TOLERANCES = (50_000, 1e-10), (400_000, 3e-4), (np.inf, 1e-3)


def planar(points: Array) -> Array:
    """Points of shape (m, 2): a line becomes the x axis."""
    if points.shape[1] == 1:
        return np.hstack([points, np.zeros_like(points)])
    return np.array(points, order="C")


class CompiledLink:
    """A network's loss in the form that the kernels read, for distances up to `reach`."""

    def __init__(self, net: Network, reach: float) -> None:
        self.link, self.spline = (net.r, net.h**2, 1.0, 1.0), np.zeros((1, 4))
        if net.channel:
            from scipy.interpolate import CubicSpline

            reach = 2 * (reach or 1.0) + net.h
            knee = net.h or 1e-6 * reach
            step = float(np.log1p(reach / knee)) / _KNOTS
            knots = np.arange(_KNOTS + 1.0)
            values = loss(net, (knee * np.expm1(step * knots)) ** 2)
            if values.shape != knots.shape or not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(
                    f"channel must give one finite power >= 0 for each distance, got {values}"
                )
            self.link = 0.0, 0.0, knee, step
            self.spline = np.ascontiguousarray(CubicSpline(knots, values).c.T)


class Side:
    """Weighted points, sorted into compact tiles."""

    def __init__(self, points: Array, w: Array) -> None:
        order = _tiled(points)
        self.points, self.w = self.nodes = Nodes(points[order], w[order])
        padding = (0, 0), (0, -len(w) % TILE)
        self.rows = np.pad(np.vstack([planar(self.points).T, self.w]), padding, mode="edge")
        self.rows = np.ascontiguousarray(self.rows)
        self.rows[2, len(w) :] = 0


def _tiled(points: Array) -> Indices:
    """A k-d ordering that splits between tiles, so that all but the last are full."""
    order, pending = np.arange(len(points)), [(0, len(points))]
    axes = np.ascontiguousarray(points.T)
    while pending:
        start, end = pending.pop()
        if end - start > TILE:
            block = max((axis[order[start:end]] for axis in axes), key=lambda a: a.max() - a.min())
            half = TILE * ((end - start + TILE - 1) // TILE // 2)
            order[start:end] = order[start:end][np.argsort(block, kind="stable")]
            pending += [(start, start + half), (start + half, end)]
    return order


class NodeProblem(Problem):
    """A task on the weighted points `gt` and `gr`. `link` must reach all of them."""

    def __init__(self, task: Task, gt: Side, gr: Side, link: CompiledLink) -> None:
        self.task, self.link, self.sides = task, link, (gt, gr)
        sizes = len(gt.w), len(gr.w)
        # The tiles lie on one side: the larger one, or the one that chooses.
        self.lead = int(sizes[1] > sizes[0] if task.coupled else task.gr_chooses)
        self.partners = self.sides[1 - self.lead].w if task.coupled else np.ones(1)
        self.choices = sizes[self.lead] * len(self.partners)
        work = self.choices + sizes[self.lead] * task.n
        room = max(2, _PART // (len(self.partners) * task.n))
        self.parts = 1 if work < _THREADED else int(min(max(4, work // _PART), room, 64))
        self.tolerance = next(part for most, part in _TOLERANCES if self.choices <= most)

    def select(self, positions: Array) -> "NodeCells":
        lead, other = self.sides[self.lead], self.sides[1 - self.lead]
        own, theirs = self.task.weights[::-1] if self.lead else self.task.weights
        n, (r, h2, knee, step) = len(positions), self.link.link
        relative = nearly_coincident(self.task.net, self.task.weights, positions)
        link = planar(positions), (-r if relative else r, h2, knee, step), self.link.spline
        # The distributed rule sees the GRs as a single partner: one mean loss for each UAV.
        second = partner_costs(other.rows, other.w, *link, theirs, self.task.coupled)
        near, far = np.zeros((n, lead.rows.shape[1])), np.zeros((self.parts, len(second), n))
        job = partial(assign, lead.rows, *link, own, second, self.partners, near, far)
        cost = sum(in_parallel(lambda part: job(part, self.parts), self.parts))
        cells = NodeCells(self, positions, near, far[0] if self.parts == 1 else far.sum(axis=0))
        cells.cost = lagrangian(*cells.measurement()[:2], self.task.lam) if relative else cost
        return cells


class NodeCells(Cells):
    problem: NodeProblem

    def __init__(self, problem: NodeProblem, positions: Array, near: Array, far: Array) -> None:
        self.problem, self.positions = problem, positions
        self.shares, self._near, self._far = far.sum(axis=0), near, far

    def _weights(self, needed: tuple[float, float]) -> tuple[Array, Array]:
        """The GT and the GR marginals, of shape (n, m)."""
        lead = self.problem.lead
        if not needed[1 - lead]:
            other = np.empty((len(self.shares), 0))
        elif self.problem.task.coupled:
            other = np.ascontiguousarray(self._far.T)
        else:
            other = np.outer(self.shares, self.problem.sides[1 - lead].w)
        return (other, self._near) if lead else (self._near, other)

    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        points = self.problem.sides[side].points
        for w in self._weights((1 - side, side))[side]:
            used = np.flatnonzero(w)
            yield points[used], w[used]

    def measurement(self) -> Measurement:
        """From the channel's own formula, not from the spline that stands for it."""
        net, hops = self.problem.task.net, [0.0, 0.0]
        for side in (0, 1):
            for u, (points, w) in zip(self.positions, self.marginals(side), strict=True):
                squared = np.einsum("ij,ij->i", points - u, points - u)
                hops[side] += float((w * loss(net, squared)).sum())
        return Measurement(hops[0], hops[1], self.shares)

    def minimisers(self) -> Array:
        problem, uavs = self.problem, planar(self.positions)
        (a, b), (gt, gr) = problem.task.weights, problem.sides
        gt_weights, gr_weights = self._weights((a, b))
        sides = gt.rows, gt_weights, a, gr.rows, gr_weights, b
        link = problem.link.link, problem.link.spline, problem.tolerance**0.5 / 10
        parts = 1 if gt_weights.size + gr_weights.size < _THREADED else min(len(uavs), 16)
        in_parallel(lambda part: move(*sides, uavs, *link, part, parts), parts)
        return uavs[:, : self.positions.shape[1]]
