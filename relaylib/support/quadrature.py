"""Gauss-Legendre quadrature.

A Gauss-Legendre rule is accurate to rounding where the integrand is smooth. So an integral is cut
into *panels* at the integrand's kinks, and each panel gets its own rule. `refine` finds the
kinks that the caller does not know: it halves each panel on which the rule disagrees with itself.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .checks import Array, Indices

EPS = float(np.finfo(float).eps)
OFF_CENTRE = 0.382  # where a panel is cut to test its rule, so that no symmetry can hide an error
_MOST_HALVINGS = 60  # of a panel: more than a float has binary digits
_NARROWEST = 2**12 * EPS  # of a panel's distance from zero; in less, rounding misplaces the nodes
_MOST_ROUGH_PANELS = 512  # more than that is noise in the integrand, not structure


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


def integrals(f: Callable[[Array], Array], lo: Array, hi: Array, clustered: bool = False) -> Array:
    """The integral of `f` over each panel."""
    x, w = gauss(lo, hi, 16, clustered)
    return (f(x) * w).sum(axis=1)


def refine(error: Callable[[Array, Array], Array], edges: Array, tolerance: float) -> Array:
    """Finer `edges`, ascending: each panel is halved until `error(lo, hi)` is small on it."""
    found = [edges]
    lo, hi = edges[:-1], edges[1:]
    for _ in range(_MOST_HALVINGS):
        divisible = hi - lo > _NARROWEST * np.maximum(-lo, hi)
        rough = (error(lo, hi) > tolerance) & divisible
        lo, hi = lo[rough], hi[rough]
        if not 0 < len(lo) <= _MOST_ROUGH_PANELS:
            break
        middle = (lo + hi) / 2
        found.append(middle)
        lo, hi = np.concatenate([lo, middle]), np.concatenate([middle, hi])
    return np.unique(np.concatenate(found))


def running_integral(
    f: Callable[[Array], Array], edges: Array, tolerance: float
) -> tuple[Array, Array]:
    """Finer `edges`, and the integral of `f` from the first of them up to each.

    A panel is halved until cutting it changes its integral by less than `tolerance` of the whole.
    """

    def over(lo: Array, hi: Array) -> Array:
        return integrals(f, lo, hi, clustered=True)

    def error(lo: Array, hi: Array) -> Array:
        cut = lo + OFF_CENTRE * (hi - lo)
        return np.abs(over(lo, hi) - over(lo, cut) - over(cut, hi))

    with np.errstate(invalid="ignore"):  # an infinite integral is the caller's to refuse
        rough_total = over(edges[:-1], edges[1:]).sum()
        edges = refine(error, edges, tolerance * rough_total)
    per_panel = over(edges[:-1], edges[1:])
    return edges, np.concatenate([[0], np.cumsum(per_panel)])
