"""What the solver and the theory ask of a distribution.

They need averages over it, and get them as sums over weighted points, of two kinds. A `rule` is
Gauss-Legendre quadrature on a line, and is accurate to rounding between the `edges`. `nodes` are a
chosen number of points that stand for the whole distribution.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import extras
from ..support.checks import Array
from ..support.quadrature import gauss

CENTRED = np.array([0.5, 0.5])
_NODES_PER_PANEL = 12  # of the rule that finds a panel's moments
_NEGLIGIBLE = 1e-30  # a panel with less of the mass and of the variance than this is dropped


class Panels(NamedTuple):
    """A distribution on a line, cut into panels. Each field has shape (panels,)."""

    mass: Array
    mean: Array
    deviation: Array  # the standard deviation within the panel


class Side(Protocol):
    """What a user may give for the GTs or the GRs: a `Density`, or a distribution of SciPy."""

    def pdf(self, x: Any, /) -> Any: ...


class Density(ABC):
    """The distribution of one side's terminals, on a line or in the plane."""

    mean: Array
    """E[X], of shape (dim,)."""
    variance: float
    """E|X - E[X]|^2, summed over the axes."""
    log_concave = False

    @property
    def dim(self) -> int:
        return len(self.mean)

    @cached_property
    def kind(self) -> str:
        """A word or two for the distribution's shape, for a figure's title."""
        return type(self).__name__

    @property
    def spread(self) -> float:
        """A typical distance from the mean, finite even where the variance is not."""
        return float(np.sqrt(self.variance))

    @property
    def continuous(self) -> bool:
        """Whether there is a probability density function."""
        return True

    @abstractmethod
    def pdf(self, x: Array) -> Array:
        """The density at `x`: of any shape on a line, of shape (..., 2) in the plane."""

    @abstractmethod
    def shifted(self, offset: Array) -> "Density":
        """The distribution of X + offset."""

    def parts(self) -> list[tuple[float, "Density"]]:
        """The weighted components, none of them a mixture."""
        return [(1.0, self)]

    def require_moment(self, order: float, name: str) -> None:  # noqa: B027 (most have them all)
        """Refuse if E|X|^order is infinite."""

    def edges(self) -> Array:
        """On a line: the ends of panels that cover the density, which is smooth on each."""
        raise NotImplementedError

    def mass(self, lo: Array, hi: Array) -> Array:
        """On a line: P(lo < X <= hi)."""
        raise NotImplementedError

    def rule(
        self, lo: Array, hi: Array, order: int = 16, clustered: bool = False
    ) -> tuple[Array, Array]:
        """On a line: nodes and probabilities, of shape (panels, order)."""
        x, w = gauss(lo, hi, order, clustered)
        return x, w * self.pdf(x)

    def nodes(self, m: int, side: int = 0, shift: Array = CENTRED) -> tuple[Array, Array]:
        """About `m` weighted points, of shape (m, dim), that stand for the distribution.

        On a line, each of m/2 panels gives two points that have its mass, mean and variance. In the
        plane they come from a lattice, which differs by `side`: 0 for GTs, and 1 for GRs. `shift`,
        two numbers in (0, 1), picks one of many equally good sets, to estimate their error.
        """
        if self.dim == 2:
            return extras.distributions.lattice_nodes(self, m, side, shift)
        panels = self._panels(m // 2, shift[0])
        pairs = np.column_stack([panels.mean - panels.deviation, panels.mean + panels.deviation])
        return pairs.reshape(-1, 1), np.repeat(panels.mass / 2, 2)

    def nodes_with_all_points(
        self, m: int, side: int = 0, shift: Array = CENTRED
    ) -> tuple[Array, Array]:
        """As `nodes`, but terminals that are listed one by one are never merged."""
        if self.continuous:
            return self.nodes(m, side, shift)
        return extras.distributions.with_all_points(self, m, side, shift)

    def centroids(self, m: int) -> tuple[Array, Array]:
        """The centroids and masses of about `m` cells, which the extras find."""
        return extras.distributions.centroids(self, m)

    def _panels(self, count: int, shift: float) -> Panels:
        """On a line: about `count` panels, whose cuts `shift`, in (0, 1), slides along."""
        cuts = self._cuts(count, shift)
        x, w = self.rule(cuts[:-1], cuts[1:], _NODES_PER_PANEL)
        mass = w.sum(axis=1)
        spreads_away = (x[:, 0] - self.mean) / self.spread
        used = mass * (1 + spreads_away**2) > _NEGLIGIBLE
        x, w, mass = x[used], w[used], mass[used]
        within_panel = w / mass[:, None]
        mean = (within_panel * x).sum(axis=1)
        variance = (within_panel * (x - mean[:, None]) ** 2).sum(axis=1)
        return Panels(mass / mass.sum(), mean, np.sqrt(variance))

    def _cuts(self, count: int, shift: float) -> Array:
        """The edges, and `count` cuts that are spaced like an optimal quantizer's cells.

        Those lie at equal steps of the integral of the density's cube root.
        """
        edges = self.edges()
        # That integral between two edges, if the density were constant there.
        between_edges = np.cbrt(self.mass(edges[:-1], edges[1:]) * np.diff(edges) ** 2)
        total = np.concatenate([[0], np.cumsum(between_edges)])
        levels = (np.arange(count) + shift) / count * total[-1]
        return np.union1d(edges, np.interp(levels, total, edges))


def show(point: Array) -> str:
    """A point as a user would type it."""
    return f"{point[0]:.15g}" if len(point) == 1 else f"({point[0]:.15g}, {point[1]:.15g})"
