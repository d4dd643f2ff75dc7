"""Not in the paper: closed paths through a cycle of time slots, by Lloyd's two steps.

Selecting is done slot by slot. With the cells held, each UAV's whole path moves at once.
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...densities import Points
from ...model import Network
from ...support import checks
from ...support.checks import Array, Selection
from ...support.progress import bar
from ..line.cells import Line, integrable
from ..loop.cells import Problem
from ..loop.task import Options, Task, make_task, require_convex
from ..loop.traffic import sample
from ..results import Trajectories, steps
from ..solve import evaluate, quantize_with, solve
from .moves import Load, better_paths, matched, tidied

_WORK = 2.5e8  # at effort 1, trials times the nanoseconds of an iteration: counted, not timed
_TRIALS = 20, 150  # so many are the price of the first descents, and so many is the most
_ROUGH = 1e-4  # of the cost above its n → ∞ limit: a gain at which descents can be compared
_NEWTON_STEPS = 4  # towards the cells of a trial, before they are selected anew
_ITERATIONS = 2000


def trajectories(
    networks: Iterable[Network],
    n: int,
    lam: float = 1.0,
    mu: float = 0.0,
    max_step: float | None = None,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    effort: float = 1.0,
    progress: bool | None = None,
) -> Trajectories:
    """Closed paths for `n` UAVs with the least mean of P_GT + λ P_UAV, plus μ times the distance.

    Args:
        networks: One for each time slot. The first slot follows the last.
        n: The number of UAVs.
        lam: The weight λ of the UAV power, from 0 to infinity.
        mu: The cost of a unit of distance flown by one UAV.
        max_step: The longest move of a UAV between two slots.
        selection: "centralized" or "distributed".
        seed: Fixes every random choice.
        effort: Scales the length of the global search.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The paths, with their powers, the distance flown and the cost.

    Raises:
        ValueError: If a network has a channel.

    >>> day = [Network(Points([x]), Points([x + 2])) for x in (0, 4)]
    >>> trajectories(day, n=1, mu=0.5).positions.round(6).ravel().tolist()
    [1.5, 4.5]
    """
    tasks, options = _tasks(networks, n, lam, selection), Options(seed, effort, progress=False)
    mu = checks.number("mu", mu, 0)
    limit = math.inf if max_step is None else checks.number("max_step", max_step, 0, finite=False)
    with bar(2 * len(tasks), "trajectories", progress) as shown:
        own = []
        for task in tasks:
            own.append(solve(task, options))
            shown.update()
        paths = matched(np.array([d.positions for d in own]), limit)
        history, rests = [float(np.mean([d.cost for d in own]))], all(d.converged for d in own)
        if steps(paths).max() > (0 if mu else limit):
            paths, history, rests = _search(_Day(tasks, mu, limit, paths), paths, options, shown)
    if not rests:
        warnings.warn("Lloyd's algorithm did not converge", RuntimeWarning, stacklevel=2)
    found = tuple(
        d if np.array_equal(u, d.positions) else evaluate(d.network, u, lam, selection)
        for d, u in zip(own, paths, strict=True)
    )
    floor = float(np.mean([min(a.cost, b.cost) for a, b in zip(own, found, strict=True)]))
    return Trajectories(paths, found, mu, floor, np.array(history), rests)


def _tasks(networks: Any, n: int, lam: float, selection: Selection) -> list[Task]:
    if not isinstance(networks, Iterable):
        raise TypeError(f"networks must be a list of Networks, got {type(networks).__name__}")
    networks = list(networks)
    checks.count("the number of networks", len(networks), 1, checks.MAX_SLOTS)
    tasks = [make_task(net, n, lam, selection) for net in networks]
    if len({net.dim for net in networks}) > 1:
        raise ValueError("networks must all have one dimension, got both the line and the plane")
    for net in networks:
        require_convex(net, "trajectories")
    checks.count("slots times n", len(tasks) * tasks[0].n, 1, checks.MAX_WAYPOINTS)
    points = sum(len(s.xy) for net in networks for s in (net.gt, net.gr) if isinstance(s, Points))
    checks.count("the points of all slots times n", points * tasks[0].n, 0, checks.MAX_TABLE)
    return tasks


def _problem(task: Task) -> tuple[Problem, Array]:
    """How to integrate one slot, and the origin of that problem's coordinates."""
    from ..points.levels import Levels

    if integrable(task):
        return Line(task.centred()), task.centre
    levels = Levels(task)  # a side that chooses alone has nodes enough on the second level
    level = levels.top if levels.exact or task.coupled else min(levels.top, 1)
    return levels.at(level), 0 * task.centre


class _Flight(NamedTuple):
    """Paths, and their true cost after each iteration."""

    paths: Array
    history: list[float]
    rests: bool

    @property
    def cost(self) -> float:
        return self.history[-1]


class _Day:
    """The slots' problems, and Lloyd's algorithm on all of them. An iteration takes `work`."""

    def __init__(self, tasks: list[Task], mu: float, limit: float, start: Array) -> None:
        self.mu, self.limit, self.slots = mu, limit, [_problem(task) for task in tasks]
        self.demands = [sample(task) for task in tasks]
        self.least = float(
            np.mean(
                [
                    t.net.factor * d.weight @ d.floor
                    for t, d in zip(tasks, self.demands, strict=True)
                ]
            )
        )
        self.squares = all(task.net.r == 2 for task in tasks)
        choices = sum(getattr(problem, "choices", 1e5) for problem, _ in self.slots)
        self.work = 1e6 + len(tasks) * (2e5 + 3e4 * tasks[0].n) + 2 * choices
        if not self.squares:  # every node is then a term of its own
            self.work += 500 * len(self.select(start)[1].w)
        # A gain is the square of a move, summed over many UAVs.
        self.tolerance = 100 * max(problem.tolerance for problem, _ in self.slots) ** 2

    def select(self, paths: Array) -> tuple[float, Load]:
        """The first step: the paths' true cost, and what each UAV then serves."""
        cost, parts = self.mu * float(steps(paths).sum()), []
        for t, (u, (problem, origin)) in enumerate(zip(paths, self.slots, strict=True)):
            cells, net, weights = problem.select(u - origin), problem.task.net, problem.task.weights
            share = net.factor / len(paths)
            cost += share * cells.cost
            if net.r == 2:  # by (17), a cell acts as one node at its centroid
                uav, xy, w = np.arange(len(u)), cells.target, sum(weights) * cells.shares
            else:
                nodes = [
                    (np.full(len(w), i), xy, weight * w)
                    for side, weight in enumerate(weights)
                    for i, (xy, w) in enumerate(cells.marginals(side) if weight else ())
                ]
                uav, xy, w = map(np.concatenate, zip(*nodes, strict=True))
            same = np.ones(len(w), np.intp)
            parts.append((t * same, uav, xy + origin, share * w, net.r * same, net.h * same))
        return cost, Load(*map(np.concatenate, zip(*parts, strict=True)))

    def move(self, load: Load, paths: Array, limit: float, precision: float) -> Array:
        """The second step. A UAV that may not fly has one position, for the loads of all slots."""
        if limit:
            return better_paths(load, paths, self.mu, limit, precision)
        still = better_paths(load._replace(slot=0 * load.slot), paths[:1], 0, math.inf, precision)
        return still.repeat(len(paths), axis=0)

    def descend(
        self, paths: Array, limit: float, rough: bool, lure: Array | None = None
    ) -> _Flight:
        """From `paths` that obey the limit; the first cells are those of the `lure`, if given.

        The UAVs overshoot, more and more, for as long as that lowers the true cost.
        """
        tolerance = max(self.tolerance, _ROUGH * rough)
        precision = max(tolerance / 30, 1e-13)
        if lure is not None:
            load = self.select(lure)[1]
            for _ in range(1 if self.squares else _NEWTON_STEPS):
                paths = self.move(load, paths, limit, precision)
        (cost, load), last, run = self.select(paths), paths, 0
        history = [cost]
        while len(history) < _ITERATIONS:
            moved = self.move(load, paths, limit, precision)
            trial = tidied(moved + (moved - last) * run / (run + 2), limit) if run else moved
            if (after := self.select(trial))[0] >= cost and run:
                trial, after, run = moved, self.select(moved), 0
            resting = cost - after[0] <= tolerance * abs(cost - self.least)
            if resting and limit:
                swapped = matched(trial, limit)
                if steps(swapped).sum() < steps(trial).sum() * (1 - 1e-6):
                    trial, after, moved, run = swapped, self.select(swapped), swapped, -1
                    resting = not after[0] < cost
            if after[0] < cost:
                paths, (cost, load), last, run = trial, after, moved, run + 1
                history.append(cost)
            if resting:
                return _Flight(paths, history, True)
        return _Flight(paths, history, False)


def _search(day: _Day, own: Array, options: Options, shown: Any) -> _Flight:
    """Descend from the best hovering, and from the slots' `own` optima; then try changes."""
    rng, (slots, n, dim), demands = np.random.default_rng(options.seed), own.shape, day.demands
    trials = min(options.effort * _WORK / day.work - _TRIALS[0], options.effort * _TRIALS[1])

    def cheapest(*flights: _Flight) -> _Flight:
        return min(flights, key=lambda flight: flight.cost)

    def improved(best: _Flight, limit: float, part: float) -> _Flight:
        """For some slots, send one UAV or all elsewhere, and descend."""
        for _ in range(int(trials * part) * (n > 1)):
            lure, i = best.paths.copy(), rng.integers(n)
            span = (rng.integers(slots) + np.arange(1 + rng.integers(slots))) % slots
            if (kind := rng.random()) < 0.3 or not limit:
                lure[span if limit else slice(None), i] = demands[span[0]].draw(1, rng)
            elif kind < 0.6:
                lure[span, i] = [demands[t].draw(1, rng)[0] for t in span]
            else:
                lure[span] = own[span] if kind < 0.8 else [demands[t].draw(n, rng) for t in span]
            best = cheapest(best, day.descend(best.paths, limit, True, matched(lure, math.inf)))
        shown.update(slots // 2)
        return best

    def finished(best: _Flight, limit: float) -> _Flight:
        last = day.descend(best.paths, limit, False)
        return last._replace(history=best.history + last.history[1:])

    # For r = 2, the best hovering quantizes the values of Z of all slots together.
    weights = np.concatenate(
        [d.weight * p.task.net.factor for d, (p, _) in zip(demands, day.slots, strict=True)]
    )
    pooled = quantize_with(Points(np.vstack([d.ideal for d in demands]), weights), n, options)
    best = day.descend(np.tile(pooled.positions, (slots, 1, 1)), 0, True)
    best = still = improved(best, 0, 0 if day.squares else 1 / 3)
    if day.limit:
        start, lure = (own, None) if steps(own).max() <= day.limit else (still.paths, own)
        tries = day.descend(still.paths, day.limit, True), day.descend(start, day.limit, True, lure)
        best = finished(improved(cheapest(*tries), day.limit, 1), day.limit)
    if still.cost - best.cost <= 100 * _ROUGH * abs(still.cost - day.least):  # it may yet win
        still = finished(still, 0)
        best = cheapest(still, best)
    return best._replace(paths=np.sort(best.paths, axis=1)) if dim == 1 else best
