"""The paper's own algorithm as a referee, for results that have no closed form.

`lloyd` shares no integration and no move with the solvers behind `deploy`. Started at a result, it
must find the same two powers there, and a few of its iterations must gain next to nothing.

It sees each density as some hundred nodes, so its powers have an error of their own. We measure
that error with other nodes, and give no verdict where it is too large. Its nodes also let it "gain"
a little on the true optimum. So a gain counts only if the positions are better for the true
densities too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import theory
from ..densities import Density, Points, as_nodes
from ..lloyd import Step, lloyd
from ..model import Network, hop_weights, lagrangian
from ..results import Deployment
from ..solve import evaluate
from ..support import checks
from .showing import as_text, table

POWER_TOLERANCE = 0.02  # twice the error that the nodes may have
GAIN_TOLERANCE = 0.005  # of the cost above the limit. UAVs that are drawn in by a fifth lose more
_NODE_ERROR = 0.01  # at most, for a verdict
_NODES = {1: 300, 2: 400}  # of each side, on a line and in the plane
_MOST_UNEQUAL = {1: 8, 2: 3}  # times as many for one side, and as few for the other
_OTHER_NODES = 0.7, 1.7  # times as many, with which the error is measured
_MOST_UAVS = 32  # for a verdict. With fewer nodes in a cell, all three counts may err alike
_ITERATIONS = 3
_ROUNDING = 1e-9  # of a cost
_TINY = 1e-300  # stands for zero in a divisor


class Opinion(NamedTuple):
    """What `lloyd` makes of a result."""

    result: Deployment
    start: Step  # the result's positions, on the nodes
    gain: float  # as a part of the cost above the limit; 0 if it is within the tolerance
    is_reliable: bool  # whether the nodes are fine enough to judge the powers

    def failure(self) -> str:
        """What is wrong with the result, or ""."""
        d = self.result
        where = f"At n = {d.n}, lam = {d.lam:g}, {d.selection}"
        if self.is_reliable and _difference(d, self.start) > POWER_TOLERANCE:
            ours = f"{d.p_gt:.6g} and {d.p_uav:.6g}"
            theirs = f"{self.start.p_gt:.6g} and {self.start.p_uav:.6g}"
            return f"{where}: the solver's powers are {ours}, but Lloyd's algorithm finds {theirs}."
        if self.gain:
            return f"{where}: Lloyd's algorithm saves {self.gain:.1%} of the cost above the limit."
        return ""


def deployments_in(results: Any) -> Iterator[Deployment]:
    """All deployments in a result, or in lists and dictionaries of results."""
    if isinstance(results, Deployment):
        yield results
        return
    if isinstance(results, Mapping):
        results = results.values()
    for part in getattr(results, "deployments", results):
        yield from deployments_in(part)


def a_few(results: Sequence[Deployment]) -> list[Deployment]:
    """Under each rule: the most UAVs that can be judged, at three prices, and a smaller number."""
    candidates = [d for d in results if d.n <= _MOST_UAVS] or results
    chosen = []
    for rule in dict.fromkeys(d.selection for d in candidates):
        ordered = sorted((d for d in candidates if d.selection == rule), key=lambda d: (d.n, d.lam))
        most = [d for d in ordered if d.n == ordered[-1].n]
        fewer = ordered[: -len(most)]
        if fewer:
            chosen.append(fewer[len(fewer) // 3])
        chosen += [most[0], most[len(most) // 2], most[-1]]
    return list(filter(_can_run, dict.fromkeys(chosen)))


def _can_run(d: Deployment) -> bool:
    """`lloyd` builds every pair, and it would move a fixed relay."""
    finest = _on_nodes(d, max(_OTHER_NODES) if d.n <= _MOST_UAVS else 1.0)
    gt, gr = as_nodes(finest.gt, finest.gr)
    return len(gt.w) * len(gr.w) * d.n <= checks.MAX_PLAIN and not d.fixed.any()


def opinion_on(d: Deployment) -> Opinion:
    """Start `lloyd` at the result."""
    iterations = _ITERATIONS if d.n <= _MOST_UAVS else 0
    steps = lloyd(_on_nodes(d), d.positions, d.lam, d.selection, iterations)
    is_reliable = d.n <= _MOST_UAVS and _node_error(d, steps[0]) <= _NODE_ERROR
    return Opinion(d, steps[0], _gain(d, steps), is_reliable)


def _gain(d: Deployment, steps: list[Step]) -> float:
    limit = lagrangian(*theory.limit(d.network, d.lam, d.selection), d.lam)
    excess = max(d.cost - limit, _ROUNDING * d.cost)
    allowed = GAIN_TOLERANCE * excess + (_ROUNDING + d.error) * d.cost
    if steps[0].cost - steps[-1].cost <= allowed:
        return 0.0
    before = evaluate(d.network, steps[0].positions, d.lam, d.selection)
    after = evaluate(d.network, steps[-1].positions, d.lam, d.selection)
    gain = before.cost - after.cost
    return gain / (excess or before.cost) if gain > allowed else 0.0


def _node_error(d: Deployment, start: Step) -> float:
    """How far the powers on other nodes lie from those of the `start`."""
    errors = []
    for scale in _OTHER_NODES:
        [other] = lloyd(_on_nodes(d, scale), d.positions, d.lam, d.selection, iterations=0)
        errors.append(_difference(other, start))
    return max(errors)


def _on_nodes(d: Deployment, scale: float = 1.0) -> Network:
    """The network with nodes for its densities. The side with more say in a choice gets more."""
    net = d.network
    gt_say, gr_say = np.multiply(hop_weights(d.lam), [net.gt.spread, net.gr.spread]) + _TINY
    most = _MOST_UNEQUAL[net.dim]
    ratio = np.clip(np.sqrt(gt_say) / np.sqrt(gr_say), 1 / most, most)
    if d.selection == "distributed":
        ratio = most
    count = scale * _NODES[net.dim]
    gt = _as_points(net.gt, int(count * ratio), side=0)
    gr = _as_points(net.gr, int(count / ratio) + 14, side=1)  # equal counts would make ties
    return replace(net, gt=gt, gr=gr)


def _as_points(density: Density, count: int, side: int) -> Density:
    if isinstance(density, Points):
        return density
    return Points(*density.nodes_with_all_points(count, side))


def _difference(one: Deployment | Step, reference: Step) -> float:
    """The larger relative difference of the two powers. One that is zero may be off by rounding."""
    powers = np.array([reference.p_gt, reference.p_uav])
    differences = np.abs([one.p_gt, one.p_uav] - powers)
    relative = differences / (powers + 1e-18 * powers.sum() + _TINY)
    return float(np.nan_to_num(relative, nan=np.inf).max())


def show(opinions: Sequence[Opinion]) -> None:
    """Print each result's powers beside those that `lloyd` finds."""
    results = [opinion.result for opinion in opinions]
    columns: dict[str, Any] = {"n": [d.n for d in results], "lam": [d.lam for d in results]}
    if len({d.selection for d in results}) > 1:
        columns["rule"] = [d.selection for d in results]
    columns["P_GT"] = [d.p_gt for d in results]
    columns["Lloyd's P_GT"] = [opinion.start.p_gt for opinion in opinions]
    columns["P_UAV"] = [d.p_uav for d in results]
    columns["Lloyd's P_UAV"] = [opinion.start.p_uav for opinion in opinions]
    columns["gain / excess"] = [_gain_as_text(opinion) for opinion in opinions]
    table(columns, digits=4)


def _gain_as_text(opinion: Opinion) -> str:
    if opinion.gain:
        return f"{as_text(100 * opinion.gain, 2)} %"
    if not opinion.is_reliable:
        return "no verdict"
    return f"< {100 * GAIN_TOLERANCE:g} %"
