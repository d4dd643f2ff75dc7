"""Which UAV takes which position in each slot, for the least flying.

The powers depend only on the set of positions in a slot, so the UAVs may share them out freely.
Matching one slot to the next is an assignment problem. But each UAV must also come back to where it
began, which ties all slots together.

For a few UAVs we solve that exactly, by dynamic programming over the slots: the state is the order
in which the UAVs hold a slot's positions. For more, we match slot by slot, and then apply the exact
method to groups of neighbours for as long as that helps.
"""

from functools import cache, partial
from itertools import permutations

import numpy as np

from relaylib.support.checks import Array, Indices

from ..results import steps

_MOST_AT_ONCE = 6  # UAVs: they have 720 orders, and each step compares every order with every other
_GROUP = 5  # neighbours, where there are more


def matched(paths: Array, limit: float) -> Array:
    """`paths`, of shape (slots, n, dim), with each slot's positions in a better order.

    First comes having few steps that are longer than `limit`, and then the distance.
    """
    from scipy.optimize import linear_sum_assignment

    slots, n, dim = paths.shape
    if dim == 1:  # paths that never cross have the shortest sum, and the shortest longest step
        return np.sort(paths, axis=1)
    more_than_all_flying = 2 * slots * n * float(np.ptp(paths, axis=(0, 1)).max())
    priced = partial(_priced, limit=limit, penalty=more_than_all_flying)

    def price(paths: Array) -> float:
        return float(priced(steps(paths)).sum())

    chain = [paths[0]]
    for positions in paths[1:]:
        _, order = linear_sum_assignment(priced(_distances(chain[-1], positions)))
        chain.append(positions[order])
    best = min(paths, np.array(chain), key=price).copy()

    def regroup(group: Indices) -> None:
        own = best[:, group]
        orders = _closed_orders(priced(_distances(own, np.roll(own, -1, axis=0))))
        best[:, group] = np.take_along_axis(own, orders[:, :, None], axis=1)

    if n <= _MOST_AT_ONCE:
        regroup(np.arange(n))
        return best
    before = np.inf
    while price(best) < before * (1 - 1e-9):
        before = price(best)
        for i in range(n):
            closest_approach = np.linalg.norm(best - best[:, [i]], axis=2).min(axis=0)
            regroup(np.argsort(closest_approach, kind="stable")[:_GROUP])
    return best


def _priced(distance: Array, limit: float, penalty: float) -> Array:
    return np.where(distance > limit, distance + penalty, distance)


def _distances(here: Array, there: Array) -> Array:
    """From each of n positions to each of n others: (..., n, dim) twice gives (..., n, n)."""
    return np.linalg.norm(here[..., :, None, :] - there[..., None, :, :], axis=-1)


def _closed_orders(costs: Array) -> Indices:
    """Each slot's order, of shape (slots, n), for the least sum of `costs[slot, from, to]`.

    In an order, entry i is the position that UAV i takes. The first slot keeps the order 0, which
    leaves every UAV where it is, and the last step must lead back to that.
    """
    n = costs.shape[1]
    orders, transition = _orders(n)
    # step_costs[t, k]: of sending the UAV at each position j of slot t to position orders[k, j].
    step_costs = costs[:, np.arange(n), orders].sum(axis=2)

    # least[t][k]: the least cost of arriving in slot t in the order k.
    first = np.full(len(orders), np.inf)
    first[0] = 0
    least = [first]
    for step in step_costs[:-1]:
        least.append((least[-1][:, None] + step[transition]).min(axis=0))

    chosen = np.zeros(len(costs), np.intp)
    following = 0
    for slot in reversed(range(len(costs))):
        totals = least[slot] + step_costs[slot, transition[:, following]]
        chosen[slot] = following = int(totals.argmin())
    return orders[chosen]


@cache
def _orders(n: int) -> tuple[Indices, Indices]:
    """All orders of n things; and at [a, b], the index of the step that turns order a into b."""
    orders = np.array(list(permutations(range(n))))
    # Read as numbers in base n the orders ascend, so an order is found by its number. The step
    # from a to b has the digit orders[b, i] in the place orders[a, i].
    place_values = n ** np.arange(n)[::-1]
    step_numbers = place_values[orders] @ orders.T
    return orders, np.searchsorted(orders @ place_values, step_numbers)
