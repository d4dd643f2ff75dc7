"""The random changes that the search tries, compiled.

Lloyd's algorithm gets stuck in two ways, and there is a kind of trial for each.

- A region has too many UAVs and another too few. A *relocation* takes a UAV that saves little, and
  sends it to a row of traffic that pays much above its floor.
- Each region has the right number, in a poor pattern. A *jolt* shakes a group of neighbours, so
  that the rows near their borders change cells.

Chains that end in different optima are often each right in another region. So a third kind of
trial *copies* a region from another chain, its donor.

A trial also marks the UAVs around the change as *involved*. Only those descend afterwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from relaylib.support.checks import Array

from ..compiled.compiling import compiled, inlined, inner
from ..points.tiles import X, Y
from .draws import normal, weighted_index
from .patches import BEST, SECOND, Patch, gap, uav_of

# benchmarks/search.py would retune these.
_NEIGHBOURS = 9  # the cells around a change that descend again: the first ring, and a little more
_JOLTS = 0.3  # the part of the trials that are jolts
_FEWEST_JOLTED, _MOST_JOLTED = 2, 7
_WEAKEST_JOLT, _STRONGEST_JOLT = 0.05, 0.5  # of a UAV's gap to its neighbour
_FEWEST_COPIED = 3
_UAVS_PER_RIVAL = 8  # the least useful of up to 1 + n / 8 random UAVs is relocated
_LEAST_CHANCE = 1e-9  # of a row's cost counts as excess in any case, since a floor may be too high


class Trial(NamedTuple):
    """A changed deployment, and what the next change is drawn from."""

    uavs: Array  # (n, 2): the positions after the change
    involved: NDArray[np.bool_]  # (n,)
    odds: Array  # (rows,): the running sum of what the rows pay above their floors
    saving: Array  # (n,): how much more each UAV's rows would pay without it
    squared: Array  # (n,): room for each UAV's squared distance from a place
    donor_squared: Array  # (n,): the same for the donor's


def blank_trial(rows: int, n: int) -> Trial:
    return Trial(
        uavs=np.empty((n, 2)),
        involved=np.empty(n, bool),
        odds=np.empty(rows),
        saving=np.empty(n),
        squared=np.empty(n),
        donor_squared=np.empty(n),
    )


@inner
def survey(whole: Patch, floor: Array, trial: Trial) -> float:
    """Bring `odds` and `saving` up to date, and return the whole cost above the floor."""
    for i in range(len(trial.saving)):
        trial.saving[i] = 0.0
    excess = cost = 0.0
    for row in range(len(floor)):
        weight = whole.weight[row]
        best, second = whole.choices[BEST, row], whole.choices[SECOND, row]
        if best > floor[row]:
            excess += weight * (best - floor[row])
        cost += weight * best
        trial.odds[row] = excess + _LEAST_CHANCE * cost
        trial.saving[uav_of(best)] += weight * (second - best)
    return excess


@inlined
def propose(
    uavs: Array, fixed: int, ideal: Array, donor: Array, trial: Trial, rng: Generator
) -> None:
    """Fill in `trial.uavs` and `trial.involved`. The first `fixed` of `uavs` are not changed."""
    n = len(uavs)
    for i in range(n):
        trial.uavs[i, X], trial.uavs[i, Y] = uavs[i, X], uavs[i, Y]
        trial.involved[i] = False
    chosen = fixed + int(rng.random() * (n - fixed))
    if len(donor):
        _copy_region(uavs, fixed, chosen, donor, trial, rng)
        return
    if rng.random() < _JOLTS:
        _jolt(uavs, fixed, chosen, trial, rng)
        return

    for _ in range(int(rng.random() * (1 + n // _UAVS_PER_RIVAL))):
        rival = fixed + int(rng.random() * (n - fixed))
        if trial.saving[rival] < trial.saving[chosen]:
            chosen = rival
    row = weighted_index(trial.odds, rng.random())
    trial.uavs[chosen, X], trial.uavs[chosen, Y] = ideal[row, X], ideal[row, Y]
    trial.involved[chosen] = True
    # Both the place that it leaves and the one that it goes to need to settle.
    for x, y in ((uavs[chosen, X], uavs[chosen, Y]), (ideal[row, X], ideal[row, Y])):
        _measure_from(x, y, uavs, trial.squared)
        for _ in range(min(_NEIGHBOURS, n)):
            trial.involved[_take_nearest(trial.squared)] = True


@inlined
def _jolt(uavs: Array, fixed: int, centre: int, trial: Trial, rng: Generator) -> None:
    """Shake the free UAVs nearest to the UAV `centre`, and involve their neighbours too."""
    strength = _WEAKEST_JOLT + (_STRONGEST_JOLT - _WEAKEST_JOLT) * rng.random()
    wanted = _FEWEST_JOLTED + int((_MOST_JOLTED - _FEWEST_JOLTED + 1) * rng.random())
    jolted = 0
    _measure_from(uavs[centre, X], uavs[centre, Y], uavs, trial.squared)
    for _ in range(min(wanted + _NEIGHBOURS, len(uavs))):
        i = _take_nearest(trial.squared)
        trial.involved[i] = True
        if i >= fixed and jolted < wanted:
            deviation = strength * gap(uavs, i)
            for axis in range(2):
                trial.uavs[i, axis] += deviation * normal(rng)
            jolted += 1


@inlined
def _copy_region(
    uavs: Array, fixed: int, centre: int, donor: Array, trial: Trial, rng: Generator
) -> None:
    """Replace the free UAVs nearest to the UAV `centre` by as many of the donor's from there."""
    n = len(uavs)
    wanted = int(_FEWEST_COPIED * (n / _FEWEST_COPIED) ** rng.random())  # all scales alike
    x, y = uavs[centre, X], uavs[centre, Y]
    _measure_from(x, y, uavs, trial.squared)
    _measure_from(x, y, donor, trial.donor_squared)
    for i in range(fixed):
        trial.donor_squared[i] = math.inf
    copied = 0
    for _ in range(min(wanted + wanted // 2 + _NEIGHBOURS, n)):
        i = _take_nearest(trial.squared)
        trial.involved[i] = True
        if i >= fixed and copied < wanted:
            j = _take_nearest(trial.donor_squared)
            trial.uavs[i, X], trial.uavs[i, Y] = donor[j, X], donor[j, Y]
            copied += 1


@inner
def _measure_from(x: float, y: float, uavs: Array, squared: Array) -> None:
    for i in range(len(uavs)):
        dx, dy = uavs[i, X] - x, uavs[i, Y] - y
        squared[i] = dx * dx + dy * dy


@inner
def _take_nearest(squared: Array) -> int:
    """The index of the least entry, which is then struck out."""
    nearest = 0
    least = math.inf
    for i in range(len(squared)):
        if squared[i] < least:
            nearest, least = i, squared[i]
    squared[nearest] = math.inf
    return nearest


def completed(placed: Array, n: int, ideal: Array, weight: Array, rng: Generator) -> Array:
    """The positions `placed`, of shape (k, 2), and n - k more, spread out as k-means++ does.

    Each goes to a row's ideal relay. A row's chance is its weight times the squared distance from
    there to the nearest UAV so far.
    """
    uavs = np.vstack([placed, np.empty((n - len(placed), 2))])
    if len(placed) < n:
        nearest = np.full(len(weight), np.inf)
        _spread(uavs, len(placed), ideal, weight, rng.random(n), nearest, weight.cumsum())
    return uavs


@compiled
def _spread(
    uavs: Array,
    placed: int,
    ideal: Array,
    weight: Array,
    uniform: Array,
    nearest: Array,
    odds: Array,
) -> None:
    for i in range(len(uavs)):
        if i >= placed:
            drawn = weighted_index(odds, uniform[i])
            uavs[i, X], uavs[i, Y] = ideal[drawn, X], ideal[drawn, Y]
        running_sum = 0.0
        for row in range(len(weight)):
            dx, dy = ideal[row, X] - uavs[i, X], ideal[row, Y] - uavs[i, Y]
            squared = dx * dx + dy * dy
            nearest[row] = squared if squared < nearest[row] else nearest[row]
            running_sum += weight[row] * nearest[row]
            odds[row] = running_sum
