"""Progress bars that appear only when someone is waiting."""

import sys
from typing import Any

from tqdm import tqdm


def watched() -> bool:
    """Whether a person is looking: at a terminal, or at a notebook whose cells they run."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    kernel = getattr(shell, "kernel", None)
    # A kernel may ask for input only when a person, not a script, is running the cells.
    return getattr(kernel, "_allow_stdin", False) or bool(sys.stderr and sys.stderr.isatty())


def bar(total: int | None, label: str, show: bool | None, delay: float = 2.0) -> Any:
    """A bar on stderr. `show=None` shows it after `delay` seconds, if someone is watching."""
    if show is None:
        return tqdm(total=total, desc=label, delay=delay, leave=False, disable=not watched())
    return tqdm(total=total, desc=label, leave=False, disable=not show)
