"""The best relay for one GT under the distributed rule: the minimum of d(x, u) + λ E d(u, Y).

For r = 2 it is the paper's W. For other exponents the cost is still convex in u. On a line its
derivative therefore increases, and the relay is that derivative's root.

For GRs that are weighted points, on a line or in the plane, damped Newton steps descend from W,
for all GTs at once. Three things are added to that:

- Many GRs are first merged into a few, and only the last descent sees all of them.
- If the UAVs fly low, the cost can have the sharp tip of a cone above each terminal, where
  Newton's method stalls. So the tips are rounded, less and less from one descent to the next. At
  the end, the two tips that are most likely to be the minimum are tried as they are.
- With a channel the cost need not be convex. Each GT then descends from several starts, and keeps
  the cheapest end.

In this module `x` holds m GTs, and row k of `u` is the relay of GT k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relaylib.densities import Nodes, Points
from relaylib.model import Network, hop_weights, loss, losses
from relaylib.support.checks import Array, Indices

from ..distributions.averages import line_rule
from ..networks import fraction
from ..support.roots import increasing_roots
from .pairs import slopes

_RESOLUTION = 1e-13  # of a root on a line, in units of the two sides' spread
_MOST_PAIRS = 2**20  # at a time, which keeps the temporary arrays to some megabytes each
_FEW_GRS = 64  # are enough to lead a descent close to its end
_LOW = 1e-2  # of the scene; a greater height rounds the tips as well as the first rounding would
_ROUNDINGS = (1e-2, 1e-4, 1e-6, 1e-9)  # a cone's tip is rounded by these parts of the scene in turn

_GRID_SIDE = 24  # places along each axis that are tried as starts, with a channel
_MOST_GR_STARTS = 1024  # GRs that are tried as well
_STARTS_KEPT = 2  # the cheapest of the grid, and as many of the GRs

_MOST_STEPS = 60  # of one descent
_STEP_LENGTHS = 0.3 ** np.arange(24)  # parts of a Newton step, which are tried in turn
_SUFFICIENT_GAIN = 0.2  # of what the slope promises: Armijo's condition
_INVISIBLE_GAIN = 1e-13  # of the cost, whose rounding would hide it
_TRUSTED_STEP = 1e-5  # of the scene: the longest that is taken without a look at the cost
_LOG_STEP = 1e-4  # of a channel's finite differences: about the fourth root of the rounding error
_TINY = 1e-300  # keeps a curvature off zero, so that we can divide by it


def own_relays_on_line(net: Network, lam: float, x: Array) -> Array:
    """For the paper's channel: each GT's root of d'(u - x) + λ E d'(u - Y), by quadrature.

    `x` and the result have shape (m,).
    """
    a, b = hop_weights(lam)

    def derivatives(u: Array, k: Indices) -> tuple[Array, Array]:
        y, weights, row = line_rule(net.gr, kinks=u[:, None])
        gt_slope, gt_curvature = slopes(net, u - x[k])
        gr_slope, gr_curvature = slopes(net, u[row] - y)
        slope = a * gt_slope + b * np.bincount(row, weights * gr_slope)
        curvature = a * gt_curvature + b * np.bincount(row, weights * gr_curvature)
        return slope, curvature

    edges = net.gr.edges()
    lo, hi = np.minimum(x, edges[0]), np.maximum(x, edges[-1])
    t = fraction(lam, max(net.r, 2))
    guess = (1 - t) * x + t * net.gr.mean  # as if all GRs were at their mean
    resolution = _RESOLUTION * (net.gt.spread + net.gr.spread)
    return increasing_roots(derivatives, lo, hi, guess, resolution)


class Receivers(NamedTuple):
    """The GRs of m GTs. `number` and `w` have a row for each GT, or one row that all GTs share."""

    xy: Array  # (GRs, dim)
    number: Indices  # (m or 1, k): into `xy`
    w: Array  # (m or 1, k): each row sums to one

    @property
    def places(self) -> Array:
        """Of shape (m or 1, k, dim)."""
        return self.xy[self.number]


def _shared(grs: Nodes) -> Receivers:
    return Receivers(grs.xy, np.arange(len(grs.w))[None], grs.w[None])


def own_relays(net: Network, lam: float, x: Array, y: Array, v: Array) -> Array:
    """The best relay of each GT in `x`, for GRs at `y` with the weights `v`.

    `x` and the result have shape (m, dim), `y` has shape (GRs, dim), and `v` has shape (GRs,).
    """
    if lam == 0 or (net.channel is None and net.r == 2):
        t = fraction(lam)
        return (1 - t) * x + t * (v @ y)  # W
    if len(x) * len(y) > _MOST_PAIRS and len(x) > 1:
        return np.concatenate([own_relays(net, lam, half, y, v) for half in np.array_split(x, 2)])
    few = None
    if len(y) > 4 * _FEW_GRS:  # fewer are not worth a second descent
        few = _shared(Nodes(*Points(y, v).nodes(_FEW_GRS)))
    return relays_for(net, lam, x, _shared(Nodes(y, v)), few)


def relays_for(
    net: Network, lam: float, x: Array, grs: Receivers, few: Receivers | None = None
) -> Array:
    """The best relay of each GT in `x`, by descents. All but the last may use `few` for `grs`."""
    size = float(np.ptp(np.concatenate([x, grs.xy]), axis=0).max()) or 1.0
    scene = _Scene(net, lam, x, grs, size)
    coarse = scene if few is None else scene._replace(grs=few)

    t = fraction(lam)
    mean_gr = (grs.w[:, :, None] * grs.places).sum(axis=1)
    candidates = [(1 - t) * x + t * mean_gr]  # W
    if net.channel:
        candidates += _starts_for_channel(scene)
    has_tips = net.h < _LOW * size and (net.r < 2 or net.channel is not None)
    roundings = _ROUNDINGS if has_tips else _ROUNDINGS[-1:]
    for rounding in roundings:
        candidates = [_descend(coarse, u, rounding) for u in candidates]
    u = _cheapest(scene, candidates)
    if coarse is not scene:
        u = _descend(scene, u, _ROUNDINGS[-1])
    if has_tips:
        nearest = _squares_to_grs(grs, u).argmin(axis=1)
        nearest_gr = grs.xy[np.take_along_axis(grs.number, nearest[:, None], axis=1)[:, 0]]
        u = _cheapest(scene, [x, nearest_gr, u])
    return u


class _Scene(NamedTuple):
    """The GTs whose relays are sought, and all that their costs depend on."""

    net: Network
    lam: float
    x: Array  # of shape (m, dim)
    grs: Receivers
    size: float  # the longer side of the box around all terminals


def _squares_to_grs(grs: Receivers, u: Array) -> Array:
    """The squared distance from each GT's relay to each of its GRs, of shape (m, k)."""
    offsets = u.T[:, :, None] - np.moveaxis(grs.places, 2, 0)
    return (offsets * offsets).sum(axis=0)


def _starts_for_channel(scene: _Scene) -> list[Array]:
    """Starts of shape (m, dim). The cost may have a dip at any terminal, and others between."""
    net, x, grs = scene.net, scene.x, scene.grs
    a, b = hop_weights(scene.lam)
    terminals = np.vstack([x, grs.xy])
    axes = np.linspace(terminals.min(axis=0), terminals.max(axis=0), _GRID_SIDE).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, net.dim)
    stride = len(grs.xy) // _MOST_GR_STARTS + 1
    starts = []
    for places in (grid, grs.xy[::stride]):
        onward = np.einsum("mk,mkp->mp", grs.w, losses(net, grs.xy, places)[grs.number])
        costs = a * losses(net, x, places) + b * onward
        cheapest = np.argsort(costs, axis=1)[:, :_STARTS_KEPT]
        starts += [places[column] for column in cheapest.T]
    return [*starts, x]


def _cheapest(scene: _Scene, candidates: list[Array]) -> Array:
    """For each GT, the cheapest of its `candidates`. Each of them has shape (m, dim)."""
    net, x, grs = scene.net, scene.x, scene.grs
    a, b = hop_weights(scene.lam)
    costs = []
    for u in candidates:
        onward = np.vecdot(loss(net, _squares_to_grs(grs, u)), grs.w)
        costs.append(a * loss(net, ((x - u) ** 2).sum(axis=1)) + b * onward)
    winner = np.argmin(costs, axis=0)
    return np.array(candidates)[winner, np.arange(len(x))]


def _rows_of(table: Array, gts: Indices) -> Array:
    """The rows of these GTs, or the one row that all share."""
    return table if len(table) == 1 else table[gts]


class _Step(NamedTuple):
    """A Newton step for each of k relays."""

    cost: Array  # before the step, of shape (k,)
    move: Array  # of shape (k, dim)
    gain: Array  # by which the cost would fall if it kept its slope, of shape (k,)


class _RoundedCost:
    """The GTs' costs, with the tips rounded by a part of the scene.

    A cost is a weighted sum over *links*: first the one to the GT, and then one to each GR. The
    methods take the relays `u`, of shape (k, dim), of the k GTs that are numbered `gts`.
    """

    def __init__(self, scene: _Scene, rounding: float) -> None:
        a, b = hop_weights(scene.lam)
        self._scene = scene
        self._weights = np.insert(b * scene.grs.w, 0, a, axis=1)
        self._places = scene.grs.places
        self._extra_square = (rounding * scene.size) ** 2

    def at(self, u: Array, gts: Indices) -> Array:
        """The costs, of shape (k,)."""
        _, squared = self._links(u, gts)
        return np.vecdot(loss(self._scene.net, squared), _rows_of(self._weights, gts))

    def newton_step(self, u: Array, gts: Indices) -> _Step:
        """A step that leads downhill, whichever way the cost curves."""
        net = self._scene.net
        weights = _rows_of(self._weights, gts)
        offsets, squared = self._links(u, gts)
        # A link with the offset s has the gradient first · s, and the Hessian
        # first · I + second · s sᵀ.
        link_loss, first, second = _derivatives(net, squared)
        gradient = np.vecdot(first * offsets, weights).T
        along_links = np.einsum("imk,jmk->mij", second * weights * offsets, offsets)
        hessian = along_links + np.vecdot(first, weights)[:, None, None] * np.eye(net.dim)
        curvatures, axes = np.linalg.eigh(hessian)
        slope = np.einsum("mi,mij->mj", gradient, axes)
        # Where the cost curves down, or not at all, go downhill as far as the scene allows.
        curvatures = np.maximum(np.abs(curvatures), np.abs(slope) / self._scene.size + _TINY)
        move = -np.einsum("mij,mj->mi", axes, slope / curvatures)
        cost = np.vecdot(link_loss, weights)
        return _Step(cost, move, gain=-(gradient * move).sum(axis=1))

    def _links(self, u: Array, gts: Indices) -> tuple[Array, Array]:
        """The links' offsets, of shape (dim, k, links), and their squared lengths, (k, links)."""
        from_gt = (u - self._scene.x[gts]).T[:, :, None]
        from_grs = u.T[:, :, None] - np.moveaxis(_rows_of(self._places, gts), 2, 0)
        offsets = np.concatenate([from_gt, from_grs], axis=2)
        return offsets, (offsets * offsets).sum(axis=0) + self._extra_square


def _descend(scene: _Scene, start: Array, rounding: float) -> Array:
    """Where damped Newton steps from `start` end, of shape (m, dim)."""
    cost = _RoundedCost(scene, rounding)
    u = start.copy()
    active = np.arange(len(u))
    for _ in range(_MOST_STEPS):
        step = cost.newton_step(u[active], active)
        # A gain that is too small for the cost to show is taken on trust, and ends the descent.
        is_last = step.gain <= _INVISIBLE_GAIN * step.cost
        last_move = step.move[is_last]
        is_short = np.abs(last_move) < _TRUSTED_STEP * scene.size
        u[active[is_last]] += last_move * is_short
        moved = _backtrack(cost, u, active, step, np.flatnonzero(~is_last))
        active = active[moved]
        if len(active) == 0:
            break
    return u


def _backtrack(
    cost: _RoundedCost, u: Array, active: Indices, step: _Step, waiting: Indices
) -> NDArray[np.bool_]:
    """Move relays in `u`, in place, by the longest part of their step that gains enough.

    `step` has a row for each `active` GT, and only the rows `waiting` are tried. Returns whether
    each row moved.
    """
    moved = np.zeros(len(active), bool)
    for length in _STEP_LENGTHS:
        if len(waiting) == 0:
            break
        gts = active[waiting]
        trial = u[gts] + length * step.move[waiting]
        required = step.cost[waiting] - _SUFFICIENT_GAIN * length * step.gain[waiting]
        accepted = cost.at(trial, gts) < required
        u[gts[accepted]] = trial[accepted]
        moved[waiting[accepted]] = True
        waiting = waiting[~accepted]
    return moved


def _derivatives(net: Network, q: Array) -> tuple[Array, Array, Array]:
    """The loss f, and 2 f' and 4 f'' by the squared distance `q`, each of the shape of `q`."""
    f = loss(net, q)
    if net.channel is None:
        slant = q + net.h**2
        return f, net.r * f / slant, net.r * (net.r - 2) * f / slant / slant
    # Central differences in log q, whose step suits short and long links alike.
    above = loss(net, q * np.exp(_LOG_STEP))
    below = loss(net, q * np.exp(-_LOG_STEP))
    first = (above - below) / (2 * _LOG_STEP)
    second = (above - 2 * f + below) / _LOG_STEP**2
    return f, 2 * first / q, 4 * (second - first) / q / q
