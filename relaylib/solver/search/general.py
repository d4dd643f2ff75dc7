"""Lloyd's two steps on a patch, for any loss, compiled.

A row of traffic costs the weighted losses of its hops, as `loop/traffic.py` describes. Many rows
have hops to the same terminal, and a loss is slow to compute. So `prepare` lists the terminals that
the patch uses, each once. `select` computes their losses to each UAV, and then only adds up.
`move` sums each cell's hops by terminal, and gives that list to Newton's method.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.checks import Array, Indices
from ..compiled.compiling import inlined
from ..compiled.simd import TILE, splat, store, whole_tiles
from ..loop.traffic import Hops
from ..points.link import Link, fill_losses, is_cheap
from ..points.newton import minimise
from ..points.tiles import WEIGHT, X, Y
from .patches import BEST, Patch, choose, uav_of

_NONE = -1
# What one step takes, in the units of `descending.py`.
_HOP_WORK = 1.5  # to add one hop's loss through one UAV
_LOSS_WORK = 2  # to compute one loss
_NEWTON_WORK = 20  # for one node of one cell, over all of Newton's steps
_SLOW_LOSS = 8  # multiplies those two, if the loss needs a power or a logarithm


class Workspace(NamedTuple):
    """The table's hops and their loss, and room for a patch of any size.

    A *column* is the number that a terminal has within the patch.
    """

    hops: Hops
    link: Link
    loss_work: float  # 1, or `_SLOW_LOSS`
    column_of_terminal: Indices  # or `_NONE`, if the patch does not use it
    column_of_hop: NDArray[np.uintp]  # set for the patch's own hops only
    places: Array  # (2, columns padded to whole tiles): x and y
    losses: Array  # (tiles of columns, n, TILE)
    shared_cost: Array  # (n,): of the shared hops, through each UAV
    costs: Array  # (n, TILE): of the tile of rows at hand
    first_row: Indices  # (n,): with `next_row`, a linked list of each cell's rows
    next_row: Indices
    load: Array  # (columns,): the weight of one cell's hops to each; zero between uses
    cell: Array  # (columns, 3): that cell's nodes, as `minimise` takes them


def workspace(hops: Hops, link: Link, n: int) -> Workspace:
    terminals = len(hops.terminals)
    padded = whole_tiles(terminals)
    return Workspace(
        hops,
        link,
        loss_work=1.0 if is_cheap(link) else float(_SLOW_LOSS),
        column_of_terminal=np.empty(terminals, np.intp),
        column_of_hop=np.empty(len(hops.terminal), np.uintp),
        places=np.zeros((2, padded)),
        losses=np.empty((padded // TILE, n, TILE)),
        shared_cost=np.empty(n),
        costs=np.zeros((n, TILE)),
        first_row=np.empty(n, np.intp),
        next_row=np.empty(len(hops.start) - 1, np.intp),
        load=np.zeros(terminals),
        cell=np.empty((terminals, 3)),
    )


@inlined
def prepare(patch: Patch, space: Workspace) -> tuple[int, float]:
    """Number the patch's terminals. Returns how many there are, and this file's work in a step."""
    hops, column_of = space.hops, space.column_of_terminal
    for terminal in range(len(column_of)):
        column_of[terminal] = _NONE
    shared = len(hops.shared_terminal)
    for column in range(shared):  # so shared hop j ends at column j
        column_of[hops.shared_terminal[column]] = column
    columns = shared
    own_hops = 0
    for row in patch.rows:
        for hop in range(hops.start[row], hops.start[row + 1]):
            terminal = hops.terminal[hop]
            if column_of[terminal] == _NONE:
                column_of[terminal] = columns
                columns += 1
            space.column_of_hop[hop] = column_of[terminal]
            own_hops += 1
    for terminal in range(len(column_of)):
        column = column_of[terminal]
        if column != _NONE:
            space.places[X, column] = hops.terminals[terminal, X]
            space.places[Y, column] = hops.terminals[terminal, Y]

    n = len(patch.uavs)
    nodes = min(n * columns, own_hops + n * shared)  # in all cells together, at most
    on_losses = space.loss_work * (_LOSS_WORK * n * columns + _NEWTON_WORK * nodes)
    return columns, _HOP_WORK * n * own_hops + on_losses


@inlined
def select(patch: Patch, columns: int, space: Workspace) -> None:
    """The first step: fill in `patch.choices`."""
    hops, n = space.hops, len(patch.uavs)
    for start in range(0, columns, TILE):
        fill_losses(space.losses[start // TILE], space.places, start, patch.uavs, space.link)
    for i in range(n):
        cost = 0.0
        for j in range(len(hops.shared_weight)):
            cost += hops.shared_weight[j] * space.losses[j // TILE, i, j % TILE]
        space.shared_cost[i] = cost

    for start in range(0, len(patch.rows), TILE):
        for i in range(n):
            store(space.costs, i, 0, splat(space.shared_cost[i]))
        rows = patch.rows[start : start + TILE]
        for k in range(len(rows)):
            _add_own_hops(rows[k], k, n, space)
        choose(patch, start, space.costs)


@inlined
def _add_own_hops(row: int, k: int, n: int, space: Workspace) -> None:
    """Add to `space.costs[:, k]` what the row's own hops cost through each of n UAVs."""
    hops = space.hops
    for hop in range(hops.start[row], hops.start[row + 1]):
        column = space.column_of_hop[hop]
        tile, entry = column // np.uintp(TILE), column % np.uintp(TILE)
        weight = hops.weight[hop]
        for i in range(n):
            space.costs[i, k] += weight * space.losses[tile, i, entry]


@inlined
def move(patch: Patch, columns: int, space: Workspace, precision: float) -> None:
    """The second step: take each free UAV to the best place for its cell."""
    for i in range(len(patch.uavs)):
        space.first_row[i] = _NONE
    for k in range(len(patch.rows)):
        uav = uav_of(patch.choices[BEST, k])
        space.next_row[k] = space.first_row[uav]
        space.first_row[uav] = k
    for i in range(len(patch.uavs)):
        if not patch.free[i]:
            continue
        nodes = _list_nodes(patch, i, columns, space)
        if nodes > 0:
            x, y = patch.uavs[i, X], patch.uavs[i, Y]
            x, y = minimise(space.cell[:nodes], x, y, space.link, precision)
            patch.uavs[i, X], patch.uavs[i, Y] = x, y


@inlined
def _list_nodes(patch: Patch, i: int, columns: int, space: Workspace) -> int:
    """Write to `space.cell` the terminals that UAV i serves, and return their number."""
    hops = space.hops
    mass = 0.0
    k = space.first_row[i]
    while k != _NONE:
        row = patch.rows[k]
        mass += patch.weight[k]
        for hop in range(hops.start[row], hops.start[row + 1]):
            space.load[space.column_of_hop[hop]] += patch.weight[k] * hops.weight[hop]
        k = space.next_row[k]
    for j in range(len(hops.shared_weight)):
        space.load[j] += mass * hops.shared_weight[j]
    nodes = 0
    for column in range(columns):
        if space.load[column] > 0:
            space.cell[nodes, X] = space.places[X, column]
            space.cell[nodes, Y] = space.places[Y, column]
            space.cell[nodes, WEIGHT] = space.load[column]
            space.load[column] = 0.0
            nodes += 1
    return nodes
