"""Merging many weighted points into a few compact groups, each of which stands as its centroid.

All points start in one group. In each round, the groups with the largest squared error are cut in
two, through their centroid and across their wider axis. So the groups end up small where there is
much weight, and all have about the same error.
"""

from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array, Indices

_CUT_DOWN_TO = 1 / 4  # of the largest error: what one cut leaves to each half, in the plane
# Each round cuts at least this part of the groups. The rounds are then few, even if the largest
# error is only the rounding of a far point's centroid, which no cut removes.
_FEWEST_CUT = 1 / 4


class Groups(NamedTuple):
    """Groups of points. Some may be empty, and have no weight."""

    centroids: Array  # (groups, dim)
    weights: Array  # (groups,)
    member_of: Indices  # (points,): each point's group


def merged(xy: Array, w: Array, m: int) -> tuple[Array, Array]:
    """The centroids and weights of at most `m` groups of the points `xy`, (points, dim)."""
    centroids, weights, _ = grouped(xy, w, m)
    return centroids[weights > 0], weights[weights > 0]


def grouped(xy: Array, w: Array, m: int) -> Groups:
    """`m` compact groups of the points `xy`, of shape (points, dim)."""
    axes = np.ascontiguousarray(xy.T)
    moments = w * axes
    group = np.zeros(len(xy), dtype=np.intp)
    count = 1
    while True:
        mass = np.bincount(group, w, count)
        sums = np.array([np.bincount(group, moment, count) for moment in moments])
        centroids = np.divide(sums, mass, out=np.zeros_like(sums), where=mass > 0)
        if count >= m:
            return Groups(centroids.T, mass.astype(float), group)

        offsets = [axis - centre.take(group) for axis, centre in zip(axes, centroids, strict=True)]
        errors = np.array([np.bincount(group, w * offset**2, count) for offset in offsets])
        to_cut = _worst_groups(errors.sum(axis=0))[: m - count]
        # The upper half of a cut group gets a new number. Any other group keeps its own.
        upper_half = np.arange(count)
        upper_half[to_cut] = count + np.arange(len(to_cut))
        last_axis_is_wider = errors[-1] > errors[0]
        across_cut = np.where(last_axis_is_wider.take(group), offsets[-1], offsets[0])
        group = np.where(across_cut > 0, upper_half.take(group), group)
        count += len(to_cut)


def _worst_groups(errors: Array) -> Indices:
    """The groups to cut in one round, the worst first."""
    large = int(np.count_nonzero(errors >= _CUT_DOWN_TO * errors.max()))
    fewest = int(_FEWEST_CUT * len(errors)) + 1
    return np.argsort(-errors, kind="stable")[: max(large, fewest)]
