"""Progress bars that appear only when someone is waiting."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")


def _kernel() -> Any:
    """The Jupyter kernel that we run in, or None."""
    ipython = sys.modules.get("IPython")
    return getattr(ipython.get_ipython(), "kernel", None) if ipython else None


def watched() -> bool:
    """Whether a person is looking: at a terminal, or at a notebook whose cells they run."""
    # A kernel may ask for input only when a person, not a script, is running the cells.
    return getattr(_kernel(), "_allow_stdin", False) or bool(sys.stderr and sys.stderr.isatty())


def bar(total: int | None, label: str, show: bool | None, delay: float = 2.0) -> Any:
    """A progress bar. `show=None` shows it after `delay` seconds, if someone is watching."""
    # Jupyter paints stderr pink, and would leave an empty pink strip where the bar was.
    options = {"total": total, "desc": label, "file": sys.stdout if _kernel() else sys.stderr}
    if show is None:
        return tqdm(**options, delay=delay, leave=False, disable=not watched())
    return tqdm(**options, leave=False, disable=not show)


def counted(
    items: Iterable[T], label: str, show: bool | None, total: int | None = None
) -> Iterator[T]:
    """The items as they come, with a `bar` that counts them."""
    with bar(total, label, show) as shown:
        for item in items:
            shown.update()
            yield item
