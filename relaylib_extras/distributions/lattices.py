"""The nodes that stand for a rectangle, a Gaussian or a disc in the plane.

A lattice fills the unit square evenly, and is mapped onto the shape. A small linear correction then
gives the nodes exactly the shape's mean and covariance, so that the mean of any quadratic over them
is exact.
"""

import numpy as np

from relaylib.densities import Density, Disc, Gaussian, Uniform
from relaylib.support.checks import Array

# Irrational steps of the two sides' lattices. With the same one, many x + y would coincide.
_STRIDES = (np.sqrt(5) - 1) / 2, np.sqrt(2) - 1


def lattice_nodes(shape: Density, m: int, side: int, shift: Array) -> tuple[Array, Array]:
    """`Density.nodes` in the plane."""
    u, turn = _lattice(m, side, shift)
    w = np.full(m, 1 / m)
    if isinstance(shape, Uniform):
        points = np.column_stack([u, turn])
        return shape.mean + _standardized(points, w) * (shape.hi - shape.lo) / np.sqrt(12), w
    if isinstance(shape, Disc):
        points = polar(np.sqrt(u), turn)
        return shape.mean + _standardized(points, w) * shape.radius / 2, w
    assert isinstance(shape, Gaussian)
    # Points of a Gaussian with twice the variance, reweighted, reach into the tail.
    # At this radius, our density over that Gaussian's is in proportion to u.
    radius = np.sqrt(-4 * np.log(u))
    w = u / u.sum()
    return shape.mean + _standardized(polar(radius, turn), w) * shape.std, w


def _lattice(m: int, side: int, shift: Array) -> tuple[Array, Array]:
    """The two coordinates, each of shape (m,), of points that fill the unit square evenly."""
    k = np.arange(m)
    return (k + shift[0]) / m, (k * _STRIDES[side] + shift[1]) % 1


def polar(radius: Array, turn: Array) -> Array:
    """Points of shape (m, 2), from their radii and their angles in whole turns."""
    angle = 2 * np.pi * turn
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _standardized(points: Array, w: Array) -> Array:
    """The points, nudged to mean zero and unit covariance, so that quadratics are exact."""
    x, y = (axis - (w * axis).sum() for axis in points.T)
    x = x / np.sqrt((w * x * x).sum())
    y = y - x * (w * x * y).sum()  # Gram-Schmidt: no longer correlated with x
    y = y / np.sqrt((w * y * y).sum())
    return np.column_stack([x, y])
