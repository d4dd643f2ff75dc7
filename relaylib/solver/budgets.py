"""Power budgets: the paper's P*_GT(p), its reverse, and how many UAVs two budgets need."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ideal import limit_function
from ..model import Network, lagrangian
from ..support import checks
from ..support.checks import Selection
from ..support.progress import bar
from .loop.task import Options, make_task
from .results import Deployment, Schedule
from .solve import solve
from .tradeoffs import Solver, as_start, chord, warm_solver

_LAST_BITS = 1e-13  # a power this close to its budget meets it, and is reported as doing so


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
    solver = warm_solver(make_task(net, n, 1.0, selection, fixed), Options(seed, effort))
    return within(solver, max_p_uav, max_p_gt, progress)


def within(
    solver: Solver, max_p_uav: float | None, max_p_gt: float | None, progress: bool | None
) -> Schedule:
    """Close in on the budget between a deployment that meets it and one that does not."""
    if (max_p_uav is None) == (max_p_gt is None):
        raise ValueError(
            f"exactly one of max_p_uav and max_p_gt must be given, got {max_p_uav} and {max_p_gt}"
        )
    capped, other = ("p_gt", "p_uav") if max_p_uav is None else ("p_uav", "p_gt")
    given = max_p_gt if max_p_uav is None else max_p_uav
    budget = checks.number(f"max_{capped}", given, 0, finite=False)
    # The multipliers at which the capped power is least, and at which it is greatest.
    saving_lam, spending_lam = (0.0, math.inf) if max_p_uav is None else (math.inf, 0.0)

    def excess(result: Deployment | Schedule) -> float:
        return getattr(result, capped) - budget

    def shared() -> Schedule:
        """The two ends, mixed to spend the budget; rounding errs on its safe side."""
        share = excess(under) / (excess(under) - excess(over))
        for shortfall in (0.0, *2.0 ** np.arange(-52, 1)):
            part = share * (1 - shortfall)
            mix = Schedule((under, over), np.array([1 - part, part]))
            if excess(mix) <= 0:
                break
        return mix

    with bar(None, "budget", progress) as shown:
        under = solver(saving_lam, [])
        if abs(excess(under)) <= _LAST_BITS * budget:  # no slack: only a tie can still be broken
            under = replace(
                _untied(solver, under, capped, other),
                **{capped: min(getattr(under, capped), budget)},
            )
        if excess(under) > 0:
            raise Infeasible(
                f"max_{capped} must be at least {getattr(under, capped)!r}, the least feasible "
                f"value with n = {under.n}, got {given}"
            )
        over = solver(spending_lam, [])
        if excess(over) <= 0:
            return Schedule((over,), np.ones(1))
        tried: list[Deployment] = []
        for _ in range(80):
            left, right = sorted((under, over), key=lambda d: d.lam)
            even = chord(left, right)
            # Powers are known no better than the nodes, or the descent on many points, allow.
            noise = max(under.error, over.error, 1e-10)
            if math.isnan(even) or getattr(under, other) <= getattr(shared(), other) * (1 + noise):
                return Schedule((under,), np.ones(1))
            lam = _secant(tried, excess, noise * budget / 100)
            lam = lam if left.lam < lam < right.lam else even
            found = solver(lam, (left, right))
            shown.update()
            if lam == even and found.cost >= lagrangian(left.p_gt, left.p_uav, lam) * (1 - 1e-14):
                break  # nothing lies below the chord: the curve jumps here
            tried.append(found)
            under, over = (found, over) if excess(found) <= 0 else (under, found)
    mix = shared()
    if getattr(under, other) <= getattr(mix, other) * (1 + max(noise, 1e-6)):
        return Schedule((under,), np.ones(1))
    return mix


def _untied(solver: Solver, end: Deployment, capped: str, other: str) -> Deployment:
    """Of the deployments that tie with an `end` of the curve, the best in the other power."""
    best = end
    for small in (1e-2, 1e-4, 1e-6):
        near = solver(1 / small if end.lam else small, [best])
        task = make_task(near.network, end.n, end.lam, end.selection, near.positions[near.fixed])
        for d in (near, solve(task, Options(), [as_start(task, near)], search=False)):
            tied = getattr(d, capped) <= getattr(end, capped) * (1 + _LAST_BITS / 10)
            if tied and getattr(d, other) < getattr(best, other) * (1 - 1e-5 - d.error):
                best = d
    return best


def _secant(tried: list[Deployment], excess: Callable[[Deployment], float], margin: float) -> float:
    """The λ at which the last two deployments say the budget is just met, while that works."""
    if len(tried) < 2:
        return math.nan
    (a, f), (b, g) = ((math.log(d.lam), excess(d) + margin) for d in tried[-2:])
    if f == g or (len(tried) > 2 and abs(g) > min(abs(excess(d)) for d in tried[:-1]) / 2):
        return math.nan
    return math.exp(np.clip(b - g * (b - a) / (g - f), b - 5, b + 5))


def fewest_uavs(
    net: Network,
    *,
    max_p_gt: float,
    max_p_uav: float,
    selection: Selection = "centralized",
    max_n: int = 256,
    **options: Any,
) -> Schedule:
    """Not in the paper. The smallest n found that meets both budgets, as a `Schedule`.

    Args:
        net: The terminals and the channel.
        max_p_gt: The budget for the average GT power.
        max_p_uav: The budget for the average UAV power.
        selection: "centralized" or "distributed".
        max_n: The most UAVs to try.
        options: `seed`, `effort` and `progress`, as in `deploy`.

    Returns:
        One deployment, or two that share time. Its `n` is the answer.

    Raises:
        Infeasible: If the n → ∞ limit shows that no n will do, or if none up to `max_n` does.

    >>> from relaylib import Uniform
    >>> net = Network(Uniform(0, 1), Uniform(2, 3))
    >>> fewest_uavs(net, max_p_gt=1.05, max_p_uav=1.05).n
    3
    """
    gt_budget, uav_budget = (
        checks.number("max_p_gt", max_p_gt, 0),
        checks.number("max_p_uav", max_p_uav, 0),
    )
    most = checks.count("max_n", max_n, 1, checks.MAX_UAVS)
    _require_reachable(net, selection, gt_budget, uav_budget)

    def attempt(n: int) -> Schedule | None:
        try:
            found = deploy_within(net, n, max_p_uav=uav_budget, selection=selection, **options)
        except Infeasible:
            return None
        return found if found.p_gt <= gt_budget * (1 + _LAST_BITS) else None

    too_few, enough = 0, 1
    while (best := attempt(enough)) is None:
        if enough == most:
            raise Infeasible(
                f"no n up to max_n = {most} was found to meet max_p_gt={max_p_gt} and "
                f"max_p_uav={max_p_uav}, though the n → ∞ limit does not rule them out"
            )
        too_few, enough = enough, min(2 * enough, most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if found := attempt(middle):
            enough, best = middle, found
        else:
            too_few = middle
    return best


def _require_reachable(
    net: Network, selection: Selection, gt_budget: float, uav_budget: float
) -> None:
    """Refuse budgets whose Lagrangian, at some λ, is below the cost of unlimited UAVs."""
    at = limit_function(net, selection)
    lo, hi = -40.0, 40.0
    for step in range(50):
        lam = (math.inf, 0.0)[step] if step < 2 else math.exp((lo + hi) / 2)
        p_gt, p_uav = at(lam)
        if lagrangian(p_gt, p_uav, lam) > lagrangian(gt_budget, uav_budget, lam) * (1 + 1e-12):
            raise Infeasible(
                f"no number of UAVs can meet max_p_gt={gt_budget:g} and max_p_uav={uav_budget:g}: "
                f"even unlimited UAVs do no better than p_gt={p_gt:g} with p_uav={p_uav:g}"
            )
        if p_gt <= gt_budget and p_uav <= uav_budget:
            return
        if step >= 2:
            lo, hi = (math.log(lam), hi) if p_uav > uav_budget else (lo, math.log(lam))
