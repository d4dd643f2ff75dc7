"""A notebook as nbformat holds it: its parameters put in before a run, and tidied after it."""

import json
import math
import re
import tempfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path, PurePath
from typing import Any

from relaylib.support.files import storable

from .parameters import INJECTED, Notebook

_WIDGET = "application/vnd.jupyter.widget-view+json"


def with_parameters(notebook: Notebook, values: Mapping[str, Any]) -> Any:
    """The document, with a cell of the values after the parameters cell.

    We write that cell ourselves, since papermill's makes tuples into text. The output of an earlier
    run has such a cell already. Its values stay, unless they are given anew.
    """
    import nbformat
    from papermill.iorw import load_notebook_node

    document = load_notebook_node(nbformat.reads(notebook.text, as_version=4))
    if not values:
        return document
    sources = notebook.injected | {name: _source(value) for name, value in values.items()}
    source = "".join(f"{name} = {text}\n" for name, text in sources.items())
    if any("pathlib.Path(" in text for text in sources.values()):
        source = f"import pathlib\n\n{source}"
    injected = nbformat.v4.new_code_cell(f"# Parameters\n{source}")
    injected.metadata.update(tags=[INJECTED], papermill={})
    cells = [cell for cell in document.cells if INJECTED not in cell.metadata.tags]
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
    earlier = [cell.source for cell in cells if INJECTED in cell.metadata.get("tags", [])]
    beginning.cells.append(nbformat.v4.new_code_cell("\n".join([*earlier, last_cell])))
    return nbformat.writes(beginning)


def _after_parameters(cells: list[Any]) -> int:
    """The index that follows the parameters cell's."""
    tagged = ["parameters" in cell.metadata.get("tags", []) for cell in cells]
    return tagged.index(True) + 1


def _source(value: Any) -> str:
    """Python source for `value`. That is its repr, except for infinity, NaN, paths and dates."""
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, PurePath):
        return f"pathlib.Path({value.as_posix()!r})"
    if isinstance(value, date):  # an import could replace the notebook's own name `datetime`
        return f'__import__("datetime").{type(value).__name__}.fromisoformat("{value.isoformat()}")'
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
        outputs = cell.get("outputs", [])
        errors = [output for output in outputs if output.output_type == "error"]
        for error in errors:
            if not _is_clean_exit(error):
                return f"{error.ename}: {error.evalue} (cell {cell.execution_count})"
        # A bad magic or an ExceptionGroup stops the notebook too, but is only printed.
        if cell.metadata.papermill.get("exception") and not errors:
            return f"{_printed_error(outputs)} (cell {cell.execution_count})"
    return ""


def _printed_error(outputs: list[Any]) -> str:
    printed = "".join(output.text for output in outputs if output.get("name") == "stderr")
    named = re.search(r"\w*(Error|Exception|ExceptionGroup): .*", printed)
    return named.group() if named else "the cell failed"


def _is_clean_exit(error: Any) -> bool:
    status = error.evalue or "0"
    return error.ename == "SystemExit" and status == "0"


def as_file(document: Any, parameters: Mapping[str, Any], out_dir: Path) -> bytes:
    """An executed document's bytes, without what changes on every run. It is tidied in place."""
    import nbformat

    _tidy(document, parameters)
    text = nbformat.writes(document)
    # The notebook is stored with its files, so "." stands for the folder that it wrote them to.
    as_source = repr(str(out_dir))[1:-1]  # in which backslashes are doubled
    for spelling in (as_source, str(out_dir), out_dir.as_posix()):
        text = text.replace(_as_in_json(spelling), ".")
    # Warnings name the temporary file that the kernel makes of a cell.
    temporary = re.escape(_as_in_json(tempfile.gettempdir()))
    text = re.sub(temporary + r"[/\\]+ipykernel_\d+[/\\]+\d+\.py", "<cell>", text)
    # A path that the locale cannot decode holds surrogates, which JSON can escape.
    return (text + "\n").encode(errors="backslashreplace")


def _as_in_json(text: str) -> str:
    """`text` with JSON's escapes, but without its quotation marks."""
    return json.dumps(text, ensure_ascii=False)[1:-1]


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
    if INJECTED in cell.metadata.get("tags", []) and "id" in cell:
        cell.id = INJECTED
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
