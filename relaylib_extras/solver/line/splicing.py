"""The best deployments that can be put together from pieces of several local optima.

Their UAVs are the places of a chain. It may follow one optimum, and change to another wherever that
has a UAV about where the next one is due. So it takes the best arrangement of each town from
whichever optimum has it. These terms are few, and are integrated as exactly as the cells are.

A term is the right half of one UAV's cell, and the left half of the next one's. To halve a cell we
give its UAV a *twin*, a hair's breadth to its right. The traffic that prefers the twin is the right
half. The twin only sorts the traffic: both halves pay for the UAV itself.
"""

from collections.abc import Iterator

import numpy as np

from relaylib.model import loss
from relaylib.support.checks import Array, Indices

from .cells import Line
from .chain import ChainsThrough, Terms, nearest, room_around
from .marginals import Trios

_HAIR = 1e-6  # of the gap to a neighbour
_SAME = 1e-4  # of that gap: UAVs of two optima that are closer are one place
_DIFFERENT = 0.15  # of that gap: a splice that has no UAV so far from an earlier one's is no other
_DUE = 0.1  # of a gap: how near to an optimum's next UAV that of another must be, to stand in
_TINY = 1e-300  # keeps an empty cell's mass off zero


def spliced(line: Line, optima: list[Array], margin: float) -> Iterator[Array]:
    """Starts of shape (n, 1): the cheapest splice, and really different ones up to `margin` dearer.

    Each of the `optima` is ascending, has no repeats, and includes the fixed relays.
    """
    task = line.task
    places, room = _places(line, optima)
    chains = [np.unique(nearest(places, u)) for u in optima]
    is_fixed = np.zeros(len(places), dtype=bool)
    is_fixed[nearest(places, task.fixed[:, 0])] = True
    twins = places + _HAIR * room + 8 * task.rounding
    terms = _terms(line, places, twins, chains).through_all(is_fixed)
    through = ChainsThrough(terms, task.free + int(is_fixed.sum()))
    is_wanted = np.isfinite(through.costs) & (through.costs <= through.costs.min() + margin)
    while is_wanted.any():
        chain = through.chain(int(np.where(is_wanted, through.costs, np.inf).argmin()))
        yield task.with_fixed(places[chain[~is_fixed[chain]], None])
        u = places[chain]
        is_wanted &= np.abs(places - u[nearest(u, places)]) > _DIFFERENT * room


def _places(line: Line, optima: list[Array]) -> tuple[Array, Array]:
    """The distinct places of all UAVs, and the room around each in its own optimum."""
    places, first = np.unique(np.concatenate(optima), return_index=True)
    room = np.concatenate([room_around(u) for u in optima])[first].clip(max=line.task.extent)
    is_apart = np.diff(places) > _SAME * np.minimum(room[1:], room[:-1]) + 16 * line.task.rounding
    is_new = np.concatenate([[True], is_apart])
    return places[is_new], room[is_new]


def _neighbours(places: Array, chains: list[Indices]) -> tuple[Indices, Indices]:
    """The places that may follow each other: in one chain, or with a stand-in from another."""
    pairs = np.unique(np.vstack([np.column_stack([c[:-1], c[1:]]) for c in chains]), axis=0)
    left, right = pairs.T
    leeway = _DUE * (places[right] - places[left])
    found = [pairs]
    for chain in chains:
        for kept, replaced in ((left, right), (right, left)):
            stand_in = chain[nearest(places[chain], places[replaced])]
            is_due = np.abs(places[stand_in] - places[replaced]) < leeway
            found.append(np.sort(np.column_stack([kept, stand_in])[is_due], axis=1))
    left, right = np.unique(np.vstack(found), axis=0).T
    return left, right


def _terms(line: Line, places: Array, twins: Array, chains: list[Indices]) -> Terms:
    """The terms of the chains, and of the changes from one to another."""
    left, right = _neighbours(places, chains)
    firsts = np.unique([chain[0] for chain in chains])
    lasts = np.unique([chain[-1] for chain in chains])

    def left_halves(of: Indices, before: Array) -> Array:
        return _costs(line, Trios(before, places[of], twins[of]), places[of])

    def right_halves(of: Indices, after: Array) -> Array:
        return _costs(line, Trios(places[of], twins[of], after), places[of])

    first, last = np.full((2, len(places)), np.inf)
    first[firsts] = left_halves(firsts, np.full(len(firsts), np.nan))
    last[lasts] = right_halves(lasts, np.full(len(lasts), np.nan))
    between = np.full((len(places), (right - left).max(initial=1)), np.inf)
    halves = right_halves(left, places[right]) + left_halves(right, twins[left])
    between[right, right - left - 1] = halves
    return Terms(first, between, last)


def _costs(line: Line, trios: Trios, uavs: Array) -> Array:
    """What the traffic in the cell of each trio pays through the UAV beside it in `uavs`."""
    task = line.task
    costs = np.zeros(len(uavs))
    for start in range(0, len(uavs), task.n):  # so many take the memory that a descent takes
        batch = np.arange(start, min(start + task.n, len(uavs)))
        sides = line.quadrature.lay(trios.of(batch)).sides
        masses = [side.sums(1.0, len(batch)) for side in sides]
        for weight, side, mass in zip(task.weights, sides, masses, strict=True):
            hops = loss(task.net, (side.x - uavs[batch[side.owner], None]) ** 2)
            mean_loss = side.sums(hops, len(batch)) / np.maximum(mass, _TINY)
            costs[batch] += weight * masses[task.chooser] * mean_loss
    return costs
