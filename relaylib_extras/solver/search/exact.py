"""The exact optimum for points on a line, where no search is needed.

It covers the tasks in which the traffic has one order along the line. For r = 2 that is the order
of the ideal relays, Z or W. For any other r it is the order of a side that chooses alone. Each cell
is then a run of neighbours, and dynamic programming finds the best runs.

Fixing the number of runs would take time and memory in proportion to it. So we let each UAV cost a
*penalty* instead, and leave their number free: `penalised.py` solves that in one pass. The least
cost is convex in the number of UAVs, so some penalty makes n the best number (Aggarwal, Schieber
and Tokuyama, 1994). We close in on it between a layout with too few UAVs and one with too many.
If at last those two tie, a left part of one and a right part of the other make up n.
"""

from typing import cast

import numpy as np

from relaylib.densities import Nodes, Points
from relaylib.model import losses
from relaylib.support.checks import Array

from ..loop.task import GR, GT, Task
from ..loop.traffic import ideal_relays
from ..points.link import power_link
from .penalised import Layout, cheapest_layout, single_layout
from .runs import AnyLoss, Line, any_loss_of, line_of

_MOST_RELAYS = 1_000_000  # for r = 2
_MOST_POINTS = 1000  # of the side that chooses, for any other r; and then
_MOST_PAIRS = 1_000_000  # with the GRs, if each GT's cost includes them all
_DENSITY_NODES = 512  # for GRs that have a density; the optimum is then exact for those nodes
_DROWNING = 1e4  # times the cost: beside a larger penalty, its last digits are rounded away
_RESOLVED = 1e-22  # of the cost with one UAV: below that, even the wide sums are too coarse


def exact_positions(task: Task) -> Array | None:
    """The best positions, the fixed ones first; None if the task is beyond this method.

    The loss must be the paper's, and each side that has a say in the choice must be `Points`.
    """
    places = _for_squares(task) if task.square_law else _for_any_loss(task)
    if places is None:
        return None
    if not len(places):  # the fixed relays leave nothing to save
        places = task.fixed[:, 0]
    with_spares = np.resize(places, task.free)  # UAVs that are not needed wait beside the others
    return task.with_fixed(np.sort(with_spares)[:, None])


def _for_squares(task: Task) -> Array | None:
    """By (17) and (41), this is the best quantizer of the ideal relays."""
    gt, gr = _say(task, GT), _say(task, GR)
    if len(gt.w) * len(gr.w) > _MOST_RELAYS:
        return None
    relays = ideal_relays(task, gt, gr)
    if len(gr.w) > 1:  # with one, they are in order already
        relays = Nodes(*Points(*relays).distinct)
    if len(relays.w) <= task.free:
        return relays.xy[:, 0]

    paid = relays.w * ((relays.xy - task.fixed.T) ** 2).min(axis=1, initial=np.inf)
    origin = relays.xy[len(relays.w) // 2]
    line = line_of(Nodes(relays.xy - origin, relays.w))
    best = _with_n_uavs(task, line, None, paid, many=Layout(line.z, 0.0))
    if best.cost <= _RESOLVED * single_layout(line, None).cost:
        return None
    return best.places + origin


def _say(task: Task, side: int) -> Nodes:
    """For r = 2: a side's points if it has a say in the choice, and else just its mean."""
    if task.coupled or side == task.chooser:
        return Nodes(*cast(Points, task.sides[side]).distinct)
    return Nodes(task.sides[side].mean[None], np.ones(1))


def _for_any_loss(task: Task) -> Array | None:
    points = Nodes(*cast(Points, task.sides[task.chooser]).distinct)
    hop_weight = task.weights[task.chooser]
    shared = Nodes(np.empty((0, 1)), np.empty(0))
    if task.selection == "distributed" and task.lam > 0:
        xy, w = task.net.gr.nodes_with_all_points(_DENSITY_NODES, side=GR)
        shared = Nodes(xy, task.weights[GR] * w)
    too_large = len(points.w) > _MOST_POINTS or len(points.w) * len(shared.w) > _MOST_PAIRS
    if too_large or hop_weight == 0:
        return None

    through_fixed = hop_weight * losses(task.net, points.xy, task.fixed)
    through_fixed += shared.w @ losses(task.net, shared.xy, task.fixed)
    paid = points.w * through_fixed.min(axis=1, initial=np.inf)
    line = line_of(points)
    any_loss = any_loss_of(line, power_link(task.net.r, task.net.h), hop_weight, shared)
    many = cheapest_layout(line, any_loss, paid, penalty=0.0)
    return _with_n_uavs(task, line, any_loss, paid, many).places


def _with_n_uavs(
    task: Task, line: Line, any_loss: AnyLoss | None, paid: Array, many: Layout
) -> Layout:
    """The best layout of at most `task.free` UAVs. `many` is the best of any number."""
    n = task.free
    if many.size <= n:
        return many
    few = Layout(np.empty(0), paid.sum()) if len(task.fixed) else single_layout(line, any_loss)
    if few.size == n:
        return few

    # The cost above its floor falls about like 1 / n², so one more UAV saves in proportion to
    # 1 / n³. That gives the guesses. After one that fails, the chord decides.
    guess: float | None = 2 * (few.cost - many.cost) / n**3
    while True:
        chord = (few.cost - many.cost) / (many.size - few.size)  # the penalty at which they tie
        penalty = chord if guess is None else guess
        found = cheapest_layout(line, any_loss, paid, max(penalty, 0.0))
        if found.size == n:
            if penalty > _DROWNING * found.cost > 0:  # that cost as the penalty gives n UAVs too
                return cheapest_layout(line, any_loss, paid, found.cost)
            return found
        if few.size < found.size < many.size:
            few, many = (found, many) if found.size < n else (few, found)
            guess = penalty * (found.size / n) ** 3
        elif guess is not None:
            guess = None
        else:
            return Layout(_spliced(few, many, n), few.cost - chord * (n - few.size))


def _spliced(few: Layout, many: Layout, n: int) -> Array:
    """n places: the first of `many`, and the last of `few`. Both must be best for one penalty.

    Where two neighbours of `many` lie between two neighbours of `few`, the layouts can swap their
    right parts, and both stay best. The first k places of `many`, with the places of `few` from the
    next one of `many` on, make `totals[k]` UAVs. From k to k + 1 that rises by one at such a spot,
    and nowhere else. So the first k with a total of n is at one.
    """
    next_of_many = np.append(many.places, np.inf)
    dropped = np.searchsorted(few.places, next_of_many)
    totals = np.arange(many.size + 1) + few.size - dropped
    k = int(np.argmax(totals == n))
    return np.concatenate([many.places[:k], few.places[dropped[k] :]])
