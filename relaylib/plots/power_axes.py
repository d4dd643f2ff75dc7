"""The axes of a tradeoff: their unit, their limits, and one way to write a power on them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from .. import extras
from ..model import Network, is_example1
from ..support.checks import Array
from ..support.files import rounded
from .framing import places
from .pictures import label_powers

_PLAIN = 1e-5, 1e7  # if all powers lie between these, they are written out


class PowerAxes:
    """Axes with the UAV power across and the GT power upwards, both plain or both in decibels."""

    def __init__(self, ax: Axes, net: Network, decibels: bool) -> None:
        self.ax, self.net, self.decibels = ax, net, decibels
        self.overhead = float(net.power(0))  # of a hop straight up, which every hop needs at least
        self._is_plain = True
        self._decibel = "dBm" if net.radio else "dB"
        label_powers(ax, net.radio is not None)
        if decibels:
            ax.set_xlabel(rf"UAV power $P_\mathrm{{UAV}}$ ({self._decibel})")
            ax.set_ylabel(rf"GT power $P_\mathrm{{GT}}$ ({self._decibel})")

    def shown(self, powers: ArrayLike) -> Array:
        """The powers in the axes' unit. In decibels, a power of zero has no place."""
        powers = np.asarray(powers, dtype=float)
        if not self.decibels:
            return powers
        milliwatts = 30 if self.net.radio else 0
        return 10 * np.log10(np.where(powers > 0, powers, np.nan)) + milliwatts

    def places(self, powers: Array) -> Array:
        """Where pairs of powers lie, if the Axes run from 0 to 1."""
        return places(self.ax, self.shown(powers))

    def fit(self, p_uav: Array, p_gt: Array, margins: tuple[float, float, float]) -> None:
        """Fit the axes to these powers, with `margins` on the left, on the right and on top."""
        left, right, top = margins
        if self.decibels:
            self.ax.set_xlim(_range_around(self.shown(self._visible(p_uav)), left, right))
            self.ax.set_ylim(_range_around(self.shown(self._visible(p_gt)), 0.1, top))
            return
        width = max(np.ptp(p_uav), (p_uav.max() - self.overhead) / 10) or 1.0
        self.ax.set_xlim(p_uav.min() - left * width, p_uav.max() + right * width)
        self._fit_gt_axis(p_gt, top)
        powers = self._visible(np.append(p_gt, p_uav.max()))
        self._is_plain = _PLAIN[0] <= powers.min() and powers.max() < _PLAIN[1]
        if not is_example1(self.net):
            self.write_ticks(self.ax)
            bins = 4 if self._has_long_ticks() else 7
            self.ax.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))

    def _has_long_ticks(self) -> bool:
        return max(len(self._tick(power)) for power in self.ax.get_xticks()) > 5

    @staticmethod
    def _visible(powers: Array) -> Array:
        """Without those that are zero but for rounding."""
        visible = powers[powers > 1e-20 * powers.max()]
        return visible if len(visible) else np.ones(1)

    def _fit_gt_axis(self, powers: Array, headroom: float) -> None:
        """The axis is logarithmic, unless the powers differ little.

        The `overhead` would press the curves together there, so the logarithm is then that of what
        they add to it. The ticks still give the whole power.
        """
        added = powers - self.overhead
        added = added[added > 1e-13 * added.max() + 1e-10 * self.overhead]  # the rest is rounding
        if len(added) == 0 or added.max() < 10 * added.min():
            self.ax.set_ylim(_range_around(powers, 0.1, headroom))
            return
        bottom, top = _range_around(np.log10(added).round(3), 0.1, headroom)
        if self.overhead == 0:
            self.ax.set_yscale("log")
        else:
            extras.drawing.log_axis_above(self.ax, self.overhead, bottom, top)
        self.ax.set_ylim(self.overhead + 10**bottom, self.overhead + 10**top)

    def write_ticks(self, ax: Axes) -> None:
        """Give these Axes' ticks the format of the labels, with no offset or factor aside."""
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda power, _: self._tick(power)))
            axis.set_minor_formatter(NullFormatter())

    def _tick(self, power: float) -> str:
        return self._written(power, digits=12)

    def _written(self, power: float, digits: int) -> str:
        power = rounded(float(power), digits)
        if self._is_plain or power == 0:
            return np.format_float_positional(power, trim="-")
        return np.format_float_scientific(power, trim="-", exp_digits=1).replace("+", "")

    def name(self, power: float) -> str:
        """A power for a label, with three digits of what it adds to the `overhead`."""
        if self.decibels:
            return f"{self.shown(power):.1f} {self._decibel}".replace("-", "\N{MINUS SIGN}")
        if is_example1(self.net) and math.isclose(power * round(1 / power), 1):
            return f"1/{round(1 / power)}"  # as its floors and its wall are
        added = max(power - self.overhead, 1e-6 * power)
        digits = 3 + _decade(power) - _decade(added)
        return self._written(power, max(digits, _decade(power) + 1) if self._is_plain else digits)


def _decade(power: float) -> int:
    return math.floor(math.log10(rounded(power, 10))) if power > 0 else 0


def _range_around(values: Array, below: float, above: float) -> tuple[float, float]:
    """The values' range, with these parts of its length added at its ends."""
    length = np.ptp(values) or abs(values.max()) or 1.0
    return values.min() - below * length, values.max() + above * length
