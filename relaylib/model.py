"""The system model (Section II) and the two selection rules (Sections III and IV).

Numbers in brackets are the paper's equations.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import extras
from .densities import Density, Gaussian, Nodes, Side, Uniform, as_sides
from .rounding import TIE as TIE
from .rounding import are_blurred, argmin
from .rounding import blurred_within as blurred_within
from .support import checks
from .support.batching import batches
from .support.checks import Array, Indices, Selection


@dataclass(frozen=True)
class Network:
    """Where the terminals are, and what a link costs.

    A link over the ground distance s needs the power (2^ρ - 1) (h² + s²)^(r/2). The paper has the
    first five arguments. The other four are extensions.

    Args:
        gt: The distribution of the transmitters X.
        gr: The distribution of the receivers Y.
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
    # `dataclass` looks up the name that an annotation begins with, which must not load the extras.
    channel: None | extras.channels.Channel = None
    fading: None | extras.channels.Rayleigh | extras.channels.Rician = None
    radio: None | extras.channels.Radio = None
    traffic: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        # The upper limits keep every power finite.
        r = checks.number("r", self.r, 1, most=checks.MAX_EXPONENT)
        h = checks.number("h", self.h, 0, most=checks.MAX_LENGTH)
        rho = checks.number("rho", self.rho, 0, strict=True, most=100)
        gt, gr = as_sides(self.gt, self.gr, moment=2 if self.channel else r)
        vars(self).update(gt=gt, gr=gr, r=r, h=h, rho=rho)  # a frozen class allows no assignment
        if _is_extended(self):
            vars(self).update(extras.networks.checked_extensions(self))

    if TYPE_CHECKING:  # either side may be given as a scipy.stats distribution

        def __init__(
            self,
            gt: Side,
            gr: Side,
            r: float = 2.0,
            h: float = 0.0,
            rho: float = 1.0,
            channel: extras.channels.Channel | None = None,
            fading: extras.channels.Rayleigh | extras.channels.Rician | None = None,
            radio: extras.channels.Radio | None = None,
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


def require_network(net: Any) -> None:
    if not isinstance(net, Network):
        raise TypeError(f"net must be a Network, got {type(net).__name__}")


def _is_extended(net: Network) -> bool:
    return any(part is not None for part in (net.channel, net.fading, net.radio, net.traffic))


def has_square_law(net: Network) -> bool:
    """Whether the loss is h² + s², as in Section III-A."""
    return net.r == 2 and net.channel is None


def is_papers_case(net: Network) -> bool:
    """Whether it is like that of the paper's figures: r = 2, a line, uniform or Gaussian sides."""
    require_network(net)
    simple_sides = all(type(side) in (Uniform, Gaussian) for side in (net.gt, net.gr))
    return simple_sides and net.dim == 1 and has_square_law(net)


def is_example1(net: Network) -> bool:
    """Whether this is the setting of the paper's examples: their intervals, r = 2 and h = 0."""
    return repr(net) == repr(Network(Uniform(0, 1), Uniform(2, 3)))


def loss(net: Network, squared: Array) -> Array:
    """The link loss d(x, u) of (1), for squared ground distances ‖x - u‖²."""
    if net.channel is None:
        return (net.h**2 + squared) ** (net.r / 2)
    return np.asarray(net.channel(np.sqrt(squared), net.h), dtype=float)


def losses(net: Network, points: Array, positions: Array) -> Array:
    """d(x, u) between each of m points and each of n UAVs, of shape (m, n)."""
    squares = [np.subtract.outer(x, u) ** 2 for x, u in zip(points.T, positions.T, strict=True)]
    return loss(net, sum(squares[1:], squares[0]))


def joint(gt: Nodes, gr: Nodes, given: Any = None) -> Array:
    """f_XY of (2), for each pair of nodes. Unless it is `given`, it is the product f_X f_Y."""
    return np.outer(gt.w, gr.w) if given is None else given.toarray()


def conditional(net: Network, gr: Nodes) -> Any:
    """f_Y|X, the chance of each GR given the GT. In the paper it is f_Y, whatever the GT."""
    return gr.w if net.traffic is None else extras.distributions.given_the_gt(net.traffic)


def hop_weights(lam: float) -> tuple[float, float]:
    """The weights 1 and λ of the two hops. At λ = ∞ the UAV power alone counts."""
    return (0.0, 1.0) if math.isinf(lam) else (1.0, lam)


def lagrangian(p_gt: float, p_uav: float, lam: float) -> float:
    """The cost P_GT + λ P_UAV of (5)."""
    a, b = hop_weights(lam)
    return a * p_gt + b * p_uav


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

    With given traffic, (39) takes the mean over the GT's own GRs, so `x` must be places of the
    network's GTs. `net.gt.xy` gives each GT's own relay, even where several share a place.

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
    a, b = hop_weights(checks.multiplier(lam))  # 1 and λ
    u = checks.coordinates("positions", positions, net.dim)
    if not is_papers_case(net) or are_blurred(net, u):
        return extras.networks.select(net, u, x, y, lam, selection)

    if checks.rule(selection) == "centralized":
        pairs = batches(len(u), net.dim, x=x, y=y)
        costs = (a * losses(net, x, u) + b * losses(net, y, u) for x, y in pairs)  # (7)
    else:
        grs, weights = net.gr.nodes(4)  # they have Y's mean and variance, as a square needs
        second_hop = weights @ losses(net, grs, u)
        gts = batches(len(u), net.dim, x=x)
        costs = (a * losses(net, x, u) + b * second_hop for [x] in gts)  # (39)
    return np.concatenate([argmin(batch) for batch in costs])
