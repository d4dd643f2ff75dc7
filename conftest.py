"""What pytest needs for the notebooks. The tests' own fixtures are in tests/conftest.py."""

from collections.abc import Generator
from typing import Any

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, Any]:
    """A notebook's cells share one kernel, so pytest-xdist must give them all to one worker."""
    if getattr(config.option, "numprocesses", None) and config.option.dist == "no":
        config.option.dist = "loadscope"
    return (yield)
