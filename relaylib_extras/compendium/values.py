"""A parameter's value: a single item, or lists, tuples and dictionaries of items.

A path is held as a `PurePath`, which can travel to a worker with another operating system.
"""

from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any


def items_in(value: Any) -> Iterator[Any]:
    """The single items, at any depth.

    >>> list(items_in({"a": [1, (2, "b")]}))
    [1, 2, 'b']
    """
    if isinstance(value, dict):
        yield from items_in(list(value.values()))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from items_in(part)
    else:
        yield value


def with_items(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of `value` with `change(item)` in place of each single item."""
    if isinstance(value, dict):
        return {key: with_items(part, change) for key, part in value.items()}
    if isinstance(value, list):
        return [with_items(part, change) for part in value]
    if isinstance(value, tuple):
        return tuple(with_items(part, change) for part in value)
    return change(value)


def paths_as_text(value: Any) -> Any:
    """A copy of `value` with text in place of each path."""
    return with_items(value, lambda item: str(item) if isinstance(item, PurePath) else item)
