"""The best deployments on a grid of places along a line, for any exponent and with fixed relays.

A *row* of traffic is whatever picks a UAV: a pair of a GT and a GR, or one terminal that chooses
alone. For r ≥ 1 its cost is convex: it falls towards the row's ideal relay, and rises beyond it. So
the row takes one of the two UAVs on either side of that place. The whole cost is therefore a chain:
a term for the rows left of the first UAV, one for those between each two neighbours, and one for
those right of the last. Dynamic programming finds the cheapest chain through n places of a grid.

The grid and the rows only stand for the line and its densities, so a close runner-up may be the
true optimum. We therefore also find the cheapest chain that has UAV i at place j, for every i and
j, and offer the nearly cheapest ones that really differ. A descent from each then decides.
"""

import numpy as np

from relaylib.densities import Density, Nodes
from relaylib.support.checks import Array, Indices

from ...distributions import merged
from ..loop.task import Task
from ..loop.traffic import Traffic, tabulate
from .starts import histogram, quantiles

_PLACES_PER_UAV = 40  # on the grid, for a few UAVs
_USUAL_PLACES = 300  # on the grid, for a middling number
_FEWEST_PER_UAV = 4  # places, and rows too, for many UAVs
_ROWS_PER_UAV, _MOST_ROWS = 700, 6000  # if the rows are pairs
_AVERAGED_NODES = 48  # stand for a side that does not affect the choice, or only by its mean loss
_MOST_UNEQUAL = 8  # times as many nodes for one side as for the other
_REACH = 4  # neighbours are first taken to be at most so many times the mean number of places apart
_APART = 0.3  # of that mean number: chains that differ by less are taken for one
_RIVAL = 0.03  # a chain is offered if its terms add up to at most this part more than the least
_MOST_STARTS = 4


def best_chains(task: Task) -> list[Array]:
    """Starts of shape (n, 1), with the fixed relays first. The cheapest on the grid leads."""
    traffic = _traffic(task)
    fixed = np.unique(task.fixed)
    places = np.union1d(_grid(task, traffic), fixed)
    count = task.free + len(fixed)
    if len(places) <= count:  # as when all rows have one ideal relay
        return [task.with_fixed(np.resize(np.unique(traffic.ideal), (task.free, 1)))]

    costs = _Costs(traffic, task, places)
    reach = _REACH * len(places) // count
    while True:
        chains = _cheapest_chains(costs, count, min(reach, len(places) - 1))
        held_back = not chains or np.diff(chains[0]).max(initial=0) > 0.9 * reach
        if not held_back or reach >= len(places):
            break
        reach *= 2
    return [task.with_fixed(np.setdiff1d(places[chain], fixed)[:, None]) for chain in chains]


def _traffic(task: Task) -> Traffic:
    gt, gr = task.sides
    rows = min(_ROWS_PER_UAV * task.n, _MOST_ROWS)
    if not task.coupled:
        counts = [_AVERAGED_NODES, _AVERAGED_NODES]
        # One side alone needs fewer rows.
        counts[task.chooser] = max(rows // 6, _FEWEST_PER_UAV * task.n)
        return tabulate(task, _nodes(gt, counts[0]), _nodes(gr, counts[1]))
    # The side that spreads the ideal relays more gets more nodes.
    t = task.towards_gr
    ratio = ((1 - t) * gt.spread + task.rounding) / (t * gr.spread + task.rounding)
    ratio = np.clip(ratio, 1 / _MOST_UNEQUAL, _MOST_UNEQUAL)
    gts = _nodes(gt, int(np.sqrt(rows * ratio)))
    grs = _nodes(gr, rows // len(gts.w) + 3)  # with equal counts, many ideal relays would coincide
    if rows // len(grs.w) > len(gts.w):  # the GRs are a few points, which leaves rows to spare
        gts = _nodes(gt, rows // len(grs.w))
    return tabulate(task, gts, grs)


def _nodes(side: Density, count: int) -> Nodes:
    xy, w = side.nodes(count)
    if len(w) > 3 * count:  # a density that is infinite somewhere gives far more than we asked for
        xy, w = merged(xy, w, 2 * count)
    return Nodes(xy, w)


def _grid(task: Task, traffic: Traffic) -> Array:
    """Most places follow the UAVs' density for large n. The rest cover tails and empty gaps."""
    size = max(min(_PLACES_PER_UAV * task.n, _USUAL_PLACES), _FEWEST_PER_UAV * task.n)
    centres, masses = histogram(Nodes(traffic.ideal, traffic.weight), size, at_gaps=True)
    as_uavs = quantiles(centres, masses, size)[:, 0]
    by_rank = np.quantile(centres, np.linspace(0, 1, size // 8))
    evenly = np.linspace(as_uavs[0], as_uavs[-1], size // 8)
    places = np.unique(np.concatenate([as_uavs, by_rank, evenly]))
    return _thinned_in_gaps(places, np.sort(traffic.ideal[:, 0]), _REACH * size // task.n // 2)


def _thinned_in_gaps(places: Array, relays: Array, most: int) -> Array:
    """At most `most` places between two ideal relays, so that a chain can reach across a gap."""
    gaps = np.split(places, np.flatnonzero(np.diff(np.searchsorted(relays, places))) + 1)
    kept = [gap[np.linspace(0, len(gap) - 1, min(len(gap), most), dtype=np.intp)] for gap in gaps]
    return np.concatenate(kept)


class _Costs:
    """The terms of a chain. Each row counts only what it pays above its best place."""

    def __init__(self, traffic: Traffic, task: Task, places: Array) -> None:
        table = traffic.costs(task.net, places[:, None])
        best = table.argmin(axis=1)
        order = np.argsort(best, kind="stable")
        table, best = table[order], best[order]
        table -= table.min(axis=1, keepdims=True)
        table *= traffic.weight[order, None]
        index = np.arange(len(places))
        self.first_row = np.searchsorted(best, index)  # whose best place is j, or further right
        self.to_right = np.where(index > best[:, None], table, 0)  # for a UAV right of the best
        self.to_left = np.subtract(table, self.to_right, out=table)

        # No chain may pass over a fixed relay, or begin after one, or end before one.
        is_fixed = np.isin(places, task.fixed)
        self.fixed_up_to: Indices = np.cumsum(is_fixed)
        none_before = self.fixed_up_to - is_fixed == 0
        none_after = self.fixed_up_to == self.fixed_up_to[-1]
        self.as_first = np.where(none_before, self.to_right.sum(axis=0), np.inf)
        self.as_last = np.where(none_after, self.to_left.sum(axis=0), np.inf)

    def between(self, reach: int) -> Array:
        """Entry [j, d] is for neighbours at the places j and j + 1 + d."""
        size = len(self.first_row)
        terms = np.full((size, reach), np.inf)
        for j in range(size - 1):
            next_fixed = np.searchsorted(self.fixed_up_to, self.fixed_up_to[j] + 1)
            last = min(j + reach, size - 1, int(next_fixed))
            rows = slice(self.first_row[j], self.first_row[last])
            cheaper = np.minimum(self.to_left[rows, j, None], self.to_right[rows, j + 1 : last + 1])
            terms[j, : last - j] = cheaper.sum(axis=0)
        return terms


def _cheapest_chains(costs: _Costs, count: int, reach: int) -> list[Indices]:
    """The places of the cheapest chain of `count` UAVs, and of its rivals. Empty if none fits."""
    onward = costs.between(reach)
    size = len(onward)
    index = np.arange(size)[:, None]
    offsets = np.arange(reach)
    right = np.minimum(index + 1 + offsets, size - 1)
    left = np.maximum(index - 1 - offsets, 0)
    backward = np.where(index > offsets, onward[left, offsets], np.inf)
    before, previous = _sweep(costs.as_first, backward, left, count)
    after, following = _sweep(costs.as_last, onward, right, count)
    through = before + after[::-1]  # [i, j]: the cheapest chain that has UAV i at place j

    def chain_through(i: int, j: int) -> Indices:
        chain = np.full(count, j)
        for k in range(i, 0, -1):
            chain[k - 1] = previous[k, chain[k]]
        for k in range(i, count - 1):
            chain[k + 1] = following[count - 1 - k, chain[k]]
        return chain

    # A rival lies at the bottom of a valley, with some UAV well away from its place in the others.
    padded = np.pad(through, ((0, 0), (1, 1)), constant_values=np.inf)
    is_bottom = (through <= padded[:, :-2]) & (through <= padded[:, 2:])
    wanted = is_bottom & np.isfinite(through) & (through <= through.min() * (1 + _RIVAL))
    chains: list[Indices] = []
    while wanted.any() and len(chains) < _MOST_STARTS:
        i, j = np.unravel_index(np.where(wanted, through, np.inf).argmin(), through.shape)
        chains.append(chain_through(int(i), int(j)))
        wanted &= np.abs(index.T - chains[-1][:, None]) > _APART * size / count
    return chains


def _sweep(alone: Array, terms: Array, neighbours: Indices, count: int) -> tuple[Array, Indices]:
    """From one end: [k, j] is the least cost of k UAVs and one more at j; and its neighbour."""
    least = np.empty((count, len(alone)))
    chosen = np.zeros(least.shape, dtype=np.intp)
    least[0] = alone
    index = np.arange(len(alone))
    for k in range(1, count):
        totals = least[k - 1][neighbours] + terms
        best = totals.argmin(axis=1)
        least[k], chosen[k] = totals[index, best], neighbours[index, best]
    return least, chosen
