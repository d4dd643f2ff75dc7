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

Between two kinks lies a *panel*, and on each panel we use a Gauss-Legendre rule.
"""

from typing import NamedTuple, cast

import numpy as np

from relaylib.densities import Density, Points, Uniform
from relaylib.support.checks import Array, Indices
from relaylib.support.quadrature import panels

from ..loop.task import GR, GT, Task
from .boundaries import boundary, preference

_GRADING = np.array([-64.0, -16, -4, 4, 16, 64])  # panels widen like this, in gaps from a UAV
# Nodes in a panel. Two are exact for r = 2 on flat densities, where all integrands are cubics.
_FLAT_ORDER, _ROUGH_ORDER, _SQUARE_LAW_ORDER, _FULL_ORDER = 2, 8, 16, 24
# A rough rule joins panels until they make up this part of the side's spread, or of its mass.
_THIN_WIDTH, _THIN_MASS = 1 / 1000, 1 / 50
_FEW_EDGES = 16  # which are not worth thinning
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


class Quadrature:
    """Lays the nodes for a task. If `rough`, fewer: good enough to get close, or for a Jacobian."""

    def __init__(self, task: Task, rough: bool) -> None:
        self.task = task
        self.edges = [_thinned(side) if rough else side.edges() for side in task.sides]
        flat = all(isinstance(side, Uniform | Points) for side in task.sides)
        self.exact = flat and task.square_law
        if self.exact:
            self.order = _FLAT_ORDER
        elif rough:
            self.order = _ROUGH_ORDER
        else:
            self.order = _SQUARE_LAW_ORDER if task.square_law else _FULL_ORDER

    def marginals(self, trios: Trios) -> tuple[Marginal, Marginal]:
        """The cells' GT and GR marginals. One side at most may be `Points`.

        Where one side chooses alone, each cell gets the whole of the other, with the mass 1.
        """
        kinks = self._kinks(trios, GT), self._kinks(trios, GR)
        gt, gr = self.task.sides
        if not self.task.coupled:
            leader = self.task.chooser
            leading, other = self._one_side_chooses(trios, kinks, leader)
        elif isinstance(gt, Points) or isinstance(gr, Points):
            leader = GT if isinstance(gt, Points) else GR
            leading, other = self._against_points(trios, kinks, leader)
        else:
            return self._across_band(trios, kinks, GT), self._across_band(trios, kinks, GR)
        return (leading, other) if leader == GT else (other, leading)

    def _across_band(self, trios: Trios, kinks: tuple[Array, Array], side: int) -> Marginal:
        """A node's weight is its own, times the chance that its partner lies in the band."""
        other = 1 - side
        lower, upper = self._band(trios, kinks[other], other)
        breaks = np.concatenate([kinks[side], lower, upper], axis=1)
        # The band reaches farthest left at the other side's last edge, and right at its first.
        last_edge = len(self.edges[other]) - 1
        owner, x, w = self._nodes(side, breaks, lower[:, last_edge], upper[:, 0])
        panels_in_block = _BLOCK // self.order
        for first in range(0, len(owner), panels_in_block):
            block = slice(first, first + panels_in_block)
            partners_from, partners_to = self._band(trios.of(owner[block]), x[block], side)
            w[block] *= self.task.sides[other].mass(partners_from, partners_to)
        return Marginal(owner, x, w)

    def _against_points(
        self, trios: Trios, kinks: tuple[Array, Array], listed: int
    ) -> tuple[Marginal, Marginal]:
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

        breaks = np.hstack([kinks[other], lower, upper])
        owner, x, w = self._nodes(other, breaks, lower[:, -1], upper[:, 0])
        # All of a panel lies in the intervals of the same run of points, and gets their weight.
        weight_before = np.concatenate([[0], np.cumsum(weights)])
        panels_by_cell = np.split(np.arange(len(x)), np.searchsorted(owner, cells[1:]))
        for cell, own in enumerate(panels_by_cell):
            middles = x[own].mean(axis=1)
            first = np.searchsorted(-lower[cell], -middles)  # negated, since the cuts descend
            end = np.searchsorted(-upper[cell], -middles)
            w[own] *= np.maximum(weight_before[end] - weight_before[first], 0)[:, None]
        return at_points, Marginal(owner, x, w)

    def _one_side_chooses(
        self, trios: Trios, kinks: tuple[Array, Array], chooser: int
    ) -> tuple[Marginal, Marginal]:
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
        return self._nodes(chooser, kinks[chooser], cuts[:n], cuts[n:]), whole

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
        left = np.where(np.isnan(trios.left), trios.own, trios.left)
        right = np.where(np.isnan(trios.right), trios.own, trios.right)
        # A rule is poor on a long panel that ends near a kink, so the panels widen gradually.
        graded = trios.own[:, None] + np.outer((right - left) / 2, _GRADING)
        return np.column_stack([edges, left, trios.own, right, graded])

    def _nodes(self, side: int, breaks: Array, lo: Array, hi: Array) -> Marginal:
        """The side's own nodes on (lo, hi] for each cell, in panels that end at its `breaks`."""
        density, edges = self.task.sides[side], self.edges[side]
        if isinstance(density, Points):
            owner, k = np.nonzero((edges > lo[:, None]) & (edges <= hi[:, None]))
            _, weights = density.distinct
            return Marginal(owner, edges[k, None], weights[k, None])
        lo = np.maximum(lo, edges[0])[:, None]
        hi = np.minimum(hi, edges[-1])[:, None]
        owner, start, end = panels(np.minimum(np.maximum(breaks, lo), hi))
        x, w = density.rule(start, end, self.order, clustered=not self.task.square_law)
        return Marginal(owner, x, w)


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
