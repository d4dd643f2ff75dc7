"""How far a simulation may lie from a formula, and why.

Each tolerance follows from the network, n and λ, and never from the numbers that it judges. Where
we know no bound it is infinite, and `Record.compare` then gives no verdict.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import extras, theory
from ..densities import Density, Gaussian, Uniform
from ..model import Network, has_square_law, hop_weights, is_papers_case
from ..quantizer import source_of
from ..results import Deployment
from ..support.checks import Array
from .lessons import has_uniform_sides
from .referee import deployments_in


def near_limit(results: Any, power: float | None = None) -> Array:
    """How far the costs of best deployments, or one of their powers, may be from Theorem 1 or 2.

    By (17) and (41), a cost lies 1 + λ times the distortion D above its limit. A UAV is about √D
    from the ideal relay, so the root of a power is within √D of the root of its limit. For D we
    take twice the distortion that n UAVs are known to reach.

    Args:
        results: Best deployments for r = 2, in a list or a tradeoff.
        power: The limit of the power in question, or None for the cost.

    Returns:
        A tolerance for each, for `Record.compare`.
    """
    deployments = list(deployments_in(results))
    twice = 2 * np.array([d.network.factor * _distortion_in_reach(d) for d in deployments])
    if power is None:
        return twice * [sum(hop_weights(d.lam)) for d in deployments]
    return twice + 2 * np.sqrt(power * twice)  # (√power + √twice)² - power


def _distortion_in_reach(d: Deployment) -> float:
    """For uniform and Gaussian sides, the least distortion rises to Zador's formula (25)."""
    net = d.network
    if not is_papers_case(net):
        return extras.formulas.distortion_in_reach(net, d.n, d.lam, d.selection)
    if source_of(net, d.lam, d.selection).variance == 0:  # W at λ = ∞
        return 0.0
    return theory.kappa() * theory.density_norm(net, d.lam, d.selection) / d.n**2


def near_exact(net: Network) -> float:
    """How far one power of a best deployment may be from an exact formula, relative to it.

    In the plane, the UAVs come to rest on one lattice of nodes. Its error shifts them along the
    tradeoff, which keeps their cost, and which their own `error` does not see. Each power is then
    good to the solver's stated 0.1 %.
    """
    return 1e-9 if net.dim == 1 else 1e-3


def near_zador(zador: Array, ns: Array, *densities: Density) -> Array:
    """How far the least distortions on a line may be from Zador's formula (25).

    Its relative error falls like 1/n. It stays below 2/n for uniform densities, and below 2.5/n for
    Gaussian ones.

    Args:
        zador: The formula's values.
        ns: The number of levels for each.
        densities: What is quantized, or the two sides whose Z is.
    """
    if all(isinstance(density, Uniform) for density in densities):
        return 2 * zador / ns
    if all(isinstance(density, Gaussian) for density in densities):
        return 2.5 * zador / ns
    return np.full(len(ns), np.inf)


def near_analysis(d: Deployment) -> float:
    """How far the UAVs may be from the analytical positions. For uniform sides, half a spacing."""
    net = d.network
    if not (has_uniform_sides(net) and has_square_law(net)):
        return np.inf
    longest = max(np.ptp(net.gt.edges()), np.ptp(net.gr.edges()))
    return longest / d.n / 2


def near_budget(budgets: Array) -> Array:
    """A search meets a budget but for its last digits, and those shift the GT power too."""
    return 1e-8 * budgets


def same_place(net: Network) -> float:
    """What rounding may leave between two positions that are equal, even if both should be zero."""
    return 1e-9 * theory.constants(net).c0 ** 0.5
