"""Given traffic, as the rows that choose a relay.

Under the centralized rule a row is a pair that has traffic. Under the distributed rule it is a GT,
whose second hop is the mean over its own GRs. Either way a row has one GT and a list of GRs, so one
record serves both. Two GTs in one place stay two rows, each with its own GRs.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from relaylib.densities import Points
from relaylib.model import Network
from relaylib.support.checks import MAX_POINTS, Array, Indices

from ...distributions.merging import grouped
from ...distributions.pairs import given_the_gt, senders_of
from ...networks import revised
from ...support.limits import MAX_TABLE
from .task import Task

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GRS_PER_ROW = 32  # in coarse rows, on average


class Rows(NamedTuple):
    """The rows, in the order of the network's matrix."""

    weight: Array  # (rows,): each row's part of all traffic
    gts: Array  # (rows, dim): the place of its GT
    chances: "csr_array"  # (rows, GRs): the part of its traffic that goes to each GR
    grs: Array  # (GRs, dim)

    def blend(self, t: float) -> Array:
        """The place at the fraction t from each row's GT to its mean GR: Z or W, for r = 2."""
        mean_gr = self.chances @ self.grs
        return mean_gr if t == 1 else self.gts + t * (mean_gr - self.gts)


def given_rows(task: Task) -> Rows:
    """All rows of a task whose network has given traffic."""
    from scipy.sparse import csr_array

    traffic = task.net.traffic
    gt, gr = cast(tuple[Points, Points], task.sides)
    if task.selection == "distributed":
        senders = np.flatnonzero(np.diff(traffic.indptr))
        chances = given_the_gt(traffic)[senders]
        return _without_idle_grs(Rows(gt.weights[senders], gt.xy[senders], chances, gr.xy))
    pairs = traffic.nnz
    entries = np.ones(pairs), traffic.indices, np.arange(pairs + 1)
    chances = csr_array(entries, (pairs, len(gr.xy)))
    return _without_idle_grs(Rows(traffic.data.copy(), gt.xy[senders_of(traffic)], chances, gr.xy))


def without_traffic(task: Task) -> Task | None:
    """A task with independent sides that has the same best positions, if there is one.

    Where one hop alone counts, that is the task without its matrix. For r = 2 it is to quantize the
    rows' ideal relays, by (17) and (41), unless those are too many to be points.
    """
    if not task.traffic_matters:
        return replace(task, net=revised(task.net, traffic=None))
    if not task.square_law:
        return None
    rows = given_rows(task)
    if len(rows.weight) > min(MAX_POINTS, MAX_TABLE // task.n):
        return None
    relays = Points(rows.blend(task.towards_gr), rows.weight)
    return replace(task, net=Network(relays, Points([relays.mean])), lam=0.0)


def coarse_rows(task: Task, rows: Rows, count: int) -> Rows:
    """At most `count` rows that stand for all. It is `rows` itself if that is small enough.

    Rows with nearly the same ideal relay mostly choose alike. So we group them by that place, and
    let each group's most central row carry the weight of all. Many GRs for each row are merged too.
    """
    if len(rows.weight) > count:
        places = rows.blend(task.towards_gr)
        groups = grouped(places, rows.weight, count)
        off_centre = ((places - groups.centroids[groups.member_of]) ** 2).sum(axis=1)
        chosen = _least_in_each(groups.member_of, off_centre)
        weight = groups.weights[groups.member_of[chosen]]
        rows = _without_idle_grs(Rows(weight, rows.gts[chosen], rows.chances[chosen], rows.grs))
    if rows.chances.nnz > _GRS_PER_ROW * max(len(rows.weight), count // 4):
        groups = grouped(rows.grs, rows.weight @ rows.chances, _GRS_PER_ROW)
        rows = _with_grs(rows, groups.member_of, groups.centroids)
    return rows


def _least_in_each(group: Indices, values: Array) -> Indices:
    """For each group that has members, the index of the one with the least value."""
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    tied = np.flatnonzero(values == least[group])
    _, first = np.unique(group[tied], return_index=True)
    return tied[first]


def _without_idle_grs(rows: Rows) -> Rows:
    used = np.bincount(rows.chances.indices, minlength=len(rows.grs)) > 0
    if used.all():
        return rows
    return _with_grs(rows, np.cumsum(used) - 1, rows.grs[used])


def _with_grs(rows: Rows, new_number: Indices, grs: Array) -> Rows:
    """The rows with other GRs, of which number `new_number[j]` stands for the old GR j."""
    from scipy.sparse import csr_array

    old = rows.chances
    entries = old.data, new_number[old.indices], old.indptr
    chances = csr_array(entries, (len(rows.weight), len(grs)), copy=True)
    chances.sum_duplicates()
    return rows._replace(chances=chances, grs=grs)
