"""A task at rising resolutions: coarse nodes to search on, fine ones to finish and report on."""

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from ...densities import Density, Points, merged
from ...densities.base import CENTRED
from ...support.checks import Array
from ...support.precision import nearly_coincident
from ..loop.cells import Measurement
from ..loop.task import Task
from .cells import CompiledLink, NodeProblem, Side

_COARSE_PAIRS = 176**2  # on the coarsest level: a thousand for each of 32 cells
_COARSE_POINTS = 4096  # there, where one side chooses alone: smaller sets are searched whole
_COARSE_GRS = 128, 1024  # for E d(u, Y): so many nodes, or up to so many points
_FEWEST = 32  # nodes on a side, however little it spreads Z
_GROWTH = 4  # in nodes from level to level, which halves their spacing in the plane
_MOST_PAIRS, _MOST_TABLE = 2**28, 2**26  # that a density's nodes may make: a second, and 0.5 GB
_REPLICATES = 4  # the fewest that give a usable standard error
_WANTED_ERROR = 2.5e-4  # a quarter of the 0.1 % that is promised
# A point set is coarsened and sorted once, however many times it is solved.
_TILED: WeakKeyDictionary[Points, dict[int, Side]] = WeakKeyDictionary()


def _listed(side: Density) -> int:
    """How many terminals the side lists one by one."""
    return sum(len(c.distinct[1]) for _, c in side.parts() if isinstance(c, Points))


class Levels:
    """`at(0)` is the coarsest problem, and `at(top)` the `finest`, where the descent ends."""

    def __init__(self, task: Task, reaching: Array | None = None) -> None:
        self.task, self.sides = task, (task.net.gt, task.net.gr)
        self.at = cache(self._at)
        self.exact = all(isinstance(side, Points) for side in self.sides)
        self.link = CompiledLink(task.net, self._reach(reaching) if task.net.channel else 0.0)
        self._finest_density = 2 if task.coupled or task.n > 16 else 3
        self._base = self._coarsest()
        self.top = 0
        while self._counts(self.top) != self._counts(self.top + 1):
            self.top += 1

    @property
    def finest(self) -> NodeProblem:
        return self.at(self.top)

    @property
    def merged(self) -> bool:
        """Whether, on a side that chooses, the coarsest nodes stand for more terminals."""
        choosing = (0, 1) if self.task.coupled else (int(self.task.gr_chooses),)
        return any(self._counts(0)[k] != self._counts(self.top)[k] for k in choosing)

    def _reach(self, positions: Array | None) -> float:
        points = [side.nodes_with_all_points(4096)[0] for side in self.sides]
        points += [] if positions is None else [positions]
        return 2 * float(np.linalg.norm(np.ptp(np.concatenate(points), axis=0)))

    def _coarsest(self) -> tuple[int, int]:
        """Node counts that give every cell enough pairs, with equal spacing on both sides of Z."""
        task, (gt, gr) = self.task, self.sides
        alone = max(_COARSE_POINTS, 64 * task.n)
        if not task.coupled:
            listed = _listed(gt if task.gr_chooses else gr)
            other = max(
                _COARSE_GRS[0], listed * (listed <= _COARSE_GRS[1] or not all(task.weights))
            )
            return (other, alone) if task.gr_chooses else (alone, other)
        pairs = max(_COARSE_PAIRS, 256 * task.n)
        reach = np.array([(1 - task.towards_gr) * gt.spread, task.towards_gr * gr.spread])
        ratio = ((reach[0] + 1e-300) / (reach.sum() + 2e-300)) ** task.net.dim
        ratio /= max(((reach[1] + 1e-300) / (reach.sum() + 2e-300)) ** task.net.dim, 1e-9)
        most = [_listed(s) if isinstance(s, Points) else alone for s in self.sides]
        first = np.clip(np.sqrt(pairs * ratio), _FEWEST, pairs / _FEWEST)
        second = min(max(pairs / min(first, most[0]), _FEWEST), most[1], alone)
        return int(min(max(pairs / second, _FEWEST), alone)) + 1, int(max(second, _FEWEST))

    def _counts(self, level: float, finest: float | None = None) -> tuple[int, ...]:
        """Nodes for each side: point sets grow until they are whole, densities to `finest`."""
        counts, finest = [], self._finest_density if finest is None else finest
        for side, base, other in zip(self.sides, self._base, self.sides[::-1], strict=True):
            grown, listed = int(base * _GROWTH**level), _listed(side)
            wanted = int(base * _GROWTH ** min(level, finest))
            if self.task.coupled:
                wanted = min(wanted, max(256, _MOST_PAIRS // max(_listed(other), 1)))
            wanted = min(wanted, _MOST_TABLE // self.task.n)
            if isinstance(side, Points):
                counts.append(listed if 2 * grown >= listed and level > 0 else min(grown, listed))
            else:
                counts.append(max(wanted, min(grown, listed)))
        return tuple(counts)

    def _problem(self, counts: tuple[int, ...], shifts: Array, whole: bool) -> NodeProblem:
        gt, gr = (
            self._side(k, m, shift, whole)
            for k, (m, shift) in enumerate(zip(counts, shifts, strict=True))
        )
        return NodeProblem(self.task, gt, gr, self.link)

    def _side(self, k: int, m: int, shift: Array, whole: bool) -> Side:
        side = self.sides[k]
        if not isinstance(side, Points):
            return Side(*(side.nodes_with_all_points if whole else side.nodes)(m, k, shift))
        tiled = _TILED.setdefault(side, {})
        if m not in tiled:
            xy, w = side.distinct
            if len(w) > m:
                xy, w = merged(xy, w, m)
            tiled[m] = Side(xy, w)
        return tiled[m]

    def _at(self, level: int) -> NodeProblem:
        return self._problem(self._counts(level), np.array([CENTRED, CENTRED]), level == self.top)

    def measure(self, positions: Array) -> Measurement:
        """Exact for point sets. For densities, the mean over fresh sets of nodes.

        The error is three standard errors of that mean; nodes are added until it is small.
        """
        if self.exact:
            return self.finest.select(positions).measurement()
        rng = np.random.default_rng(0)
        for level in self._finest_density + np.arange(0, 2.1, 0.5):
            counts, found, shares = self._counts(self.top + 3, level), [], np.zeros(len(positions))
            for k in range(_REPLICATES):
                shifts = (k + rng.uniform(0.05, 0.95, (2, 2))) / _REPLICATES
                cells = self._problem(counts, shifts, True).select(positions)
                found.append(cells.measurement()[:2])
                shares += cells.shares / _REPLICATES
            mean = np.mean(found, axis=0)
            scatter = np.std(found, axis=0, ddof=1) / np.maximum(mean, 1e-300)
            error = float(3 * scatter.max() / np.sqrt(_REPLICATES))
            if error <= _WANTED_ERROR:
                break
        if nearly_coincident(
            self.task.net, self.task.weights, positions
        ):  # other nodes would misplace it
            shares = self.finest.select(positions).shares
        return Measurement(float(mean[0]), float(mean[1]), shares, error)
