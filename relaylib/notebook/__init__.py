"""What the notebooks share: reading parameters, showing results, and checking and keeping them."""

from typing import TYPE_CHECKING

from .. import extras
from ..model import is_example1
from ..tradeoffs import filled_in
from .lessons import (
    applicable,
    cost,
    distortion,
    grid_of_pairs,
    has_uniform_sides,
    in_order,
    near_limit,
)
from .parameters import ParameterError, checking, read_parameters, terminals
from .record import Record
from .showing import show_source, table

if TYPE_CHECKING:
    integers, numbers = extras.earlier.integers, extras.earlier.numbers
    line_network, whole_number = extras.earlier.line_network, extras.earlier.whole_number
    prices_between = extras.earlier.prices_between
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "ParameterError",
    "Record",
    "applicable",
    "checking",
    "cost",
    "distortion",
    "filled_in",
    "grid_of_pairs",
    "has_uniform_sides",
    "in_order",
    "integers",
    "is_example1",
    "line_network",
    "near_limit",
    "numbers",
    "prices_between",
    "read_parameters",
    "show_source",
    "table",
    "terminals",
    "whole_number",
]
