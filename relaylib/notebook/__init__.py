"""What the notebooks share: reading parameters, showing results, and checking and keeping them."""

from typing import TYPE_CHECKING

from .. import extras
from ..model import has_square_law, is_example1
from ..tradeoffs import filled_in
from . import layouts
from .lessons import (
    analytical_positions,
    applicable,
    cost,
    distortion,
    grid_of_pairs,
    has_uniform_sides,
    in_order,
    limit_costs,
)
from .parameters import ParameterError, checking, read_parameters, terminals
from .record import Record
from .showing import show_source, table
from .tolerances import near_analysis, near_budget, near_exact, near_limit, near_zador, same_place

if TYPE_CHECKING:
    integers, numbers = extras.earlier.integers, extras.earlier.numbers
    line_network, whole_number = extras.earlier.line_network, extras.earlier.whole_number
    prices_between = extras.earlier.prices_between
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "ParameterError",
    "Record",
    "analytical_positions",
    "applicable",
    "checking",
    "cost",
    "distortion",
    "filled_in",
    "grid_of_pairs",
    "has_square_law",
    "has_uniform_sides",
    "in_order",
    "integers",
    "is_example1",
    "layouts",
    "limit_costs",
    "line_network",
    "near_analysis",
    "near_budget",
    "near_exact",
    "near_limit",
    "near_zador",
    "numbers",
    "prices_between",
    "read_parameters",
    "same_place",
    "show_source",
    "table",
    "terminals",
    "whole_number",
]
