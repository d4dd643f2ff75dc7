"""A mixture of many densities on a line, as one polynomial on each panel.

A mixture's density takes time in proportion to its parts, and so does the number of places at which
the solver needs it. Ten times the parts would take a hundred times as long. So we interpolate the
density once, to near rounding, and a value then takes the same time however many parts there are.
"""

import copy
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from relaylib.densities import Density, Gaussian
from relaylib.support.checks import Array, Indices, frozen

_FEW_PARTS = 6  # which are quicker as they are
_NODES = chebyshev.chebpts1(24)  # of a panel, from -1 to 1; enough for 4 σ of a Gaussian


def tabulated(side: Density) -> Density:
    """A `Table` of a mixture of many densities on a line; any other side as it is."""
    has_many_parts = side.dim == 1 and side.continuous and len(side.parts()) > _FEW_PARTS
    return _table(side) if has_many_parts else side


@lru_cache(8)
def _table(mixture: Density) -> "Table":
    return Table(mixture)


def _shareable_edges(part: Density) -> Array:
    """A Gaussian's edges may lie anywhere, so they go to multiples of a power of two, near 2 σ."""
    if not isinstance(part, Gaussian):
        return part.edges()
    step = 2 ** np.floor(np.log2(2 * part.std[0]))
    return np.round(part.edges() / step) * step


class Table(Density):
    """The density of a `mixture`. Places are held as offsets from its mean."""

    def __init__(self, mixture: Density) -> None:
        self.mean, self.variance, self._spread = mixture.mean, mixture.variance, mixture.spread
        parts = [(share, part.shifted(-self.mean)) for share, part in mixture.parts()]
        own_edges = [_shareable_edges(part) for _, part in parts]
        self._edges = edges = np.unique(np.concatenate(own_edges))
        self._middles, self._halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        x = self._middles[:, None] + np.outer(self._halves, _NODES)
        values, masses = np.zeros(x.shape), np.zeros(len(x))
        for (share, part), own in zip(parts, own_edges, strict=True):
            covered = slice(*np.searchsorted(edges, own[[0, -1]]))
            values[covered] += share * part.pdf(x[covered])
            masses[covered] += share * part.mass(edges[:-1][covered], edges[1:][covered])

        # A column for each panel, and a row for each power of s, which runs from -1 to 1 across it.
        powers = polynomial.polyvander(_NODES, len(_NODES) - 1)
        self._density = np.linalg.solve(powers, values.T).astype(float)
        self._so_far = polynomial.polyint(self._density, lbnd=-1) * self._halves
        # Next to a pole no polynomial fits, but the panel's mass is known.
        found = self._so_far.sum(axis=0)
        correction = np.divide(masses, found, out=np.zeros(len(x)), where=found > 0)
        self._density *= correction
        self._so_far *= correction
        self._before = np.cumsum(masses) - masses
        self._from_here_on = np.cumsum(masses[::-1])[::-1]

    @property
    def spread(self) -> float:
        return self._spread

    def shifted(self, offset: Array) -> "Table":
        moved = copy.copy(self)
        moved.mean = frozen(self.mean + offset)
        return moved

    def edges(self) -> Array:
        return self.mean[0] + self._edges

    def pdf(self, x: Array) -> Array:
        _, value = self._evaluate(self._density, x)
        inside = (x >= self.mean[0] + self._edges[0]) & (x <= self.mean[0] + self._edges[-1])
        return np.maximum(value, 0) * inside

    def mass(self, lo: Array, hi: Array) -> Array:
        (first, up_to_lo), (last, up_to_hi) = (self._evaluate(self._so_far, x) for x in (lo, hi))
        # Of the two running sums, the smaller one has more digits.
        from_left = self._before[last] - self._before[first]
        from_right = self._from_here_on[first] - self._from_here_on[last]
        whole_panels = np.where(self._before[first] < 0.5, from_left, from_right)
        return np.maximum(whole_panels + (up_to_hi - up_to_lo), 0)

    def _evaluate(self, coefficients: Array, x: Array) -> tuple[Indices, Array]:
        """The panel of each place, and its polynomial there, by Horner's rule."""
        offset = np.clip(x - self.mean[0], self._edges[0], self._edges[-1])
        panel = np.searchsorted(self._edges[1:-1], offset)
        s = (offset - self._middles[panel]) / self._halves[panel]
        value = np.zeros(s.shape)
        for row in coefficients[::-1]:
            value *= s
            value += row[panel]
        return panel, value
