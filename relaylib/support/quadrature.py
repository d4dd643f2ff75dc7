"""Gauss-Legendre quadrature.

A Gauss-Legendre rule is accurate to rounding where the integrand is smooth. So an integral is cut
into *panels* at the integrand's kinks, and each panel gets its own rule.
"""

from functools import cache

import numpy as np

from .checks import Array, Indices


@cache
def _unit_rule(order: int, clustered: bool) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1], each of shape (order,)."""
    s, w = np.polynomial.legendre.leggauss(order)
    s, w = (s + 1) / 2, w / 2
    if not clustered:
        return s, w
    # The substitution t = 3s^2 - 2s^3 tames |t|^r at both ends of a panel.
    return s * s * (3 - 2 * s), 6 * s * (1 - s) * w


def gauss(lo: Array, hi: Array, order: int = 16, clustered: bool = False) -> tuple[Array, Array]:
    """Nodes and weights, of shape (panels, order), on the panels from `lo` to `hi`."""
    s, w = _unit_rule(order, clustered)
    width = (hi - lo)[:, None]
    return lo[:, None] + width * s, width * w


def panels(breaks: Array) -> tuple[Indices, Array, Array]:
    """Row, start and end of every non-empty panel between the entries of each row."""
    breaks = np.sort(breaks, axis=1)
    row, column = np.nonzero(breaks[:, 1:] > breaks[:, :-1])
    return row, breaks[row, column], breaks[row, column + 1]
