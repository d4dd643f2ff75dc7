"""Averages of functions with kinks, over any distribution."""

from collections.abc import Callable

import numpy as np

from relaylib.densities import Density, Points
from relaylib.support.checks import MAX_POINTS, Array, Indices
from relaylib.support.quadrature import panels

_PLANE_NODES = 2**14  # of a density in the plane, in `expectation`
_VALUES_PER_BLOCK = 2**20  # keeps a table of the integrand to a few megabytes


def with_all_points(density: Density, m: int, side: int, shift: Array) -> tuple[Array, Array]:
    """The nodes of each part of a density, with no set of points merged."""
    points, weights = [], []
    for share, part in density.parts():
        count = m if part.continuous else MAX_POINTS
        xy, w = part.nodes(count, side, shift)
        points.append(xy)
        weights.append(share * w)
    return np.concatenate(points), np.concatenate(weights)


def line_rule(
    density: Density, kinks: Array, order: int = 24, clustered: bool = True
) -> tuple[Array, Array, Indices]:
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
    x, w = density.rule(lo, hi, order, clustered)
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
