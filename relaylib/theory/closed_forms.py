"""The tradeoff curves that have a formula. All of them have one shape: see `Curve`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import extras
from ..model import Network, has_square_law, hop_weights, require_network
from ..support import checks
from ..support.checks import Array, NotApplicable, Selection


class Constants(NamedTuple):
    """The five constants of Section III-A."""

    c0: float
    """(9): E|X - Y|²."""
    c1: float
    """(10): the squared distance between the means."""
    c2: float
    """(11): E|X - EY|². With given traffic, E|X - E[Y | X]|²."""
    c_x: float
    """(12): the variance of X."""
    c_y: float
    """(13): the variance of Y."""


class Powers(NamedTuple):
    """The two average powers: numbers, or arrays for an array of multipliers."""

    p_gt: Any
    """The average GT power."""
    p_uav: Any
    """The average UAV power."""


@dataclass(frozen=True)
class Curve:
    """A tradeoff P_GT = gt_floor + span t^r, P_UAV = uav_floor + span (1 - t)^r.

    t = 1 / (1 + λ^(-1/(r-1))) runs from 0 to 1; for r = 2 it is λ / (1 + λ).
    The height and the rate are already in the floors and the span.

    >>> curve = Curve(gt_floor=0, uav_floor=0, span=4)
    >>> curve.powers(lam=1), curve.p_gt(1.0), curve.domain
    (Powers(p_gt=1.0, p_uav=1.0), 1.0, (0, 4))
    """

    gt_floor: float
    uav_floor: float
    span: float
    r: float = 2.0

    @property
    def domain(self) -> tuple[float, float]:
        """The least and the most UAV power on the curve."""
        return self.uav_floor, self.uav_floor + self.span

    def powers(self, lam: ArrayLike) -> Powers:
        """Both powers at each multiplier, from 0 to infinity."""
        lams = np.vectorize(checks.multiplier, otypes=[float])(lam)
        with np.errstate(divide="ignore", over="ignore"):
            odds = lams ** np.divide(1, self.r - 1)  # for r = 1 it jumps from 0 to ∞ at λ = 1
            t, rest = 1 / (1 + 1 / odds), 1 / (1 + odds)
        return Powers(
            _plain(self.gt_floor + self.span * t**self.r),
            _plain(self.uav_floor + self.span * rest**self.r),
        )

    def p_gt(self, p: ArrayLike) -> Any:
        """(4): P*_GT(p), the least GT power for each UAV power `p` in the domain."""
        (lo, hi), budget = self.domain, checks.finite_array("p", p)
        outside = (budget < lo - 1e-12 * hi) | (budget > hi * (1 + 1e-12))
        if outside.any():
            raise ValueError(f"p must lie in the domain [{lo:g}, {hi:g}], got {budget[outside][0]}")
        left = self.span ** (1 / self.r) - np.clip(budget - lo, 0, self.span) ** (1 / self.r)
        return _plain(self.gt_floor + np.maximum(left, 0) ** self.r)


def _plain(values: Array) -> Any:
    return values if np.ndim(values) else float(values)


def require_power_law(net: Network, what: str) -> None:
    require_network(net)
    if net.channel is not None:
        raise NotApplicable(
            f"{what} holds only for the paper's channel, got channel={net.channel!r}"
        )


def require_square_law(net: Network, what: str) -> None:
    require_power_law(net, what)
    if net.r != 2:
        raise NotApplicable(f"{what} holds only for r = 2, got r={net.r:g}")


def require_independence(net: Network, what: str) -> None:
    require_network(net)
    if net.traffic is not None:
        raise NotApplicable(f"{what} holds only for independent GTs and GRs, got given traffic")


def constants(net: Network) -> Constants:
    """c0 (9), c1 (10), c2 (11), c_X (12) and c_Y (13).

    They describe the terminals alone, whatever the channel. With given traffic, c0 and c2 are means
    over that traffic, and are no longer sums of the other three.

    Args:
        net: The terminals and the channel.

    Returns:
        The five constants.

    >>> from relaylib import Uniform
    >>> [round(12 * c) for c in constants(Network(Uniform(0, 1), Uniform(2, 3)))]
    [50, 48, 49, 1, 1]
    """
    require_network(net)
    net.gt.require_moment(2, "gt")
    net.gr.require_moment(2, "gr")
    c1 = float(np.sum((net.gt.mean - net.gr.mean) ** 2))
    c2, unknown = _mean_squares(net)
    return Constants(c2 + unknown, c1, c2, net.gt.variance, net.gr.variance)


def _mean_squares(net: Network) -> tuple[float, float]:
    """c2 = c1 + c_X, and c_Y: what a GT does not know about its GR. Their sum is c0."""
    if net.traffic is not None:
        return extras.formulas.mean_squares(net)
    c1 = float(np.sum((net.gt.mean - net.gr.mean) ** 2))
    return c1 + net.gt.variance, net.gr.variance


def _parabola(net: Network, gt_floor: float, uav_floor: float, span: float) -> Curve:
    k, lift = net.factor, net.h**2
    return Curve(k * (gt_floor + lift), k * (uav_floor + lift), k * span)


def proposition1(net: Network) -> Curve:
    """One UAV, r = 2: the powers (18), and (20): P*_GT(p) = c_X + (√c1 - √(p - c_Y))².

    For the network of Example 1, the powers are (21) and (22), and the curve is (23).

    Args:
        net: The terminals and the channel.

    Returns:
        The tradeoff curve.

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "Proposition 1")
    c = constants(net)
    return _parabola(net, c.c_x, c.c_y, c.c1)


def single_uav_position(net: Network, lam: float) -> Array:
    """(19): Proposition 1's position (EX + λ EY) / (1 + λ), of shape (dim,).

    Args:
        net: The terminals and the channel.
        lam: The weight λ of the UAV power, from 0 to infinity.

    Returns:
        The UAV's coordinates.

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "Proposition 1")
    a, b = hop_weights(checks.multiplier(lam))  # 1 and λ
    return a / (a + b) * net.gt.mean + b / (a + b) * net.gr.mean


def theorem1(net: Network) -> Curve:
    """Centralized selection, r = 2, n → ∞.

    The powers are (33) and (34), and the curve is (35): P*_GT(p) = (√c0 - √p)².
    For the network of Example 1, the curve is (45).

    Args:
        net: The terminals and the channel.

    Returns:
        The tradeoff curve.

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "Theorem 1")
    return _parabola(net, 0, 0, constants(net).c0)


def theorem2(net: Network) -> Curve:
    """Distributed selection, r = 2, n → ∞.

    The powers are (42) and (43), and the curve is (44): P*_GT,D(p) = (√c2 - √(p - c_Y))².
    For the network of Example 1, the curve is (46).

    With given traffic, c0 - c2 takes the place of c_Y. It is zero if each GT has one GR.

    Args:
        net: The terminals and the channel.

    Returns:
        The tradeoff curve.

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "Theorem 2")
    c2, wall = _mean_squares(net)
    return _parabola(net, 0, wall, c2)


def limit(net: Network, lam: ArrayLike, selection: Selection = "centralized") -> Powers:
    """The two powers with unlimited UAVs, at one multiplier or at each of several.

    No n costs less. For r = 2 this is Theorem 1 or 2. Other cases are not in the paper, and are
    computed by the extras. Where that cannot be exact, as in the plane, it errs on the low side.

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
    require_network(net)
    if not has_square_law(net) or net.traffic is not None:
        return extras.formulas.limit(net, lam, selection)
    theorem = theorem1 if checks.rule(selection) == "centralized" else theorem2
    return theorem(net).powers(lam)


def distributed_exact(net: Network, distortion: float) -> Curve:
    """Not in the paper. The exact tradeoff under distributed selection, for r = 2 and any n.

    P*_GT,D(p) = D + (√(c2 - D) - √(p - c_Y))², where D is the `distortion` of the best
    n-point quantizer of X, as `relaylib.quantize` finds it.

    Args:
        net: The terminals and the channel.
        distortion: D, which is at most c_X.

    Returns:
        The tradeoff curve.

    Raises:
        NotApplicable: Unless r = 2, with the paper's channel.
    """
    require_square_law(net, "The exact distributed tradeoff")
    require_independence(net, "The exact distributed tradeoff")
    c = constants(net)
    if checks.number("distortion", distortion, 0) > c.c_x * (1 + 1e-9):
        raise ValueError(f"distortion must be at most c_X = {c.c_x:g}, got {distortion}")
    return _parabola(net, distortion, c.c_y, max(c.c2 - distortion, 0))
