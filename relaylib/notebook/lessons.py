"""Small computations that several lessons share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..densities import Uniform
from ..model import Network, lagrangian
from ..quantizer import source_of
from ..results import Deployment, Tradeoff
from ..support.checks import Array, NotApplicable
from ..theory import inverse_transform_positions, limit

T = TypeVar("T")


def grid_of_pairs(net: Network, size: int) -> tuple[Array, Array]:
    """The x and the y of a `size` by `size` grid of pairs over two uniform intervals.

    A plain mean over them checks an integral without any of the solver's code.

    Args:
        net: A network with uniform terminals on a line.
        size: The number of places on each side.
    """
    if not has_uniform_sides(net):
        raise NotApplicable("a grid of equally likely pairs needs uniform sides")
    ticks = (np.arange(size) + 0.5) / size
    ends = net.gt.edges(), net.gr.edges()
    x, y = np.meshgrid(*(lo + (hi - lo) * ticks for lo, hi in ends))
    return x.ravel(), y.ravel()


def has_uniform_sides(net: Network) -> bool:
    """Whether both sides are uniform, as in the paper's examples."""
    return isinstance(net.gt, Uniform) and isinstance(net.gr, Uniform)


def distortion(d: Deployment) -> float:
    """The mean power of a hop from the ideal relay Z, or W, to its UAV, for r = 2 and h = 0.

    It is measured with none of the theorems. As in k-means, the variance of Z is the variance of
    the cells' centroids, where the UAVs are, plus the mean squared error within the cells.

    Args:
        d: A best deployment on a line.
    """
    z = source_of(d.network, d.lam, d.selection)
    of_centroids = d.shares @ (d.positions[:, 0] - z.centre) ** 2
    return d.network.factor * max(float(z.variance - of_centroids), 0.0)


def analytical_positions(curve: Tradeoff) -> Array:
    """Section V's estimate for each point of a tradeoff on a line, of shape (points, n)."""
    net, n, rule = curve.network, curve.n, curve.selection
    return np.array([inverse_transform_positions(net, n, lam, rule)[:, 0] for lam in curve.lams])


def limit_costs(curve: Tradeoff) -> Array:
    """What unlimited UAVs would cost at each price of a tradeoff."""
    return cost(limit(curve.network, curve.lams, curve.selection), curve.lams)


def applicable(formula: Callable[..., T], *args: Any) -> T | None:
    """The formula's result, or None and a sentence on why it does not apply.

    Args:
        formula: A function that raises `theory.NotApplicable` outside its assumptions.
    """
    try:
        return formula(*args)
    except NotApplicable as reason:
        print(f"Left out: {reason}.")
        return None


def cost(powers: Sequence[Any], lam: Any) -> Any:
    """P_GT + λ P_UAV for a pair of powers; P_UAV alone at λ = ∞. All three may be arrays."""
    if np.ndim(lam):
        return np.vectorize(lagrangian)(powers[0], powers[1], lam)
    return lagrangian(powers[0], powers[1], lam)


def in_order(*values: ArrayLike, slack: float = 1e-9) -> bool:
    """Whether each value is at most the next one, but for a relative `slack` for rounding.

    Args:
        values: Numbers, or arrays that broadcast together.
        slack: The relative excess that still counts as in order.
    """
    return all(np.all(a <= b + slack * np.abs(b)) for a, b in pairwise(map(np.asarray, values)))
