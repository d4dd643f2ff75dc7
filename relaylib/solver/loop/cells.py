"""What the descent asks of a problem: Lloyd's two steps."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...support.checks import Array
from .task import Task


class Measurement(NamedTuple):
    """Both average losses and each UAV's share, with the losses' relative error."""

    gt: float
    uav: float
    shares: Array
    error: float = 0.0


class Cells(ABC):
    """The relays selected for some positions: each UAV's weighted GT and GR nodes."""

    problem: "Problem"
    positions: Array
    shares: Array
    cost: float
    """The Lagrangian, without the network's constant factor."""

    @abstractmethod
    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        """For each UAV, the nodes of the GTs (0) or GRs (1) that it serves, and their weights."""

    @abstractmethod
    def measurement(self) -> Measurement:
        """The two parts of the cost."""

    @abstractmethod
    def minimisers(self) -> Array:
        """For each UAV, the position that minimises φ(u, V) on its cell V."""

    @cached_property
    def target(self) -> Array:
        """Where Lloyd's second step leads: fixed relays stay."""
        moved, held = self.minimisers(), len(self.problem.task.fixed)
        moved[:held] = self.positions[:held]
        return moved

    @property
    def step(self) -> float:
        """The longest move of that step."""
        return float(np.abs(self.target - self.positions).max())


class Problem(ABC):
    """A task, and a way to integrate over its terminals."""

    task: Task
    tolerance: float
    """Moves shorter than this fraction of the UAVs' spacing count as none."""
    noise: float = 1e-12
    """The relative error of a cost, from rounding and quadrature."""

    @abstractmethod
    def select(self, positions: Array) -> Cells:
        """Lloyd's first step: give all traffic to its best relay."""
