"""Guards that keep rounding from deciding which UAV is selected."""

from __future__ import annotations

from typing import Any

import numpy as np

from .support.checks import Array, Indices

TIE = 1e-13  # costs this close, relatively, are equal: a sum of many losses is rounded by 1e-14
_CLOSE = 1e-4  # UAVs within this part of their links' length differ by 1e-8 of a loss


def argmin(costs: Array) -> Indices:
    """Along the last axis, the first cost that ties with the least."""
    return (costs <= costs.min(axis=-1, keepdims=True) * (1 + TIE)).argmax(axis=-1)


def blurred_within(net: Any, position: Array) -> float:
    """The distance from a UAV within which rounding blurs the losses of others with its own.

    The extras then compare the differences of those losses, which keep their digits.
    """
    links = [float(np.abs(side.mean - position).max()) + side.spread for side in (net.gt, net.gr)]
    return _CLOSE * (max(links) + net.h)


def are_blurred(net: Any, positions: Array) -> bool:
    """Whether any two different positions on a line are that close."""
    gaps = np.diff(np.unique(positions))
    return bool((gaps < blurred_within(net, positions.mean(axis=0))).any())
