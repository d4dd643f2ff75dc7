"""Comparing the losses of UAVs that nearly coincide, where rounding would hide the difference."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relaylib.model import nearly_coincident
from relaylib.support.checks import Array


def loss_differences(net: Any, points: Array, positions: Array) -> Array:
    """Each point's loss to each UAV, less its least loss, of shape (m, n).

    Subtracting two nearly equal losses would cancel their digits. So we start from the squared
    length q of the link to the first UAV, and its change c on going to another. The loss then
    changes by q^(r/2) ((1 + c/q)^(r/2) - 1), which `expm1` and `log1p` give to full precision.
    """
    offsets = points - positions[0]
    moves = positions - positions[0]
    first = net.h**2 + (offsets**2).sum(axis=1, keepdims=True) + 1e-300
    change = ((moves - 2 * offsets[:, None]) * moves).sum(axis=2)
    with np.errstate(all="ignore"):  # in the branch that `where` discards
        small = first ** (net.r / 2) * np.expm1(net.r / 2 * np.log1p(change / first))
    large = np.maximum(first + change, 0) ** (net.r / 2) - first ** (net.r / 2)
    more = np.where(np.abs(change) < first / 2, small, large)
    return more - more.min(axis=1, keepdims=True)


def comparable(
    losses: Callable[..., Array], net: Any, weights: tuple[float, float], positions: Array
) -> Callable[..., Array]:
    """The function by which to compare these UAVs."""
    return loss_differences if nearly_coincident(net, weights, positions) else losses
