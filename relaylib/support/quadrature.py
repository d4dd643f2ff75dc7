"""Quadrature: integrals as weighted sums.

A Gauss-Legendre rule is accurate to rounding where the integrand is smooth. So an integral is cut
into *panels* at the integrand's kinks, and each panel gets its own rule.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .checks import Array, Indices

EPS = float(np.finfo(float).eps)
_STEPS = np.arange(-26, 27) / 8  # of the tanh-sinh rule; beyond them, its weights are below 1e-16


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


def integrals(f: Callable[[Array], Array], lo: Array, hi: Array) -> Array:
    """The integral of `f` over each panel, even if it has an infinite slope at the panel's ends.

    This is the tanh-sinh rule: equal steps in a variable that crowds the nodes towards the ends.
    """
    stretched = np.pi / 2 * np.sinh(_STEPS)
    nodes = (1 + np.tanh(stretched)) / 2
    weights = np.cosh(_STEPS) / np.cosh(stretched) ** 2
    values = f(lo[:, None] + np.outer(hi - lo, nodes))
    return (hi - lo) * (values * weights).sum(axis=1) / weights.sum()
