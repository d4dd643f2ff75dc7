"""A quick, rough second step for closed paths, compiled: each step of a path acts as a spring.

In slot t a UAV's cell has the mass m and the centroid z, and costs m ‖u - z‖² above a constant. The
cost μ s of flying a step of length s lies under a parabola that touches it at the present length:
that of a spring with the stiffness μ / 2s. With all steps as springs, the best path solves a linear
system. But for the shortest steps, it costs no more than the present one. Repeating this leads
close to the minimum.

A step that is over the limit gets a further stiffness, its *hold*, which grows until it is not.
`cones.py` does all this exactly, but takes a thousand times as long.
"""

import math
from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from ..compiled.compiling import inlined, inner

_INERTIA = 1e-9  # a mass in every slot, as a part of a typical one, so that an idle UAV stays


class Springs(NamedTuple):
    """What flying costs, and room to solve for one path."""

    mu: float
    limit: float
    shortest: float  # a shorter step counts as this long: else a wait would be infinitely stiff
    typical_mass: float
    stiffness: Array  # (slots,): of the step from each slot to the next
    by_next: Array  # (slots + 1,): see `_solve_ring`
    by_first: Array
    rest: Array  # (slots + 1, 2)


def springs(mu: float, limit: float, shortest: float, typical_mass: float, slots: int) -> Springs:
    stiffness, by_next, by_first = np.zeros((3, slots + 1))
    rest = np.zeros((slots + 1, 2))
    return Springs(mu, limit, shortest, typical_mass, stiffness[:slots], by_next, by_first, rest)


@inner
def distance(paths: Array, t: int, i: int, j: int) -> float:
    """From UAV i in slot t to UAV j in the next slot."""
    after = t + 1 if t + 1 < len(paths) else 0
    dx, dy = paths[after, j, 0] - paths[t, i, 0], paths[after, j, 1] - paths[t, i, 1]
    return math.sqrt(dx * dx + dy * dy)


@inlined
def relax(paths: Array, i: int, centroids: Array, mass: Array, hold: Array, s: Springs) -> None:
    """Improve the path of UAV i, in place. `mass` and `hold` have the shape (slots, n)."""
    for t in range(len(paths)):
        length = distance(paths, t, i, i)
        # Against a cell's pull, a step's length is about a constant over (mass + hold). So for the
        # step to end at the limit, that sum must change by the factor length / limit.
        needed = (hold[t, i] + s.typical_mass) * length / s.limit - s.typical_mass
        hold[t, i] = needed if needed > 0 else 0.0
        s.stiffness[t] = hold[t, i] + s.mu / (2 * (length if length > s.shortest else s.shortest))
    _solve_ring(paths, i, centroids, mass, s)


@inlined
def _solve_ring(paths: Array, i: int, centroids: Array, mass: Array, s: Springs) -> None:
    """Gaussian elimination round the ring of slots.

    Going forwards, each slot's place becomes by_next u(t + 1) + by_first u(0) + rest. Going back,
    u(t + 1) is put in. The springs' forces cancel in the sum, so the cells' must too: that is u(0).
    """
    slots = len(paths)
    inertia = _INERTIA * s.typical_mass
    for end in (0, slots):  # both are the first slot
        s.by_next[end], s.by_first[end] = 0.0, 1.0
        s.rest[end, 0] = s.rest[end, 1] = 0.0
    for t in range(1, slots):
        m = mass[t, i] + inertia
        back = s.stiffness[t - 1]
        share = 1 / (m + s.stiffness[t] + back * (1 - s.by_next[t - 1]))
        s.by_next[t] = share * s.stiffness[t]
        s.by_first[t] = share * back * s.by_first[t - 1]
        for axis in range(2):
            s.rest[t, axis] = share * (m * centroids[t, i, axis] + back * s.rest[t - 1, axis])
    for t in range(slots - 1, 0, -1):
        s.by_first[t] += s.by_next[t] * s.by_first[t + 1]
        for axis in range(2):
            s.rest[t, axis] += s.by_next[t] * s.rest[t + 1, axis]

    for axis in range(2):
        pull = resistance = 0.0
        for t in range(slots):
            m = mass[t, i] + inertia
            pull += m * (centroids[t, i, axis] - s.rest[t, axis])
            resistance += m * s.by_first[t]
        first = pull / resistance
        for t in range(slots):
            paths[t, i, axis] = s.by_first[t] * first + s.rest[t, axis]


@inlined
def shrink_to_limit(paths: Array, i: int, limit: float) -> None:
    """Shrink the path of UAV i towards its middle, until no step is over the limit."""
    longest = 0.0
    for t in range(len(paths)):
        longest = max(longest, distance(paths, t, i, i))
    if longest <= limit:
        return
    for axis in range(2):
        middle = 0.0
        for t in range(len(paths)):
            middle += paths[t, i, axis] / len(paths)
        for t in range(len(paths)):
            paths[t, i, axis] = middle + (paths[t, i, axis] - middle) * limit / longest
