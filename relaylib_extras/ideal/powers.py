"""The average powers when all traffic has its own best relay.

That is the limit for n → ∞, and no deployment costs less. For r = 2 it has a formula. Otherwise we
find the best relay of each piece of traffic, and average the losses of its two hops:

- Under centralized selection a piece is a pair, and only its distance matters. So the average is
  over the distribution of distances.
- Under distributed selection a piece is a GT, whose relay serves all GRs. The average is over the
  GTs: by quadrature on a line, and else over weighted points.

Where terminals must be merged, they become centroids, which can only lower a convex cost. So the
result stays a lower bound. A channel need not be convex, so what a coarser merging changes is
taken off as well.

In this module `hops` is an array of shape (2,): the mean loss of the first hop, and of the second.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import cast

import numpy as np

from relaylib.densities import Nodes, Points
from relaylib.model import Network, lagrangian, loss, losses, require_network
from relaylib.support import checks
from relaylib.support.checks import Array, Selection

from ..distributions import centroids
from ..distributions.averages import line_rule
from ..distributions.pairs import given_the_gt
from ..networks import fraction, shifted
from .distances import (
    PAIRS,
    by_quadrature,
    condensed,
    distances,
    mean_squares,
    node_budget,
    pair_ends,
    point_count,
)
from .given import given_relays
from .pairs import ideal_fractions
from .transmitters import own_relays, own_relays_on_line

Powers = tuple[float, float]

_DISTRIBUTED_DIVISOR = 4  # that rule gets fewer pairs, since each Newton step visits all of them
_GT_DENSITY_DIVISOR = 128  # a density of GTs gets at most pairs / this many nodes
_COARSE_PAIRS = PAIRS // 16  # of the second merging, which shows how much merging matters
_SAFETY = 1e-6  # of the cost: taken off too, in case the two mergings agree by chance
_EVEN_BREAKS = 9  # across the GTs' range, for the kinks whose places we do not know


def limit_function(net: Network, selection: Selection) -> Callable[[float], Powers]:
    """(P_GT, P_UAV) for n → ∞ as a function of λ. Their cost is never above a deployment's."""
    require_network(net)
    return _Limit(net, centralized=checks.rule(selection) == "centralized").powers


class _Limit:
    """One network's limit under one rule. What does not depend on λ is computed only once."""

    def __init__(self, net: Network, centralized: bool) -> None:
        self._net = net
        self._centralized = centralized
        self._distances = cache(partial(_condensed_distances, net))
        self._centroids = cache(partial(_centroids, net))
        pairs = point_count(net.gt, otherwise=PAIRS) * point_count(net.gr, otherwise=PAIRS)
        most_pairs = PAIRS if centralized else PAIRS // _DISTRIBUTED_DIVISOR
        self._merges = pairs > most_pairs and net.traffic is None

    def powers(self, lam: float) -> Powers:
        net = self._net
        if net.channel is None and net.r == 2:
            hops = _square_law(net, lam, self._centralized)
        else:
            hops = self._hops(lam, PAIRS)
        if net.channel and self._merges:
            coarse_hops = self._hops(lam, _COARSE_PAIRS)
            hops *= _discount(_cost(hops, lam), _cost(coarse_hops, lam))
        first, second = net.factor * hops
        return float(first), float(second)

    def _hops(self, lam: float, pairs: int) -> Array:
        """The two mean losses, if the terminals are merged into at most so many `pairs`."""
        net = self._net
        if self._centralized or lam == 0:  # at λ = 0 the rules are one
            return _each_pair(net, lam, *self._distances(pairs))
        if net.traffic is not None:
            return _each_given_gt(net, lam)
        if by_quadrature(net) and net.channel is None:
            return _each_gt_on_line(shifted(net, -net.gt.mean), lam)
        return _each_gt(net, lam, *self._centroids(pairs // _DISTRIBUTED_DIVISOR))


def _cost(hops: Array, lam: float) -> float:
    first, second = hops
    return lagrangian(first, second, lam)


def _discount(fine: float, coarse: float) -> float:
    """The factor, from 0 to 1, that lowers the fine cost by its difference from the coarse one."""
    if fine == 0:
        return 1.0
    return max(1 - abs(fine - coarse) / fine - _SAFETY, 0)


def _square_law(net: Network, lam: float, centralized: bool) -> Array:
    """The hops for r = 2, where each pair is served at Z, and each GT at W.

    Either relay divides the way from a GT to its aim as λ to 1. The aim is the GR if that is
    known. If not, it is the expected GR, and what is unknown is added to the second hop in full.
    """
    net.gt.require_moment(2, "gt")
    net.gr.require_moment(2, "gr")
    first_part = fraction(lam)
    second_part = 1 / (1 + lam)
    to_expected_gr, unknown = mean_squares(net)
    if centralized:
        to_gr = to_expected_gr + unknown  # c0 of (9)
        on_ground = [first_part**2 * to_gr, second_part**2 * to_gr]
    else:
        on_ground = [first_part**2 * to_expected_gr, second_part**2 * to_expected_gr + unknown]
    return np.array(on_ground) + net.h**2


def _condensed_distances(net: Network, pairs: int) -> tuple[Array, Array]:
    return condensed(*distances(net, bound=True, pairs=pairs))


def _centroids(net: Network, pairs: int) -> tuple[Nodes, Nodes]:
    """The centroids of the GTs and of the GRs, with at most about this many pairs."""
    grs = Nodes(*centroids(net.gr, node_budget(net.gr, net.gt, pairs)))
    gt_count = pairs // len(grs.w)
    if not isinstance(net.gt, Points):
        gt_count = min(gt_count, pairs // _GT_DENSITY_DIVISOR)
    return Nodes(*centroids(net.gt, gt_count)), grs


def _each_pair(net: Network, lam: float, distance: Array, weights: Array) -> Array:
    """The hops under centralized selection, for pairs at these distances."""
    t = ideal_fractions(net, lam, distance)
    first = loss(net, (t * distance) ** 2)
    second = loss(net, ((1 - t) * distance) ** 2)
    return np.array([first, second]) @ weights


def _each_gt(net: Network, lam: float, gts: Nodes, grs: Nodes) -> Array:
    """The hops under distributed selection, for weighted points."""
    u = own_relays(net, lam, gts.xy, grs.xy, grs.w)
    first = loss(net, ((gts.xy - u) ** 2).sum(axis=1))
    second = losses(net, u, grs.xy) @ grs.w
    return np.array([first, second]) @ gts.w


def _each_given_gt(net: Network, lam: float) -> Array:
    """The hops under distributed selection, for given traffic. A GT with one GR is a pair."""
    gt, gr = cast(tuple[Points, Points], (net.gt, net.gr))
    distance, traffic = distances(net)
    gr_counts = np.diff(net.traffic.indptr)
    alone = np.repeat(gr_counts == 1, gr_counts)  # for each pair, whether it is its GT's only one
    hops = np.zeros(2)
    if alone.any():
        hops += _each_pair(net, lam, *condensed(distance[alone], traffic[alone]))
    if not alone.all():
        several = np.flatnonzero(gr_counts > 1)
        relays = given_relays(net, lam, gt.xy[several], given_the_gt(net.traffic)[several], gr.xy)
        u = np.repeat(relays, gr_counts[several], axis=0)
        squares = [((ends[~alone] - u) ** 2).sum(axis=1) for ends in pair_ends(net)]
        hops += loss(net, np.array(squares)) @ traffic[~alone]
    return hops


def _each_gt_on_line(net: Network, lam: float) -> Array:
    """The hops under distributed selection, by quadrature."""
    ends = net.gt.edges()[[0, -1]]
    evenly = np.linspace(ends[0], ends[1], _EVEN_BREAKS)
    # At r = 1 the relays keep to an interval, whose ends are kinks.
    outermost_relays = own_relays_on_line(net, lam, ends)
    kinks = np.concatenate([net.gr.edges(), evenly, outermost_relays])
    x, gt_weights, _ = line_rule(net.gt, kinks[None], order=16)
    u = own_relays_on_line(net, lam, x)
    y, gr_weights, relay_of_y = line_rule(net.gr, kinks=u[:, None], order=32)
    first = loss(net, (x - u) ** 2)
    second = np.bincount(relay_of_y, gr_weights * loss(net, (y - u[relay_of_y]) ** 2))
    return np.array([first, second]) @ gt_weights
