"""A smooth stand-in for the greatest surplus in a pool of places, so that L-BFGS can work on it.

The surplus of a place is S = Σ_k w_k max(0, v_k - c_k), where row k has the weight w_k, the price
v_k, and the cost c_k through that place. The greatest S has two kinds of corner as a function of
the prices, and we round both:

- max(0, s) becomes a parabola for s between minus and plus the row's `width`.
- The maximum over the places becomes T log Σ exp(S / T), for a small `temperature` T.

Neither touches the proof. They only guide the choice of prices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relaylib.support.checks import Array

from ..compiled.compiling import compiled

_NEGLIGIBLE = 1e-9  # a place of less importance is left out of the gradient


class Gains(NamedTuple):
    """Place p has the entries from `start[p]` up to `start[p + 1]`. Other rows gain nothing there.

    The indices are unsigned, which spares numba a test for negative ones.
    """

    start: NDArray[np.uintp]
    row: NDArray[np.uint32]
    amount: Array  # v_k - c_k, which may be negative


class Maximum(NamedTuple):
    value: float
    gradient: Array  # (rows,): by each price
    importance: Array  # (places,): the derivative by each place's surplus. They add up to 1


def smooth_maximum(
    gains: Gains, weight: Array, rise: Array, width: Array, temperature: float
) -> Maximum:
    """The smoothed greatest surplus, after each row's price has risen by `rise`."""
    surplus = np.empty(len(gains.start) - 1)
    _surpluses(gains, weight, rise, width, surplus)
    greatest = surplus.max()
    terms = np.exp((surplus - greatest) / temperature)
    importance = terms / terms.sum()
    slopes = np.zeros(len(weight))
    _add_slopes(gains, importance, rise, width, slopes)
    return Maximum(greatest + temperature * np.log(terms.sum()), slopes * weight, importance)


@compiled
def _surpluses(gains: Gains, weight: Array, rise: Array, width: Array, out: Array) -> None:
    for place in range(len(out)):
        surplus = 0.0
        for entry in range(gains.start[place], gains.start[place + 1]):
            row = gains.row[entry]
            s = gains.amount[entry] + rise[row]
            within_corner = max(width[row] - abs(s), 0.0)
            rounding = within_corner / width[row] * within_corner / 4
            surplus += weight[row] * (max(s, 0.0) + rounding)
        out[place] = surplus


@compiled
def _add_slopes(gains: Gains, importance: Array, rise: Array, width: Array, out: Array) -> None:
    """The rounded max(0, s) has a slope that rises evenly from 0 to 1 across the corner."""
    for place in range(len(importance)):
        if importance[place] <= _NEGLIGIBLE:
            continue
        for entry in range(gains.start[place], gains.start[place + 1]):
            row = gains.row[entry]
            s = gains.amount[entry] + rise[row]
            out[row] += importance[place] * min(max(0.5 + 0.5 * s / width[row], 0.0), 1.0)
