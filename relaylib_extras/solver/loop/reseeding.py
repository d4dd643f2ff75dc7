"""Finding work for UAVs whose cells are empty.

Lloyd's second step leaves such a UAV where it is, so it would stay useless. Moving it costs no
traffic anything. We send it to the ideal relay of the row of traffic that would save most by that.
"""

from functools import cached_property

import numpy as np

from .cells import Cells
from .descent import ROUNDING
from .task import Task
from .traffic import Traffic, sample


class Reseed:
    """A `descent.Proposal`: Lloyd's plain step, with the idle UAVs sent elsewhere."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @cached_property
    def traffic(self) -> Traffic:
        """Made on first use, since most descents never have an empty cell."""
        return sample(self.task)

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        idle = np.flatnonzero(cells.shares == 0)
        idle = idle[idle >= len(self.task.fixed)]
        if not len(idle):
            return None
        traffic, net = self.traffic, self.task.net
        positions = cells.target.copy()
        paid = traffic.paid(net, np.delete(positions, idle, axis=0))
        for i in idle:
            # A row that is at its floor but for rounding has nothing to save.
            savings = traffic.weight * (paid * (1 - 10 * ROUNDING) - traffic.floor)
            if savings.max() <= 0:
                break
            positions[i] = traffic.ideal[savings.argmax()]
            paid = np.minimum(paid, traffic.paid(net, positions[[i]]))
        if np.array_equal(positions, cells.target):
            return None
        after = cells.problem.select(positions)
        return after if after.cost < cells.cost * (1 - ROUNDING) else None
