"""What `relaylib.theory` leaves out: results beyond the paper, and other kinds of network."""

from ..ideal import mean_squares
from .high_resolution import (
    density_norm,
    density_w,
    density_z,
    distortion_in_reach,
    high_resolution_cost,
    inverse_transform_positions,
    point_density,
)
from .limits import centralized_limit, distributed_positions, limit, max_saving
from .moving import circle_radius, two_slot_path

__all__ = [
    "centralized_limit",
    "circle_radius",
    "density_norm",
    "density_w",
    "density_z",
    "distortion_in_reach",
    "distributed_positions",
    "high_resolution_cost",
    "inverse_transform_positions",
    "limit",
    "max_saving",
    "mean_squares",
    "point_density",
    "two_slot_path",
]
