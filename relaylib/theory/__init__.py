"""Closed forms and limits. Nothing here runs Lloyd's algorithm, and the solver calls none of it.

From the paper: `constants`, `proposition1`, `theorem1`, `theorem2`, `single_uav_position`,
`density_z`, `density_w`, `point_density`, `inverse_transform_positions`, `kappa`,
`density_norm` and `high_resolution_cost`.

Not in the paper: `distributed_exact`, `distributed_positions`, `centralized_limit`,
`limit`, `max_saving`, `two_slot_path` and `circle_radius`. Nor is the law that `point_density`,
`inverse_transform_positions` and `high_resolution_cost` follow on a line for r ≠ 2.

A formula that is asked for outside its assumptions raises `NotApplicable`, a `ValueError`.
"""

from typing import TYPE_CHECKING

from .. import extras
from ..support.checks import NotApplicable
from .closed_forms import (
    Constants,
    Curve,
    Powers,
    constants,
    distributed_exact,
    limit,
    proposition1,
    single_uav_position,
    theorem1,
    theorem2,
)
from .high_resolution import (
    density_norm,
    density_w,
    density_z,
    high_resolution_cost,
    inverse_transform_positions,
    kappa,
    point_density,
)

if TYPE_CHECKING:
    centralized_limit = extras.formulas.centralized_limit
    circle_radius = extras.formulas.circle_radius
    distributed_positions = extras.formulas.distributed_positions
    max_saving = extras.formulas.max_saving
    two_slot_path = extras.formulas.two_slot_path
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "Constants",
    "Curve",
    "NotApplicable",
    "Powers",
    "centralized_limit",
    "circle_radius",
    "constants",
    "density_norm",
    "density_w",
    "density_z",
    "distributed_exact",
    "distributed_positions",
    "high_resolution_cost",
    "inverse_transform_positions",
    "kappa",
    "limit",
    "max_saving",
    "point_density",
    "proposition1",
    "single_uav_position",
    "theorem1",
    "theorem2",
    "two_slot_path",
]


def __dir__() -> list[str]:
    return __all__
