"""The global optimum on a line.

Some cases have only one local optimum, and any start will do. All others take the same steps:

1. `grid.py` offers starts, and each descends to a local optimum. If they show that the cost is
   rugged, the grid was too coarse, and a finer one offers starts too.
2. No grid can tell how many of very many UAVs each town should get, and no descent takes a UAV
   across empty land. So each *group* of the best deployment's UAVs gets one more, and one fewer,
   and those descend too.
3. `splicing.py` puts the best n UAVs together from pieces of all these optima, at their exact
   costs. If a descent from there gains anything, we go back to step 2.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from relaylib.support.checks import Array

from ..loop.descent import ROUNDING, Descent, descend
from ..loop.reseeding import Reseed
from ..loop.task import Options, Task
from .cells import Line
from .chain import room_around
from .grid import PLACES_PER_UAV, grid_sizes, grid_starts
from .newton import Newton
from .splicing import spliced
from .starts import quantile_start, unimodal

_ROUGH_STEPS = 100  # at most: where the cost is flat, a rough descent chases its own errors
_SAME_PLACE = 1e-3  # of a gap: a rough descent that ends so near a known optimum has found that one
_BEND = 0.1  # times 1 / n: where the gaps' logarithm bends less, UAVs flow freely
_SMALL = 10  # UAVs in the average group, at most, where the cost is rugged
_TURNS = 4  # neighbouring groups change in turns, and those that are farther apart at once
_LARGE = 3  # UAVs in a group. The grid's chains show well enough what a smaller one would gain
_JOINTS = 0.1  # of one UAV's part of the excess: what a splice may gain when its joints settle
_MOST_SPLICES = 4  # that descend in one round


def global_optimum(task: Task, options: Options, near: list[Array]) -> Descent:
    """The best descent. `near` holds starts from the optima at neighbouring λ."""
    if task.free == 0:
        return descend_from(task, options, task.fixed)
    if not len(task.fixed) and (task.n == 1 or unimodal(task)):
        is_warm = near and task.coupled and not task.square_law
        return descend_from(task, options, near[0] if is_warm else quantile_start(task))
    coarse, *finer = grid_sizes(task.n)
    starts, excess = grid_starts(task, coarse, rivals=options.effort > 0)
    best = descend_from(task, options, starts[0])
    if options.effort == 0:
        return best

    optima = _with_optima_below(task, options, starts[1:], [_busy(best)])
    if finer and _is_rugged(optima, task):
        optima = _with_optima_below(task, options, grid_starts(task, finer[0]).starts, optima)
    while True:
        pieces = _with_optima_below(task, options, _exchanges(best), optima)
        better = _better_splice(best, options, pieces, _JOINTS * excess / task.n)
        if better is None:
            return best
        best = better
        optima.append(_busy(best))


def descend_from(task: Task, options: Options, start: Array) -> Descent:
    """The descent from one start."""
    if options.plain:
        return descend(Line(task), start, options.max_iter, Reseed(task))
    if task.net.r < 2:  # each step is dear, so we approach with a cheaper quadrature
        start = _roughly(task, options, start).cells.positions
    return descend(Line(task), start, options.max_iter, Reseed(task), Newton())


def _roughly(task: Task, options: Options, start: Array) -> Descent:
    steps = min(options.max_iter, _ROUGH_STEPS)
    return descend(Line(task, rough=True), start, steps, Reseed(task), Newton())


def _with_optima_below(
    task: Task, options: Options, starts: Iterable[Array], known: list[Array]
) -> list[Array]:
    """The `known` local optima, and any others to which these starts descend."""
    optima = known.copy()
    for start in starts:
        u = _busy(_roughly(task, options, start))
        if not any(_is_same(u, other) for other in optima):
            optima.append(u)
    return optima


def _is_rugged(optima: list[Array], task: Task) -> bool:
    """Whether the first has rivals that are more than other shares for a few large groups."""
    best, *others = optima
    if not any(len(u) == len(best) for u in others):
        return False
    return len(best) < PLACES_PER_UAV or len(best) < _SMALL * len(_groups(best, task.fixed))


def _better_splice(
    best: Descent, options: Options, optima: list[Array], margin: float
) -> Descent | None:
    """The first descent that beats the `best`, from the cheapest splices of the optima."""
    if len(optima) == 1:
        return None
    task = best.cells.problem.task
    line = Line(task)
    to_beat = best.cells.cost * (1 - ROUNDING)
    for start in islice(spliced(line, optima, margin), _MOST_SPLICES):
        if _is_same(np.unique(start), _busy(best)):
            continue
        rough = _roughly(task, options, start)
        settled = rough.cells.positions
        if _is_same(_busy(rough), _busy(best)) or line.select(settled).cost >= to_beat:
            continue
        descent = descend(line, settled, options.max_iter, Reseed(task), Newton())
        if descent.cells.cost < to_beat:
            return descent
    return None


def _busy(descent: Descent) -> Array:
    """The ascending places of the fixed relays, and of the UAVs that carry traffic."""
    cells = descent.cells
    return np.union1d(cells.positions[cells.shares > 0], cells.problem.task.fixed)


def _is_same(u: Array, other: Array) -> bool:
    return len(u) == len(other) and bool((np.abs(u - other) <= _SAME_PLACE * room_around(u)).all())


def _exchanges(best: Descent) -> Iterator[Array]:
    """Starts in which some groups have one UAV more, or one fewer, and are spaced anew.

    One more UAV in a group of k shortens its gaps by 1/k. With fewer UAVs than the grid has places
    in a gap, that is more than one place: the grid has then weighed these starts already.
    """
    task = best.cells.problem.task
    u = _busy(best)
    if len(u) < PLACES_PER_UAV:
        return
    groups = _groups(u, task.fixed)
    large = [k for k, group in enumerate(groups) if len(group) >= _LARGE]
    if len(groups) < 2:
        return
    for turn in range(min(_TURNS, len(large))):
        for change in (1, -1):
            changed = groups.copy()
            for k in large[turn::_TURNS]:
                changed[k] = _respaced(groups[k], len(groups[k]) + change)
            yield task.with_fixed(np.concatenate(changed)[:, None])


def _groups(u: Array, fixed: Array) -> list[Array]:
    """The free UAVs, cut into runs wherever a descent might not take one across.

    That is at a fixed relay, and where the gaps suddenly widen: at empty land, in a valley of the
    density, or at a step of it. Their logarithm bends down there. A cut too many does no harm.
    """
    widths = np.pad(np.log(np.diff(u)), 1, mode="reflect")
    bend = -np.diff(widths, 2)
    beside = np.pad(bend, 1)
    is_peak = (bend >= beside[:-2]) & (bend > beside[2:]) & (bend > _BEND / len(u))
    is_fixed = np.isin(u, fixed)
    cuts = np.flatnonzero(is_peak | is_fixed[1:] | is_fixed[:-1]) + 1
    return [run for run in np.split(u, cuts) if run[0] not in fixed]


def _respaced(group: Array, count: int) -> Array:
    """`count` places between the group's ends, crowded where its own are."""
    return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(group)), group)
