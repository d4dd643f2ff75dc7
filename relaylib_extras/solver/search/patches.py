"""A *patch*: some UAVs, and the rows of the table of traffic that choose among them.

A trial of the search changes a few UAVs, so only they and their rows need to descend. The whole
deployment is a patch too.

For each row, the search needs its cheapest UAV and its second cheapest, with their costs. Carrying
indices beside the costs would double the work of comparing. So a UAV's index is written into the
last ten bits of its cost, which changes that cost by 2e-13 of itself at most. The least of such
*tagged* costs then tells whose it is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relaylib.support.checks import Array, Indices

from ..compiled.compiling import inlined, inner
from ..compiled.simd import TAG, load, maximum, minimum, splat, store, tagged, whole_tiles

BEST, SECOND = 0, 1
"""The two rows of `Patch.choices`."""


class Patch(NamedTuple):
    """Entry k of `weight` and `choices` belongs to the table's row `rows[k]`."""

    uavs: Array  # (n, 2): their positions
    free: NDArray[np.bool_]  # (n,): which of them may move
    rows: Indices
    weight: Array  # of each of those rows
    choices: Array  # (2, at least whole tiles): each row's least and second least cost, tagged


def whole_patch(uavs: Array, fixed: int, weight: Array) -> Patch:
    """All `uavs`, of which the first are `fixed`, with all rows. Nothing has chosen yet."""
    rows = len(weight)
    free = np.arange(len(uavs)) >= fixed
    return Patch(uavs, free, np.arange(rows), weight, np.empty((2, whole_tiles(rows))))


@inlined
def choose(patch: Patch, start: int, costs: Array) -> None:
    """Fill in the choices of the tile of rows from `start`, given their `costs`, (n, TILE)."""
    best = second = splat(math.inf)
    for i in range(len(patch.uavs)):
        cost = tagged(load(costs, i, 0), i)
        second = minimum(second, maximum(best, cost))
        best = minimum(best, cost)
    store(patch.choices, BEST, start, best)
    store(patch.choices, SECOND, start, second)


@inner
def uav_of(cost: float) -> np.uint64:
    """The tag of a cost. It is unsigned, which spares numba a test for a negative index."""
    return np.uint64(np.float64(cost).view(np.int64) & TAG)


@inner
def retagged(cost: float, i: int) -> float:
    """The cost with i as its tag."""
    bits = np.float64(cost).view(np.int64)
    return np.int64((bits & ~TAG) | i).view(np.float64)


@inner
def gap(uavs: Array, i: int) -> float:
    """The distance from UAV i to the nearest other; 0 if there is none."""
    least = math.inf
    for j in range(len(uavs)):
        dx, dy = uavs[j, 0] - uavs[i, 0], uavs[j, 1] - uavs[i, 1]
        squared = dx * dx + dy * dy
        if j != i and squared < least:
            least = squared
    return math.sqrt(least) if len(uavs) > 1 else 0.0
