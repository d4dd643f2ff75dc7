"""Lloyd's second step for closed paths: with the cells held, each UAV's whole path moves at once.

A UAV's cost is then its links in all slots, plus μ times the distance that it flies. That is convex
in its path. But it has a corner wherever the UAV waits, so moving one slot at a time would stall:
two stops at one place can gain by moving together, and lose by moving alone.

`cones.py` gives Newton's step for the whole path. For r = 2 its model is exact, and one step
reaches the minimum. Otherwise each UAV's step is shortened until its true cost does not rise.
Paths have the shape (slots, n, dim), and the first slot follows the last.
"""

import numpy as np

from relaylib.support.checks import Array

from ..results import steps
from .cones import Load, model_minimum

_WAIT = 1e-8  # of the scene's size: a shorter step is what the cone solver leaves of none
_TRIES = 16
_SHORTENING = 0.3


def better_paths(load: Load, paths: Array, mu: float, limit: float, precision: float) -> Array:
    """Paths that cost no more than `paths`, and that keep to the `limit`, as `paths` must."""
    _, n, dim = paths.shape

    def costs(paths: Array) -> Array:
        """Of each UAV."""
        _, lengths = load.offsets(paths)
        return np.bincount(load.uav, load.w * lengths**load.r, n) + mu * steps(paths).sum(axis=0)

    coordinates = np.hstack([paths.reshape(-1, dim).T, load.xy.T])
    size = float(np.ptp(coordinates, axis=1).max()) or 1.0
    move = model_minimum(load, paths, mu, limit, size, precision)
    before = costs(paths) * (1 + 1e-15)  # a rise by rounding alone is none
    model_is_exact = (load.r == 2).all()
    for _ in range(_TRIES):
        trial = within_limit(_with_exact_waits(paths + move, _WAIT * size), limit)
        worse = costs(trial) > before
        if model_is_exact or not worse.any():
            break
        move[:, worse] *= _SHORTENING
        if np.abs(move[:, worse]).max() < precision * size:
            break
    return np.where(worse[:, None], paths, trial)


def _with_exact_waits(paths: Array, shortest: float) -> Array:
    """The paths, with each run of stops that are at most `shortest` apart put at one place."""
    paths = paths.copy()
    lengths = steps(paths)
    nearly_waits = (lengths > 0) & (lengths <= shortest)
    for i in np.flatnonzero(nearly_waits.any(axis=0)):
        flies = lengths[:, i] > shortest
        # A slot's run is the number of flights before it. After the last comes the first again.
        run = np.roll(np.cumsum(flies), 1) % max(flies.sum(), 1)
        _, first_slot_of_run = np.unique(run, return_index=True)
        paths[:, i] = paths[first_slot_of_run[run], i]
    return paths


def within_limit(paths: Array, limit: float) -> Array:
    """The paths, each shrunk towards its middle until no step is longer than `limit`."""
    paths = paths.copy()
    allowed = max(limit - 8 * np.spacing(np.abs(paths).max()), 0)  # so that rounding keeps it so
    longest = steps(paths).max(axis=0)
    over = longest > allowed
    middle = paths.mean(axis=0)[over]
    factor = allowed / longest[over, None] * (1 - 1e-15)
    paths[:, over] = middle + factor * (paths[:, over] - middle)
    return paths
