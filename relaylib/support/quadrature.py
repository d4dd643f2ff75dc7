"""Gauss-Legendre rules on panels, and roots of many increasing functions at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .checks import Array, Indices

EPS = float(np.finfo(float).eps)


@cache
def _unit_rule(order: int, clustered: bool) -> tuple[Array, Array]:
    s, w = np.polynomial.legendre.leggauss(order)
    s, w = (s + 1) / 2, w / 2
    # The substitution t = 3s^2 - 2s^3 tames |t|^r at both ends of a panel.
    return (s * s * (3 - 2 * s), 6 * s * (1 - s) * w) if clustered else (s, w)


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
    """Halve the panels between `edges` until `error(lo, hi)` is small on each."""
    found, lo, hi = [edges], edges[:-1], edges[1:]
    for _ in range(60):
        rough = (error(lo, hi) > tolerance) & (hi - lo > 2**12 * EPS * np.maximum(-lo, hi))
        lo, hi = lo[rough], hi[rough]
        if not 0 < len(lo) <= 512:  # more than that is noise in the integrand, not structure
            break
        found.append((lo + hi) / 2)
        lo, hi = np.concatenate([lo, found[-1]]), np.concatenate([found[-1], hi])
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
        cut = lo + 0.382 * (hi - lo)  # off centre, so that no symmetry can hide an error
        return np.abs(over(lo, hi) - over(lo, cut) - over(cut, hi))

    with np.errstate(invalid="ignore"):  # an infinite integral is the caller's to refuse
        edges = refine(error, edges, tolerance * over(edges[:-1], edges[1:]).sum())
    return edges, np.concatenate([[0], np.cumsum(over(edges[:-1], edges[1:]))])


def quantiles(
    f: Callable[[Array], Array], edges: Array, total: Array, fractions: Array, tolerance: float
) -> Array:
    """Where the integral of `f` reaches these `fractions` of its whole.

    `edges` and `total` come from `running_integral`. `tolerance` is relative to a panel.
    """
    levels = fractions * total[-1]
    panel = np.searchsorted(total, levels) - 1
    lo, hi = edges[panel], edges[panel + 1]

    def excess(z: Array, k: Indices) -> tuple[Array, Array]:
        return total[panel[k]] + integrals(f, lo[k], z, clustered=True) - levels[k], f(z)

    return increasing_roots(excess, lo, hi, (lo + hi) / 2, tolerance * (hi - lo))


def increasing_roots(
    f: Callable[[Array, Indices], tuple[Array, Array]],
    lo: Array,
    hi: Array,
    guess: Array,
    resolution: Array | float,
) -> Array:
    """Roots of increasing functions, by Newton steps that bisection keeps in their brackets.

    `f(x, which)` gives the values and slopes of the functions numbered `which`.
    A root is settled when its step is below `resolution`, or at rounding level.
    """
    roots = np.clip(guess, lo, hi)
    which = np.arange(len(roots))
    x, last = roots.copy(), np.full(len(roots), np.inf)
    small = np.broadcast_to(resolution, roots.shape)
    for _ in range(300):
        if not len(which):
            break
        with np.errstate(all="ignore"):
            value, slope = f(x, which)
            newton = np.where(value == 0, x, x - value / slope)
        lo, hi = np.where(value < 0, x, lo), np.where(value > 0, x, hi)
        tiny = small[which] + 4 * EPS * np.abs(x)
        sound = (newton >= lo) & (newton <= hi) & np.isfinite(slope)
        sound &= np.abs(newton - x) <= np.maximum(0.8 * last, tiny)
        after = np.where(sound, newton, (lo + hi) / 2)
        roots[which] = after
        step = np.abs(after - x)
        go = step > tiny
        which, x, lo, hi, last = which[go], after[go], lo[go], hi[go], step[go]
    return roots
