"""The two moves on closed paths: each UAV's best path for its cells, and swaps between UAVs."""

from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...support.checks import Array, Indices
from ..results import steps

_CONES = 4  # for r < 2, so many nearest nodes in each slot keep their sharp tip in the model
_WAITS = 1e-8  # of a path's size: a shorter step is what the conic solver leaves of none
_GROUP = 6, 5  # up to 6 UAVs are matched all at once, and more in groups of 5 neighbours


class Load(NamedTuple):
    """What the UAVs serve: in `slot`, `uav` has a link to `xy` that costs w (h² + s²)^(r/2)."""

    slot: Indices
    uav: Indices
    xy: Array
    w: Array
    r: Array
    h: Array

    def offsets(self, paths: Array) -> tuple[Array, Array]:
        """From each node to its UAV: the vector on the ground, and the link's length."""
        offset = paths[self.slot, self.uav] - self.xy
        return offset, np.sqrt(self.h**2 + np.einsum("ij,ij->i", offset, offset))


def better_paths(load: Load, paths: Array, mu: float, limit: float, precision: float) -> Array:
    """Newton's step on load + μ distance, for whole paths whose steps are within the `limit`.

    The flying stays exact in the step's model, which makes it a cone program. For r = 2 the
    load is exact too, and one step reaches the minimum.
    """

    def costs(paths: Array) -> Array:
        links = load.w * load.offsets(paths)[1] ** load.r
        return np.bincount(load.uav, links, paths.shape[1]) + mu * steps(paths).sum(axis=0)

    places = np.hstack([paths.reshape(-1, paths.shape[2]).T, load.xy.T])
    size = float(np.ptp(places, axis=1).max()) or 1.0
    move = _model_minimum(load, paths, mu, limit, size, precision)
    before, length = costs(paths) * (1 + 1e-15), np.ones((paths.shape[1], 1))
    for _ in range(16):
        trial = tidied(paths + length * move, limit, _WAITS * size)
        if not (worse := costs(trial) > before).any() or (load.r == 2).all():
            break
        length[worse] *= 0.3
        if np.abs(length * move)[:, worse].max() < precision * size:
            break
    return np.where(worse[:, None], paths, trial)


def _model_minimum(
    load: Load, paths: Array, mu: float, limit: float, size: float, precision: float
) -> Array:
    """The unknowns, in units of `size`: the moves, the steps' lengths, and the sharp links'."""
    import clarabel

    (slots, n, dim), (offset, link) = paths.shape, load.offsets(paths)
    offset, link = offset / size, np.maximum(link / size, 1e-9)
    at, stops, r = load.slot * n + load.uav, slots * n, load.r
    slope = load.w * r * size**r  # of a link's cost, at the length 1
    pull = slope * link ** (r - 2)
    # Each UAV's cost gets a unit of its own, so that light cells are solved as finely.
    most = np.bincount(load.uav, slope * (link + 1) ** (r - 1), n) + 1e-300
    unit = (np.bincount(load.uav, pull * link, n) + 1e-6 * most) / slots
    fare, pull = np.minimum(mu * size, 4 * most) / unit, pull / unit[load.uav]
    sharp = _nearest(at, link, np.flatnonzero(r < 2))
    smooth = pull.copy()
    smooth[sharp] = 0
    # Along a link the curvature is r - 1 times the pull. At r = 1 a little is kept, as a brake.
    bend, (left, right) = smooth * (np.maximum(r, 1.02) - 2) / link**2, np.triu_indices(dim)
    gradient = np.array([np.bincount(at, smooth * axis, stops) for axis in offset.T]).T
    hessian = [
        np.bincount(at, bend * offset[:, i] * offset[:, j] + smooth * (i == j), stops)
        + 1e-10 * (i == j)  # so that a UAV with nothing to do stays
        for i, j in zip(left, right, strict=True)
    ]
    moves, cones = np.arange(stops * dim).reshape(stops, dim), stops + len(sharp)
    lengths, width = moves.size + np.arange(cones), moves.size + cones
    curvature = _matrix(
        (width, width),
        (moves[:, left], moves[:, right], np.transpose(hessian)),
        (lengths[stops:], lengths[stops:], ((r - 1) * pull)[sharp]),
    )
    linear = np.concatenate(
        [gradient.ravel(), np.tile(fare, slots), ((2 - r) * pull * link)[sharp]]
    )
    # Each cone says that a length is at least the norm of a vector and a height.
    rows, bounds = np.arange(cones * (dim + 2)).reshape(cones, -1), np.zeros((cones, dim + 2))
    flown = (np.roll(paths, -1, axis=0) - paths).reshape(stops, dim) / size
    bounds[:, 1:-1], bounds[stops:, -1] = np.vstack([flown, offset[sharp]]), load.h[sharp] / size
    caps = np.full(stops, min(limit / size, 8.0))  # no useful step is longer than the scene
    constraints = _matrix(
        (rows.size + stops, width),
        (rows[:, 0], lengths, -1.0),
        (rows[:, 1:-1], np.vstack([np.roll(moves, -n, axis=0), moves[at[sharp]]]), -1.0),
        (rows[:stops, 1:-1], moves, 1.0),
        (rows.size + np.arange(stops), lengths[:stops], 1.0),
    )
    kinds = [clarabel.SecondOrderConeT(dim + 2)] * cones + [clarabel.NonnegativeConeT(stops)]
    problem = curvature, linear, constraints, np.append(bounds, caps), kinds
    found = np.nan_to_num(clarabel.DefaultSolver(*problem, _settings(precision)).solve().x)
    return size * np.clip(found[moves], -2, 2).reshape(paths.shape)


def _nearest(at: Indices, link: Array, among: Indices) -> Indices:
    order = among[np.lexsort((link[among], at[among]))]
    return order[np.arange(len(order)) - np.searchsorted(at[order], at[order]) < _CONES]


def _matrix(shape: tuple[int, ...], *parts: tuple[Indices, Indices, Any]) -> Any:
    from scipy import sparse

    flat = ([a.ravel() for a in np.broadcast_arrays(*part)] for part in parts)
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csc_array((values, (rows, columns)), shape)


def _settings(precision: float) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = precision
    settings.iterative_refinement_enable = precision < 1e-8
    return settings


def tidied(paths: Array, limit: float, wait: float = 0.0) -> Array:
    """The paths without their steps up to `wait`, each shrunk by whatever it exceeds the limit."""
    paths, lengths = paths.copy(), steps(paths)
    for i in np.flatnonzero(((lengths > 0) & (lengths <= wait)).any(axis=0)):
        flown = lengths[:, i] > wait
        stay = np.roll(np.cumsum(flown), 1) % max(flown.sum(), 1)
        paths[:, i] = paths[np.unique(stay, return_index=True)[1][stay], i]
    longest, room = steps(paths).max(axis=0), max(limit - 8 * np.spacing(np.abs(paths).max()), 0)
    over, middle = longest > room, paths.mean(axis=0)
    shrunk = room / longest[over, None] * (1 - 1e-15) * (paths - middle)[:, over]
    paths[:, over] = middle[over] + shrunk
    return paths


def matched(paths: Array, limit: float) -> Array:
    """The same positions in each slot, shared out among the UAVs for the least flying.

    Matching each slot to the next is an assignment problem, but the paths must also close.
    That is solved exactly for a few UAVs, and for more within groups of neighbours.
    """
    from scipy.optimize import linear_sum_assignment

    slots, n, dim = paths.shape
    if dim == 1:  # paths that never cross have the shortest sum, and the shortest longest step
        return np.sort(paths, axis=1)
    penalty = 2 * slots * n * float(np.ptp(paths))

    def priced(distance: Array) -> Array:
        return distance + penalty * (distance > limit)

    def between(a: Array, b: Array) -> Array:
        return priced(np.linalg.norm(a[..., :, None, :] - b[..., None, :, :], axis=-1))

    chain = [paths[0]]
    for u in paths[1:]:
        chain.append(u[linear_sum_assignment(between(chain[-1], u))[1]])
    best = min(paths, np.array(chain), key=lambda p: priced(steps(p)).sum()).copy()
    before = np.inf
    while (total := priced(steps(best)).sum()) < before * (1 - 1e-9):
        before = total
        for i in range(1 if n <= _GROUP[0] else n):
            apart = np.linalg.norm(best - best[:, [i]], axis=2).min(axis=0)
            group = np.argsort(apart, kind="stable")[: _GROUP[n > _GROUP[0]]]
            own = best[:, group]
            orders = _closed_orders(between(own, np.roll(own, -1, axis=0)))
            best[:, group] = np.take_along_axis(own, orders[:, :, None], axis=1)
    return best


def _closed_orders(costs: Array) -> Indices:
    """By dynamic programming, each slot's order of least total `costs[t, from, to]`."""
    orders, relative = _orders(costs.shape[1])
    each = costs[:, orders[0], orders].sum(axis=2)
    totals = [np.append(0, np.full(len(orders) - 1, np.inf))]
    for step in each[:-1]:
        totals.append((totals[-1][:, None] + step[relative]).min(axis=0))
    chosen = [0]  # back from the first slot, which follows the last
    for total, step in zip(totals[::-1], each[::-1], strict=True):
        chosen.append(int((total + step[relative[:, chosen[-1]]]).argmin()))
    return orders[chosen[:0:-1]]


@cache
def _orders(n: int) -> tuple[Indices, Indices]:
    """All orders of n things, and for any two the one that takes the first to the second."""
    orders, digits = np.array(list(permutations(range(n)))), n ** np.arange(n)[::-1]
    return orders, np.searchsorted(orders @ digits, digits[orders] @ orders.T)
