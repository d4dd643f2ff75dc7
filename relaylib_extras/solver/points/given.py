"""Lloyd's two steps for given traffic, where only the pairs that have traffic are looked at.

`loop/given.py` lists the rows. A row's first hop is computed as it comes, for a tile of rows at a
time. Its second hop is looked up in a table of each GR's cost through each UAV. Each row's choice
is kept, so that a cell is the rows that chose its UAV. `moving.py` then finds its best place.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relaylib.rounding import TIE
from relaylib.support.checks import Array, Indices

from ..compiled.compiling import compiled, in_parallel
from ..compiled.simd import TILE, load, minimum, splat, store, where_at_most
from ..loop.given import Rows
from ..loop.task import GR, GT, Task
from .cells import PointCells, PointProblem
from .link import Link, fill_losses
from .moving import best_place
from .selecting import partners_of
from .tiles import TiledNodes, planar

_PART = 2**21  # hops times UAVs in one thread's part of a selection: a few milliseconds
_MOST_PARTS = 64
_THREADED = 30_000  # hops: with fewer, the UAVs move sooner on one thread


class _SecondHops(NamedTuple):
    """Row k has the hops from `start[k]` up to `start[k + 1]`, each to a `gr` with a `chance`."""

    start: Indices
    gr: Indices
    chance: Array


class RowProblem(PointProblem):
    """A task on the `rows` of given traffic."""

    def __init__(self, task: Task, rows: Rows, link: Link) -> None:
        super().__init__(task, link, choices=len(rows.weight))
        self.rows = rows
        self._gts = TiledNodes(rows.gts, rows.weight, keep_order=True)
        self._grs = TiledNodes(rows.grs, np.ones(len(rows.grs)), keep_order=True)
        chances = rows.chances
        start, gr = chances.indptr.astype(np.intp), chances.indices.astype(np.intp)
        self._hops = _SecondHops(start, gr, chances.data.copy())

    def cells_with(self, positions: Array, link: Link | None) -> "RowCells":
        uavs = planar(positions)
        gt_weight, gr_weight = self.task.weights
        second = partners_of(self._grs, gr_weight, uavs, link, averaged=False).second
        columns = self._gts.columns
        paid, choice = np.empty((2, 1, columns.shape[1]))
        parts = min(len(self._hops.gr) * len(uavs) // _PART + 1, _MOST_PARTS)
        tiles = np.array_split(np.arange(columns.shape[1] // TILE), parts)

        def select_part(k: int) -> None:
            costs = np.empty((len(uavs), TILE))
            _choose(
                columns, tiles[k], gt_weight, self._hops, second, uavs, link, costs, paid, choice
            )

        in_parallel(select_part, parts)
        count = len(self.rows.weight)
        cost = float((self.rows.weight * paid[0, :count]).sum())
        return RowCells(self, positions, cost, choice[0, :count].astype(np.intp))


@compiled
def _choose(
    columns: Array,
    tiles: Indices,
    gt_weight: float,
    hops: _SecondHops,
    second: Array,
    uavs: Array,
    link: Link | None,
    costs: Array,
    paid: Array,
    choice: Array,
) -> None:
    """For the rows in these tiles: the least cost, and the first UAV that ties with it."""
    n = len(uavs)
    rows = len(hops.start) - 1
    for tile in tiles:
        start = tile * TILE
        fill_losses(costs, columns, start, uavs, link)
        for i in range(n):
            store(costs, i, 0, splat(gt_weight) * load(costs, i, 0))
        for row in range(start, min(start + TILE, rows)):
            for hop in range(hops.start[row], hops.start[row + 1]):
                for i in range(n):
                    costs[i, row - start] += hops.chance[hop] * second[hops.gr[hop], i]

        cheapest = splat(math.inf)
        for i in range(n):
            cheapest = minimum(cheapest, load(costs, i, 0))
        limit = cheapest * splat(1 + TIE)
        winner = splat(0.0)
        for i in range(n - 1, -1, -1):  # backwards, so that the first has the last word
            winner = where_at_most(load(costs, i, 0), limit, splat(float(i)), winner)
        store(paid, 0, start, cheapest)
        store(choice, 0, start, winner)


class RowCells(PointCells):
    """The cells in which each row has the UAV `choice`."""

    problem: RowProblem

    def __init__(self, problem: RowProblem, positions: Array, cost: float, choice: Indices) -> None:
        self.problem = problem
        self.positions = positions
        self.cost = cost
        self.shares = np.bincount(choice, problem.rows.weight, len(positions)).astype(float)
        self._choice = choice

    @cached_property
    def _traffic(self) -> tuple[Any, Any]:
        """Each UAV's traffic at each row's GT, and at each GR, as two sparse matrices."""
        from scipy.sparse import csc_array

        rows = self.problem.rows
        count = len(rows.weight)
        entries = rows.weight, self._choice, np.arange(count + 1)
        at_gts = csc_array(entries, (len(self.positions), count)).tocsr()
        return at_gts, at_gts @ rows.chances

    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        return (self._served(side, i) for i in range(len(self.positions)))

    def _served(self, side: int, i: int) -> tuple[Array, Array]:
        traffic = self._traffic[side]
        xy = self.problem.rows.gts if side == GT else self.problem.rows.grs
        own = slice(traffic.indptr[i], traffic.indptr[i + 1])
        return xy.take(traffic.indices[own], axis=0), traffic.data[own]

    def minimisers(self) -> Array:
        problem = self.problem
        n, dim = self.positions.shape
        uavs = planar(self.positions)
        hops = self._traffic[GR].nnz + len(self._choice)

        def move(i: int) -> None:
            sides = []
            for side, hop_weight in enumerate(problem.task.weights):
                if hop_weight > 0:
                    xy, traffic = self._served(side, i)
                    sides.append(np.column_stack([planar(xy), hop_weight * traffic]))
            cell = np.ascontiguousarray(np.vstack(sides))
            if len(cell):
                x, y = uavs[i]
                uavs[i] = best_place(cell, x, y, problem.moving_link, problem.precision)

        if hops < _THREADED:
            for i in range(n):
                move(i)
        else:
            in_parallel(move, n)
        return uavs[:, :dim]
