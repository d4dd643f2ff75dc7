"""`certify`: a proof of how near a deployment on point sets is to the best one."""

from dataclasses import replace
from typing import cast

import numpy as np

from ...densities import Nodes, Points
from ...support import checks
from ...support.checks import Array, Indices
from ...support.progress import bar
from ..loop.demand import Demand
from ..loop.task import Options, Task, make_task, require_convex
from ..results import Certificate, Deployment
from ..solve import quantize_with, solve
from ..tradeoffs import as_start

_WORK = 4e10  # at effort 1, in nanoseconds of one core: counted, so that a seed fixes the result
_FINEST = 1e-11  # of the cost: a finer gap would be lost in what is allowed for rounding


def certify(
    d: Deployment,
    tolerance: float = 1e-4,
    *,
    seed: int | None = 0,
    effort: float = 1.0,
    progress: bool | None = None,
) -> Certificate:
    """Prove that no deployment of as many UAVs costs much less than `d`.

    The network's sides must be `Points`, and its link loss the paper's. Fixed relays stay.
    The bound is always true. The gap stays above `tolerance` if the work runs out, or if no
    prices can close it; `closed` tells.

    Args:
        d: The deployment to be proven.
        tolerance: The relative gap at which to stop.
        seed: Fixes every random choice.
        effort: Scales the most work that is done: at 1, about a minute's.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The lower bound, its proof, and `d` or a better deployment.

    Raises:
        ValueError: If a side is not `Points`, there is a channel, or there are too many pairs.

    >>> from relaylib import Network, deploy
    >>> c = certify(deploy(Network(Points([0, 2, 10]), Points([4])), n=2))
    >>> round(c.deployment.cost, 3), c.gap <= 1e-4
    (9.667, True)
    """
    if not isinstance(d, Deployment):
        raise TypeError(f"d must be a Deployment, got {type(d).__name__}")
    tolerance, options = (
        checks.number("tolerance", tolerance, 0),
        Options(seed, effort, progress=False),
    )
    task = make_task(d.network, d.n, d.lam, d.selection, d.positions[d.fixed])
    require_certifiable(task)
    from .prices import Prices

    demand, factor = _demand(task), task.net.factor
    if effort:
        d = _better(d, solve(task, replace(options, effort=min(effort, 1)), [as_start(task, d)]))
    paid = np.min([demand.costs(u[None])[:, 0] for u in d.positions], axis=0)
    # At its own floor no item has a surplus, which gives the limit for n → ∞.
    excess = max(float(demand.w @ (paid - demand.floor)), 0.0)
    rng = np.random.default_rng(options.seed)
    places = np.vstack([d.positions, demand.draw(min(len(paid), 100 + 30 * task.n), rng)])
    prices = Prices(demand, places, paid if len(task.fixed) == task.n else demand.floor)
    budget, best, accuracy = max(effort, 1e-3) * _WORK, (0.0, 0 * paid), excess / 30

    def wanted() -> float:
        return max(tolerance, _FINEST) * d.cost / factor

    best = max(best, (prices.bound(wanted() / 2, budget / 20)[0], prices.v), key=lambda b: b[0])
    prices.v = np.minimum(paid + excess / 2, prices.cap)
    with bar(100, "proof", progress) as shown:
        while d.cost / factor - best[0] > wanted() and prices.work < budget and prices.free:
            accuracy, before = max(accuracy, wanted() / 10), best[0]
            prices.improve(accuracy)
            bound, hoped = prices.bound(accuracy, max(budget - prices.work, budget / 10))
            best = max(best, (bound, prices.v), key=lambda b: b[0])
            shown.update(min(int(100 * prices.work / budget), 100) - shown.n)
            if hoped - bound < accuracy and bound - before < accuracy / 2:  # done at this accuracy
                if d.cost / factor - best[0] > 5 * accuracy:
                    d = _better(d, _rounded(task, prices.places, prices.weights, options))
                if accuracy <= wanted() / 10:  # what is left is a duality gap
                    break
                accuracy /= 3
    return Certificate(
        d, min(factor * best[0], d.cost), _spread(demand, factor * best[1]), tolerance
    )


def require_certifiable(task: Task) -> None:
    """Refuse what `certify` cannot prove anything about, before any work is done."""
    net = task.net
    require_convex(net, "certify")
    if not (isinstance(net.gt, Points) and isinstance(net.gr, Points)):
        raise ValueError(
            f"certify needs Points on both sides, not a density, got {net.gt!r} and {net.gr!r}"
        )
    gts, grs = len(net.gt.distinct[1]), len(net.gr.distinct[1])
    size = gts * grs if task.coupled else grs if task.gr_chooses else gts + grs * (task.lam > 0)
    if size > checks.MAX_PRICES:
        raise ValueError(
            f"certify takes at most {checks.MAX_PRICES:,} "
            f"{'pairs' if task.coupled else 'terminals'}, got {size:,}"
        )


def _demand(task: Task) -> Demand:
    """All of the traffic. A side whose hop does not count stands as its centroid."""
    sides = zip((task.net.gt, task.net.gr), task.weights, strict=True)
    gt, gr = (Nodes(*side.nodes(checks.MAX_PRICES if weight else 1)) for side, weight in sides)
    return Demand(task, gt, gr)


def _better(d: Deployment, rival: Deployment) -> Deployment:
    return rival if rival.cost < d.cost * (1 - 1e-10) else d


def _rounded(task: Task, places: Array, weights: Array, options: Options) -> Deployment:
    """The places that hold the bound down are where UAVs belong: descend from n among them."""
    free, quick = task.n - len(task.fixed), replace(options, effort=0.05)
    start = quantize_with(Points(places, weights), free, quick).positions
    return solve(task, options, [np.vstack([task.fixed, start])], search=False)


def _spread(demand: Demand, prices: Array) -> Array:
    """The items' prices, for each pair or GT as the network lists them."""
    task, sides = demand.task, cast(list[Points], [demand.task.net.gt, demand.task.net.gr])
    counts = task.weights[0] > 0, task.coupled or task.gr_chooses
    table = prices.reshape(
        [len(s.w) if used else 1 for s, used in zip(demand.sides, counts, strict=True)]
    )
    rows = [_listing(side) if used else [0] for side, used in zip(sides, counts, strict=True)]
    spread = np.broadcast_to(table[np.ix_(*rows)], [len(side.xy) for side in sides])
    return spread if task.selection == "centralized" else spread[:, 0]


def _listing(side: Points) -> Indices:
    """Each point's index among the distinct ones. A point without traffic gets any."""
    rows = np.zeros(len(side.xy), np.intp)
    used = side.weights > 0
    rows[used] = np.unique(side.xy[used], axis=0, return_inverse=True)[1].ravel()
    return rows
