"""A start on a line that needs no search, and the cases in which it is enough.

A pair's ideal relay is where it would want a UAV of its own. For r = 2 that is the paper's Z, or W
under the distributed rule, and the best deployment is the best quantizer of those relays. For other
exponents it is nearly so. By the paper's (27), a good quantizer's levels have a density in
proportion to the cube root of the relays'. So we take that density's quantiles, from a histogram.
"""

from dataclasses import replace

import numpy as np

from relaylib.densities import Density, Gaussian, Nodes, Points, Uniform
from relaylib.support.checks import Array

from ...distributions import merged
from ...ideal import ideal_points, own_relays_on_line
from ..loop.task import GR, Task
from ..loop.traffic import Traffic, tabulate, to_points

_FEW_UAVS = 16
_BINS_FOR_FEW, _BINS_FOR_MANY = 24, 96  # of the start's histogram
_ROWS_PER_PLACE = 30  # if the rows are pairs
_ROWS_PER_PLACE_ALONE = 6  # if one side chooses alone, since its nodes are evenly spread
_MOST_UNEQUAL = 8  # times as many nodes for one side as for the other
_KNOTS = 65  # GTs whose ideal relays are computed; those of the rest are interpolated
_FEW_GRS = 256
_APART = 3  # times the sum of the sides' standard deviations, between their means


def unimodal(task: Task) -> bool:
    """Whether we take the cost to have only one local optimum.

    With log-concave sides that is known for r = 2, and where only one hop counts. For other r it
    fails where the sides overlap. For uniform and Gaussian sides that lie apart it is assumed: no
    exception has been found.
    """
    gt, gr = task.net.gt, task.net.gr
    if not (gt.log_concave and gr.log_concave):
        return False
    one_hop = task.lam in (0, np.inf)
    light_tails = isinstance(gt, Uniform | Gaussian) and isinstance(gr, Uniform | Gaussian)
    apart = light_tails and abs(gt.mean[0] - gr.mean[0]) > _APART * (gt.spread + gr.spread)
    return task.square_law or one_hop or apart


def quantile_start(task: Task) -> Array:
    """The start, of shape (n, 1)."""
    bins = _BINS_FOR_MANY if task.n > _FEW_UAVS else _BINS_FOR_FEW
    rows = rows_for(task, bins)
    return quantiles(*histogram(rows, bins // 2, at_gaps=False), task.n)


def quantiles(centre: Array, mass: Array, n: int) -> Array:
    """The n quantiles of the cube root of a histogram's density."""
    # Over a width Δ with the mass m, the cube root integrates to (m / Δ)^(1/3) Δ.
    between_centres = np.cbrt((mass[1:] + mass[:-1]) * np.diff(centre) ** 2)
    total = np.concatenate([[0], np.cumsum(between_centres)])
    return np.interp((np.arange(n) + 0.5) / n * total[-1], total, centre)[:, None]


def _nodes(side: Density, count: int) -> Nodes:
    """About `count` nodes that stand for a side."""
    xy, w = side.nodes(count)
    if len(w) > 3 * count:  # a density with a pole, or with many parts, gives far more
        xy, w = merged(xy, w, 2 * count)
    return Nodes(xy, w)


def rows_for(task: Task, places: int) -> Traffic:
    """Enough rows to tell so many places apart.

    They lack the second hop that all of them share under the distributed rule.
    """
    gt, gr = task.sides
    if not task.coupled:
        choosers = _nodes(task.sides[task.chooser], _ROWS_PER_PLACE_ALONE * places)
        return to_points(choosers)._replace(ideal=_relays_of_choosers(task, choosers.xy))
    # The side that spreads the ideal relays more gets more nodes.
    rows = _ROWS_PER_PLACE * places
    t = task.towards_gr
    ratio = ((1 - t) * gt.spread + task.rounding) / (t * gr.spread + task.rounding)
    ratio = np.clip(ratio, 1 / _MOST_UNEQUAL, _MOST_UNEQUAL)
    gts = _nodes(gt, int(np.sqrt(rows * ratio)))
    grs = _nodes(gr, rows // len(gts.w) + 3)  # equal counts would make ideal relays coincide
    if rows // len(grs.w) > len(gts.w):  # the GRs are a few points, which leaves rows to spare
        gts = _nodes(gt, rows // len(grs.w))
    return tabulate(task, gts, grs)


def _relays_of_choosers(task: Task, x: Array) -> Array:
    """The ideal relays of terminals that choose alone. Both have the shape (m, 1)."""
    if task.chooser == GR or task.lam == 0:
        return x
    if task.square_law:  # W
        return ideal_points(task.net, task.lam, x, np.broadcast_to(task.net.gr.mean, x.shape))
    knots = np.quantile(x, np.linspace(0, 1, _KNOTS))
    at_knots = own_relays_on_line(replace(task.net, gr=few_grs(task)), task.lam, knots)
    return np.interp(x, knots, at_knots)


def few_grs(task: Task) -> Density:
    """The GRs, for a mean over them. Many points are merged."""
    gr = task.net.gr
    return gr if gr.continuous else Points(*gr.nodes(_FEW_GRS))


def histogram(rows: Traffic, bins: int, at_gaps: bool) -> tuple[Array, Array]:
    """The centroids and masses of somewhat more than `bins` bins of ideal relays, ascending.

    They are cut at equal masses, to resolve the bulk, and at equal counts of relays, to resolve the
    tails. With `at_gaps` they are also cut at the widest gaps, which lie between clusters.
    """
    order = np.argsort(rows.ideal[:, 0])
    z, w = rows.ideal[order, 0], rows.weight[order]
    starts = [np.searchsorted(np.cumsum(w), np.arange(bins // 2) / (bins // 2) * w.sum())]
    if len(z) > 1:  # this also gives the first and the last relay a bin of their own
        starts.append(np.linspace(1, len(z) - 1, bins).astype(np.intp))
    if at_gaps and len(z) > 1:
        starts.append(np.argpartition(-np.diff(z), min(bins // 4, len(z) - 2))[: bins // 4] + 1)
    cuts = np.unique(np.concatenate(starts))
    mass = np.add.reduceat(w, cuts)
    return np.add.reduceat(w * z, cuts) / mass, mass
