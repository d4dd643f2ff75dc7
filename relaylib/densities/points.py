"""Terminals at known places."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import extras
from ..support.checks import Array, NotApplicable, coordinates, frozen, probabilities
from .base import CENTRED, Density


class Points(Density):
    """Terminals at `xy`, of shape (m,), (m, 1) or (m, 2), with their shares of the traffic.

    >>> Points([0, 4], weights=[3, 1]).mean
    array([1.])
    """

    weights_given = True
    """If not, the weights are equal, or else those of a network's given traffic."""

    def __init__(self, xy: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.xy: Array = frozen(coordinates("xy", xy))
        self.weights = probabilities(weights, len(self.xy))
        self.weights_given = weights is not None
        self.mean = frozen([(self.weights * axis).sum() for axis in self.xy.T])
        self.variance = float((self.weights * ((self.xy - self.mean) ** 2).sum(axis=1)).sum())

    def __repr__(self) -> str:
        return f"Points({len(self.xy):,} {'on a line' if self.dim == 1 else 'in the plane'})"

    @property
    def continuous(self) -> bool:
        return False

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The sorted distinct points that carry traffic, and their summed weights."""
        used = self.weights > 0
        xy = self.xy[used]
        order = np.lexsort(xy.T[::-1]) if self.dim == 2 else np.argsort(xy[:, 0])
        xy = xy[order]
        w = self.weights[used][order]
        first = np.flatnonzero(np.concatenate([[True], (xy[1:] != xy[:-1]).any(axis=1)]))
        return xy[first], np.add.reduceat(w, first)

    def shifted(self, offset: Array) -> Points:
        return Points(self.xy + offset, self.weights)

    def pdf(self, x: Array) -> Array:
        raise NotApplicable(f"{self!r} has no probability density function")

    def edges(self) -> Array:
        return self.distinct[0][:, 0]

    def mass(self, lo: Array, hi: Array) -> Array:
        below = np.concatenate([[0], np.cumsum(self.distinct[1])])
        a, b = (below[np.searchsorted(self.edges(), end, side="right")] for end in (lo, hi))
        return np.maximum(b - a, 0)

    def nodes(self, m: int, side: int = 0, shift: Array = CENTRED) -> tuple[Array, Array]:
        """The points themselves, or the centroids of `m` compact groups of them."""
        xy, w = self.distinct
        return (xy, w) if len(w) <= m else extras.distributions.merged(xy, w, m)
