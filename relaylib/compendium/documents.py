"""A notebook as nbformat holds it: its parameters put in before a run, and tidied after it."""

import math
from collections.abc import Mapping
from typing import Any

from ..support.files import storable
from .parameters import Notebook


def with_parameters(notebook: Notebook, values: Mapping[str, Any]) -> Any:
    """With a cell of the values after the parameters cell. papermill's makes tuples into text."""
    import nbformat
    from papermill.iorw import load_notebook_node

    document = load_notebook_node(nbformat.reads(notebook.text, as_version=4))
    if values:
        cells = [cell for cell in document.cells if "injected-parameters" not in cell.metadata.tags]
        at = next(k for k, cell in enumerate(cells) if "parameters" in cell.metadata.tags) + 1
        source = "".join(f"{name} = {_source(value)}\n" for name, value in values.items())
        own = nbformat.v4.new_code_cell(f"# Parameters\n{source}")
        own.metadata.update(tags=["injected-parameters"], papermill={})
        document.cells = [*cells[:at], own, *cells[at:]]
    return document


def _source(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = ", ".join(map(_source, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return f'float("{value}")' if isinstance(value, float) and math.isinf(value) else repr(value)


def first_error(document: Any) -> str:
    for cell in document.cells:
        if "raises-exception" in cell.metadata.tags:
            continue
        for error in (out for out in cell.get("outputs", []) if out.output_type == "error"):
            if (error.ename, error.evalue or "0") != ("SystemExit", "0"):
                return f"{error.ename}: {error.evalue} (cell {cell.execution_count})"
    return ""


def tidied(document: Any, parameters: Mapping[str, Any]) -> Any:
    """Without what changes on every run, and without widgets, which died with the kernel."""
    document.metadata.pop("widgets", None)
    document.metadata.pop("papermill", None)
    if parameters:
        document.metadata.papermill = {"parameters": storable(dict(parameters))}
    for cell in document.cells:
        for key in ("papermill", "execution", *(["tags"] * (not cell.metadata.get("tags")))):
            cell.metadata.pop(key, None)
        if "injected-parameters" in cell.metadata.get("tags", []) and "id" in cell:
            cell.id = "injected-parameters"
        outputs: list[Any] = []
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if (
                outputs
                and output.output_type == "stream"
                and outputs[-1].get("name") == output.name
            ):
                outputs[-1].text += output.text
            else:
                outputs.append(output)
        if outputs:
            cell.outputs = outputs
    return document
