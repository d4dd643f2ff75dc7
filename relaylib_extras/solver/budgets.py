"""Power budgets: the paper's P*_GT(p), its reverse, and how many UAVs two budgets need.

A budget caps one power, and we want the least of the other. The solver cannot do that directly: it
minimises P_GT + λ P_UAV. But as λ rises, P_UAV falls and P_GT rises. So we keep two deployments,
one *under* the budget and one *over* it, and solve at multipliers between theirs.

Where the powers change smoothly with λ, the two close in on the budget. Where they jump, there
comes a point at which no deployment lies below the chord between the two. The answer is then to
share time between them, which gives any point on that chord.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.model import Network, lagrangian, require_network
from relaylib.results import Deployment, Schedule
from relaylib.support import checks
from relaylib.support.checks import Selection
from relaylib.tradeoffs import LAST_BITS, Budget, Infeasible, budget_of, chord

from ..ideal import limit_function
from ..support.progress import bar
from .loop.task import Options, fixed_relays, make_task
from .solve import solve
from .tradeoffs import Solver, as_start, warm_solver

_MOST_SOLVES = 80  # far more than closing in takes
_LEAST_NOISE = 1e-10  # of a power: what a descent leaves, even where the integrals are exact
_WORTH_SHARING = 1e-6  # of the other power: for a smaller gain, one deployment is simpler
_LONGEST_SECANT = 5  # in log λ
_NEAR_END = 1e-2, 1e-4, 1e-6  # λ, or 1 / λ, at which to look for ties with an end of the curve
_WIDEST_LOG_LAM = 40.0  # beyond that, one power is lost in the rounding of the cost
_BISECTIONS = 48  # of that range, down to the rounding of λ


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
    """`relaylib.deploy_within`, for any network. The arguments are described there."""
    solver = warm_solver(make_task(net, n, 1.0, selection, fixed), Options(seed, effort))
    return within(solver, max_p_uav, max_p_gt, progress)


def within(
    solver: Solver, max_p_uav: float | None, max_p_gt: float | None, progress: bool | None
) -> Schedule:
    """`deploy_within`, for any `solver`."""
    budget = budget_of(max_p_uav, max_p_gt)
    # The multipliers at which the capped power is least, and greatest.
    saving_lam, spending_lam = (0.0, math.inf) if budget.capped == "p_gt" else (math.inf, 0.0)
    with bar(None, "budget", progress) as shown:
        under = solver(saving_lam, [])
        no_slack = math.isclose(budget.spent(under), budget.most, rel_tol=LAST_BITS)
        if no_slack:  # only a tie can be broken
            reported: dict[str, Any] = {budget.capped: budget.spent(under)}
            under = replace(_best_of_ties(solver, under, budget), **reported)
        under = budget.met_by(under)
        over = solver(spending_lam, [])
        if budget.excess(over) <= 0:
            return _alone(over)
        return _close_in(solver, budget, under, over, shown)


def _close_in(
    solver: Solver, budget: Budget, under: Deployment, over: Deployment, shown: Any
) -> Schedule:
    """The best schedule between a deployment that meets the budget and one that does not."""

    def sharing_gains_at_most(part: float) -> bool:
        shared = _time_sharing(budget, under, over)
        return _objective(budget, under) <= _objective(budget, shared) * (1 + part)

    tried: list[Deployment] = []
    for _ in range(_MOST_SOLVES):
        left, right = (over, under) if budget.capped == "p_uav" else (under, over)  # by rising λ
        chord_lam = chord(left, right)
        noise = max(under.error, over.error, _LEAST_NOISE)
        if math.isnan(chord_lam) or sharing_gains_at_most(noise):
            return _alone(under)
        # The secant is faster, but the chord always makes progress, and shows where there is none.
        lam = _secant(tried, budget, margin=noise * budget.most / 100)
        if not left.lam < lam < right.lam:
            lam = chord_lam
        found = solver(lam, (left, right))
        shown.update()
        below_chord = found.cost < lagrangian(left.p_gt, left.p_uav, lam) * (1 - 1e-14)
        if lam == chord_lam and not below_chord:  # the curve jumps here
            break
        tried.append(found)
        if budget.excess(found) <= 0:
            under = found
        else:
            over = found
    if sharing_gains_at_most(max(noise, _WORTH_SHARING)):
        return _alone(under)
    return _time_sharing(budget, under, over)


def _alone(d: Deployment) -> Schedule:
    return Schedule((d,), np.ones(1))


def _objective(budget: Budget, result: Deployment | Schedule) -> float:
    """The power that the budget leaves us to lower."""
    return getattr(result, budget.other)


def _time_sharing(budget: Budget, under: Deployment, over: Deployment) -> Schedule:
    """The two, mixed to spend the budget. If rounding would exceed it, `over` gets less time."""
    exact_share = budget.excess(under) / (budget.excess(under) - budget.excess(over))
    for shortfall in (0.0, *2.0 ** np.arange(-52, 1)):
        share = exact_share * (1 - shortfall)
        mix = Schedule((under, over), np.array([1 - share, share]))
        if budget.excess(mix) <= 0:
            break
    return mix


def _secant(tried: list[Deployment], budget: Budget, margin: float) -> float:
    """The λ at which the last two tries say that the budget is met with this `margin` to spare.

    It is NaN unless the last try has halved the distance to the budget.
    """
    if len(tried) < 2:
        return math.nan
    before, last = tried[-2:]
    miss_before, miss = budget.excess(before) + margin, budget.excess(last) + margin
    closest_before = min(abs(budget.excess(d)) for d in tried[:-1])
    if miss == miss_before or (len(tried) > 2 and abs(miss) > closest_before / 2):
        return math.nan
    last_step = math.log(last.lam) - math.log(before.lam)
    step = -miss * last_step / (miss - miss_before)
    return math.exp(math.log(last.lam) + np.clip(step, -_LONGEST_SECANT, _LONGEST_SECANT))


def _best_of_ties(solver: Solver, end: Deployment, budget: Budget) -> Deployment:
    """Of the deployments that tie with an `end` of the curve, the best in the other power.

    At the end itself that power does not count. So we solve nearby, where it counts a little, and
    descend from there at the end's own λ.
    """
    best = end
    for small in _NEAR_END:
        near = solver(small if end.lam == 0 else 1 / small, [best])
        task = make_task(near.network, end.n, end.lam, end.selection, near.positions[near.fixed])
        back_at_end = solve(task, Options(), [as_start(task, near)], search=False)
        for d in (near, back_at_end):
            tied = budget.spent(d) <= budget.spent(end) * (1 + LAST_BITS / 10)
            clearly_better = _objective(budget, d) < _objective(budget, best) * (1 - 1e-5 - d.error)
            if tied and clearly_better:
                best = d
    return best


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
        options: `fixed`, `seed`, `effort` and `progress`, as in `deploy`. The n that is found
            counts the fixed relays.

    Returns:
        One deployment, or two that share time. Its `n` is the answer.

    Raises:
        Infeasible: If the n → ∞ limit shows that no n will do, or if none up to `max_n` does.

    >>> from relaylib import Uniform
    >>> net = Network(Uniform(0, 1), Uniform(2, 3))
    >>> fewest_uavs(net, max_p_gt=1.05, max_p_uav=1.05).n
    3
    """
    gt_budget = checks.number("max_p_gt", max_p_gt, 0)
    uav_budget = checks.number("max_p_uav", max_p_uav, 0)
    require_network(net)
    fewest = max(len(fixed_relays(net, options.get("fixed"))), 1)
    most = checks.count("max_n", max_n, fewest, checks.MAX_UAVS)
    _require_reachable(net, selection, gt_budget, uav_budget)

    def attempt(n: int) -> Schedule | None:
        try:
            found = deploy_within(net, n, max_p_uav=uav_budget, selection=selection, **options)
        except Infeasible:
            return None
        return found if found.p_gt <= gt_budget * (1 + LAST_BITS) else None

    # More UAVs never do worse. So double n until it is enough, and then bisect.
    too_few, enough = fewest - 1, fewest
    while (best := attempt(enough)) is None:
        if enough == most:
            raise Infeasible(
                f"no n up to max_n = {most} was found to meet max_p_gt={max_p_gt} and "
                f"max_p_uav={max_p_uav}, though the n → ∞ limit does not rule them out"
            )
        too_few = enough
        enough = min(2 * enough, most)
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
    """Refuse budgets that even unlimited UAVs could not meet.

    They cannot if, at some λ, the two budgets together cost less than unlimited UAVs do. We try
    both ends of that limit's curve, and then bisect towards its point at the UAV budget.
    """
    limit = limit_function(net, selection)

    def checked_limit(lam: float) -> tuple[float, float]:
        p_gt, p_uav = limit(lam)
        if lagrangian(p_gt, p_uav, lam) > lagrangian(gt_budget, uav_budget, lam) * (1 + 1e-12):
            raise Infeasible(
                f"no number of UAVs can meet max_p_gt={gt_budget:g} and max_p_uav={uav_budget:g}: "
                f"even unlimited UAVs do no better than p_gt={p_gt:g} with p_uav={p_uav:g}"
            )
        return p_gt, p_uav

    for lam in (math.inf, 0.0):
        p_gt, p_uav = checked_limit(lam)
        if p_gt <= gt_budget and p_uav <= uav_budget:
            return
    lo, hi = -_WIDEST_LOG_LAM, _WIDEST_LOG_LAM
    for _ in range(_BISECTIONS):
        middle = (lo + hi) / 2
        p_gt, p_uav = checked_limit(math.exp(middle))
        if p_uav > uav_budget:
            lo = middle
        elif p_gt > gt_budget:
            hi = middle
        else:
            return
