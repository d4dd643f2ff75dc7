"""What `certify` and `trajectories` return. Pickles look for the other results here too."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relaylib.model import lagrangian
from relaylib.results import Deployment, Result
from relaylib.results import Schedule as Schedule
from relaylib.results import Tradeoff as Tradeoff
from relaylib.support.checks import Array


def steps(paths: Array) -> Array:
    """The distances flown from each slot to the next: (slots, n, dim) gives (slots, n)."""
    return np.linalg.norm(np.roll(paths, -1, axis=0) - paths, axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Result):
    """A deployment, and a proof that none costs much less."""

    deployment: Deployment
    """The one that was given, or a better one that was found on the way."""
    lower_bound: float
    """No deployment of as many UAVs, with the same fixed relays, costs less."""
    prices: Array
    """The proof: of shape (GTs, GRs), or (GTs,) if distributed, in the network's order.

    With given traffic, a table of more than ten million pairs is a sparse matrix.
    """
    tolerance: float
    """The gap that was asked for."""

    @property
    def gap(self) -> float:
        """1 - lower_bound / cost: the most that any other deployment could save."""
        return 1 - self.lower_bound / self.deployment.cost if self.deployment.cost else 0.0

    @property
    def closed(self) -> bool:
        """Whether the gap is within the tolerance."""
        return self.gap <= self.tolerance

    def __repr__(self) -> str:
        verdict = "within" if self.closed else "still open, above"
        return (
            f"Certificate(cost={self.deployment.cost:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"gap={self.gap:.2g}: {verdict} the tolerance {self.tolerance:g})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(Result):
    """The UAVs' closed paths through a cycle of time slots."""

    positions: Array
    """Of shape (slots, n, dim). The first slot follows the last."""
    deployments: tuple[Deployment, ...]
    """One for each slot, with the UAVs in the same order."""
    mu: float
    """The cost of a unit of distance."""
    floor: float
    """The mean of the slots' own least costs, as found: what free flying would give."""
    history: Array
    """The cost after each iteration of the descent that led here."""
    converged: bool
    """Whether the paths came to rest."""

    @property
    def p_gt(self) -> float:
        """The GT power, averaged over the slots."""
        return float(np.mean([d.p_gt for d in self.deployments]))

    @property
    def p_uav(self) -> float:
        """The UAV power, averaged over the slots."""
        return float(np.mean([d.p_uav for d in self.deployments]))

    @property
    def distance(self) -> float:
        """What all UAVs together fly in one cycle."""
        return float(steps(self.positions).sum())

    @property
    def cost(self) -> float:
        """P_GT + λ P_UAV + μ distance."""
        return lagrangian(self.p_gt, self.p_uav, self.deployments[0].lam) + self.mu * self.distance

    def __repr__(self) -> str:
        slots, n, _ = self.positions.shape
        return (
            f"Trajectories(n={n}, {slots} slots, p_gt={self.p_gt:.6g}, p_uav={self.p_uav:.6g}, "
            f"distance={self.distance:.6g}, cost={self.cost:.6g}, floor={self.floor:.6g})"
        )
