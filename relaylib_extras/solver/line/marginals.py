"""Each cell on a line as weighted nodes on both sides, which integrate it to near rounding.

With a convex loss the cells are ordered, and a cell depends on three positions alone: its UAV's and
those of its two neighbours. For a given GR y, the GTs that choose the UAV form an interval, whose
ends `boundaries.py` finds. As y moves right, that interval moves left. So in the (x, y) plane a
cell is a band that runs from the upper left to the lower right.

We need only the band's two marginals. The GT marginal at x is the GTs' density there, times the
chance that a GR lies in the band above x. The GR marginal is the same, the other way round. Each is
smooth but for a few *kinks*:

- the edges of its own side's density;
- the UAVs themselves, where the loss is not smooth unless r = 2;
- the places at which the band's borders cross a kink of the other side.

Between two kinks lies a *panel*, and on each panel we use a Gauss-Legendre rule. Panels that hold
next to none of their cell are dropped. Those on which the rule is in doubt are cut up, as where a
border turns sharply between two UAVs at a high exponent.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from relaylib.densities import Density, Points, Uniform
from relaylib.support.checks import Array, Indices
from relaylib.support.quadrature import panels

from ...support.integrals import error_of_rule
from ..loop.task import GR, GT, Task
from .boundaries import boundary, preference

_GRADING = np.array([-64.0, -16, -4, 4, 16, 64])  # panels widen like this, in gaps from a UAV
# Nodes in a panel. Two are exact for r = 2 on flat densities, where all integrands are cubics.
_FLAT_ORDER, _TINY_ORDER, _ROUGH_ORDER, _SMOOTH_ORDER, _FULL_ORDER = 2, 4, 8, 12, 24
# A rough rule joins panels until they make up this part of the side's spread, or of its mass.
_THIN_WIDTH, _THIN_MASS = 1 / 1000, 1 / 50
_FEW_EDGES = 32  # which are not worth thinning
_FEW_PANELS = 100  # which are not worth sifting
_NEGLIGIBLE, _DOUBTFUL = 1e-15, 1e-11  # of a cell: what a panel may hold, and the error of its rule
_CUTS = np.linspace(0, 1, 4)  # of a doubtful panel
_FINE_CUTS = np.sin(np.linspace(0, np.pi / 2, 25)[1:-1]) ** 2  # crowd towards a panel's kinks
_MOST_CUTTINGS = 4
_BLOCK = 6144  # nodes at a time, so that the temporary arrays stay in the processor's cache


class Trios(NamedTuple):
    """For each cell, the positions of its UAV and its neighbours; NaN where there is none."""

    left: Array
    own: Array
    right: Array

    def of(self, cells: Indices) -> "Trios":
        return Trios(self.left[cells], self.own[cells], self.right[cells])

    def borders(self) -> tuple[Array, Array]:
        """The UAVs u < v that meet at each cell's lower border, and then at each one's upper."""
        return np.concatenate([self.left, self.own]), np.concatenate([self.own, self.right])


def trios_of(u: Array) -> Trios:
    """For the ascending positions `u`."""
    padded = np.concatenate([[np.nan], u, [np.nan]])
    return Trios(padded[:-2], u, padded[2:])


class Marginal(NamedTuple):
    """One side's nodes `x` and their weights `w`. Row k of both belongs to the cell `owner[k]`."""

    owner: Indices
    x: Array
    w: Array

    def sums(self, values: Array | float, n: int) -> Array:
        """For each of n cells, the weighted sum of `values` at its nodes."""
        return np.bincount(self.owner, (self.w * values).sum(axis=1), n).astype(float, copy=False)


class Border(NamedTuple):
    """Nodes along the border between each cell `left[k]` and the next one.

    At each, the terminal of one `side` is at `x`. `partner` is that of the other side, or None if
    the first chooses alone. `density` is that of the traffic, per unit of x.
    """

    left: Indices
    side: int
    x: Array
    partner: Array | None
    density: Array


class Layout(NamedTuple):
    """The cells' two marginals, and a function that gives their borders if those are wanted."""

    sides: tuple[Marginal, Marginal]
    border: Callable[[], Border]


class Quadrature:
    """Lays the nodes for a task. If `rough`, fewer: good enough to get close, or for a Jacobian."""

    def __init__(self, task: Task, rough: bool) -> None:
        self.task, self.rough = task, rough
        self.edges = [_thinned(side) if rough else side.edges() for side in task.sides]
        flat = all(isinstance(side, Uniform | Points) for side in task.sides)
        self.exact = flat and task.square_law

    def lay(self, trios: Trios) -> Layout:
        """The cells' marginals. One side at most may be `Points`.

        Where one side chooses alone, each cell gets the whole of the other, with the mass 1.
        """
        self._choose_rule(trios)
        kinks = self._kinks(trios, GT), self._kinks(trios, GR)
        gt, gr = self.task.sides
        if not self.task.coupled:
            leader = self.task.chooser
            leading, other, border = self._one_side_chooses(trios, kinks, leader)
        elif isinstance(gt, Points) or isinstance(gr, Points):
            leader = GT if isinstance(gt, Points) else GR
            leading, other, border = self._against_points(trios, kinks, leader)
        else:
            leader = GT
            leading, border = self._across_band(trios, kinks, GT)
            other, _ = self._across_band(trios, kinks, GR)
        return Layout((leading, other) if leader == GT else (other, leading), border)

    def _choose_rule(self, trios: Trios) -> None:
        """The loss is `sharp` if a UAV is low over terminals, unless it is then a polynomial."""
        net, u = self.task.net, trios.own
        gaps = np.fmax(u - trios.left, trios.right - u)
        is_low = net.h < np.fmax.reduce(gaps, initial=self.task.extent / len(u))
        over_terminals = any(edges[0] <= u.max() and u.min() <= edges[-1] for edges in self.edges)
        self.sharp = bool(is_low and over_terminals and net.r % 2)
        if self.exact:
            self.order = _FLAT_ORDER
        elif self.rough:
            self.order = _ROUGH_ORDER
        else:
            self.order = _FULL_ORDER if self.sharp or not self.task.coupled else _SMOOTH_ORDER

    def _across_band(
        self, trios: Trios, kinks: tuple[Array, Array], side: int
    ) -> tuple[Marginal, Callable[[], Border]]:
        """A node's weight is its own, times the chance that its partner lies in the band."""
        other = 1 - side
        n = len(trios.own)
        lower, upper = self._band(trios, kinks[other], other)
        breaks = np.concatenate([kinks[side], lower, upper], axis=1)
        # The band reaches farthest left at the other side's last edge, and right at its first.
        last_edge = len(self.edges[other]) - 1
        owner, start, end = self._panels(side, breaks, lower[:, last_edge], upper[:, 0])
        if len(owner) > _FEW_PANELS and not self.exact:
            kept = self._matter(trios, side, owner, start, end)
            owner, start, end = owner[kept], start[kept], end[kept]

        pieces: list[tuple[Any, ...]] = []
        masses = None
        for cutting in range(_MOST_CUTTINGS + 1):
            x, own_w = self.task.sides[side].rule(start, end, self.order, self.sharp)
            partners = self._band_in_blocks(trios.of(owner), x, side)
            w = own_w * self.task.sides[other].mass(*partners)
            pieces.append((owner, x, w, own_w, partners[1]))
            if self.rough or self.exact or cutting == _MOST_CUTTINGS:
                break
            masses = np.bincount(owner, w.sum(axis=1), n) if masses is None else masses
            doubtful = error_of_rule(w) > _DOUBTFUL * masses[owner]
            if not doubtful.any():
                break
            pieces[-1] = tuple(column[~doubtful] for column in pieces[-1])
            cuts = start[doubtful, None] + np.outer((end - start)[doubtful], _CUTS)
            owner = np.repeat(owner[doubtful], len(_CUTS) - 1)
            start, end = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        if len(pieces) > 1:
            pieces = [tuple(map(np.concatenate, zip(*pieces, strict=True)))]
        [(owner, x, w, own_w, upper)] = pieces
        return Marginal(owner, x, w), partial(self._border, trios, owner, other, upper, x, own_w)

    def _matter(self, trios: Trios, side: int, owner: Indices, start: Array, end: Array) -> Any:
        """Which panels may hold more than a negligible part of their cell's cost."""
        own, other = self.task.sides[side], self.task.sides[1 - side]
        lower, upper = self._band(trios.of(owner), np.column_stack([start, end]), side)
        most = own.mass(start, end) * other.mass(lower[:, 1], upper[:, 0])
        masses = np.bincount(owner, most, len(trios.own))
        farthest = np.maximum(np.abs(start - own.mean), np.abs(end - own.mean)) / own.spread
        return most * (1 + farthest) ** self.task.net.r > _NEGLIGIBLE * masses[owner]

    def _border(
        self, trios: Trios, cell: Indices, side: int, x: Array, partner: Array | None, w: Array
    ) -> Border:
        """The upper borders of cells, which partners of the weights `w` have at `x` on a `side`."""
        inner = ~np.isnan(trios.right[cell])
        edges = self.edges[side]
        inside = np.clip(x[inner], edges[0], edges[-1])
        density = np.zeros(inside.shape)
        if self.task.sides[side].continuous:
            density = w[inner] * self.task.sides[side].pdf(inside) * (inside == x[inner])
        return Border(
            cell[inner], side, inside, None if partner is None else partner[inner], density
        )

    def _against_points(
        self, trios: Trios, kinks: tuple[Array, Array], listed: int
    ) -> tuple[Marginal, Marginal, Callable[[], Border]]:
        """The marginals of the side that is `listed` as points, and of the other.

        Each point cuts the other side into intervals, and both marginals come from those cuts. At
        r = 1 whole intervals can tie, and two sets of cuts would not agree on who gets them.
        """
        other = 1 - listed
        cells = np.arange(len(trios.own))
        points = np.tile(self.edges[listed], (len(cells), 1))
        _, weights = cast(Points, self.task.sides[listed]).distinct
        # The cuts fall from point to point. Rounding must not say otherwise, for the search below.
        lower, upper = np.minimum.accumulate(self._band(trios, points, listed), axis=2)
        at_points = Marginal(cells, points, weights * self.task.sides[other].mass(lower, upper))

        breaks = kinks[other]
        if len(weights) > 2 * breaks.shape[1] and self.task.net.r >= 2 and not self.exact:
            # So many cuts make most panels tiny. We cut up the others too, and a few nodes will do.
            breaks = np.sort(breaks, axis=1)
            finer = breaks[:, :-1, None] + np.diff(breaks)[:, :, None] * _FINE_CUTS
            breaks = np.hstack([breaks, finer.reshape(len(cells), -1)])
            self.order, self.sharp = _FLAT_ORDER if self.rough else _TINY_ORDER, False
        owner, x, w = self._nodes(
            other, np.hstack([breaks, lower, upper]), lower[:, -1], upper[:, 0]
        )
        # All of a panel lies in the intervals of the same run of points, and gets their weight.
        weight_before = np.concatenate([[0], np.cumsum(weights)])
        panels_by_cell = np.split(np.arange(len(x)), np.searchsorted(owner, cells[1:]))
        for cell, own in enumerate(panels_by_cell):
            middles = x[own].mean(axis=1)
            first = np.searchsorted(-lower[cell], -middles)  # negated, since the cuts descend
            end = np.searchsorted(-upper[cell], -middles)
            w[own] *= np.maximum(weight_before[end] - weight_before[first], 0)[:, None]
        w_points = np.broadcast_to(weights, points.shape)
        border = partial(self._border, trios, cells, other, upper, points, w_points)
        return at_points, Marginal(owner, x, w), border

    def _one_side_chooses(
        self, trios: Trios, kinks: tuple[Array, Array], chooser: int
    ) -> tuple[Marginal, Marginal, Callable[[], Border]]:
        """The marginals of the side that chooses, whose cells are intervals, and of the other.

        By (39), the border is where the chooser's preference g makes up for λ E g(Y).
        """
        other = 1 - chooser
        n = len(trios.own)
        own_weight, other_weight = self.task.weights[chooser], self.task.weights[other]
        whole = self._nodes(other, kinks[other], np.full(n, -np.inf), np.full(n, np.inf))
        u, v = trios.borders()
        level = np.zeros(2 * n)
        if other_weight > 0:
            level = -other_weight * self._mean_preferences(trios, whole)
        if own_weight > 0:
            cuts = self._cuts(level[:, None] / own_weight, u, v, chooser)[:, 0]
        else:  # λ = ∞: all GTs agree, and take whichever neighbour is better for the GRs
            cuts = np.where((level < 0) | np.isnan(u), -np.inf, np.inf)
        border = partial(
            self._border, trios, np.arange(n), chooser, cuts[n:, None], None, np.ones((n, 1))
        )
        return self._nodes(chooser, kinks[chooser], cuts[:n], cuts[n:]), whole, border

    def _mean_preferences(self, trios: Trios, whole: Marginal) -> Array:
        """E g over a `whole` side, at each cell's lower border and then at each one's upper."""
        net, n = self.task.net, len(trios.own)
        around = trios.of(whole.owner)
        lower = whole.sums(preference(net, whole.x, around.left, around.own), n)
        upper = whole.sums(preference(net, whole.x, around.own, around.right), n)
        # Two neighbours have different nodes, and must still agree on the border between them.
        # So each takes its lower border from the cell before, if that cell's trio overlaps its own.
        # In a Jacobian's batch most do not. If only some cells took over a border there, the
        # quadrature's error would no longer cancel in the finite differences.
        in_a_row = (trios.left[1:] == trios.own[:-1]) & (trios.own[1:] == trios.right[:-1])
        if in_a_row.all():
            lower[1:] = upper[:-1]
        return np.concatenate([lower, upper])

    def _band(self, trios: Trios, x: Array, side: int) -> Array:
        """For terminals `x` of one side, a row for each cell: where the cell begins and ends on
        the other side. The shape is (2, *x.shape)."""
        other = 1 - side
        u, v = trios.borders()
        ratio = self.task.weights[side] / self.task.weights[other]
        level = -ratio * preference(self.task.net, np.concatenate([x, x]), u, v)
        return self._cuts(level, u, v, other).reshape(2, *x.shape)

    def _band_in_blocks(self, trios: Trios, x: Array, side: int) -> Array:
        rows = _BLOCK // self.order
        if len(x) <= rows or self.task.square_law:
            return self._band(trios, x, side)
        blocks = [np.arange(first, min(first + rows, len(x))) for first in range(0, len(x), rows)]
        return np.concatenate([self._band(trios.of(k), x[k], side) for k in blocks], axis=1)

    def _cuts(self, level: Array, u: Array, v: Array, side: int) -> Array:
        """`boundary` on one side. A cell without a neighbour reaches to infinity."""
        cuts = boundary(self.task.net, level, u, v, self.edges[side])
        cuts[np.isnan(u)] = -np.inf
        cuts[np.isnan(v)] = np.inf
        return cuts

    def _kinks(self, trios: Trios, side: int) -> Array:
        """A row for each cell: this side's edges, and then the breaks that the loss calls for."""
        edges = self.edges[side][None].repeat(len(trios.own), axis=0)
        if self.task.square_law:
            return edges
        left, right = np.fmin(trios.left, trios.own), np.fmax(trios.right, trios.own)
        # A rule is poor on a long panel that ends near a kink, so the panels widen gradually.
        graded = trios.own[:, None] + np.outer(
            np.hypot((right - left) / 2, self.task.net.h / 2), _GRADING
        )
        uavs = [left, trios.own, right] if self.sharp else [trios.own]
        return np.column_stack([edges, *uavs, graded]).clip(edges[0, 0], edges[0, -1])

    def _panels(
        self, side: int, breaks: Array, lo: Array, hi: Array
    ) -> tuple[Indices, Array, Array]:
        """The cell, start and end of the panels on (lo, hi] for each cell, between its `breaks`."""
        edges = self.edges[side]
        lo = np.maximum(lo, edges[0])[:, None]
        hi = np.minimum(hi, edges[-1])[:, None]
        return panels(np.minimum(np.maximum(breaks, lo), hi))

    def _nodes(self, side: int, breaks: Array, lo: Array, hi: Array) -> Marginal:
        """The side's own nodes on (lo, hi] for each cell, in panels that end at its `breaks`."""
        density, edges = self.task.sides[side], self.edges[side]
        if isinstance(density, Points):
            owner, k = np.nonzero((edges > lo[:, None]) & (edges <= hi[:, None]))
            _, weights = density.distinct
            return Marginal(owner, edges[k, None], weights[k, None])
        owner, start, end = self._panels(side, breaks, lo, hi)
        return Marginal(owner, *density.rule(start, end, self.order, self.sharp))


def _thinned(side: Density) -> Array:
    """The edges, without most of the narrow, light panels that lead up to a pole."""
    edges = side.edges()
    if len(edges) < _FEW_EDGES or not side.continuous:
        return edges
    by_width = np.diff(edges) / side.spread / _THIN_WIDTH
    by_mass = side.mass(edges[:-1], edges[1:]) / _THIN_MASS
    size = np.minimum(np.maximum(by_width, by_mass), 1)
    # An edge stays where the running sum of the sizes passes a whole number.
    stays = np.diff(np.floor(np.cumsum(size)), prepend=0) > 0
    return edges[np.concatenate([[True], stays[:-1], [True]])]
