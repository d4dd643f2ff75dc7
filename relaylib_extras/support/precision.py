"""Comparing the losses of UAVs that nearly coincide, where rounding would hide the difference."""

from typing import Any

import numpy as np

from relaylib.model import Network
from relaylib.rounding import blurred_within
from relaylib.support.checks import Array, Indices

_CLOSE = 1e-3  # UAVs within this part of their links' length differ by a millionth of a loss


def nearly_coincident(net: Network, weights: tuple[float, float], positions: Array) -> bool:
    """Whether all UAVs are so close together that we compare the differences of their losses."""
    size = float(np.abs(positions - positions[0]).max())
    sides = (side for side, weight in zip((net.gt, net.gr), weights, strict=True) if weight)
    link = max(float(np.abs(side.mean - positions[0]).max()) + side.spread for side in sides)
    return net.channel is None and 0 < size < _CLOSE * (link + net.h)


def close_groups(net: Network, positions: Array) -> list[Indices]:
    """The indices of each group of UAVs whose losses rounding blurs with each other."""
    groups = []
    left = np.arange(len(positions) if net.channel is None else 0)
    while len(left):
        first = positions[left[0]]
        distances = np.abs(positions[left] - first).max(axis=1)
        is_close = distances <= blurred_within(net, first)
        if distances[is_close].any():
            groups.append(left[is_close])
        left = left[~is_close]
    return groups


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


def any_coincide(net: Network, weights: tuple[float, float], positions: Array) -> bool:
    """Whether all UAVs nearly coincide, or two do far more nearly. Quick enough for each step."""
    in_a_row = positions[np.argsort(positions[:, 0])]
    gaps = np.abs(np.diff(in_a_row, axis=0)).max(axis=1)
    is_tiny = (gaps > 0) & (gaps < blurred_within(net, positions[0]) / 100)
    return (net.channel is None and is_tiny.any()) or nearly_coincident(net, weights, positions)
