"""`certify`: a proof of how near a deployment on point sets is to the best one.

Give each row of the table of traffic a *price*. The prices yield a lower bound on the cost of every
deployment, as `prices.py` explains. So the proof is a search for good prices, and nothing but the
final evaluation of their bound has to be rigorous.

We aim at a coarse accuracy first. In each round the prices are improved, and their bound is
evaluated. Once the rounds gain nothing more at one accuracy, we go on to a finer one. That ends
when the bound is close enough to the deployment's cost, or the work runs out. It also ends if the
finest accuracy that matters has been reached: what is left is then most likely a *duality gap*,
which no prices can close. The tolerance only says when to end. So a tighter one repeats the same
rounds, and adds more.

A gap may also be the deployment's fault. So on the way we look for a better one.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from relaylib.densities import Nodes, Points
from relaylib.results import Deployment
from relaylib.support import checks
from relaylib.support.checks import Array, Indices

from ...support import limits
from ...support.progress import bar
from ..loop.given import given_rows
from ..loop.task import GR, GT, Options, Task, make_task, require_convex
from ..loop.traffic import Traffic, tabulate, tabulate_given
from ..results import Certificate
from ..solve import quantize_with, solve
from ..tradeoffs import as_start

if TYPE_CHECKING:
    from .prices import Bound, Prices

_WORK = 4e10  # at effort 1, in nanoseconds of one core: counted, so that a seed fixes the result
_LEAST_EFFORT = 1e-3  # even effort 0 evaluates one bound
_FINEST_GAP = 1e-11  # of the cost: a finer gap would be lost in what is allowed for rounding
_MOST_DENSE_PRICES = 10_000_000  # a larger table, of mostly zeros, is returned as a sparse one
# benchmarks/proofs.py would retune these.
_FIRST_PLACES, _FIRST_PLACES_PER_UAV = 100, 30  # random ones, in the first pool
_FIRST_ACCURACY = 1 / 30  # of the cost; and of its part above the floor, when prices start to move
_LAST_ACCURACY = 1 / 30  # of the gap that is wanted
_REFINEMENT = 3  # from one accuracy to the next
_FLOOR_REFINEMENT = 10  # likewise, while the prices stay at the floor
_CHEAP = 1 / 200  # of the work that is allowed
_SUSPICIOUS = 5  # a gap of so many accuracies is not the prices' fault


class _Proven(NamedTuple):
    """A lower bound, and the prices that prove it. Both lack the network's constant factor."""

    bound: float
    prices: Array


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
    tolerance = checks.number("tolerance", tolerance, 0)
    options = Options(seed, effort, progress=False)
    task = make_task(d.network, d.n, d.lam, d.selection, d.positions[d.fixed])
    require_certifiable(task)
    if effort:
        searched = solve(task, replace(options, effort=min(effort, 1)), [as_start(task, d)])
        d = _better(d, searched)
    proof = _Proof(task, d, tolerance, options)
    with bar(100, "proof", progress) as shown:
        proof.run(shown)
    factor = task.net.factor
    # The cost is a rounded sum too, and may fall just below a bound that is tight.
    return Certificate(
        proof.deployment,
        lower_bound=min(factor * proof.best.bound, proof.deployment.cost),
        prices=_as_listed(task, factor * proof.best.prices),
        tolerance=tolerance,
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
    if task.traffic_matters and task.coupled:
        size, what = net.traffic.nnz, "pairs with traffic"
    elif task.traffic_matters:
        size, what = np.count_nonzero(net.gt.weights) + grs, "terminals"
    elif task.coupled:
        size, what = gts * grs, "pairs"
    elif task.chooser == GR:
        size, what = grs, "terminals"
    elif task.lam == 0:
        size, what = gts, "terminals"
    else:
        size, what = gts + grs, "terminals"
    if size > limits.MAX_PRICES:
        raise ValueError(f"certify takes at most {limits.MAX_PRICES:,} {what}, got {size:,}")


class _Proof:
    """The best `deployment` so far, the `best` bound so far, and the rounds that improve them."""

    def __init__(self, task: Task, d: Deployment, tolerance: float, options: Options) -> None:
        self.task = task
        self.deployment = d
        self.tolerance = max(tolerance, _FINEST_GAP)
        self.options = options
        self.budget = max(options.effort, _LEAST_EFFORT) * _WORK
        self.traffic = _all_traffic(task)
        self.best = _Proven(0.0, np.zeros(len(self.traffic.weight)))

    @property
    def cost(self) -> float:
        return self.deployment.cost / self.task.net.factor

    @property
    def gap(self) -> float:
        """In the units of a cost, like `wanted` and every accuracy."""
        return self.cost - self.best.bound

    @property
    def wanted(self) -> float:
        return self.tolerance * self.cost

    def run(self, shown: Any) -> None:
        from .prices import Prices

        task, traffic = self.task, self.traffic
        paid = traffic.paid(task.net, self.deployment.positions)
        excess = max(float(traffic.weight @ (paid - traffic.floor)), 0.0)
        prices = Prices(task, traffic, self._first_places())

        # At its own floor no row has a surplus, which gives the limit for n → ∞. If no UAV is free,
        # the same holds at what the rows pay.
        prices.set(traffic.floor if task.free else paid)
        accuracy = self._evaluate_down_to(prices, _FIRST_ACCURACY * excess)
        if not task.free:
            return

        prices.set(paid + excess / 2)  # good prices are above what the rows pay, by about so much
        last_proven = -np.inf
        while self._goes_on(prices, accuracy):
            prices.improve(accuracy)
            bound = self._evaluate(prices, accuracy)
            shown.update(min(int(100 * prices.work / self.budget), 100) - shown.n)
            # Progress counts from the last round, which may lie far below the best bound.
            progress = bound.proven - last_proven
            last_proven = bound.proven
            pool_sufficed = bound.on_pool - bound.proven < accuracy
            if pool_sufficed and progress < accuracy / 2:
                if self.gap > _SUSPICIOUS * accuracy:
                    self.deployment = _better(self.deployment, self._deployment_from(prices))
                accuracy /= _REFINEMENT

    def _evaluate_down_to(self, prices: "Prices", finest: float) -> float:
        """Evaluate the same prices ever more finely, and return the accuracy that was reached.

        A fine evaluation that runs out of work proves little. The coarser ones then still stand.
        """
        accuracy = _FIRST_ACCURACY * self.cost
        while self._goes_on(prices, accuracy):
            self._evaluate(prices, accuracy)
            if accuracy <= finest:
                break
            accuracy = max(accuracy / _FLOOR_REFINEMENT, finest)
        return accuracy

    def _goes_on(self, prices: "Prices", accuracy: float) -> bool:
        """Whether the gap is open, there is work left, and this accuracy could still matter."""
        shortfall = self.gap - self.wanted
        if shortfall <= 0 or prices.work >= self.budget:
            return False
        if accuracy <= _LAST_ACCURACY * _FINEST_GAP * self.cost:
            return False
        # That no prices can close the gap is only a guess. So while it is cheap, we try anyway.
        matters = accuracy > _LAST_ACCURACY * min(self.wanted, shortfall)
        return matters or prices.work < _CHEAP * self.budget

    def _evaluate(self, prices: "Prices", accuracy: float) -> "Bound":
        """The prices' bound, which is kept if it is the best so far."""
        left = max(self.budget - prices.work, self.budget / 10)  # the last round must finish too
        bound = prices.bound(accuracy, left)
        if bound.proven > self.best.bound:
            self.best = _Proven(bound.proven, prices.values)
        return bound

    def _first_places(self) -> Array:
        count = min(len(self.traffic.weight), _FIRST_PLACES + _FIRST_PLACES_PER_UAV * self.task.n)
        drawn = self.traffic.draw(count, np.random.default_rng(self.options.seed))
        return np.vstack([self.deployment.positions, drawn])

    def _deployment_from(self, prices: "Prices") -> Deployment:
        """The places that hold the bound down are where UAVs belong: descend from n among them."""
        places = Points(prices.places, prices.importance)
        start = quantize_with(places, self.task.free, replace(self.options, effort=0.05)).positions
        return solve(self.task, self.options, [self.task.with_fixed(start)], search=False)


def _all_traffic(task: Task) -> Traffic:
    """The table for all distinct terminals. A side whose hop does not count stands as one node."""
    if task.traffic_matters:
        return tabulate_given(task, given_rows(task))
    gt, gr = (
        Nodes(*side.nodes(limits.MAX_PRICES if weight else 1))
        for side, weight in zip(task.sides, task.weights, strict=True)
    )
    return tabulate(task, gt, gr)


def _better(d: Deployment, rival: Deployment) -> Deployment:
    return rival if rival.cost < d.cost * (1 - 1e-10) else d


def _as_listed(task: Task, prices: Array) -> Array:
    """The rows' prices for the terminals as the network lists them, with all their repeats.

    The shape is (GTs, GRs), or (GTs,) under the distributed rule.
    """
    gt, gr = cast(tuple[Points, Points], task.sides)
    if task.traffic_matters:
        return _as_given(task, prices)
    if task.coupled:
        table = prices.reshape(len(gt.distinct[1]), len(gr.distinct[1]))
        return table[np.ix_(_distinct_index(gt), _distinct_index(gr))]
    shape = len(gt.xy), len(gr.xy)
    if task.chooser == GR:
        return np.broadcast_to(prices[_distinct_index(gr)], shape)
    if task.weights[GT] == 0:  # all GTs stand as one row
        return np.broadcast_to(prices, len(gt.xy))
    for_each_gt = prices[_distinct_index(gt)]
    if task.selection == "distributed":
        return for_each_gt
    return np.broadcast_to(for_each_gt[:, None], shape)


def _as_given(task: Task, prices: Array) -> Any:
    """The same for given traffic. What has no traffic has the price 0."""
    traffic = task.net.traffic
    if not task.coupled:
        for_each_gt = np.zeros(traffic.shape[0])
        for_each_gt[np.diff(traffic.indptr) > 0] = prices
        return for_each_gt
    table = traffic.copy()
    table.data = prices
    return table if math.prod(table.shape) > _MOST_DENSE_PRICES else table.toarray()


def _distinct_index(side: Points) -> Indices:
    """Each point's index among the distinct ones. A point without traffic gets any.

    `Points.distinct` and `np.unique` both sort by x, and then by y.
    """
    index = np.zeros(len(side.xy), np.intp)
    used = side.weights > 0
    index[used] = np.unique(side.xy[used], axis=0, return_inverse=True)[1].ravel()
    return index
