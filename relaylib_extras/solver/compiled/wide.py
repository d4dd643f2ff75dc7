"""Numbers with about 32 digits, for kernels: *double-double* arithmetic (Dekker, 1971).

A wide number is the sum of two floats, of which the second holds what the first has lost to
rounding. The rounding error of one sum or product of floats is itself a float, and can be found
exactly. So each operation works on the high parts, and adds its error to the low parts.
"""

from typing import NamedTuple

from .compiling import inner
from .simd import multiply_add


class Wide(NamedTuple):
    """The number `high + low`."""

    high: float
    low: float


@inner
def plus(a: Wide, b: Wide) -> Wide:
    high = a.high + b.high
    part_of_b = high - a.high  # as far as it has arrived in `high`
    error = (a.high - (high - part_of_b)) + (b.high - part_of_b)
    return _normalised(high, error + (a.low + b.low))


@inner
def minus(a: Wide, b: Wide) -> Wide:
    return plus(a, Wide(-b.high, -b.low))


@inner
def times(a: Wide, b: Wide) -> Wide:
    """Nothing cancels in a product, so its low part is small without being normalised."""
    high = a.high * b.high
    error = multiply_add(a.high, b.high, -high)
    return Wide(high, error + (a.high * b.low + a.low * b.high))


@inner
def _normalised(high: float, low: float) -> Wide:
    """The same number, with as much of it as possible in the high part."""
    total = high + low
    return Wide(total, low - (total - high))
