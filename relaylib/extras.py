"""The one door to `relaylib_extras`, which holds all that the paper's figures do not need.

A function of `relaylib` does the paper's case itself, and hands any other case over in one line,
such as `return extras.solver.deploy(...)`. Nothing behind the door is imported before that.

Users need not know on which side a thing lives. A name that `relaylib` lacks, such as `plan`, is
looked up in the extras' `names.py`. So is a module's path from an earlier release.
"""

import hashlib
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .support.files import visible

if TYPE_CHECKING:  # editors and type checkers read these; `__getattr__` serves the program
    from relaylib_extras import (
        channels,
        cli,
        distributions,
        drawing,
        earlier,
        formulas,
        networks,
        solver,
    )
    from relaylib_extras.public import *

_PARTS = "channels", "cli", "distributions", "drawing", "formulas", "networks", "solver"


def load(module: str) -> Any:
    """Import a module. If that needs a package which is missing, say how to get it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(advice(error), name=error.name) from None


def advice(error: ModuleNotFoundError) -> str:
    """Which package is missing, and how to get it."""
    package = str(error.name).partition(".")[0]
    if sys.modules.get(package):  # it is there, and lacks a submodule
        return str(error)
    return (
        f"this needs the package {package}, which is not installed. "
        "Run `pip install .` in a clone of relaylib, which installs all that it needs"
    )


def library_checksum() -> str:
    """The SHA-256 of the code and data on both sides of the door, whatever the line ends."""
    paths: list[Path] = []
    for package in (Path(__file__).parent, Path(__file__).parents[1] / "relaylib_extras"):
        files = visible(package, "**/*.py") + visible(package, "data/*.csv")
        paths += sorted(files, key=Path.as_posix)
    sources = [path.read_bytes().replace(b"\r", b"") for path in paths]
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def lookup(owner: str) -> Callable[[str], Any]:
    """The `__getattr__` with which the module `owner` offers its names from the extras."""

    def find(name: str) -> Any:
        if name.startswith("_"):  # as when Python or IPython probes for a special method
            raise AttributeError(f"module {owner!r} has no attribute {name!r}")
        return load("relaylib_extras.names").find(owner, name)

    return find


class _OldPaths:
    """The last of Python's finders, which is asked only for a module that no other one has."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("relaylib."):
            return None
        return load("relaylib_extras.names").aliases.find_spec(name)


def _behind_the_door(name: str) -> ModuleType:
    if name not in _PARTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load(f"relaylib_extras.{name}")


sys.meta_path.append(_OldPaths())
if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _behind_the_door
