"""Lloyd's first step on weighted points, compiled: each pair goes to its cheapest UAV.

We call one side's nodes the *points*, and the other's their *partners*. Through UAV i, a pair costs

    first[i, point] + second[partner, i],

so two small tables describe all pairs. The points come in tiles of 32 that lie close together, and
most of a tile's points choose the same UAV. For each tile and each partner:

1. The *favourite* is the UAV that is cheapest for the tile on average.
2. Another UAV i is a *rival* only if it could win some point. It cannot if its first hop's least
   extra cost over the favourite's, anywhere on the tile, outweighs what its second hop saves.
3. If there is no rival, the favourite gets the whole tile. Otherwise the favourite and its rivals
   are compared point by point.

Step 2 drops only UAVs that lose everywhere, so the choices are exact. They are not stored: we only
add up how much traffic each UAV has at each point and at each partner. Costs within `TIE` of each
other are equal, and the UAV with the lowest index wins, as in `model.select`.
"""

import math
from typing import NamedTuple

import numpy as np

from relaylib.rounding import TIE
from relaylib.support.checks import Array, Indices

from ..compiled.compiling import compiled, inlined
from ..compiled.simd import (
    TILE,
    at_most,
    least,
    load,
    lowest_bit,
    minimum,
    splat,
    store,
    total,
    where_at_most,
    whole_tiles,
)
from .link import Link, fill_losses
from .tiles import WEIGHT, TiledNodes

_TAKEN = -1.0  # a limit that no cost is under, for a point that has found its UAV


class Partners(NamedTuple):
    """The other ends of the points' traffic."""

    weight: Array  # (partners,)
    second: Array  # (partners, n padded to whole tiles): the second hop's cost; inf in the padding


class Workspace(NamedTuple):
    """What `assign` knows about the tile at hand."""

    first: Array  # (n, TILE): the first hop's cost
    typical: Array  # (1, n padded): its mean over the tile
    margin: Array  # (n, n padded): the least of first[i] - first[j] on the tile, at [j, i]
    margin_tile: Indices  # (n,): the tile for which each row of `margin` was computed
    candidates: Indices  # the favourite and its rivals, in ascending order
    won: Array  # (n, TILE): the weight of the partners with which each UAV has won each point
    won_whole: Array  # (n,): the weight of those with which it has won the whole tile


def workspace(n: int) -> Workspace:
    padded = whole_tiles(n)
    return Workspace(
        first=np.empty((n, TILE)),
        typical=np.zeros((1, padded)),
        margin=np.zeros((n, padded)),
        margin_tile=np.full(n, -1, np.intp),
        candidates=np.empty(padded, np.intp),
        won=np.zeros((n, TILE)),
        won_whole=np.zeros(n),
    )


def partners_of(
    side: TiledNodes, hop_weight: float, uavs: Array, link: Link | None, averaged: bool
) -> Partners:
    """The nodes of `side` as partners; or, if `averaged`, one partner with their mean costs."""
    weight = np.ones(1) if averaged else side.nodes.w
    second = np.zeros((len(weight), whole_tiles(len(uavs))))
    second[:, len(uavs) :] = np.inf
    if hop_weight > 0:
        tile = np.empty((len(uavs), TILE))
        _add_second_hops(second, side.columns, side.count, hop_weight, averaged, uavs, link, tile)
    return Partners(weight, second)


@compiled
def _add_second_hops(
    second: Array,
    columns: Array,
    count: int,
    hop_weight: float,
    averaged: bool,
    uavs: Array,
    link: Link | None,
    tile: Array,
) -> None:
    for node in range(count):
        k = node % TILE
        if k == 0:
            fill_losses(tile, columns, node, uavs, link)
        for i in range(len(uavs)):
            if averaged:
                second[0, i] += hop_weight * columns[WEIGHT, node] * tile[i, k]
            else:
                second[node, i] = hop_weight * tile[i, k]


@compiled
def assign(
    columns: Array,
    tiles: Indices,
    hop_weight: float,
    partners: Partners,
    uavs: Array,
    link: Link | None,
    at_points: Array,
    at_partners: Array,
    space: Workspace,
) -> float:
    """Select the relays for the points in these `tiles` of `columns`, and return their cost.

    Each UAV's traffic goes to `at_points[i, point]` and `at_partners[partner, i]`, which must
    start at zero. Threads can share `at_points`, since their tiles differ. `link` is as in
    `fill_losses`.
    """
    n = len(uavs)
    cost = 0.0
    for tile in tiles:
        start = tile * TILE
        weight = load(columns, WEIGHT, start)
        mass = total(weight)
        fill_losses(space.first, columns, start, uavs, link)
        for i in range(n):
            first = splat(hop_weight) * load(space.first, i, 0)
            store(space.first, i, 0, first)
            space.typical[0, i] = total(first) / TILE

        for partner in range(len(partners.weight)):
            favourite = _favourite(space.typical, partners.second, partner)
            if space.margin_tile[favourite] != tile:
                space.margin_tile[favourite] = tile
                for i in range(n):
                    extra = load(space.first, i, 0) - load(space.first, favourite, 0)
                    space.margin[favourite, i] = least(extra)
            count = _list_candidates(space, partners.second, partner, favourite)
            if count > 1:
                _compare(space, count, partners, partner, weight, at_partners)
            else:
                space.won_whole[favourite] += partners.weight[partner]
                at_partners[partner, favourite] += mass * partners.weight[partner]

        for i in range(n):
            traffic = (load(space.won, i, 0) + splat(space.won_whole[i])) * weight
            if total(traffic) > 0:  # pages of `at_points` that are never written take no memory
                store(at_points, i, start, traffic)
                cost += total(traffic * load(space.first, i, 0))
            store(space.won, i, 0, splat(0.0))
            space.won_whole[i] = 0.0

    for partner in range(len(partners.weight)):
        for i in range(n):
            cost += at_partners[partner, i] * partners.second[partner, i]
    return cost


@inlined
def _favourite(typical: Array, second: Array, partner: int) -> int:
    """Step 1. Here and in step 2, a SIMD tile holds 32 UAVs."""
    favourite = 0
    lowest = math.inf
    for block in range(0, second.shape[1], TILE):
        costs = load(typical, 0, block) + load(second, partner, block)
        low = least(costs)
        if low < lowest:
            favourite = block + lowest_bit(at_most(costs, splat(low)))
            lowest = low
    return favourite


@inlined
def _list_candidates(space: Workspace, second: Array, partner: int, favourite: int) -> int:
    """Step 2: fill `space.candidates`, and return how many there are."""
    # A UAV that may tie stays in. No point's first hop costs more than the tile's sum.
    dearest_first_hop = TILE * space.typical[0, favourite]
    limit = splat(second[partner, favourite] * (1 + 2 * TIE) + 2 * TIE * dearest_first_hop)
    count = 0
    for block in range(0, second.shape[1], TILE):
        bits = at_most(load(space.margin, favourite, block) + load(second, partner, block), limit)
        while bits:
            space.candidates[count] = block + lowest_bit(bits)
            count += 1
            bits &= bits - 1  # clears the lowest set bit
    return count


@inlined
def _compare(
    space: Workspace,
    count: int,
    partners: Partners,
    partner: int,
    weight: Array,
    at_partners: Array,
) -> None:
    """Step 3: give each point to the first candidate that ties with the cheapest."""
    cheapest = splat(math.inf)
    for c in range(count):
        i = space.candidates[c]
        cheapest = minimum(cheapest, load(space.first, i, 0) + splat(partners.second[partner, i]))
    limit = cheapest * splat(1 + TIE)
    partner_weight = partners.weight[partner]
    zero = splat(0.0)
    for c in range(count):
        i = space.candidates[c]
        cost = load(space.first, i, 0) + splat(partners.second[partner, i])
        won = where_at_most(cost, limit, splat(partner_weight), zero)
        store(space.won, i, 0, load(space.won, i, 0) + won)
        at_partners[partner, i] += partner_weight * total(where_at_most(cost, limit, weight, zero))
        limit = where_at_most(cost, limit, splat(_TAKEN), limit)
