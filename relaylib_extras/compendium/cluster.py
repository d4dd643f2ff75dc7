"""A study's points on a Dask cluster. Notebook, inputs and results travel as bytes.

So the workers need no shared file system, only the same relaylib. Each point is one task, which a
thread on this machine submits and waits for. Dask would wait for ever if all workers were lost, so
one more thread counts them, and the waiting points fail once there have been none for a while.
"""

import asyncio
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from relaylib.extras import library_checksum
from relaylib.support.writing import write_whole

from ..support.files import scratch_folder
from .inputs import Parcel, packed
from .parameters import Notebook
from .runner import Outcome, Stop, execute
from .study import Point

_PATIENCE = 20  # seconds to wait for the scheduler, for its first worker, or for a lost one
_WORKER_POLL = 0.5  # seconds between two counts of the workers
_RESULT_POLL = 0.2  # seconds between two looks at whether a point is still wanted


@contextmanager
def connected(
    address: str, notebook: Notebook, timeout: float | None
) -> Iterator[Callable[[Point, Stop], Outcome]]:
    """A function that runs one point on the cluster at `address`, and waits for it."""
    client = _client(address)
    library = library_checksum()
    no_workers, ended = threading.Event(), threading.Event()
    read_once = cache(Path.read_bytes)

    def watch() -> None:
        patience = min(_PATIENCE, timeout or _PATIENCE)
        last_seen = time.monotonic()
        while not ended.wait(_WORKER_POLL):
            if _has_workers(client):
                last_seen = time.monotonic()
            if time.monotonic() > last_seen + patience:
                no_workers.set()
                return

    def work(point: Point, stop: Stop) -> Outcome:
        job = _Job(notebook, packed(notebook, point.parameters, read_once), library, timeout)
        try:
            download = _download(client, client.submit(job.run, pure=False))
            while not stop():
                if no_workers.is_set():
                    return Outcome({}, "the cluster has no workers left")
                if wait([download], _RESULT_POLL).done:
                    return download.result()
        except Exception as error:  # workers that keep dying, or lack relaylib; a lost scheduler
            return Outcome({}, f"the cluster could not run it: {type(error).__name__}: {error}")
        return Outcome({}, "stopped")

    with client, warnings.catch_warnings():
        # Scattered data would be lost with its worker; inside the task it is sent again.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, _PATIENCE)
        except TimeoutError:
            raise ValueError(f"the Dask scheduler at {address} has no workers") from None
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield work
        finally:
            ended.set()


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask: run `pip install ".[cluster]"` in a clone'
        ) from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None


def _download(client: Any, task: Any) -> Future[Outcome]:
    """The task's outcome, which the client's own thread awaits and fetches once.

    We can wait for this in short turns. Each timeout of Dask's `result` would end the transfer.
    """

    async def fetch() -> Outcome:
        return await client.gather(task, asynchronous=True)

    return asyncio.run_coroutine_threadsafe(fetch(), client.loop.asyncio_loop)


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.sync(client.scheduler.ncores, callback_timeout=_PATIENCE))
    except Exception:  # a lost scheduler has no workers either
        return False


class _Job:
    """One opaque object: Dask would read plain tuples and dictionaries as part of its graph."""

    def __init__(
        self, notebook: Notebook, parcel: Parcel, library: str, timeout: float | None
    ) -> None:
        self.notebook = notebook
        self.parcel = parcel
        self.library = library
        self.timeout = timeout

    def run(self) -> Outcome:
        """On a worker. One of its threads stands for one core."""
        from distributed import get_worker

        if library_checksum() != self.library:
            return Outcome({}, "the worker has another version of relaylib than this machine")
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]

        def unwanted() -> bool:  # the sweep was interrupted or killed
            return task.state == "cancelled"

        parameters, files = self.parcel
        with scratch_folder() as scratch:
            folder = scratch / "inputs"
            write_whole(folder, files)
            return execute(
                self.notebook, parameters, unwanted, cwd=folder, threads=1, timeout=self.timeout
            )
