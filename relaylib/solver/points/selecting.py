"""Lloyd's first step on weighted points, compiled: each pair goes to its cheapest UAV."""

import numpy as np

from ...support.checks import Array
from ...support.precision import TIE
from ..compiled.compiling import compiled, inner
from ..compiled.simd import (
    TILE,
    Link,
    at_most,
    least,
    load,
    lowest_bit,
    minimum,
    root,
    splat,
    store,
    total,
    where_at_most,
)


@inner
def fill(out: Array, points: Array, start: int, uavs: Array, link: Link, spline: Array) -> None:
    """`out[i]` receives the losses between UAV i and one tile of points."""
    r, h2, s0, step = link
    if r < 0:
        return _fill_differences(out, points, start, uavs, -r, h2)
    x, y = load(points, 0, start), load(points, 1, start)
    for i in range(len(uavs)):
        dx, dy = x - splat(uavs[i, 0]), y - splat(uavs[i, 1])
        q = splat(h2) + (dx * dx + dy * dy)
        store(out, i, 0, root(q) if r <= 1 else q * root(q) if r == 3 else q * q if r == 4 else q)
        if r == 0:
            for k in range(TILE):
                t = np.log(1 + out[i, k] / s0) / step
                j = int(min(t, len(spline) - 1))
                a, b, c, d = spline[j, 0], spline[j, 1], spline[j, 2], spline[j, 3]
                out[i, k] = max(((a * (t - j) + b) * (t - j) + c) * (t - j) + d, 0.0)
        elif r != 1 and r != 2 and r != 3 and r != 4:
            for k in range(TILE):
                out[i, k] **= r / 2


@inner
def _fill_differences(out: Array, points: Array, start: int, u: Array, r: float, h2: float) -> None:
    """The compiled twin of `support.precision.loss_differences`."""
    for k in range(TILE):
        x, y = points[0, start + k] - u[0, 0], points[1, start + k] - u[0, 1]
        first, lowest = h2 + x * x + y * y + 1e-300, 0.0
        for i in range(len(u)):
            dx, dy = u[i, 0] - u[0, 0], u[i, 1] - u[0, 1]
            change = (dx - 2 * x) * dx + (dy - 2 * y) * dy
            if abs(change) < first / 2:
                out[i, k] = first ** (r / 2) * np.expm1(r / 2 * np.log1p(change / first))
            else:
                out[i, k] = max(first + change, 0.0) ** (r / 2) - first ** (r / 2)
            lowest = min(lowest, out[i, k])
        for i in range(len(u)):
            out[i, k] -= lowest


@inner
def table(points: Array, uavs: Array, link: Link, spline: Array) -> Array:
    """The loss between each UAV and each point, of shape (n, m)."""
    out, tile = np.empty((len(uavs), points.shape[1])), np.empty((len(uavs), TILE))
    for start in range(0, points.shape[1], TILE):
        fill(tile, points, start, uavs, link, spline)
        for i in range(len(uavs)):
            store(out, i, start, load(tile, i, 0))
    return out


@compiled
def partner_costs(
    points: Array, v: Array, uavs: Array, link: Link, spline: Array, scale: float, each: bool
) -> Array:
    """The `second` of `assign`: a row for `each` point, or one row with their weighted mean."""
    n, tile = len(uavs), np.empty((len(uavs), TILE))
    second = np.zeros((len(v) if each else 1, n + -n % TILE))
    second[:, n:] = np.inf
    for start in range(0, len(v) if scale else 0, TILE):
        fill(tile, points, start, uavs, link, spline)
        for k in range(min(TILE, len(v) - start)):
            row, factor = (start + k, scale) if each else (0, scale * v[start + k])
            for i in range(n):
                second[row, i] += factor * tile[i, k]
    return second


@compiled
def assign(
    points: Array,
    uavs: Array,
    link: Link,
    spline: Array,
    scale: float,
    second: Array,
    v: Array,
    near: Array,
    far: Array,
    part: int,
    parts: int,
) -> float:
    """Give each pair (point k, partner y) to the UAV i of least scale·loss[i, k] + second[y, i].

    Adds the pairs' weights to `near[i, k]` and `far[part, y, i]`, and returns their cost.
    For each tile of points and each partner, the UAVs that the favourite beats on the whole
    tile are dropped; only the rest are compared point by point. Ties go to the lowest index.
    """
    n, padded = len(uavs), second.shape[1]
    first, won = np.empty((n, TILE)), np.zeros((n, TILE))
    typical, whole, left = np.zeros((1, padded)), np.zeros(n), np.empty(padded, np.intp)
    # gaps[j, i]: the least that i costs more than j on the tile, computed when first needed.
    gaps, known, slack = np.empty((n, padded)), np.full(n, -1), np.empty(n)
    gaps[:, n:] = 0.0
    zero, cost = splat(0.0), 0.0
    tiles = points.shape[1] // TILE
    for tile in range(tiles):
        if tile * min(8 * parts, tiles) // tiles % parts != part:
            continue
        start = tile * TILE
        fill(first, points, start, uavs, link, spline)
        weight = load(points, 2, start)
        mass = total(weight)
        for i in range(n):
            store(first, i, 0, splat(scale) * load(first, i, 0))
            typical[0, i] = total(load(first, i, 0)) / TILE
        for y in range(len(v)):
            j, lowest = 0, np.inf
            for c in range(0, padded, TILE):
                guess = load(typical, 0, c) + load(second, y, c)
                low = least(guess)
                if low < lowest:
                    j, lowest = c + lowest_bit(at_most(guess, splat(low))), low
            if known[j] != tile:
                for i in range(n):
                    gaps[j, i] = least(load(first, i, 0) - load(first, j, 0))
                known[j], slack[j] = tile, 2 * TIE * TILE * typical[0, j]
            count, bar = 0, splat(second[y, j] * (1 + 2 * TIE) + slack[j])
            for c in range(0, padded, TILE):
                bits = at_most(load(gaps, j, c) + load(second, y, c), bar)
                while bits:
                    left[count], count, bits = c + lowest_bit(bits), count + 1, bits & (bits - 1)
            if count <= 1:
                whole[j] += v[y]
                far[part, y, j] += mass * v[y]
                continue
            best, partner = splat(np.inf), splat(v[y])
            for c in range(count):
                best = minimum(best, load(first, left[c], 0) + splat(second[y, left[c]]))
            best = best * splat(1 + TIE)
            for c in range(count):
                i = left[c]
                offer = load(first, i, 0) + splat(second[y, i])
                store(won, i, 0, load(won, i, 0) + where_at_most(offer, best, partner, zero))
                far[part, y, i] += v[y] * total(where_at_most(offer, best, weight, zero))
                best = where_at_most(offer, best, splat(-1.0), best)
        for i in range(n):
            share = (load(won, i, 0) + splat(whole[i])) * weight
            if total(share) > 0:  # untouched pages of `near` take no memory
                store(near, i, start, share)
                cost += total(share * load(first, i, 0))
            store(won, i, 0, zero)
            whole[i] = 0.0
    for y in range(len(v)):
        for i in range(n):
            cost += far[part, y, i] * second[y, i]
    return cost
