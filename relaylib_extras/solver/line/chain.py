"""The cost on a line as a chain of terms, and the cheapest chains through given places.

For r ≥ 1 a pair's cost is convex: it falls towards the pair's ideal relay, and rises beyond it. So
the pair takes one of the two UAVs on either side of that place. The whole cost is therefore a
chain: a term for the traffic left of the first UAV, one for that between each two neighbours, and
one for that right of the last.

Dynamic programming finds the cheapest chain. The best way to put k + 1 UAVs with the last at place
j is the best way to put k with the last at some earlier place, and one more term.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from relaylib.support.checks import Array, Indices


class Terms(NamedTuple):
    """The terms for ascending places. One that is infinite is ruled out."""

    first: Array  # (places,): the traffic on the left of a first UAV there
    between: Array  # (places, reach): [j, d] is for neighbours at the places j - 1 - d and j
    last: Array  # (places,): the traffic on the right of a last UAV there

    def through_all(self, is_fixed: NDArray[np.bool_]) -> "Terms":
        """Rule out the chains that pass over a fixed relay, or begin after or end before one."""
        up_to: Indices = np.cumsum(is_fixed)
        before: Indices = up_to - is_fixed
        passes = before[:, None] > _earlier(up_to, self.between.shape[1])
        return Terms(
            first=np.where(before > 0, np.inf, self.first),
            between=np.where(passes, np.inf, self.between),
            last=np.where(up_to < up_to[-1], np.inf, self.last),
        )

    def with_toll(self, toll: Array) -> "Terms":
        """The terms if a UAV at each place costs so much more."""
        return Terms(self.first + toll, self.between + toll[:, None], self.last)

    def mirrored(self) -> "Terms":
        """The terms as seen from the right."""
        size, reach = self.between.shape
        between = np.full((size, reach), np.inf)
        for d in range(min(reach, size - 1)):
            between[1 + d :, d] = self.between[:d:-1, d]
        return Terms(self.last[::-1], between, self.first[::-1])


def _earlier(values: NDArray, reach: int) -> Array:
    """Entry [j, d] is `values[j - 1 - d]`, or infinity before the first."""
    padded = np.concatenate([np.full(reach, np.inf), values[:-1]])
    return sliding_window_view(padded, reach)[:, ::-1]


class Chains:
    """The cheapest chains of up to `most` UAVs."""

    def __init__(self, terms: Terms, most: int) -> None:
        self.terms = terms
        self.least = np.empty((most, len(terms.first)))  # [k, j]: up to UAV k, if it is at place j
        self.least[0] = terms.first
        reach = terms.between.shape[1]
        between = np.ascontiguousarray(terms.between.T)  # NumPy is quicker along the long axis
        for k in range(1, most):
            self.least[k] = (_earlier(self.least[k - 1], reach).T + between).min(axis=0)

    def cost(self, count: int) -> float:
        """Of the cheapest chain of so many UAVs; infinity if there is none."""
        return float((self.least[count - 1] + self.terms.last).min())

    def cheapest(self, count: int) -> Indices:
        """The places of that chain."""
        return self.up_to(count - 1, int((self.least[count - 1] + self.terms.last).argmin()))

    def up_to(self, uav: int, place: int) -> Indices:
        """The places of the cheapest way to have this UAV at this place, and those before it."""
        chain = np.full(uav + 1, place)
        for k in range(uav, 0, -1):
            between = self.terms.between[chain[k], : chain[k]]
            earlier = chain[k] - 1 - np.arange(len(between))
            chain[k - 1] = earlier[(self.least[k - 1, earlier] + between).argmin()]
        return chain


class ChainsThrough:
    """For each place, the cheapest chain of `count` UAVs that has one there."""

    def __init__(self, terms: Terms, count: int) -> None:
        self._from_left = Chains(terms, count)
        self._from_right = Chains(terms.mirrored(), count)
        self._by_uav = self._from_left.least + self._from_right.least[::-1, ::-1]
        self.costs: Array = self._by_uav.min(axis=0)

    def chain(self, place: int) -> Indices:
        """The places of the chain through this one."""
        last_uav, last_place = np.array(self._by_uav.shape) - 1
        uav = int(self._by_uav[:, place].argmin())
        onward = last_place - self._from_right.up_to(last_uav - uav, last_place - place)
        return np.union1d(self._from_left.up_to(uav, place), onward)


def room_around(u: Array) -> Array:
    """The distance from each of the ascending places to its nearer neighbour."""
    gaps = np.diff(u, prepend=-np.inf, append=np.inf)
    return np.minimum(gaps[:-1], gaps[1:])


def nearest(places: Array, x: Array) -> Indices:
    """For each x, the index of the nearest of the ascending `places`."""
    return np.searchsorted((places[1:] + places[:-1]) / 2, x)
