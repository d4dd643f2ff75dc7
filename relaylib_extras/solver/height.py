"""Not in the paper: the best common height.

Under the paper's loss, lower is always better. Under a channel such as `AirToGround`, a higher UAV
has clearer links but longer ones, and the cost can have several dips as the height varies.

So we scan heights in a constant ratio, each with a brief search that starts from the height before.
Around each of the lowest dips, Brent's method then finds the best height, by descents alone. A
full search there may find a better layout, whose own best height is then found once more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.model import Network
from relaylib.results import Deployment
from relaylib.support import checks
from relaylib.support.checks import Array, Selection

from ..networks import revised, scene_size
from ..support.progress import bar
from .loop.task import Options, Task, make_task
from .solve import solve
from .tradeoffs import Solver, as_start, warm_solver

_HEIGHTS_PER_E = 3  # in the scan, for each factor e in height: neighbours are 40 % apart at most
_FEWEST_HEIGHTS = 5
_NEAR_GROUND = 1e-3  # of the scene's size: the first height above 0
_SCAN_EFFORT = 0.1
_WARM_SCAN_EFFORT = 0.02  # with deployments for nearby multipliers to start from
_MOST_DIPS = 3  # that are refined, and only those
_HIGHEST_DIP = 2  # at no more than this many times the least cost
_PRECISION = 2e-5  # of the height. The cost is flat there, and errs by the square of this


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
        fixed: The positions of relays that are already in place. `n` counts them, and they
            share the common height.
        effort: Scales the length of the global search.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The best deployment. Its network has the best height.
    """
    task = make_task(net, n, lam, selection, fixed)
    return height_solver(task, Options(seed, effort, progress=progress), bounds)(task.lam, [])


def height_solver(task: Task, options: Options, bounds: tuple[float, float]) -> Solver:
    """A `Solver` that also chooses the height, within `bounds`."""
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
        with bar(None, "height", options.progress) as shown:
            return _Scan(replace(task, lam=lam), options, near, shown).best(_heights(task, lo, hi))

    return at


def _at_height(task: Task, h: float) -> Task:
    return replace(task, net=revised(task.net, h=float(h)))


def _heights(task: Task, lo: float, hi: float) -> Array:
    """The heights to scan, ascending."""
    first = lo
    if lo == 0:  # from which no constant ratio leads anywhere
        first = _NEAR_GROUND * min(hi, scene_size(task.net) or hi)
    count = max(_FEWEST_HEIGHTS, int(_HEIGHTS_PER_E * np.log(hi / first)) + 2)
    return np.union1d([lo], np.geomspace(first, hi, count))


class _Scan:
    """The search over heights for one task. `near` are deployments for nearby multipliers."""

    def __init__(
        self, task: Task, options: Options, near: Sequence[Deployment], shown: Any
    ) -> None:
        self.task = task
        self.options = options
        self.near = near
        self.shown = shown

    def best(self, heights: Array) -> Deployment:
        effort = _WARM_SCAN_EFFORT if self.near else _SCAN_EFFORT
        scan: list[Deployment] = []
        for h in heights:
            scan.append(self._solve(h, [*scan[-1:], *self.near], effort))
        dips = _lowest_dips(np.array([d.cost for d in scan]))
        return _cheapest([self._refined(scan[k], heights, k) for k in dips])

    def _refined(self, start: Deployment, heights: Array, k: int) -> Deployment:
        """The best deployment near `heights[k]`, where the scan found `start`."""
        best = self._best_between(start, *_around(heights, k, 1))
        if self.near:  # their layouts have had a full search already
            return best
        searched = self._solve(best.network.h, [best], effort=1)
        if searched.cost >= best.cost * (1 - 1e-6):
            return _cheapest([best, searched])
        return self._best_between(searched, *_around(heights, k, 2))

    def _best_between(self, start: Deployment, lo: float, hi: float) -> Deployment:
        """Brent's method on the height. Each try descends from the best deployment so far."""
        from scipy.optimize import minimize_scalar

        tried = [start]

        def cost(h: float) -> float:
            tried.append(self._solve(h, [_cheapest(tried)], effort=0))
            return tried[-1].cost

        minimize_scalar(cost, bounds=(lo, hi), method="bounded", options={"xatol": _PRECISION * hi})
        return _cheapest(tried)

    def _solve(self, h: float, starts: Sequence[Deployment], effort: float) -> Deployment:
        """At the height h, with this part of the caller's effort. At 0 there is no search."""
        self.shown.update()
        options = replace(self.options, effort=effort * self.options.effort, progress=False)
        positions = [as_start(self.task, d) for d in starts]
        return solve(_at_height(self.task, h), options, positions, search=effort > 0)


def _lowest_dips(costs: Array) -> list[int]:
    """The indices of the local minima that are worth refining, the lowest first."""
    padded = np.concatenate([[np.inf], costs, [np.inf]])
    is_dip = (costs <= padded[:-2]) & (costs <= padded[2:])
    is_low = costs <= _HIGHEST_DIP * costs.min()
    return [k for k in np.argsort(costs).tolist() if is_dip[k] and is_low[k]][:_MOST_DIPS]


def _around(heights: Array, k: int, reach: int) -> tuple[float, float]:
    """The heights so many places before and after `heights[k]`, as far as there are any."""
    return heights[max(k - reach, 0)], heights[min(k + reach, len(heights) - 1)]


def _cheapest(deployments: list[Deployment]) -> Deployment:
    return min(deployments, key=lambda d: d.cost)
