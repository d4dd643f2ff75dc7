"""High-resolution quantization theory (Section III-A): where many UAVs go, and their cost.

For r = 2 on a line, all of it follows from the cube root of f, the density of Z or W. The area A
under that root gives the norm (26), which is A³, and the point density (27), which is f^(1/3) / A.
Other exponents, other densities and the plane go to the extras.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import extras
from ..densities import Density, pdf_of_sum
from ..model import Network, hop_weights, is_papers_case
from ..quantizer import source_of
from ..support import checks
from ..support.checks import Array, Selection
from ..support.quadrature import integrals
from .closed_forms import constants


class _IdealRelay:
    """The distribution of Z or W. Its methods take places as offsets from its mean."""

    def __init__(self, net: Network, lam: float, selection: Selection) -> None:
        self.source = z = source_of(net, lam, selection)
        self.edges = np.unique(np.add.outer(z.a * z.x.edges(), z.b * z.y.edges()))  # f's corners
        areas = integrals(self.cube_root, self.edges[:-1], self.edges[1:])
        self.area_up_to = np.concatenate([[0], np.cumsum(areas)])

    def pdf(self, offset: Array) -> Array:
        z = self.source
        return pdf_of_sum(z.a, z.x, z.b, z.y, offset.ravel()).reshape(offset.shape)

    def cube_root(self, offset: Array) -> Array:
        return np.cbrt(self.pdf(offset))

    def quantiles(self, fractions: Array) -> Array:
        """Where the area under f^(1/3) reaches these fractions of its whole."""
        from scipy.optimize.elementwise import find_root  # here, since it is slow to import

        areas = fractions * self.area_up_to[-1]
        panel = np.searchsorted(self.area_up_to, areas) - 1
        start, end = self.edges[panel], self.edges[panel + 1]

        def excess(z: Array, start: Array, wanted: Array) -> Array:
            return integrals(self.cube_root, start, z) - wanted

        wanted = areas - self.area_up_to[panel]
        rounding = {"fatol": 1e-14 * self.area_up_to[-1]}  # also lets a root lie on a panel's end
        return find_root(excess, (start, end), args=(start, wanted), tolerances=rounding).x


def _ideal_relay(net: Network, lam: float, selection: Selection) -> _IdealRelay:
    return _remembered(net.gt, net.gr, checks.multiplier(lam), checks.rule(selection))


@lru_cache(64)  # users call the point density value by value, and the area takes a while
def _remembered(gt: Density, gr: Density, lam: float, selection: Selection) -> _IdealRelay:
    return _IdealRelay(Network(gt, gr), lam, selection)


def _is_covered(net: Network, lam: float, selection: Selection) -> bool:
    """Whether this is the paper's case, and Z or W has a density. At λ = ∞, W has none."""
    if not is_papers_case(net):
        return False
    return source_of(net, checks.multiplier(lam), checks.rule(selection)).variance > 0


def kappa(r: float = 2.0, d: int = 1) -> float:
    """(24): the normalized r-th moment of an interval (d = 1) or a regular hexagon (d = 2).

    Args:
        r: The exponent of the error.
        d: The dimension.

    Returns:
        The constant of Zador's formula.

    >>> round(1 / kappa(2, 1)), round(kappa(2, 2) * 18 * 3**0.5)
    (12, 5)
    """
    r = checks.number("r", r, 1)
    if checks.count("d", d, 1, 2) == 1:
        return 1 / (2**r * (r + 1))
    # Twelve right triangles, in polar coordinates, of the hexagon with inner radius 1.
    wedge = integrals(lambda angle: np.cos(angle) ** -(r + 2), np.zeros(1), np.full(1, np.pi / 6))
    return float(12 * wedge[0] / (r + 2) / 12 ** ((r + 2) / 4))


def density_z(net: Network, lam: float, z: ArrayLike) -> Array:
    """The density of Z = (X + λY) / (1 + λ), of (16), at `z`, of shape (..., 2) in the plane.

    Args:
        net: The terminals and the channel.
        lam: The weight λ of the UAV power, from 0 to infinity.
        z: The places at which the density is wanted.

    Returns:
        One value for each place.

    Raises:
        NotApplicable: If Z has no density, as for known points on both sides.
    """
    if not _is_covered(net, lam, "centralized"):
        return extras.formulas.density_z(net, lam, z)
    relay = _ideal_relay(net, lam, "centralized")
    return relay.pdf(checks.finite_array("z", z) - relay.source.centre)


def density_w(net: Network, lam: float, w: ArrayLike) -> Array:
    """The density of W = (X + λ EY) / (1 + λ), of (41), at `w`, of shape (..., 2) in the plane.

    Args:
        net: The terminals and the channel.
        lam: The weight λ of the UAV power, from 0 to infinity.
        w: The places at which the density is wanted.

    Returns:
        One value for each place.

    Raises:
        NotApplicable: If W has no density, as for GTs at known points.
    """
    if not _is_covered(net, lam, "distributed"):
        return extras.formulas.density_w(net, lam, w)
    relay = _ideal_relay(net, lam, "distributed")
    return relay.pdf(checks.finite_array("w", w) - relay.source.centre)


def point_density(
    net: Network, lam: float, z: ArrayLike, selection: Selection = "centralized"
) -> Array:
    """The density of UAVs at `z` as n → ∞. Its integral is 1.

    Where the paper's law holds, it is (27): f^(d/(d+r)) of Z or W, normalized. For other exponents
    on a line it is the cube root of a weighted density g, which notebook 07 derives.

    Args:
        net: The terminals and the channel.
        lam: The weight λ of the UAV power, from 0 to infinity.
        z: The places at which the density is wanted, of shape (..., 2) in the plane.
        selection: "centralized" or "distributed".

    Returns:
        One value for each place.

    Raises:
        NotApplicable: Where neither law holds, or the ideal relay has no density.

    >>> from relaylib import Uniform
    >>> net = Network(Uniform(0, 1), Uniform(2, 3), r=4)
    >>> point_density(net, 1, [0.9, 1.25, 1.5]).round(3).tolist()
    [0.0, 1.054, 1.355]
    """
    if not _is_covered(net, lam, selection):
        return extras.formulas.point_density(net, lam, z, selection)
    relay = _ideal_relay(net, lam, selection)
    offsets = checks.finite_array("z", z) - relay.source.centre
    return relay.cube_root(offsets) / relay.area_up_to[-1]


def density_norm(net: Network, lam: float, selection: Selection = "centralized") -> float:
    """(26): the norm of order d/(d+r) of the density of Z or W, for Zador's formula (25).

    Args:
        net: The terminals and the channel.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        The norm, a single number.

    Raises:
        NotApplicable: Unless r = 2, or h = 0 and one hop alone counts.
    """
    if not _is_covered(net, lam, selection):
        return extras.formulas.density_norm(net, lam, selection)
    return float(_ideal_relay(net, lam, selection).area_up_to[-1] ** 3)


def inverse_transform_positions(
    net: Network, n: int, lam: float, selection: Selection = "centralized"
) -> Array:
    """Section V's analytical positions on a line, of shape (n, 1).

    UAV i goes where the integral of `point_density` reaches (2i - 1) / 2n.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        The positions, in ascending order.

    Raises:
        NotApplicable: Where neither law holds, or the ideal relay has no density.
    """
    if not _is_covered(net, lam, selection):
        return extras.formulas.inverse_transform_positions(net, n, lam, selection)
    n = checks.uav_count(n)
    relay = _ideal_relay(net, lam, selection)
    return relay.source.centre + relay.quantiles((np.arange(n) + 0.5) / n)[:, None]


def high_resolution_cost(
    net: Network, n: int, lam: float, selection: Selection = "centralized"
) -> float:
    """The least cost for large n: what unlimited UAVs would cost, plus an excess that falls with n.

    Where the paper's law holds, it is (17) or (41), with Zador's formula (25) for the distortion.
    Otherwise, on a line, the excess is ‖g‖_(1/3) / 12n², with notebook 07's weighted density g.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        The estimate of P_GT + λ P_UAV.

    Raises:
        NotApplicable: Where neither law holds, or the ideal relay has no density.
    """
    if not _is_covered(net, lam, selection):
        return extras.formulas.high_resolution_cost(net, n, lam, selection)
    distortion = kappa() * density_norm(net, lam, selection) / checks.count("n", n) ** 2  # (25)
    cost = sum(hop_weights(lam)) * (distortion + net.h**2)
    if lam < np.inf:
        c = constants(net)
        cost += lam * c.c0 / (1 + lam)  # (17)
        if selection == "distributed":
            cost += lam**2 * c.c_y / (1 + lam)  # (41)
    return float(net.factor * cost)
