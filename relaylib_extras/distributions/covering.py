"""The centroids and masses of about m cells that cover a distribution.

They stand for it less accurately than its `nodes` do. But by Jensen's inequality, the mean of a
convex function over them is never too high, which a lower bound needs.
"""

import numpy as np

from relaylib.densities import Density, Disc, Gaussian, Mixture, Points, Uniform
from relaylib.support.checks import Array

from .lattices import polar


def centroids(density: Density, m: int) -> tuple[Array, Array]:
    """The centroids, of shape (about m, dim), and their masses."""
    if isinstance(density, Points):
        return density.nodes(m)
    if isinstance(density, Mixture):
        return _of_parts(density, m)
    if isinstance(density, Disc):
        return _sectors(density, m)
    if isinstance(density, Uniform | Gaussian) and density.dim == 2:
        return _grid(density.axis(0), density.axis(1), m)
    panels = density._panels(m, 0.5)
    return panels.mean[:, None], panels.mass


def _of_parts(mixture: Mixture, m: int) -> tuple[Array, Array]:
    points, masses = [], []
    for (share, part), count in zip(mixture.parts(), mixture._node_counts(m), strict=True):
        xy, mass = centroids(part, count)
        points.append(xy)
        masses.append(share * mass)
    return np.concatenate(points), np.concatenate(masses)


def _sectors(disc: Disc, m: int) -> tuple[Array, Array]:
    """Ring k, from 0, is cut into 3 (2k + 1) sectors: all have one area, and are compact."""
    rings = max(int(np.sqrt(m / 3)), 1)
    cell = np.arange(3 * rings**2)
    k = np.sqrt(cell / 3).astype(int)  # each cell's ring, since 3k² cells lie inside ring k
    sectors = 3 * (2 * k + 1)
    turn = (cell - 3 * k**2) / sectors
    # The ring's mean radius, in ring widths. A sector curves, so its centroid lies further in.
    mean_radius = 2 * ((k + 1) ** 3 - k**3) / sectors
    part_of_radius = mean_radius * np.sinc(1 / sectors) / rings
    points = polar(disc.radius * part_of_radius, turn)
    return disc.mean + points, np.full(len(cell), 1 / len(cell))


def _grid(first: Density, second: Density, m: int) -> tuple[Array, Array]:
    """The centroids and masses of about `m` nearly square cells, for two independent axes."""
    columns = int(np.clip(np.sqrt(m * first.spread / second.spread), 1, m))
    x, column_masses = centroids(first, columns)
    y, row_masses = centroids(second, m // columns)
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return points, np.outer(row_masses, column_masses).ravel()
