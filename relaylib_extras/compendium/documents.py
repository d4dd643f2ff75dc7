"""A notebook as nbformat holds it: its parameters put in before a run, and tidied after it."""

import json
import math
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from relaylib.support.files import storable

from .parameters import Notebook
from .values import items_in

_INJECTED = "injected-parameters"  # papermill's tag for the cell that holds a run's values
_WIDGET = "application/vnd.jupyter.widget-view+json"


def with_parameters(notebook: Notebook, values: Mapping[str, Any]) -> Any:
    """The document, with a cell of the values after the parameters cell.

    We write that cell ourselves, since papermill's makes tuples into text.
    """
    import nbformat
    from papermill.iorw import load_notebook_node

    document = load_notebook_node(nbformat.reads(notebook.text, as_version=4))
    if not values:
        return document
    source = "".join(f"{name} = {_source(value)}\n" for name, value in values.items())
    if any(isinstance(item, PurePath) for item in items_in(dict(values))):
        source = f"import pathlib\n\n{source}"
    injected = nbformat.v4.new_code_cell(f"# Parameters\n{source}")
    injected.metadata.update(tags=[_INJECTED], papermill={})
    cells = [cell for cell in document.cells if _INJECTED not in cell.metadata.tags]
    cells.insert(_after_parameters(cells), injected)
    document.cells = cells
    return document


def up_to_parameters(notebook: Notebook, last_cell: str) -> str:
    """The text of a notebook that has the cells up to the parameters cell, and then this source."""
    import nbformat

    cells = nbformat.reads(notebook.text, as_version=4).cells
    beginning = nbformat.v4.new_notebook()
    for cell in cells[: _after_parameters(cells)]:
        if cell.cell_type == "code":
            beginning.cells.append(nbformat.v4.new_code_cell(cell.source, metadata=cell.metadata))
    beginning.cells.append(nbformat.v4.new_code_cell(last_cell))
    return nbformat.writes(beginning)


def _after_parameters(cells: list[Any]) -> int:
    """The index that follows the parameters cell's."""
    tagged = ["parameters" in cell.metadata.get("tags", []) for cell in cells]
    return tagged.index(True) + 1


def _source(value: Any) -> str:
    """Python source for `value`. That is its repr, except for infinity, NaN and paths."""
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, PurePath):
        return f"pathlib.Path({value.as_posix()!r})"
    if isinstance(value, dict):
        entries = ", ".join(f"{key!r}: {_source(part)}" for key, part in value.items())
        return "{" + entries + "}"
    if not isinstance(value, list | tuple):
        return repr(value)
    items = ", ".join(map(_source, value))
    if isinstance(value, list):
        return f"[{items}]"
    return f"({items},)" if len(value) == 1 else f"({items})"


def first_error(document: Any) -> str:
    """The first error that no cell was meant to raise, or "" if there is none."""
    for cell in document.cells:
        if "raises-exception" in cell.metadata.tags:
            continue
        for output in cell.get("outputs", []):
            if output.output_type == "error" and not _is_clean_exit(output):
                return f"{output.ename}: {output.evalue} (cell {cell.execution_count})"
    return ""


def _is_clean_exit(error: Any) -> bool:
    status = error.evalue or "0"
    return error.ename == "SystemExit" and status == "0"


def as_file(document: Any, parameters: Mapping[str, Any], out_dir: Path) -> bytes:
    """An executed document's bytes, without what changes on every run. It is tidied in place."""
    import nbformat

    _tidy(document, parameters)
    text = nbformat.writes(document)
    # The notebook is stored with its files, so "." stands for the folder that it wrote them to.
    text = text.replace(_as_in_json(str(out_dir)), ".")
    # Warnings name the temporary file that the kernel makes of a cell.
    temporary = re.escape(_as_in_json(tempfile.gettempdir()))
    text = re.sub(temporary + r"[/\\]+ipykernel_\d+[/\\]+\d+\.py", "<cell>", text)
    # A path that the locale cannot decode holds surrogates, which JSON can escape.
    return (text + "\n").encode(errors="backslashreplace")


def _as_in_json(text: str) -> str:
    """`text` with JSON's escapes, but without its quotation marks."""
    return json.dumps(text)[1:-1]


def _tidy(document: Any, parameters: Mapping[str, Any]) -> None:
    """Drop the timings and random names of a run, and the widgets, which died with the kernel."""
    document.metadata.pop("widgets", None)
    document.metadata.pop("papermill", None)
    if parameters:
        document.metadata.papermill = {"parameters": storable(dict(parameters))}
    for cell in document.cells:
        _tidy_cell(cell)


def _tidy_cell(cell: Any) -> None:
    cell.metadata.pop("papermill", None)
    cell.metadata.pop("execution", None)
    if not cell.metadata.get("tags"):
        cell.metadata.pop("tags", None)
    if _INJECTED in cell.metadata.get("tags", []) and "id" in cell:
        cell.id = _INJECTED
    if cell.get("outputs"):
        for output in cell.outputs:
            output.get("data", {}).pop(_WIDGET, None)
        cell.outputs = _with_streams_joined(cell.outputs)


def _with_streams_joined(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces that depend on timing. Neighbouring pieces become one."""
    joined: list[Any] = []
    for output in outputs:
        previous = joined[-1] if joined else {}
        if output.output_type == "stream" and previous.get("name") == output.name:
            previous["text"] += output.text
        else:
            joined.append(output)
    return joined
