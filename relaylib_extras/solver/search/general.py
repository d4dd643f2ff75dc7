"""Lloyd's two steps on a patch, for any loss, compiled.

A patch is some UAVs with their rows of traffic. A row costs the weighted losses of its own hops,
and of the *shared* hops that all rows have, as `loop/traffic.py` describes. Many rows have hops to
the same terminal, and a loss is slow to compute. So `prepare` lists the terminals that the patch
uses, each once. `select` computes their losses to each UAV, and then only adds up. `move` sums each
cell's hops by terminal, and gives that list to Newton's method.

Rows are added up a tile at a time. For that, `prepare` lays out each tile's hops in *layers*: the
first layer holds every row's first hop, and so on. A row with fewer hops gets ones of no weight.
"""

from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array, Indices

from ..compiled.compiling import inlined
from ..compiled.simd import TILE, gather, load, splat, store, whole_tiles
from ..loop.traffic import Hops
from ..points.link import Link, fill_losses, is_cheap
from ..points.newton import minimise
from ..points.tiles import WEIGHT, X, Y
from .patches import BEST, Patch, choose, uav_of

_NONE = -1
# What one step takes, in the units of `descending.py`.
_HOP_WORK = 2.0  # to add one hop's loss through one UAV
_LOSS_WORK = 2  # to compute one loss
_NEWTON_WORK = 20  # for one node of one cell, over all of Newton's steps
_SLOW_LOSS = 10  # multiplies those two, if the loss needs a power or a logarithm


class Workspace(NamedTuple):
    """The table's hops and their loss, and room for a patch of any size.

    A *column* is the number that a terminal has within the patch.
    """

    hops: Hops
    link: Link
    loss_work: float  # 1, or `_SLOW_LOSS`
    column_of_terminal: Indices  # or `_NONE`, if the patch does not use it
    first_layer: Indices  # (tiles of rows + 1,): tile t has the layers from [t] up to [t + 1]
    layer_columns: Indices  # (layers, TILE): where each hop ends
    layer_weights: Array  # (layers, TILE)
    places: Array  # (2, columns padded to whole tiles): x and y
    losses: Array  # (n, columns padded to whole tiles)
    shared_cost: Array  # (n,): of the shared hops, through each UAV
    costs: Array  # (n, TILE): of the tile of rows at hand
    first_row: Indices  # (n,): with `next_row`, a linked list of each cell's rows
    next_row: Indices
    column_weight: Array  # (columns,): the weight of one cell's hops to each; zero between uses
    cell: Array  # (columns, 3): that cell's nodes, as `minimise` takes them


def workspace(hops: Hops, link: Link, n: int) -> Workspace:
    terminals = len(hops.terminals)
    padded = whole_tiles(terminals)
    hop_counts = np.diff(hops.start)
    tiles = whole_tiles(len(hop_counts)) // TILE
    layers = np.sort(hop_counts)[-tiles:].sum()  # if each tile has one of the longest rows
    return Workspace(
        hops,
        link,
        loss_work=1.0 if is_cheap(link) else float(_SLOW_LOSS),
        column_of_terminal=np.empty(terminals, np.intp),
        first_layer=np.zeros(tiles + 1, np.intp),
        layer_columns=np.zeros((layers, TILE), np.intp),
        layer_weights=np.zeros((layers, TILE)),
        places=np.zeros((2, padded)),
        losses=np.empty((n, padded)),
        shared_cost=np.empty(n),
        costs=np.zeros((n, TILE)),
        first_row=np.empty(n, np.intp),
        next_row=np.empty(len(hop_counts), np.intp),
        column_weight=np.zeros(terminals),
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
    layers = 0
    for start in range(0, len(patch.rows), TILE):
        rows = patch.rows[start : start + TILE]
        most_hops = 0
        for row in rows:
            most_hops = max(most_hops, hops.start[row + 1] - hops.start[row])
        for j in range(most_hops):
            columns = _fill_layer(layers, rows, j, columns, space)
            layers += 1
        space.first_layer[start // TILE + 1] = layers
    for terminal in range(len(column_of)):
        column = column_of[terminal]
        if column != _NONE:
            space.places[X, column] = hops.terminals[terminal, X]
            space.places[Y, column] = hops.terminals[terminal, Y]

    n = len(patch.uavs)
    own_hops = layers * TILE
    nodes = min(n * columns, own_hops + n * shared)  # in all cells together, at most
    on_losses = space.loss_work * (_LOSS_WORK * n * columns + _NEWTON_WORK * nodes)
    return columns, _HOP_WORK * n * own_hops + on_losses


@inlined
def _fill_layer(layer: int, rows: Indices, j: int, columns: int, space: Workspace) -> int:
    """Put hop j of each row into a layer. Returns `columns`, plus the terminals that are new."""
    hops, column_of = space.hops, space.column_of_terminal
    store(space.layer_weights, layer, 0, splat(0.0))
    for k in range(TILE):
        space.layer_columns[layer, k] = 0
    for k in range(len(rows)):
        hop = hops.start[rows[k]] + j
        if hop >= hops.start[rows[k] + 1]:
            continue
        terminal = hops.terminal[hop]
        if column_of[terminal] == _NONE:
            column_of[terminal] = columns
            columns += 1
        space.layer_columns[layer, k] = column_of[terminal]
        space.layer_weights[layer, k] = hops.weight[hop]
    return columns


@inlined
def select(patch: Patch, columns: int, space: Workspace) -> None:
    """The first step: fill in `patch.choices`."""
    hops, n = space.hops, len(patch.uavs)
    for start in range(0, columns, TILE):
        fill_losses(space.costs, space.places, start, patch.uavs, space.link)
        for i in range(n):
            store(space.losses, i, start, load(space.costs, i, 0))
    for i in range(n):
        shared_cost = 0.0
        for j in range(len(hops.shared_weight)):
            shared_cost += hops.shared_weight[j] * space.losses[i, j]
        space.shared_cost[i] = shared_cost

    for start in range(0, len(patch.rows), TILE):
        tile = start // TILE
        for i in range(n):
            cost = splat(space.shared_cost[i])
            for layer in range(space.first_layer[tile], space.first_layer[tile + 1]):
                losses = gather(space.losses, i, space.layer_columns[layer])
                cost = cost + load(space.layer_weights, layer, 0) * losses
            store(space.costs, i, 0, cost)
        choose(patch, start, space.costs)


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
        mass += patch.weight[k]
        tile, entry = k // TILE, k % TILE
        for layer in range(space.first_layer[tile], space.first_layer[tile + 1]):
            column = space.layer_columns[layer, entry]
            space.column_weight[column] += patch.weight[k] * space.layer_weights[layer, entry]
        k = space.next_row[k]
    for j in range(len(hops.shared_weight)):
        space.column_weight[j] += mass * hops.shared_weight[j]
    nodes = 0
    for column in range(columns):
        if space.column_weight[column] > 0:
            space.cell[nodes, X] = space.places[X, column]
            space.cell[nodes, Y] = space.places[Y, column]
            space.cell[nodes, WEIGHT] = space.column_weight[column]
            space.column_weight[column] = 0.0
            nodes += 1
    return nodes
