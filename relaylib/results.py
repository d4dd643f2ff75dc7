"""What `deploy`, `tradeoff` and `deploy_within` return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from textwrap import indent
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import extras
from .model import Network, lagrangian, select
from .support.checks import Array, Indices, Selection, frozen
from .support.text import in_columns

_MOST_ROWS = 34  # that a table shows in full
_END_ROWS = 16  # that a longer one shows at each end


@dataclass(frozen=True, eq=False, repr=False)
class Result:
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


def aligned(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    """A table as indented text. Of a long one, only the first and the last rows."""
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_END_ROWS], ("...",) * len(header), *rows[-_END_ROWS:]]
    return indent(in_columns([header, *rows]), "  ")


@dataclass(frozen=True, eq=False, repr=False)
class Deployment(Result):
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

    def to_dict(self) -> dict[str, list[Any]]:
        """Columns with a row for each UAV, as `pandas.DataFrame` takes them."""
        places = dict(zip("xy", self.positions.T.tolist(), strict=False))
        uavs = list(range(self.n))
        return {"uav": uavs, **places, "share": self.shares.tolist(), "fixed": self.fixed.tolist()}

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
class Tradeoff(Result):
    """Points on the tradeoff curve."""

    lams: Array
    """The multiplier of each point."""
    deployments: tuple[Deployment, ...]
    """The deployment at each point."""

    @property
    def network(self) -> Network:
        """The network that was solved."""
        return self.deployments[0].network

    @property
    def n(self) -> int:
        """The number of UAVs."""
        return self.deployments[0].n

    @property
    def selection(self) -> Selection:
        """Either "centralized" or "distributed"."""
        return self.deployments[0].selection

    @property
    def p_gt(self) -> Array:
        """The average GT powers."""
        return frozen([d.p_gt for d in self.deployments])

    @property
    def p_uav(self) -> Array:
        """The average UAV powers."""
        return frozen([d.p_uav for d in self.deployments])

    @property
    def cost(self) -> Array:
        """P_GT + λ P_UAV at each point."""
        return frozen([d.cost for d in self.deployments])

    @property
    def positions(self) -> Array:
        """The UAVs at each point, of shape (points, n, dim)."""
        return frozen([d.positions for d in self.deployments])

    def to_dict(self) -> dict[str, list[Any]]:
        """Columns with a row for each λ, as `pandas.DataFrame` takes them."""
        names = "n", "selection", "lam", "p_gt", "p_uav", "cost"
        return {name: [getattr(d, name) for d in self.deployments] for name in names}

    def __repr__(self) -> str:
        rows = [(f"{d.lam:.6g}", f"{d.p_gt:.6g}", f"{d.p_uav:.6g}") for d in self.deployments]
        title = f"Tradeoff(n={self.n}, {self.selection}, {len(rows)} points)\n"
        return title + aligned(("lam", "p_gt", "p_uav"), rows)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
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


if not TYPE_CHECKING:
    __getattr__ = extras.lookup(__name__)
