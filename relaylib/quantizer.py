"""The case of the paper's figures, solved to rounding: r = 2, a line, uniform or Gaussian sides.

Let t = λ / (1 + λ). By (17), a pair takes the UAV that is nearest to its ideal relay
z = (1 - t) x + t y. So the UAVs are the *levels* of a quantizer of Z, and the *border* between two
cells lies halfway between their levels. By (41), the same holds under distributed selection for W,
which has E[Y] in place of y. Below, Z stands for either.

`descend` repeats Lloyd's two steps. `select` integrates over the cells. It finds their centroids,
and the powers (2) and (3), from the definitions and with no use of the theorems. The move then
takes the UAVs to the centroids, or, faster, to where `newton_step` expects them to come to rest.

Uniform and Gaussian densities are log-concave, and so is that of Z. Such a density has only one
local optimum (Trushkin, 1982). So evenly spaced UAVs will do as a start, and (27) is not needed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from .densities import Density, panels_between, pdf_of_sum
from .model import Network, hop_weights
from .support.checks import Array, Selection

MOST_ITERATIONS = 200  # only a guard: 1,024 UAVs take about 20
_NEGLIGIBLE = 1e-50  # a smaller t, or 1 - t, changes no digit
_TINY = 1e-200  # stands for zero in a divisor
_NODES = 12  # of Gauss-Legendre quadrature, on each panel
_LAST_STEP = 1e-6  # of a cell's size. Each Newton step squares the error, which leaves 1e-12
_ROUNDING = 1e-13  # of Z's variance: a smaller rise in the distortion is none


class Source(NamedTuple):
    """What is quantized: Z = centre + a X + b Y.

    Here X and Y are measured from their own means, and the levels from the `centre`, which is E[Z].
    That keeps their digits, however far apart the two sides lie.
    """

    a: float
    x: Density
    b: float
    y: Density
    centre: float
    to_mean_gt: float  # E[X] - centre
    to_mean_gr: float  # E[Y] - centre

    @property
    def variance(self) -> float:
        return self.a**2 * self.x.variance + self.b**2 * self.y.variance


def source_of(net: Network, lam: float, selection: Selection) -> Source:
    """Z of (16), for which a = 1 - t and b = t. Or W of (41), for which b = 0."""
    first, second = hop_weights(lam)  # 1 and λ
    t = second / (first + second)
    rest = first / (first + second)  # 1 - t, with all its digits even if λ is huge
    gr_has_a_say = selection == "centralized" and t > _NEGLIGIBLE
    mean_gt, mean_gr = net.gt.mean[0], net.gr.mean[0]
    return Source(
        a=rest if rest > _NEGLIGIBLE else 0.0,
        x=net.gt.shifted(-net.gt.mean),
        b=t if gr_has_a_say else 0.0,
        y=net.gr.shifted(-net.gr.mean),
        centre=rest * mean_gt + t * mean_gr,
        to_mean_gt=t * (mean_gt - mean_gr),
        to_mean_gr=rest * (mean_gr - mean_gt),
    )


class Cells(NamedTuple):
    """The n levels, in ascending order, and what selection makes of them."""

    levels: Array
    mass: Array  # each cell's share of the traffic
    centroids: Array  # each cell's E[Z | cell]
    first_hop: float  # the mean squared ground distance from a GT to its UAV,
    second_hop: float  # and from that UAV to the GR


def select(z: Source, levels: Array) -> Cells:
    """Lloyd's first step: the cells (30) of the levels, and the integrals over them."""
    borders = np.concatenate([[-np.inf], (levels[:-1] + levels[1:]) / 2, [np.inf]])
    mass, mean_x, first_hop = integrate(z.a, z.x, z.b, z.y, borders, levels - z.to_mean_gt)
    _, mean_y, second_hop = integrate(z.b, z.y, z.a, z.x, borders, levels - z.to_mean_gr)
    centroids = z.a * mean_x + z.b * mean_y
    return Cells(levels, mass, centroids, first_hop, second_hop)


def integrate(
    a: float, own: Density, b: float, other: Density, borders: Array, uavs: Array
) -> tuple[Array, Array, float]:
    """For one side: each cell's mass, each cell's mean terminal, and the mean squared hop.

    Take the GTs as the `own` side, and the GRs as the `other`. The GT at x is in the cell between
    the borders `lower` and `upper` with the chance

        P(lower < a x + b Y <= upper) = P((lower - a x) / b < Y <= (upper - a x) / b).

    We average over x, with that chance as a weight. The `uavs` are measured from E[X], as x is.
    """
    if a == 0:  # this side has no say in the choice, so every cell holds a fair sample of it
        share = other.mass(borders[:-1] / b, borders[1:] / b)
        return share, np.zeros(len(uavs)), float(share @ (own.variance + uavs**2))

    # Quadrature needs a smooth integrand. Y's density is smooth between its `edges`, such as an
    # interval's two ends. So we cut the x axis into panels wherever a limit of Y meets an edge.
    lower, upper = borders[:-1, None], borders[1:, None]
    edges = b * other.edges()
    cuts = np.concatenate([lower - edges, upper - edges], axis=1) / a  # a row for each cell
    cell, start, end = panels_between(own, cuts)  # each panel's cell, and its two ends
    x, weight = own.rule(start, end, _NODES)  # of shape (panels, nodes); the weight includes f_X
    b = max(b, _TINY)  # if the other side has no say, this makes every chance 0 or 1
    weight *= other.mass((lower[cell] - a * x) / b, (upper[cell] - a * x) / b)

    mass = np.bincount(cell, weight.sum(axis=1), len(uavs)).astype(float)
    moment = np.bincount(cell, np.vecdot(weight, x), len(uavs))
    hop = np.vdot(weight, (x - uavs[cell, None]) ** 2)
    return mass, moment / np.maximum(mass, _TINY), float(hop)


def newton_step(z: Source, cells: Cells) -> Array:
    """The move Δ after which, to first order, every level u is its cell's centroid c.

    Lloyd's move is Δ = c - u. But a move shifts the borders, so the centroids move on, and coming
    to rest takes about n² moves. Newton's method allows for that. We want the pull m (c - u) of
    each cell, of mass m, to vanish. Moving a level by Δ lowers its own pull by m Δ. It also shifts
    both its borders by Δ/2. Across each, the mass f_Z Δ/2 changes cell, and it lies half a gap from
    the levels on both sides. That raises the pull on both by p Δ, with p = f_Z · gap / 4.
    So each cell i, with the borders "left" and "right", gives one linear equation:

        (m - p_left - p_right) Δ[i] - p_left Δ[i-1] - p_right Δ[i+1] = m (c - u).
    """
    u = cells.levels
    borders = (u[:-1] + u[1:]) / 2
    gaps = u[1:] - u[:-1]
    p = pdf_of_sum(z.a, z.x, z.b, z.y, borders) * gaps / 4
    p_left, p_right = np.concatenate([[0], p]), np.concatenate([p, [0]])
    three_diagonals = np.array([-p_left, cells.mass - p_left - p_right, -p_right])  # SciPy's form
    pull = cells.mass * (cells.centroids - u)
    return solve_banded((1, 1), three_diagonals, pull, check_finite=False)


def move(z: Source, cells: Cells, step: Array) -> Cells:
    """The cells after Newton's `step` if that does no harm, and else after Lloyd's move."""
    levels = cells.levels + step
    if (levels[:-1] < levels[1:]).all():
        after = select(z, levels)
        if distortion(z, after) <= distortion(z, cells) + _ROUNDING * z.variance:
            return after
    return select(z, cells.centroids)


def distortion(z: Source, cells: Cells) -> float:
    """The mean squared error in (17): E(Z - u)² = E[Z²] - E[2 Z u - u²], cell by cell."""
    u = cells.levels
    return z.variance - float(cells.mass @ (2 * cells.centroids * u - u**2))


def descend(z: Source, n: int) -> list[Cells]:
    """The cells after each iteration. The last are those of the best quantizer with n levels."""
    deviation = math.sqrt(z.variance)
    width = math.sqrt(12) * deviation  # of a uniform density with Z's variance
    evenly_spaced = width * ((np.arange(n) + 0.5) / n - 0.5)
    cells = select(z, evenly_spaced)
    visited = []
    for _ in range(MOST_ITERATIONS):
        step = newton_step(z, cells)
        cells = move(z, cells, step)
        visited.append(cells)
        if np.abs(step).max() < _LAST_STEP * deviation / n:
            break
    return visited
