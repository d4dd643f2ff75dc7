"""The density of (1 - t) X + t Y, and integrals of its powers. Z and W are such blends."""

from functools import cache, cached_property

import numpy as np

from ..densities import Density, Disc, Gaussian, Points, Uniform
from ..support.checks import Array
from ..support.quadrature import running_integral
from .convolution import Term, convolve

_WANTED, _TOLERATED = 5e-5, 5e-4  # standard errors of an integral in the plane
_MOST_WORK = 2**26  # places times terminals at which its density is evaluated: some seconds


class Blend:
    """The distribution of (1 - t) X + t Y, for independent X and Y."""

    def __init__(self, x: Density, y: Density, t: float, name: str) -> None:
        self.dim = x.dim
        self.integral = cache(self._integral)
        origin = Points(np.zeros((1, x.dim)))
        first, second = ((c, side) if c > 0 else (1.0, origin) for c, side in ((1 - t, x), (t, y)))
        self.parts = [
            (u * v, (first[0], p), (second[0], q))
            for u, p in first[1].parts()
            for v, q in second[1].parts()
        ]
        if any(not (p[1].continuous or q[1].continuous) for _, p, q in self.parts):
            raise ValueError(
                f"{name} has no density: it takes single values with positive probability"
            )

    def pdf(self, z: Array) -> Array:
        """At `z`, of shape (m, dim)."""
        return np.sum([w * convolve(p, q, z) for w, p, q in self.parts], axis=0)

    def root(self, z: Array, power: float) -> Array:
        """On a line: the density to a `power`, at `z` of any shape."""
        return self.pdf(z.reshape(-1, 1)).reshape(z.shape) ** power

    def cumulative(self, power: float) -> tuple[Array, Array]:
        """On a line: the ends of panels, and the integral of f^power up to each."""
        return running_integral(lambda z: self.root(z, power), self._edges, 1e-11)

    @cached_property
    def _edges(self) -> Array:
        found = []
        for _, (a, p), (b, q) in self.parts:
            x, y = landmark_pairs(p, q)
            found.append(a * x + b * y)
        return np.unique(np.concatenate(found))

    def _integral(self, power: float) -> float:
        """The integral of f^power. In the plane, places are added until replicates agree."""
        if self.dim == 1:
            return float(self.cumulative(power)[1][-1])
        from scipy.stats import qmc

        work = len(self.parts) * sum(_work(p[1], q[1]) for _, p, q in self.parts)
        sequences, sums, count = [qmc.Sobol(3, seed=k) for k in range(4)], np.zeros(4), 0
        while True:
            more = count or 2 ** int(np.log2(np.clip(_MOST_WORK / 8 / work, 64, 1024)))
            for k, sequence in enumerate(sequences):
                cube = sequence.random(more)
                sums[k] += sum(self._share(*part, power, cube) for part in self.parts)
            count += more
            error = np.std(sums, ddof=1) / 2 / sums.mean()
            if error < _WANTED or 8 * count * work > _MOST_WORK:
                break
        if not error < _TOLERATED:
            raise ValueError(
                f"the density has too many narrow parts to integrate: the result would be "
                f"uncertain by {error:.2%}. Merge nearby points, or use a smooth density"
            )
        return float(sums.mean() / count)

    def _share(self, weight: float, p: Term, q: Term, power: float, cube: Array) -> float:
        """One part's share of f^power, summed over places that suit that part's own shape."""
        p, q = (p, q) if p[1].continuous else (q, p)
        offset, odds = np.zeros(2), np.ones(1)
        if isinstance(q[1], Points):  # each point has its own copy of the shape around it
            xy, w = q[1].distinct
            chances = w**power / (w**power).sum()
            k = np.searchsorted(np.cumsum(chances)[:-1], cube[:, 2])
            offset, odds, q = q[0] * xy[k], w[k] / chances[k], (1.0, Points([[0, 0]]))
        lo, hi = (
            p[0] * a + q[0] * b for a, b in zip(_box(p[1], power), _box(q[1], power), strict=True)
        )
        z, area = lo + (hi - lo) * cube[:, :2], np.prod(hi - lo)
        if all(isinstance(term[1], Disc | Points) for term in (p, q)):
            turn = np.exp(2j * np.pi * cube[:, 1]) * np.sqrt(cube[:, 0]) * (hi - lo)[0] / 2
            z, area = (lo + hi) / 2 + np.column_stack([turn.real, turn.imag]), area * np.pi / 4
        own = weight * odds * convolve(p, q, z)
        whole = np.maximum(self.pdf((z + offset)[own > 0]), 1e-300)
        return float(own[own > 0] @ whole ** (power - 1) * area)


def landmark_pairs(first: Density, second: Density) -> tuple[Array, Array]:
    """On a line: pairs (x, y) whose ideal relays are good ends for panels of quadrature.

    The relays' density has its corners at pairs of edges. Smooth densities have too many edges to
    pair them all, and no corners, so each edge is then paired with the other side's mean.
    """
    x, y = first.edges(), second.edges()
    if len(x) * len(y) <= 64 or not (first.continuous and second.continuous):
        return np.repeat(x, len(y)), np.tile(y, len(x))
    return (
        np.concatenate([x, np.repeat(first.mean, len(y)), x[[0, -1]]]),
        np.concatenate([np.repeat(second.mean, len(x)), y, y[[0, -1]]]),
    )


def _work(x: Density, y: Density) -> int:
    """Roughly how many terms one value of the density of x + y takes."""
    listed = [len(side.distinct[1]) for side in (x, y) if isinstance(side, Points)]
    return 8 + listed[0] if listed else 128


def _box(side: Density, power: float) -> tuple[Array, Array]:
    if isinstance(side, Points):
        return side.xy.min(axis=0), side.xy.max(axis=0)
    if isinstance(side, Uniform):
        return side.lo, side.hi
    assert isinstance(side, Gaussian | Disc)
    reach = side.radius if isinstance(side, Disc) else side.std * 5 / np.sqrt(power)
    return side.mean - reach, side.mean + reach
