"""Names of `relaylib.notebook` that users' copies of earlier notebooks import.

Today's notebooks use `read_parameters` and `filled_in` in their place.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from relaylib.model import Network
from relaylib.notebook import read_parameters, terminals
from relaylib.support.checks import Array
from relaylib.support.text import list_of, scalar


def numbers(value: Any) -> list[float]:
    """A list parameter, however papermill delivered it: as a list, a number or text.

    >>> numbers("[1e-6, inf]"), numbers(2)
    ([1e-06, inf], [2.0])
    """
    return list_of("a list parameter", value, "float")


def integers(value: Any) -> list[int]:
    """The same for whole numbers, sorted and without repeats."""
    return sorted(set(list_of("a list parameter", value, "int")))


def whole_number(name: str, value: Any) -> int:
    """A whole-number parameter, however papermill delivered it. 2.7 is refused."""
    return scalar(name, value, "int")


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
        gt_interval: The two ends of the GTs' interval.
        gr_interval: Those of the GRs' interval.
        gt_shape: The GTs' shape, as in `terminals`.
        gr_shape: The GRs' shape.

    Raises:
        ValueError: If a parameter is not valid. The message names it.
    """
    given = {"gt_interval": gt_interval, "gr_interval": gr_interval, "r": r, "h": h}
    given |= {"gt_shape": gt_shape, "gr_shape": gr_shape}
    read_parameters(given)
    gt, gr = terminals(gt_shape, given["gt_interval"]), terminals(gr_shape, given["gr_interval"])
    return Network(gt, gr, given["r"], given["h"])


def prices_between(lams: Sequence[float], r: float) -> Array:
    """Prices that are close enough together for a smooth line through their points.

    Args:
        lams: The prices to span.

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
