"""Compiling kernels with numba, keeping them on disk, and running them on threads."""

import hashlib
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from relaylib.support.progress import watched

try:
    from numba.core.caching import FunctionCache
except ImportError:  # it is private, so a new numba may move it; `compiled` then does without
    FunctionCache = object  # type: ignore[assignment,misc]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SOLVER = Path(__file__).parents[1]
_SOURCES = b"".join(path.read_bytes() for path in sorted(_SOLVER.rglob("*.py")))


class _Cache(FunctionCache):
    """numba's cache, made to follow every file of the solver, and never to stop a solve."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        for part, hook in ((FunctionCache, "load_overload"), (self._cache_file, "_source_stamp")):
            if not hasattr(part, hook):
                raise AttributeError(f"this numba has no {hook}")
        self._cache_file._source_stamp = hashlib.sha256(_SOURCES).hexdigest()

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # whatever unpickling makes of a damaged file: start afresh
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(*entry)


class _Notice(event.Listener):
    """Tells someone who is waiting why, when the first of our kernels starts to compile."""

    given = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"] in _KERNELS
        if ours and not self.given and watched():
            self.given = True
            print("relaylib: compiling for first use, which takes some seconds", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


_KERNELS: set[Any] = set()
event.register("numba:compile", _Notice())


def compiled(function: F) -> F:
    """Compile on first use, to run without the GIL."""
    kernel: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    _KERNELS.add(kernel)
    # Without a cache, each process compiles. That happens if no folder is writable, or if numba
    # has changed the private parts that `_Cache` builds on.
    with suppress(RuntimeError, AttributeError, TypeError):
        kernel._cache = _Cache(function)
    return kernel


def inner(function: F) -> F:
    """For what only kernels call. It is cached inside them, and compiles faster on its own."""
    return register_jitable(**_OPTIONS)(function)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process: a forked child does not inherit its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count())


def in_parallel(job: Callable[[int], T], parts: int) -> list[T]:
    """Run compiled jobs on NUMBA_NUM_THREADS threads. Ctrl-C waits for the running ones only.

    The callers cut their work into `parts` by its size alone, so threads change no sum.
    """
    threads = min(parts, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    if threads == 1:
        return [job(part) for part in range(parts)]
    waiting, results = iter(range(parts)), {}

    def work() -> None:
        for part in waiting:
            results[part] = job(part)

    helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        list(waiting)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[part] for part in range(parts)]
