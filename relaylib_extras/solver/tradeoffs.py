"""The tradeoff curve: deployments for many multipliers, each started from its neighbours.

Plot each deployment as its point (P_UAV, P_GT). The best one for a multiplier λ is where a line of
slope -λ touches the set of all such points from below. So the curve is the lower convex hull.

A search can miss at one λ what it finds at another. So in the end each point is compared with all
the others, and descends again from any that would serve it better.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from relaylib.model import Network, hop_weights
from relaylib.results import Deployment, Tradeoff
from relaylib.support import checks
from relaylib.support.checks import Array, Selection
from relaylib.tradeoffs import MOST_POINTS, multipliers, spread_out

from ..support.progress import bar, counted
from .line.cells import integrable
from .loop.task import Options, Task, make_task
from .solve import quantizes_w, solve

Solver = Callable[[float, Sequence[Deployment]], Deployment]
"""The best deployment at a multiplier, given some at nearby multipliers."""

_WARM_EFFORT = 1 / 3  # of a search that has its neighbours' results to start from
_MOST_REPAIRS = 4  # passes over the curve; a repaired point can be a better rival for others


def as_start(task: Task, d: Deployment) -> Array:
    """A deployment's positions in the solver's order: the fixed ones first."""
    return task.with_fixed(d.positions[~d.fixed])


def warm_solver(task: Task, options: Options) -> Solver:
    """A `Solver` that adds two starts for each neighbour to its search.

    One is the neighbour as it is. The other is shifted and stretched as the ideal relays are by the
    change in λ. On a line, where the UAVs keep their order, two neighbours give a better one.
    """

    def at(lam: float, near: Sequence[Deployment]) -> Deployment:
        new = replace(task, lam=lam)
        starts = []
        for d in near:
            old = replace(task, lam=d.lam)
            stretch = new.extent / old.extent if old.extent else 1.0
            moved = new.centre + (d.positions[~d.fixed] - old.centre) * stretch
            starts += [task.with_fixed(moved), as_start(task, d)]
        if len(near) == 2 and integrable(task):
            first, second = (replace(task, lam=d.lam).towards_gr for d in near)
            part = (new.towards_gr - first) / (second - first) if first != second else 0.0
            starts = [starts[0] + np.clip(part, -1, 1) * (starts[2] - starts[0])]
        is_warm = near and not quantizes_w(new)  # whose one search serves every price
        effort = _WARM_EFFORT * options.effort if is_warm else options.effort
        return solve(new, replace(options, effort=effort, progress=False), starts)

    return at


def dominates(a: Deployment, b: Deployment) -> bool:
    """Whether `a` is better than `b` in one power, and no worse in the other."""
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
    """`relaylib.tradeoff`, for any network. The arguments are described there."""
    task = make_task(net, n, 1.0, selection, fixed)
    options = Options(seed, effort)
    solver = warm_solver(task, options)
    if lams is None:
        points = checks.count("points", points, 2, MOST_POINTS)
        spread = counted(spread_out(solver, points), "tradeoff", progress, points)
        found = {d.lam: d for d in spread}
        _repair(found, task, options)
        deployments = _front(list(found.values()))
        return Tradeoff(np.array([d.lam for d in deployments]), tuple(deployments))
    asked = multipliers(lams)
    found = _in_turn(solver, sorted(set(asked)), 2 if integrable(task) else 1, progress)
    _repair(found, task, options)
    return Tradeoff(np.array(asked), tuple(found[lam] for lam in asked))


def _in_turn(
    solver: Solver, lams: list[float], neighbours: int, progress: bool | None
) -> dict[float, Deployment]:
    """A deployment for each multiplier, started from so many before it."""
    found = {}
    previous: list[Deployment] = []
    with bar(len(lams), "tradeoff", progress) as shown:
        for lam in lams:
            found[lam] = solver(lam, previous)
            previous = [found[lam], *previous][:neighbours]
            shown.update()
    return found


def _front(deployments: list[Deployment]) -> list[Deployment]:
    """Those that no other dominates, by rising λ. Of any with equal powers, only the first."""
    kept: list[Deployment] = []
    for d in sorted(deployments, key=lambda d: (d.p_gt, d.p_uav, d.lam)):
        if not kept or d.p_uav < kept[-1].p_uav:
            kept.append(d)
    return sorted(kept, key=lambda d: d.lam)


def _repair(found: dict[float, Deployment], task: Task, options: Options) -> None:
    """Wherever another point's deployment would serve better, descend from that one, in place."""
    for _ in range(_MOST_REPAIRS):
        improved = False
        curve = list(found.values())
        powers = np.array([(d.p_gt, d.p_uav) for d in curve])
        for lam, d in found.items():
            rival = _rival(d, curve, powers)
            if rival is None:
                continue
            again = solve(replace(task, lam=lam), options, [as_start(task, rival)], search=False)
            if again.cost < d.cost or dominates(again, d):
                found[lam] = again
                improved = True
        if not improved:
            return


def _rival(d: Deployment, curve: list[Deployment], powers: Array) -> Deployment | None:
    """A point of the curve that is clearly cheaper than `d` at the λ of `d`, if there is one.

    At λ = 0 and ∞ one power is free, so deployments of equal cost can differ in it. There, a point
    that dominates `d` is a rival too.
    """
    costs = powers @ hop_weights(d.lam)
    if costs.min() < d.cost * (1 - 1e-12 - d.error):
        return curve[costs.argmin()]
    if d.lam not in (0, math.inf):
        return None
    dominating = [other for other in curve if dominates(other, d)]
    return min(dominating, key=lambda other: other.p_gt + other.p_uav, default=None)
