"""A task at rising resolutions: coarse nodes to search on, fine ones to finish and report on.

A large point set stands as the centroids of groups of its points, and on the finest level as
itself. A density stands as a lattice of nodes on every level. UAVs that were fitted to one lattice
look a little too good on it, so their powers are measured on other, shifted lattices.
Given traffic stands as some of its rows. `resolution.py` says how many each level has.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from relaylib.densities import Density, Nodes, Points
from relaylib.densities.base import CENTRED
from relaylib.support.checks import Array

from ...distributions.merging import merged
from ...support.precision import nearly_coincident
from ..loop.cells import Measurement
from ..loop.given import Rows, coarse_rows, given_rows
from ..loop.task import GR, GT, Task
from ..loop.traffic import Traffic, ideal_relays, tabulate, tabulate_given
from .cells import NodeProblem, PointProblem
from .given import RowProblem
from .link import power_link, spline_link
from .resolution import GROWTH, Counts, Resolution, row_counts
from .tiles import TiledNodes

_REPLICATES = 4  # shifted lattices: the fewest that give a usable standard error
_WANTED_ERROR = 2.5e-4  # a quarter of the 0.1 % that the manual promises
_MEASURING_LEVELS = 0, 0.5, 1, 1.5, 2  # above the finest, tried in turn: each doubles the nodes
# A point set is merged and sorted once for each count, however many times it is solved.
_TILED: WeakKeyDictionary[Points, dict[int, TiledNodes]] = WeakKeyDictionary()
# So are a density's lattices, which other prices and numbers of UAVs mostly share.
_LATTICES: WeakKeyDictionary[Density, dict[tuple[float, ...], TiledNodes]] = WeakKeyDictionary()
_MOST_KEPT = 4_000_000  # nodes of one density: 200 MB


class Levels(ABC):
    """`at(0)` is the coarsest problem, and `at(top)` the `finest`, where the descent ends."""

    top: int

    def __init__(self, task: Task, positions: Array | None) -> None:
        self.task = task
        self.at = cache(self._at)
        self.exact = all(isinstance(side, Points) for side in task.sides)
        """Whether the finest level is the task itself."""
        if task.net.channel:
            self.link = spline_link(task.net, _reach(task, positions))
        else:
            self.link = power_link(task.net.r, task.net.h)

    @property
    def finest(self) -> PointProblem:
        return self.at(self.top)

    def measure(self, positions: Array) -> Measurement:
        return self.finest.select(positions).measurement()

    @property
    @abstractmethod
    def starts_coarse(self) -> bool:
        """Whether level 0 only stands for the finest."""

    @abstractmethod
    def coarsest_traffic(self) -> Traffic:
        """The table of traffic on level 0."""

    @abstractmethod
    def coarsest_relays(self) -> Nodes:
        """That table's ideal relays alone."""

    @abstractmethod
    def _at(self, level: int) -> PointProblem: ...


def levels_for(task: Task, positions: Array | None = None) -> Levels:
    """`positions` are places, besides the terminals, that a channel's spline must reach."""
    if task.net.traffic is None:
        return _NodeLevels(task, positions)
    return _RowLevels(task, positions)


class _RowLevels(Levels):
    """For given traffic: ever more of its rows."""

    def __init__(self, task: Task, positions: Array | None) -> None:
        super().__init__(task, positions)
        rows = given_rows(task)
        counts = row_counts(len(rows.weight), task.n)
        self.top = len(counts)

        @cache
        def rows_at(level: int) -> Rows:
            if level == self.top:
                return rows
            return coarse_rows(task, rows_at(level + 1), counts[level])

        self._rows_at = rows_at

    @property
    def starts_coarse(self) -> bool:
        return self._rows_at(0) is not self._rows_at(self.top)

    def coarsest_traffic(self) -> Traffic:
        return tabulate_given(self.task, self._rows_at(0))

    def coarsest_relays(self) -> Nodes:
        traffic = self.coarsest_traffic()
        return Nodes(traffic.ideal, traffic.weight)

    def _at(self, level: int) -> RowProblem:
        return RowProblem(self.task, self._rows_at(level), self.link)


class _NodeLevels(Levels):
    """For independent sides: ever more nodes on each."""

    def __init__(self, task: Task, positions: Array | None) -> None:
        super().__init__(task, positions)
        self._resolution = Resolution(task)
        self.top = self._resolution.top

    def coarsest_traffic(self) -> Traffic:
        return tabulate(self.task, *self._coarsest_nodes())

    def coarsest_relays(self) -> Nodes:
        return ideal_relays(self.task, *self._coarsest_nodes())

    def _coarsest_nodes(self) -> tuple[Nodes, Nodes]:
        gt, gr = cast(NodeProblem, self.at(0)).sides
        return gt.nodes, gr.nodes

    @property
    def starts_coarse(self) -> bool:
        """Whether level 0 has fewer nodes than the finest, on a side that chooses."""
        coarsest, finest = self._resolution.counts(0), self._resolution.counts(self.top)
        if self.task.coupled:
            return coarsest != finest
        return coarsest[self.task.chooser] != finest[self.task.chooser]

    def measure(self, positions: Array) -> Measurement:
        """Exact for point sets. For densities, the mean over fresh lattices that agree."""
        if self.exact:
            return super().measure(positions)
        rng = np.random.default_rng(0)
        for further in _MEASURING_LEVELS:
            measured = self._replicate(positions, self._resolution.measuring_counts(further), rng)
            if measured.error <= _WANTED_ERROR:
                break
        if nearly_coincident(self.task.net, self.task.weights, positions):
            # Another lattice's mean is off by more than the UAVs are apart, so one would get all.
            return measured._replace(shares=self.finest.select(positions).shares)
        return measured

    def _replicate(self, positions: Array, counts: Counts, rng: np.random.Generator) -> Measurement:
        """The mean over shifted lattices. Its error is three standard errors, relative to it.

        Each lattice draws its shifts from its own part of (0, 1), so no two can be nearly alike and
        agree by chance. With so few lattices, the error is an estimate and no bound.
        """
        powers = []
        shares = np.zeros(len(positions))
        for k in range(_REPLICATES):
            gt_shift, gr_shift = (k + rng.uniform(0.05, 0.95, (2, 2))) / _REPLICATES
            gt = self._nodes(GT, counts.gt, gt_shift, all_points=True)
            gr = self._nodes(GR, counts.gr, gr_shift, all_points=True)
            one = NodeProblem(self.task, gt, gr, self.link).select(positions).measurement()
            powers.append((one.gt, one.uav))
            shares += one.shares / _REPLICATES
        mean = np.mean(powers, axis=0)
        scatter = np.std(powers, axis=0, ddof=1) / np.maximum(mean, 1e-300)
        error = float(3 * scatter.max() / np.sqrt(_REPLICATES))
        gt_power, uav_power = mean.tolist()
        return Measurement(gt_power, uav_power, shares, error)

    def _at(self, level: int) -> NodeProblem:
        counts = self._resolution.counts(level)
        gt = self._nodes(GT, counts.gt, CENTRED, all_points=level == self.top)
        gr = self._nodes(GR, counts.gr, CENTRED, all_points=level == self.top)
        return NodeProblem(self.task, gt, gr, self.link)

    def _nodes(self, side: int, count: int, shift: Array, all_points: bool) -> TiledNodes:
        """With `all_points`, the points that a mixture has beside a density are not merged."""
        density = self.task.sides[side]
        if isinstance(density, Points):
            return _tiled_points(density, count)
        known = _LATTICES.setdefault(density, {})
        key = side, count, *shift, all_points
        if key not in known:
            if sum(nodes.count for nodes in known.values()) > _MOST_KEPT:
                known.clear()
            known[key] = _tiled_density(density, side, count, shift, all_points)
        return known[key]


def _tiled_density(
    density: Density, side: int, count: int, shift: Array, all_points: bool
) -> TiledNodes:
    if all_points:
        return TiledNodes(*density.nodes_with_all_points(count, side, shift))
    xy, w = density.nodes(count, side, shift)
    if len(w) > 2 * count:  # on a line, each of the many panels towards a pole brings its own
        xy, w = merged(xy, w, count)
    return TiledNodes(xy, w)


def _tiled_points(points: Points, count: int) -> TiledNodes:
    """The points, merged into `count` groups if there are more."""
    known = _TILED.setdefault(points, {})
    if count not in known:
        xy, w = points.distinct
        if len(w) > 2 * GROWTH * count:  # merging the next level's nodes is quicker, and as good
            xy, w = _tiled_points(points, GROWTH * count).nodes
        if len(w) > count:
            xy, w = merged(xy, w, count)
        known[count] = TiledNodes(xy, w)
    return known[count]


def _reach(task: Task, positions: Array | None) -> float:
    """Twice the diagonal of a box around the terminals and the `positions`."""
    places = [side.nodes_with_all_points(4096)[0] for side in task.sides]
    if positions is not None:
        places.append(positions)
    return 2 * float(np.linalg.norm(np.ptp(np.concatenate(places), axis=0)))
