"""The distribution of the distance between a GT and a GR, as weighted nodes.

With a relay of its own, a pair costs a function of its distance alone. So the mean over all pairs
is a weighted sum over distances. On a line these come from nested quadrature: a rule for X, and
for each of its nodes a rule for Y with a break there, since |x - y| has a kink. Otherwise each side
is replaced by weighted points, and every pair of them gives one distance. That can be millions,
which `condensed` reduces to a few thousand with nearly the same averages. With given traffic, only
the pairs that have some count.
"""

from typing import NamedTuple, cast

import numpy as np

from relaylib.densities import Density, Points
from relaylib.model import Network
from relaylib.support.checks import Array

from ..distributions import centroids
from ..distributions.averages import line_rule
from ..distributions.pairs import given_the_gt, senders_of
from ..networks import shifted

PAIRS = 2**23  # as many distances as take a tenth of a second
_DENSITY_DIVISOR = 64  # a density gets at most pairs / this many nodes, even against one point
_MOST_PANELS = 50_000  # of the nested rules, whose nodes are all held at once
_BINS = 2048  # of two nodes each, they keep a smooth cost's mean to about 1e-12
_EVEN_BINS_BELOW = 0.01  # of the mean distance; above that, bins widen with the distance
_TINY = 1e-300  # keeps a divisor off zero


def by_quadrature(net: Network) -> bool:
    """Whether both sides are on a line, and simple enough for nested Gauss-Legendre rules."""
    sides = net.gt, net.gr
    if net.dim == 2 or not all(side.continuous or isinstance(side, Points) for side in sides):
        return False
    edge_counts = [len(side.edges()) for side in sides]
    panels = sum(edge_counts) * max(edge_counts)  # the outer rule breaks at both sides' edges
    return any(side.continuous for side in sides) and panels <= _MOST_PANELS


def point_count(side: Density, *, otherwise: int) -> int:
    """How many distinct points a side has, or `otherwise` if it is no set of points."""
    if not isinstance(side, Points):
        return otherwise
    _, weights = side.distinct
    return len(weights)


def node_budget(side: Density, other: Density, pairs: int) -> int:
    """How many nodes `side` may have, so that with those of `other` it makes at most `pairs`.

    The two get equally many, unless the other has fewer points than that.
    """
    equal_share = int(np.sqrt(pairs))
    others = min(point_count(other, otherwise=equal_share), equal_share)
    if isinstance(side, Points):
        return pairs // others
    return min(pairs // others, pairs // _DENSITY_DIVISOR)


def distances(net: Network, bound: bool = False, pairs: int = PAIRS) -> tuple[Array, Array]:
    """Values of |X - Y| and their weights, as two flat arrays of one length.

    Point sets with more than `pairs` pairs are merged into centroids, and for a `bound`, so
    are densities in the plane. That can only lower the mean of a convex cost.
    """
    if net.traffic is not None:
        x, y = pair_ends(net)
        return np.linalg.norm(x - y, axis=1), net.traffic.data
    if by_quadrature(net):
        return _distances_on_line(shifted(net, -net.gt.mean))  # near zero, less is lost to rounding
    gt_count = node_budget(net.gt, net.gr, pairs)
    gr_count = node_budget(net.gr, net.gt, pairs)
    if bound:
        x, gt_weights = centroids(net.gt, gt_count)
        y, gr_weights = centroids(net.gr, gr_count)
    else:
        x, gt_weights = net.gt.nodes(gt_count, side=0)
        y, gr_weights = net.gr.nodes(gr_count, side=1)
    squared = sum(np.subtract.outer(x[:, axis], y[:, axis]) ** 2 for axis in range(net.dim))
    return np.sqrt(squared).ravel(), np.outer(gt_weights, gr_weights).ravel()


def pair_ends(net: Network) -> tuple[Array, Array]:
    """The GT's and the GR's place for each pair that has given traffic."""
    gt, gr = cast(tuple[Points, Points], (net.gt, net.gr))
    return gt.xy[senders_of(net.traffic)], gr.xy[net.traffic.indices]


def _distances_on_line(net: Network) -> tuple[Array, Array]:
    x, gt_weights, _ = line_rule(net.gt, kinks=net.gr.edges()[None], order=16)
    y, gr_weights, gt_of_y = line_rule(net.gr, kinks=x[:, None])
    return np.abs(x[gt_of_y] - y), gt_weights[gt_of_y] * gr_weights


def condensed(s: Array, w: Array) -> tuple[Array, Array]:
    """A few thousand distances and weights that stand for the distances `s` with the weights `w`.

    Each narrow bin gives two, which have its mass, mean and variance.
    """
    if len(s) <= 4 * _BINS:  # too few to be worth it
        return s, w
    mean_distance = (w * s).sum()
    scaled = np.log1p(s / (_EVEN_BINS_BELOW * mean_distance + _TINY))
    bins_per_unit = _BINS / (np.ptp(scaled) + _TINY)
    bins = ((scaled - scaled.min()) * bins_per_unit).astype(np.intp)
    mass = np.bincount(bins, w)
    divisor = np.maximum(mass, _TINY)  # a bin may be empty
    mean = np.bincount(bins, w * s) / divisor
    deviation = np.sqrt(np.bincount(bins, w * (s - mean[bins]) ** 2) / divisor)
    nodes = np.concatenate([mean - deviation, mean + deviation])
    return np.abs(nodes), np.tile(mass / 2, 2)


def distance_moment(net: Network) -> float:
    """c_r = E|X - Y|^r."""
    s, w = distances(net)
    return float((w * s**net.r).sum())


class MeanSquares(NamedTuple):
    """The two parts of c0 = E|X - Y|². A GT expects its GR at E[Y | X]."""

    to_expected_gr: float  # E|X - E[Y | X]|², which is c2
    unknown: float  # E|Y - E[Y | X]|²: what a GT does not know about its GR


def mean_squares(net: Network) -> MeanSquares:
    """Without given traffic, E[Y | X] is E[Y], and the unknown part is all of c_Y."""
    if net.traffic is None:
        between_means = float(np.sum((net.gt.mean - net.gr.mean) ** 2))
        return MeanSquares(between_means + net.gt.variance, net.gr.variance)
    x, y = pair_ends(net)
    expected = (given_the_gt(net.traffic) @ cast(Points, net.gr).xy)[senders_of(net.traffic)]
    return MeanSquares(
        to_expected_gr=float(net.traffic.data @ ((x - expected) ** 2).sum(axis=1)),
        unknown=float(net.traffic.data @ ((y - expected) ** 2).sum(axis=1)),
    )
