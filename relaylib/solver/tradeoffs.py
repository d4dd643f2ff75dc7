"""The tradeoff curve: deployments for many multipliers, each started from its neighbours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..model import Network, lagrangian
from ..support import checks
from ..support.checks import Array, Selection
from ..support.progress import bar
from .loop.task import Options, Task, make_task
from .results import Deployment, Tradeoff
from .solve import solve

Solver = Callable[[float, Sequence[Deployment]], Deployment]
"""The best deployment at a multiplier, given some at nearby multipliers."""


def as_start(task: Task, d: Deployment) -> Array:
    """A deployment's positions in the solver's order: the fixed ones first."""
    return np.concatenate([task.fixed, d.positions[~d.fixed]])


def warm_solver(task: Task, options: Options) -> Solver:
    """Starts from each neighbour as it is, and moved as Z or W moves with λ."""

    def at(lam: float, near: Sequence[Deployment]) -> Deployment:
        new, starts = replace(task, lam=lam), []
        for d in near:
            old, free = replace(task, lam=d.lam), d.positions[~d.fixed]
            stretch = new.extent / old.extent if old.extent else 1.0
            moved = new.centre + (free - old.centre) * stretch
            starts += [np.concatenate([task.fixed, moved]), as_start(task, d)]
        effort = options.effort / 3 if near else options.effort
        return solve(new, replace(options, effort=effort, progress=False), starts)

    return at


def chord(left: Deployment, right: Deployment) -> float:
    """The λ at which two deployments cost the same; NaN unless each is better in one power."""
    saved, spent = left.p_uav - right.p_uav, right.p_gt - left.p_gt
    return spent / saved if saved > 1e-12 * left.p_uav and spent > 1e-12 * right.p_gt else math.nan


def dominates(a: Deployment, b: Deployment) -> bool:
    return a.p_gt <= b.p_gt and a.p_uav <= b.p_uav and (a.p_gt < b.p_gt or a.p_uav < b.p_uav)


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

    Each deployment is solved at its own λ, and no other point of the curve costs less there.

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
    task, options = make_task(net, n, 1.0, selection, fixed), Options(seed, effort)
    at, found = warm_solver(task, options), {}
    if lams is None:
        total = checks.count("points", points, 2, 10_000)
    else:
        asked = [checks.multiplier(lam) for lam in np.ravel(np.array(lams, dtype=object))]
        total = checks.count("the number of lams", len(set(asked)), 1, 10_000)
    with bar(total, "tradeoff", progress) as shown:

        def add(lam: float, near: Sequence[Deployment]) -> None:
            found[lam] = at(lam, near)
            shown.update()

        for lam in (0.0, math.inf) if lams is None else sorted(set(asked)):
            add(lam, [] if lams is None else list(found.values())[-1:])
        while len(found) < total and (gap := _widest_gap(found)):
            add(*gap)
    _repair(found, task, options)
    _break_ties_at_ends(found, task, options)
    if lams is not None:
        return Tradeoff(np.array(asked), tuple(found[lam] for lam in asked))
    front = [d for d in found.values() if not any(dominates(e, d) for e in found.values())]
    front = sorted({(d.p_gt, d.p_uav): d for d in front[::-1]}.values(), key=lambda d: d.lam)
    return Tradeoff(np.array([d.lam for d in front]), tuple(front))


def _widest_gap(found: dict[float, Deployment]) -> tuple[float, Sequence[Deployment]] | None:
    """The chord's multiplier for the longest stretch that may still hide a point."""
    curve = [found[lam] for lam in sorted(found)]
    width, height = np.ptp([(d.p_uav, d.p_gt) for d in curve], axis=0)
    gaps = []
    for left, right in pairwise(curve):
        lam = chord(left, right)
        if left.lam * (1 + 1e-9) < lam < right.lam * (1 - 1e-9):
            length = math.hypot(
                (left.p_uav - right.p_uav) / width, (left.p_gt - right.p_gt) / height
            )
            gaps.append((round(length, 9), lam, (left, right)))
    return max(gaps, key=lambda gap: gap[:2])[1:] if gaps else None


def _repair(found: dict[float, Deployment], task: Task, options: Options) -> None:
    """Wherever another point's deployment would cost less, descend from that one."""
    for _ in range(4):
        improved = False
        for lam, d in found.items():
            offers = {lagrangian(e.p_gt, e.p_uav, lam): e for e in found.values()}
            rival = offers[min(offers)]
            if min(offers) < d.cost * (1 - 1e-12 - d.error):
                again = solve(
                    replace(task, lam=lam), options, [as_start(task, rival)], search=False
                )
                if again.cost < d.cost:
                    found[lam], improved = again, True
        if not improved:
            return


def _break_ties_at_ends(found: dict[float, Deployment], task: Task, options: Options) -> None:
    """At λ = 0 and ∞ one power is free, so equally cheap deployments can differ in it.

    Where another point is better in both powers, descend from its positions at the end's own λ.
    """
    for lam in found.keys() & {0.0, math.inf}:
        end = found[lam]
        rivals = [d for d in found.values() if dominates(d, end)]
        if not rivals:
            continue
        rival = min(rivals, key=lambda d: d.p_gt + d.p_uav)
        again = solve(replace(task, lam=lam), options, [as_start(task, rival)], search=False)
        if dominates(again, end):
            found[lam] = again
