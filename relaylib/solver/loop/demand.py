"""The traffic as a list of units, each with its own best relay: where one more UAV would help."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...densities import Nodes, Points
from ...ideal import ideal_points, own_relays
from ...model import loss, losses
from ...support.checks import Array
from .cells import Cells
from .descent import ROUNDING
from .task import Task

_FEW_PAIRS = 2**15  # for which the distributed rule's own relays take some milliseconds


class Demand:
    """Units of traffic with the weights `w`: pairs, or terminals where one side chooses alone.

    Unit k has the GT node `index[0][k]` and the GR node `index[1][k]`, where those matter.
    """

    def __init__(self, task: Task, gt: Nodes, gr: Nodes) -> None:
        self.task, self.sides = task, (gt, gr)
        if task.coupled:
            self.index = np.indices((len(gt.w), len(gr.w))).reshape(2, -1)
            self.w = np.outer(gt.w, gr.w).ravel()
        else:
            self.w = self.sides[task.gr_chooses].w
            self.index = np.tile(np.arange(len(self.w)), (2, 1))

    @classmethod
    def of(cls, task: Task) -> "Demand":
        """A few units for each UAV. A small point set keeps all of its own."""
        gt, gr = task.net.gt, task.net.gr
        units = 1024 + 8 * task.n
        if not task.coupled:
            return cls(task, Nodes(*gt.nodes(units)), Nodes(*gr.nodes(units, 1)))
        few = len(gt.distinct[1]) if isinstance(gt, Points) else units
        grs = Nodes(*gr.nodes(2 * units // min(few, int(units**0.5)), 1))
        return cls(task, Nodes(*gt.nodes(2 * units // len(grs.w))), grs)

    def costs(self, positions: Array) -> Array:
        """What each unit would cost through each position, of shape (units, n)."""
        task, gr = self.task, self.sides[1]
        first, second = (
            weight * losses(task.net, side.xy, positions)
            for weight, side in zip(task.weights, self.sides, strict=True)
        )
        if task.coupled:
            return first[self.index[0]] + second[self.index[1]]
        return second if task.gr_chooses else first + gr.w @ second

    @cached_property
    def ideal(self) -> Array:
        """The best place for a UAV that serves one unit alone."""
        task, (gt, gr) = self.task, self.sides
        if task.gr_chooses or task.lam == 0:
            return self.sides[task.gr_chooses].xy
        if task.coupled:
            return ideal_points(task.net, task.lam, gt.xy[self.index[0]], gr.xy[self.index[1]])
        few = Points(*gr).nodes(max(16, _FEW_PAIRS // len(gt.w)))
        return own_relays(task.net, task.lam, gt.xy, *few)

    @cached_property
    def floor(self) -> Array:
        """What each unit costs there."""
        task, z, gr = self.task, self.ideal, self.sides[1]
        total = np.zeros(len(z))
        for weight, side, k in zip(task.weights, self.sides, self.index, strict=True):
            if weight and side is gr and task.selection == "distributed":
                total += weight * (losses(task.net, z, gr.xy) @ gr.w)
            elif weight:
                total += weight * loss(task.net, ((side.xy[k] - z) ** 2).sum(axis=1))
        return total

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """The ideal places of random units, different ones while there are any."""
        odds = self.w / self.w.sum()
        return self.ideal[rng.choice(len(odds), size, size > int(np.count_nonzero(odds)), odds)]


class Reseed:
    """Proposes to send the UAVs of empty cells to the units that pay most above their floor."""

    def __init__(self, demand: Callable[[], Demand]) -> None:
        self.demand = demand

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        idle = np.flatnonzero(cells.shares == 0)
        if not len(idle := idle[idle >= len(cells.problem.task.fixed)]):
            return None
        demand, positions = self.demand(), cells.target.copy()
        paid = demand.costs(np.delete(positions, idle, axis=0)).min(axis=1)
        for i in idle:
            waste = demand.w * (paid * (1 - 10 * ROUNDING) - demand.floor)
            if waste.max() <= 0:
                break
            positions[i] = demand.ideal[waste.argmax()]
            paid = np.minimum(paid, demand.costs(positions[i, None])[:, 0])
        if np.array_equal(positions, cells.target):
            return None
        after = cells.problem.select(positions)
        return after if after.cost < cells.cost * (1 - ROUNDING) else None
