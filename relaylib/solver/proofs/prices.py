"""The lower bound that a set of prices gives, and how to find better prices.

An item is a pair, or a terminal where one side chooses alone. Whatever prices v the items pay,
no m free UAVs cost less than Σ w v - m max_u S(u), where S is the surplus of `bounding`.
No price is above the item's cost through a fixed relay, so those have no surplus.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, minimize

from ...support.checks import Array
from ...support.quadrature import EPS
from ..compiled.compiling import in_parallel
from ..loop.demand import Demand
from ..points.cells import planar
from .bounding import Items, greatest_surplus, smooth_surplus

_STRIPS = 8  # of the region, searched side by side
_STEPS = 150  # of L-BFGS between two searches; more only fit the pool, not the plane
_POOL = 300, 60  # places that are kept: so many, and so many more for each UAV
_SHARE = 0.3  # of the accuracy, for each of three errors: two smoothings, and the boxes' slack
_BOX, _COST, _ENTRY = 10, 10, 2  # nanoseconds for an item in a box, a cost, an entry of the pool
_BLOCK = 2**21  # costs that are held at a time


class Prices:
    """Prices for a `demand`, improved over a pool of `places`. `work` counts nanoseconds."""

    def __init__(self, demand: Demand, places: Array, prices: Array) -> None:
        task, (gt, gr) = demand.task, demand.sides
        self.demand, self.free, self.work = demand, task.n - len(task.fixed), 0.0
        self.cap = np.full(len(prices), np.inf)
        for relay in task.fixed:
            self.cap = np.minimum(self.cap, demand.costs(relay[None])[:, 0])
        self.v, self.places = np.minimum(prices, self.cap), places
        self.weights, self.stride = np.ones(len(places)), np.ones(len(prices))
        (a, b), shared = task.weights, task.selection == "distributed" and task.lam > 0
        hops = np.concatenate([np.full(len(gt.w), a), b * (gr.w if shared else 0 * gr.w + 1)])
        terminals = np.column_stack([planar(np.vstack([gt.xy, gr.xy])), hops])
        ends = demand.index.T + np.array([0, len(gt.w)])
        ends = np.ascontiguousarray(ends if task.coupled else ends[:, [int(task.gr_chooses)]])
        link = task.net.r, task.net.h**2, 1.0, 1.0
        self.items = Items(terminals, len(gr.w) * shared, ends, demand.w.copy(), link)
        # A place outside the terminals' bounding box is farther from each than one on its edge.
        used = terminals[hops > 0, :2]
        self.regions = np.tile([*used.min(axis=0), *used.max(axis=0)], (_STRIPS, 1))
        axis = int(np.ptp(used, axis=0).argmax())
        cuts = np.quantile(used[:, axis], np.linspace(0, 1, _STRIPS + 1))
        self.regions[:, axis], self.regions[:, axis + 2] = cuts[:-1], cuts[1:]

    def bound(self, accuracy: float, budget: float) -> tuple[float, float]:
        """The true bound, and what the pool alone made of it. Places of more surplus join it."""
        w, free = self.demand.w, self.free
        known = max(float((np.maximum(self.v - costs, 0) @ w).max()) for costs in self._costs())
        slack, paid = accuracy / max(free, 1), float(w @ self.v)
        how = known, _SHARE * slack, max((slack * known) ** 0.5, slack), budget / _BOX / _STRIPS
        found = in_parallel(
            lambda k: greatest_surplus(self.items, self.v, self.regions[k], *how), _STRIPS
        )
        ceilings, offers, work = zip(*found, strict=True)
        self.work += _BOX * sum(work)
        new = np.vstack(offers)[:, : self.places.shape[1]]
        self.places, self.weights = (
            np.vstack([self.places, new]),
            np.append(self.weights, 0 * new[:, 0]),
        )
        gained = free * max(ceilings)
        rounding = EPS * ((len(w) + 64) * (paid + gained) + 64 * free * paid)
        return paid - gained - rounding, paid - free * known

    def improve(self, accuracy: float) -> None:
        """Maximise the pool's bound, smoothed by about `accuracy`, near the present prices."""
        w, above = self.demand.w, np.maximum(self.v - self.demand.floor, 0)
        typical = float(w @ above) + accuracy
        # Rounding a corner costs the square of its width, since few items lie within it.
        heat, width = _SHARE * accuracy / self.free, _SHARE * (accuracy * typical) ** 0.5
        reach = 2 * self.stride * (accuracy / typical) ** 0.5 * (above + typical)
        entries = []
        for costs in self._costs():
            place, item = np.nonzero(costs < self.v + reach + width)
            gain = self.v[item] - costs[place, item]
            entries.append((np.bincount(place, minlength=len(costs)), item.astype(np.uint32), gain))
        counts, item, gain = map(np.concatenate, zip(*entries, strict=True))
        starts, scale = np.append(0, counts.cumsum()), np.sqrt(accuracy * width / w)

        def loss(x: Array) -> tuple[float, Array]:
            rise = scale * x
            most, slope, self.weights = smooth_surplus(starts, item, gain, w, rise, width, heat)
            self.work += _ENTRY * len(item) + 300 * len(w) + 1e5  # the rest is L-BFGS's own
            value = self.free * most - (w * rise).sum()
            return value / accuracy, (self.free * slope - w) * scale / accuracy

        limits = Bounds(
            -np.minimum(reach, self.v) / scale, np.minimum(reach, self.cap - self.v) / scale
        )
        options = {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 0, "gtol": 1e-4}
        best = minimize(loss, 0 * w, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        self.v = np.clip(self.v + scale * best.x, 0, self.cap)
        # A light item far from the rest needs a huge price: one that hit its limit speeds up.
        self.stride = np.where(scale * best.x > 0.9 * reach, 3 * self.stride, 1.0)
        keep = np.argsort(-self.weights, kind="stable")[: _POOL[0] + _POOL[1] * self.free]
        self.places, self.weights = self.places[keep], self.weights[keep]

    def _costs(self) -> Iterator[Array]:
        """The items' costs through the places, in blocks of shape (places, items)."""
        size = len(self.demand.w) + len(self.items.terminals)
        self.work += _COST * size * len(self.places)
        step = _BLOCK // size
        for k in range(0, len(self.places), step):
            yield np.ascontiguousarray(self.demand.costs(self.places[k : k + step]).T)
