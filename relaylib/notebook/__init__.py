"""What the notebooks share: reading their parameters, and checking and recording results."""

from ..model import is_example1
from ..tradeoffs import filled_in
from .lessons import applicable, cost, grid_of_pairs, in_order, prices_between
from .parameters import integers, line_network, numbers, terminals, whole_number
from .record import Record
from .showing import show_source, table

__all__ = [
    "Record",
    "applicable",
    "cost",
    "filled_in",
    "grid_of_pairs",
    "in_order",
    "integers",
    "is_example1",
    "line_network",
    "numbers",
    "prices_between",
    "show_source",
    "table",
    "terminals",
    "whole_number",
]
