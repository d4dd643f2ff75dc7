"""How many nodes stand for each side of a task, at each level of resolution.

Level 0 is what the global search works on. It has just enough nodes to show which layout of UAVs is
good. Each further level has four times as many on each side, which halves their spacing in the
plane. A point set grows until it is whole. A density stops after two or three levels, or sooner if
time or memory would run out. benchmarks/plane.py shows what the coarsest counts cost and gain.
"""

from typing import NamedTuple

import numpy as np

from relaylib.densities import Density, Points

from ..loop.task import GR, Task

GROWTH = 4
_COARSE_PAIRS = 176**2  # on level 0: about a thousand for each of 32 cells
_PAIRS_PER_UAV = 256  # there, at least
_COARSE_POINTS = 4096  # there, where one side chooses alone: smaller sets are searched whole
POINTS_PER_UAV = 64  # likewise, at least
_FEWEST = 32  # nodes on a side, however little it matters
_AVERAGED_NODES = 128  # for a side that enters only through a mean, such as E d(u, Y)
_AVERAGED_POINTS = 1024  # up to so many points of such a side are not merged
_MOST_PAIRS = 2**28  # that a density's nodes may make with the other side's points: a second
_MOST_TABLE = 2**26  # a density's nodes times the UAVs: 0.5 GB


class Counts(NamedTuple):
    """The number of nodes on each side."""

    gt: int
    gr: int


class Resolution:
    """The counts for one task. They grow up to the level `top`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        # Pairs of nodes are many, and so are the nodes for many UAVs.
        self.density_top = 2 if task.coupled or task.n > 16 else 3
        self._coarsest = _coarsest_pairs(task) if task.coupled else _coarsest_alone(task)
        self.top = 0
        while self.counts(self.top) != self.counts(self.top + 1):
            self.top += 1

    def counts(self, level: int) -> Counts:
        return self._counts(level, min(level, self.density_top))

    def measuring_counts(self, further: float) -> Counts:
        """With all point sets whole, and the densities `further` levels above their own top."""
        return self._counts(self.top, self.density_top + further)

    def _counts(self, level: int, density_level: float) -> Counts:
        gt, gr = self.task.sides
        return Counts(
            self._count(gt, gr, self._coarsest.gt, level, density_level),
            self._count(gr, gt, self._coarsest.gr, level, density_level),
        )

    def _count(
        self, side: Density, other: Density, coarsest: int, level: int, density_level: float
    ) -> int:
        listed = _listed(side)
        grown = coarsest * GROWTH**level
        if isinstance(side, Points):
            nearly_whole = level > 0 and 2 * grown >= listed  # not worth a level of its own
            return listed if nearly_whole else min(grown, listed)
        wanted = min(int(coarsest * GROWTH**density_level), _MOST_TABLE // self.task.n)
        if self.task.coupled:
            wanted = min(wanted, max(256, _MOST_PAIRS // max(_listed(other), 1)))
        return max(wanted, min(grown, listed))  # a mixture may have points too


def row_counts(rows: int, n: int) -> list[int]:
    """For so many `rows` of given traffic: how many each level but the finest has at most."""
    counts = [2 * max(_COARSE_POINTS, POINTS_PER_UAV * n)]
    while 2 * GROWTH * counts[-1] < rows:
        counts.append(GROWTH * counts[-1])
    return counts


def _listed(side: Density) -> int:
    """How many distinct terminals the side lists one by one."""
    return sum(len(part.distinct[1]) for _, part in side.parts() if isinstance(part, Points))


def _most_coarse_nodes(task: Task) -> int:
    return max(_COARSE_POINTS, POINTS_PER_UAV * task.n)


def _coarsest_alone(task: Task) -> Counts:
    """Where one side chooses alone, it needs many nodes, and the other side few."""
    other = 1 - task.chooser
    listed = _listed(task.sides[other])
    averaged = _AVERAGED_NODES
    # A side whose hop does not count is never looked at, so merging it would only waste time.
    if listed <= _AVERAGED_POINTS or task.weights[other] == 0:
        averaged = max(averaged, listed)
    if task.chooser == GR:
        return Counts(gt=averaged, gr=_most_coarse_nodes(task))
    return Counts(gt=_most_coarse_nodes(task), gr=averaged)


def _coarsest_pairs(task: Task) -> Counts:
    """Counts whose product gives every cell enough pairs.

    A pair's ideal relay is about (1 - t) x + t y. So the GTs' spread counts (1 - t) times, and the
    GRs' t times. The nodes are shared out so that their spacings, scaled like that, are equal.
    """
    gt, gr = task.sides
    pairs = max(_COARSE_PAIRS, _PAIRS_PER_UAV * task.n)
    spreads = np.array([(1 - task.towards_gr) * gt.spread, task.towards_gr * gr.spread]) + 1e-300
    gt_area, gr_area = (spreads / spreads.sum()) ** task.net.dim
    gt_count = float(np.sqrt(pairs * gt_area / max(gr_area, 1e-9)))
    gt_count = min(max(gt_count, _FEWEST), pairs / _FEWEST)

    # What one side cannot use, for lack of points, goes to the other.
    most = _most_coarse_nodes(task)
    if isinstance(gt, Points):
        gt_count = min(gt_count, _listed(gt))
    gr_count = min(max(pairs / gt_count, _FEWEST), most)
    if isinstance(gr, Points):
        gr_count = min(gr_count, _listed(gr))
    gt_count = min(max(pairs / gr_count, _FEWEST), most)
    # With equal counts on two like sides, many pairs would have the same ideal relay.
    return Counts(int(gt_count) + 1, int(max(gr_count, _FEWEST)))
