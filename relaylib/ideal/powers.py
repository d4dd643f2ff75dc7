"""The average powers when all traffic has its own best relay."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..densities import Points, line_rule
from ..model import Network, fraction, lagrangian, loss, losses, require_network, shifted
from ..support import checks
from ..support.checks import Array, Selection
from .distances import PAIRS, by_quadrature, condensed, distances
from .pairs import ideal_fractions
from .transmitters import own_relays, own_relays_on_line

Powers = tuple[float, float]


def limit_function(net: Network, selection: Selection) -> Callable[[float], Powers]:
    """(P_GT, P_UAV) for n → ∞ as a function of λ. Their cost is never above a deployment's.

    Where terminals must be merged, they become centroids, which can only lower a convex cost.
    A channel need not be convex, so what a coarser merging changes is taken off as well.
    """
    require_network(net)
    centralized = checks.rule(selection) == "centralized"
    apart = cache(lambda pairs: condensed(*distances(net, True, pairs)))
    merged = cache(lambda pairs: _merged(net, pairs // 4))
    listed = [len(s.distinct[1]) if isinstance(s, Points) else PAIRS for s in (net.gt, net.gr)]

    def mean_losses(lam: float, pairs: int) -> Array:
        if centralized or lam == 0:
            s, w = apart(pairs)
            t = ideal_fractions(net, lam, s)
            return np.array([loss(net, (t * s) ** 2), loss(net, ((1 - t) * s) ** 2)]) @ w
        if by_quadrature(net) and net.channel is None:
            return _each_gt_on_line(shifted(net, -net.gt.mean), lam)
        x, w, y, v = merged(pairs)
        u = own_relays(net, lam, x, y, v)
        return np.array([loss(net, ((x - u) ** 2).sum(axis=1)), losses(net, u, y) @ v]) @ w

    def at(lam: float) -> Powers:
        if net.channel is None and net.r == 2:
            hops = _square_law(net, lam, centralized)
        else:
            hops = mean_losses(lam, PAIRS)
        if net.channel and listed[0] * listed[1] > PAIRS // (1 if centralized else 4):
            fine, coarse = (
                lagrangian(p[0], p[1], lam) for p in (hops, mean_losses(lam, PAIRS // 16))
            )
            hops *= max(1 - abs(fine - coarse) / fine - 1e-6, 0) if fine else 1
        return float(net.factor * hops[0]), float(net.factor * hops[1])

    return at


def _square_law(net: Network, lam: float, centralized: bool) -> Array:
    """Each pair is served at Z, and each GT at W."""
    for name in ("gt", "gr"):
        getattr(net, name).require_moment(2, name)
    t, rest = fraction(lam), 0.0 if lam == np.inf else 1 / (1 + lam)
    aimed, unaimed = (net.gr.variance, 0) if centralized else (0, net.gr.variance)
    span = np.sum((net.gt.mean - net.gr.mean) ** 2) + net.gt.variance + aimed
    return np.array([t**2 * span, rest**2 * span + unaimed]) + net.h**2


def _merged(net: Network, pairs: int) -> tuple[Array, Array, Array, Array]:
    """Centroids and weights of both sides, with at most about this many pairs."""
    few = len(net.gt.distinct[1]) if isinstance(net.gt, Points) else pairs
    most = pairs // min(few, int(pairs**0.5))
    y, v = net.gr.centroids(most if isinstance(net.gr, Points) else min(most, pairs // 64))
    most = pairs // len(v)
    return *net.gt.centroids(most if isinstance(net.gt, Points) else min(most, pairs // 128)), y, v


def _each_gt_on_line(net: Network, lam: float) -> Array:
    """By quadrature. At r = 1 the relays keep to an interval, whose ends are kinks."""
    ends = net.gt.edges()[[0, -1]]
    marks = [net.gr.edges(), np.linspace(ends[0], ends[1], 9), own_relays_on_line(net, lam, ends)]
    x, w, _ = line_rule(net.gt, np.concatenate(marks)[None], 16)
    u = own_relays_on_line(net, lam, x)
    y, v, row = line_rule(net.gr, u[:, None], 32)
    onward = np.bincount(row, v * loss(net, (y - u[row]) ** 2))
    return np.array([loss(net, (x - u) ** 2), onward]) @ w
