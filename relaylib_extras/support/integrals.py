"""Integrals of functions whose kinks are not known: panels in doubt are halved."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from relaylib.support.checks import Array, Indices
from relaylib.support.quadrature import EPS, gauss

from .roots import increasing_roots

OFF_CENTRE = 0.382  # where a panel is cut to test its rule, so that no symmetry can hide an error
_ORDER = 16
_MOST_HALVINGS = 60  # of a panel: more than a float has binary digits
_NARROWEST = 2**12 * EPS  # of a panel's distance from zero; in less, rounding misplaces the nodes
_MOST_DOUBTFUL = 512  # more panels than that show noise in the integrand, not structure


def by_gauss(f: Callable[[Array], Array], lo: Array, hi: Array) -> Array:
    """The integral of `f` over each panel."""
    x, w = gauss(lo, hi, _ORDER)
    return (f(x) * w).sum(axis=1)


def refine(error: Callable[[Array, Array], Array], edges: Array, tolerance: float) -> Array:
    """Finer `edges`, ascending: each panel is halved until `error(lo, hi)` is small on it."""
    found = [edges]
    lo, hi = edges[:-1], edges[1:]
    for _ in range(_MOST_HALVINGS):
        divisible = hi - lo > _NARROWEST * np.maximum(-lo, hi)
        rough = (error(lo, hi) > tolerance) & divisible
        lo, hi = lo[rough], hi[rough]
        if not 0 < len(lo) <= _MOST_DOUBTFUL:
            break
        middle = (lo + hi) / 2
        found.append(middle)
        lo, hi = np.concatenate([lo, middle]), np.concatenate([middle, hi])
    return np.unique(np.concatenate(found))


def error_of_rule(terms: Array, smooth: bool = True) -> Array:
    """An estimate for each panel, from the `terms` of its Gauss-Legendre sum.

    Those give the integrand's Legendre coefficients up to the rule's order. The error is about the
    coefficient of twice that degree. We take them to go on falling as they did over the last half.
    That is twice more if the integrand is `smooth`, and once if it may have a cusp.
    """
    coefficients = np.abs(terms @ _legendre(terms.shape[1]))
    halfway, last = coefficients[:, :2].sum(axis=1), coefficients[:, 2:].sum(axis=1)
    return last * np.minimum(last / (halfway + 1e-300), 1) ** (2 if smooth else 1)


@cache
def _legendre(order: int) -> Array:
    """At a rule's nodes: the Legendre polynomials of the two middle degrees, and the last two."""
    nodes, _ = legendre.leggauss(order)
    degrees = [order // 2 - 2, order // 2 - 1, -2, -1]
    return legendre.legvander(nodes, order - 1)[:, degrees].astype(float)


class RunningIntegral:
    """The integral of `f` from the first of some `edges` on, to a `tolerance` of its `whole`.

    It is for functions that are slow to evaluate, and looks at each panel only once.
    """

    def __init__(self, f: Callable[[Array], Array], edges: Array, tolerance: float) -> None:
        self._f, self._tolerance = f, tolerance
        lo, hi = edges[:-1], edges[1:]
        done, total = [], 0.0
        for halvings in range(_MOST_HALVINGS + 1):
            x, w = gauss(lo, hi, _ORDER, clustered=True)
            with np.errstate(invalid="ignore"):  # an infinite integral is the caller's to refuse
                terms = f(x) * w
                total = total or terms.sum()
                doubtful = error_of_rule(terms, smooth=False) > tolerance * total
            doubtful &= hi - lo > _NARROWEST * np.maximum(-lo, hi)
            doubtful &= halvings < _MOST_HALVINGS and doubtful.sum() <= _MOST_DOUBTFUL
            done.append(np.column_stack([lo, hi, x, terms])[~doubtful])
            if not doubtful.any():
                break
            lo, hi = lo[doubtful], hi[doubtful]
            lo, hi = np.concatenate([lo, (lo + hi) / 2]), np.concatenate([(lo + hi) / 2, hi])
        panels = np.concatenate(done)
        panels = panels[np.argsort(panels[:, 0])]
        self._lo, self._hi = panels[:, 0], panels[:, 1]
        self._nodes, self._terms = np.hsplit(panels[:, 2:], 2)
        self._up_to = np.concatenate([[0], np.cumsum(self._terms.sum(axis=1))])
        self.whole = float(self._up_to[-1])

    def quantiles(self, fractions: Array) -> Array:
        """Where the integral reaches these fractions of its whole."""
        levels = fractions * self.whole
        panel = np.searchsorted(self._up_to, levels) - 1
        lo, hi = self._lo[panel], self._hi[panel]
        terms = self._terms.ravel()
        guess = np.interp(levels, np.cumsum(terms) - terms / 2, self._nodes.ravel())

        def excess(z: Array, k: Indices) -> tuple[Array, Array]:
            x, w = gauss(lo[k], z, _ORDER, clustered=True)
            values = self._f(np.column_stack([x, z]))
            return self._up_to[panel[k]] + np.vecdot(values[:, :-1], w) - levels[k], values[:, -1]

        # A Newton step leaves the square of its own length.
        return increasing_roots(excess, lo, hi, guess, self._tolerance**0.5 * (hi - lo))
