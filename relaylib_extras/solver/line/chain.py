"""The best deployments on a grid of places along a line, for any exponent and with fixed relays.

A *row* of traffic is whatever picks a UAV: a pair of a GT and a GR, or one terminal that chooses
alone. For r ≥ 1 its cost is convex: it falls towards the row's ideal relay, and rises beyond it. So
the row takes one of the two UAVs on either side of that place. The whole cost is therefore a chain:
a term for the rows left of the first UAV, one for those between each two neighbours, and one for
those right of the last. Dynamic programming finds the cheapest chain through n places of a grid.

Rows whose ideal relays are nearest to one place, and whose ends are about equally far apart, nearly
always choose alike. So they are added up into a *group*. Of the groups of one distance, those up to
some place take the left of two neighbours, and the rest the right. Running sums give each such cut.

The grid and the rows only stand for the line and its densities, so a close runner-up may be the
true optimum. We therefore also find the cheapest chain that has UAV i at place j, for every i and
j, and offer the nearly cheapest ones that really differ. A descent from each then decides.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from relaylib.densities import Nodes
from relaylib.model import losses
from relaylib.support.checks import Array, Indices

from ..loop.task import Task
from ..loop.traffic import Traffic, tabulate
from .starts import histogram, nodes_for, quantiles


class Detail(NamedTuple):
    """How finely the line and the traffic are seen."""

    places_per_uav: int  # on the grid, for a few UAVs
    rows_per_uav: int  # if the rows are pairs
    distances: int  # by which the rows of one place are grouped
    rival: float  # a chain is offered if it adds at most this part more than the cheapest
    most_starts: int


GLANCE = Detail(places_per_uav=12, rows_per_uav=160, distances=3, rival=0.08, most_starts=3)
CLOSE_LOOK = Detail(places_per_uav=40, rows_per_uav=700, distances=8, rival=0.03, most_starts=8)
_USUAL_PLACES, _MOST_ROWS = 300, 6000  # for a middling number of UAVs
_FEWEST_PER_UAV = 4  # places, and rows too, for many UAVs
_MOST_GROUPS = 4000  # with more places than that allows, the borders hardly depend on the distance
_AVERAGED_NODES = 48  # stand for a side that does not affect the choice, or only by its mean loss
_MOST_UNEQUAL = 8  # times as many nodes for one side as for the other
_REACH = 3  # neighbours are first taken to be at most so many times the mean number of places apart
_APART = 0.3  # of that mean number: chains that differ by less are taken for one


class Chains(NamedTuple):
    """Starts of shape (n, 1), with the fixed relays first. The cheapest on the grid leads."""

    starts: list[Array]
    margin: float  # on the grid, any chain that really differs from these costs so much more


def best_chains(task: Task, detail: Detail) -> Chains:
    """The cheapest chain, and its rivals."""
    traffic = _traffic(task, detail)
    fixed = np.unique(task.fixed)
    places = np.union1d(_grid(task, traffic, detail), fixed)
    count = task.free + len(fixed)
    if len(places) <= count:  # as when all rows have one ideal relay
        return Chains([task.with_fixed(np.resize(np.unique(traffic.ideal), (task.free, 1)))], 0.0)

    costs = _Costs(_group_costs(traffic, task, places, detail), np.isin(places, fixed))
    reach = _REACH * len(places) // count
    while True:
        chains, margin = _cheapest_chains(costs, count, min(reach, len(places) - 1), detail)
        held_back = not chains or np.diff(chains[0]).max(initial=0) > 0.9 * reach
        if not held_back or reach >= len(places):
            break
        reach *= 2
    starts = [task.with_fixed(np.setdiff1d(places[chain], fixed)[:, None]) for chain in chains]
    return Chains(starts, margin)


def _traffic(task: Task, detail: Detail) -> Traffic:
    gt, gr = task.sides
    rows = min(detail.rows_per_uav * max(task.n, 4), _MOST_ROWS)
    if not task.coupled:
        counts = [_AVERAGED_NODES, _AVERAGED_NODES]
        # One side alone needs fewer rows.
        counts[task.chooser] = max(rows // 6, _FEWEST_PER_UAV * task.n)
        return tabulate(task, nodes_for(gt, counts[0]), nodes_for(gr, counts[1]))
    # The side that spreads the ideal relays more gets more nodes.
    t = task.towards_gr
    ratio = ((1 - t) * gt.spread + task.rounding) / (t * gr.spread + task.rounding)
    ratio = np.clip(ratio, 1 / _MOST_UNEQUAL, _MOST_UNEQUAL)
    gts = nodes_for(gt, int(np.sqrt(rows * ratio)))
    grs = nodes_for(gr, rows // len(gts.w) + 3)  # equal counts would make ideal relays coincide
    if rows // len(grs.w) > len(gts.w):  # the GRs are a few points, which leaves rows to spare
        gts = nodes_for(gt, rows // len(grs.w))
    return tabulate(task, gts, grs)


def _grid(task: Task, traffic: Traffic, detail: Detail) -> Array:
    """Most places follow the UAVs' density for large n. The rest cover tails and empty gaps."""
    size = max(min(detail.places_per_uav * max(task.n, 4), _USUAL_PLACES), _FEWEST_PER_UAV * task.n)
    centres, masses = histogram(Nodes(traffic.ideal, traffic.weight), size, at_gaps=True)
    as_uavs = quantiles(centres, masses, size)[:, 0]
    by_rank = np.quantile(centres, np.linspace(0, 1, size // 8))
    evenly = np.linspace(as_uavs[0], as_uavs[-1], size // 8)
    places = np.unique(np.concatenate([as_uavs, by_rank, evenly]))
    return _thinned_in_gaps(places, np.sort(traffic.ideal[:, 0]), _REACH * size // task.n // 2)


def _thinned_in_gaps(places: Array, relays: Array, most: int) -> Array:
    """About `most` places between two ideal relays, so that a chain can reach across a gap."""
    gap = np.searchsorted(relays, places)
    first, end = np.searchsorted(gap, gap), np.searchsorted(gap, gap, side="right")
    index = np.arange(len(places))
    stride = (end - first - 1) // max(most, 1) + 1
    return places[((index - first) % stride == 0) | (index == end - 1)]


def _group_costs(traffic: Traffic, task: Task, places: Array, detail: Detail) -> Array:
    """Entry [k, i, j] is what the group of the k-th distance at place i pays for a UAV at place j.

    Only what it pays above a UAV at its own place counts.
    """
    hops, size = traffic.hops, len(places)
    group = np.searchsorted((places[1:] + places[:-1]) / 2, traffic.ideal[:, 0])
    distances = 1
    if task.coupled and not task.square_law:  # for r = 2, the ideal relay alone decides
        distances = max(min(detail.distances, _MOST_GROUPS // size), 1)
        x, y = hops.terminals[hops.terminal, 0].reshape(-1, 2).T
        group += size * _classes(y - x, traffic.weight, distances)
    row = np.repeat(np.arange(len(group)), np.diff(hops.start))
    shape = distances * size, len(hops.terminals)
    weights = coo_array((traffic.weight[row] * hops.weight, (group[row], hops.terminal)), shape)
    to_terminals = losses(task.net, hops.terminals, places[:, None])
    table = (weights.tocsr() @ to_terminals).reshape(distances, size, size)
    if len(hops.shared_terminal):
        shared = hops.shared_weight @ to_terminals[hops.shared_terminal]
        table += np.outer(np.bincount(group, traffic.weight, size), shared)
    table -= table.diagonal(axis1=1, axis2=2)[:, :, None].copy()
    return table


def _classes(values: Array, weights: Array, count: int) -> Indices:
    """Each value's class, of so many. They are of equal width within 2.5 standard deviations."""
    offsets = values - weights @ values
    scaled = offsets / (np.sqrt(weights @ offsets**2) + 1e-300)
    return np.searchsorted(np.linspace(-2.5, 2.5, count + 1)[1:-1], scaled)


class _Costs:
    """The terms of a chain, from the `table` of `_group_costs`."""

    def __init__(self, table: Array, is_fixed: NDArray[np.bool_]) -> None:
        self.table = table
        # No chain may pass over a fixed relay, or begin after one, or end before one.
        self.fixed_up_to: Indices = np.cumsum(is_fixed)
        none_before = self.fixed_up_to - is_fixed == 0
        none_after = self.fixed_up_to == self.fixed_up_to[-1]
        is_left = ~np.tri(len(is_fixed), dtype=bool)  # [i, j]: whether group i is left of place j
        self.as_first = np.where(none_before, table.sum(axis=(0, 1), where=is_left), np.inf)
        self.as_last = np.where(none_after, table.sum(axis=(0, 1), where=is_left.T), np.inf)

    def between(self, reach: int) -> Array:
        """Entry [j, d] is for neighbours at the places j and j + 1 + d."""
        size = len(self.fixed_up_to)
        place = np.arange(size)
        steps = np.arange(reach)[:, None]
        # [k, d, j]: what the d groups on one side of place j pay for it.
        on_right = self.table[:, np.minimum(place + steps, size - 1), place].cumsum(axis=1)
        on_left = self.table[:, np.maximum(place - steps, 0), place].cumsum(axis=1)
        on_right, on_left = np.ascontiguousarray(on_right), np.ascontiguousarray(on_left)
        terms = np.full((reach, size), np.inf)
        for d in range(reach):  # d groups lie between the two, and may be cut anywhere
            cuts = on_right[:, : d + 1, : -1 - d] + on_left[:, d::-1, 1 + d :]
            terms[d, : -1 - d] = cuts.min(axis=1).sum(axis=0)
        passes_fixed = self.fixed_up_to[np.minimum(place + steps, size - 1)] > self.fixed_up_to
        return np.where(passes_fixed, np.inf, terms).T


def _cheapest_chains(
    costs: _Costs, count: int, reach: int, detail: Detail
) -> tuple[list[Indices], float]:
    """The places of the cheapest chain of `count` UAVs, if any fits, and of its rivals."""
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
    margin = detail.rival * max(float(through.min()), 0)  # rounding can make the least negative
    wanted = is_bottom & np.isfinite(through) & (through <= through.min() + margin)
    chains: list[Indices] = []
    while wanted.any() and len(chains) < detail.most_starts:
        i, j = np.unravel_index(np.where(wanted, through, np.inf).argmin(), through.shape)
        chains.append(chain_through(int(i), int(j)))
        wanted &= np.abs(index.T - chains[-1][:, None]) > _APART * size / count
    return chains, 0.0 if wanted.any() else margin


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
