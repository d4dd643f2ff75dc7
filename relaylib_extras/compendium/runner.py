"""Running notebooks through papermill."""

import json
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from relaylib.support.files import PathLike

from ..support.files import scratch_folder
from .documents import as_file, first_error, with_parameters
from .kernel import MODULES, Stop, running_kernel
from .modules import imported
from .parameters import Notebook

T = TypeVar("T")
R = TypeVar("R")

_POLL = 0.2  # seconds; on Windows, a wait without a timeout would block Ctrl-C


@dataclass(frozen=True)
class Outcome:
    """The files of a run, the executed notebook among them, and what went wrong, if anything."""

    files: dict[str, bytes]
    error: str = ""
    timed_out: bool = False
    modules: dict[str, str] = field(default_factory=dict)
    """The checksums of the user's source files, if the run was in the current folder."""

    def recorded(self) -> list[dict[str, Any]]:
        """What the notebook's `Record` kept."""
        return [
            json.loads(data) for name, data in self.files.items() if name.endswith(".record.json")
        ]


def cores() -> int:
    """How many processors this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
    from papermill.engines import papermill_engines

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # errors are reported below
    with scratch_folder() as scratch:
        out = scratch / "out"
        out.mkdir()
        values = dict(parameters)
        if keep and "out_dir" in notebook.kinds:
            values["out_dir"] = notebook.as_out_dir(out)
        document = with_parameters(notebook, values)
        started = time.time()
        with running_kernel(str(scratch), cwd, threads, timeout, stop) as (manager, late):
            try:
                document = papermill_engines.execute_notebook_with_engine(
                    None, document, kernel_name="python3", km=manager, progress_bar=progress
                )
                error = first_error(document)
            except Exception as failure:  # the kernel died, or never came up
                reason = str(failure) or type(failure).__name__
                error = f"the kernel stopped: {reason}"
        files = _files_in(out)
        modules = {} if cwd else imported(scratch / MODULES, started)
    timed_out = bool(error) and late.is_set()
    if timed_out:
        error = f"passed its time limit of {timeout:g} s"
    files[f"{notebook.name}.ipynb"] = as_file(document, parameters, out)
    return Outcome(files, error, timed_out, modules)


def _files_in(folder: Path) -> dict[str, bytes]:
    """The contents of all files under `folder`, by their paths from there."""
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@contextmanager
def each_finished(
    work: Callable[[T, Stop], R], items: Sequence[T], jobs: int
) -> Iterator[Iterator[tuple[T, R]]]:
    """Items and their results as they finish. Leaving the block, by Ctrl-C too, stops the rest."""
    stop = threading.Event()
    pool = ThreadPoolExecutor(jobs)

    def finished(futures: dict[Future[R], T]) -> Iterator[tuple[T, R]]:
        while futures:
            for future in wait(futures, _POLL, FIRST_COMPLETED).done:
                item = futures.pop(future)
                yield item, future.result()

    try:
        futures = {pool.submit(work, item, stop.is_set): item for item in items}
        yield finished(futures)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def execute_one(notebook: Notebook, parameters: Mapping[str, Any], **options: Any) -> Outcome:
    """`execute` in a thread of its own, so that Ctrl-C ends the kernel by way of `stop`."""

    def work(_: None, stop: Stop) -> Outcome:
        return execute(notebook, parameters, stop, **options)

    with each_finished(work, [None], 1) as finished:
        [(_, outcome)] = finished
    return outcome
