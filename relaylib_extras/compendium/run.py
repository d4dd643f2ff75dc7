"""One notebook with a user's parameters."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from relaylib.support.files import PathLike
from relaylib.support.writing import require_folder, write_whole

from ..support.conversion import is_known
from . import NotebookFailed
from .defaults import with_computed_defaults
from .parameters import load, locate
from .runner import execute_one

# Errors that the parameters are behind.
_BAD_INPUT = ("ParameterError:", "ValueError:", "TypeError:", "Infeasible:")


def run(wanted: str, parameters: Mapping[str, Any], out: PathLike) -> Path:
    """Run one notebook, and put it in `out` with its figures and numbers, even if a cell fails."""
    path = locate(wanted)
    notebook = load(path)
    target = require_folder(out) / f"{path.stem}.ipynb"
    if target.exists() and target.samefile(path):
        raise ValueError(f"the output must not overwrite the notebook {path}: choose another --out")
    replaced = notebook.expressions.keys() & {*parameters, "out_dir"}
    if not all(is_known(notebook.kinds[name]) for name in replaced):  # its value tells its type
        with suppress(NotebookFailed):  # the run meets the same error, and reports it
            notebook = with_computed_defaults(notebook)
    outcome = execute_one(notebook, notebook.checked(parameters), progress=sys.stderr.isatty())
    write_whole(out, outcome.files)
    if outcome.error:
        message = f"{notebook.name} failed: {outcome.error}. The partial notebook is {target}"
        if outcome.error.startswith(_BAD_INPUT):
            raise ValueError(message)
        raise NotebookFailed(message)
    return target
