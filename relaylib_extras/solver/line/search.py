"""The global optimum on a line: where to start, and which descent to believe.

Some cases have only one local optimum, and any start will do. For the others, `chain.py` takes
a glance: a coarse grid, which offers every deployment that comes within a wide margin of its best.
If descending from those gains much less than that margin, the grid was fine enough, and has missed
nothing. Otherwise a close look follows, which for r = 2 is the exact partition of `starts.py`.
"""

from relaylib.support.checks import Array

from ..loop.cells import Cells
from ..loop.descent import Descent, descend
from ..loop.reseeding import Reseed
from ..loop.task import Options, Task
from .cells import Line
from .chain import CLOSE_LOOK, GLANCE, best_chains
from .newton import Newton
from .starts import line_starts, unimodal

_FEW_UAVS = 10  # more have so flat an optimum that a coarse grid nearly always shows rivals
_TRUSTED_GAIN = 0.5  # of a glance's margin
_ROUGH_STEPS = 100  # at most: where the cost is flat, a rough descent chases its own errors
_ROUGH_ERROR = 1e-4  # of a cost
_SAME_OPTIMUM = 1e-9  # likewise


def global_optimum(task: Task, options: Options, near: list[Array]) -> Descent:
    """The best descent. `near` holds starts from the optima at neighbouring λ."""
    if task.free == 0:
        return descend_from(task, options, [task.fixed])
    all_free = not len(task.fixed)
    if all_free and (task.n == 1 or unimodal(task)):
        is_warm = near and task.coupled and not task.square_law
        return descend_from(task, options, near[:1] if is_warm else line_starts(task))
    found = []
    if task.n <= _FEW_UAVS and task.net.r >= 2 and options.effort:
        starts, margin = best_chains(task, GLANCE)
        if margin > 0:
            found.append(best := descend_from(task, options, starts))
            if best.first_cost - best.cells.cost < _TRUSTED_GAIN * margin:
                return best
    if all_free and task.square_law:
        starts = line_starts(task) + near
    else:
        starts = best_chains(task, CLOSE_LOOK).starts[: None if options.effort else 1]
    found.append(descend_from(task, options, starts))
    return min(found, key=lambda descent: descent.cells.cost)


def descend_from(task: Task, options: Options, starts: list[Array]) -> Descent:
    """The best of the descents from these starts."""
    line = Line(task)
    reseed = Reseed(task)
    if options.plain:
        return descend(line, starts[0], options.max_iter, reseed)
    tries = []
    if len(starts) > 1 or task.net.r < 2:  # choose and approach with a cheaper quadrature
        rough = Line(task, rough=True)
        steps = min(options.max_iter, _ROUGH_STEPS)
        tries = [descend(rough, u, steps, reseed, Newton()) for u in starts]
        starts = _finalists([each.cells for each in tries])
    descents = [descend(line, u, options.max_iter, reseed, Newton()) for u in starts]
    best = min(descents, key=lambda descent: descent.cells.cost)
    return best._replace(first_cost=(tries or descents)[0].first_cost)


def _finalists(tries: list[Cells]) -> list[Array]:
    """The positions of the best try, and of others that a rough quadrature cannot rule out."""
    best, *others = sorted(tries, key=lambda cells: cells.cost)
    kept = [best]
    for cells in others:
        is_new = cells.cost > kept[-1].cost * (1 + _SAME_OPTIMUM)
        if is_new and cells.cost < best.cost * (1 + _ROUGH_ERROR):
            kept.append(cells)
    return [cells.positions for cells in kept]
