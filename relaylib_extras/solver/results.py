"""What the solvers return."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relaylib.model import Network, lagrangian, select
from relaylib.support.checks import Array, Indices, Selection, frozen

_MOST_ROWS = 34  # that a table shows in full
_END_ROWS = 16  # that a longer one shows at each end


@dataclass(frozen=True, eq=False, repr=False)
class _Result:
    """Keeps read-only copies of the arrays that it is given, also after unpickling."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                # A copy of a broadcast array would spell out every repeat.
                broadcast = 0 in value.squeeze().strides
                object.__setattr__(self, field.name, frozen(value if broadcast else value.copy()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()


def steps(paths: Array) -> Array:
    """The distances flown from each slot to the next: (slots, n, dim) gives (slots, n)."""
    return np.linalg.norm(np.roll(paths, -1, axis=0) - paths, axis=-1)


def aligned(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    """A table as indented text. Of a long one, only the first and the last rows."""
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_END_ROWS], ("...",) * len(header), *rows[-_END_ROWS:]]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows))
    return "\n".join(f"  {line}" for line in lines)


@dataclass(frozen=True, eq=False, repr=False)
class Deployment(_Result):
    """UAV positions, and what they cost under one selection rule."""

    network: Network
    """The network that was solved."""
    lam: float
    """The Lagrange multiplier λ."""
    selection: Selection
    """Either "centralized" or "distributed"."""
    positions: Array
    """Of shape (n, dim); ascending on a line."""
    p_gt: float
    """The average GT power."""
    p_uav: float
    """The average UAV power."""
    shares: Array
    """The fraction of the traffic that each UAV carries."""
    fixed: NDArray[np.bool_]
    """Which UAVs were already in place."""
    error: float
    """The powers' estimated relative error where nodes stand for a density; else 0."""
    history: Array
    """The cost after each iteration of the final descent, on the nodes that it used."""
    path: Array
    """The positions after each of those iterations, of shape (iterations, n, dim)."""
    converged: bool
    """Whether the UAVs came to rest."""

    @property
    def n(self) -> int:
        """The number of UAVs."""
        return len(self.positions)

    @property
    def cost(self) -> float:
        """P_GT + λ P_UAV; P_UAV alone at λ = ∞."""
        return lagrangian(self.p_gt, self.p_uav, self.lam)

    @property
    def idle(self) -> Indices:
        """The indices of the UAVs that carry no traffic."""
        return np.flatnonzero(self.shares == 0)

    def select(self, x: ArrayLike, y: ArrayLike | None = None) -> Indices:
        """The relay from each GT in `x` to the GR beside it in `y`; see `relaylib.select`."""
        return select(self.network, self.positions, x, y, self.lam, self.selection)

    def __repr__(self) -> str:
        rows = []
        for i, position in enumerate(self.positions):
            coordinates = [f"{value:.7g}" for value in position]
            remark = "fixed" if self.fixed[i] else ""
            if self.shares[i] == 0:
                remark += " idle"
            rows.append((str(i), *coordinates, f"{self.shares[i]:.4f}", remark))
        return (
            f"Deployment(n={self.n}, lam={self.lam:g}, {self.selection}, p_gt={self.p_gt:.6g}, "
            f"p_uav={self.p_uav:.6g}, cost={self.cost:.6g}, converged={self.converged})\n"
        ) + aligned(("uav", *"xy"[: self.network.dim], "share", ""), rows)


@dataclass(frozen=True, eq=False, repr=False)
class Tradeoff(_Result):
    """Points on the tradeoff curve."""

    lams: Array
    """The multiplier of each point."""
    deployments: tuple[Deployment, ...]
    """The deployment at each point."""

    @property
    def p_gt(self) -> Array:
        """The average GT powers."""
        return frozen([d.p_gt for d in self.deployments])

    @property
    def p_uav(self) -> Array:
        """The average UAV powers."""
        return frozen([d.p_uav for d in self.deployments])

    def __repr__(self) -> str:
        first = self.deployments[0]
        rows = [
            tuple(f"{v:.6g}" for v in row)
            for row in zip(self.lams, self.p_gt, self.p_uav, strict=True)
        ]
        title = f"Tradeoff(n={first.n}, {first.selection}, {len(rows)} points)\n"
        return title + aligned(("lam", "p_gt", "p_uav"), rows)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(_Result):
    """One deployment, or two that share time."""

    deployments: tuple[Deployment, ...]
    """The deployments."""
    fractions: Array
    """The fraction of the time that each is in use."""

    @property
    def n(self) -> int:
        """The number of UAVs."""
        return self.deployments[0].n

    @property
    def p_gt(self) -> float:
        """The GT power, averaged over time."""
        return float((self.fractions * [d.p_gt for d in self.deployments]).sum())

    @property
    def p_uav(self) -> float:
        """The UAV power, averaged over time."""
        return float((self.fractions * [d.p_uav for d in self.deployments]).sum())

    def __repr__(self) -> str:
        rows = [
            tuple(f"{v:.6g}" for v in (share, d.lam, d.p_gt, d.p_uav))
            for share, d in zip(self.fractions, self.deployments, strict=True)
        ]
        title = f"Schedule(n={self.n}, p_gt={self.p_gt:.6g}, p_uav={self.p_uav:.6g})\n"
        return title + aligned(("time", "lam", "p_gt", "p_uav"), rows)


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(_Result):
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
class Trajectories(_Result):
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
