"""Small computations that several lessons share."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..densities import Uniform
from ..model import Network, lagrangian
from ..support.checks import Array

T = TypeVar("T")


def grid_of_pairs(net: Network, size: int) -> tuple[Array, Array]:
    """The x and the y of a `size` by `size` grid of pairs over two uniform intervals.

    A plain mean over them checks an integral without any of the solver's code.

    Args:
        net: A network with uniform terminals on a line.
        size: The number of places on each side.

    Returns:
        Two flat arrays.
    """
    if not (isinstance(net.gt, Uniform) and isinstance(net.gr, Uniform)):
        raise ValueError("a grid of equally likely pairs needs uniform sides")
    ticks = (np.arange(size) + 0.5) / size
    ends = net.gt.edges(), net.gr.edges()
    x, y = np.meshgrid(*(lo + (hi - lo) * ticks for lo, hi in ends))
    return x.ravel(), y.ravel()


def prices_between(lams: Sequence[float], r: float) -> Array:
    """Prices that are close enough together for a smooth line through their points.

    Args:
        lams: The prices to span.
        r: The path loss exponent.

    Returns:
        The prices, in ascending order. They crowd towards the ends, where a curve bends most.
    """
    # A pair's relay lies the fraction t of its way, where λ = (t / (1 - t))^(r - 1).
    power = max(r - 1, 0.5)
    first, last = (1 - 1 / (1 + lam ** (1 / power)) for lam in (min(lams), max(lams)))
    angles = np.linspace(0, np.pi, 41 if last - first < 0.6 else 81)[1:-1]  # more for a long way
    t = first + (last - first) * (1 - np.cos(angles)) / 2
    with np.errstate(divide="ignore"):
        return np.union1d([min(lams), max(lams)], (t / (1 - t)) ** power)


def applicable(formula: Callable[..., T], *args: Any) -> T | None:
    """The formula's result, or None and a sentence on why it does not apply.

    Args:
        formula: A function that raises `ValueError` outside its assumptions.
        args: Its arguments.

    Returns:
        Its result, or None.
    """
    try:
        return formula(*args)
    except ValueError as reason:
        print(f"Left out: {reason}.")
        return None


def cost(powers: Sequence[float], lam: float) -> float:
    """P_GT + λ P_UAV for a pair of powers; P_UAV alone at λ = ∞.

    Args:
        powers: The GT power and the UAV power.
        lam: The weight λ of the UAV power, from 0 to infinity.

    Returns:
        The cost.
    """
    return lagrangian(powers[0], powers[1], lam)


def in_order(*values: ArrayLike, slack: float = 1e-9) -> bool:
    """Whether each value is at most the next one, but for a relative `slack` for rounding.

    Args:
        values: Numbers, or arrays that broadcast together.
        slack: The relative excess that still counts as in order.

    Returns:
        True if all are in order.
    """
    return all(np.all(a <= b + slack * np.abs(b)) for a, b in pairwise(map(np.asarray, values)))
