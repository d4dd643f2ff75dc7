"""What pytest needs for the notebooks. The tests' own fixtures are in tests/conftest.py."""

from collections.abc import Generator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib
import pytest

matplotlib.use("agg")  # on a desktop, a test that shows a figure would open a window

# With the paper's six packages alone, a bare `pytest` checks the paper alone.
PAPER_ALONE = not all(map(find_spec, ["numba", "hypothesis"]))
if PAPER_ALONE:
    collect_ignore_glob = ["relaylib_extras/*", "tests/extras", "tests/project"]
    collect_ignore_glob += ["notebooks/0[7-9]_*", "notebooks/1[0-24]_*"]


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """Hidden files, such as the `._model.py` of macOS, are neither modules nor notebooks."""
    return True if collection_path.name.startswith(".") else None


def pytest_report_header() -> str | None:
    return "numba or hypothesis is missing, so only the paper is tested" if PAPER_ALONE else None


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, Any]:
    """A notebook's cells share one kernel, so pytest-xdist must give them all to one worker."""
    if getattr(config.option, "numprocesses", None) and config.option.dist == "no":
        config.option.dist = "loadscope"
    return (yield)
