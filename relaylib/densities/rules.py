"""Averages over a distribution, as sums over weighted nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.checks import Array, Indices
from ..support.quadrature import panels
from .base import Density
from .points import Points

# Nodes of a density in `as_nodes`. With equal counts, many values of x + y would coincide.
_GT_NODES = 290
_GR_NODES = 314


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


def pdf_of_sum(a: float, x: Density, b: float, y: Density, z: Array) -> Array:
    """On a line: the density of a X + b Y at each of m places `z`, for independent X and Y.

    Once Y is known, the sum is a stretched and shifted copy of X. So its density is the mean, over
    Y, of f_X((z - b Y) / a) / a.
    """
    if a * x.spread < b * y.spread:  # the mean over the narrower term loses less to rounding
        return pdf_of_sum(b, y, a, x, z)
    if b == 0:
        return x.pdf(z / a) / a
    kinks = (z[:, None] - a * x.edges()) / b
    row, lo, hi = panels_between(y, kinks)
    nodes, weights = y.rule(lo, hi)
    needed_x = (z[row, None] - b * nodes) / a
    per_panel = (weights * x.pdf(needed_x)).sum(axis=1)
    return np.bincount(row, per_panel, len(z)) / a


def panels_between(density: Density, kinks: Array) -> tuple[Indices, Array, Array]:
    """On a line: panels for integrating the density times each of several functions.

    Function k has its kinks in row k of `kinks`, and is zero beyond the outermost of them. The
    result is each panel's row, start and end.
    """
    edges = density.edges()
    among_kinks = edges.clip(kinks.min(axis=1, keepdims=True), kinks.max(axis=1, keepdims=True))
    breaks = np.concatenate([among_kinks, kinks], axis=1)
    return panels(breaks.clip(edges[0], edges[-1]))
