"""The table of traffic: a row for each thing that chooses a relay.

Under the centralized rule a row is a pair of a GT and a GR. Where one side chooses alone, a row is
one terminal of that side. Either way, a row that uses a UAV at u pays for some *hops*:

    c(u) = Σ (the hop's weight) · d(the hop's terminal, u)

A pair has two hops, with the weights 1 and λ. Under the distributed rule a GT has one hop of its
own, and its second hop is λ E d(u, Y): a light hop to every GR. Those are the same for all rows, so
they are stored once, as *shared* hops. With given traffic, only the pairs that have some are rows,
and under the distributed rule each GT has hops of its own to its own GRs.

A deployment costs Σ (the row's weight) · min_i c(u_i). Reseeding, the global search and the proofs
all work on this table, and so need not know the selection rule. The table grows with the number
of pairs, so for large sets it is made from a few nodes that stand for each side.
"""

from typing import NamedTuple

import numpy as np

from relaylib.densities import Nodes, Points
from relaylib.model import Network, loss, losses
from relaylib.support.checks import Array, Indices

from ...ideal import given_relays, ideal_points, own_relays
from .given import Rows, coarse_rows, given_rows
from .task import Task

_SAMPLE_ROWS = 1024  # in a sample of the traffic, and
_SAMPLE_ROWS_PER_UAV = 8  # so many more for each UAV
_FEW_PAIRS = 2**15  # for which the distributed rule's ideal relays take some milliseconds
_FEWEST_GRS = 16  # from which those relays are found, however many GTs there are
_BLOCK = 2**20  # losses that are held at a time


class Hops(NamedTuple):
    """The hops of all rows. Row k owns those from `start[k]` up to `start[k + 1]`."""

    terminals: Array  # (terminals, dim): the places at which hops end
    start: Indices  # (rows + 1,)
    terminal: Indices  # for each hop, an index into `terminals`
    weight: Array  # for each hop
    shared_terminal: Indices  # likewise, for the hops that every row has besides
    shared_weight: Array


class Traffic(NamedTuple):
    """The table. It holds only arrays, so that compiled code can read it too."""

    weight: Array  # (rows,): each row's part of all traffic
    ideal: Array  # (rows, dim): the best place for a UAV that serves this row alone
    floor: Array  # (rows,): what the row costs there; a little too much if `ideal` is a little off
    hops: Hops

    def costs(self, net: Network, positions: Array) -> Array:
        """c(u) for each row and each of n positions, of shape (rows, n)."""
        from scipy.sparse import csr_array

        hops = self.hops
        table = losses(net, hops.terminals, positions)
        shape = len(self.weight), len(hops.terminals)
        costs = csr_array((hops.weight, hops.terminal, hops.start), shape) @ table
        costs += hops.shared_weight @ table[hops.shared_terminal]
        return costs

    def costs_at(self, net: Network, places: Array) -> Array:
        """c(u) for each row k at a place of its own, `places[k]`."""
        return _costs_at(net, self.hops, places)

    def paid(self, net: Network, positions: Array) -> Array:
        """What each row costs through the best of `positions`; infinity if there are none."""
        return self.costs(net, positions).min(axis=1, initial=np.inf)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """The ideal relays of `size` random rows, which are different rows if there are enough."""
        odds = self.weight / self.weight.sum()
        too_few = size > int(np.count_nonzero(odds))
        return self.ideal[rng.choice(len(odds), size, replace=too_few, p=odds)]


def tabulate(task: Task, gt: Nodes, gr: Nodes) -> Traffic:
    """The traffic between these nodes. Pairs are listed GT by GT."""
    ideal = ideal_relays(task, gt, gr)
    hops = _hops(task, gt, gr)
    return Traffic(ideal.w, ideal.xy, _costs_at(task.net, hops, ideal.xy), hops)


def tabulate_given(task: Task, rows: Rows) -> Traffic:
    """The table for rows of given traffic. `terminals` lists the GTs and then the GRs."""
    from scipy import sparse

    if task.square_law:
        ideal = rows.blend(task.towards_gr)
    else:
        ideal = given_relays(task.net, task.lam, rows.gts, rows.chances, rows.grs)
    gt_weight, gr_weight = task.weights
    gts, gt_of_row = np.unique(rows.gts, axis=0, return_inverse=True)
    to_gts = sparse.eye_array(len(gts), format="csr")[gt_of_row.ravel()]
    weights = sparse.hstack([gt_weight * to_gts, gr_weight * rows.chances], format="csr")
    hops = Hops(
        np.vstack([gts, rows.grs]),
        start=weights.indptr.astype(np.intp),
        terminal=weights.indices.astype(np.intp),
        weight=weights.data,
        shared_terminal=np.empty(0, np.intp),
        shared_weight=np.empty(0),
    )
    return Traffic(rows.weight, ideal, _costs_at(task.net, hops, ideal), hops)


def sample(task: Task) -> Traffic:
    """A table with several rows for each UAV. A small point set keeps all of its own."""
    gt, gr = task.sides
    rows = _SAMPLE_ROWS + _SAMPLE_ROWS_PER_UAV * task.n
    if task.traffic_matters:
        return tabulate_given(task, coarse_rows(task, given_rows(task), 2 * rows))
    if not task.coupled:
        return tabulate(task, Nodes(*gt.nodes(rows)), Nodes(*gr.nodes(rows, 1)))
    # The GRs get twice as many nodes as the GTs, which keeps the ideal relays of like sides
    # distinct. What one side cannot use, for lack of points, goes to the other.
    pairs = 2 * rows
    gt_count = int(rows**0.5)
    if isinstance(gt, Points):
        gt_count = min(gt_count, len(gt.distinct[1]))
    gr_nodes = Nodes(*gr.nodes(pairs // gt_count, 1))
    gt_nodes = Nodes(*gt.nodes(pairs // len(gr_nodes.w)))
    return tabulate(task, gt_nodes, gr_nodes)


def to_points(points: Nodes) -> Traffic:
    """The table of a quantizer: each row has one hop, to its own point, and costs nothing there."""
    rows = len(points.w)
    hops = _one_hop_each(points.xy, 1.0)
    return Traffic(points.w, points.xy, np.zeros(rows), hops)


def ideal_relays(task: Task, gt: Nodes, gr: Nodes) -> Nodes:
    """Each row's ideal relay, and its weight. For r = 2 these are the values of Z or W."""
    if task.coupled:
        x = np.repeat(gt.xy, len(gr.w), axis=0)
        y = np.tile(gr.xy, (len(gt.w), 1))
        return Nodes(ideal_points(task.net, task.lam, x, y), np.outer(gt.w, gr.w).ravel())
    if not _has_shared_hops(task):  # one hop alone counts, which is shortest right overhead
        return (gt, gr)[task.chooser]
    few_grs = Points(*gr).nodes(max(_FEWEST_GRS, _FEW_PAIRS // len(gt.w)))
    return Nodes(own_relays(task.net, task.lam, gt.xy, *few_grs), gt.w)


def _has_shared_hops(task: Task) -> bool:
    return task.selection == "distributed" and task.lam > 0


def _hops(task: Task, gt: Nodes, gr: Nodes) -> Hops:
    """The rows' hops. If both sides count, `terminals` lists the GTs and then the GRs."""
    if not (task.coupled or _has_shared_hops(task)):
        return _one_hop_each((gt, gr)[task.chooser].xy, 1.0)
    gt_weight, gr_weight = task.weights
    terminals = np.vstack([gt.xy, gr.xy])
    gts = np.arange(len(gt.w))
    grs = len(gts) + np.arange(len(gr.w))
    if not task.coupled:
        own = _one_hop_each(gt.xy, gt_weight)
        shared_weight = gr_weight * gr.w
        return own._replace(terminals=terminals, shared_terminal=grs, shared_weight=shared_weight)
    pairs = np.column_stack([np.repeat(gts, len(grs)), np.tile(grs, len(gts))])
    return Hops(
        terminals,
        start=np.arange(0, pairs.size + 1, 2),
        terminal=pairs.ravel(),
        weight=np.tile([gt_weight, gr_weight], len(pairs)),
        shared_terminal=np.empty(0, np.intp),
        shared_weight=np.empty(0),
    )


def _one_hop_each(terminals: Array, weight: float) -> Hops:
    rows = len(terminals)
    return Hops(
        terminals,
        start=np.arange(rows + 1),
        terminal=np.arange(rows),
        weight=np.full(rows, weight),
        shared_terminal=np.empty(0, np.intp),
        shared_weight=np.empty(0),
    )


def _costs_at(net: Network, hops: Hops, places: Array) -> Array:
    """c(u) for each row k at its own place, `places[k]`."""
    row = np.repeat(np.arange(len(places)), np.diff(hops.start))
    offsets = hops.terminals.take(hops.terminal, axis=0) - places.take(row, axis=0)
    squared = np.einsum("ij,ij->i", offsets, offsets)
    costs = np.bincount(row, hops.weight * loss(net, squared)).astype(float)
    shared = hops.terminals[hops.shared_terminal]
    if len(shared):
        step = _BLOCK // len(shared) + 1
        for first in range(0, len(places), step):
            block = slice(first, first + step)
            costs[block] += losses(net, places[block], shared) @ hops.shared_weight
    return costs
