"""The lower bound that a set of prices gives, and how to find better prices.

Row k of the table of traffic has the weight w_k, and costs c_k(u) through a UAV at u. Give it any
price v_k. It *gains* max(0, v_k - c_k(u)) from a UAV at u, and the *surplus* of that place is

    S(u) = Σ_k w_k max(0, v_k - c_k(u)).

In any deployment, a row's cost is at least its price less its gain from the UAV that it uses. So it
is at least its price less its gains from all UAVs. Summed over the rows, m free UAVs cost at least

    Σ_k w_k v_k - m max_u S(u).

Fixed relays would have a surplus too. So we allow no price above the row's cost through them.

The maximum over the plane is slow to find. So `improve` raises the bound as if only a *pool* of
places existed. `bound` then searches the whole plane, which gives the true bound, and adds to the
pool the places that the prices had overlooked.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from relaylib.support.checks import Array
from relaylib.support.quadrature import EPS

from ..compiled.compiling import in_parallel
from ..loop.task import Task
from ..loop.traffic import Traffic
from ..points.link import power_link
from ..points.tiles import planar_traffic
from .bounding import Aim, Box, greatest_surplus
from .smoothing import Gains, smooth_maximum

# benchmarks/proofs.py would retune these.
_STRIPS = 8  # of the plane, searched side by side
_STEPS = 150  # of L-BFGS between two searches; more only fit the pool, not the plane
_POOL, _POOL_PER_UAV = 300, 60  # places that are kept
_SHARE = 0.3  # of the accuracy, for each of three errors: two smoothings, and the boxes' slack
_SPEED_UP = 3  # of a price that has risen nearly as far as it might
_TINY = 1e-300  # keeps a weight off zero, to which the product of two small ones may round
_BLOCK = 2**21  # costs that are held at a time
# What things take, in nanoseconds.
_ROW_WORK = 10  # one row in one box
_COST_WORK = 10  # one row or terminal through one place
_GAIN_WORK = 2  # one entry of `Gains`, in one step of L-BFGS
_PRICE_WORK = 300  # L-BFGS's own work in a step, for each price
_STEP_WORK = 1e5  # and for the step itself


class Bound(NamedTuple):
    proven: float
    on_pool: float  # what it would be if no place had more surplus than the pool's best


class Prices:
    """A price for each row of `traffic`, in `values`, and the pool of `places`, (count, dim).

    `importance` says how much each place holds the bound down. `work` counts nanoseconds.
    """

    def __init__(self, task: Task, traffic: Traffic, places: Array) -> None:
        self.task = task
        self.traffic = traffic
        self.places = places
        self.importance = np.ones(len(places))
        self.work = 0.0
        self.values = np.zeros(len(traffic.weight))
        self._highest = traffic.paid(task.net, task.fixed)
        self._speed = np.ones(len(traffic.weight))
        self._in_plane = planar_traffic(traffic)
        self._strips = _strips(self._in_plane)
        self._link = power_link(task.net.r, task.net.h)

    def set(self, values: Array) -> None:
        self.values = np.clip(values, 0, self._highest)

    def bound(self, accuracy: float, budget: float) -> Bound:
        """A true bound. It is within about `accuracy` of the best that these prices give, unless
        the `budget` of work runs out, or the pool lacks places of much higher surplus."""
        weight, free = self.traffic.weight, self.task.free
        surpluses = (np.maximum(self.values - costs, 0) @ weight for costs in self._pool_costs())
        known = max(float(block.max()) for block in surpluses)
        slack = accuracy / max(free, 1)  # the bound has the surplus `free` times
        aim = Aim(
            known,
            slack=_SHARE * slack,
            # The geometric mean of the surplus and its accuracy. Coarser would merge peaks that
            # matter, and finer would flood the pool with places from a single peak.
            grain=max(slack**0.5 * known**0.5, slack),
            budget=budget / _ROW_WORK / _STRIPS,
        )
        found = in_parallel(
            lambda k: greatest_surplus(
                self._in_plane, self._link, self.values, self._strips[k], aim
            ),
            _STRIPS,
        )
        self.work += _ROW_WORK * sum(strip.work for strip in found)
        new = np.vstack([strip.places for strip in found])[:, : self.task.net.dim]
        self.places = np.vstack([self.places, new])
        self.importance = np.append(self.importance, np.zeros(len(new)))

        paid = float(weight @ self.values)
        gained = free * max(strip.ceiling for strip in found)
        # A sum of N terms errs by at most N EPS of itself, and a gain by some EPS of its price.
        rounding = EPS * ((len(weight) + 64) * (paid + gained) + 64 * free * paid)
        return Bound(paid - gained - rounding, on_pool=paid - free * known)

    def improve(self, accuracy: float) -> None:
        """Maximise the pool's bound, smoothed by about `accuracy`, near the present prices."""
        weight, free = self.traffic.weight, self.task.free
        above_floor = np.maximum(self.values - self.traffic.floor, 0)
        typical = float(weight @ above_floor) + accuracy
        # The bound is about quadratic near its top: prices that are off by a part ε of their height
        # above the floor lose ε² typical. So one accuracy is at stake in changes of this size:
        change = (accuracy / typical) ** 0.5 * (above_floor + typical)
        reach = 2 * self._speed * change  # the pool can be trusted only near the present prices
        width = _SHARE * change / 2
        temperature = _SHARE * accuracy / free
        gains = self._gains(reach + width)
        # A rounded corner gives a price the curvature weight / width. L-BFGS sees each price in the
        # following unit, and the bound in accuracies, which makes every curvature about 1. The
        # roots are taken apart, since a product of two costs could overflow or underflow.
        unit = np.sqrt(accuracy) / np.sqrt(weight + _TINY) * np.sqrt(width)

        def minus_bound(x: Array) -> tuple[float, Array]:
            rise = unit * x
            surplus = smooth_maximum(gains, weight, rise, width, temperature)
            self.importance = surplus.importance
            self.work += _GAIN_WORK * len(gains.row) + _PRICE_WORK * len(weight) + _STEP_WORK
            value = free * surplus.value - (weight * rise).sum()
            gradient = free * surplus.gradient - weight
            return value / accuracy, gradient / accuracy * unit

        most_fall = np.minimum(reach, self.values)
        most_rise = np.minimum(reach, self._highest - self.values)
        best = minimize(
            minus_bound,
            np.zeros(len(weight)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(-most_fall / unit, most_rise / unit),
            options={"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 0, "gtol": 1e-4},
        )
        risen = unit * best.x
        self.set(self.values + risen)
        # A light row far from the rest needs a huge price, which would take too many rounds.
        self._speed = np.where(risen > 0.9 * reach, _SPEED_UP * self._speed, 1.0)
        keep = np.argsort(-self.importance, kind="stable")[: _POOL + _POOL_PER_UAV * free]
        self.places, self.importance = self.places[keep], self.importance[keep]

    def _gains(self, margin: Array) -> Gains:
        """For each place, the rows that would gain there if their prices rose by `margin`."""
        counts, rows, amounts = [], [], []
        for costs in self._pool_costs():
            place, row = np.nonzero(costs < self.values + margin)
            counts.append(np.bincount(place, minlength=len(costs)))
            rows.append(row.astype(np.uint32))
            amounts.append(self.values[row] - costs[place, row])
        start = np.append(0, np.concatenate(counts).cumsum())
        return Gains(start.astype(np.uintp), np.concatenate(rows), np.concatenate(amounts))

    def _pool_costs(self) -> Iterator[Array]:
        """The rows' costs through the pool's places, in blocks of shape (places, rows)."""
        size = len(self.traffic.weight) + len(self.traffic.hops.terminals)
        self.work += (_COST_WORK * size + len(self.traffic.hops.weight)) * len(self.places)
        step = _BLOCK // size
        for k in range(0, len(self.places), step):
            costs = self.traffic.costs(self.task.net, self.places[k : k + step])
            yield np.ascontiguousarray(costs.T)


def _strips(traffic: Traffic) -> list[Box]:
    """The terminals' bounding box, cut across its longer side into strips with equally many.

    A place outside it is farther from every terminal than a place on its edge, so it has no more
    surplus.
    """
    hops = traffic.hops
    counted = np.union1d(hops.terminal[hops.weight > 0], hops.shared_terminal)
    x, y = hops.terminals[counted].T
    whole = Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
    fractions = np.linspace(0, 1, _STRIPS + 1)
    if np.ptp(x) >= np.ptp(y):
        cuts = np.quantile(x, fractions).tolist()
        return [whole._replace(left=left, right=right) for left, right in pairwise(cuts)]
    cuts = np.quantile(y, fractions).tolist()
    return [whole._replace(bottom=bottom, top=top) for bottom, top in pairwise(cuts)]
