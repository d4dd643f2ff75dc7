"""Lloyd's second step on weighted points, compiled: each UAV goes to the best place for its cell.

A cell costs its GTs' hops plus λ times its GRs' hops. Both are weighted losses to the UAV, so the
two sides go into one list of weighted nodes. For r = 2 the best place is that list's centroid. For
any other loss, `newton.py` finds it.
"""

from typing import NamedTuple

from relaylib.support.checks import Array, Indices

from ..compiled.compiling import compiled, inlined, inner
from .link import Link
from .newton import minimise
from .tiles import WEIGHT, X, Y


class Served(NamedTuple):
    """What the UAVs serve on one side."""

    columns: Array  # the side's nodes, as in `tiles.py`
    traffic: Array  # (n, nodes): each UAV's traffic at each node; (n, 0) if the hop does not count
    hop_weight: float  # 1 or λ


@compiled
def move(
    uavs: Array,
    which: Indices,
    gt: Served,
    gr: Served,
    link: Link | None,
    precision: float,
    space: Array,
) -> None:
    """Move the rows `which` of `uavs`, in place. A UAV that serves nothing stays.

    `link` is None for r = 2, so that Newton's method is not compiled for it. `precision` is as in
    `minimise`. `space` has room for the x, y and weight of all nodes of both sides.
    """
    for i in which:
        gts = _list_nodes(gt, i, space)
        grs = _list_nodes(gr, i, space[gts:])
        cell = space[: gts + grs]
        if len(cell) > 0:
            uavs[i, X], uavs[i, Y] = _best_place(cell, uavs[i, X], uavs[i, Y], link, precision)


@compiled
def best_place(
    cell: Array, x: float, y: float, link: Link | None, precision: float
) -> tuple[float, float]:
    """As `move`, for one UAV at (x, y) whose `cell` is listed already: (nodes, 3)."""
    return _best_place(cell, x, y, link, precision)


@inner
def _best_place(
    cell: Array, x: float, y: float, link: Link | None, precision: float
) -> tuple[float, float]:
    if link is None:
        return _centroid(cell)
    return minimise(cell, x, y, link, precision)


@inner
def _list_nodes(side: Served, i: int, out: Array) -> int:
    """Write the nodes that UAV i serves to `out`, and return their number."""
    count = 0
    for k in range(side.traffic.shape[1]):
        if side.traffic[i, k] > 0:
            out[count, X], out[count, Y] = side.columns[X, k], side.columns[Y, k]
            out[count, WEIGHT] = side.hop_weight * side.traffic[i, k]
            count += 1
    return count


@inlined
def _centroid(cell: Array) -> tuple[float, float]:
    """Offsets from the first node are summed, which keeps the digits of a cell far from 0."""
    mass = moment_x = moment_y = 0.0
    for k in range(len(cell)):
        mass += cell[k, WEIGHT]
        moment_x += cell[k, WEIGHT] * (cell[k, X] - cell[0, X])
        moment_y += cell[k, WEIGHT] * (cell[k, Y] - cell[0, Y])
    if mass == 0:  # a tiny λ times a tiny weight
        return cell[0, X], cell[0, Y]
    return cell[0, X] + moment_x / mass, cell[0, Y] + moment_y / mass
