"""Running notebooks through papermill."""

import json
import logging
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ..support.files import PathLike, require_folder, scratch_folder, write_all
from .documents import first_error, tidied, with_parameters
from .kernel import Stop, running_kernel
from .parameters import Notebook, load, locate

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Outcome:
    """The files of a run, the executed notebook among them, and what went wrong, if anything."""

    files: dict[str, bytes]
    error: str = ""
    timed_out: bool = False

    def recorded(self) -> list[dict[str, Any]]:
        """What the notebook's `Record` kept."""
        return [
            json.loads(data) for name, data in self.files.items() if name.endswith(".record.json")
        ]


def cores() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def execute(
    notebook: Notebook,
    parameters: Mapping[str, Any],
    stop: Stop = lambda: False,
    *,
    keep: bool = True,
    cwd: PathLike | None = None,
    threads: int | None = None,
    timeout: float | None = None,
    progress: bool = False,
) -> Outcome:
    """Run a notebook to its end, its first error, its `timeout`, or until `stop()` is true.

    If `keep`, its `out_dir` is a scratch folder, whose files are returned.
    """
    import nbformat
    from papermill.engines import papermill_engines

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # errors are reported below
    with scratch_folder() as scratch:
        (out := scratch / "out").mkdir()
        kept = {"out_dir": str(out)} if keep and "out_dir" in notebook.kinds else {}
        document = with_parameters(notebook, {**parameters, **kept})
        with running_kernel(str(scratch), cwd, threads, timeout, stop) as (manager, late):
            try:
                how = {"kernel_name": "python3", "km": manager, "progress_bar": progress}
                document = papermill_engines.execute_notebook_with_engine(None, document, **how)
                error = first_error(document)
            except Exception as failure:  # the kernel died, or never came up
                error = f"the kernel stopped: {failure or type(failure).__name__}"
        if error and late.is_set():
            error = f"passed its time limit of {timeout:g} s"
        files = {
            p.relative_to(out).as_posix(): p.read_bytes()
            for p in sorted(out.rglob("*"))
            if p.is_file()
        }
    # The notebook is stored with its files, so "." stands for the scratch folder.
    text = nbformat.writes(tidied(document, parameters)).replace(json.dumps(str(out))[1:-1], ".")
    cell_file = (
        re.escape(json.dumps(tempfile.gettempdir())[1:-1]) + r"[/\\]+ipykernel_\d+[/\\]+\d+\.py"
    )
    # A path that the locale cannot decode holds surrogates, which JSON can escape.
    files[f"{notebook.name}.ipynb"] = (re.sub(cell_file, "<cell>", text) + "\n").encode(
        errors="backslashreplace"
    )
    return Outcome(files, error, bool(error) and late.is_set())


@contextmanager
def each_finished(
    work: Callable[[T, Stop], R], items: Sequence[T], jobs: int
) -> Iterator[Iterator[tuple[T, R]]]:
    """Items and their results as they finish. Leaving the block, by Ctrl-C too, stops the rest."""
    stop, pool = threading.Event(), ThreadPoolExecutor(jobs)

    def finished(futures: dict[Future[R], T]) -> Iterator[tuple[T, R]]:
        while futures:  # on Windows, a wait without a timeout would block Ctrl-C
            for future in wait(futures, 0.2, FIRST_COMPLETED).done:
                yield futures.pop(future), future.result()

    try:
        yield finished({pool.submit(work, item, stop.is_set): item for item in items})
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


class NotebookFailed(RuntimeError):
    """A cell raised an error."""


def run(wanted: str, parameters: Mapping[str, Any], out: PathLike) -> Path:
    """Run one notebook, and put it in `out` with its figures and numbers, even if a cell fails."""
    path = locate(wanted)
    notebook, target = load(path), require_folder(out) / f"{path.stem}.ipynb"
    values = notebook.checked(parameters)
    if target.exists() and target.samefile(path):
        raise ValueError(f"the output must not overwrite the notebook {path}: choose another --out")

    def work(_: None, stop: Stop) -> Outcome:
        return execute(notebook, values, stop, progress=sys.stderr.isatty())

    with each_finished(work, [None], 1) as finished:
        [(_, outcome)] = finished
    write_all(out, outcome.files)
    if outcome.error:
        refused = outcome.error.startswith(("ValueError:", "TypeError:", "Infeasible:"))
        message = f"{notebook.name} failed: {outcome.error}. The partial notebook is {target}"
        raise (ValueError if refused else NotebookFailed)(message)
    return target
