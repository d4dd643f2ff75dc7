"""The tradeoff curve (4): many of its points, or the one at a budget.

Plot each deployment as its point (P_UAV, P_GT). The best one for a price λ is where a line of
slope -λ touches the set of all such points from below. As λ rises, P_UAV falls and P_GT rises (a
sentence after (5) has it the other way round). In the paper's case they do so smoothly, so every
point of the curve has its λ. In other cases the curve can jump, and the extras deal with that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import extras
from .model import Network
from .results import Deployment, Schedule, Tradeoff
from .solve import deploy, needs_the_engine
from .support import checks
from .support.checks import Array, Selection

MOST_POINTS = 10_000
LAST_BITS = 1e-13  # a power this close to its budget meets it
_HOP_RATIOS = [2.0**k for k in range(-6, 7)]  # a smooth curve needs a price for each of these,
_NEAR = 1.7  # or for a ratio within this factor of it


def tradeoff(
    net: Network,
    n: int,
    lams: ArrayLike | None = None,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    points: int = 33,
    fixed: ArrayLike | None = None,
    effort: float = 1.0,
    progress: bool | None = None,
) -> Tradeoff:
    """Trace the best pairs (P_UAV, P_GT) for `n` UAVs, one for each multiplier λ.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs.
        lams: The multipliers, which keep their order. By default up to `points` of them
            are chosen, from 0 to infinity, so that the points are spread along the curve
            and none dominates another.
        selection: "centralized" or "distributed".
        seed: Fixes every random choice.
        points: The most multipliers to choose, if `lams` is not given.
        fixed: The positions of relays that are already in place. `n` counts them.
        effort: Scales the length of the global search.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The multipliers, and a deployment for each.

    >>> from relaylib import Uniform
    >>> tradeoff(Network(Uniform(0, 1), Uniform(2, 3)), n=1, lams=[0, 1]).p_gt.round(4)
    array([0.0833, 1.0833])
    """
    if needs_the_engine(net, seed, fixed, effort):
        engine = partial(extras.solver.tradeoff, net, n, lams, selection, seed)
        return engine(points=points, fixed=fixed, effort=effort, progress=progress)

    if lams is None:
        points = checks.count("points", points, 2, MOST_POINTS)
        found = spread_out(lambda lam, _: deploy(net, n, lam, selection), points)
    else:
        found = (deploy(net, n, lam, selection) for lam in multipliers(lams))
    curve = list(extras.solver.counted(found, "tradeoff", True) if progress else found)
    if lams is None:
        curve.sort(key=lambda d: d.lam)
        if math.isnan(chord(curve[0], curve[-1])):  # nothing to trade: one UAV, and equal means
            curve = curve[:1]
    return Tradeoff(np.array([d.lam for d in curve]), tuple(curve))


def multipliers(lams: ArrayLike) -> list[float]:
    """The argument `lams`, checked."""
    asked = [checks.multiplier(lam) for lam in np.ravel(np.array(lams, dtype=object))]
    checks.count("the number of lams", len(set(asked)), 1, MOST_POINTS)
    return asked


def filled_in(lams: ArrayLike, r: float) -> Array:
    """Prices, with more between any that lie too far apart for a smooth curve.

    Args:
        lams: The prices that are wanted.
        r: The path loss exponent. The larger it is, the more extreme prices the curve's ends need.

    Returns:
        All of them, in ascending order.

    >>> filled_in([1, 1.5, 10], r=2).tolist()
    [1.0, 1.5, 4.0, 10.0]
    """
    # A pair's best relay makes its first hop λ^(1/(r-1)) times as long as its second.
    power = max(r - 1, 0.5)
    wanted = np.array(multipliers(lams))
    more = []
    for ratio in _HOP_RATIOS:
        is_near = (wanted > (ratio / _NEAR) ** power) & (wanted < (ratio * _NEAR) ** power)
        if wanted.min() < ratio**power < wanted.max() and not is_near.any():
            more.append(ratio**power)
    return np.union1d(wanted, more)


def chord(left: Deployment, right: Deployment) -> float:
    """The λ at which two deployments cost the same; NaN unless each is better in one power."""
    saved, spent = left.p_uav - right.p_uav, right.p_gt - left.p_gt
    return spent / saved if saved > 1e-12 * left.p_uav and spent > 1e-12 * right.p_gt else math.nan


def spread_out(
    solve: Callable[[float, Sequence[Deployment]], Deployment], points: int
) -> Iterator[Deployment]:
    """Up to so many deployments along the whole curve. `solve` gets a λ, and its two neighbours.

    Solving at the slope of a chord finds the point that lies farthest below that chord. We begin
    with the curve's two ends, and always take the longest chord next.
    """
    ends = solve(0.0, []), solve(math.inf, [])
    yield from ends
    width, height = np.ptp([(d.p_uav, d.p_gt) for d in ends], axis=0)
    chords: list[tuple[float, float, Deployment, Deployment]] = []  # a heap

    def offer(left: Deployment, right: Deployment) -> None:
        lam = chord(left, right)
        if left.lam * (1 + 1e-9) < lam < right.lam * (1 - 1e-9):  # a slope not yet tried
            across, up = (left.p_uav - right.p_uav) / width, (left.p_gt - right.p_gt) / height
            # Rounded, so that the last bits do not decide between two mirror images.
            heappush(chords, (-round(math.hypot(across, up), 9), -lam, left, right))

    offer(*ends)
    for _ in range(points - 2):
        if not chords:
            return
        left, right = heappop(chords)[2:]
        between = solve(chord(left, right), [left, right])
        yield between
        offer(left, between)
        offer(between, right)


class Infeasible(ValueError):
    """A budget that cannot be met."""


def deploy_within(
    net: Network,
    n: int,
    *,
    max_p_uav: float | None = None,
    max_p_gt: float | None = None,
    selection: Selection = "centralized",
    seed: int | None = 0,
    fixed: ArrayLike | None = None,
    effort: float = 1.0,
    progress: bool | None = None,
) -> Schedule:
    """The least GT power with P_UAV <= `max_p_uav`, or the least UAV power under `max_p_gt`.

    The first is the paper's (4). Give one of the two. Where the curve jumps across the budget,
    the result is two deployments that share time, as in the paper's footnote. The budget is never
    exceeded; one that cannot be met raises `Infeasible`, with the least that can.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs.
        max_p_uav: The budget for the average UAV power.
        max_p_gt: The budget for the average GT power.
        selection: "centralized" or "distributed".
        seed: Fixes every random choice.
        fixed: The positions of relays that are already in place. `n` counts them.
        effort: Scales the length of the global search.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        One deployment, or two and their shares of the time.

    Raises:
        Infeasible: If `n` UAVs cannot meet the budget.

    >>> from relaylib import Uniform
    >>> net = Network(Uniform(0, 1), Uniform(2, 3))
    >>> round(deploy_within(net, n=1, max_p_uav=13 / 12).p_gt * 12, 6)
    13.0
    """
    if needs_the_engine(net, seed, fixed, effort):
        engine = partial(extras.solver.deploy_within, net, n, selection=selection, seed=seed)
        engine = partial(engine, max_p_uav=max_p_uav, max_p_gt=max_p_gt)
        return engine(fixed=fixed, effort=effort, progress=progress)

    budget = budget_of(max_p_uav, max_p_gt)
    tried: dict[float, Deployment] = {}

    def excess(weight: float) -> float:
        """The power over budget, at the λ that gives the uncapped power this part of all weight."""
        if weight not in tried:
            on_gt, on_uav = (1 - weight, weight) if max_p_uav is None else (weight, 1 - weight)
            tried[weight] = deploy(net, n, on_uav / on_gt if on_gt else math.inf, selection)
        return budget.excess(tried[weight])

    if excess(0) >= 0:  # even the most saving deployment has nothing to spare
        best = budget.met_by(tried[0])
    elif excess(1) <= 0:  # even the most spending one keeps within the budget
        best = tried[1]
    else:
        from scipy.optimize import brentq  # here, since it is slow to import

        brentq(excess, 0, 1, xtol=1e-30, rtol=LAST_BITS, disp=False)  # it tries both sides
        best = tried[max(weight for weight in tried if excess(weight) <= 0)]
    return Schedule((best,), np.ones(1))


class Budget(NamedTuple):
    """At most `most` of the power named `capped`, and as little as can be of the `other`."""

    capped: str
    other: str
    most: float

    def spent(self, result: Deployment | Schedule) -> float:
        return getattr(result, self.capped)

    def excess(self, result: Deployment | Schedule) -> float:
        return self.spent(result) - self.most

    def met_by(self, d: Deployment) -> Deployment:
        """The most saving deployment `d`, less any rounding that puts it over the budget."""
        if self.excess(d) > LAST_BITS * self.spent(d):
            raise Infeasible(
                f"max_{self.capped} must be at least {self.spent(d)!r}, the least feasible "
                f"value with n = {d.n}, got {self.most:.15g}"
            )
        reported: Any = {self.capped: min(self.spent(d), self.most)}
        return replace(d, **reported)


def budget_of(max_p_uav: float | None, max_p_gt: float | None) -> Budget:
    """The two arguments, checked."""
    if (max_p_uav is None) == (max_p_gt is None):
        raise ValueError(
            f"exactly one of max_p_uav and max_p_gt must be given, got {max_p_uav} and {max_p_gt}"
        )
    if max_p_uav is None:
        return Budget("p_gt", "p_uav", checks.number("max_p_gt", max_p_gt, 0, finite=False))
    return Budget("p_uav", "p_gt", checks.number("max_p_uav", max_p_uav, 0, finite=False))
