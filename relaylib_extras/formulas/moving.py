"""Not in the paper: the best closed path of one UAV, for r = 2.

By (17), a slot costs a constant plus (1 + λ) ‖u - z‖², with z = E[Z] as in (19). So each slot
pulls the UAV towards its z like a spring, and each step pulls back with the constant force μ.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from relaylib.model import Network, hop_weights
from relaylib.support import checks
from relaylib.support.checks import Array
from relaylib.theory.closed_forms import single_uav_position


def two_slot_path(networks: Sequence[Network], lam: float, mu: float) -> Array:
    """Not in the paper. One UAV's positions in a cycle of two slots, of shape (2, dim).

    The distance is flown twice and each slot has half of the time, so the forces balance at
    (1 + λ) ‖u - z‖ = 2μ: each end moves 2μ / (1 + λ) towards the other, until they meet.

    Args:
        networks: One for each of the two slots.
        lam: The weight λ of the UAV power, from 0 to infinity.
        mu: The cost of a unit of distance flown.

    Returns:
        The UAV's position in each slot.

    Raises:
        ValueError: Unless r = 2, with the paper's channel.

    >>> from relaylib import Points
    >>> two_slot_path([Network(Points([x]), Points([x])) for x in (0, 4)], 1, 0.5).tolist()
    [[0.5], [3.5]]
    """
    checks.count("the number of networks", len(networks), 2, 2)
    z = np.array([single_uav_position(net, lam) for net in networks])
    springs = sum(hop_weights(lam)) * np.array([net.factor for net in networks])
    free_moves = 2 * checks.number("mu", mu, 0) / springs  # of each end, if they do not meet
    apart = float(np.linalg.norm(z[1] - z[0]))
    # Ends that would pass each other meet instead, and share the way as their free moves do.
    way = max(apart, free_moves.sum()) or 1.0  # if both are zero, nothing moves
    to_other_end = z[::-1] - z
    return z + to_other_end * free_moves[:, None] / way


def circle_radius(
    radius: float, slots: int, lam: float, mu: float = 0.0, max_step: float | None = None
) -> float:
    """Not in the paper. The radius of one UAV's path, if z goes round a circle at equal angles.

    The problem is convex and looks the same from every slot, so the path is a circle too. At
    the radius ρ, each of its T steps is 2ρ sin(π/T) long, and it costs
    (1 + λ)(R - ρ)² + 2μTρ sin(π/T). That is least at ρ = R - μT sin(π/T) / (1 + λ), or at 0.
    With steps of at most v, ρ is also at most v / (2 sin(π/T)). μ is in units of `net.factor`.

    Args:
        radius: R, the radius of the circle that z follows.
        slots: T, the number of slots.
        lam: The weight λ of the UAV power, from 0 to infinity.
        mu: The cost of a unit of distance flown.
        max_step: v, the longest step allowed.

    Returns:
        The radius ρ of the best path.

    >>> round(circle_radius(1, 6, lam=1, mu=0.2), 9), round(circle_radius(1, 6, 1, max_step=0.5), 9)
    (0.7, 0.5)
    """
    sine = math.sin(math.pi / checks.count("slots", slots, 2))
    spring = sum(hop_weights(checks.multiplier(lam)))
    radius = checks.number("radius", radius, 0)
    mu = checks.number("mu", mu, 0)
    step = math.inf if max_step is None else checks.number("max_step", max_step, 0, finite=False)
    without_limit = max(radius - mu * slots * sine / spring, 0.0)
    return min(without_limit, step / (2 * sine))
