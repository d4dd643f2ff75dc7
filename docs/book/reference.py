"""The docstrings, as the API reference needs them."""

import re
from typing import Any

import numpy as np
import numpy.typing
from sphinx.application import Sphinx

_VALUES = ("attribute", "data", "property")


def _escape_markup(
    app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Docstrings write P* and |X| as plain text, which reStructuredText would take for markup."""
    prose = next((k for k, line in enumerate(lines) if line.startswith(">>>")), len(lines))
    lines[:prose] = [re.sub(r"(\||(?<=P)\*)", r"\\\1", line) for line in lines[:prose]]


def _add_empty_type(
    app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Napoleon takes what stands before an attribute's first colon for its type."""
    if what in _VALUES and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"


def _name_the_array_types() -> None:
    """Autodoc would spell NumPy's two aliases out, over several lines. Plain classes keep a name.

    relaylib only annotates with them, and must not have been imported yet.
    """
    plain = {"__module__": "builtins", "__class_getitem__": lambda *_: np.ndarray}
    for name in ("ArrayLike", "NDArray"):
        setattr(numpy.typing, name, type(name, (), plain))


def setup(app: Sphinx) -> None:
    _name_the_array_types()
    app.connect("autodoc-process-docstring", _add_empty_type, priority=400)  # before Napoleon
    app.connect("autodoc-process-docstring", _escape_markup)
