"""Values typed on a command line or in YAML, as the types that a notebook declares.

A *kind* is the text of an annotation, such as "list[float] | None". It is never evaluated, since
the notebook's imports are not at hand. `convert` splits off its outermost layer, which is a union,
a literal, a sequence or a plain type, and calls itself for what is inside.
"""

import ast
import math
import re
from datetime import date, datetime
from pathlib import PurePath
from typing import Any

import numpy as np

from relaylib.support.text import scalar

_PLAIN = ("int", "float", "bool", "str")
_DATES = {"date": date, "datetime": datetime}
_CONSTANTS = {"true": True, "false": False, "null": None, "inf": math.inf}
_PATHS = ("path", "purepath", "posixpath", "windowspath", "pathlike")


def kind_of(default: Any) -> str:
    """The kind of a parameter that has this default and no annotation."""
    if isinstance(default, PurePath):
        return "Path"
    type_name = type(default).__name__
    if not isinstance(default, list | tuple):
        return type_name if type_name in (*_PLAIN, *_DATES) else "any"
    item_kinds = {kind_of(item) for item in default}
    if len(item_kinds) != 1:
        return type_name
    [item_kind] = item_kinds
    return f"list[{item_kind}]" if isinstance(default, list) else f"tuple[{item_kind}, ...]"


def is_known(kind: str) -> bool:
    """Whether the kind names a type that `convert` can make."""
    words = set(re.findall(r"\w+", kind.lower()))
    return not words.isdisjoint([*_PLAIN, *_DATES, *_PATHS, "literal"])


def convert(name: str, value: Any, kind: str) -> Any:
    """`value`, which may be text, as the `kind` that an annotation spells.

    >>> convert("p", "false", "bool | None"), convert("p", "1,2", "typing.Tuple[int, float]")
    (False, (1, 2.0))
    """
    kind = kind.strip("'\"")
    alternatives = split(kind, "|")
    if len(alternatives) > 1:
        return _union(name, value, alternatives, kind)
    # "typing.Tuple[int, float]" has the outer name "tuple", and the arguments "int" and "float".
    outer = _outer_name(kind)
    inside = kind.partition("[")[2].removesuffix("]")
    arguments = split(inside) if inside else []
    if outer in ("annotated", "final") and arguments:
        return convert(name, value, arguments[0])
    if outer == "union":
        return _union(name, value, arguments, kind)
    if outer == "optional":
        return _union(name, value, [*arguments, "None"], kind)
    if outer == "literal":
        return _one_of(name, value, arguments, inside)
    if outer in ("list", "sequence", "tuple"):
        return _sequence(name, value, arguments or ["any", "..."], is_tuple=outer == "tuple")
    if outer in _PATHS:
        return _path(name, value)
    if outer in _DATES:
        return _date(name, value, _DATES[outer])
    return _plain(name, value, kind) if kind in _PLAIN else _literal(value)


def _plain(name: str, value: Any, kind: str) -> Any:
    if kind == "str":
        if not isinstance(value, str):
            raise ValueError(f"{name} must be text, got {value!r}")
        return value
    if kind == "bool":
        if str(value).lower() not in ("true", "false"):
            raise ValueError(f"{name} must be true or false, got {value!r}")
        return str(value).lower() == "true"
    return scalar(name, value, kind)


def _outer_name(kind: str) -> str:
    dotted_name = kind.partition("[")[0]
    return dotted_name.split(".")[-1].lower()


def _path(name: str, value: Any) -> PurePath | str:
    """`value` as a path. Empty text stays as it is, since it would become the current folder."""
    if not isinstance(value, str | PurePath):
        raise ValueError(f"{name} must be a path, got {value!r}")
    return PurePath(value) if value else value


def _date(name: str, value: Any, kind: type[date]) -> date:
    try:
        return kind.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{name} must be a date such as 2026-12-24, got {value!r}") from None


def _union(name: str, value: Any, options: list[str], kind: str) -> Any:
    """`value` as the strictest of the `options` that takes it. `kind` spells the whole union."""
    if "None" in options and str(value).lower() in ("none", "null"):
        return None
    reasons = []
    for option in sorted(set(options) - {"None"}, key=_leniency):
        try:
            return convert(name, value, option)
        except ValueError as reason:
            reasons.append(reason)
    if len(reasons) == 1:
        raise reasons[0]
    raise ValueError(f"{name} must be {kind}, got {value!r}")


def _leniency(kind: str) -> tuple[int, str]:
    """A sort key that puts a kind before those that would take its values too."""
    if kind == "int":
        return 0, kind
    if kind == "str":  # takes any text
        return 3, kind
    if _outer_name(kind) in _PATHS:  # so does a path, but it would spoil an address
        return 4, kind
    if "[" in kind:  # a sequence takes a single value too
        return 2, kind
    return 1, kind


def _one_of(name: str, value: Any, options: list[str], listing: str) -> Any:
    """The first of a `Literal`'s `options` that `value` is, or spells."""
    allowed = [_literal(option) for option in options]
    matches = [option for option in allowed if option in (value, _literal(value))]
    if not matches:
        raise ValueError(f"{name} must be one of {listing}, got {value!r}")
    return matches[0]


def _sequence(name: str, value: Any, kinds: list[str], is_tuple: bool) -> Any:
    """`value` as a list or a tuple. `kinds` are the arguments in its annotation's brackets."""
    items = _items(name, value)
    any_length = not is_tuple or kinds[-1] == "..."
    if any_length:
        kinds = [kinds[0]] * len(items)
    if len(kinds) != len(items):
        raise ValueError(f"{name} must hold {len(kinds)} values, got {value!r}")
    converted = [
        convert(f"each value of {name}", item, kind)
        for item, kind in zip(items, kinds, strict=True)
    ]
    return tuple(converted) if is_tuple else converted


def _literal(value: Any) -> Any:
    """What text means in Python or YAML, where no type is declared."""
    if not isinstance(value, str):
        return value
    try:
        return ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return _CONSTANTS.get(value, value)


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


def _items(name: str, value: Any) -> list[Any]:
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
