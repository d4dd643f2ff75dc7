"""The Laplace and the exponential distribution, by their formulas.

Two of the notebooks' shapes are these, and SciPy's own functions take ten times as long.
"""

import copy

import numpy as np

from relaylib.densities import Density
from relaylib.support.checks import Array, frozen

# Edges, in scales from the peak. Beyond the last lies less than 1e-50 of the mass.
_REACH = np.array([0, 5, 12, 22, 35, 52, 80, 120], dtype=float)


class Exponential(Density):
    """The density exp(-(x - peak) / scale) / scale, to the right of the `peak`."""

    log_concave = True
    kind = "exponential"

    def __init__(self, peak: float, scale: float) -> None:
        self.peak, self.scale = peak, scale
        self.mean = frozen([peak + scale])
        self.variance = scale**2

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.peak:.15g}, {self.scale:.15g})"

    def shifted(self, offset: Array) -> "Exponential":
        moved = copy.copy(self)
        moved.peak = self.peak + float(offset[0])
        moved.mean = frozen(self.mean + offset)
        return moved

    def pdf(self, x: Array) -> Array:
        return np.exp(np.abs(x - self.peak) / -self.scale) * (x >= self.peak) / self.scale

    def edges(self) -> Array:
        return self.peak + self.scale * _REACH

    def mass(self, lo: Array, hi: Array) -> Array:
        return _between((lo - self.peak) / self.scale, (hi - self.peak) / self.scale)


class Laplace(Exponential):
    """An exponential density on each side of the `peak`."""

    kind = "Laplace"

    def __init__(self, peak: float, scale: float) -> None:
        self.peak, self.scale = peak, scale
        self.mean = frozen([peak])
        self.variance = 2 * scale**2

    def pdf(self, x: Array) -> Array:
        return np.exp(np.abs(x - self.peak) / -self.scale) / (2 * self.scale)

    def edges(self) -> Array:
        return self.peak + self.scale * np.concatenate([-_REACH[:0:-1], _REACH])

    def mass(self, lo: Array, hi: Array) -> Array:
        start, end = (lo - self.peak) / self.scale, (hi - self.peak) / self.scale
        return (_between(start, end) + _between(-end, -start)) / 2


def _between(start: Array, end: Array) -> Array:
    """The mass of the standard exponential density from `start` to `end`."""
    return np.maximum(np.exp(-np.maximum(start, 0)) - np.exp(-np.maximum(end, 0)), 0)
