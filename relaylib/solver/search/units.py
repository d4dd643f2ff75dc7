"""The traffic as a list of units, and Lloyd's algorithm on some of them, compiled."""

from typing import Any, NamedTuple

import numpy as np

from ...support.checks import Array, Indices
from ..compiled.compiling import inner
from ..compiled.simd import TAG, TILE, Link, load, maximum, minimum, splat, store, tagged
from ..points.moving import move
from ..points.selecting import fill, table

_PACE = 5.0  # a descent is given up if this many steps at its pace would not reach its goal
_SMOOTH = 48  # units for each cell from which overshooting gains more than Hartigan's rule
_OVERSHOOT = 1.7  # times Lloyd's step; anything below 2 still descends, and sooner
_NOISE = 0.15, 0.03  # of the gap to a neighbour: from enough to break up a lattice, to hardly any


class Units(NamedTuple):
    """Without `pairs`, unit k is GT k, and its second hop goes to all GRs, with the weight b."""

    gts: Array  # rows of x, y and weight, padded to whole tiles
    grs: Array
    a: float
    b: float
    pairs: Indices  # each unit's GT and GR, padded likewise; or of shape (2, 0)
    w: Array
    ideal: Array
    floor: Array
    link: Link
    spline: Array
    crawl: float  # a descent ends at this gain in a step, as a part of the cost above the floor


@inner
def select(t: Units, gts: Array, pairs: Indices, u: Array, found: Array) -> None:
    """`found` receives each unit's least cost, and its second least, each tagged with its UAV."""
    tile, onward = np.empty((len(u), TILE)), np.zeros(len(u))
    first = second = tile
    if t.b:
        second = table(t.grs, u, t.link, t.spline)
        first = table(gts, u, t.link, t.spline) if pairs.size else tile
        for i in range(0 if pairs.size else len(u)):
            for k in range(second.shape[1]):
                onward[i] += t.b * t.grs[2, k] * second[i, k]
    for start in range(0, found.shape[1], TILE):
        if not pairs.size:
            fill(tile, gts, start, u, t.link, t.spline)
        for i in range(len(u) if pairs.size else 0):
            for k in range(TILE):
                x, y = np.uintp(pairs[0, start + k]), np.uintp(pairs[1, start + k])
                tile[i, k] = first[i, x] + t.b * second[i, y]
        best = next_best = splat(np.inf)
        for i in range(len(u)):
            cost = load(tile, i, 0)
            cost = tagged(cost * splat(t.a) + splat(onward[i]) if t.b else cost, i)
            best, next_best = minimum(best, cost), minimum(next_best, maximum(best, cost))
        store(found, 0, start, best)
        store(found, 1, start, next_best)


@inner
def uav_of(cost: float) -> Any:
    return np.uint64(np.float64(cost).view(np.int64) & TAG)


@inner
def retagged(cost: float, i: int) -> float:
    return np.int64(np.float64(cost).view(np.int64) & ~TAG | i).view(np.float64)


@inner
def _centroids(z: Array, w: Array, found: Array, u: Array, free: Array, transfer: bool) -> None:
    """The move for r = 2. With `transfer`, units change cell where their exact gain is positive.

    That is Hartigan's rule, which counts on both centroids moving, and so sees more than Lloyd's.
    """
    sums = np.zeros((len(u), 3))
    for k in range(len(w)):
        i = uav_of(found[0, k])
        sums[i, 0] += w[k]
        sums[i, 1] += w[k] * (z[0, k] - u[i, 0])
        sums[i, 2] += w[k] * (z[1, k] - u[i, 1])
    for i in range(len(u)):
        if free[i] and sums[i, 0] > 0:
            u[i, 0] += sums[i, 1] / sums[i, 0]
            u[i, 1] += sums[i, 2] / sums[i, 0]
    for k in range(len(w) if transfer else 0):
        i, j = uav_of(found[0, k]), uav_of(found[1, k])
        old, new, own = sums[i, 0], sums[j, 0], w[k]
        if found[1, k] * new * (old - own) < found[0, k] * old * (new + own) and old > 1.001 * own:
            ix, iy, jx, jy = (
                z[0, k] - u[i, 0],
                z[1, k] - u[i, 1],
                z[0, k] - u[j, 0],
                z[1, k] - u[j, 1],
            )
            leave, join = free[i] * own / (old - own), free[j] * own / (new + own)
            if (jx * jx + jy * jy) * (1 - join) < (ix * ix + iy * iy) * (1 + leave) and i != j:
                u[i, 0], u[i, 1] = u[i, 0] - leave * ix, u[i, 1] - leave * iy
                u[j, 0], u[j, 1] = u[j, 0] + join * jx, u[j, 1] + join * jy
                sums[i, 0], sums[j, 0] = old - own, new + own


@inner
def _move(t: Units, gts: Array, pairs: Indices, w: Array, found: Array, u: Array) -> None:
    """The move for any other loss."""
    near, far = np.zeros((len(u), gts.shape[1])), np.zeros((len(u), t.grs.shape[1]))
    shares = np.zeros(len(u))
    for k in range(len(w)):
        i = uav_of(found[0, k])
        near[i, pairs[0, k] if pairs.size else k] += w[k]
        shares[i] += w[k]
        if pairs.size:
            far[i, pairs[1, k]] += w[k]
    for i in range(0 if pairs.size else len(u)):
        for k in range(far.shape[1]):
            far[i, k] = shares[i] * t.grs[2, k]
    precision, whole = np.sqrt(t.crawl), len(u) // len(u)  # a literal 1 would compile anew
    move(gts, near, t.a, t.grs, far, t.b, u, t.link, t.spline, precision, whole - 1, whole)


@inner
def descend(
    t: Units,
    units: Indices,
    u: Array,
    free: Array,
    goal: float,
    noisy: int,
    rng: np.random.Generator,
) -> tuple[Array, float, float]:
    """Lloyd's algorithm for some units and UAVs, in place. Returns `found`, the cost and the work.

    The first `noisy` steps get noise that dies away, which lets a lattice of cells form.
    """
    size, coupled = len(units) + -len(units) % TILE, t.pairs.size > 0
    gts, pairs = t.gts if coupled else np.zeros((3, size)), np.zeros((2, size * coupled), np.intp)
    w, found, floor = np.empty(len(units)), np.empty((2, size)), 0.0
    for j, k in enumerate(units):
        w[j], floor = t.w[k], floor + t.w[k] * t.floor[k]
        if coupled:
            pairs[0, j], pairs[1, j] = t.pairs[0, k], t.pairs[1, k]
        else:
            gts[0, j], gts[1, j] = t.gts[0, k], t.gts[1, k]
    squares, smooth = t.link[0] == 2 and t.b == 0, len(w) > _SMOOTH * len(u)
    cost, step = np.inf, 0
    while True:
        select(t, gts, pairs, u, found)
        before, cost, step = cost, 0.0, step + 1
        for k in range(len(w)):
            cost += w[k] * found[0, k]
        gain, little = before - cost if step > noisy + 1 else np.inf, t.crawl * abs(cost - floor)
        if not gain > little + 1e-12 * cost or cost - _PACE * gain > goal or step > noisy + 200:
            break
        old, stretch = u.copy(), _OVERSHOOT if smooth and gain > 30 * little else 1.0
        if squares:
            _centroids(gts, w, found, u, free, not smooth)
        else:
            _move(t, gts, pairs, w, found, u)
        noise = _NOISE[0] + (_NOISE[1] - _NOISE[0]) * step / noisy if step <= noisy else 0.0
        for i in range(len(u)):
            for axis in range(2):
                change = stretch * (u[i, axis] - old[i, axis])
                change += noise * gap(old, i) * rng.standard_normal() if noise else 0.0
                u[i, axis] = old[i, axis] + free[i] * change
    # The work, in r = 2 costs of one unit through one UAV, as measured for each part of a step.
    choosing = size * (len(u) * (1 + 3 * coupled) + 20) + 1500
    links = 0 if squares else len(u) * (gts.shape[1] + (t.grs.shape[1] if t.b else 0))
    nodes = 0 if squares else links if coupled else size + (links - len(u) * size)
    roots = t.link[0] == 1 or t.link[0] == 2 or t.link[0] == 3 or t.link[0] == 4
    return found, cost, float(step * (choosing + (2 * links + 20 * nodes) * (1 if roots else 8)))


@inner
def gap(u: Array, i: int) -> float:
    """The distance from UAV i to the nearest other."""
    squared = np.inf if len(u) > 1 else 0.0
    for j in range(len(u)):
        if j != i:
            squared = min(squared, (u[j, 0] - u[i, 0]) ** 2 + (u[j, 1] - u[i, 1]) ** 2)
    return np.sqrt(squared)
