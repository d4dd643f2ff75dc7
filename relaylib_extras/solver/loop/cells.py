"""What the descent asks of a problem: Lloyd's two steps.

A UAV's *cell* V is the traffic that selects it, and φ(u, V) is what that traffic costs if the UAV
is at u: the paper's (37). φ depends only on the cell's two *marginals*: how much of its traffic
starts at each GT, and how much ends at each GR. A marginal is held as weighted *nodes*, which are
the terminals themselves, or the points of a quadrature rule. `line/` and `points/` each implement
the two classes below.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from .task import Task


class Measurement(NamedTuple):
    """Both average losses and each UAV's share, with the losses' relative error."""

    gt: float  # P_GT, without the network's constant factor
    uav: float  # P_UAV, likewise
    shares: Array
    error: float = 0.0


class Cells(ABC):
    """The relays selected for some positions: each UAV's weighted GT and GR nodes."""

    problem: "Problem"
    positions: Array
    """Of shape (n, dim), the fixed relays first."""
    shares: Array
    """The part of all traffic that each UAV carries."""
    cost: float
    """The Lagrangian, without the network's constant factor."""

    @abstractmethod
    def marginals(self, side: int) -> Iterator[tuple[Array, Array]]:
        """For each UAV, the nodes that it serves on one side, `GT` or `GR`, and their weights."""

    @abstractmethod
    def measurement(self) -> Measurement:
        """The two parts of the cost."""

    @abstractmethod
    def minimisers(self) -> Array:
        """For each UAV, the position that minimises φ(u, V) on its cell V."""

    @cached_property
    def target(self) -> Array:
        """Where Lloyd's second step leads: fixed relays stay."""
        moved = self.minimisers()
        fixed = len(self.problem.task.fixed)
        moved[:fixed] = self.positions[:fixed]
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
