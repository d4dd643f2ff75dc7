"""The global search: independent annealing chains on coarse nodes, and then ever finer nodes.

`explore` works on the coarsest level of a task:

1. Each chain gets a random start. Where the nodes are only a coarse picture of the terminals, twice
   as many starts are drawn, and in the plane they first descend with noise that dies away. That
   lets a regular lattice of cells form, which changes to single UAVs could never bring about.
   The best four of those are kept.
2. These starts descend at their true costs, with those that the caller gave. The best four go on.
3. The four anneal, side by side, in rounds that grow longer. If they all reach the same cost, that
   is very likely the optimum, and the search ends.
4. If they never agree, they copy regions from each other, for a few short rounds. If not even the
   best two agree, the problem is hard, and four new chains are annealed first, to join in.

`refine` then takes the winner up through the levels. Nothing here proves that the result is the
best: `proofs/` does that. benchmarks/search.py would retune the constants for exact nodes, and
benchmarks/plane.py those for coarse ones.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from relaylib.densities import Nodes
from relaylib.support.checks import Array

from ...distributions.merging import merged
from ...support.precision import nearly_coincident
from ...support.progress import bar
from ..compiled.compiling import in_parallel
from ..loop.acceleration import QuasiNewton
from ..loop.descent import descend
from ..loop.reseeding import Reseed
from ..loop.task import Options, Task
from ..loop.traffic import to_points
from ..points.levels import Levels
from ..points.resolution import POINTS_PER_UAV
from ..points.tiles import planar, planar_traffic
from .annealing import Found, Landscape, Stage, anneal
from .trials import completed

_CHAINS = 4
_AGREEMENT = 1e-7  # of the cost above the floor: chains that differ by less have found the same
_ROUNDS = 1 / 64, 1 / 16, 1 / 4, 1  # of a chain's budget: easy problems end in the first
_HEAT = 0.1  # at the start of a round; 0.015 and 0.05 found worse optima, and 0.12 no better
_EXCHANGES = 6  # rounds in which the chains copy regions from each other
_EXCHANGE_WORK = 1 / 20  # of the budget, in each
_SLICE = 2e8  # of work between looks at Ctrl-C and the progress bar: a tenth of a second

_NOISY_STEPS = 128  # at most; fewer left the lattice faulty
_NOISY_STEPS_PER_UAV = 4  # few UAVs need fewer
_NOISY_WORK = 1e9  # and a huge problem can afford only so much
_FIRST_NOISE = 0.15  # of the gap to a neighbour: enough to break up a lattice
_LAST_NOISE = 0.03

_MOST_RELAYS = 4096  # for r = 2, more ideal relays than this are merged
_MERGED_RELAYS = 3000  # into so many
_REFINING_STEPS = 50  # on each level but the finest


def explore(
    levels: Levels, starts: Sequence[Array], options: Options, rng: np.random.Generator
) -> list[Array]:
    """The best positions on the coarsest nodes; and the next best, if finer nodes may prefer them.

    Each has the shape (n, dim), with the fixed relays first. So must the `starts`.
    """
    task = levels.task
    landscape, squares = _landscapes(levels)
    coarse = landscape.coarse
    budget = options.effort * _budget(task, landscape)
    rounds = [budget] if coarse else [part * budget for part in _ROUNDS]
    count = 2 * _CHAINS if coarse else _CHAINS
    if options.effort == 0:
        count = 1

    with bar(sum(map(_slices, rounds)), "search", options.progress) as shown:
        chains = _Chains(task, rng, shown)
        random_starts = [planar(task.fixed)] * count
        if coarse and task.net.dim == 2:
            noise = _noise(task, squares, options.effort)
            random_starts = _positions(chains.descend(squares, random_starts, noise))
        pool = chains.descend(landscape, [*map(planar, starts), *random_starts], np.empty(0))
        agreed = budget == 0
        for work in rounds:
            if agreed:
                break
            pool = chains.anneal(landscape, _positions(pool), work)
            agreed = _agree(pool, landscape)
        if not (agreed or coarse):  # on coarse nodes, the gain is below their error
            if not _agree(pool[:2], landscape):
                fresh = chains.descend(landscape, [planar(task.fixed)] * _CHAINS, np.empty(0))
                pool += chains.anneal(landscape, _positions(fresh), budget)
            for turn in range(_EXCHANGES):
                pool = chains.exchange(landscape, _positions(pool), _EXCHANGE_WORK * budget, turn)

    finalists = pool[:2] if coarse and not agreed else pool[:1]
    return [found.positions[:, : task.net.dim] for found in finalists]


def refine(levels: Levels, finalists: Sequence[Array], reseed: Reseed) -> Array:
    """The better of `explore`'s finalists, brought close to rest on each level but the finest."""
    task, best = levels.task, finalists[0]
    if nearly_coincident(task.net, task.weights, best) and not len(task.fixed):
        # Coarse nodes misplace such a group by more than its size, so centre it on the finest.
        centre = best.mean(axis=0, keepdims=True)
        return best - centre + levels.finest.select(centre).target
    if len(finalists) > 1:
        finer = levels.at(min(1, levels.top))
        tries = [descend(finer, positions, 2, reseed).cells for positions in finalists]
        best = min(tries, key=lambda cells: cells.cost).positions
    for level in range(1, levels.top):
        descent = descend(levels.at(level), best, _REFINING_STEPS, reseed, QuasiNewton())
        best = descent.cells.positions
    return best


def _landscapes(levels: Levels) -> tuple[Landscape, Landscape]:
    """The coarsest level at its true costs, and as squared distances to its ideal relays.

    For r = 2 these are one and the same problem, by (17) and (41). The same holds if the ideal
    relays nearly coincide, since on so small a scale any smooth cost is quadratic.
    """
    task = levels.task
    if task.square_law:
        squares = _as_squares(levels.coarsest_relays(), levels)
        return squares, squares
    traffic = levels.coarsest_traffic()
    squares = _as_squares(Nodes(traffic.ideal, traffic.weight), levels)
    if nearly_coincident(task.net, task.weights, traffic.ideal):
        return squares, squares
    return Landscape(planar_traffic(traffic), levels.link, levels.starts_coarse), squares


def _as_squares(relays: Nodes, levels: Levels) -> Landscape:
    used = relays.w > 0
    xy, w = relays.xy[used], relays.w[used]
    coarse = levels.starts_coarse
    needed = POINTS_PER_UAV * levels.task.n
    if len(w) > max(_MOST_RELAYS, needed):
        xy, w = merged(xy, w, max(_MERGED_RELAYS, needed))
        coarse = True
    return Landscape(planar_traffic(to_points(Nodes(xy, w))), None, coarse)


def _budget(task: Task, landscape: Landscape) -> float:
    """The work of one chain's last round, in the units of `descending.py`.

    `needed` is a fit to what the published point sets take to reach their best known costs, with a
    margin of about four: the number of trials grows faster than the number of UAVs, and a trial's
    work more slowly than the number of rows. The rest are caps, which bound the wait. Coarse nodes
    get less, since the finer levels cost time too, and decide the last digits.
    """
    if task.free == 0:
        return 0.0
    rows = len(landscape.traffic.weight)
    cost_factor = 1 if landscape.link is None else 6  # a trial's work, against one for r = 2
    needed = cost_factor * (2e7 + 2e6 * task.free**1.5 * (rows / 1000) ** 0.5)
    if landscape.coarse and task.coupled:
        # The least budget serves up to 32 UAVs, and grows like `needed` from there.
        cap = min(cost_factor * 2e7 * max(task.free / 32, 1) ** 1.5, 1e9)
        return min(needed, cap)
    cap = 3.5e8 * (1 + min(rows, 6000) / 3000)  # from about 0.2 s to 0.5 s
    return min(needed, cap) / 4 if landscape.coarse else min(needed, cap)


def _noise(task: Task, squares: Landscape, effort: float) -> Array:
    """The noise in each of a chain's opening steps."""
    affordable = _NOISY_WORK / (len(squares.traffic.weight) * task.n)
    steps = min(effort, 1) * min(_NOISY_STEPS, _NOISY_STEPS_PER_UAV * task.n, affordable)
    return np.linspace(_FIRST_NOISE, _LAST_NOISE, int(steps))


def _agree(pool: list[Found], landscape: Landscape) -> bool:
    floor = float(landscape.traffic.weight @ landscape.traffic.floor)
    best, worst = pool[0].cost, pool[-1].cost
    return worst - best <= _AGREEMENT * abs(best - floor)


def _slices(budget: float) -> int:
    return int(budget / _SLICE) + 1


def _positions(pool: list[Found]) -> list[Array]:
    return [found.positions for found in pool]


class _Chains:
    """Runs a chain from each start, on threads, and returns the best few results, the best first.

    Each chain has its own stream of random numbers, so the number of threads changes nothing.
    """

    def __init__(self, task: Task, rng: np.random.Generator, shown: Any) -> None:
        self.task = task
        self.rng = rng
        self.shown = shown

    def descend(self, landscape: Landscape, starts: list[Array], noise: Array) -> list[Found]:
        """Complete each start to n UAVs, and descend, with no trials."""
        traffic, task = landscape.traffic, self.task
        streams = self.rng.spawn(len(starts))
        stage = Stage(noise, budget=0.0, first_heat=0.0, last_heat=0.0)

        def run(k: int) -> Found:
            uavs = completed(starts[k], task.n, traffic.ideal, traffic.weight, streams[k])
            return anneal(landscape, uavs, len(task.fixed), stage, streams[k])

        return _best_few(in_parallel(run, len(starts)))

    def anneal(self, landscape: Landscape, starts: list[Array], budget: float) -> list[Found]:
        """One round, in which the heat falls to nothing."""
        streams = self.rng.spawn(len(starts))
        present = [start.copy() for start in starts]
        best = [Found(np.inf, start) for start in starts]
        slices = _slices(budget)
        heats = np.linspace(_HEAT, 0, slices + 1).tolist()

        def advance(stage: Stage, k: int) -> None:
            found = anneal(landscape, present[k], len(self.task.fixed), stage, streams[k])
            if found.cost < best[k].cost:
                best[k] = found

        for first_heat, last_heat in pairwise(heats):
            stage = Stage(np.empty(0), budget / slices, first_heat, last_heat)
            in_parallel(partial(advance, stage), len(starts))
            self.shown.update()
        return _best_few(best)

    def exchange(
        self, landscape: Landscape, starts: list[Array], budget: float, turn: int
    ) -> list[Found]:
        """One round without heat, in which each chain copies from another. They take turns."""
        streams = self.rng.spawn(len(starts))
        ahead = 1 + turn % max(len(starts) - 1, 1)

        def run(k: int) -> Found:
            stage = Stage(np.empty(0), budget, 0.0, 0.0, starts[(k + ahead) % len(starts)])
            return anneal(landscape, starts[k].copy(), len(self.task.fixed), stage, streams[k])

        return sorted(in_parallel(run, len(starts)), key=lambda found: found.cost)


def _best_few(pool: list[Found]) -> list[Found]:
    return sorted(pool, key=lambda found: found.cost)[:_CHAINS]
