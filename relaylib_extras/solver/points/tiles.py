"""Points in the layout that the compiled kernels read.

The kernels know only the plane, so a line becomes the x axis. They handle points in *tiles* of 32,
with SIMD instructions. So points are stored as *columns*: an array with a row for x, one for y and
one for the weight, which is padded to whole tiles with points that weigh nothing.
"""

import numpy as np

from relaylib.densities import Nodes
from relaylib.support.checks import Array, Indices

from ..compiled.simd import TILE, whole_tiles
from ..loop.traffic import Traffic

X, Y, WEIGHT = 0, 1, 2
"""The rows of an array of columns."""


def planar(points: Array) -> Array:
    """A C-ordered copy of shape (m, 2), of points on a line or in the plane."""
    if points.shape[1] == 1:
        return np.hstack([points, np.zeros_like(points)])
    return np.array(points, order="C")


def planar_traffic(traffic: Traffic) -> Traffic:
    """The table with its places in the plane.

    numba would compile anew for a read-only or strided array, so the weights are copied too.
    """
    hops = traffic.hops._replace(terminals=planar(traffic.hops.terminals))
    return Traffic(traffic.weight.copy(), planar(traffic.ideal), traffic.floor, hops)


class TiledNodes:
    """One side's weighted points, in an order in which each tile covers a small region.

    With `keep_order` they stay as they are, for a caller that refers to them by number.
    """

    def __init__(self, xy: Array, w: Array, keep_order: bool = False) -> None:
        order = slice(None) if keep_order else _compact_order(xy)
        self.nodes = Nodes(xy[order], w[order])
        self.count = len(w)
        self.columns = np.zeros((3, whole_tiles(self.count)))
        self.columns[[X, Y], : self.count] = planar(self.nodes.xy).T
        self.columns[WEIGHT, : self.count] = self.nodes.w
        # The padding lies on the last point, so that it does not widen the last tile.
        self.columns[[X, Y], self.count :] = self.columns[[X, Y], self.count - 1, None]


def _compact_order(points: Array) -> Indices:
    """The order of a k-d tree: halve the points across their wider axis, and each half likewise.

    Every cut falls between two tiles, so that no tile spans two regions.
    """
    if points.shape[1] == 1:  # on a line, that is their own order
        return np.argsort(points[:, 0], kind="stable")
    order = np.arange(len(points))
    axes = np.ascontiguousarray(points.T)
    pending = [(0, len(points))]
    while pending:
        start, end = pending.pop()
        if end - start <= TILE:
            continue
        members = order[start:end]
        coordinates = axes.take(members, axis=1)
        widths = coordinates.max(axis=1) - coordinates.min(axis=1)
        tiles = whole_tiles(end - start) // TILE
        lower_half = tiles // 2 * TILE
        order[start:end] = members[coordinates[widths.argmax()].argpartition(lower_half)]
        pending.append((start, start + lower_half))
        pending.append((start + lower_half, end))
    return order
