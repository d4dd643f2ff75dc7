"""One chain of the global search, compiled. Each trial touches a few neighbouring cells only."""

import numpy as np
from numpy.random import Generator

from ...support.checks import Array, Indices
from ..compiled.compiling import compiled, inner
from ..compiled.simd import TILE
from .units import Units, descend, gap, retagged, select, uav_of

_NEIGHBOURS = 9  # the cells around a change that descend again: the first ring, and a little more
_JOLTS = 0.3  # the part of the trials that jolt neighbours, which moves units near their borders


@compiled
def anneal(
    t: Units,
    u: Array,
    held: int,
    placed: int,
    budget: float,
    heat: tuple[float, float],
    noisy: int,
    rng: Generator,
) -> tuple[float, Array]:
    """Make trials from `u`, in place, for a `budget` of work. Returns the best cost and positions.

    The first `held` UAVs are fixed, and those after the first `placed` have no position yet.
    A trial is kept if its cost rises by less than a random part of one UAV's cost above the
    floor. That part's mean falls evenly between the two `heat`s.
    """
    n, m = len(u), len(t.w)
    free, units, members = np.ones(n), np.arange(m), np.empty(m, np.intp)
    for i in range(held):
        free[i] = 0
    _complete(t, u, placed, rng)
    found, cost, spent = descend(t, units, u, free, np.inf, noisy, rng)
    lowest, best, waste, use = cost, u.copy(), np.empty(m), np.empty(n)
    excess, since = _survey(t, found, waste, use), 0.0
    while spent < budget and held < n:
        trial, group = _propose(t, u, held, waste, use, rng)
        local, movable, involved = (
            np.empty((len(group), 2)),
            np.empty(len(group)),
            np.zeros(n, np.intp),
        )
        for j, i in enumerate(group):
            local[j, 0], local[j, 1], movable[j], involved[i] = trial[i, 0], trial[i, 1], free[i], 1
        count, old = 0, 0.0
        for k in range(m):
            members[count] = k
            count += involved[uav_of(found[0, k])]
        for k in members[:count]:
            old += t.w[k] * found[0, k]
        warmth = heat[0] + (heat[1] - heat[0]) * spent / budget
        goal = old + warmth * excess / n * rng.standard_exponential()
        part, new, work = descend(t, members[:count], local, movable, goal, 0 * noisy, rng)
        spent, since = spent + work + 4 * m + 4000, since + work
        if not new < goal or abs(new - old) <= 1e-12 * old:
            continue
        for j, i in enumerate(group):
            u[i, 0], u[i, 1] = local[j, 0], local[j, 1]
        for j, k in enumerate(members[:count]):
            found[0, k], found[1, k] = retagged(part[0, j], group[uav_of(part[0, j])]), part[1, j]
        cost += new - old
        # Let the cells beyond follow now and then, and sooner at a record: it costs about 10 m n.
        if len(group) < n and since > (4 if cost < lowest else 40) * m * n:
            found, cost, work = descend(t, units, u, free, np.inf, 0 * noisy, rng)
            spent, since = spent + work, 0.0
        excess = _survey(t, found, waste, use)
        if cost < lowest:
            lowest, best = cost, u.copy()
    return lowest, best


@inner
def _survey(t: Units, found: Array, waste: Array, use: Array) -> float:
    """Sum up what the units pay above their floors in `waste`, and what each UAV saves in `use`."""
    excess = paid = 0.0
    use[:] = 0.0
    for k in range(len(t.w)):
        excess += t.w[k] * max(found[0, k] - t.floor[k], 0.0)
        paid += t.w[k] * found[0, k]
        waste[k] = excess + 1e-9 * paid  # every unit keeps a chance, since a floor may be too high
        use[uav_of(found[0, k])] += t.w[k] * (found[1, k] - found[0, k])
    return excess


@inner
def _complete(t: Units, u: Array, placed: int, rng: Generator) -> None:
    """Put each further UAV where a unit pays much above its floor, as k-means++ does."""
    m, first = len(t.w), np.empty(1)
    paid, found, waste = np.ones((2, m)), np.empty((2, m + -m % TILE)), np.cumsum(t.w)
    for i in range(len(u) if placed < len(u) else 0):
        if i >= placed:
            k = _draw(waste, rng)
            u[i, 0], u[i, 1] = t.ideal[k, 0], t.ideal[k, 1]
        select(t, t.gts, t.pairs, u[i : i + 1], found)
        for k in range(m):
            paid[0, k] = min(paid[0, k], found[0, k]) if i else found[0, k]
        _survey(t, paid, waste, first)


@inner
def _propose(
    t: Units, u: Array, held: int, waste: Array, use: Array, rng: Generator
) -> tuple[Array, Indices]:
    """Changed positions, and the UAVs that take part in the descent that follows."""
    n, trial, involved = len(u), u.copy(), np.zeros(len(u))
    i, count = held + int(rng.random() * (n - held)), _NEIGHBOURS
    place = u[i]
    if rng.random() < _JOLTS:  # of two to seven UAVs, by up to half of their gaps
        reach, group = (
            0.05 + 0.45 * rng.random(),
            _nearest(u[held:], place, 2 + int(6 * rng.random())),
        )
        for j in group:
            for axis in range(2):
                trial[held + j, axis] += reach * gap(u, held + j) * rng.standard_normal()
        count += len(group)
    else:  # send the least useful of some UAVs to a unit that pays much above its floor
        for _ in range(int(rng.random() * (1 + n // 8))):
            j = held + int(rng.random() * (n - held))
            i = j if use[j] < use[i] else i
        place = t.ideal[_draw(waste, rng)]
        trial[i, 0], trial[i, 1] = place[0], place[1]
        for j in _nearest(u, u[i], count):
            involved[j] = 1
    for j in _nearest(u, place, count):
        involved[j] = 1
    involved[i] = 1
    return trial, np.nonzero(involved)[0]


@inner
def _nearest(u: Array, place: Array, count: int) -> Indices:
    """The `count` UAVs nearest to a place, the nearest first."""
    squared, found = np.empty(len(u)), np.empty(min(count, len(u)), np.intp)
    for i in range(len(u)):
        squared[i] = (u[i, 0] - place[0]) ** 2 + (u[i, 1] - place[1]) ** 2
    for j in range(len(found)):
        found[j] = squared.argmin()
        squared[found[j]] = np.inf
    return found


@inner
def _draw(odds: Array, rng: Generator) -> int:
    """An index, in proportion to what it adds to the running sum `odds`."""
    level, lo, hi = rng.random() * odds[-1], 0, len(odds) - 1
    while lo < hi:
        middle = (lo + hi) // 2
        lo, hi = (middle + 1, hi) if odds[middle] <= level else (lo, middle)
    return lo
