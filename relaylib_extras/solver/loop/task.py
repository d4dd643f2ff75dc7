"""What is to be minimised and how hard to try, checked once.

The paper's X is a GT's place and Y a GR's. For r = 2, Z = (X + λ Y) / (1 + λ) is the best relay
for a pair, and W, which has E[Y] in place of Y, is the best for a GT that does not know its GR.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from relaylib.densities import Density, Points
from relaylib.model import Network, hop_weights, loss, require_network
from relaylib.support import checks
from relaylib.support.checks import Array, Selection
from relaylib.support.quadrature import EPS

from ...networks import fraction, scene_size, shifted
from ...support import limits

GT, GR = 0, 1
"""The two sides, as indices into `Task.sides`, `Task.weights` and other such pairs."""

# Towards r = 1 a pair's best relay jumps to one end, which is no guide to where the UAVs go.
_LEAST_GUIDING_R = 1.5


@dataclass(frozen=True)
class Task:
    """Place `n` UAVs for the least P_GT + λ P_UAV. The first of them stay at `fixed`.

    Inside the solver, every cost leaves out the network's constant `factor`.
    """

    net: Network
    lam: float
    selection: Selection
    n: int
    fixed: Array  # of shape (fixed relays, dim)

    @property
    def sides(self) -> tuple[Density, Density]:
        return self.net.gt, self.net.gr

    @cached_property
    def weights(self) -> tuple[float, float]:
        """The weights of the two hops: 1 and λ, or 0 and 1 at λ = ∞."""
        return hop_weights(self.lam)

    @property
    def free(self) -> int:
        """How many UAVs may move."""
        return self.n - len(self.fixed)

    @property
    def coupled(self) -> bool:
        """Whether the choice of relay depends on both terminals. If not, one side chooses alone."""
        return self.selection == "centralized" and 0 < self.lam < np.inf

    @property
    def chooser(self) -> int:
        """The side that may choose alone: the GRs if centralized at λ = ∞, else the GTs."""
        return GR if self.selection == "centralized" and self.lam == np.inf else GT

    @property
    def traffic_matters(self) -> bool:
        """Whether given traffic affects the cost. Where one hop alone counts, only its sums do."""
        if self.net.traffic is None:
            return False
        return self.coupled or (self.selection == "distributed" and self.lam > 0)

    @property
    def square_law(self) -> bool:
        """Whether the loss is h² + s², for which a UAV's best place is a centroid."""
        return self.net.channel is None and self.net.r == 2

    @cached_property
    def towards_gr(self) -> float:
        """Roughly how far from the GTs towards the GRs the UAVs end up, from 0 to 1."""
        return fraction(self.lam, 2.0 if self.net.channel else max(self.net.r, _LEAST_GUIDING_R))

    @cached_property
    def centre(self) -> Array:
        """Roughly the middle of the deployment: E[Z] for r = 2."""
        return (1 - self.towards_gr) * self.net.gt.mean + self.towards_gr * self.net.gr.mean

    @cached_property
    def extent(self) -> float:
        """Roughly the size of the deployment: the standard deviation of Z or W for r = 2."""
        t = self.towards_gr
        grs_are_known = self.selection == "centralized" or self.net.traffic is not None
        from_gr = t * self.net.gr.spread if grs_are_known else 0.0
        return float(np.hypot((1 - t) * self.net.gt.spread, from_gr))

    @cached_property
    def rounding(self) -> float:
        """A length that is lost in the rounding of the terminals' coordinates."""
        counted = [side for side, weight in zip(self.sides, self.weights, strict=True) if weight]
        return 8 * EPS * max(float(np.abs(side.mean).max()) + side.spread for side in counted)

    @cached_property
    def rounding_loss(self) -> float:
        """What that length can add to a cost, which matters where the cost is tiny."""
        # A loss is steepest on the longest links, or, for some channels, on the shortest.
        lengths = np.array([0, scene_size(self.net)])
        added = loss(self.net, (lengths + self.rounding) ** 2) - loss(self.net, lengths**2)
        return sum(self.weights) * float(added.max())

    def centred(self) -> "Task":
        """The task with its origin among the UAVs, where floats are finest."""
        return replace(self, net=shifted(self.net, -self.centre), fixed=self.fixed - self.centre)

    def with_fixed(self, free: Array) -> Array:
        """All positions in the solver's order: the fixed ones, and then `free`."""
        return np.concatenate([self.fixed, free])


@dataclass(frozen=True)
class Options:
    """How hard to try. The fields are arguments of `deploy`."""

    seed: int | None = 0
    effort: float = 1.0
    plain: bool = False
    max_iter: int = 10_000
    progress: bool | None = field(default=None, compare=False)  # it changes no result

    def __post_init__(self) -> None:
        if self.seed is not None:
            object.__setattr__(self, "seed", checks.count("seed", self.seed, 0))
        checks.number("effort", self.effort, 0)
        object.__setattr__(self, "max_iter", checks.count("max_iter", self.max_iter))


def make_task(net: Network, n: Any, lam: Any, selection: Any, fixed: Any = None) -> Task:
    """A checked task. What is past a limit is refused here, before anything is allocated."""
    require_network(net)
    relays = fixed_relays(net, fixed)
    task = Task(net, checks.multiplier(lam), checks.rule(selection), checks.uav_count(n), relays)
    if len(relays) > task.n:
        raise ValueError(f"n counts the fixed relays too, so it must be >= {len(relays)}, got {n}")
    gts, grs = _given_points(net.gt), _given_points(net.gr)
    if selection == "centralized" and net.traffic is None and gts * grs > limits.MAX_PAIRS:
        raise ValueError(
            f"centralized selection takes at most {limits.MAX_PAIRS:,} pairs, got "
            f"{gts:,} x {grs:,}; distributed selection has no limit on pairs"
        )
    if (gts + grs) * task.n > limits.MAX_TABLE:
        raise ValueError(
            f"points times n must be at most {limits.MAX_TABLE:,}, got {gts + grs:,} x {n}"
        )
    parts = max(sum(part.continuous for _, part in side.parts()) for side in task.sides)
    if parts * task.n > limits.MAX_PARTS and net.dim == 1 and net.channel is None:
        raise ValueError(
            f"on a line, a mixture's densities times n must be at most {limits.MAX_PARTS:,}, got "
            f"{parts:,} x {n}; give so many towns as Points"
        )
    return task


def fixed_relays(net: Network, fixed: Any) -> Array:
    """The argument `fixed`, checked, with the shape (relays, dim)."""
    if fixed is None or not np.size(fixed):
        return np.empty((0, net.dim))
    return checks.coordinates("fixed", fixed, net.dim)


def _given_points(side: Density) -> int:
    return sum(len(part.xy) for _, part in side.parts() if isinstance(part, Points))


def require_convex(net: Network, what: str) -> None:
    """Refuse a channel. It may be any function, so nothing shows it to be convex."""
    if net.channel is not None:
        raise ValueError(
            f"{what} needs a link loss that is known to be convex, as the paper's is, "
            f"got channel={net.channel!r}"
        )
