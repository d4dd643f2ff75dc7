"""Starts from the cheapest chains on a grid of places, for any exponent and with fixed relays.

A *row* of traffic is whatever picks a UAV: a pair of nodes, or one node that chooses alone. Rows
whose ideal relays are nearest to one place, and whose ends are about equally far apart, nearly
always choose alike. So they are added up into a *bundle*. Of the bundles of one distance, those up
to some place take the left of two neighbours, and the rest the right. Running sums give each such
cut, and the best cut gives the chain's term.

The grid and the rows only stand for the line and its densities, so wherever two arrangements are
nearly tied, the cheapest chain may have the wrong one. So we offer its rivals too. A toll on the
places that have been used makes the next chain take the other arrangement, in all such spots at
once. Chains with more UAVs, and with fewer, show where one would be added or spared.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from relaylib.model import loss, losses
from relaylib.support.checks import Array, Indices

from ...distributions.averages import line_rule
from ..loop.task import GR, Task
from ..loop.traffic import Traffic
from .chain import Chains, Terms, nearest, room_around
from .starts import few_grs, histogram, quantiles, rows_for

PLACES_PER_UAV = 20
_FINER = 4  # times as many, for a second grid
_FEWEST_PLACES, _MOST_PLACES = 200, 6000
_DISTANCES = 8  # by which the rows of one place are bundled
_MOST_BUNDLES = 4000  # with more places than that allows, borders hardly depend on the distance
_REACH = 3  # neighbours are first taken to be at most so many times the mean number of places apart
_NO_GAIN = 1e-9  # of the excess: if twice the reach gains less, the cost is flat, as at r = 1
_EMPTY = 1e-3  # of a bin's usual mass: with less, it counts as empty land
_BLOCK = 128  # places whose bundles are priced at a time
_TOLL = 0.03  # of one UAV's part of the excess; several times what the grid can misjudge it by
_TOLLED = (0.03, 0.1, 0.3)  # for each rival: within this part of a gap, a place counts as used


class Offer(NamedTuple):
    """What the grid offers. Each start has the shape (UAVs, 1), with the fixed relays first."""

    starts: list[Array]  # the cheapest chain leads; later ones may have another number of UAVs
    excess: float  # about what the cheapest costs above unlimited UAVs


def grid_sizes(n: int) -> list[int]:
    """About how many places the first grid has, and a second if that can be much finer."""
    first = min(max(PLACES_PER_UAV * n, _FEWEST_PLACES), _MOST_PLACES)
    second = min(_FINER * PLACES_PER_UAV * n, _MOST_PLACES)
    return [first, second] if second > 1.5 * first else [first]


def grid_starts(task: Task, size: int, rivals: bool = True) -> Offer:
    """The cheapest chain on a grid of this size, and its `rivals` if they are wanted."""
    traffic = rows_for(task, size)
    places = np.union1d(_places(task, traffic, size), task.fixed)
    is_fixed = np.isin(places, task.fixed)
    count = task.free + int(is_fixed.sum())
    if len(places) <= count or not task.weights[task.chooser]:
        # There are no more ideal relays than UAVs, as when only the mean second hop counts.
        return Offer([task.with_fixed(np.resize(np.unique(traffic.ideal), (task.free, 1)))], 0.0)

    # The grid misjudges what one more UAV saves by as much as so many more, or fewer, change that.
    more = task.free * task.n // size if rivals else 0

    def chains_within(reach: int) -> Chains:
        terms = _terms(task, traffic, places, min(reach, len(places)))
        return Chains(terms.through_all(is_fixed), count + more)

    reach = _REACH * len(places) // count
    chains = chains_within(reach)
    while reach < len(places) and _is_held_back(chains, count):
        before = chains.cost(count)
        reach *= 2
        chains = chains_within(reach)
        if before <= chains.cost(count) + _NO_GAIN * abs(before) < np.inf:
            break

    counts = dict.fromkeys([count, count - more, count + more])
    found = [chains.cheapest(each) for each in counts if chains.cost(each) < np.inf]
    excess = max(chains.cost(count), 0.0)  # rounding can make it negative
    if rivals:
        found += _rivals(chains.terms, places, found[0], _TOLL * excess / count)
    free = [places[chain[~is_fixed[chain]], None] for chain in found]
    return Offer([task.with_fixed(each) for each in free], excess)


def _is_held_back(chains: Chains, count: int) -> bool:
    """Whether the cheapest chain might be another if neighbours could be farther apart."""
    size, reach = chains.terms.between.shape
    if chains.cost(count) == np.inf:
        return True
    return np.diff(chains.cheapest(count), prepend=0, append=size).max() > 0.9 * reach


def _rivals(terms: Terms, places: Array, cheapest: Indices, toll: float) -> list[Indices]:
    """Chains that shun the places of those before them, and ever more of their surroundings."""
    u = places[cheapest]
    room = room_around(u)[nearest(u, places)]
    found = [cheapest]
    for part in _TOLLED:
        used = np.unique(places[found])
        is_used = np.abs(places - used[nearest(used, places)]) <= part * room
        rival = Chains(terms.with_toll(np.where(is_used, toll, 0.0)), len(u)).cheapest(len(u))
        if not is_used[rival].all():
            found.append(rival)
    return found[1:]


def _places(task: Task, traffic: Traffic, size: int) -> Array:
    """Most places follow the UAVs' density for large n. The rest cover tails and empty gaps.

    That density is taken twice. Seen in detail, it crowds into narrow towns, which may get UAVs of
    their own. Seen coarsely, it also fills the land between towns that may share one.
    """
    centres, masses = histogram(traffic, size, at_gaps=True)
    in_detail = quantiles(centres, masses, size // 3)[:, 0]
    coarsely = quantiles(*histogram(traffic, max(task.n, 8), at_gaps=False), size)[:, 0]
    by_rank = np.quantile(centres, np.linspace(0, 1, size // 8))
    places = np.unique(np.concatenate([in_detail, coarsely, by_rank]))
    towns = centres[masses > _EMPTY / size]
    return _thinned_in_gaps(places, towns, _REACH * size // task.n // 2)


def _thinned_in_gaps(places: Array, relays: Array, most: int) -> Array:
    """About `most` places between two ideal relays, so that a chain can reach across a gap."""
    gap = np.searchsorted(relays, places)
    first, end = np.searchsorted(gap, gap), np.searchsorted(gap, gap, side="right")
    index = np.arange(len(places))
    stride = (end - first - 1) // max(most, 1) + 1
    return places[((index - first) % stride == 0) | (index == end - 1)]


def _terms(task: Task, traffic: Traffic, places: Array, reach: int) -> Terms:
    """The chain's terms, for neighbours that are at most `reach` places apart."""
    on_left, on_right = _running_costs(task, traffic, places, reach)
    size = len(places)
    between = np.full((reach, size), np.inf)
    for d in range(min(reach, size - 1)):  # d bundles lie between the two, and may be cut anywhere
        cuts = on_right[:, : d + 1, : -1 - d] + on_left[:, d::-1, 1 + d :]
        between[d, 1 + d :] = cuts.min(axis=1).sum(axis=0)
    first, last = np.full((2, size), np.inf)
    first[:reach] = on_left[:, -1, :reach].sum(axis=0)
    last[-reach:] = on_right[:, -1, -reach:].sum(axis=0)
    return Terms(first, between.T, last)


def _running_costs(task: Task, traffic: Traffic, places: Array, reach: int) -> Array:
    """Entry [side, k, d, j] is what d bundles of the k-th distance pay for a UAV at place j.

    They are the d next to it: on its left for side 0, and on its right for side 1. Only what they
    pay above a UAV at their own places counts.
    """
    hops, size = traffic.hops, len(places)
    distances = 1
    if task.coupled and not task.square_law:  # for r = 2, the ideal relay alone decides
        distances = int(np.clip(_MOST_BUNDLES // size, 1, _DISTANCES))
    own_place = nearest(places, traffic.ideal[:, 0])
    bundle = own_place * distances + _distance_classes(traffic, distances)
    row = np.repeat(np.arange(len(bundle)), np.diff(hops.start))
    entries = traffic.weight[row] * hops.weight, (bundle[row], hops.terminal)
    weights = coo_array(entries, (size * distances, len(hops.terminals))).tocsr()
    masses = np.bincount(bundle, traffic.weight, size * distances)
    shared = _shared_hop(task, places)

    paid = np.zeros((2, distances, reach, size))
    for start in range(0, size, _BLOCK):
        own = np.arange(start, min(start + _BLOCK, size))
        near = np.arange(max(start - reach, 0), min(own[-1] + reach, size))
        bundles = slice(start * distances, (own[-1] + 1) * distances)
        used = np.unique(weights[bundles].indices)
        table = weights[bundles][:, used] @ losses(
            task.net, hops.terminals[used], places[near, None]
        )
        table += np.outer(masses[bundles], shared[near])
        table = table.reshape(len(own), distances, len(near))
        table -= table[own - start, :, own - near[0]][:, :, None]
        i, j = np.nonzero(np.abs(own[:, None] - near) < reach)
        offset = own[i] - near[j]
        paid[(offset > 0).astype(int), :, np.abs(offset), near[j]] = table[i, :, j]
    return paid.cumsum(axis=2)


def _shared_hop(task: Task, places: Array) -> Array:
    """λ E d(u, Y) at each place. A sum over nodes would have a dent at each of them."""
    costs = np.zeros(len(places))
    if task.selection == "distributed" and task.lam > 0:
        grs = few_grs(task)
        for start in range(0, len(places), _BLOCK):
            u = places[start : start + _BLOCK]
            y, weights, row = line_rule(grs, kinks=u[:, None])
            hops = loss(task.net, (u[row] - y) ** 2)
            costs[start : start + _BLOCK] = task.weights[GR] * np.bincount(row, weights * hops)
    return costs


def _distance_classes(traffic: Traffic, count: int) -> Indices:
    """Each pair's class by y - x, of so many. They are of equal width within 2.5 deviations."""
    if count == 1:
        return np.zeros(len(traffic.weight), dtype=np.intp)
    x, y = traffic.hops.terminals[traffic.hops.terminal, 0].reshape(-1, 2).T
    offsets = y - x - traffic.weight @ (y - x)
    scaled = offsets / (np.sqrt(traffic.weight @ offsets**2) + 1e-300)
    return np.searchsorted(np.linspace(-2.5, 2.5, count + 1)[1:-1], scaled)
