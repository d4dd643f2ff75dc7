"""Random numbers for the search's kernels, all made from uniform ones.

numba has NumPy's other distributions too, but each takes long to compile.
"""

import math

from numpy.random import Generator

from relaylib.support.checks import Array

from ..compiled.compiling import inner


@inner
def exponential(rng: Generator) -> float:
    """With the mean 1."""
    return -math.log(1 - rng.random())


@inner
def normal(rng: Generator) -> float:
    """With the mean 0 and the variance 1, by the method of Box and Muller."""
    return math.sqrt(2 * exponential(rng)) * math.cos(2 * math.pi * rng.random())


@inner
def weighted_index(odds: Array, uniform: float) -> int:
    """An index, with a chance in proportion to what it adds to the running sum `odds`."""
    level = uniform * odds[len(odds) - 1]
    lo, hi = 0, len(odds) - 1
    while lo < hi:
        middle = (lo + hi) // 2
        if odds[middle] <= level:
            lo = middle + 1
        else:
            hi = middle
    return lo
