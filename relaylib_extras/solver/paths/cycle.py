"""Lloyd's algorithm on a cycle of time slots.

The first step is taken slot by slot, by the ordinary solver's cells. It gives the *load*: the links
that each UAV then has in each slot. The second step, in `moves.py`, finds each UAV's best closed
path for that load. Neither can raise the cost.

Two things are added. The UAVs overshoot, more and more, for as long as that lowers the cost, as in
Nesterov's method. And once they rest, they may swap positions within slots to fly less.

Paths have the shape (slots, n, dim). A `limit` is the longest step that a UAV may fly between two
slots, so at a limit of 0 the UAVs hover.
"""

import math
from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from ..line.cells import Line, integrable
from ..loop.cells import Cells, Problem
from ..loop.task import GR, GT, Task
from ..loop.traffic import sample
from ..results import steps
from .cones import Load
from .matching import matched
from .moves import better_paths, within_limit

ROUGH = 1e-4  # of the cost above its floor: a gain at which descents can be compared
_NEWTON_STEPS = 4  # towards given cells, before they are selected anew; one is enough for r = 2
_MOST_ITERATIONS = 2000
# What one iteration takes, in nanoseconds. benchmarks/trajectories.py would retune these.
_ITERATION_WORK = 1e6
_SLOT_WORK = 2e5
_STOP_WORK = 3e4  # for each UAV in each slot
_CHOICE_WORK = 2  # for each pair of nodes that selects a relay
_LINE_CHOICES = 1e5  # a slot on a line takes as long as so many
_LINK_WORK = 500  # for each link of the load, if r is not 2


class Flight(NamedTuple):
    """Paths, and their true cost after each iteration."""

    paths: Array
    history: list[float]
    converged: bool

    @property
    def cost(self) -> float:
        return self.history[-1]


class _Selected(NamedTuple):
    """Paths after the first step."""

    paths: Array
    cost: float
    load: Load


class _Slot(NamedTuple):
    """How to integrate one slot, and the origin of that problem's coordinates."""

    problem: Problem
    origin: Array


class Cycle:
    """The tasks of all slots, and `mu`, the cost of flying a unit of distance."""

    def __init__(self, tasks: list[Task], mu: float) -> None:
        self.tasks = tasks
        self.mu = mu
        self.square_law = all(task.square_law for task in tasks)
        self.traffic = [sample(task) for task in tasks]
        floors = [
            task.net.factor * traffic.weight @ traffic.floor
            for task, traffic in zip(tasks, self.traffic, strict=True)
        ]
        self.floor = float(np.mean(floors))
        """About what unlimited UAVs would cost. Gains are measured against the cost above it."""
        self._slots = [_slot(task) for task in tasks]
        # A slot's tolerance is a relative move, and near rest such a move gains about its square.
        # We stop at the gain of a move ten times as long, since the cone solver is less precise.
        self._least_gain = 100 * max(slot.problem.tolerance for slot in self._slots) ** 2

    def iteration_work(self, paths: Array) -> float:
        """About the nanoseconds that an iteration takes near these paths."""
        slots, n, _ = paths.shape
        choices = sum(getattr(slot.problem, "choices", _LINE_CHOICES) for slot in self._slots)
        work = _ITERATION_WORK + slots * (_SLOT_WORK + _STOP_WORK * n) + _CHOICE_WORK * choices
        if not self.square_law:
            work += _LINK_WORK * len(self._select(paths).load.w)
        return work

    def cost(self, paths: Array) -> float:
        return self._select(paths).cost

    def descend(
        self, paths: Array, limit: float, rough: bool, cells_of: Array | None = None
    ) -> Flight:
        """Descend from `paths`, which must obey the `limit`. If `rough`, stop early.

        With `cells_of`, the UAVs first move to serve the cells of those other paths, which need not
        obey the limit. That is how a trial is made.
        """
        least_gain = max(self._least_gain, ROUGH) if rough else self._least_gain
        precision = max(least_gain / 30, 1e-13)  # the cone solver's error must not look like a gain
        if cells_of is not None:
            load = self._select(cells_of).load
            newton_steps = 1 if self.square_law else _NEWTON_STEPS
            for _ in range(newton_steps):
                paths = self._move(load, paths, limit, precision)

        now = self._select(paths)
        history = [now.cost]
        last_target = paths
        streak = 0  # iterations since the overshooting began anew
        while len(history) < _MOST_ITERATIONS:
            target = self._move(now.load, now.paths, limit, precision)
            after = self._overshoot(target, last_target, streak, limit)
            small_gain = least_gain * abs(now.cost - self.floor)
            if streak and now.cost - after.cost <= small_gain:  # the plain step may gain more
                after = self._select(target)
                streak = 0
            last_target = target
            streak += 1

            resting = now.cost - after.cost <= small_gain
            if resting and limit > 0:
                swapped = matched(after.paths, limit)
                if steps(swapped).sum() < steps(after.paths).sum() * (1 - 1e-6):
                    after = self._select(swapped)
                    streak = 0
                    resting = not after.cost < now.cost
            if after.cost < now.cost:
                now = after
                history.append(now.cost)
            if resting:
                return Flight(now.paths, history, converged=True)
        return Flight(now.paths, history, converged=False)

    def _overshoot(self, target: Array, last_target: Array, streak: int, limit: float) -> _Selected:
        if streak == 0:
            return self._select(target)
        beyond = target + (target - last_target) * streak / (streak + 2)
        return self._select(within_limit(beyond, limit))

    def _select(self, paths: Array) -> _Selected:
        """The first step."""
        cost = self.mu * float(steps(paths).sum())
        loads = []
        for t, (problem, origin) in enumerate(self._slots):
            cells = problem.select(paths[t] - origin)
            factor = problem.task.net.factor / len(paths)  # the powers are means over the slots
            cost += factor * cells.cost
            load = _load_of(cells, t)
            loads.append(load._replace(xy=load.xy + origin, w=factor * load.w))
        fields = zip(*loads, strict=True)
        return _Selected(paths, cost, Load._make(map(np.concatenate, fields)))

    def _move(self, load: Load, paths: Array, limit: float, precision: float) -> Array:
        """The second step. A UAV that may not fly has one position, for the loads of all slots."""
        if limit > 0:
            return better_paths(load, paths, self.mu, limit, precision)
        in_one_slot = load._replace(slot=np.zeros_like(load.slot))
        hovering = better_paths(in_one_slot, paths[:1], 0, math.inf, precision)
        return hovering.repeat(len(paths), axis=0)


def _slot(task: Task) -> _Slot:
    if integrable(task):
        return _Slot(Line(task.centred()), task.centre)

    from ..points.levels import levels_for

    levels = levels_for(task)
    level = levels.top
    if not (levels.exact or task.coupled):  # a density that chooses alone has nodes enough sooner
        level = min(level, 1)
    return _Slot(levels.at(level), np.zeros(task.net.dim))


def _load_of(cells: Cells, slot: int) -> Load:
    """The links of one slot's cells."""
    task = cells.problem.task
    if task.square_law:  # by (17), a cell acts as one terminal at its centroid
        uav = np.arange(task.n)
        xy = cells.target
        w = sum(task.weights) * cells.shares
    else:
        uavs, places, weights = [], [], []
        for side in (GT, GR):
            if task.weights[side] == 0:
                continue
            for i, (nodes, traffic) in enumerate(cells.marginals(side)):
                uavs.append(np.full(len(traffic), i))
                places.append(nodes)
                weights.append(task.weights[side] * traffic)
        uav, xy, w = np.concatenate(uavs), np.concatenate(places), np.concatenate(weights)
    links = len(w)
    return Load(
        np.full(links, slot), uav, xy, w, np.full(links, task.net.r), np.full(links, task.net.h)
    )
