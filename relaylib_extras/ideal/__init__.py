"""Each pair's, or each GT's, own best relay: what unlimited UAVs would give it.

For r = 2 these relays are the paper's Z and W. The theory averages over them, and the solver
sends its UAVs towards them.
"""

from .blend import Blend
from .curvature import CurvatureWeight
from .distances import distance_moment, mean_squares
from .given import given_relays
from .pairs import ideal_points, offset_with_slope, rough_offsets, slopes
from .powers import limit_function
from .transmitters import own_relays, own_relays_on_line

__all__ = [
    "Blend",
    "CurvatureWeight",
    "distance_moment",
    "given_relays",
    "ideal_points",
    "limit_function",
    "mean_squares",
    "offset_with_slope",
    "own_relays",
    "own_relays_on_line",
    "rough_offsets",
    "slopes",
]
