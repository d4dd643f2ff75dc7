"""Roots of many increasing functions at once.

`increasing_roots` keeps a bracket around each root. It takes Newton's step if that stays in the
bracket and is shorter than the step before, and otherwise goes to the bracket's middle. That is
as fast as Newton's method near a root, and as safe as bisection far from it.
"""

from collections.abc import Callable

import numpy as np

from relaylib.support.checks import Array, Indices
from relaylib.support.quadrature import EPS

_MOST_ROOT_STEPS = 300  # only a guard, since the steps shrink geometrically
_SHRINKING = 0.8  # a Newton step is trusted if it is at most this part of the step before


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
    `lo`, `hi`, `guess` and the result have shape (functions,).
    """
    roots = np.clip(guess, lo, hi)
    resolutions = np.broadcast_to(resolution, roots.shape)
    # These, and `lo` and `hi`, keep only the roots that are not settled yet.
    which = np.arange(len(roots))
    x = roots.copy()
    last_step = np.full(len(roots), np.inf)
    for _ in range(_MOST_ROOT_STEPS):
        if not len(which):
            break
        with np.errstate(all="ignore"):
            value, slope = f(x, which)
            newton = np.where(value == 0, x, x - value / slope)
        lo = np.where(value < 0, x, lo)
        hi = np.where(value > 0, x, hi)
        negligible = resolutions[which] + 4 * EPS * np.abs(x)
        in_bracket = (newton >= lo) & (newton <= hi)
        converging = np.abs(newton - x) <= np.maximum(_SHRINKING * last_step, negligible)
        trusted = in_bracket & converging & np.isfinite(slope)
        after = np.where(trusted, newton, (lo + hi) / 2)
        roots[which] = after
        step = np.abs(after - x)
        unsettled = np.flatnonzero(step > negligible)
        which = which[unsettled]
        x = after[unsettled]
        lo, hi = lo[unsettled], hi[unsettled]
        last_step = step[unsettled]
    return roots
