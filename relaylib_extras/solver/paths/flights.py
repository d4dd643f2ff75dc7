"""Not in the paper: closed paths through a cycle of time slots, each with a network of its own.

If flying were free, each slot would have its own best deployment. If it were very costly, the UAVs
would hover at the best places for all slots together. We find both, and start the search from them.

`sketching.py` makes thousands of random trials on a quadratic model of the cost. Its best paths
then descend at their true cost, by Lloyd's algorithm in `cycle.py`. For r = 2 the model errs only
where it merges many rows. For other r, trials at the true cost follow, as far as time allows: in a
large problem, none. The result is searched for, not proven.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.densities import Points
from relaylib.model import Network
from relaylib.results import Deployment
from relaylib.support import checks
from relaylib.support.checks import Array, Selection

from ...support import limits
from ...support.progress import bar
from ..loop.task import Options, Task, make_task, require_convex
from ..results import Trajectories, steps
from ..solve import evaluate, quantize_with, solve
from .cycle import ROUGH, Cycle, Flight
from .matching import matched
from .moves import within_limit

# benchmarks/trajectories.py would retune these.
_WORK = 2.5e8  # divided by the nanoseconds of one iteration, the number of trials at effort 1
_FIRST_DESCENTS = 20  # take as long as so many trials
_MOST_TRIALS = 150  # at effort 1
_HOVERING_TRIALS = 1 / 3  # trials to improve the best hovering, for each other trial
_STAGES = 2  # that the progress bar shows after the slots' own optima: hovering, and flying


def trajectories(
    networks: Iterable[Network],
    n: int,
    lam: float = 1.0,
    mu: float = 0.0,
    max_step: float | None = None,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    start: Trajectories | ArrayLike | None = None,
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
        start: Earlier trajectories, such as those for a nearby μ, or their positions, of shape
            (slots, n, dim). The search starts from them too. If they keep to `max_step`, the
            result costs no more than they would.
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
    tasks = _tasks(networks, n, lam, selection)
    options = Options(seed, effort, progress=False)
    mu = checks.number("mu", mu, 0)
    limit = math.inf if max_step is None else checks.number("max_step", max_step, 0, finite=False)
    starts = [] if start is None else [_start_paths(start, tasks)]
    with bar(len(tasks) + _STAGES, "trajectories", progress) as shown:
        optima = []
        for t, task in enumerate(tasks):
            optima.append(solve(task, options, [paths[t] for paths in starts]))
            shown.update()
        flight = _through(optima, limit)
        longest = steps(flight.paths).max()
        if longest > limit or (longest > 0 and mu > 0):  # else nothing can be better
            flight = _Search(Cycle(tasks, mu), flight.paths, options, shown).best(limit, starts)
    if not flight.converged:
        warnings.warn("Lloyd's algorithm did not converge", RuntimeWarning, stacklevel=2)

    deployments = []
    least_costs = []
    for optimum, positions in zip(optima, flight.paths, strict=True):
        same = np.array_equal(positions, optimum.positions)
        d = optimum if same else evaluate(optimum.network, positions, lam, selection)
        deployments.append(d)
        least_costs.append(min(d.cost, optimum.cost))
    floor = float(np.mean(least_costs))
    history = np.array(flight.history)
    return Trajectories(flight.paths, tuple(deployments), mu, floor, history, flight.converged)


def _tasks(networks: Any, n: int, lam: float, selection: Selection) -> list[Task]:
    if not isinstance(networks, Iterable):
        raise TypeError(f"networks must be a list of Networks, got {type(networks).__name__}")
    networks = list(networks)
    checks.count("the number of networks", len(networks), 1, limits.MAX_SLOTS)
    tasks = [make_task(net, n, lam, selection) for net in networks]
    if len({net.dim for net in networks}) > 1:
        raise ValueError("networks must all have one dimension, got both the line and the plane")
    for net in networks:
        require_convex(net, "trajectories")
    checks.count("slots times n", len(tasks) * tasks[0].n, 1, limits.MAX_WAYPOINTS)
    points = sum(len(s.xy) for net in networks for s in (net.gt, net.gr) if isinstance(s, Points))
    checks.count("the points of all slots times n", points * tasks[0].n, 0, limits.MAX_TABLE)
    return tasks


def _start_paths(start: Trajectories | ArrayLike, tasks: list[Task]) -> Array:
    paths = checks.lengths("start", start.positions if isinstance(start, Trajectories) else start)
    shape = len(tasks), tasks[0].n, tasks[0].net.dim
    if paths.ndim == 2 and shape[2] == 1:
        paths = paths[:, :, None]
    if paths.shape != shape:
        raise ValueError(f"start must have the shape (slots, n, dim) = {shape}, got {paths.shape}")
    return paths


def _through(optima: list[Deployment], limit: float) -> Flight:
    """Short paths through each slot's own optimum, at their cost if flying is free."""
    paths = matched(np.array([d.positions for d in optima]), limit)
    cost = float(np.mean([d.cost for d in optima]))
    return Flight(paths, [cost], all(d.converged for d in optima))


class _Search:
    """The search on one `cycle`. `optima` are paths through each slot's own optimum."""

    def __init__(self, cycle: Cycle, optima: Array, options: Options, shown: Any) -> None:
        self.cycle = cycle
        self.optima = optima
        self.options = options
        self.shown = shown
        self.rng = np.random.default_rng(options.seed)
        self.slots, self.n, self.dim = optima.shape
        self.trials = 0.0  # at the true cost
        if self.n > 1 and not cycle.square_law:
            affordable = options.effort * _WORK / cycle.iteration_work(optima) - _FIRST_DESCENTS
            self.trials = min(affordable, options.effort * _MOST_TRIALS)

    def best(self, limit: float, starts: list[Array]) -> Flight:
        """The best paths that are found whose steps are within the `limit`."""
        hovering = self._best_hovering()
        self.shown.update()
        best = hovering
        if limit > 0:
            best = self._finished(self._best_flying(hovering, limit, starts), limit)
        for paths in starts:
            best = _cheapest(best, self._finished(self._from(paths, hovering, limit), limit))
        self.shown.update()
        # The hovering has only had a rough descent. If it is close, it may yet win.
        if hovering.cost - best.cost <= 100 * ROUGH * abs(hovering.cost - self.cycle.floor):
            best = _cheapest(self._finished(hovering, 0), best)
        if self.dim == 1:
            return best._replace(paths=np.sort(best.paths, axis=1))
        return best

    def _best_hovering(self) -> Flight:
        """For r = 2 it is the best quantizer of the ideal relays of all slots together."""
        cycle = self.cycle
        relays = np.vstack([traffic.ideal for traffic in cycle.traffic])
        weights = [
            traffic.weight * task.net.factor
            for traffic, task in zip(cycle.traffic, cycle.tasks, strict=True)
        ]
        pooled = quantize_with(Points(relays, np.concatenate(weights)), self.n, self.options)
        start = cycle.descend(np.tile(pooled.positions, (self.slots, 1, 1)), 0, rough=True)
        return self._improved(start, 0, _HOVERING_TRIALS * self.trials)

    def _best_flying(self, hovering: Flight, limit: float, starts: list[Array]) -> Flight:
        candidates = [self.optima, hovering.paths]
        if self.n > 1:  # else there is no choice of relay, and the problem is convex
            from .sketching import sketch_is_exact, sketched_paths

            chain_starts = [*candidates, *starts]
            found = sketched_paths(self.cycle, chain_starts, limit, self.options.effort, self.rng)
            candidates.append(within_limit(found, limit))
            if sketch_is_exact(self.cycle):  # the chains have descended from the others already
                allowed = [paths for paths in candidates if steps(paths).max() <= limit]
                candidates = [min(allowed, key=self.cycle.cost)]
        best = _cheapest(*(self._from(paths, hovering, limit) for paths in candidates))
        return self._improved(best, limit, self.trials)

    def _from(self, paths: Array, hovering: Flight, limit: float) -> Flight:
        """A rough descent from `paths`, or from their cells if they do not keep to the limit."""
        if steps(paths).max() <= limit:
            return self.cycle.descend(paths, limit, rough=True)
        return self.cycle.descend(hovering.paths, limit, rough=True, cells_of=paths)

    def _improved(self, best: Flight, limit: float, trials: float) -> Flight:
        for _ in range(int(trials)):
            changed = matched(self._changed(best.paths, hovering=limit == 0), math.inf)
            trial = self.cycle.descend(best.paths, limit, rough=True, cells_of=changed)
            best = _cheapest(best, trial)
        return best

    def _changed(self, paths: Array, hovering: bool) -> Array:
        """The paths, with a random change in a random span of slots."""
        rng, traffic = self.rng, self.cycle.traffic
        changed = paths.copy()
        uav = rng.integers(self.n)
        first = rng.integers(self.slots)
        span = (first + np.arange(1 + rng.integers(self.slots))) % self.slots
        kind = rng.random()
        if hovering:  # one UAV hovers elsewhere
            changed[:, uav] = traffic[first].draw(1, rng)
        elif kind < 0.3:  # one UAV waits elsewhere
            changed[span, uav] = traffic[first].draw(1, rng)
        elif kind < 0.6:  # one UAV follows the traffic
            changed[span, uav] = [traffic[t].draw(1, rng)[0] for t in span]
        elif kind < 0.8:  # all go to the slots' own optima
            changed[span] = self.optima[span]
        else:  # all start afresh
            changed[span] = [traffic[t].draw(self.n, rng) for t in span]
        return changed

    def _finished(self, rough: Flight, limit: float) -> Flight:
        rest = self.cycle.descend(rough.paths, limit, rough=False)
        return rest._replace(history=rough.history + rest.history[1:])


def _cheapest(*flights: Flight) -> Flight:
    return min(flights, key=lambda flight: flight.cost)
