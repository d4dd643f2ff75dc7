"""Example 1's optima, by a method that shares nothing with the solver.

For r = 2 a cell is the part of the square of pairs between two straight lines. That is a polygon,
whose moments have a formula. The optimum is where every UAV is its own cell's centroid.
"""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import fsolve

import relaylib as rl

SQUARE = np.array([[0.0, 2], [1, 2], [1, 3], [0, 3]])  # the pairs (x, y), anticlockwise


def clipped(polygon, normal, level):
    """The part of a convex polygon where normal · (x, y) <= level."""
    corners = []
    for start, end in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        here, there = start @ normal - level, end @ normal - level
        if here <= 0:
            corners.append(start)
        if here * there < 0:
            corners.append(start + (end - start) * here / (here - there))
    return np.array(corners)


def moments(polygon):
    """The area, the integrals of x and y, and those of x² and y², as sums over triangles."""
    a, b = polygon, np.roll(polygon, -1, axis=0)
    areas = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2
    return areas.sum(), areas @ (a + b) / 3, areas @ (a * a + a * b + b * b) / 6


def cell_moments(u, blend):
    """Each cell's moments about its own UAV. A pair's ideal relay is blend · (x, y)."""
    borders = [-9, *(u[1:] + u[:-1]) / 2, 9]
    cells = [clipped(clipped(SQUARE, blend, hi), -blend, -lo) for lo, hi in pairwise(borders)]
    return [moments(cell - uav) for cell, uav in zip(cells, u, strict=True)]


@pytest.mark.parametrize("lam", [0.1, 1, 4])
@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_positions_and_powers_match_polygon_clipping(example1, n, lam):
    blend = np.array([1, lam]) / (1 + lam)

    def off_centre(u):
        return [blend @ first / area for area, first, _ in cell_moments(u, blend)]

    evenly = blend @ SQUARE[0] + (np.arange(n) + 0.5) / n
    u = fsolve(off_centre, evenly, xtol=1e-11)
    powers = sum(second for _, _, second in cell_moments(u, blend))

    d = rl.deploy(example1, n, lam)
    assert d.positions[:, 0] == pytest.approx(u, abs=1e-9)
    assert (d.p_gt, d.p_uav) == pytest.approx(powers, abs=1e-9)


def test_results_give_their_columns(example1):
    curve = rl.tradeoff(example1, 1, [0, 1])
    columns = curve.to_dict()
    assert columns.pop("selection") == ["centralized"] * 2
    assert list(columns) == ["n", "lam", "p_gt", "p_uav", "cost"]
    twelfths = np.array([[12, 12], [0, 12], [1, 13], [49, 13], [1, 26]])
    assert np.array(list(columns.values())) == pytest.approx(twelfths / 12)
    two = rl.deploy(example1, 2, lam=0).to_dict()
    x, share = pytest.approx([0.25, 0.75]), pytest.approx([0.5, 0.5])
    assert two == {"uav": [0, 1], "x": x, "share": share, "fixed": [False, False]}
