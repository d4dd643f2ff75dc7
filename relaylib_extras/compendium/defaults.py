"""Defaults that are no literals, such as `Path("in.txt")` or `2 * math.pi`.

Only the notebook can tell their values. So a kernel runs its cells up to the parameters cell, and
then one cell of ours, which saves the values for us.
"""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..support.conversion import kind_of
from ..support.files import scratch_folder
from . import NotebookFailed
from .documents import up_to_parameters
from .parameters import Notebook
from .runner import execute_one
from .values import with_items

_PLAIN = (type(None), bool, int, float, str, date, datetime)


def with_computed_defaults(notebook: Notebook, timeout: float | None = None) -> Notebook:
    """The notebook with the values of its `expressions`, and the types that follow from them.

    A value that is not made of numbers, text, paths and dates names no input. We note its type.
    """
    if not notebook.expressions:
        return notebook
    with scratch_folder() as folder:
        file = folder / "defaults.pickle"
        names = list(notebook.expressions)
        saving = f"from {__name__} import save\nsave(globals(), {names!r}, {str(file)!r})"
        beginning = replace(notebook, text=up_to_parameters(notebook, saving))
        outcome = execute_one(beginning, {}, keep=False, timeout=timeout)
        if outcome.error or not file.exists():
            raise NotebookFailed(outcome.error or "the notebook ends before they are set")
        values, objects = pickle.loads(file.read_bytes())
    kinds = dict(notebook.kinds)
    for name, value in values.items():
        if kinds[name] == "any":
            kinds[name] = kind_of(value)
    return replace(notebook, kinds=kinds, defaults=notebook.defaults | values, objects=objects)


def save(variables: Mapping[str, Any], names: Sequence[str], file: str) -> None:
    """In the kernel: write the named `variables` that are plain, and the others' types."""
    values, objects = {}, {}
    for name in names:
        if _is_plain(variables.get(name)):
            values[name] = with_items(variables.get(name), _simplified)
        else:
            objects[name] = type(variables[name]).__name__
    Path(file).write_bytes(pickle.dumps((values, objects)))


def _is_plain(value: Any) -> bool:
    """Whether we could write it as source. The notebook's own classes exist only in its kernel."""
    if type(value) is dict:
        return all(type(key) in _PLAIN and _is_plain(part) for key, part in value.items())
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, PurePath) or type(_simplified(value)) in _PLAIN


def _simplified(item: Any) -> Any:
    if isinstance(item, PurePath):
        return PurePath(item)
    return item.item() if isinstance(item, np.generic) else item
