"""One chain of the global search, compiled: simulated annealing over local optima.

A chain holds a deployment at rest. In each trial it changes a few UAVs at random, and lets them and
their neighbours descend, with the rows of traffic that those serve. That *patch* is small, so a
trial is cheap, however many UAVs there are.

A trial is kept if it lowers the patch's cost, or raises it by less than a random allowance. The
allowance lets a chain climb out of a local optimum. Its mean is the *heat* times one UAV's share of
the cost above the floor, and the heat falls as the chain goes on.

The patch's rows choose among the patch's UAVs only, and other rows do not choose again at all. So
the cost that the chain keeps is never below the true cost of its positions. Now and then the whole
deployment descends, which puts that right.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relaylib.support.checks import Array, Indices

from ..compiled.compiling import compiled, inlined, inner
from ..loop.traffic import Traffic
from ..points.link import Link
from ..points.tiles import X, Y
from . import general, squares
from .descending import Setting, descend
from .draws import exponential
from .patches import BEST, SECOND, Patch, retagged, uav_of, whole_patch
from .trials import Trial, blank_trial, propose, survey

# Work is counted as in `descending.py`. Besides its descent, a trial takes:
_ROW_WORK = 4  # for each row of the table, to find the patch
_TRIAL_WORK = 4000
# The whole deployment descends after so much work on patches, for each row and UAV. That descent
# itself takes about 10.
_PAUSE = 40
_PAUSE_AT_RECORD = 4
_SAME_COST = 1e-12  # a trial that changes the cost by less has only come back to where it was
_EXACT_STOP_GAIN = 1e-9  # see `descending.Setting`
_COARSE_STOP_GAIN = 1e-4  # coarse rows err by more than this anyway


class Landscape(NamedTuple):
    """What a chain anneals on."""

    traffic: Traffic  # with its places in the plane
    link: Link | None  # None if a row costs just the squared distance to its ideal relay
    coarse: bool  # whether the rows only stand for a finer table


class Stage(NamedTuple):
    """A stretch of a chain. It opens with a descent of the whole deployment."""

    noise: Array  # for the first steps of that descent; see `descend`
    budget: float  # of work, for it and the trials together
    first_heat: float
    last_heat: float
    donor: Array = np.empty((0, 2))  # if given, every trial copies a region from these UAVs


class Found(NamedTuple):
    """A deployment, of shape (n, 2), and its cost on a `Landscape`."""

    cost: float
    positions: Array


class _Chain(NamedTuple):
    whole: Patch  # the present deployment
    fixed: int  # how many of its first UAVs stay
    record: Array  # (n, 2): the best positions so far
    trial: Trial
    spare: Patch  # room for a trial's patch
    members: Indices  # (n,): the index in `whole` of each UAV of that patch


def anneal(landscape: Landscape, uavs: Array, fixed: int, stage: Stage, rng: Generator) -> Found:
    """Take `uavs` through a stage, in place. Returns the best deployment on the way."""
    traffic, n = landscape.traffic, len(uavs)
    rows = len(traffic.weight)
    chain = _Chain(
        whole=whole_patch(uavs, fixed, traffic.weight),
        fixed=fixed,
        record=np.empty((n, 2)),
        trial=blank_trial(rows, n),
        spare=whole_patch(np.empty((n, 2)), fixed, np.empty(rows)),
        members=np.empty(n, np.intp),
    )
    setting = Setting(
        traffic.ideal,
        traffic.floor,
        _COARSE_STOP_GAIN if landscape.coarse else _EXACT_STOP_GAIN,
        squares.workspace(rows, n),
        previous=np.empty((n, 2)),
    )
    any_loss = None
    if landscape.link is not None:
        any_loss = general.workspace(traffic.hops, landscape.link, n)
    return Found(_make_trials(chain, setting, any_loss, stage, rng), chain.record)


@compiled
def _make_trials(
    chain: _Chain,
    setting: Setting,
    any_loss: general.Workspace | None,
    stage: Stage,
    rng: Generator,
) -> float:
    """Returns the cost of `chain.record`."""
    whole = chain.whole
    rows, n = len(whole.rows), len(whole.uavs)
    no_noise = stage.noise[:0]
    cost, spent = descend(whole, setting, any_loss, np.inf, stage.noise, rng)
    excess = survey(whole, setting.floor, chain.trial)
    lowest = cost
    _note_record(whole.uavs, chain.record)
    work_on_patches = 0.0  # since the whole deployment last descended

    while spent < stage.budget and chain.fixed < n:
        propose(whole.uavs, chain.fixed, setting.ideal, stage.donor, chain.trial, rng)
        patch, old_cost = _cut_patch(chain)
        heat = stage.first_heat + (stage.last_heat - stage.first_heat) * spent / stage.budget
        allowance = heat * excess / n * exponential(rng)
        goal = old_cost + allowance
        new_cost, work = descend(patch, setting, any_loss, goal, no_noise, rng)
        spent += work + _ROW_WORK * rows + _TRIAL_WORK
        work_on_patches += work
        if not new_cost < goal or abs(new_cost - old_cost) <= _SAME_COST * old_cost:
            continue

        _adopt(patch, chain.members, whole)
        cost += new_cost - old_cost
        pause = _PAUSE_AT_RECORD if cost < lowest else _PAUSE
        if len(patch.uavs) < n and work_on_patches > pause * rows * n:
            cost, work = descend(whole, setting, any_loss, np.inf, no_noise, rng)
            spent += work
            work_on_patches = 0.0
        excess = survey(whole, setting.floor, chain.trial)
        if cost < lowest:
            lowest = cost
            _note_record(whole.uavs, chain.record)
    return lowest


@inlined
def _cut_patch(chain: _Chain) -> tuple[Patch, float]:
    """The trial's involved UAVs with the rows that they serve, and what those rows cost so far."""
    whole, spare, trial = chain.whole, chain.spare, chain.trial
    n = 0
    for i in range(len(whole.uavs)):
        if trial.involved[i]:
            chain.members[n] = i
            spare.uavs[n, X], spare.uavs[n, Y] = trial.uavs[i, X], trial.uavs[i, Y]
            spare.free[n] = whole.free[i]
            n += 1
    # Each row is written, and the next overwrites it unless it is wanted. The processor could not
    # predict an `if` here, and would take several times as long.
    rows = 0
    for row in range(len(whole.rows)):
        spare.rows[rows] = row
        rows += trial.involved[uav_of(whole.choices[BEST, row])]
    cost = 0.0
    for k in range(rows):
        row = spare.rows[k]
        spare.weight[k] = whole.weight[row]
        cost += whole.weight[row] * whole.choices[BEST, row]
    patch = Patch(spare.uavs[:n], spare.free[:n], spare.rows[:rows], spare.weight, spare.choices)
    return patch, cost


@inlined
def _adopt(patch: Patch, members: Indices, whole: Patch) -> None:
    """Copy the patch's positions and choices into the whole deployment.

    The second choices keep the patch's tags. Only their costs are read before the next selection.
    """
    for j in range(len(patch.uavs)):
        i = members[j]
        whole.uavs[i, X], whole.uavs[i, Y] = patch.uavs[j, X], patch.uavs[j, Y]
    for k in range(len(patch.rows)):
        row = patch.rows[k]
        best = patch.choices[BEST, k]
        whole.choices[BEST, row] = retagged(best, members[uav_of(best)])
        whole.choices[SECOND, row] = patch.choices[SECOND, k]


@inner
def _note_record(uavs: Array, record: Array) -> None:
    for i in range(len(uavs)):
        record[i, X], record[i, Y] = uavs[i, X], uavs[i, Y]
