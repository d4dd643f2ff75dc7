"""Lloyd's two steps for weighted nodes on both sides, without ever building the pairs.

This file prepares the kernels' arguments, and shares the work among threads. `selecting.py` gives
each UAV's traffic at each node, and `moving.py` takes the UAVs to the best places for that traffic.

`selecting.py` goes through the nodes of one side, which we call the *lead*, in tiles. It takes the
nodes of the other side one by one, as *partners*. If one side chooses alone, it leads, and the
other side counts as a single partner, whose cost through each UAV is the mean over its nodes.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from relaylib.model import lagrangian, loss
from relaylib.support.checks import Array, Indices

from ...support.precision import any_coincide
from ..compiled.compiling import in_parallel
from ..compiled.simd import TILE
from ..loop.cells import Cells, Measurement, Problem
from ..loop.task import GR, GT, Task
from .link import DIFFERENCES, Link
from .moving import Served, move
from .selecting import assign, partners_of, workspace
from .tiles import TiledNodes, planar

# Work is counted in choices of a relay and entries of a table. benchmarks/scale.py shows these.
_THREADED = 300_000  # for less work, threads cost more than they save
_PART = 2**22  # the work in one part, and about the entries in all parts' partner tables
_FEWEST_PARTS, _MOST_PARTS = 4, 64
_RUNS = 8  # of neighbouring tiles in each part: tiles differ in work, and several runs even it out
_MOVING_PARTS = 16


class PointProblem(Problem):
    """What all problems on weighted points share. A spline `link` must reach all of the points.

    `choices` is the number of pairs or terminals that choose a relay.
    """

    def __init__(self, task: Task, link: Link, choices: int) -> None:
        self.task = task
        self.link = link
        self.choices = choices
        self.tolerance = _tolerance(choices)
        self.moving_link = None if task.square_law else link
        # Newton's method squares the error, so a last step this long leaves about `tolerance` of
        # the links' length. Whatever is left, the next iteration removes.
        self.precision = self.tolerance**0.5 / 10

    def select(self, positions: Array) -> Cells:
        task = self.task
        if any_coincide(task.net, task.weights, positions):
            # The kernel then compares each point's losses less its least one: see `link.py`.
            cells = self.cells_with(positions, self.link._replace(kind=DIFFERENCES))
            measured = cells.measurement()
            cells.cost = lagrangian(measured.gt, measured.uav, task.lam)
        elif task.square_law:
            cells = self.cells_with(positions, None)
            cells.cost += sum(task.weights) * task.net.h**2  # which is the same through every UAV
        else:
            cells = self.cells_with(positions, self.link)
        return cells

    @abstractmethod
    def cells_with(self, positions: Array, link: Link | None) -> Cells:
        """The cells and their cost under this `link`; under squared distances if it is None."""


class PointCells(Cells):
    """Cells whose marginals are weighted points."""

    def measurement(self) -> Measurement:
        """From the channel's own formula, not from the spline that stands for it."""
        return Measurement(self._mean_loss(GT), self._mean_loss(GR), self.shares)

    def _mean_loss(self, side: int) -> float:
        mean = 0.0
        for u, (xy, traffic) in zip(self.positions, self.marginals(side), strict=True):
            offsets = xy - u
            squared = np.einsum("ij,ij->i", offsets, offsets)
            mean += float((traffic * loss(self.problem.task.net, squared)).sum())
        return mean


class NodeProblem(PointProblem):
    """A task on the nodes `gt` and `gr`, in which every GT talks to every GR."""

    def __init__(self, task: Task, gt: TiledNodes, gr: TiledNodes, link: Link) -> None:
        self.sides = gt, gr
        if task.coupled:
            self.lead = GR if gr.count > gt.count else GT  # tiles pay most on the larger side
            partners = min(gt.count, gr.count)
        else:
            self.lead = task.chooser
            partners = 1
        points = self.sides[self.lead].count
        super().__init__(task, link, choices=points * partners)
        tiles = self.sides[self.lead].columns.shape[1] // TILE
        self._parts = _share_out(tiles, _count_parts(points, partners, task.n))

    def cells_with(self, positions: Array, link: Link | None) -> "NodeCells":
        task, lead, other = self.task, self.lead, 1 - self.lead
        uavs = planar(positions)
        partners = partners_of(self.sides[other], task.weights[other], uavs, link, not task.coupled)
        columns = self.sides[lead].columns
        at_points = np.zeros((len(uavs), columns.shape[1]))
        at_partners = np.zeros((len(self._parts), len(partners.weight), len(uavs)))

        def select_part(k: int) -> float:
            return assign(
                columns,
                self._parts[k],
                task.weights[lead],
                partners,
                uavs,
                link,
                at_points,
                at_partners[k],
                workspace(len(uavs)),
            )

        cost = sum(in_parallel(select_part, len(self._parts)))
        return NodeCells(self, positions, cost, at_points, at_partners.sum(axis=0))


def _tolerance(choices: int) -> float:
    """The move, as a part of the UAVs' spacing, at which a descent ends.

    With few choices, a descent has a sharp end: soon no choice changes. With many, a few go on
    changing for a long time, while what is left to gain is only the square of the move.
    """
    if choices <= 50_000:
        return 1e-10
    return 3e-4 if choices <= 400_000 else 1e-3


def _count_parts(points: int, partners: int, n: int) -> int:
    """Into how many parts to cut a selection. The number of threads has no say in it."""
    work = points * (partners + n)
    if work < _THREADED:
        return 1
    memory_allows = max(2, _PART // (partners * n))
    return min(max(_FEWEST_PARTS, work // _PART), memory_allows, _MOST_PARTS)


def _share_out(tiles: int, parts: int) -> list[Indices]:
    """Each part's tiles. Runs of neighbouring tiles are dealt to the parts in turn."""
    runs = min(_RUNS * parts, tiles)
    run_of_tile = np.arange(tiles) * runs // tiles
    return [np.flatnonzero(run_of_tile % parts == part) for part in range(parts)]


class NodeCells(PointCells):
    """The traffic `at_points`, (n, lead in whole tiles), and `at_partners`, (partners, n)."""

    problem: NodeProblem

    def __init__(
        self,
        problem: NodeProblem,
        positions: Array,
        cost: float,
        at_points: Array,
        at_partners: Array,
    ) -> None:
        self.problem = problem
        self.positions = positions
        self.cost = cost
        self.shares = at_partners.sum(axis=0)
        self._at_points = at_points
        self._at_partners = at_partners

    def _traffic(self, side: int) -> Array:
        """Each UAV's traffic at each node of one side, of shape (n, nodes)."""
        if side == self.problem.lead:
            return self._at_points
        if self.problem.task.coupled:
            return np.ascontiguousarray(self._at_partners.T)
        return np.outer(self.shares, self.problem.sides[side].nodes.w)

    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        xy = self.problem.sides[side].nodes.xy
        for traffic in self._traffic(side):
            used = np.flatnonzero(traffic)
            yield xy[used], traffic[used]

    def minimisers(self) -> Array:
        problem = self.problem
        n, dim = self.positions.shape
        uavs = planar(self.positions)
        gt, gr = self._served(GT), self._served(GR)
        nodes = gt.traffic.shape[1] + gr.traffic.shape[1]
        link, precision = problem.moving_link, problem.precision
        parts = 1 if n * nodes < _THREADED else min(n, _MOVING_PARTS)

        def move_part(k: int) -> None:
            move(uavs, np.arange(k, n, parts), gt, gr, link, precision, np.empty((nodes, 3)))

        in_parallel(move_part, parts)
        return uavs[:, :dim]

    def _served(self, side: int) -> Served:
        hop_weight = self.problem.task.weights[side]
        traffic = self._traffic(side) if hop_weight > 0 else np.empty((len(self.shares), 0))
        return Served(self.problem.sides[side].columns, traffic, hop_weight)
