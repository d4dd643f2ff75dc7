"""Not in the paper: the n → ∞ limit for any exponent, height and channel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.model import Network, lagrangian
from relaylib.support import checks
from relaylib.support.checks import Selection
from relaylib.theory.closed_forms import Powers

from ..ideal import limit_function


def limit(net: Network, lam: ArrayLike, selection: Selection = "centralized") -> Powers:
    """The two powers with unlimited UAVs, at one multiplier or at each of several.

    Every pair (centralized) or every GT (distributed) then has a relay of its own, so the
    limit is a small minimisation for each, and an average. No n costs less. Where the
    average cannot be exact, as for densities in the plane, it errs on the low side.

    Args:
        net: The terminals and the channel.
        lam: One multiplier λ, or several.
        selection: "centralized" or "distributed".

    Returns:
        The GT power and the UAV power, each of the shape of `lam`.

    >>> from relaylib import Points
    >>> limit(Network(Points([0]), Points([2]), r=3), lam=1)
    Powers(p_gt=1.0, p_uav=1.0)
    """
    at = limit_function(net, selection)
    found = np.vectorize(lambda one: at(checks.multiplier(one)), otypes=[float, float])(lam)
    return Powers(*(values if values.ndim else float(values) for values in found))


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
