"""A Jupyter kernel of this very Python, which never outlives its use.

A watchdog thread stands beside each kernel. When the work is done, late or unwanted, it kills the
kernel and every process that the kernel started. A busy cell might ignore anything gentler.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from relaylib.support.files import PathLike

from . import modules
from .parameters import FOLDER, PACKAGE

Stop = Callable[[], bool]
MODULES = "modules.json"  # in the scratch folder: the list that `modules.py` keeps
_THREAD_SETTINGS = ("NUMBA", "OMP", "OPENBLAS", "MKL")
_POLL = 0.1  # seconds between the watchdog's looks
_SOCKET_FOLDER_LIMIT = 90  # bytes; a Unix socket's whole path may have only about 100


@contextmanager
def running_kernel(
    scratch: str, cwd: PathLike | None, threads: int | None, timeout: float | None, stop: Stop
) -> Iterator[tuple[Any, threading.Event]]:
    """The manager of a running kernel, and an event that is set if it was killed for being late."""
    from jupyter_core.utils import ensure_event_loop, run_sync

    ensure_event_loop(prefer_selector_loop=True)  # zmq warns of the default loop of Windows
    clients: list[Any] = []
    manager = _manager(scratch, clients)
    env = _environment(threads) | {modules.LISTING: str(Path(scratch, MODULES))}
    run_sync(manager.start_kernel)(cwd=str(cwd or Path.cwd()), env=env)
    process = psutil.Process(manager.provisioner.pid)
    deadline = time.monotonic() + (timeout or float("inf"))
    finished, late = threading.Event(), threading.Event()

    def watch() -> None:
        while not (finished.wait(_POLL) or stop()):
            if time.monotonic() > deadline:
                late.set()
                break
        _kill_with_children(process)

    watchdog = threading.Thread(target=watch, daemon=True)
    watchdog.start()
    try:
        yield manager, late
    finally:
        finished.set()
        watchdog.join()
        for client in clients:
            client.stop_channels()
        run_sync(manager.shutdown_kernel)(now=True)


def _manager(scratch: str, clients: list[Any]) -> Any:
    """A kernel's manager. It adds each client that it makes to `clients`, for us to close."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    argv += ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=ERROR"]
    argv += [f"--IPKernelApp.extra_extensions={modules.__name__}"]
    spec = KernelSpec(argv=argv, language="python")

    class Manager(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            return spec  # whatever kernels the user has registered

        def client(self, **options: Any) -> Any:
            client = super().client(**options)
            clients.append(client)
            return client

    manager = Manager(connection_file=str(Path(scratch, "kernel.json")))
    # Kernels that start together race for TCP ports, so we use Unix sockets where we can.
    if os.name == "posix" and len(os.fsencode(scratch)) < _SOCKET_FOLDER_LIMIT:
        manager.transport = "ipc"
        manager.ip = str(Path(scratch, "k"))
    return manager


def _environment(threads: int | None) -> dict[str, str]:
    """Our own environment variables, with inline figures and at most so many `threads`."""
    env = dict(os.environ, MPLBACKEND="module://matplotlib_inline.backend_inline")
    if threads:
        for library in _THREAD_SETTINGS:
            env[f"{library}_NUM_THREADS"] = str(threads)
    if FOLDER.parent != PACKAGE:  # a checkout, which need not be installed
        checkout = str(PACKAGE.parent)
        inherited = env.get("PYTHONPATH")
        env["PYTHONPATH"] = inherited + os.pathsep + checkout if inherited else checkout
    return env


def _kill_with_children(process: psutil.Process) -> None:
    with suppress(psutil.Error):  # any of them may have ended already
        for member in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                member.kill()
