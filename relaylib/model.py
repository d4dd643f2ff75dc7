"""The system model (Section II) and the two selection rules (Sections III and IV).

Numbers in brackets are the paper's equations.
"""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from relaylib_extras.channels import Channel, Radio, Rayleigh, Rician, check_link
from relaylib_extras.densities.pairs import at_places, given_the_gt, with_traffic
from relaylib_extras.support import precision

from .densities import Density, Points, Side, as_sides, expectation
from .support import checks
from .support.checks import Array, Indices, Selection

TIE = 1e-13
"""Costs this close, relatively, are equal. Sums of many losses are rounded by about 1e-14."""


@dataclass(frozen=True)
class Network:
    """Where the terminals are, and what a link costs.

    A link over the ground distance s needs the power (2^ρ - 1) (h² + s²)^(r/2).

    Args:
        gt, gr: The distributions of the transmitters X and the receivers Y.
        r: The path loss exponent, at least 1.
        h: The height of the UAVs.
        rho: The rate in bit/s/Hz. A `radio` brings its own.
        channel: A function of ground distances and height that replaces
            (h² + s²)^(r/2), such as `AirToGround`. It must not fall with distance.
        fading: `Rayleigh` or `Rician`; multiplies every power by its margin.
        radio: A `Radio`; lengths are then metres and powers are watts.
        traffic: Who talks to whom, for `Points` on both sides: `traffic[i, j]` goes from GT i to
            GR j. It may be dense or sparse, in any unit, and is kept as a sparse matrix that
            sums to one. It sets both sides' weights. Without it, X and Y are independent.

    >>> from relaylib import Uniform
    >>> float(Network(Uniform(0, 1), Uniform(2, 3), r=3, h=3).power(4))
    125.0
    """

    gt: Density
    gr: Density
    r: float = 2.0
    h: float = 0.0
    rho: float = 1.0
    channel: Channel | None = None
    fading: Rayleigh | Rician | None = None
    radio: Radio | None = None
    traffic: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        r, h, rho = check_link(self.r, self.h, self.rho, self.channel, self.fading, self.radio)
        gt, gr = as_sides(self.gt, self.gr, moment=2 if self.channel else r)
        traffic = None
        if self.traffic is not None:
            gt, gr, traffic = with_traffic(gt, gr, self.traffic)
        vars(self).update(gt=gt, gr=gr, r=r, h=h, rho=rho, traffic=traffic)
        if self.channel is not None and r != 2:
            warnings.warn(f"r={r:g} is unused, because the channel replaces it", stacklevel=3)

    if TYPE_CHECKING:  # either side may be given as a scipy.stats distribution

        def __init__(
            self,
            gt: Side,
            gr: Side,
            r: float = 2.0,
            h: float = 0.0,
            rho: float = 1.0,
            channel: Channel | None = None,
            fading: Rayleigh | Rician | None = None,
            radio: Radio | None = None,
            traffic: Any = None,
        ) -> None: ...

    @property
    def dim(self) -> int:
        """1 on a line, 2 in the plane."""
        return self.gt.dim

    @cached_property
    def factor(self) -> float:
        """What multiplies every link's loss: 2^ρ - 1, the fading margin and the units."""
        rho, unit = (self.radio.rho, self.radio.unit_power) if self.radio else (self.rho, 1.0)
        rate = 2**rho - 1 if rho >= 1 else math.expm1(rho * math.log(2))
        return rate * unit * (self.fading.margin if self.fading else 1.0)

    def power(self, distance: ArrayLike) -> Array:
        """The power that a link needs over each ground distance."""
        return self.factor * loss(self, np.square(distance, dtype=float))


def loss(net: Network, squared: Array) -> Array:
    """The link loss d(x, u) of (1), for squared ground distances ‖x - u‖²."""
    if net.channel is None:
        return (net.h**2 + squared) ** (net.r / 2)
    return np.asarray(net.channel(np.sqrt(squared), net.h), dtype=float)


def losses(net: Network, points: Array, positions: Array) -> Array:
    """d(x, u) between each of m points and each of n UAVs, of shape (m, n)."""
    squares = [np.subtract.outer(x, u) ** 2 for x, u in zip(points.T, positions.T, strict=True)]
    return loss(net, sum(squares[1:], squares[0]))


def hop_weights(lam: float) -> tuple[float, float]:
    """The weights 1 and λ of the two hops. At λ = ∞ the UAV power alone counts."""
    return (0.0, 1.0) if math.isinf(lam) else (1.0, lam)


def lagrangian(p_gt: float, p_uav: float, lam: float) -> float:
    """The cost P_GT + λ P_UAV of (5)."""
    a, b = hop_weights(lam)
    return a * p_gt + b * p_uav


def fraction(lam: float, r: float = 2.0) -> float:
    """How far from x towards y one pair's best relay hovers: λ / (1 + λ) in (16), for r = 2."""
    if lam in (0, math.inf) or r == 1:
        return 0.5 if lam == 1 else float(lam > 1)
    return (1 + math.tanh(math.log(lam) / (r - 1) / 2)) / 2  # 1 / (1 + λ^(-1/(r-1)))


def argmin(costs: Array) -> Indices:
    """Along the last axis, the first cost that ties with the least."""
    return (costs <= costs.min(axis=-1, keepdims=True) * (1 + TIE)).argmax(axis=-1)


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
    """The index of the UAV that relays from each GT in `x` to the GR beside it in `y`.

    The centralized rule (7) minimises d(x, u) + λ d(u, y). The distributed rule (39) needs
    no `y`, and minimises d(x, u) + λ E d(u, Y). Of UAVs that only rounding tells apart, the
    first wins. `x` and `y` have shape (m, dim); either may be a single terminal.

    With given traffic, (39) takes the mean over the GT's own GRs. So `x` must be places of the
    network's GTs. `net.gt.xy` gives each GT's own relay, even where several share a place.
    A GT that has no traffic has no second hop.

    Args:
        net: The terminals and the channel.
        positions: The UAVs' positions, of shape (n, dim).
        x: The GTs' places.
        y: The GRs' places. The distributed rule needs none.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        For each pair, an index into `positions`.

    >>> from relaylib import Uniform
    >>> net = Network(Uniform(0, 1), Uniform(2, 3))
    >>> select(net, [1.3, 1.7], x=[0.1, 0.9], y=[2.1, 2.9]).tolist()
    [0, 1]
    """
    require_network(net)
    a, b = hop_weights(checks.multiplier(lam))
    u = checks.coordinates("positions", positions, net.dim)
    # d is `losses`. If the UAVs nearly coincide, it leaves out what is the same for all of them.
    d = precision.comparable(losses, net, (a, b), u)
    if checks.rule(selection) == "centralized":
        pairs = checks.batches(len(u), net.dim, x=x, y=y)
        costs = (a * d(net, x, u) + b * d(net, y, u) for x, y in pairs)  # (7)
    elif net.traffic is None:
        onward = second_hop(net, u, d)
        costs = (a * d(net, x, u) + b * onward for [x] in checks.batches(len(u), net.dim, x=x))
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
    """The same network, moved by `offset`."""
    return revised(net, gt=net.gt.shifted(offset), gr=net.gr.shifted(offset))


def require_network(net: Any) -> None:
    if not isinstance(net, Network):
        raise TypeError(f"net must be a Network, got {type(net).__name__}")
