"""Starting positions on a line, from the best partition of the pairs' ideal relay points."""

from dataclasses import replace

import numpy as np

from ...densities import Points
from ...ideal import ideal_points, own_relays_on_line
from ...support.checks import Array, Indices
from ..loop.task import Task

_ROUGH = 24, 128  # nodes a side: for up to 16 UAVs, and for more
_FINE = 160, 700  # for several modes: if a search follows, and for r = 2, where none does
_BINS = 1024  # of the fine histogram, or 8 for each UAV


def unimodal(task: Task) -> bool:
    """Whether both sides are log-concave. For r = 2 there is then only one local optimum."""
    return task.net.gt.log_concave and task.net.gr.log_concave


def line_starts(task: Task) -> list[Array]:
    """The quantiles of the point density (27) of Z or W, from a rough histogram.

    With several modes, also the optimal quantizer of a fine one: for r = 2, the global
    optimum's basin. That one misses far tails, whose weights are lost in its running sums.
    """
    rough = unimodal(task)
    z, w = _ideal(task, _ROUGH[task.n > 16] if rough else _FINE[task.net.r == 2])
    order = np.argsort(z)
    z, w = z[order], w[order]
    mass, centre = _histogram(
        z, w, (48 if task.n > 16 else 12) if rough else max(_BINS, 8 * task.n)
    )
    total = np.concatenate([[0], np.cumsum(np.cbrt((mass[1:] + mass[:-1]) * np.diff(centre) ** 2))])
    starts = [np.interp((np.arange(task.n) + 0.5) / task.n * total[-1], total, centre)]
    if not rough:
        tails = mass @ np.where(mass < 1e-9, (centre - mass @ centre) ** 2, 0)
        starts = starts[: int(tails > 1e-3 * mass @ (centre - mass @ centre) ** 2)]
        starts.append(np.resize(_optimal_levels(mass, centre, task.n), task.n))
    return [u[:, None] for u in starts]


def _ideal(task: Task, m: int) -> tuple[Array, Array]:
    net = task.net
    if not task.coupled:
        side = net.gr if task.chooser else net.gt
        x, w = side.nodes(16 * m)
        if not task.chooser and net.r != 2 and task.lam > 0:
            return _own_relays(task, x[:, 0]), w
        y = x if task.chooser else np.broadcast_to(net.gr.mean, x.shape)
    else:
        # The side that spreads Z more gets more nodes; unequal counts keep the sums distinct.
        t, tiny = task.towards_gr, 1e-9 * task.extent + 1e-300
        ratio = np.sqrt(((1 - t) * net.gt.spread + tiny) / (t * net.gr.spread + tiny))
        ratio = np.clip(ratio, 1 / 4, 4)
        x, u = net.gt.nodes(int(m * ratio))
        y, v = net.gr.nodes(int(m / ratio) + 2, 1)
        x, y, w = np.repeat(x, len(v), axis=0), np.tile(y, (len(u), 1)), np.outer(u, v).ravel()
    return ideal_points(net, task.lam, x, y)[:, 0], w


def _own_relays(task: Task, x: Array) -> Array:
    """What W is for r = 2, interpolated between a few GTs."""
    gr = task.net.gr if task.net.gr.continuous else Points(*task.net.gr.nodes(256))
    knots = np.quantile(x, np.linspace(0, 1, 65))
    return np.interp(x, knots, own_relays_on_line(replace(task.net, gr=gr), task.lam, knots))


def _histogram(z: Array, w: Array, bins: int) -> tuple[Array, Array]:
    """Mass and centroid of bins of sorted points: narrow where the mass is, cut at wide gaps."""
    heavy = np.searchsorted(np.cumsum(w), np.arange(bins // 2) / (bins // 2) * w.sum())
    even = np.append(0, np.linspace(len(z) > 1, len(z) - 1, bins).astype(int))  # each end alone
    gaps = np.argsort(np.diff(z))[-bins // 4 :] + 1 if bins > 100 else even
    starts = np.unique(np.concatenate([heavy, even, gaps]))
    mass = np.add.reduceat(w, starts)
    return mass, np.add.reduceat(w * z, starts) / mass


def _optimal_levels(mass: Array, z: Array, n: int) -> Array:
    """The n centroids of least squared error, by dynamic programming over ordered cells.

    The best start of the last cell moves right with its end (Wu, 1991), so each
    layer is solved by halving, all intervals of one depth at a time.
    """
    size, centre = len(z), (mass * z).sum()
    if size <= n:
        return z
    m0, m1 = (np.concatenate([[0], np.cumsum(v)]) for v in (mass, mass * (z - centre)))

    def gain(i: Indices, j: Indices) -> Array:  # minus the cell's error, but for a constant
        return (m1[j] - m1[i]) ** 2 / np.maximum(m0[j] - m0[i], 1e-15)

    ends = np.arange(size + 1)
    best, choices = gain(0 * ends, ends), []
    for _ in range(n - 1):
        after, start = best.copy(), np.zeros(size + 2, dtype=int)
        start[size + 1] = size
        for stride in 2 ** np.arange(size.bit_length())[::-1]:
            j = np.arange(stride, size + 1, 2 * stride)
            lo = start[j - stride]
            counts = (
                np.maximum(np.minimum(start[np.minimum(j + stride, size + 1)], j - 1) - lo, 0) + 1
            )
            first = np.cumsum(counts) - counts
            i = np.arange(counts.sum()) + np.repeat(lo - first, counts)
            value = best[i] + gain(i, np.repeat(j, counts))
            after[j] = np.maximum.reduceat(value, first)
            start[j] = np.maximum.reduceat(
                np.where(value == np.repeat(after[j], counts), i, 0), first
            )
        best = after
        choices.append(start)
    cuts = [size]
    for start in reversed(choices):
        cuts.append(start[cuts[-1]])
    starts = np.unique([0, *cuts[1:]])
    return np.add.reduceat(mass * z, starts) / np.add.reduceat(mass, starts)
