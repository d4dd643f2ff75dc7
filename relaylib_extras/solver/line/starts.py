"""Starting positions on a line, from a histogram of the traffic's ideal relays.

A pair's ideal relay is where it would want a UAV of its own. For r = 2 that is the paper's Z, or W
under the distributed rule, and the best deployment is the best quantizer of those relays. For other
exponents it is nearly so. There are two ways to a good quantizer:

- By the paper's (27), its levels have a density in proportion to the cube root of the relays'. So
  we take that density's quantiles. If there is only one local optimum, no more is needed.
- Otherwise we solve a fine histogram exactly, by `partition.py`. For r = 2 that lands in the basin
  of the global optimum. It cannot see far tails, whose tiny masses are lost in its running sums, so
  where those matter the quantiles are offered as well.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaylib.densities import Density, Gaussian, Nodes, Points, Uniform
from relaylib.support.checks import Array

from ...distributions import merged
from ...ideal import ideal_points, own_relays_on_line
from ..loop.task import GR, Task
from ..loop.traffic import ideal_relays
from .partition import optimal_levels


class _Detail(NamedTuple):
    nodes: int  # for each side, if both have a say in the choice
    bins: int


_FEW_UAVS = 16
_ROUGH_FOR_FEW = _Detail(nodes=24, bins=12)  # where there is one local optimum
_ROUGH = _Detail(nodes=128, bins=48)
_FINE_NODES = 160  # where there may be several, and a search follows
_FINEST_NODES = 700  # for r = 2, where none does
_FINE_BINS, _FINE_BINS_PER_UAV = 1024, 8
_ALONE = 16  # times as many nodes, for a side that chooses alone
_MOST_UNEQUAL = 4  # times as many, or as few, for the side that matters more, or less
_KNOTS = 65  # GTs whose ideal relays are computed; those of the rest are interpolated
_APART = 3  # times the sum of the sides' standard deviations, between their means
_TAIL_MASS = 1e-9  # a bin of less mass belongs to a far tail,
_TAIL_VARIANCE = 1e-3  # and the tails matter if they hold this part of the variance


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


def line_starts(task: Task) -> list[Array]:
    """One start or two, each of shape (n, 1). Of two, the first is the one that sees the tails."""
    if unimodal(task):
        detail = _ROUGH if task.n > _FEW_UAVS else _ROUGH_FOR_FEW
        centre, mass = histogram(_relays(task, detail.nodes), detail.bins, at_gaps=False)
        return [quantiles(centre, mass, task.n)]
    relays = _relays(task, _FINEST_NODES if task.square_law else _FINE_NODES)
    centre, mass = histogram(relays, max(_FINE_BINS, _FINE_BINS_PER_UAV * task.n), at_gaps=True)
    # If there are fewer bins than UAVs, the levels repeat, and the descent reseeds the copies.
    optimal = np.resize(optimal_levels(centre, mass, task.n), (task.n, 1))
    variances = mass * (centre - mass @ centre) ** 2
    if variances[mass < _TAIL_MASS].sum() > _TAIL_VARIANCE * variances.sum():
        return [quantiles(centre, mass, task.n), optimal]
    return [optimal]


def quantiles(centre: Array, mass: Array, n: int) -> Array:
    """The n quantiles of the cube root of a histogram's density."""
    # Over a width Δ with the mass m, the cube root integrates to (m / Δ)^(1/3) Δ.
    between_centres = np.cbrt((mass[1:] + mass[:-1]) * np.diff(centre) ** 2)
    total = np.concatenate([[0], np.cumsum(between_centres)])
    return np.interp((np.arange(n) + 0.5) / n * total[-1], total, centre)[:, None]


def nodes_for(side: Density, count: int) -> Nodes:
    """About `count` nodes that stand for a side."""
    xy, w = side.nodes(count)
    if len(w) > 3 * count:  # a density with a pole, or with many parts, gives far more
        xy, w = merged(xy, w, 2 * count)
    return Nodes(xy, w)


def _relays(task: Task, count: int) -> Nodes:
    """The ideal relays for about `count` nodes on each side."""
    gt, gr = task.sides
    if task.coupled:
        # The side that spreads Z more gets more nodes. Unequal counts keep the sums distinct.
        t = task.towards_gr
        tiny = 1e-9 * task.extent + 1e-300
        ratio = np.sqrt(((1 - t) * gt.spread + tiny) / (t * gr.spread + tiny))
        ratio = np.clip(ratio, 1 / _MOST_UNEQUAL, _MOST_UNEQUAL)
        gt_nodes = nodes_for(gt, int(count * ratio))
        gr_nodes = nodes_for(gr, int(count / ratio) + 2)
        return ideal_relays(task, gt_nodes, gr_nodes)
    x, w = task.sides[task.chooser].nodes(_ALONE * count)
    if task.chooser == GR or task.lam == 0:
        return Nodes(x, w)
    if task.square_law:  # W
        return Nodes(ideal_points(task.net, task.lam, x, np.broadcast_to(gr.mean, x.shape)), w)
    if not gr.continuous:
        gr = Points(*gr.nodes(256))
    knots = np.quantile(x, np.linspace(0, 1, _KNOTS))
    at_knots = own_relays_on_line(replace(task.net, gr=gr), task.lam, knots)
    return Nodes(np.interp(x, knots, at_knots), w)


def histogram(relays: Nodes, bins: int, at_gaps: bool) -> tuple[Array, Array]:
    """The centroids and masses of somewhat more than `bins` bins, in ascending order.

    They are cut at equal masses, to resolve the bulk, and at equal counts of relays, to resolve the
    tails. With `at_gaps` they are also cut at the widest gaps, which lie between clusters.
    """
    order = np.argsort(relays.xy[:, 0])
    z, w = relays.xy[order, 0], relays.w[order]
    starts = [np.searchsorted(np.cumsum(w), np.arange(bins // 2) / (bins // 2) * w.sum())]
    if len(z) > 1:  # this also gives the first and the last relay a bin of their own
        starts.append(np.linspace(1, len(z) - 1, bins).astype(np.intp))
    if at_gaps and len(z) > 1:
        starts.append(np.argpartition(-np.diff(z), min(bins // 4, len(z) - 2))[: bins // 4] + 1)
    cuts = np.unique(np.concatenate(starts))
    mass = np.add.reduceat(w, cuts)
    return np.add.reduceat(w * z, cuts) / mass, mass
