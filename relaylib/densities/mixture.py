"""Mixtures of distributions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import extras
from ..support.checks import Array, frozen, probabilities
from .base import CENTRED, Density
from .points import Points

_FEWEST_NODES = 16  # of a component, so that even a light one keeps its shape


class Mixture(Density):
    """Terminals drawn from `components` in proportion to `weights`.

    >>> from relaylib import Uniform
    >>> Mixture([Uniform(0, 2), Uniform(4, 6)], weights=[1, 3]).mean
    array([4.])
    """

    def __init__(self, components: Sequence[Any], weights: ArrayLike | None = None) -> None:
        if not isinstance(components, Iterable):
            raise TypeError(f"components must be a list, as in Mixture([a, b]), got {components!r}")
        self.components = tuple(as_density(c, "each component") for c in components)
        dims = sorted({c.dim for c in self.components})
        if len(dims) != 1:
            got = "dimensions 1 and 2" if dims else "none"
            raise ValueError(f"components must be one or more of one dimension, got {got}")
        self.weights = probabilities(weights, len(self.components))
        self.mean = frozen(sum(w * c.mean for w, c in self.parts()))
        self.variance = self._between() + sum(w * c.variance for w, c in self.parts())

    def __repr__(self) -> str:
        return f"Mixture({list(self.components)}, weights={self.weights.round(6).tolist()})"

    def _between(self) -> float:
        """The variance of the components' means."""
        return float(sum(w * np.sum((c.mean - self.mean) ** 2) for w, c in self.parts()))

    def parts(self) -> list[tuple[float, Density]]:
        return self._parts

    @cached_property
    def _parts(self) -> list[tuple[float, Density]]:
        found = []
        for weight, component in zip(self.weights.tolist(), self.components, strict=True):
            if weight > 0:
                found += [(weight * share, part) for share, part in component.parts()]
        return found

    @cached_property
    def spread(self) -> float:
        return float(np.sqrt(self._between() + sum(w * c.spread**2 for w, c in self.parts())))

    @cached_property
    def continuous(self) -> bool:
        return all(c.continuous for _, c in self.parts())

    def shifted(self, offset: Array) -> Mixture:
        return Mixture([c.shifted(offset) for c in self.components], self.weights)

    def require_moment(self, order: float, name: str) -> None:
        for _, c in self.parts():
            c.require_moment(order, name)

    def pdf(self, x: Array) -> Array:
        return np.sum([w * c.pdf(x) for w, c in self.parts()], axis=0)

    def edges(self) -> Array:
        return np.unique(np.concatenate([c.edges() for _, c in self.parts()]))

    def mass(self, lo: Array, hi: Array) -> Array:
        return np.sum([w * c.mass(lo, hi) for w, c in self.parts()], axis=0)

    def rule(
        self, lo: Array, hi: Array, order: int = 16, clustered: bool = False
    ) -> tuple[Array, Array]:
        weights = []
        for share, part in self.parts():
            nodes, w = part.rule(lo, hi, order, clustered)  # all parts have the same nodes
            weights.append(share * w)
        return nodes, np.sum(weights, axis=0)

    def nodes(self, m: int, side: int = 0, shift: Array = CENTRED) -> tuple[Array, Array]:
        points, weights = [], []
        for (share, part), count in zip(self.parts(), self._node_counts(m), strict=True):
            xy, w = part.nodes(count, side, shift)
            points.append(xy)
            weights.append(share * w)
        return np.concatenate(points), np.concatenate(weights)

    def _node_counts(self, m: int) -> list[int]:
        """Each part's number of nodes. Half of the `m` go by need, and half in equal shares."""
        # A density needs as many nodes as it would get UAVs, by Zador's formula.
        need = np.array([np.cbrt(w * c.variance) if c.continuous else w for w, c in self.parts()])
        if not np.isfinite(need).all():
            need = np.ones_like(need)
        counts = m * (need / need.sum() + 1 / len(need)) / 2
        return [max(_FEWEST_NODES, int(count)) for count in counts]

    def simplified(self) -> Density:
        """One set of points, if that is all that the mixture holds."""
        sets = [(w, c) for w, c in self.parts() if isinstance(c, Points)]
        if len(sets) < len(self.parts()):
            return self
        weights = np.concatenate([w * c.weights for w, c in sets])
        return Points(np.concatenate([c.xy for _, c in sets]), weights)


def as_density(value: Any, name: str) -> Density:
    """`value` as a `Density`. `name` is for the error if it is no distribution."""
    return value if isinstance(value, Density) else extras.distributions.from_scipy(value, name)


def as_sides(gt: Any, gr: Any, moment: float) -> tuple[Density, Density]:
    """A network's two sides, checked: of one dimension, and with a finite `moment`."""
    gts = _as_side(gt, "gt", moment)
    grs = _as_side(gr, "gr", moment)
    if gts.dim != grs.dim:
        raise ValueError(f"gt and gr must have the same dimension, got {gts.dim} and {grs.dim}")
    return gts, grs


def _as_side(given: Any, name: str, moment: float) -> Density:
    side = as_density(given, name)
    side.require_moment(moment, name)
    return side.simplified() if isinstance(side, Mixture) else side
