"""The density f of (1 - t) X + t Y, and integrals of its powers. Z and W are such blends.

If X or Y is a mixture, so is the blend: it has one *part* for each pair of their components. A
part's density is a convolution, and f is the weighted sum of those.

The theory needs the integral of f^p, for some p < 1. On a line, adaptive quadrature gives it. In
the plane, one grid would miss narrow parts that lie far apart. So we write

    ∫ f^p = ∫ f · f^(p-1) = Σ_parts weight · ∫ f_part · f^(p-1).

Each integrand on the right vanishes outside its own part, so it is sampled only there, at the
places of a scrambled Sobol sequence. Independent scramblings show how large the error is, and the
places are doubled until it is small.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from relaylib.densities import Density, Disc, Gaussian, Points, Uniform
from relaylib.support.checks import Array, NotApplicable

from ..support.integrals import RunningIntegral
from .convolution import Term, convolve

_LINE_TOLERANCE = 1e-11  # of an integral on a line, on each panel
_MOST_EDGE_PAIRS = 64  # two densities with more pairs of edges than this count as smooth

_WANTED_ERROR = 5e-5  # the relative standard error at which an integral in the plane is done
_TOLERATED_ERROR = 5e-4  # and the one above which it is refused
_MOST_WORK = 2**26  # places times terminals at which its density is evaluated: some seconds
_REPLICATES = 4  # independent estimates, whose scatter gives the error
_FIRST_PLACES = 64, 1024  # the fewest and the most that a replicate starts with
_GAUSSIAN_REACH = 5  # standard deviations of f^p, which is wider than f, that are sampled
_TINY = 1e-300  # keeps a density off zero, so that it has negative powers


class _Part(NamedTuple):
    """The blend of one component of X with one of Y, and its weight in the whole."""

    weight: float
    first: Term
    second: Term


class Blend:
    """The distribution of (1 - t) X + t Y, for independent X and Y.

    Attributes:
        integral: Given a power, returns the integral of f^power, and remembers it.
    """

    def __init__(self, x: Density, y: Density, t: float, name: str) -> None:
        self.dim = x.dim
        self.integral = cache(self._integral)
        self.parts = [
            _Part(x_weight * y_weight, first, second)
            for x_weight, first in _weighted_terms(1 - t, x)
            for y_weight, second in _weighted_terms(t, y)
        ]
        for part in self.parts:
            if not (part.first.variable.continuous or part.second.variable.continuous):
                raise NotApplicable(
                    f"{name} has no density: it takes single values with positive probability"
                )

    def pdf(self, z: Array) -> Array:
        """The density at `z`, of shape (m, dim). The result has shape (m,)."""
        densities = [part.weight * convolve(part.first, part.second, z) for part in self.parts]
        return np.sum(densities, axis=0)

    def root(self, z: Array, power: float) -> Array:
        """On a line: the density to a `power`, at `z` of any shape."""
        return self.pdf(z.reshape(-1, 1)).reshape(z.shape) ** power

    def cumulative(self, power: float) -> RunningIntegral:
        """On a line: the running integral of f^power."""
        return RunningIntegral(lambda z: self.root(z, power), self._edges, _LINE_TOLERANCE)

    @cached_property
    def _edges(self) -> Array:
        """On a line: the ends of the blend's range, and the corners of its density."""
        found = []
        for _, first, second in self.parts:
            x, y = landmark_pairs(first.variable, second.variable)
            found.append(first.coefficient * x + second.coefficient * y)
        return np.unique(np.concatenate(found))

    def _integral(self, power: float) -> float:
        if self.dim == 2:
            return self._integral_in_plane(power)
        return self.cumulative(power).whole

    def _integral_in_plane(self, power: float) -> float:
        """The integral of f^power. Places are doubled until the replicates agree."""
        from scipy.stats import qmc

        # A place is used once for each part, and each use evaluates the density of all parts.
        work_per_place = len(self.parts) * sum(_work(part) for part in self.parts)
        # The most places that each replicate can have, if they are still to be doubled.
        room = _MOST_WORK / (2 * _REPLICATES) / work_per_place
        batch = 2 ** int(np.log2(np.clip(room, *_FIRST_PLACES)))  # Sobol needs powers of two
        sequences = [qmc.Sobol(3, seed=k) for k in range(_REPLICATES)]
        sums = np.zeros(_REPLICATES)
        count = 0
        while True:
            for k, sequence in enumerate(sequences):
                cube = sequence.random(batch)
                sums[k] += sum(self._share(part, power, cube) for part in self.parts)
            count += batch
            error = np.std(sums, ddof=1) / math.sqrt(_REPLICATES) / sums.mean()
            if error < _WANTED_ERROR or count > room:
                break
            batch = count
        if not error < _TOLERATED_ERROR:
            raise NotApplicable(
                f"the density has too many narrow parts to integrate: the result would be "
                f"uncertain by {error:.2%}. Merge nearby points, or use a smooth density"
            )
        return float(sums.mean() / count)

    def _share(self, part: _Part, power: float, cube: Array) -> float:
        """The sum of m estimates of one part's share of the integral of f^power.

        Each row of `cube`, of shape (m, 3), is uniform in the unit cube and gives one estimate.
        Its first two numbers pick a place, and its third picks a point if the part has points.
        """
        shape, other = part.first, part.second
        if not shape.variable.continuous:
            shape, other = other, shape
        offset = np.zeros(2)
        importance = np.ones(1)
        if isinstance(other.variable, Points):
            # Each point has its own copy of the shape around it. We sample one at the origin, and
            # move each sample to the point that it drew.
            points, importance = _draw_points(other.variable, power, cube[:, 2])
            offset = other.coefficient * points
            other = _zero_term(2)
        z, area = _places(shape, other, power, cube[:, :2])
        own = part.weight * importance * convolve(shape, other, z)
        inside = own > 0
        whole = np.maximum(self.pdf((z + offset)[inside]), _TINY)
        return float(own[inside] @ whole ** (power - 1) * area)


def is_smooth(first: Density, second: Density) -> bool:
    """On a line: whether both have densities, with too many edges for those to be corners."""
    pairs = len(first.edges()) * len(second.edges())
    return first.continuous and second.continuous and pairs > _MOST_EDGE_PAIRS


def landmark_pairs(first: Density, second: Density) -> tuple[Array, Array]:
    """On a line: pairs (x, y) whose ideal relays are good ends for panels of quadrature.

    The relays' density has its corners at pairs of edges. Smooth densities have too many edges to
    pair them all, and no corners, so each edge is then paired with the other side's mean. The
    outermost pairs are always there. The result is two flat arrays of one length.
    """
    x, y = first.edges(), second.edges()
    if not is_smooth(first, second):
        return np.repeat(x, len(y)), np.tile(y, len(x))
    return (
        np.concatenate([x, np.repeat(first.mean, len(y)), x[[0, -1]]]),
        np.concatenate([np.repeat(second.mean, len(x)), y, y[[0, -1]]]),
    )


def _weighted_terms(coefficient: float, side: Density) -> list[tuple[float, Term]]:
    """The components of `coefficient` times `side`, each after its weight."""
    if coefficient > 0:
        return [(weight, Term(coefficient, component)) for weight, component in side.parts()]
    return [(1.0, _zero_term(side.dim))]


def _zero_term(dim: int) -> Term:
    """A term that adds nothing. Its coefficient is not zero, so that we can divide by it."""
    return Term(1.0, Points(np.zeros((1, dim))))


def _work(part: _Part) -> int:
    """Roughly what one value of the part's density costs, in evaluations of a simple density."""
    for term in (part.first, part.second):
        if isinstance(term.variable, Points):
            _, weights = term.variable.distinct
            return 8 + len(weights)
    return 128


def _draw_points(side: Points, power: float, uniform: Array) -> tuple[Array, Array]:
    """A point for each of m `uniform` numbers, (m, 2), and its weight over its chance, (m,).

    A lone point of weight w adds to the integral in proportion to w^power, so that is its chance.
    """
    xy, weights = side.distinct
    chances = weights**power / (weights**power).sum()
    drawn = np.searchsorted(np.cumsum(chances)[:-1], uniform)
    return xy[drawn], weights[drawn] / chances[drawn]


def _places(p: Term, q: Term, power: float, square: Array) -> tuple[Array, float]:
    """The (m, 2) points of the unit `square`, spread evenly over where p + q lies; and its area."""
    p_lo, p_hi = _box(p.variable, power)
    q_lo, q_hi = _box(q.variable, power)
    lo = p.coefficient * p_lo + q.coefficient * q_lo
    hi = p.coefficient * p_hi + q.coefficient * q_hi
    sides = hi - lo
    box_area = float(np.prod(sides))
    is_round = isinstance(p.variable, Disc | Points) and isinstance(q.variable, Disc | Points)
    if not is_round:
        return lo + sides * square, box_area
    # The sum fills the disc inside the box, so no place need be spent on the corners.
    direction = np.exp(2j * np.pi * square[:, 1])
    from_centre = direction * np.sqrt(square[:, 0]) * sides[0] / 2
    places = (lo + hi) / 2 + np.column_stack([from_centre.real, from_centre.imag])
    return places, box_area * np.pi / 4


def _box(side: Density, power: float) -> tuple[Array, Array]:
    """The two corners of a box outside which the side's density to this `power` is negligible."""
    if isinstance(side, Points):
        return side.xy.min(axis=0), side.xy.max(axis=0)
    if isinstance(side, Uniform):
        return side.lo, side.hi
    if isinstance(side, Disc):
        return side.mean - side.radius, side.mean + side.radius
    assert isinstance(side, Gaussian)
    reach = side.std * _GAUSSIAN_REACH / np.sqrt(power)
    return side.mean - reach, side.mean + reach
