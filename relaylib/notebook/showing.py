"""Showing tables, and the library's own code."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from IPython.display import Markdown, display

from ..support.files import rounded
from ..support.text import in_columns


def as_text(value: Any, digits: int, noise: float = 0.0) -> str:
    """A value to so many digits. One that is within `noise` of zero is "0"."""
    if isinstance(value, str | int | np.integer):
        return str(value)
    return "0" if abs(value) <= noise else f"{rounded(value, digits):.{digits}g}"


def table(columns: Mapping[str, Any], digits: int = 6) -> None:
    """Print columns of numbers, to digits that any processor would print too.

    Args:
        columns: Each column's values, by its title.
        digits: The significant digits to print.
    """
    texts = []
    for name, values in columns.items():
        size = max((abs(v) for v in values if isinstance(v, float) and math.isfinite(v)), default=0)
        texts.append([name, *(as_text(v, digits, 1e-13 * size) for v in values)])
    print(in_columns(list(zip(*texts, strict=True))))


def show_source(*functions: Callable[..., Any], brief: bool = False) -> None:
    """Show the library's own code, so that a lesson cannot drift from it.

    Args:
        brief: Whether to leave out their docstrings' lists of arguments and results.
    """
    code = "\n\n".join(map(inspect.getsource, functions))
    if brief:
        code = re.sub(r'\s+Args:\n.*?"""', '"""', code, flags=re.DOTALL)
    display(Markdown(f"```python\n{code}```"))
