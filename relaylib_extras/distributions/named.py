"""The notebooks' shapes beyond the uniform and the Gaussian."""

import math
from typing import Any

import numpy as np

from relaylib.densities import Gaussian, Mixture


def named(shape: str, mean: float, deviation: float) -> Any:
    """The shape "two_humps", "laplace" or "exponential", with this mean and standard deviation."""
    if shape == "two_humps":  # (12/13)² + (5/13)² = 1, so the variance is kept
        centres = mean + deviation * np.array([-12, 12]) / 13
        humps = Mixture([Gaussian(centre, deviation * 5 / 13) for centre in centres])
        humps.kind = "two humps"
        return humps
    from scipy import stats  # here, since it is slow to import

    if shape == "laplace":
        return stats.laplace(mean, deviation / math.sqrt(2))
    return stats.expon(mean - deviation, deviation)
