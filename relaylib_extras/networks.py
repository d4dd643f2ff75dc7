"""What `relaylib.model` leaves out: a network's extensions, and selection in any network."""

import copy
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from relaylib.densities import Points
from relaylib.model import Network, hop_weights, loss, losses, require_network
from relaylib.rounding import argmin
from relaylib.support import checks
from relaylib.support.batching import batches
from relaylib.support.checks import Array, Indices, Selection

from .channels import Radio, Rayleigh, Rician
from .distributions.averages import expectation
from .distributions.pairs import at_places, given_the_gt, with_traffic
from .distributions.tables import tabulated
from .support import precision

_ROUNDING = 1e-6  # of a loss, which may have been computed in single precision
_TELLING_NODES = 64  # two densities that have the same ones are taken for one


def checked_extensions(net: Network) -> dict[str, Any]:
    """Check a new network's channel, fading, radio and traffic. Returns the fields that change."""
    channel, fading, radio = net.channel, net.fading, net.radio
    for name, value, valid, wanted in (
        ("channel", channel, callable(channel), "a function such as AirToGround('urban')"),
        ("fading", fading, isinstance(fading, Rayleigh | Rician), "Rayleigh or Rician"),
        ("radio", radio, isinstance(radio, Radio), "a Radio"),
    ):
        if value is not None and not valid:
            raise TypeError(f"{name} must be {wanted}, got {value!r}")
    if radio and net.rho != 1:
        raise ValueError(f"rho must be left out when a radio sets the rate, got {net.rho}")
    if channel is not None and net.r != 2:
        warnings.warn(f"r={net.r:g} is unused, because the channel replaces it", stacklevel=4)
    if channel is not None:
        distances = (scene_size(net) or 1.0) * np.geomspace(1e-3, 2, 64)
        with np.errstate(all="ignore"):  # values that are not finite are refused where they count
            require_rising(distances, loss(net, distances**2))
    if net.traffic is None:
        return {}
    gt, gr, traffic = with_traffic(net.gt, net.gr, net.traffic)
    return {"gt": gt, "gr": gr, "traffic": traffic}


def require_rising(distances: Array, values: Array) -> None:
    """Refuse a channel whose `values` fall, by more than rounding, at ascending `distances`."""
    if values.shape != distances.shape:
        return
    falls = np.flatnonzero(np.diff(values) < -_ROUNDING * np.abs(values[1:]))
    if len(falls):
        k = falls[0]
        raise ValueError(
            f"channel must give a loss, which must not fall with distance, but it gives "
            f"{values[k]:.6g} at {distances[k]:.6g} and {values[k + 1]:.6g} at "
            f"{distances[k + 1]:.6g}. If it is a gain, give its reciprocal"
        )


def are_same(one: Network, other: Network) -> bool:
    """Whether two networks are equal. Their reprs leave out the places of points, and traffic."""
    if repr(one) != repr(other):
        return False
    for side, twin in ((one.gt, other.gt), (one.gr, other.gr)):
        nodes = side.nodes_with_all_points(_TELLING_NODES)
        if not all(map(np.array_equal, nodes, twin.nodes_with_all_points(_TELLING_NODES))):
            return False
    return one.traffic is None or (one.traffic != other.traffic).nnz == 0


def scene_size(net: Network) -> float:
    """Roughly the length of a long link from a GT to a GR."""
    return net.gt.spread + net.gr.spread + float(np.linalg.norm(net.gt.mean - net.gr.mean))


def second_hop(net: Network, positions: Array, d: Callable[..., Array] = losses) -> Array:
    """E d(u, Y) in (39): each UAV's loss to the GRs, on average."""
    return expectation(net.gr, lambda y: d(net, y, positions), kinks=positions)


def select(
    net: Network,
    positions: ArrayLike,
    x: ArrayLike,
    y: ArrayLike | None = None,
    lam: float = 1.0,
    selection: Selection = "centralized",
) -> Indices:
    """`relaylib.select`, for any network. The arguments are described there."""
    require_network(net)
    a, b = hop_weights(checks.multiplier(lam))
    u = checks.coordinates("positions", positions, net.dim)
    rule = checks.rule(selection)
    choose = partial(_cheapest, net, (a, b), rule, x, y)
    if precision.nearly_coincident(net, (a, b), u):
        return choose(u, precision.loss_differences)
    chosen = choose(u, losses)
    for group in precision.close_groups(net, u):  # those who chose any of these choose again
        within = group[choose(u[group], precision.loss_differences)]
        chosen = np.where(np.isin(chosen, group), within, chosen)
    return chosen


def _cheapest(
    net: Network,
    weights: tuple[float, float],
    rule: Selection,
    x: ArrayLike,
    y: ArrayLike | None,
    u: Array,
    d: Callable[..., Array],
) -> Indices:
    """Each pair's choice among the UAVs at `u`. `d` gives the losses, or their differences."""
    a, b = weights
    if rule == "centralized":
        pairs = batches(len(u), net.dim, x=x, y=y)
        costs = (a * d(net, x, u) + b * d(net, y, u) for x, y in pairs)  # (7)
    elif net.traffic is None:
        onward = second_hop(net, u, d)
        costs = (a * d(net, x, u) + b * onward for [x] in batches(len(u), net.dim, x=x))
    else:
        gts, grs = cast(tuple[Points, Points], (net.gt, net.gr))
        onward = given_the_gt(net.traffic) @ d(net, grs.xy, u)  # E[d(u, Y) | X]: a row for each GT
        choices = argmin(a * d(net, gts.xy, u) + b * onward)
        return at_places(gts, choices, checks.coordinates("x", x, net.dim))
    return np.concatenate([argmin(batch) for batch in costs])


def revised(net: Network, **changes: Any) -> Network:
    """A copy with other sides or another height, which the caller has checked already."""
    other = copy.copy(net)
    vars(other).update(changes)
    return other


def shifted(net: Network, offset: Array) -> Network:
    """The same network, moved by `offset`, and with large mixtures made quick to integrate."""
    return revised(net, gt=tabulated(net.gt).shifted(offset), gr=tabulated(net.gr).shifted(offset))


def fraction(lam: float, r: float = 2.0) -> float:
    """How far from x towards y one pair's best relay hovers: λ / (1 + λ) in (16), for r = 2."""
    if lam in (0, math.inf) or r == 1:
        return 0.5 if lam == 1 else float(lam > 1)
    return (1 + math.tanh(math.log(lam) / (r - 1) / 2)) / 2  # 1 / (1 + λ^(-1/(r-1)))
