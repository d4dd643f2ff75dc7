"""A smooth line through the solved points of a tradeoff, and how far it can be trusted.

The curve's slope at each point is known: it is -λ. The curve is also convex. So between two
neighbours it runs inside the triangle of their chord and their two tangents. We draw the arc of a
parabola that has both tangents. For r = 2, the curves that have a formula are such parabolas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Network
from ..support.checks import Array
from ..support.files import rounded

PIECES = 24  # of the line between two solved points
_DOUBT = 0.03  # of the Axes: the truth may lie so far from a line that is drawn solid
# Along an arc. The steps are dense at its ends, for logarithmic axes.
_S = np.sin(np.arange(PIECES + 1) / PIECES * np.pi / 2)[:, None] ** 2
steady = np.vectorize(lambda value: rounded(float(value), 10), otypes=[float])
"""Rounds to the digits that all processors agree on."""


class Arcs(NamedTuple):
    """Places are pairs (P_UAV, P_GT)."""

    points: Array  # (points, 2), by rising λ
    corners: Array  # (points - 1, 2): where the tangents of two neighbours meet

    def line(self) -> Array:
        """Of shape (places, 2). Every `PIECES`-th place is a solved point."""
        return np.vstack([self._arcs()[:, :-1].reshape(-1, 2), self.points[-1:]])

    def _arcs(self) -> Array:
        start, corner, end = self.points[:-1, None], self.corners[:, None], self.points[1:, None]
        return (1 - _S) ** 2 * start + 2 * _S * (1 - _S) * corner + _S**2 * end

    def doubtful(self, to_axes: Callable[[Array], Array]) -> NDArray[np.bool_]:
        """For each arc, whether a side of its triangle strays visibly from it."""
        found = []
        for k, arc in enumerate(self._arcs()):
            start, corner, end = self.points[k], self.corners[k], self.points[k + 1]
            sides = [_straight(start, end), _straight(start, corner), _straight(corner, end)]
            distances = _distances(to_axes(np.vstack(sides)), to_axes(arc))
            found.append(np.nanmax(distances, initial=0) > _DOUBT)
        return np.array(found, dtype=bool)


def arcs_through(net: Network, lams: Array, p_gt: Array, p_uav: Array) -> Arcs:
    """For the two powers at these prices."""
    lams, first = np.unique(lams, return_index=True)
    overhead = net.power(0)
    x, y = steady(np.array([p_uav, p_gt])[:, first] - overhead) + overhead
    # Noise must not put a corner outside the box between its two points.
    saved, spent = x[:-1] - x[1:], y[1:] - y[:-1]
    back = np.clip(saved - (spent - lams[:-1] * saved) / np.diff(lams), 0, np.abs(saved))
    corners = x[:-1] - back, np.minimum(y[:-1] + lams[:-1] * back, y[1:])
    return Arcs(np.column_stack([x, y]), np.column_stack(corners))


def _straight(start: Array, end: Array) -> Array:
    return (1 - _S) * start + _S * end


def _distances(points: Array, line: Array) -> Array:
    """From each of the points to the nearest piece of a line."""
    along = np.diff(line, axis=0)
    offsets = points[:, None] - line[:-1]
    part = np.clip(np.vecdot(offsets, along) / (np.vecdot(along, along) + 1e-300), 0, 1)
    return np.linalg.norm(offsets - part[..., None] * along, axis=2).min(axis=1)
