"""Lloyd's two steps on a patch, for r = 2, compiled.

By the paper's (17) and (41), a row of traffic then costs a constant plus a multiple of the squared
distance from its UAV to its ideal relay. So this is k-means on the ideal relays, and costs here are
those squared distances.

Where cells have few rows, Lloyd's algorithm stops too soon. It moves a row to another cell only if
that cell's UAV is nearer *now*. But the old UAV would retreat from the row, and the new one would
come towards it. Hartigan's rule counts on both. With cells of the masses A and B, a row of weight w
at the distances a and b from their centroids should go from the first to the second if

    b² B / (B + w)  <  a² A / (A - w).
"""

from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from ..compiled.compiling import inlined
from ..compiled.simd import TILE, whole_tiles
from ..points.link import fill_losses
from ..points.tiles import WEIGHT, X, Y
from .patches import BEST, SECOND, Patch, choose, uav_of

_LAST_ROW = 1.001  # a cell of less than this many times a row's weight must keep that row


class Workspace(NamedTuple):
    """Room for a patch of any size."""

    ideal: Array  # (2, rows padded to whole tiles): x and y of the patch's ideal relays
    costs: Array  # (n, TILE): of the tile of rows at hand
    sums: Array  # (n, 3): each cell's two moments about its UAV, and its mass


def workspace(rows: int, n: int) -> Workspace:
    return Workspace(np.zeros((2, whole_tiles(rows))), np.empty((n, TILE)), np.empty((n, 3)))


@inlined
def prepare(patch: Patch, ideal: Array, space: Workspace) -> None:
    """Copy the patch's ideal relays side by side, so that they can be loaded as tiles."""
    for k in range(len(patch.rows)):
        row = patch.rows[k]
        space.ideal[X, k], space.ideal[Y, k] = ideal[row, X], ideal[row, Y]


@inlined
def select(patch: Patch, space: Workspace) -> None:
    """The first step: fill in `patch.choices`."""
    for start in range(0, len(patch.rows), TILE):
        fill_losses(space.costs, space.ideal, start, patch.uavs, None)
        choose(patch, start, space.costs)


@inlined
def move(patch: Patch, space: Workspace) -> None:
    """The second step: take each free UAV to its cell's centroid."""
    uavs, sums = patch.uavs, space.sums
    for i in range(len(uavs)):
        sums[i, X] = sums[i, Y] = sums[i, WEIGHT] = 0.0
    for k in range(len(patch.rows)):
        uav = uav_of(patch.choices[BEST, k])
        weight = patch.weight[k]
        sums[uav, X] += weight * (space.ideal[X, k] - uavs[uav, X])
        sums[uav, Y] += weight * (space.ideal[Y, k] - uavs[uav, Y])
        sums[uav, WEIGHT] += weight
    for i in range(len(uavs)):
        if patch.free[i] and sums[i, WEIGHT] > 0:
            uavs[i, X] += sums[i, X] / sums[i, WEIGHT]
            uavs[i, Y] += sums[i, Y] / sums[i, WEIGHT]


@inlined
def transfer(patch: Patch, space: Workspace) -> None:
    """After `move`: let each row go to its second choice where Hartigan's rule says so.

    Only the UAVs and their masses follow. The next `select` brings the choices up to date.
    """
    uavs, sums = patch.uavs, space.sums
    for k in range(len(patch.rows)):
        best, second = patch.choices[BEST, k], patch.choices[SECOND, k]
        old, new = uav_of(best), uav_of(second)
        weight = patch.weight[k]
        old_mass, new_mass = sums[old, WEIGHT], sums[new, WEIGHT]
        # The rule with the distances from before the move is a quick test that rules out most rows.
        if not second * new_mass * (old_mass - weight) < best * old_mass * (new_mass + weight):
            continue
        if old == new or old_mass <= _LAST_ROW * weight:
            continue
        # By what part of its distance from the row each UAV would move. A fixed one would not.
        retreat = weight / (old_mass - weight) if patch.free[old] else 0.0
        approach = weight / (new_mass + weight) if patch.free[new] else 0.0
        ax, ay = space.ideal[X, k] - uavs[old, X], space.ideal[Y, k] - uavs[old, Y]
        bx, by = space.ideal[X, k] - uavs[new, X], space.ideal[Y, k] - uavs[new, Y]
        if (bx * bx + by * by) * (1 - approach) < (ax * ax + ay * ay) * (1 + retreat):
            uavs[old, X] -= retreat * ax
            uavs[old, Y] -= retreat * ay
            uavs[new, X] += approach * bx
            uavs[new, Y] += approach * by
            sums[old, WEIGHT] -= weight
            sums[new, WEIGHT] += weight
