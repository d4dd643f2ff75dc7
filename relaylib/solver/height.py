"""Not in the paper: the best common height."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..model import Network, revised
from ..support import checks
from ..support.checks import Selection
from ..support.progress import bar
from .loop.task import Options, Task, make_task
from .results import Deployment
from .solve import solve
from .tradeoffs import Solver, as_start, warm_solver


def best_height(
    net: Network,
    n: int,
    lam: float = 1.0,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    bounds: tuple[float, float],
    fixed: ArrayLike | None = None,
    effort: float = 1.0,
    progress: bool | None = None,
) -> Deployment:
    """The best deployment over all heights within `bounds`. Its height is `.network.h`.

    The cost can have several dips, so heights are scanned and the lowest dips refined.

    Args:
        net: The terminals and the channel. Its height is ignored.
        n: The number of UAVs.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".
        seed: Fixes every random choice.
        bounds: The least and the greatest height allowed.
        fixed: The positions of relays that are already in place. `n` counts them.
        effort: Scales the length of the global search.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The best deployment. Its network has the best height.
    """
    task = make_task(net, n, lam, selection, fixed)
    return height_solver(task, Options(seed, effort, progress=progress), bounds)(task.lam, [])


def height_solver(task: Task, options: Options, bounds: tuple[float, float]) -> Solver:
    if np.shape(bounds) != (2,):
        raise ValueError(f"bounds must be a pair (lowest, highest), got {bounds!r}")
    lo, hi = (checks.number("bounds", end, 0) for end in bounds)
    if hi > checks.MAX_LENGTH:
        raise ValueError(f"bounds must be at most {checks.MAX_LENGTH:g}, got {bounds!r}")
    if lo > hi:
        raise ValueError(f"bounds must be (lowest, highest), got the reverse: {bounds!r}")
    if task.net.channel is None or lo == hi:  # under the paper's channel, lower is always better
        return warm_solver(_at_height(task, lo), options)

    def at(lam: float, near: Sequence[Deployment]) -> Deployment:
        return _scan(replace(task, lam=lam), options, lo, hi, near)

    return at


def _at_height(task: Task, h: float) -> Task:
    return replace(task, net=revised(task.net, h=float(h)))


def _scan(
    task: Task, options: Options, lo: float, hi: float, near: Sequence[Deployment]
) -> Deployment:
    from scipy.optimize import minimize_scalar

    net = task.net
    scene = net.gt.spread + net.gr.spread + float(np.linalg.norm(net.gt.mean - net.gr.mean))
    start = lo or 1e-3 * min(hi, scene or hi)
    heights = np.union1d([lo], np.geomspace(start, hi, max(5, int(3 * np.log(hi / start)) + 2)))
    with bar(None, "height", options.progress) as shown:

        def at(h: float, starts: Sequence[Deployment], effort: float) -> Deployment:
            shown.update()
            brief = replace(options, effort=effort * options.effort, progress=False)
            warm = [as_start(task, d) for d in starts]
            return solve(_at_height(task, float(h)), brief, warm, search=effort > 0)

        def refined(k: int) -> Deployment:
            tried = [scan[k]]

            def cost(h: float) -> float:
                tried.append(at(h, [min(tried, key=lambda d: d.cost)], 0))
                return tried[-1].cost

            # A full search at the refined height may find a better layout, with its own height.
            for last in (False, True):
                ends = heights[max(k - 1 - last, 0)], heights[min(k + 1 + last, len(heights) - 1)]
                minimize_scalar(
                    cost, bounds=ends, method="bounded", options={"xatol": 2e-5 * ends[1]}
                )
                best = min(tried, key=lambda d: d.cost)
                if last or near:
                    break
                tried.append(at(best.network.h, [best], 1))
                if tried[-1].cost >= best.cost * (1 - 1e-6):
                    break
            return min(tried, key=lambda d: d.cost)

        scan: list[Deployment] = []
        for h in heights:
            scan.append(at(h, [*scan[-1:], *near], 0.02 if near else 0.1))
        costs = np.array([np.inf, *(d.cost for d in scan), np.inf])
        dips = [k for k in np.argsort(costs[1:-1]) if costs[k + 1] <= min(costs[k], costs[k + 2])]
        return min(
            (refined(k) for k in dips[:3] if costs[k + 1] <= 2 * costs.min()), key=lambda d: d.cost
        )
