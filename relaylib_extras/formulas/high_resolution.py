"""Where many UAVs go, and their cost, for any network.

There are two laws. The paper's, (25) and (27), holds where the UAVs are a quantizer with an r-th
power error: for r = 2, or if h = 0 and one hop alone counts. In all other cases the error is a
square with a weight g, which `ideal/curvature.py` explains. That law is not in the paper,
and is known only on a line.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from relaylib.densities import Density, Points
from relaylib.model import Network, hop_weights, lagrangian
from relaylib.support import checks
from relaylib.support.checks import Array, NotApplicable, Selection
from relaylib.theory.closed_forms import (
    constants,
    require_independence,
    require_power_law,
    require_square_law,
)
from relaylib.theory.high_resolution import kappa

from ..distributions.merging import grouped
from ..distributions.tables import tabulated
from ..ideal import Blend, CurvatureWeight, own_relays_on_line
from ..networks import fraction, shifted
from .limits import limit

_NODES, _NODES_PER_UAV = 64, 16  # of each side; and more, for the side that spreads Z more


@lru_cache(8)  # users call the point density value by value, and its normalization is slow
def _remembered(x: Density, y: Density, t: float, name: str) -> Blend:
    return Blend(x, y if name == "Z" else Points(y.mean[None]), t, name)


def _blend(net: Network, lam: float, selection: Selection) -> Blend:
    require_independence(net, "the formula for the density of Z or W")
    t = fraction(checks.multiplier(lam))
    return _remembered(
        tabulated(net.gt),
        tabulated(net.gr),
        t,
        "Z" if checks.rule(selection) == "centralized" else "W",
    )


def _papers_law_holds(net: Network, lam: float, what: str) -> bool:
    require_power_law(net, what)
    require_independence(net, what)
    one_hop_counts = checks.multiplier(lam) in (0, np.inf)
    return net.r == 2 or (one_hop_counts and net.h == 0)


def _gathered(lam: float, selection: Selection) -> bool:
    """Whether all GTs have one ideal relay: the place that suits the GRs best."""
    return checks.multiplier(lam) == np.inf and checks.rule(selection) == "distributed"


def _quantized(net: Network, lam: float, selection: Selection, what: str) -> Blend:
    """Z or W, provided that the deployment is a quantizer of it."""
    if not _papers_law_holds(net, lam, what):
        require_square_law(net, f"Unless h = 0 and lam is 0 or infinite, {what}")
    for name in ("gt", "gr"):  # so that the integral of f^(d/(d+r)) converges
        getattr(net, name).require_moment(net.r, name)
    return _blend(net, lam, selection)


def _origin(net: Network, lam: float) -> Array:
    """A point among the UAVs. Measured from there, their positions lose least to rounding."""
    t = fraction(checks.multiplier(lam), net.r)
    return (1 - t) * net.gt.mean + t * net.gr.mean


def _curvature_weight(net: Network, lam: float, selection: Selection, what: str) -> CurvatureWeight:
    """The weight g of the law for any exponent, as a function of z less `_origin`."""
    if net.dim != 1:
        require_square_law(net, f"In the plane, unless h = 0 and lam is 0 or infinite, {what}")
    if net.r == 1:
        raise NotApplicable(f"Unless h = 0 and lam is 0 or infinite, {what} needs r > 1, got r=1")
    if _gathered(lam, selection):
        raise NotApplicable(
            "the ideal relay has no density: at lam=inf it is the same for every GT"
        )
    lam = checks.multiplier(lam)
    return _remembered_weight(net.gt, net.gr, net.r, net.h, lam, checks.rule(selection))


@lru_cache(64)  # for the same reason as `_remembered`; and a figure asks again for what a table did
def _remembered_weight(
    gt: Density, gr: Density, r: float, h: float, lam: float, selection: Selection
) -> CurvatureWeight:
    net = Network(gt, gr, r, h)
    return CurvatureWeight(shifted(net, -_origin(net, lam)), lam, selection)


def _at(blend: Blend, name: str, z: ArrayLike) -> Array:
    points = checks.finite_array(name, z)
    if blend.dim == 2 and points.shape[-1:] != (2,):
        raise ValueError(f"{name} must have shape (..., 2) in the plane, got {points.shape}")
    shape = points.shape[:-1] if blend.dim == 2 else points.shape
    return blend.pdf(points.reshape(-1, blend.dim)).reshape(shape)


def density_z(net: Network, lam: float, z: ArrayLike) -> Array:
    """`relaylib.theory.density_z`, for any network."""
    return _at(_blend(net, lam, "centralized"), "z", z)


def density_w(net: Network, lam: float, w: ArrayLike) -> Array:
    """`relaylib.theory.density_w`, for any network."""
    return _at(_blend(net, lam, "distributed"), "w", w)


def point_density(
    net: Network, lam: float, z: ArrayLike, selection: Selection = "centralized"
) -> Array:
    """`relaylib.theory.point_density`, for any network."""
    what = "the point density"
    if not _papers_law_holds(net, lam, what):
        weight = _curvature_weight(net, lam, selection, what)
        offsets = checks.finite_array("z", z) - _origin(net, lam)[0]
        return weight.cube_root(np.asarray(offsets)) / weight.integral.whole
    blend = _quantized(net, lam, selection, what)
    power = net.dim / (net.dim + net.r)
    return _at(blend, "z", z) ** power / blend.integral(power)


def density_norm(net: Network, lam: float, selection: Selection = "centralized") -> float:
    """`relaylib.theory.density_norm`, for any network."""
    blend = _quantized(net, lam, selection, "Zador's formula")
    power = net.dim / (net.dim + net.r)
    return blend.integral(power) ** (1 / power)


def inverse_transform_positions(
    net: Network, n: int, lam: float, selection: Selection = "centralized"
) -> Array:
    """`relaylib.theory.inverse_transform_positions`, for any network."""
    what = "the inverse transform"
    papers_law = _papers_law_holds(net, lam, what)
    n = checks.uav_count(n)
    if net.dim != 1:
        raise NotApplicable(
            "The inverse transform holds only on a line, got a network in the plane"
        )
    if _gathered(lam, selection):
        place = net.gr.mean if net.r == 2 else own_relays_on_line(net, np.inf, net.gr.mean)
        return np.tile(place, (n, 1))
    origin = _origin(net, lam)
    fractions = (np.arange(n) + 0.5) / n
    if papers_law:
        if net.r == 2 and fraction(checks.multiplier(lam)) == 1 and selection == "distributed":
            return np.tile(origin, (n, 1))  # λ is so large that rounding leaves W one value
        blend = _quantized(shifted(net, -origin), lam, selection, what)
        integral = blend.cumulative(1 / (1 + net.r))
    else:
        integral = _curvature_weight(net, lam, selection, what).integral
    return origin + integral.quantiles(fractions)[:, None]


def high_resolution_cost(
    net: Network, n: int, lam: float, selection: Selection = "centralized"
) -> float:
    """`relaylib.theory.high_resolution_cost`, for any network."""
    what = "the high-resolution cost"
    papers_law = _papers_law_holds(net, lam, what)
    n, lam = checks.count("n", n), checks.multiplier(lam)
    if _gathered(lam, selection):  # one UAV does all that any number can
        return float(limit(net, lam, selection).p_uav)
    if not papers_law:
        norm = _curvature_weight(net, lam, selection, what).integral.whole ** 3
        least = lagrangian(*limit(net, lam, selection), lam)
        return float(least + net.factor * norm / (12 * n**2))
    a, b = hop_weights(lam)  # 1 and λ
    distortion = kappa(net.r, net.dim) * n ** (-net.r / net.dim) * density_norm(net, lam, selection)
    cost = (a + b) * (distortion + net.h**2)
    if a * b > 0:
        c = constants(net)
        cost += lam * c.c0 / (1 + lam)
        if selection == "distributed":
            cost += lam**2 * c.c_y / (1 + lam)
    return net.factor * cost


def distortion_in_reach(net: Network, n: int, lam: float, selection: Selection) -> float:
    """For r = 2: the distortion of n compact groups of ideal relays. The least is no larger.

    The groups come from cutting the worst in two, again and again, so no solver has a part in it.
    """
    if net.traffic is not None:  # we know of no bound
        return np.inf
    t = fraction(lam)
    many = _NODES + _NODES_PER_UAV * n
    gts_matter_more = selection == "distributed" or (1 - t) * net.gt.spread >= t * net.gr.spread
    x, v = net.gt.nodes(many if gts_matter_more else _NODES)
    y, w = net.gr.nodes(_NODES if gts_matter_more else many, 1)
    merged_away = (1 - t) ** 2 * max(net.gt.variance - Points(x, v).variance, 0)
    if selection == "distributed":
        y = net.gr.mean[None]
        w = np.ones(1)
    else:
        merged_away += t**2 * max(net.gr.variance - Points(y, w).variance, 0)
    z = ((1 - t) * x[:, None] + t * y).reshape(-1, net.dim)
    weights = np.outer(v, w).ravel()
    groups = grouped(z, weights, n)
    squared_errors = ((z - groups.centroids[groups.member_of]) ** 2).sum(axis=1)
    return float(weights @ squared_errors + merged_away)
