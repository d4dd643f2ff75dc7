"""Lloyd's algorithm as Section III-B has it: any exponent, on a line or in the plane.

Each side is a list of *nodes*: the places `xy`, of shape (m, dim), with the weights `w`. The
integrals are then sums. Every pair is built, and no shortcut is taken. The UAVs' positions `u` have
the shape (n, dim), or (dim,) for a single one. `deploy` is tested against this loop.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from .densities import Nodes, as_nodes
from .model import (
    Network,
    conditional,
    has_square_law,
    hop_weights,
    joint,
    lagrangian,
    losses,
    require_network,
)
from .rounding import argmin
from .support import checks
from .support.checks import Array, Indices, Selection


class Step(NamedTuple):
    """The UAVs after one iteration, and what they cost."""

    positions: Array
    """Of shape (n, dim), in the order of the start."""
    p_gt: float
    """The average GT power (2)."""
    p_uav: float
    """The average UAV power (3)."""
    cost: float
    """P_GT + λ P_UAV, of (5)."""
    choice: Indices
    """The UAV of each pair of nodes; under distributed selection, of each GT node."""


def select_centralized(net: Network, gt: Nodes, gr: Nodes, u: Array, lam: float) -> Indices:
    """(7): each pair takes the UAV of least d(x, u) + λ d(u, y). The shape is (GTs, GRs)."""
    a, b = hop_weights(lam)  # 1 and λ
    first_hop = losses(net, gt.xy, u)  # a row for each GT, and a column for each UAV
    second_hop = losses(net, gr.xy, u)
    return argmin(a * first_hop[:, None] + b * second_hop)  # each GT's row plus each GR's


def select_distributed(net: Network, gt: Nodes, gr: Nodes, u: Array, lam: float) -> Indices:
    """(39): each GT takes the UAV of least d(x, u) + λ E d(u, Y). The shape is (GTs,)."""
    a, b = hop_weights(lam)
    first_hop = losses(net, gt.xy, u)
    second_hop = conditional(net, gr) @ losses(net, gr.xy, u)  # its mean over the GRs
    return argmin(a * first_hop + b * second_hop)


def cell(gt: Nodes, gr: Nodes, choice: Indices, i: int, given: Any = None) -> tuple[Nodes, Nodes]:
    """(38): the pairs that chose UAV i, as the weight that they give each GT and each GR."""
    inside = (choice == i).reshape(len(gt.w), -1)  # if distributed, one column for all GRs
    weights = inside * joint(gt, gr, given)  # f_XY within the cell, and 0 outside
    return Nodes(gt.xy, weights.sum(axis=1)), Nodes(gr.xy, weights.sum(axis=0))


def hops(net: Network, u: Array, gt: Nodes, gr: Nodes) -> tuple[float, float]:
    """One cell's part of the powers (2) and (3), if its UAV is at u."""
    first = gt.w @ losses(net, gt.xy, u[None])
    second = gr.w @ losses(net, gr.xy, u[None])
    return first.item(), second.item()


def phi(net: Network, u: Array, gt: Nodes, gr: Nodes, lam: float) -> float:
    """(37): the cost of one cell, if its UAV is at u."""
    return lagrangian(*hops(net, u, gt, gr), lam)


def move(net: Network, u: Array, gt: Nodes, gr: Nodes, lam: float) -> Array:
    """The minimum of φ on one cell. A UAV whose cell is empty stays at u."""
    if not gt.w.any():
        return u
    a, b = hop_weights(lam)
    centroid = (a * gt.w @ gt.xy + b * gr.w @ gr.xy) / ((a + b) * gt.w.sum())  # E[Z | cell]
    if has_square_law(net):
        return centroid  # the paper's formula for it lacks the density and the cell's mass
    # φ is convex, but can have corners at r = 1, so we use a method that needs no gradient.
    size = np.ptp(np.vstack([gt.xy[gt.w > 0], gr.xy[gr.w > 0]]), axis=0).max()
    simplex = np.vstack([centroid, centroid + size / 4 * np.eye(net.dim)])
    options = {"initial_simplex": simplex, "xatol": 1e-12 * size, "fatol": np.inf, "maxiter": 2000}
    best = minimize(lambda v: phi(net, v, gt, gr, lam), u, method="Nelder-Mead", options=options)
    gains = best.fun < phi(net, u, gt, gr, lam) * (1 - 1e-14)  # by more than rounding
    return best.x if gains else u


def lloyd(
    net: Network,
    start: ArrayLike,
    lam: float = 1.0,
    selection: Selection = "centralized",
    iterations: int = 100,
) -> list[Step]:
    """The `start`, and then one `Step` for each iteration, until the UAVs rest.

    A density is replaced by about 300 weighted nodes. Pairs times UAVs may be 30 million at most.

    Args:
        net: The terminals and the channel.
        start: The first positions, of shape (n, dim).
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".
        iterations: The most iterations to run.

    Returns:
        The steps. The last one is the result.

    >>> from relaylib import Points
    >>> [step.cost for step in lloyd(Network(Points([0, 2]), Points([4])), start=[0, 1])]
    [10.0, 5.5]
    """
    require_network(net)
    u, lam = checks.coordinates("start", start, net.dim), checks.multiplier(lam)
    select = select_centralized if checks.rule(selection) == "centralized" else select_distributed
    gt, gr = as_nodes(net.gt, net.gr)
    checks.require_few_pairs(len(gt.w) * len(gr.w), len(u))
    steps: list[Step] = []
    iterations = checks.count("iterations", iterations, 0)
    while True:
        choice = select(net, gt, gr, u, lam)  # the first step: hold the UAVs, find the cells
        cells = [cell(gt, gr, choice, i, net.traffic) for i in range(len(u))]
        powers = [hops(net, u[i], *cells[i]) for i in range(len(u))]
        p_gt, p_uav = (net.factor * np.sum(powers, axis=0)).tolist()
        steps.append(Step(u, p_gt, p_uav, lagrangian(p_gt, p_uav, lam), choice))
        at_rest = len(steps) > 1 and np.array_equal(choice, steps[-2].choice)  # no cell has changed
        if at_rest or len(steps) > iterations:
            return steps
        u = np.array([move(net, u[i], *cells[i], lam) for i in range(len(u))])  # the second step
