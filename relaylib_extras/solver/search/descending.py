"""Lloyd's algorithm on a patch, compiled, and tuned to decide quickly whether a trial is good.

It differs from `loop/descent.py` in three ways. It gives up as soon as it is clear that the cost
will not reach a goal. Where cells are large it overshoots, and where they are small and r = 2 it
adds Hartigan's rule. And it can begin with steps to which noise is added. None of this need be
exact: the search's result goes through the ordinary descent afterwards.

It also counts its *work*, which the search uses in place of a clock so that a seed fixes the
result. The unit is one squared distance between a row and a UAV, about half a nanosecond. If the
counts are right, the time of benchmarks/search.py follows the budgets in `chains.py`.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from relaylib.support.checks import Array

from ..compiled.compiling import inlined, inner
from . import general, squares
from .draws import normal
from .patches import BEST, Patch, gap

_MOST_STEPS = 200  # besides the noisy ones
_PATIENCE = 5.0  # a descent is given up if so many steps like its last would not reach the goal
_LARGE_CELL = 48  # rows for each cell, from which overshooting gains more than Hartigan's rule
_OVERSHOOT = 1.7  # times Lloyd's step; for r = 2 anything below 2 still descends, and sooner
_NEAR_END = 30  # within this factor of the gain at which it stops, a descent does not overshoot
_TAG_ERROR = 1e-12  # of a cost: a smaller change may come from the tags alone
_ROW_WORK = 20  # in each step, for each row, besides its costs
_STEP_WORK = 1500  # in each step, whatever the patch's size


class Setting(NamedTuple):
    """What all descents of one chain share."""

    ideal: Array  # of the table of traffic
    floor: Array  # likewise
    stop_gain: float  # a step that gains this part of the cost above the floor is the last
    squares: squares.Workspace
    previous: Array  # (n, 2): room for the positions before a move


class Outcome(NamedTuple):
    """The patch's cost at the end of a descent, and the work that it took."""

    cost: float
    work: float


@inner
def descend(
    patch: Patch,
    setting: Setting,
    any_loss: general.Workspace | None,
    goal: float,
    noise: Array,
    rng: Generator,
) -> Outcome:
    """Move the patch's UAVs, in place, and leave its choices up to date.

    `any_loss` is None for r = 2, so that `general.py` is not compiled for it. Step s is jolted by
    `noise[s]` times each UAV's gap to its neighbour, and the descent does not stop during those.
    """
    rows, n = len(patch.rows), len(patch.uavs)
    step_work = float(rows * (n + _ROW_WORK) + _STEP_WORK)
    if any_loss is None:
        squares.prepare(patch, setting.ideal, setting.squares)
    else:
        columns, more_work = general.prepare(patch, any_loss)
        step_work += more_work
    floor = 0.0
    for k in range(rows):
        floor += patch.weight[k] * setting.floor[patch.rows[k]]
    large_cells = rows > _LARGE_CELL * n
    may_overshoot = large_cells
    stretch = 1.0

    cost = math.inf
    work = 0.0
    last_step = len(noise) + _MOST_STEPS
    for step in range(last_step + 1):
        work += step_work
        if any_loss is None:
            squares.select(patch, setting.squares)
        else:
            general.select(patch, columns, any_loss)
        before = cost
        cost = 0.0
        for k in range(rows):
            cost += patch.weight[k] * patch.choices[BEST, k]

        gain = before - cost if step > len(noise) else math.inf
        if stretch > 1 and gain < 0:  # it overshot too far, as it can for r < 2: go on plainly
            may_overshoot = False
            gain = math.inf
        small_gain = setting.stop_gain * abs(cost - floor)
        at_rest = not gain > small_gain + _TAG_ERROR * cost
        hopeless = cost - _PATIENCE * gain > goal
        if at_rest or hopeless or step == last_step:
            break

        for i in range(n):
            setting.previous[i, 0], setting.previous[i, 1] = patch.uavs[i, 0], patch.uavs[i, 1]
        if any_loss is None:
            squares.move(patch, setting.squares)
            if not large_cells:
                squares.transfer(patch, setting.squares)
        else:
            # Near a minimum, a gain is the square of a move.
            general.move(patch, columns, any_loss, math.sqrt(setting.stop_gain))
        stretch = _OVERSHOOT if may_overshoot and gain > _NEAR_END * small_gain else 1.0
        jolt = noise[step] if step < len(noise) else 0.0
        _alter_move(patch, setting.previous[:n], stretch, jolt, rng)
    return Outcome(cost, work)


@inlined
def _alter_move(patch: Patch, previous: Array, stretch: float, jolt: float, rng: Generator) -> None:
    """Lengthen each free UAV's move from `previous`, and add noise of `jolt` times its gap."""
    for i in range(len(previous)):
        if not patch.free[i]:
            continue
        deviation = jolt * gap(previous, i) if jolt > 0 else 0.0
        for axis in range(2):
            change = stretch * (patch.uavs[i, axis] - previous[i, axis])
            if jolt > 0:
                change += deviation * normal(rng)
            patch.uavs[i, axis] = previous[i, axis] + change
