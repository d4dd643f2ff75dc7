"""Intervals, rectangles, Gaussians and discs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..support.checks import Array, frozen, location, number
from .base import Density, show

# A Gaussian's edges, in standard deviations. Beyond them lies less than 1e-50 of its mass.
_SIGMAS = np.array([-15, -11, -8, -6, -4, -2, 0, 2, 4, 6, 8, 11, 15], dtype=float)


class Uniform(Density):
    """Uniform on an interval, or on the rectangle with corners `lo` and `hi`.

    >>> Uniform(0, 6).variance
    3.0
    """

    log_concave = True

    def __init__(self, lo: ArrayLike, hi: ArrayLike) -> None:
        self.lo, self.hi = location("lo", lo), location("hi", hi)
        if self.lo.shape != self.hi.shape:
            raise ValueError(f"lo and hi must have the same dimension, got {lo!r} and {hi!r}")
        if (self.lo >= self.hi).any():
            raise ValueError(
                f"an interval must not be empty: lo must be below hi, got lo={lo!r}, hi={hi!r}"
            )
        self.mean = frozen((self.lo + self.hi) / 2)
        self.variance = float(np.sum((self.hi - self.lo) ** 2) / 12)

    def __repr__(self) -> str:
        return f"Uniform({show(self.lo)}, {show(self.hi)})"

    def shifted(self, offset: Array) -> Uniform:
        return Uniform(self.lo + offset, self.hi + offset)

    def pdf(self, x: Array) -> Array:
        if self.dim == 1:
            inside = (x >= self.lo[0]) & (x <= self.hi[0])
            return inside / (self.hi[0] - self.lo[0])
        inside = ((x >= self.lo) & (x <= self.hi)).all(axis=-1)
        return np.asarray(inside / np.prod(self.hi - self.lo))

    def edges(self) -> Array:
        return np.concatenate([self.lo, self.hi])

    def mass(self, lo: Array, hi: Array) -> Array:
        overlap = np.minimum(hi, self.hi[0]) - np.maximum(lo, self.lo[0])
        return np.maximum(overlap, 0) / (self.hi[0] - self.lo[0])

    def axis(self, k: int) -> Uniform:
        """The distribution along one axis, which is independent of the other."""
        return Uniform(self.lo[k], self.hi[k])


class Gaussian(Density):
    """Normal, with standard deviation `std` on each axis: one number, or one per axis.

    >>> Gaussian((0, 0), 3).variance
    18.0
    """

    log_concave = True

    def __init__(self, mean: ArrayLike, std: ArrayLike) -> None:
        self.mean = location("mean", mean)
        given = location("std", std)
        if (given <= 0).any() or len(given) > self.dim:
            raise ValueError(f"std must be > 0, one number or one per axis, got {std!r}")
        self.std = np.broadcast_to(given, self.mean.shape)
        self.variance = float(np.sum(self.std**2))

    def __repr__(self) -> str:
        return f"Gaussian({show(self.mean)}, {show(self.std)})"

    def shifted(self, offset: Array) -> Gaussian:
        return Gaussian(self.mean + offset, self.std)

    def pdf(self, x: Array) -> Array:
        if self.dim == 1:
            squared = ((x - self.mean[0]) / self.std[0]) ** 2
        else:
            squared = (((x - self.mean) / self.std) ** 2).sum(axis=-1)
        return np.exp(-squared / 2) / np.prod(np.sqrt(2 * np.pi) * self.std)

    def edges(self) -> Array:
        return self.mean[0] + self.std[0] * _SIGMAS

    def mass(self, lo: Array, hi: Array) -> Array:
        a, b = (lo - self.mean[0]) / self.std[0], (hi - self.mean[0]) / self.std[0]
        sign = np.where(a > 0, -1.0, 1.0)  # the upper tail is exact only when mirrored
        return np.maximum(sign * (ndtr(sign * b) - ndtr(sign * a)), 0)

    def axis(self, k: int) -> Gaussian:
        """The distribution along one axis, which is independent of the other."""
        return Gaussian(self.mean[k], self.std[k])


class Disc(Density):
    """Uniform on a disc in the plane.

    >>> Disc((0, 0), 2).variance
    2.0
    """

    log_concave = True

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.mean = location("center", center)
        if self.dim != 2:
            raise ValueError(f"center must be a pair (x, y), got {center!r}")
        self.radius = number("radius", radius, 0, strict=True)
        self.variance = self.radius**2 / 2

    def __repr__(self) -> str:
        return f"Disc({show(self.mean)}, {self.radius:.15g})"

    def shifted(self, offset: Array) -> Disc:
        return Disc(self.mean + offset, self.radius)

    def pdf(self, x: Array) -> Array:
        inside = ((x - self.mean) ** 2).sum(axis=-1) <= self.radius**2
        return inside / (np.pi * self.radius**2)
