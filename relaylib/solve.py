"""The best deployment at one price λ, and the powers of any deployment.

In the paper's own case, these functions call `quantizer.py`. Any other case, and any option of the
search, goes to the general engine in the extras.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import extras, quantizer
from .model import Network, is_papers_case, lagrangian
from .quantizer import Cells, Source
from .results import Deployment
from .rounding import argmin
from .support import checks
from .support.checks import Array, Selection

_AT_REST = 1e-5  # of Z's standard deviation: `evaluate` takes a shorter move for none
_LAST_BITS = 2e-15  # of a coordinate


def deploy(
    net: Network,
    n: int,
    lam: float = 1.0,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    start: ArrayLike | None = None,
    fixed: ArrayLike | None = None,
    plain: bool = False,
    effort: float = 1.0,
    max_iter: int = 10_000,
    progress: bool | None = None,
) -> Deployment:
    """Place `n` UAVs so that P_GT + λ P_UAV is least.

    The paper's case (r = 2, a line, uniform or Gaussian sides) runs `quantizer.py`. Other networks
    go to the general engine. So do calls with `start`, `fixed`, `plain`, an `effort` other than 1,
    or a `max_iter` below 200. Nothing else changes the method.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs, those in `fixed` included.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" (Section III) or "distributed" (Section IV).
        seed: Fixes every random choice.
        start: Descend from these positions, one for each UAV that is not fixed,
            instead of searching for the global optimum.
        fixed: The positions of relays that are already in place and stay there.
        plain: Run the iteration just as Section III-B has it, from `start` or from
            random positions, with no search and no acceleration. On point sets it takes the
            path of `relaylib.lloyd.lloyd`; on densities it also reseeds empty cells.
        effort: Scales the length of the global search; 0 makes it a single descent.
        max_iter: The most iterations of the final descent. A run that needs more
            warns, and has `converged=False`.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The positions, with their powers and their cost.

    >>> from relaylib import Uniform
    >>> deploy(Network(Uniform(0, 1), Uniform(2, 3)), n=2).positions.round(4).tolist()
    [[1.3333], [1.6667]]
    """
    cut_short = checks.count("max_iter", max_iter) < quantizer.MOST_ITERATIONS
    if start is not None or plain or cut_short or needs_the_engine(net, seed, fixed, effort):
        engine = partial(extras.solver.deploy, net, n, lam, selection, seed, progress=progress)
        return engine(start=start, fixed=fixed, plain=plain, effort=effort, max_iter=max_iter)

    n, lam, selection = checks.uav_count(n), checks.multiplier(lam), checks.rule(selection)
    z = quantizer.source_of(net, lam, selection)
    if z.variance**0.5 <= _LAST_BITS * abs(z.centre):  # distributed, λ = ∞: all GTs want E[Y]
        return evaluate(net, np.full(n, z.centre), lam, selection)
    visited = quantizer.descend(z, n)
    powers = [_powers(net, cells) for cells in visited]
    path = z.centre + np.array([cells.levels for cells in visited])
    converged = len(visited) < quantizer.MOST_ITERATIONS
    return _deployment(net, lam, selection, path, powers, visited[-1].mass, converged)


def needs_the_engine(
    net: Network, seed: int | None, fixed: ArrayLike | None, effort: float
) -> bool:
    """Whether a call goes beyond the paper's case. That has no random choice for a seed to fix."""
    if seed is not None:
        checks.count("seed", seed, 0)
    return not is_papers_case(net) or fixed is not None or checks.number("effort", effort, 0) != 1


def evaluate(
    net: Network, positions: ArrayLike, lam: float = 1.0, selection: Selection = "centralized"
) -> Deployment:
    """The powers and shares of UAVs at `positions`, of shape (n, dim), without moving them.

    Their cost is (8) under centralized selection, and (40) under distributed selection.
    `converged` tells whether Lloyd's algorithm would leave them about where they are.

    Args:
        net: The terminals and the channel.
        positions: The UAVs' positions, of shape (n, dim).
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        The same result as that of `deploy`, for these positions. On a line they are sorted.

    >>> from relaylib import Uniform
    >>> round(evaluate(Network(Uniform(0, 1), Uniform(2, 3)), [0.5]).p_uav * 12)
    49
    """
    if not is_papers_case(net):
        return extras.solver.evaluate(net, positions, lam, selection)

    u = np.sort(checks.coordinates("positions", positions, dim=1)[:, 0])
    n, lam, selection = checks.uav_count(len(u)), checks.multiplier(lam), checks.rule(selection)
    z = quantizer.source_of(net, lam, selection)
    if z.variance == 0:  # all GTs choose the UAV that is nearest to E[Y]
        serving = np.atleast_1d(argmin((u - z.centre) ** 2))
        cells = _one_cell(z, u[serving] - z.centre)
    else:
        levels, serving = np.unique(u - z.centre, return_index=True)  # in a tie, the first serves
        cells = quantizer.select(z, levels)
    shares = np.zeros(n)
    shares[serving] = cells.mass
    lloyds_move = np.abs(cells.centroids - cells.levels)[cells.mass > 0].max()
    at_rest = lloyds_move <= _AT_REST * z.variance**0.5 + _LAST_BITS * abs(z.centre)
    return _deployment(net, lam, selection, u[None], [_powers(net, cells)], shares, bool(at_rest))


def quantize(density: Any, n: int, seed: int | None = 0) -> tuple[Array, float]:
    """The best `n` levels for one distribution, of shape (n, dim), and their mean squared error.

    Args:
        density: Anything that can be a side of a `Network`.
        n: The number of levels.
        seed: Fixes every random choice.

    Returns:
        The levels, and their distortion.

    >>> from relaylib import Uniform
    >>> levels, distortion = quantize(Uniform(0, 1), n=2)
    >>> levels.round(9).tolist(), round(1 / distortion)
    ([[0.25], [0.75]], 48)
    """
    net = Network(density, density)
    if not is_papers_case(net):
        return extras.solver.quantize(net.gt, n, seed)
    best = deploy(net, n, lam=0, seed=seed)  # at λ = 0, Z is X, and the GT power its distortion
    return best.positions, best.p_gt


def _one_cell(z: Source, level: Array) -> Cells:
    """All traffic through one UAV. Each hop is a variance, plus the squared way to the mean."""
    first_hop = z.x.variance + (level[0] - z.to_mean_gt) ** 2
    second_hop = z.y.variance + (level[0] - z.to_mean_gr) ** 2
    return Cells(level, np.ones(1), np.zeros(1), float(first_hop), float(second_hop))


def _powers(net: Network, cells: Cells) -> tuple[float, float]:
    """(2) and (3). For r = 2, the height adds h² to the loss of every hop."""
    return net.factor * (net.h**2 + cells.first_hop), net.factor * (net.h**2 + cells.second_hop)


def _deployment(
    net: Network,
    lam: float,
    selection: Selection,
    path: Array,
    powers: list[tuple[float, float]],
    shares: Array,
    converged: bool,
) -> Deployment:
    """The result. `path`, of shape (iterations, n), and `powers` have a row for each iteration."""
    p_gt, p_uav = powers[-1]
    return Deployment(
        network=net,
        lam=lam,
        selection=selection,
        positions=path[-1, :, None],
        p_gt=p_gt,
        p_uav=p_uav,
        shares=shares / shares.sum(),
        fixed=np.zeros(len(shares), dtype=bool),
        error=0.0,
        history=np.array([lagrangian(*pair, lam) for pair in powers]),
        path=path[:, :, None],
        converged=converged,
    )
