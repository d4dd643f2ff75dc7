"""Compiling kernels with numba, keeping them on disk, and running them on threads.

A *kernel* is a function that numba turns into machine code when it is first called. Three rules
keep that wait short:

- Kernels allocate nothing. Their caller makes every array, in NumPy. numba then need not count
  references to arrays, which would be much of the code that it compiles.
- They use loops and scalar functions. Each NumPy function that a kernel calls is compiled too.
- What only some problems need stands under `if argument is None` or its `else`. numba compiles a
  kernel for the types that it is given, and drops the branch that those types rule out.

numba's cache watches only the file that a kernel is in, and would miss an edit to a function that
the kernel calls. Ours is keyed on all files of `solver/`. For their constants, it is also keyed on
those of `support/`, and on relaylib's `rounding.py`.
"""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import cpu, event
from numba.extending import register_jitable

from relaylib import rounding
from relaylib.support.files import visible
from relaylib_extras.support.progress import watched

try:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
except ImportError:  # it is private, so a new numba may move it; `compiled` then does without
    FunctionCache = IndexDataCacheFile = object  # type: ignore[assignment,misc]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
_OPTIONS: Any = {
    "error_model": "numpy",  # x / 0 is infinite, and raises nothing
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C
}
if hasattr(cpu.CPUTargetOptions, "_nrt"):  # numba's runtime, which allocates and counts references
    _OPTIONS["_nrt"] = False
_EXTRAS = Path(__file__).parents[2]
_FILES = visible(_EXTRAS, "solver/**/*.py") + visible(_EXTRAS, "support/*.py")
_FILES.append(Path(rounding.__file__))
_STAMP = hashlib.sha256(b"".join(path.read_bytes() for path in _FILES)).hexdigest()


class _LabelledFiles(IndexDataCacheFile):
    """Stores each kernel with what it was compiled from, and loads it only if that still fits.

    numba writes its index first, and uses the data files' names again. So after a full disk or a
    kill, the index can point to another kernel's code, or to that of older sources.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (numba.__version__, _STAMP, key, data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        fits = stored is not None and stored[:3] == (numba.__version__, _STAMP, key)
        return stored[3] if fits else None


class _Cache(FunctionCache):
    """numba's cache, made to follow every file of the solver, and never to stop a solve."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        for part, hook in ((FunctionCache, "load_overload"), (self, "_cache_file")):
            if not hasattr(part, hook):
                raise AttributeError(f"this numba has no {hook}")
        self._cache_file = _LabelledFiles(self._cache_path, self._impl.filename_base, _STAMP)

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
    """For a function that only kernels call. It is cached inside them."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: F) -> F:
    """As `inner`, but pasted into its caller. With one caller that compiles and runs faster."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def in_parallel(job: Callable[[int], T], parts: int) -> list[T]:
    """`job(0)` to `job(parts - 1)`, run on NUMBA_NUM_THREADS threads, this one among them.

    The callers cut their work into `parts` by its size alone, so threads change no sum. Each call
    starts its own threads: a pool would take no work once the program's main thread has ended.
    """
    threads = min(parts, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    if threads == 1:
        return [job(part) for part in range(parts)]
    waiting = iter(range(parts))  # shared: each thread takes the next part when it is free
    results = {}
    errors: list[Exception] = []

    def work() -> None:
        try:
            for part in waiting:
                results[part] = job(part)
        except Exception as error:
            errors.append(error)
        finally:
            list(waiting)  # after an error or Ctrl-C, this leaves the others nothing to start

    helpers = []
    with suppress(RuntimeError):  # if no more threads can be had, fewer do the work
        for _ in range(threads - 1):
            helper = threading.Thread(target=work)
            helper.start()
            helpers.append(helper)
    work()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[part] for part in range(parts)]
