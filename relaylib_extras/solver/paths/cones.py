"""Newton's step for whole closed paths, as a cone program for Clarabel.

A *stop* is one UAV in one slot. We look for the move of every stop that minimises

    (a quadratic model of the links' costs) + μ (the distance flown),

with no step longer than a limit. The distance has a corner wherever a UAV waits, and good paths
wait a lot, so it must stay exact. To that end each step gets an unknown *length*, which costs μ,
and must be at least the norm of the step. Such a constraint is a second-order cone.

For r < 2 a link's cost has a corner too, or nearly one, where the UAV is right above its terminal.
So each stop's nearest links are *sharp*: they get a length and a cone as well, and their cost is
modelled as a parabola in that length. All other links are modelled by their gradient and Hessian.

The unknowns are the moves, then the steps' lengths, then the sharp links' lengths. Clarabel
minimises xᵀ P x / 2 + qᵀ x, such that b - A x lies in the cones. All lengths here are in units of
the scene's size.
"""

from typing import Any, NamedTuple

import numpy as np

from relaylib import extras
from relaylib.support.checks import Array, Indices

_SHARP_LINKS = 4  # for each stop
_SHORTEST_LINK = 1e-9  # so that we can divide by its length
_LEAST_R = 1.02  # at r = 1 a link has no curvature along itself; this leaves a little, as a brake
_INERTIA = 1e-10  # added to each Hessian, so that a UAV with nothing to do stays
_LONGEST_STEP = 8.0  # in place of no limit; no useful step is longer than the scene
_LONGEST_MOVE = 2.0  # what a failed solve may do at most


class Load(NamedTuple):
    """What the UAVs serve, as arrays with an entry for each link.

    In `slot`, `uav` has a link to `xy`, which costs w (h² + s²)^(r/2) at the ground distance s.
    """

    slot: Indices
    uav: Indices
    xy: Array
    w: Array
    r: Array
    h: Array

    def offsets(self, paths: Array) -> tuple[Array, Array]:
        """From each link's terminal to its UAV: the vector on the ground, and the link's length."""
        offset = paths[self.slot, self.uav] - self.xy
        return offset, np.sqrt(self.h**2 + np.einsum("ij,ij->i", offset, offset))


class _Links(NamedTuple):
    """Links in the program's units. The gradient of a link's cost is `pull` times `offset`."""

    stop: Indices
    offset: Array
    height: Array
    length: Array
    r: Array
    pull: Array

    def only(self, which: Indices) -> "_Links":
        return _Links._make(field[which] for field in self)


class _Unknowns(NamedTuple):
    """The index of each unknown."""

    moves: Indices  # (stops, dim); the stop of UAV i in slot t is t n + i
    steps: Indices  # (stops,): the length of the step from each stop to the next
    links: Indices  # (sharp links,)
    total: int


class _Entries(NamedTuple):
    """Entries of a sparse matrix. The three fields are broadcast together."""

    rows: Indices
    columns: Indices
    values: Array | float


def model_minimum(
    load: Load, paths: Array, mu: float, limit: float, size: float, precision: float
) -> Array:
    """The best move under the model, of the shape of `paths`: (slots, n, dim)."""
    clarabel = extras.load("clarabel")

    slots, n, dim = paths.shape
    stops = slots * n
    links, flying_price = _scaled(load, paths, mu, size)
    nearest = _nearest(links, np.flatnonzero(links.r < 2))
    sharp = links.only(nearest)
    smooth = links.only(np.delete(np.arange(len(links.r)), nearest))

    moves = np.arange(stops * dim).reshape(stops, dim)
    steps = moves.size + np.arange(stops)
    lengths = moves.size + stops + np.arange(len(nearest))
    unknowns = _Unknowns(moves, steps, lengths, total=moves.size + stops + len(nearest))

    p, q = _objective(unknowns, smooth, sharp, np.tile(flying_price, slots))
    flown = (np.roll(paths, -1, axis=0) - paths).reshape(stops, dim) / size
    a, b = _constraints(unknowns, sharp, flown, n, min(limit / size, _LONGEST_STEP))
    cones = [clarabel.SecondOrderConeT(dim + 2)] * (stops + len(nearest))
    cones.append(clarabel.NonnegativeConeT(stops))

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = precision
    settings.iterative_refinement_enable = precision < 1e-8  # slow, and not needed before
    # A poor answer does no harm, since the caller keeps a move only if the true cost falls.
    solution = np.nan_to_num(clarabel.DefaultSolver(p, q, a, b, cones, settings).solve().x)
    return size * np.clip(solution[moves], -_LONGEST_MOVE, _LONGEST_MOVE).reshape(paths.shape)


def _scaled(load: Load, paths: Array, mu: float, size: float) -> tuple[_Links, Array]:
    """The links, and each UAV's price for flying one unit of length.

    The UAVs do not interact, so each may have a unit of cost of its own. We take the sum of its
    links' slopes in a mean slot. A UAV with little traffic is then solved as finely as any other.
    """
    slots, n, _ = paths.shape
    offset, length = load.offsets(paths)
    length = np.maximum(length / size, _SHORTEST_LINK)
    slope_at_one = load.w * load.r * size**load.r
    pull = slope_at_one * length ** (load.r - 2)
    # About the most that a UAV's links could pull, anywhere in the scene.
    most = np.bincount(load.uav, slope_at_one * (length + 1) ** (load.r - 1), n) + 1e-300
    unit = (np.bincount(load.uav, pull * length, n) + 1e-6 * most) / slots
    # Any price well above that keeps the UAV still. A huge one would only upset the solver.
    flying_price = np.minimum(mu * size, 4 * most) / unit
    stop = load.slot * n + load.uav
    links = _Links(stop, offset / size, load.h / size, length, load.r, pull / unit[load.uav])
    return links, flying_price


def _nearest(links: _Links, among: Indices) -> Indices:
    """Of the links `among`, the shortest few of each stop."""
    order = among[np.lexsort((links.length[among], links.stop[among]))]
    stop = links.stop[order]
    rank_in_stop = np.arange(len(order)) - np.searchsorted(stop, stop)
    return order[rank_in_stop < _SHARP_LINKS]


def _objective(
    unknowns: _Unknowns, smooth: _Links, sharp: _Links, flying_price: Array
) -> tuple[Any, Array]:
    """The upper triangle of P, and q."""
    stops, dim = unknowns.moves.shape
    q = np.empty(unknowns.total)
    entries = []
    # A link with the offset v has the Hessian pull I + bend v vᵀ.
    bend = smooth.pull * (np.maximum(smooth.r, _LEAST_R) - 2) / smooth.length**2
    for i in range(dim):
        q[unknowns.moves[:, i]] = np.bincount(smooth.stop, smooth.pull * smooth.offset[:, i], stops)
        for j in range(i, dim):
            terms = bend * smooth.offset[:, i] * smooth.offset[:, j]
            hessian = np.bincount(smooth.stop, terms, stops).astype(float)
            if i == j:
                hessian += np.bincount(smooth.stop, smooth.pull, stops) + _INERTIA
            entries.append(_Entries(unknowns.moves[:, i], unknowns.moves[:, j], hessian))
    q[unknowns.steps] = flying_price
    # The parabola that has a sharp link's slope and curvature at its present length.
    entries.append(_Entries(unknowns.links, unknowns.links, (sharp.r - 1) * sharp.pull))
    q[unknowns.links] = (2 - sharp.r) * sharp.pull * sharp.length
    return _matrix((unknowns.total, unknowns.total), entries), q


def _constraints(
    unknowns: _Unknowns, sharp: _Links, flown: Array, n: int, limit: float
) -> tuple[Any, Array]:
    """A and b: a cone for each step, one for each sharp link, and then the steps' limits.

    A cone has dim + 2 rows: a length, a vector on the ground, and a height. It says that the length
    is at least the norm of the rest. `flown` is each stop's present step, (stops, dim).
    """
    stops, dim = unknowns.moves.shape
    cone_rows = np.arange((stops + len(sharp.stop)) * (dim + 2)).reshape(-1, dim + 2)
    step_rows, link_rows = cone_rows[:stops], cone_rows[stops:]
    limit_rows = cone_rows.size + np.arange(stops)
    length = 0
    ground = slice(1, dim + 1)
    height = dim + 1

    b = np.zeros(cone_rows.size + stops)
    b[step_rows[:, ground]] = flown
    b[link_rows[:, ground]] = sharp.offset
    b[link_rows[:, height]] = sharp.height
    b[limit_rows] = limit
    next_moves = np.roll(unknowns.moves, -n, axis=0)
    entries = [
        # A step becomes what it was, plus the next stop's move, less its own.
        _Entries(step_rows[:, length], unknowns.steps, -1.0),
        _Entries(step_rows[:, ground], next_moves, -1.0),
        _Entries(step_rows[:, ground], unknowns.moves, 1.0),
        # A link's offset becomes what it was, plus its stop's move.
        _Entries(link_rows[:, length], unknowns.links, -1.0),
        _Entries(link_rows[:, ground], unknowns.moves[sharp.stop], -1.0),
        _Entries(limit_rows, unknowns.steps, 1.0),
    ]
    return _matrix((len(b), unknowns.total), entries), b


def _matrix(shape: tuple[int, int], parts: list[_Entries]) -> Any:
    from scipy import sparse

    rows, columns, values = [], [], []
    for part in parts:
        row, column, value = np.broadcast_arrays(*part)
        rows.append(row.ravel())
        columns.append(column.ravel())
        values.append(value.ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csc_array((np.concatenate(values), places), shape)
