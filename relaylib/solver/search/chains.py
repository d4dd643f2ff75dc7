"""The global search: independent annealing chains on coarse nodes, and then ever finer nodes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...densities import merged as merged_groups
from ...support.checks import Array, Indices
from ...support.precision import nearly_coincident
from ...support.progress import bar
from ..compiled.compiling import in_parallel
from ..compiled.simd import TILE
from ..loop.acceleration import QuasiNewton
from ..loop.demand import Demand, Reseed
from ..loop.descent import descend
from ..loop.task import Options, Task
from ..points.cells import NodeProblem, planar
from ..points.levels import Levels
from .annealing import anneal
from .units import Units

_CHAINS = 4  # if so many agree, the search ends
_ROUNDS = 1 / 64, 1 / 16, 1 / 4, 1  # of a chain's work: easy problems end in the first
_HEAT = 0.1  # at the start of a round; 0.015 and 0.05 found worse optima, and 0.12 no better
_NOISY_STEPS = 128  # that open a chain on merged nodes; fewer left the lattice faulty
_SLICE = 2e8  # of work between looks at Ctrl-C and the progress bar: a tenth of a second
_WHOLE, _MERGED = 4096, 3000  # more ideal relays than the first are merged into the second
_CRAWL = 1e-9, 1e-4  # on all points, and on merged ones: see `Units.crawl`


class _Found(NamedTuple):
    cost: float
    positions: Array


def explore(
    levels: Levels, starts: Sequence[Array], options: Options, rng: np.random.Generator
) -> list[Array]:
    """The best deployment on the coarsest nodes; and the next, if finer ones may prefer it."""
    task, effort = levels.task, options.effort
    demand = Demand(task, *(side.nodes for side in levels.at(0).sides))
    squares = _as_squares(demand, levels.merged)
    square_law = task.net.channel is None and task.net.r == 2
    plain = square_law or nearly_coincident(task.net, task.weights, demand.ideal)
    units = squares if plain else _as_units(demand, levels.at(0), levels.merged)
    merged = levels.merged or len(units.w) < len(demand.w)
    work, rounds = effort * _work(task, units, merged), _ROUNDS[-1 if merged else 0 :]
    total = work * sum(rounds)
    with bar(round(total / _SLICE) + 1, "search", options.progress) as shown:

        def run(on: Units, us: list[Array], budget: float, **how: Any) -> list[_Found]:
            return _run(on, task, us, budget, rng, shown, **how)

        us = [planar(task.fixed)] * ((2 * _CHAINS if merged else _CHAINS) if effort else 1)
        if merged and task.net.dim == 2:  # single moves cannot mend the grain of a whole layout
            noisy = min(effort, 1) * min(_NOISY_STEPS, 4 * task.n, 1e9 / len(squares.w) / task.n)
            us = [found.positions for found in run(squares, us, 0, noisy=int(noisy))[:_CHAINS]]
        pool = run(units, [*map(planar, starts), *us], 0)[:_CHAINS]
        least, agreed = float(units.w @ units.floor), not work
        for part in () if agreed else rounds:
            pool = run(units, [found.positions for found in pool], part * work, heat=_HEAT)
            if agreed := pool[-1].cost - pool[0].cost <= 1e-7 * abs(pool[0].cost - least):
                break
    return [found.positions[:, : task.net.dim] for found in pool[: 1 + (merged and not agreed)]]


def _as_units(demand: Demand, nodes: NodeProblem, coarse: bool) -> Units:
    """The demand on these nodes, at its true costs."""
    task, (gt, gr) = demand.task, nodes.sides
    a, b = (1.0, 0.0) if task.gr_chooses else task.weights
    pairs = _padded(demand.index if task.coupled else demand.index[:, :0])
    hops = (gr if task.gr_chooses else gt).rows, gr.rows, a, b, pairs
    link = nodes.link.link, nodes.link.spline
    return Units(*hops, demand.w, planar(demand.ideal), demand.floor, *link, _CRAWL[coarse])


def _as_squares(demand: Demand, coarse: bool) -> Units:
    """Squared distances to the ideal relays: by (17) and (41), the whole problem for r = 2."""
    rows = np.column_stack([planar(demand.ideal), demand.w])[demand.w > 0]
    if len(rows) > max(_WHOLE, 64 * demand.task.n):
        groups = merged_groups(rows[:, :2], rows[:, 2], max(_MERGED, 64 * demand.task.n))
        rows, coarse = np.column_stack(groups), True
    z, w, none = _padded(rows.T), rows[:, 2].copy(), np.zeros((2, 0), np.intp)
    link = (2.0, 0.0, 1.0, 1.0), np.zeros((1, 4))
    return Units(z, z, 1.0, 0.0, none, w, rows[:, :2].copy(), 0 * w, *link, _CRAWL[coarse])


def _padded(rows: Array | Indices) -> np.ndarray:
    return np.ascontiguousarray(np.pad(rows, ((0, 0), (0, -rows.shape[1] % TILE))))


def _work(task: Task, units: Units, merged: bool) -> float:
    """One chain's last round, in half nanoseconds: counted, so that a seed fixes the result.

    The figures are what it takes to meet the published optima, with a margin of about four.
    Merged nodes get less, since the finer levels cost time too, and decide the last digits.
    """
    free, m = task.n - len(task.fixed), len(units.w)
    dear = 1 if units.b == 0 and units.link[0] == 2 else 6
    needed = dear * (2e7 + 2e6 * free**1.5 * (m / 1000) ** 0.5) * (free > 0)
    if merged and task.coupled:
        return min(needed, dear * 2e7 * max(free / 32, 1) ** 1.5, 1e9)
    return min(needed, 3.5e8 * (1 + min(m, 6000) / 3000)) / (4 if merged else 1)


def _run(
    units: Units,
    task: Task,
    us: list[Array],
    budget: float,
    rng: np.random.Generator,
    shown: Any,
    heat: float = 0.0,
    noisy: int = 0,
) -> list[_Found]:
    """Anneal from each of `us`, completed to n UAVs, side by side. The best comes first."""
    slices, streams = int(budget / _SLICE) + 1, rng.spawn(len(us))
    now = [np.vstack([u, np.zeros((task.n - len(u), 2))]) for u in us]
    best, placed = [_Found(np.inf, u) for u in now], [len(u) for u in us]

    def advance(k: int) -> None:
        ends = heat, heat - cooling
        how = len(task.fixed), placed[k], budget / slices, ends, noisy, streams[k]
        best[k] = min(best[k], _Found(*anneal(units, now[k], *how)), key=lambda found: found.cost)
        placed[k] = task.n

    cooling = heat / slices
    for _ in range(slices):
        in_parallel(advance, len(us))
        heat -= cooling
        shown.update(min(budget / slices / _SLICE, (shown.total or 0) - shown.n))
    return sorted(best, key=lambda found: found.cost)


def refine(levels: Levels, finalists: Sequence[Array], reseed: Reseed) -> Array:
    """The better finalist, brought close to rest on each level but the finest."""
    task, best = levels.task, finalists[0]
    if nearly_coincident(task.net, task.weights, best) and not len(task.fixed):
        # Coarse nodes misplace such a group by more than its size, so centre it on the finest.
        centre = best.mean(axis=0, keepdims=True)
        return best - centre + levels.finest.select(centre).target
    if len(finalists) > 1:
        tries = (descend(levels.at(min(1, levels.top)), u, 2, reseed).cells for u in finalists)
        best = min(tries, key=lambda cells: cells.cost).positions
    for level in range(1, levels.top):
        best = descend(levels.at(level), best, 50, reseed, QuasiNewton()).cells.positions
    return best
