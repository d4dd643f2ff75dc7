"""One chain of the search for closed paths, compiled: simulated annealing over local optima.

It works on a *sketch* of the cycle, in which each row of traffic costs a weight times the squared
distance from its UAV to its ideal relay. `sketching.py` makes it.

In each trial, some UAVs are changed for a span of slots. Paths that this has tangled swap their
parts. Then all paths descend by Lloyd's algorithm, with the quick second step of `springs.py`. As
in `search/annealing.py`, the trial is kept if the cost falls, or rises by less than a random
allowance, which dies away. Paths have the shape (slots, n, 2).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relaylib.support.checks import Array

from ..compiled.compiling import compiled, inlined, inner
from ..compiled.simd import TILE
from ..points.link import fill_losses
from ..points.tiles import X, Y
from ..search.draws import exponential, normal, weighted_index
from ..search.patches import BEST, Patch, choose, gap, uav_of, whole_patch
from .springs import Springs, distance, relax, shrink_to_limit

# benchmarks/trajectories.py would retune these.
_HEAT = 0.03  # the first allowance's mean, as a part of the cost for each UAV
_WHOLE_CYCLE = 0.4  # the part of the trials that change all slots
_JOLTS = 0.4  # the part that shake some neighbours; the rest send one UAV elsewhere
_RELAXATIONS = 3  # in each of Lloyd's iterations
_MOST_STEPS = 40
_PATIENCE = 5.0  # a descent is given up if so many steps like its last would not reach the goal
_STOP_GAIN = 3e-5  # of the cost: a step that gains less is the last


class Sketch(NamedTuple):
    """The rows of all slots. Each slot's are padded to whole tiles with rows of no weight."""

    ideal: Array  # (slots, 2, rows): x and y
    weight: Array  # (slots, rows)


class _State(NamedTuple):
    paths: Array
    hold: Array  # (slots, n): see `springs.py`


class _Workspace(NamedTuple):
    slot: Patch  # for the choices in one slot
    costs: Array  # (n, TILE)
    centroids: Array  # (slots, n, 2)
    mass: Array  # (slots, n)
    odds: Array  # (rows,)


def anneal(
    sketch: Sketch, springs: Springs, start: Array, steps: int, rng: Generator
) -> tuple[float, Array]:
    """The least cost and the best paths that so many of Lloyd's iterations find from `start`."""
    slots, n, _ = start.shape
    present, trial, best = (_State(start.copy(), np.zeros((slots, n))) for _ in range(3))
    space = _Workspace(
        slot=whole_patch(start[0].copy(), 0, sketch.weight[0]),
        costs=np.empty((n, TILE)),
        centroids=np.empty((slots, n, 2)),
        mass=np.empty((slots, n)),
        odds=np.empty(sketch.weight.shape[1]),
    )
    return _make_trials(sketch, springs, present, trial, best, space, steps, rng), best.paths


@compiled
def _make_trials(
    sketch: Sketch,
    springs: Springs,
    present: _State,
    trial: _State,
    best: _State,
    space: _Workspace,
    steps: int,
    rng: Generator,
) -> float:
    n = trial.paths.shape[1]
    cost = lowest = goal = math.inf
    steps_taken = 0
    while True:  # the first trial is the start as it is
        _untangle(trial.paths)
        new_cost, more_steps = _descend(sketch, springs, trial, space, goal)
        steps_taken += more_steps
        if new_cost < goal:
            cost = new_cost
            _copy(trial, present)
        if new_cost < lowest:
            lowest = new_cost
            _copy(trial, best)
        if steps_taken >= steps:
            return lowest
        heat = _HEAT * (1 - steps_taken / steps)
        goal = cost + heat * cost / n * exponential(rng)
        _copy(present, trial)
        _change(trial.paths, sketch, space, rng)


@inner
def _copy(source: _State, target: _State) -> None:
    for t in range(source.paths.shape[0]):
        for i in range(source.paths.shape[1]):
            target.paths[t, i, X] = source.paths[t, i, X]
            target.paths[t, i, Y] = source.paths[t, i, Y]
            target.hold[t, i] = source.hold[t, i]


@inlined
def _change(paths: Array, sketch: Sketch, space: _Workspace, rng: Generator) -> None:
    """Shake a UAV and its neighbours, or send it to traffic that pays much, for a span of slots."""
    slots, n, _ = paths.shape
    first = int(rng.random() * slots)
    length = slots if rng.random() < _WHOLE_CYCLE else 1 + int(rng.random() * slots)
    middle = (first + length // 2) % slots
    chosen = int(rng.random() * n)

    if rng.random() < _JOLTS:
        spacing = gap(paths[middle], chosen)
        x, y = paths[middle, chosen, X], paths[middle, chosen, Y]
        reach = 2 * spacing * rng.random()
        deviation = spacing * (0.1 + 0.5 * rng.random())
        for i in range(n):
            if math.hypot(paths[middle, i, X] - x, paths[middle, i, Y] - y) <= reach:
                dx, dy = deviation * normal(rng), deviation * normal(rng)
                for t in range(first, first + length):
                    paths[t % slots, i, X] += dx
                    paths[t % slots, i, Y] += dy
        return

    _choose_relays(sketch, paths, middle, space)
    paid = 0.0
    for row in range(len(space.odds)):
        paid += sketch.weight[middle, row] * space.slot.choices[BEST, row]
        space.odds[row] = paid
    row = weighted_index(space.odds, rng.random())
    for t in range(first, first + length):
        paths[t % slots, chosen, X] = sketch.ideal[middle, X, row]
        paths[t % slots, chosen, Y] = sketch.ideal[middle, Y, row]


@inlined
def _untangle(paths: Array) -> None:
    """Let each two UAVs swap their paths for the span of slots that saves most flying, if any.

    The steps' holds do not go along. They adjust themselves within a few iterations.
    """
    slots, n, _ = paths.shape
    for i in range(n):
        for j in range(i):
            # To swap is to cross over on one step, and back on another. We take the best two.
            least = second_least = math.inf
            there = back = 0
            for t in range(slots):
                straight = distance(paths, t, i, i) + distance(paths, t, j, j)
                extra = distance(paths, t, i, j) + distance(paths, t, j, i) - straight
                if extra < least:
                    second_least, back = least, there
                    least, there = extra, t
                elif extra < second_least:
                    second_least, back = extra, t
            if least + second_least >= 0:
                continue
            for t in range(min(there, back) + 1, max(there, back) + 1):
                for axis in range(2):
                    paths[t, i, axis], paths[t, j, axis] = paths[t, j, axis], paths[t, i, axis]


@inlined
def _descend(
    sketch: Sketch, springs: Springs, state: _State, space: _Workspace, goal: float
) -> tuple[float, int]:
    """Lloyd's algorithm, in place. Returns the cost, and the number of iterations."""
    paths = state.paths
    slots, n, _ = paths.shape
    cost = math.inf
    step = 0
    while True:
        before = cost
        cost = 0.0
        for t in range(slots):
            cost += _find_cells(sketch, paths, t, space)
            for i in range(n):
                cost += springs.mu * distance(paths, t, i, i)
        if step == 0:  # these paths need not keep to the limit
            cost = math.inf
        elif step > 1:
            gain = before - cost
            if gain <= _STOP_GAIN * cost or cost - _PATIENCE * gain > goal or step == _MOST_STEPS:
                return cost, step + 1
        for _ in range(_RELAXATIONS):
            for i in range(n):
                relax(paths, i, space.centroids, space.mass, state.hold, springs)
        for i in range(n):
            shrink_to_limit(paths, i, springs.limit)
        step += 1


@inner
def _choose_relays(sketch: Sketch, paths: Array, t: int, space: _Workspace) -> None:
    """Fill in `space.slot.choices` for slot t."""
    for start in range(0, sketch.weight.shape[1], TILE):
        fill_losses(space.costs, sketch.ideal[t], start, paths[t], None)
        choose(space.slot, start, space.costs)


@inlined
def _find_cells(sketch: Sketch, paths: Array, t: int, space: _Workspace) -> float:
    """The first step in slot t: note its cells' masses and centroids, and return their cost."""
    _choose_relays(sketch, paths, t, space)
    centroids, mass = space.centroids[t], space.mass[t]
    for i in range(len(mass)):
        centroids[i, X] = centroids[i, Y] = mass[i] = 0.0
    cost = 0.0
    for row in range(sketch.weight.shape[1]):
        weight, best = sketch.weight[t, row], space.slot.choices[BEST, row]
        uav = uav_of(best)  # a cost carries its UAV's index in its last bits
        cost += weight * best
        mass[uav] += weight
        centroids[uav, X] += weight * sketch.ideal[t, X, row]
        centroids[uav, Y] += weight * sketch.ideal[t, Y, row]
    for i in range(len(mass)):
        for axis in range(2):
            centroids[i, axis] = centroids[i, axis] / mass[i] if mass[i] > 0 else paths[t, i, axis]
    return cost
