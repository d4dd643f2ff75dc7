"""The density of a X + b Y, for independent X and Y of which neither is a mixture.

Once Y is known, the sum is a stretched and shifted copy of X. So its density at z is the mean,
over Y, of f_X((z - b Y) / a) / a^dim. How that mean is taken depends on the two shapes:

- If Y is a set of points, it is a sum over them.
- On a line, it is Gauss-Legendre quadrature, on panels that end wherever either density has a kink.
- Rectangles and Gaussians have independent axes, so the density is a product of two on a line.
- If b Y is uniform on a disc, the density is the chance that a X falls in a disc of that size,
  over the disc's area.

In this module `z` has shape (m, dim), and a density at `z` has shape (m,).
"""

from typing import NamedTuple

import numpy as np

from relaylib.densities import Density, Disc, Gaussian, Points, Uniform
from relaylib.support.checks import Array
from relaylib.support.quadrature import gauss, panels

_NODES_PER_BLOCK = 2**18  # keeps the temporary arrays to a few megabytes each
_QUADRATURE_NODES = 1024  # a rough count of those that one z takes, for sizing the blocks
_NODES_PER_ARC = 12  # of the rule over a disc's chords
_TINY = 1e-300  # keeps a distance off zero, so that we can divide by it


class Term(NamedTuple):
    """One term of the sum: a coefficient, and the variable that it multiplies."""

    coefficient: float
    variable: Density


def convolve(p: Term, q: Term, z: Array) -> Array:
    """The density of the sum of two terms at `z`, to near rounding."""
    # Integrate over the points or the narrower term; the wider one is then smooth enough.
    wide, narrow = sorted((p, q), key=_width, reverse=True)
    if isinstance(narrow.variable, Points):
        _, weights = narrow.variable.distinct
        method, nodes_per_z = _with_points, len(weights)
    elif z.shape[1] == 1:
        method, nodes_per_z = _on_line, _QUADRATURE_NODES
    elif isinstance(wide.variable, Disc) or isinstance(narrow.variable, Disc):
        method, nodes_per_z = _with_disc, _QUADRATURE_NODES
    else:
        method, nodes_per_z = _by_axes, 1
    blocks = np.array_split(z, len(z) * nodes_per_z // _NODES_PER_BLOCK + 1)
    return np.concatenate([method(*wide, *narrow, block) for block in blocks])


def _width(term: Term) -> float:
    """The term's spread. Points count as narrower than any density."""
    if not term.variable.continuous:
        return -np.inf
    return term.coefficient * term.variable.spread


def _with_points(a: float, x: Density, b: float, y: Density, z: Array) -> Array:
    """The weighted sum of one copy of a X around each point of b Y."""
    assert isinstance(y, Points)
    points, weights = y.distinct
    needed_x = (z[:, None] - b * points) / a
    if x.dim == 1:
        needed_x = needed_x[..., 0]
    return x.pdf(needed_x) @ weights / a**x.dim


def _on_line(a: float, x: Density, b: float, y: Density, z: Array) -> Array:
    """Quadrature over Y. Each z has panels of its own, since X's kinks move with z."""
    edges = y.edges()
    kinks_of_x = (z - a * x.edges()) / b
    breaks = np.hstack([np.tile(edges, (len(z), 1)), kinks_of_x])
    row, lo, hi = panels(np.clip(breaks, edges[0], edges[-1]))
    nodes, weights = y.rule(lo, hi)
    needed_x = (z[row] - b * nodes) / a
    per_panel = (weights * x.pdf(needed_x)).sum(axis=1)
    return np.bincount(row, per_panel, len(z)) / a


def _by_axes(a: float, x: Density, b: float, y: Density, z: Array) -> Array:
    """The product of the two axes' densities."""
    assert isinstance(x, Uniform | Gaussian) and isinstance(y, Uniform | Gaussian)
    density = np.ones(len(z))
    for k in range(2):
        values, index_of_z = np.unique(z[:, k], return_inverse=True)  # a grid repeats its values
        along_axis = convolve(Term(a, x.axis(k)), Term(b, y.axis(k)), values[:, None])
        density *= along_axis[index_of_z]
    return density


def _with_disc(a: float, x: Density, b: float, y: Density, z: Array) -> Array:
    """The chance that the other term falls in the disc around z, over the disc's area."""
    if isinstance(x, Disc):
        a, b = b, a
        x, y = y, x
    assert isinstance(y, Disc)
    area = np.pi * (b * y.radius) ** 2
    # The discs in which X itself must fall.
    centres = (z - b * y.mean) / a
    radius = b * y.radius / a
    if isinstance(x, Disc):
        apart = np.linalg.norm(centres - x.mean, axis=1)
        chance = _lens(apart, radius, x.radius) / (np.pi * x.radius**2)
    else:
        assert isinstance(x, Uniform | Gaussian)
        chance = _mass_in_discs(x, centres, radius)
    return chance / area


def _mass_in_discs(x: Uniform | Gaussian, centres: Array, radius: float) -> Array:
    """The chance that X falls in the disc around each of the (m, 2) `centres`, of shape (m,).

    A disc is cut into upright chords, at radius sin θ to the right of its centre. The mass along a
    chord has a formula, and the integral over θ is by quadrature.
    """
    across, up = x.axis(0), x.axis(1)
    centre_x, centre_y = centres[:, :1], centres[:, 1:]
    # The integrand has a kink where a chord, or one of its tips, crosses an edge of X.
    chord_on_edge = np.arcsin(np.clip((across.edges() - centre_x) / radius, -1, 1))
    tip_on_edge = np.arccos(np.clip(np.abs(up.edges() - centre_y) / radius, 0, 1))
    ends_and_middle = np.tile(np.linspace(-np.pi / 2, np.pi / 2, 3), (len(centres), 1))
    row, lo, hi = panels(np.hstack([ends_and_middle, chord_on_edge, tip_on_edge, -tip_on_edge]))
    angle, weights = gauss(lo, hi, _NODES_PER_ARC)
    chord_x = centre_x[row] + radius * np.sin(angle)
    half_chord = radius * np.cos(angle)  # which is also dx/dθ
    bottom, top = centre_y[row] - half_chord, centre_y[row] + half_chord
    on_chord = across.pdf(chord_x) * up.mass(bottom, top)
    per_panel = (weights * half_chord * on_chord).sum(axis=1)
    return np.bincount(row, per_panel, len(centres)).astype(float)


def _lens(apart: Array, first: float, second: float) -> Array:
    """The area that two discs of these radii share: two segments, cut off by one chord."""
    apart = np.maximum(apart, _TINY)
    area = np.zeros(len(apart))
    for own, other in ((first, second), (second, first)):
        cosine = (apart**2 + own**2 - other**2) / (2 * apart * own)
        half_angle = np.arccos(np.clip(cosine, -1, 1))
        area += own**2 * (half_angle - np.sin(2 * half_angle) / 2)
    return area
