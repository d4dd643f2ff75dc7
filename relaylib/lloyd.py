"""Lloyd's algorithm as Section III-B has it: every pair is built, and no shortcut is taken.

`deploy` makes the same two steps exact, fast and global, and is tested against this loop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from relaylib_extras.densities.pairs import given_the_gt

from .densities import Nodes, as_nodes
from .model import Network, argmin, hop_weights, lagrangian, losses, require_network
from .support import checks
from .support.checks import Array, Indices, Selection


class Step(NamedTuple):
    """The UAVs after one iteration, and what they cost."""

    positions: Array  # of shape (n, dim), in the order of the start
    p_gt: float  # (2)
    p_uav: float  # (3)
    cost: float  # (5)
    choice: Indices  # the UAV of each pair of nodes; if distributed, of each GT node


def select_centralized(net: Network, gt: Nodes, gr: Nodes, u: Array, lam: float) -> Indices:
    """(7): each pair takes the UAV of least d(x, u) + λ d(u, y).

    Args:
        net, lam: The network, and the weight λ.
        gt, gr: The nodes of both sides.
        u: The UAVs' positions, of shape (n, dim).

    Returns:
        Each pair's UAV, of shape (GTs, GRs).
    """
    a, b = hop_weights(lam)  # 1 and λ
    return argmin(a * losses(net, gt.xy, u)[:, None] + b * losses(net, gr.xy, u))


def select_distributed(net: Network, gt: Nodes, gr: Nodes, u: Array, lam: float) -> Indices:
    """(39): each GT takes the UAV of least d(x, u) + λ E d(u, Y).

    Args:
        net, lam: The network, and the weight λ.
        gt, gr: The nodes of both sides.
        u: The UAVs' positions, of shape (n, dim).

    Returns:
        Each GT's UAV, of shape (GTs,).
    """
    a, b = hop_weights(lam)
    chances = gr.w if net.traffic is None else given_the_gt(net.traffic)  # of each GR
    return argmin(a * losses(net, gt.xy, u) + b * chances @ losses(net, gr.xy, u))


def cell(gt: Nodes, gr: Nodes, choice: Indices, i: int, given: Any = None) -> tuple[Nodes, Nodes]:
    """(38): the traffic that chose UAV i, as the weight that it has at each GT and each GR.

    Args:
        gt, gr: The nodes of both sides.
        choice, i: What a selection rule returned, and the UAV's index.
        given: The network's `traffic`, if it has any.

    Returns:
        The same nodes, with the weights that they have in the cell.
    """
    pairs = np.outer(gt.w, gr.w) if given is None else given.toarray()
    traffic = pairs * (choice == i).reshape(len(gt.w), -1)
    return Nodes(gt.xy, traffic.sum(axis=1)), Nodes(gr.xy, traffic.sum(axis=0))


def hops(net: Network, u: Array, gt: Nodes, gr: Nodes) -> tuple[float, float]:
    """One cell's part of the powers (2) and (3), if its UAV is at u.

    Args:
        net, u: The network, and the UAV's position.
        gt, gr: The cell, as `cell` returns it.

    Returns:
        The weighted losses of the first hop, and of the second.
    """
    first, second = ((side.w @ losses(net, side.xy, u[None])).item() for side in (gt, gr))
    return first, second


def phi(net: Network, u: Array, gt: Nodes, gr: Nodes, lam: float) -> float:
    """(37): the cost of one cell, if its UAV is at u.

    Args:
        net, u, lam: The network, the UAV's position, and the weight λ.
        gt, gr: The cell, as `cell` returns it.

    Returns:
        The first hop's loss, plus λ times the second's.
    """
    return lagrangian(*hops(net, u, gt, gr), lam)


def move(net: Network, u: Array, gt: Nodes, gr: Nodes, lam: float) -> Array:
    """The minimum of φ on one cell. A UAV whose cell is empty stays at u.

    Args:
        net, u, lam: The network, the UAV's position, and the weight λ.
        gt, gr: The cell, as `cell` returns it.

    Returns:
        The UAV's new position.
    """
    if not gt.w.any():
        return u
    a, b = hop_weights(lam)
    centroid = (a * gt.w @ gt.xy + b * gr.w @ gr.xy) / ((a + b) * gt.w.sum())  # E[Z | cell]
    if net.r == 2 and net.channel is None:
        return centroid
    # The paper's φ is convex, but has corners at r = 1, so we use a method that needs no gradient.
    size = np.ptp(np.vstack([gt.xy[gt.w > 0], gr.xy[gr.w > 0]]), axis=0).max()
    simplex = np.vstack([centroid, centroid + size / 4 * np.eye(net.dim)])
    options = {"initial_simplex": simplex, "xatol": 1e-12 * size, "fatol": np.inf, "maxiter": 2000}
    best = minimize(lambda v: phi(net, v, gt, gr, lam), u, method="Nelder-Mead", options=options)
    return best.x if best.fun < phi(net, u, gt, gr, lam) * (1 - 1e-14) else u


def lloyd(
    net: Network,
    start: ArrayLike,
    lam: float = 1.0,
    selection: Selection = "centralized",
    iterations: int = 100,
) -> list[Step]:
    """The `start`, and then one `Step` for each iteration, until the UAVs rest.

    A density stands as about 300 weighted nodes. Pairs times UAVs may be 30 million at most.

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
    for _ in range(checks.count("iterations", iterations, 0) + 1):
        choice = select(net, gt, gr, u, lam)  # the first step: hold the UAVs, find the cells
        cells = [cell(gt, gr, choice, i, net.traffic) for i in range(len(u))]
        powers = [hops(net, u[i], *cells[i]) for i in range(len(u))]
        p_gt, p_uav = (net.factor * np.sum(powers, axis=0)).tolist()
        steps.append(Step(u, p_gt, p_uav, lagrangian(p_gt, p_uav, lam), choice))
        if len(steps) > 1 and np.array_equal(choice, steps[-2].choice):
            break  # the same cells would give the same positions again
        u = np.array([move(net, u[i], *cells[i], lam) for i in range(len(u))])  # the second step
    return steps
