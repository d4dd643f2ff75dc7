"""Text: typed values as the types that they stand for, and tables in columns."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

WORDS = {"int": "a whole number", "float": "a number"}


def scalar(name: str, value: Any, kind: str) -> Any:
    """A notebook's parameter, which papermill may deliver as text, as an "int" or a "float"."""
    if isinstance(value, str | Real) and not isinstance(value, bool):
        try:
            x = float(value)
        except (ValueError, OverflowError):
            x = math.nan
        if kind == "float" and not math.isnan(x):
            return x
        if x.is_integer():
            # Digits are read as they stand, since a float would round a long number.
            return int(str(value)) if str(value).isdecimal() else int(x)
    raise ValueError(f"{name} must be {WORDS[kind]}, got {value!r}")


def list_of(name: str, value: Any, kind: str) -> list[Any]:
    """The same for a list. It may arrive as a single value, or as text such as "[1, inf]"."""
    items = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if isinstance(value, str):
        items = [item.strip(" '\"") for item in value.strip("[](), \n").split(",")]
    if list(items) in ([], [""]):
        raise ValueError(f"{name} must hold at least one value, got {value!r}")
    return [scalar(f"each value of {name}", item, kind) for item in items]


def in_columns(rows: Sequence[Sequence[str]]) -> str:
    """The rows as lines, with each column aligned on its right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
