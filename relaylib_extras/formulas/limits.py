"""Not in the paper: the n → ∞ limit for any exponent, height and channel, and exact positions."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.model import Network, lagrangian
from relaylib.support import checks
from relaylib.support.checks import Array, NotApplicable, Selection
from relaylib.theory.closed_forms import (
    Curve,
    Powers,
    require_independence,
    require_power_law,
    require_square_law,
    theorem1,
)

from ..ideal import distance_moment, limit_function
from ..networks import fraction


def limit(net: Network, lam: ArrayLike, selection: Selection = "centralized") -> Powers:
    """`relaylib.theory.limit`, for any network. The arguments are described there."""
    if net.dim == 1 and net.channel is None and net.traffic is None:  # small, and has a hash
        at = _remembered(net, checks.rule(selection))
    else:
        at = limit_function(net, selection)
    found = np.vectorize(lambda one: at(checks.multiplier(one)), otypes=[float, float])(lam)
    return Powers(*(values if values.ndim else float(values) for values in found))


@lru_cache(4)  # a notebook asks for each price several times: for a figure, a table and a check
def _remembered(net: Network, selection: Selection) -> Callable[[float], tuple[float, float]]:
    return lru_cache(1024)(limit_function(net, selection))


def max_saving(deployment: Any) -> float:
    """The largest fraction of a `Deployment`'s cost that any number of further UAVs could save.

    Args:
        deployment: A result of `deploy` or `evaluate`.

    Returns:
        A number from 0 to 1.
    """
    d = deployment
    least = lagrangian(*limit(d.network, d.lam, d.selection), d.lam)
    return max(1 - least / d.cost, 0.0) if d.cost else 0.0


def centralized_limit(net: Network) -> Curve:
    """Not in the paper. Centralized selection, n → ∞, h = 0, any r > 1.

    P_GT^(1/r) + P_UAV^(1/r) = c_r^(1/r), with c_r = E|X - Y|^r.

    Args:
        net: The terminals and the channel.

    Returns:
        The tradeoff curve.

    Raises:
        NotApplicable: For other heights, exponents and channels.
    """
    require_power_law(net, "The closed-form limit")
    if net.r == 2:
        return theorem1(net)
    if net.h > 0 or net.r == 1:
        raise NotApplicable(
            f"The closed-form limit holds only for h = 0 and r > 1, got h={net.h:g}, "
            f"r={net.r:g}; theory.limit computes the other cases"
        )
    return Curve(0.0, 0.0, net.factor * distance_moment(net), net.r)


def distributed_positions(net: Network, levels: ArrayLike, lam: float) -> Array:
    """Not in the paper. The positions (q + λ EY) / (1 + λ) under distributed selection.

    Args:
        net: The terminals and the channel.
        levels: The levels q of the best quantizer of X.
        lam: The weight λ of the UAV power, from 0 to infinity.

    Returns:
        The positions, of shape (n, dim).

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "The exact distributed tradeoff")
    require_independence(net, "The exact distributed tradeoff")
    t = fraction(checks.multiplier(lam))
    return (1 - t) * checks.coordinates("levels", levels, net.dim) + t * net.gr.mean
