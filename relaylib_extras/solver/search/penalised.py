"""The best way to cut points on a line into runs, if each run's UAV costs a `penalty`, compiled.

Let least[j] be the least cost of the first j points, penalties included. Either point j - 1 uses a
fixed relay, or it ends a run that starts at some point i:

    least[j] = min(least[j - 1] + (its cost through a fixed relay),
                   min over i of least[i] + (the cost of the run from i to j) + penalty).

Trying every i would take too long. But a far point adds more to a long run than to a short one. So
once a later start is better than an earlier one, it stays better for all greater j. Each start is
thus the best for one interval of j at most, and these intervals are in the order of the starts. We
keep them in a queue (Hirschberg and Larmore, 1987). A new start drops those that it beats on their
whole interval, and takes over from the last one left at a j that we search for.
"""

from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array, Indices

from ..compiled.compiling import compiled, inlined, inner
from .runs import AnyLoss, Line, run_cost, run_place

_FIXED = -1  # in place of a run's start, for a point that uses a fixed relay


class Layout(NamedTuple):
    """The free UAVs' ascending places, and what all points cost, without any penalty."""

    places: Array
    cost: float

    @property
    def size(self) -> int:
        return len(self.places)


class _Table(NamedTuple):
    least: Array  # (points + 1,)
    start: Indices  # [j]: of the run that ends at j, in the best way to cover j points
    queue: Indices  # the starts that are still the best for some j, ascending
    takes_over: Indices  # the first such j, for each of them
    places: Array


def cheapest_layout(line: Line, any_loss: AnyLoss | None, paid: Array, penalty: float) -> Layout:
    """`paid` is each point's weighted cost through the fixed relays; infinite if there are none."""
    size = len(line.z) + 1
    start, queue, takes_over = np.zeros((3, size), np.intp)
    table = _Table(np.zeros(size), start, queue, takes_over, np.empty(size))
    count, cost = _solve(line, any_loss, paid, penalty, table)
    return Layout(np.sort(table.places[:count]), cost)


def single_layout(line: Line, any_loss: AnyLoss | None) -> Layout:
    """With one UAV for all points."""
    place, cost = _one_run(line, any_loss)
    return Layout(np.array([place]), cost)


@compiled
def _one_run(line: Line, any_loss: AnyLoss | None) -> tuple[float, float]:
    return run_place(line, any_loss, 0, len(line.z)), run_cost(line, any_loss, 0, len(line.z))


@compiled
def _solve(
    line: Line, any_loss: AnyLoss | None, paid: Array, penalty: float, table: _Table
) -> tuple[int, float]:
    """Returns the number of runs and the cost, and leaves the runs' places in the table."""
    least, queue, takes_over = table.least, table.queue, table.takes_over
    points = len(line.z)
    front = back = 0  # the queue's first and last entry. It begins with the start 0
    hint = 1
    for j in range(1, points + 1):
        while front < back and takes_over[front + 1] <= j:
            front += 1
        i = queue[front]
        least[j] = least[i] + run_cost(line, any_loss, i, j) + penalty
        table.start[j] = i
        if least[j - 1] + paid[j - 1] <= least[j]:
            least[j] = least[j - 1] + paid[j - 1]
            table.start[j] = _FIXED
        if j == points:
            break

        # From now on j is a start too.
        first_end = j + 1
        while back >= front:
            first_end = max(takes_over[back], j + 1)
            if not _beats(line, any_loss, least, j, queue[back], first_end):
                break
            back -= 1
        if back >= front:
            first_end = _first_win(line, any_loss, least, j, queue[back], first_end, hint)
        hint = first_end
        if first_end <= points:
            back += 1
            queue[back], takes_over[back] = j, first_end
    return _trace_back(line, any_loss, paid, table)


@inner
def _beats(line: Line, any_loss: AnyLoss | None, least: Array, new: int, old: int, j: int) -> bool:
    """Whether the start `new` is at least as good as `old`, for a run that ends at j."""
    with_new = least[new] + run_cost(line, any_loss, new, j)
    return with_new <= least[old] + run_cost(line, any_loss, old, j)


@inlined
def _first_win(
    line: Line, any_loss: AnyLoss | None, least: Array, new: int, old: int, lost: int, hint: int
) -> int:
    """The first end beyond `lost` at which `new` beats `old`; past the last point if there is none.

    It usually lies near the last answer, the `hint`. So we look there first, and then in steps that
    double, until they have passed it. What is left is bisected.
    """
    won = len(line.z) + 1
    j = min(max(hint, lost + 1), won - 1)
    step = 1
    while won - lost > 1:
        if _beats(line, any_loss, least, new, old, j):
            won = j
            j -= step
        else:
            lost = j
            j += step
        step = min(2 * step, len(line.z))
        if not lost < j < won:
            j = (lost + won) // 2
    return won


@inlined
def _trace_back(
    line: Line, any_loss: AnyLoss | None, paid: Array, table: _Table
) -> tuple[int, float]:
    count = 0
    cost = 0.0
    j = len(line.z)
    while j > 0:
        i = table.start[j]
        if i == _FIXED:
            cost += paid[j - 1]
            j -= 1
        else:
            cost += run_cost(line, any_loss, i, j)
            table.places[count] = run_place(line, any_loss, i, j)
            count += 1
            j = i
    return count, cost
