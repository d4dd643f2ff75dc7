"""Reading a notebook's parameters, which papermill may deliver as text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..densities import Gaussian, Mixture, Uniform
from ..model import Network
from ..support import checks
from ..support.text import list_of, scalar

_SHAPES = "uniform", "gaussian", "laplace", "two_humps", "exponential"


def numbers(value: Any) -> list[float]:
    """A list parameter, however papermill delivered it: as a list, a number or text.

    Args:
        value: The parameter as it arrived.

    Returns:
        The numbers.

    >>> numbers("[1e-6, inf]"), numbers(2)
    ([1e-06, inf], [2.0])
    """
    return list_of("a list parameter", value, "float")


def integers(value: Any) -> list[int]:
    """The same for whole numbers, sorted and without repeats.

    Args:
        value: The parameter as it arrived.

    Returns:
        The whole numbers.
    """
    return sorted(set(list_of("a list parameter", value, "int")))


def whole_number(name: str, value: Any) -> int:
    """A whole-number parameter, however papermill delivered it. 2.7 is refused.

    Args:
        name, value: The parameter's name, and its value as it arrived.

    Returns:
        The number.
    """
    return scalar(name, value, "int")


def terminals(shape: str, interval: Sequence[float]) -> Any:
    """A density on a line, with the mean and the variance of the uniform one on an interval.

    Args:
        shape: "uniform", "gaussian", "laplace", "two_humps", or "exponential", which is skewed.
        interval: The interval's two ends.

    Returns:
        A side for a `Network`.
    """
    flat = Uniform(*interval)
    mean, deviation = flat.mean[0], flat.spread
    if checks.choice("shape", shape, _SHAPES) == "gaussian":
        return Gaussian(mean, deviation)
    if shape in ("laplace", "exponential"):
        from scipy import stats  # here, since it is slow to import

        if shape == "laplace":
            return stats.laplace(mean, deviation / math.sqrt(2))
        return stats.expon(mean - deviation, deviation)
    if shape == "two_humps":  # (12/13)² + (5/13)² = 1, so the variance is kept
        centres = mean + deviation * np.array([-12, 12]) / 13
        humps = Mixture([Gaussian(centre, deviation * 5 / 13) for centre in centres])
        humps.kind = "two humps"
        return humps
    return flat


def line_network(
    gt_interval: Any,
    gr_interval: Any,
    r: Any,
    h: Any,
    gt_shape: str = "uniform",
    gr_shape: str = "uniform",
) -> Network:
    """The network that a notebook's parameters describe.

    Args:
        gt_interval, gr_interval: The two ends of each side's interval.
        r: The path loss exponent.
        h: The UAVs' height.
        gt_shape, gr_shape: As in `terminals`.

    Returns:
        The network.

    Raises:
        ValueError: If a parameter is not valid. The message names it.
    """
    sides = []
    for side, interval, shape in (("gt", gt_interval, gt_shape), ("gr", gr_interval, gr_shape)):
        ends = list_of(f"{side}_interval", interval, "float")
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ValueError(f"{side}_interval must be [lo, hi] with lo below hi, got {ends}")
        sides.append(terminals(checks.choice(f"{side}_shape", shape, _SHAPES), ends))
    return Network(sides[0], sides[1], scalar("r", r, "float"), scalar("h", h, "float"))
