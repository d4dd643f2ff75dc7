"""The search for closed paths on a sketch of the cycle, where a trial takes microseconds.

Near its ideal relay, a row of traffic costs its floor plus a multiple of the squared distance from
there. For r = 2 that holds everywhere. For other r we fit the multiple at the distance at which the
rows typically find their UAV. Many rows are merged into fewer. `annealing.py` searches on that.
"""

import numpy as np

from relaylib.densities import Nodes
from relaylib.support.checks import Array

from ...distributions.merging import merged
from ..compiled.compiling import in_parallel
from ..compiled.simd import whole_tiles
from ..loop.task import Task
from ..loop.traffic import Traffic
from ..points.tiles import planar
from .annealing import Sketch, anneal
from .cycle import Cycle
from .springs import springs

# benchmarks/trajectories.py would retune these.
_CHAINS = 4
_FEWEST_ROWS, _ROWS_PER_UAV = 256, 32  # to which a slot's rows are merged, if they are more
_STEPS_PER_STOP = 30  # of Lloyd's iterations in a chain, for each UAV in each slot,
_MOST_WORK = 4e8  # but at most so much work, in the units of `search/descending.py`: 0.2 s
_ROW_WORK = 20  # in an iteration, for each row, besides its distances
_STOP_WORK = 200  # and for each UAV in each slot
_SHORTEST_STEP = 1e-3  # of a cell's radius


def sketched_paths(
    cycle: Cycle, starts: list[Array], limit: float, effort: float, rng: np.random.Generator
) -> Array:
    """The best paths that four chains find. They keep to the `limit` but for rounding.

    The chains take the `starts` in turn. The first should have each slot's own optimum.
    """
    slots, n, dim = starts[0].shape
    origin = starts[0].mean(axis=(0, 1))
    radius = _cell_radius(cycle, starts[0])
    sketch = _sketch(cycle, origin, radius)
    typical_mass = float(sketch.weight.sum()) / (slots * n)
    step_work = sketch.weight.size * (n + _ROW_WORK) + slots * n * (_STOP_WORK + n)
    steps = int(effort * min(_STEPS_PER_STOP * slots * n, _MOST_WORK / step_work))
    streams = rng.spawn(_CHAINS)

    def chain(k: int) -> tuple[float, Array]:
        start = np.array([planar(u - origin) for u in starts[k % len(starts)]])
        flying = springs(cycle.mu, limit, _SHORTEST_STEP * radius, typical_mass, slots)
        return anneal(sketch, flying, start, steps, streams[k])

    _, paths = min(in_parallel(chain, _CHAINS), key=lambda cost_and_paths: cost_and_paths[0])
    return paths[:, :, :dim] + origin


def sketch_is_exact(cycle: Cycle) -> bool:
    return cycle.square_law and all(len(rows.weight) <= _most_rows(cycle) for rows in cycle.traffic)


def _most_rows(cycle: Cycle) -> int:
    return max(_FEWEST_ROWS, _ROWS_PER_UAV * cycle.tasks[0].n)


def _cell_radius(cycle: Cycle, paths: Array) -> float:
    """The root mean square distance from an ideal relay to the nearest UAV, but never quite 0."""
    squares = []
    for traffic, uavs in zip(cycle.traffic, paths, strict=True):
        to_nearest = ((traffic.ideal[:, None] - uavs) ** 2).sum(axis=2).min(axis=1)
        squares.append(traffic.weight @ to_nearest)
    size = float(np.ptp(paths, axis=(0, 1)).max())
    return max(float(np.mean(squares)) ** 0.5, size / (100 * paths.shape[1]))


def _sketch(cycle: Cycle, origin: Array, radius: float) -> Sketch:
    slots = len(cycle.tasks)
    most_rows = _most_rows(cycle)
    all_rows = []
    for task, traffic in zip(cycle.tasks, cycle.traffic, strict=True):
        weight = task.net.factor / slots * traffic.weight * _multiples(task, traffic, radius)
        rows = Nodes(traffic.ideal - origin, weight)
        all_rows.append(Nodes(*merged(*rows, most_rows)) if len(weight) > most_rows else rows)
    padded = whole_tiles(max(len(rows.w) for rows in all_rows))
    sketch = Sketch(np.zeros((slots, 2, padded)), np.zeros((slots, padded)))
    for t, rows in enumerate(all_rows):
        sketch.ideal[t, :, : len(rows.w)] = planar(rows.xy).T
        sketch.weight[t, : len(rows.w)] = rows.w
    return sketch


def _multiples(task: Task, traffic: Traffic, radius: float) -> Array | float:
    """What each row pays above its floor, for each unit of squared distance, at this `radius`."""
    if task.square_law:
        return sum(task.weights)
    axes = np.eye(task.net.dim)
    around = [traffic.costs_at(task.net, traffic.ideal + radius * way) for way in (*axes, *-axes)]
    least = 1e-15 * traffic.floor  # what rounding may hide
    return np.maximum(np.mean(around, axis=0) - traffic.floor, least) / radius**2
