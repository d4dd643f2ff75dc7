"""Averages over a distribution, as sums over weighted nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.checks import MAX_POINTS, Array, Indices
from ..support.quadrature import panels
from .base import Density
from .points import Points

# Nodes of a density in `as_nodes`. With equal counts, many values of x + y would coincide.
_GT_NODES = 290
_GR_NODES = 314
_PLANE_NODES = 2**14  # of a density in the plane, in `expectation`
_VALUES_PER_BLOCK = 2**20  # keeps a table of the integrand to a few megabytes


class Nodes(NamedTuple):
    """Points of shape (m, dim), and their weights."""

    xy: Array
    w: Array


def as_nodes(gt: Density, gr: Density) -> tuple[Nodes, Nodes]:
    """Point sets as they were given, and about 300 nodes for a density."""

    def nodes(density: Density, count: int, side: int) -> Nodes:
        if isinstance(density, Points):
            return Nodes(density.xy, density.weights)
        return Nodes(*density.nodes_with_all_points(count, side))

    return nodes(gt, _GT_NODES, side=0), nodes(gr, _GR_NODES, side=1)


def line_rule(density: Density, kinks: Array, order: int = 24) -> tuple[Array, Array, Indices]:
    """On a line: one quadrature rule for each of several integrands.

    Row k of `kinks` holds the places at which integrand k is not smooth. The result is three flat
    arrays of one length: the nodes x, their weights w, and the row that each belongs to. So the
    integrands' means are `np.bincount(row, w * values)`.
    """
    edges = density.edges()
    rows = len(kinks)
    if isinstance(density, Points):
        _, weights = density.distinct
        row = np.repeat(np.arange(rows), len(edges))
        return np.tile(edges, rows), np.tile(weights, rows), row
    breaks = np.hstack([np.tile(edges, (rows, 1)), np.clip(kinks, edges[0], edges[-1])])
    row, lo, hi = panels(breaks)
    x, w = density.rule(lo, hi, order, clustered=True)
    return x.ravel(), w.ravel(), np.repeat(row, order)


def expectation(density: Density, f: Callable[[Array], Array], kinks: Array) -> Array:
    """E f(X), of shape (n,), for an f that maps m points to an (m, n) table.

    f must be smooth except at the `kinks`, of shape (n, dim).
    """
    if density.dim == 1 and density.continuous:
        x, w, _ = line_rule(density, kinks.T, order=32)
        x = x[:, None]
    else:
        count = _PLANE_NODES if density.continuous else MAX_POINTS
        x, w = density.nodes_with_all_points(count, side=1)
    size = _VALUES_PER_BLOCK // len(kinks) + 1
    sums = []
    for start in range(0, len(w), size):
        block = slice(start, start + size)
        # Summed along rows, which NumPy does pairwise, so that equal columns get equal sums.
        terms = np.ascontiguousarray(f(x[block]).T * w[block])
        sums.append(terms.sum(axis=1))
    return np.sum(sums, axis=0)
