"""A notebook's parameters. papermill delivers many values as text, such as "[1, 2]" or "inf"."""

import math
from numbers import Real
from typing import Any

import numpy as np

WORDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "str": "text"}


def split(text: str, mark: str = ",") -> list[str]:
    """The items between the commas, or other marks, that stand outside all brackets.

    >>> split("[1, 2], 3")
    ['[1, 2]', '3']
    """
    items = [""]
    depth = 0
    for character in text:
        if character in "[({":
            depth += 1
        elif character in "])}":
            depth -= 1
        if character == mark and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def items_of(name: str, value: Any) -> list[Any]:
    """The items of a sequence, or of text such as "1,2" or "[1, 2]". Anything else is one item."""
    if isinstance(value, list | tuple | range | np.ndarray):
        items = list(value)
    elif isinstance(value, str):
        text = value.strip()
        if len(split(text)) == 1:  # else its brackets are those of its items, as in "[1], [2]"
            text = _unwrapped(text, ("[]", "()"))
        items = [_unwrapped(item, ("''", '""')) for item in split(text.removesuffix(","))]
    else:
        items = [value]
    if items in ([], [""]):
        raise ValueError(f"{name} must hold at least one value, got {value!r}")
    return items


def _unwrapped(text: str, pairs: tuple[str, ...]) -> str:
    """`text` without its first and last character, if those are one of the `pairs`."""
    ends = text[:1] + text[-1:]
    return text[1:-1] if ends in pairs else text


def scalar(name: str, value: Any, kind: str) -> Any:
    """`value` as an int, a float, a bool or text."""
    if kind == "str" and isinstance(value, str):
        return value
    if kind == "bool" and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if kind in ("int", "float") and isinstance(value, str | Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except (ValueError, OverflowError):
            number = math.nan
        if kind == "float" and not math.isnan(number):
            return number
        if number.is_integer():
            # Digits are read as they stand, since a float would round a long number.
            return int(str(value)) if str(value).isdecimal() else int(number)
    raise ValueError(f"{name} must be {WORDS[kind]}, got {value!r}")
