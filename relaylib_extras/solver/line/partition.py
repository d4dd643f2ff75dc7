"""The best quantizer of weighted points on a line, by dynamic programming.

The cells of an optimal quantizer are runs of neighbouring points. So the best way to cover the
first j points with k cells is the best way to cover the first i with k - 1, for some i, and one
more cell from i to j.

A cell's squared error is Σ w z² less (Σ w z)² / Σ w. The first term adds up to the same for every
partition, so we maximise the sum of the second, which we call the cell's *gain*. Running sums give
it for any i and j at once.

The best i never moves left as j moves right (Wu, 1991). So we solve the middle j first, then the
middles of the two halves, and so on, each between the answers of its solved neighbours. All j of
one depth are solved together, in one pass over about as many candidates as there are points.
"""

from collections.abc import Callable

import numpy as np

from relaylib.support.checks import Array, Indices

_LEAST_MASS = 1e-15  # running sums lose a smaller part of the whole


def optimal_levels(z: Array, mass: Array, n: int) -> Array:
    """At most `n` centroids of least squared error, for ascending `z` whose masses add up to 1."""
    size = len(z)
    if size <= n:
        return z
    mean = (mass * z).sum()
    mass_before = np.concatenate([[0], np.cumsum(mass)])
    moment_before = np.concatenate([[0], np.cumsum(mass * (z - mean))])

    def gain(i: Indices, j: Indices) -> Array:
        """Of the cells from the points i up to, but without, the points j."""
        moment = moment_before[j] - moment_before[i]
        return moment**2 / np.maximum(mass_before[j] - mass_before[i], _LEAST_MASS)

    ends = np.arange(size + 1)
    best = gain(np.zeros_like(ends), ends)
    last_cell_starts = []
    for _ in range(n - 1):
        best, start = _with_one_more_cell(best, gain)
        last_cell_starts.append(start)

    starts = [0]
    end = size
    for start in reversed(last_cell_starts):
        end = start[end]
        starts.append(end)
    cells = np.unique(starts)
    return np.add.reduceat(mass * z, cells) / np.add.reduceat(mass, cells)


def _with_one_more_cell(
    best: Array, gain: Callable[[Indices, Indices], Array]
) -> tuple[Array, Indices]:
    """Given the `best` gain for each number j of points: that with one more cell, and its start."""
    size = len(best) - 1
    better = best.copy()
    start = np.zeros(size + 2, dtype=np.intp)
    start[size + 1] = size  # an upper limit for the j that have no solved neighbour on their right
    for depth in reversed(range(size.bit_length())):
        stride = 2**depth
        j = np.arange(stride, size + 1, 2 * stride)
        lowest = start[j - stride]
        highest = np.minimum(start[np.minimum(j + stride, size + 1)], j - 1)
        counts = np.maximum(highest - lowest, 0) + 1
        # The candidates i of all j, one run after the other.
        runs = np.cumsum(counts) - counts
        i = np.arange(counts.sum()) + np.repeat(lowest - runs, counts)
        value = best[i] + gain(i, np.repeat(j, counts))
        better[j] = np.maximum.reduceat(value, runs)
        is_best = value == np.repeat(better[j], counts)
        start[j] = np.maximum.reduceat(np.where(is_best, i, 0), runs)
    return better, start
