"""Channels, fading margins and physical units. None of these is in the paper."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chndtrix, expit

from relaylib.support.checks import Array, choice, number

Channel = Callable[[Array, float], Array]
"""A link power as a function of ground distances (an array) and height."""

_LIGHT_SPEED = 299_792_458.0
_NOISE_DENSITY = 1.380649e-23 * 290  # kT at the reference temperature, in W/Hz


class Environment(NamedTuple):
    """The constants of the air-to-ground model."""

    a: float
    b: float
    eta_los_db: float
    eta_nlos_db: float


ENVIRONMENTS = {  # Al-Hourani, Kandeepan and Lardner (2014)
    "suburban": Environment(4.88, 0.43, 0.1, 21.0),
    "urban": Environment(9.61, 0.16, 1.0, 20.0),
    "dense_urban": Environment(12.08, 0.11, 1.6, 23.0),
    "high_rise": Environment(27.23, 0.08, 2.3, 34.0),
}


@dataclass(frozen=True)
class AirToGround:
    """The channel of Al-Hourani, Kandeepan and Lardner (2014).

    At an elevation of θ degrees a link has a line of sight with probability
    P = 1 / (1 + a exp(-b (θ - a))). It loses η_LoS dB on top of free space if it has,
    and η_NLoS dB if not.

    Args:
        environment: "suburban", "urban", "dense_urban", "high_rise", or your own
            ``(a, b, eta_los_db, eta_nlos_db)``.
        average: "db" averages the two losses in dB, as published. "linear" averages
            the two powers: what a transmitter that adapts to each state would spend.

    >>> round(float(AirToGround("urban").line_of_sight(100.0, 100.0)), 4)
    0.9677
    """

    environment: str | tuple[float, float, float, float]
    average: str = "db"

    def __post_init__(self) -> None:
        choice("average", self.average, ("db", "linear"))
        given = self.environment
        if not isinstance(given, tuple | list):
            choice("environment", given, tuple(ENVIRONMENTS))
            return
        if len(given) != 4:
            raise ValueError(f"environment must be (a, b, eta_los_db, eta_nlos_db), got {given}")
        a, b = number("a", given[0], 0, strict=True), number("b", given[1], 0)
        los = number("eta_los_db", given[2])
        own = Environment(a, b, los, number("eta_nlos_db", given[3], los))
        object.__setattr__(self, "environment", own)

    @property
    def constants(self) -> Environment:
        """a, b, η_LoS and η_NLoS."""
        given = self.environment
        return ENVIRONMENTS[given] if isinstance(given, str) else Environment(*given)

    def line_of_sight(self, distance: ArrayLike, height: float) -> Array:
        """The probability of a line of sight."""
        a, b, _, _ = self.constants
        elevation = np.degrees(np.arctan2(height, distance, dtype=float))
        return expit(b * (elevation - a) - math.log(a))

    def __call__(self, distance: ArrayLike, height: float) -> Array:
        """The loss as a factor, relative to free space over one unit of length."""
        _, _, los, nlos = self.constants
        p = self.line_of_sight(distance, height)
        if self.average == "db":
            excess = 10 ** ((p * los + (1 - p) * nlos) / 10)
        else:
            excess = p * 10 ** (los / 10) + (1 - p) * 10 ** (nlos / 10)
        return (np.square(height, dtype=float) + np.square(distance, dtype=float)) * excess


def _check_outage(outage: float) -> None:
    if not 0 < number("outage", outage) < 1:
        raise ValueError(f"outage must lie strictly between 0 and 1, got {outage}")


@dataclass(frozen=True)
class Rayleigh:
    """Rayleigh fading, with the probability `outage` that a hop fails.

    >>> round(Rayleigh(outage=0.01).margin, 1)
    99.5
    """

    outage: float

    def __post_init__(self) -> None:
        _check_outage(self.outage)

    @property
    def margin(self) -> float:
        """The factor on the power: one over the gain's `outage` quantile."""
        return -1 / math.log1p(-self.outage)


@dataclass(frozen=True)
class Rician:
    """Rician fading; `k` is the ratio of direct to scattered power (not in dB)."""

    k: float
    outage: float

    def __post_init__(self) -> None:
        if number("k", self.k, 0) > 1e6:
            raise ValueError(f"k must be at most 1e6, got {self.k}")
        _check_outage(self.outage)

    @property
    def margin(self) -> float:
        """The factor on the power. 2(k + 1) times the gain is noncentral chi-squared."""
        return float(2 * (self.k + 1) / chndtrix(self.outage, 2, 2 * self.k))


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The figures that turn lengths in metres into powers in watts, on both hops.

    Shannon's formula sets the signal-to-noise ratio, the noise is thermal at 290 K,
    and the first metre loses what it does in free space.

    Args:
        frequency_hz: The carrier frequency, which sets the loss of the first metre.
        bandwidth_hz: The bandwidth of one link, which sets the noise power.
        bit_rate: The bits per second that each link must carry.
        noise_figure_db: How much the receiver adds to the thermal noise.
        tx_gain_dbi: The gain of the sending antenna.
        rx_gain_dbi: The gain of the receiving antenna.
    """

    frequency_hz: float = 2e9
    bandwidth_hz: float = 1e6
    bit_rate: float = 1e6
    noise_figure_db: float = 7.0
    tx_gain_dbi: float = 0.0
    rx_gain_dbi: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if "_db" not in field.name:
                number(field.name, value, 0, strict=True)
            elif abs(number(field.name, value, 0 if "noise" in field.name else -200)) > 200:
                raise ValueError(f"{field.name} must be at most 200, got {value}")
        if self.rho > 100:
            raise ValueError(f"bit_rate / bandwidth_hz must be at most 100, got {self.rho:g}")

    @property
    def rho(self) -> float:
        """The rate in bit/s/Hz."""
        return self.bit_rate / self.bandwidth_hz

    @property
    def unit_power(self) -> float:
        """The watts that arrive as strong as the noise over one metre of free space."""
        budget_db = self.noise_figure_db - self.tx_gain_dbi - self.rx_gain_dbi
        free_space = (4 * math.pi * self.frequency_hz / _LIGHT_SPEED) ** 2
        return _NOISE_DENSITY * self.bandwidth_hz * 10 ** (budget_db / 10) * free_space


def dbm(watts: ArrayLike) -> Array:
    """Watts in dBm.

    Args:
        watts: One power or several.

    Returns:
        Each power in dBm; minus infinity for 0 W.

    >>> float(dbm(0.1))
    20.0
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(watts, dtype=float) + 30
