"""What is to be minimised and how hard to try, checked once."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...densities import Points
from ...model import Network, fraction, hop_weights, loss, require_network, shifted
from ...support import checks
from ...support.checks import Array, Selection
from ...support.quadrature import EPS


@dataclass(frozen=True)
class Task:
    """What is to be minimised. The first `len(fixed)` UAVs stay where they are."""

    net: Network
    lam: float
    selection: Selection
    n: int
    fixed: Array = field(default_factory=lambda: np.empty((0, 1)))

    @cached_property
    def weights(self) -> tuple[float, float]:
        return hop_weights(self.lam)

    @property
    def coupled(self) -> bool:
        """Whether the choice of relay depends on both terminals."""
        return self.selection == "centralized" and 0 < self.lam < np.inf

    @property
    def gr_chooses(self) -> bool:
        """Whether the choice of relay depends on the GR alone."""
        return self.selection == "centralized" and self.lam == np.inf

    @cached_property
    def towards_gr(self) -> float:
        """Roughly how far from the GTs towards the GRs the UAVs end up, from 0 to 1."""
        return fraction(self.lam, 2.0 if self.net.channel else max(self.net.r, 1.5))

    @cached_property
    def centre(self) -> Array:
        """Roughly the middle of the deployment: E[Z] for r = 2."""
        return (1 - self.towards_gr) * self.net.gt.mean + self.towards_gr * self.net.gr.mean

    @cached_property
    def extent(self) -> float:
        """Roughly the size of the deployment."""
        t = self.towards_gr
        from_gr = t * self.net.gr.spread if self.selection == "centralized" else 0.0
        return float(np.hypot((1 - t) * self.net.gt.spread, from_gr))

    @cached_property
    def rounding(self) -> float:
        """A length that is lost in the rounding of the terminals' coordinates."""
        sides = zip(self.weights, (self.net.gt, self.net.gr), strict=True)
        return 8 * EPS * max(float(np.abs(s.mean).max()) + s.spread for w, s in sides if w > 0)

    @cached_property
    def rounding_loss(self) -> float:
        """What that length can add to a cost, which matters where the cost is tiny."""
        net, link = self.net, self.net.gt.spread + self.net.gr.spread
        link += float(np.linalg.norm(net.gt.mean - net.gr.mean))
        ends = loss(net, np.square([0, self.rounding, link, link + self.rounding]))
        return sum(self.weights) * float(np.diff(ends)[[0, 2]].max())

    def centred(self) -> "Task":
        """The task with its origin among the UAVs, where floats are finest."""
        return replace(self, net=shifted(self.net, -self.centre), fixed=self.fixed - self.centre)


@dataclass(frozen=True)
class Options:
    """How hard to try, as in `deploy`."""

    seed: int | None = 0
    effort: float = 1.0
    plain: bool = False
    max_iter: int = 10_000
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.seed is not None:
            object.__setattr__(self, "seed", checks.count("seed", self.seed, 0))
        checks.number("effort", self.effort, 0)
        checks.count("max_iter", self.max_iter)


def make_task(net: Network, n: Any, lam: Any, selection: Any, fixed: Any = None) -> Task:
    """A checked task. What is past a limit is refused here, before anything is allocated."""
    require_network(net)
    task = Task(net, checks.multiplier(lam), checks.rule(selection), checks.uav_count(n))
    held = np.empty((0, net.dim))
    if fixed is not None and np.size(fixed):
        held = checks.coordinates("fixed", fixed, net.dim)
    if len(held) > task.n:
        raise ValueError(f"n counts the fixed relays too, so it must be >= {len(held)}, got {n}")
    sizes = [
        sum(len(c.xy) for _, c in s.parts() if isinstance(c, Points)) for s in (net.gt, net.gr)
    ]
    if selection == "centralized" and sizes[0] * sizes[1] > checks.MAX_PAIRS:
        raise ValueError(
            f"centralized selection takes at most {checks.MAX_PAIRS:,} pairs, got "
            f"{sizes[0]:,} x {sizes[1]:,}; distributed selection has no limit on pairs"
        )
    if sum(sizes) * task.n > checks.MAX_TABLE:
        raise ValueError(
            f"points times n must be at most {checks.MAX_TABLE:,}, got {sum(sizes):,} x {n}"
        )
    return replace(task, fixed=held)


def require_convex(net: Network, what: str) -> None:
    """A channel is any function, so nothing shows it to be convex."""
    if net.channel is not None:
        raise ValueError(
            f"{what} needs a link loss that is known to be convex, as the paper's is, "
            f"got channel={net.channel!r}"
        )
