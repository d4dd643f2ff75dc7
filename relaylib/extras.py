"""The one door to `relaylib_extras`, which holds all that the paper's figures do not need.

A function of `relaylib` does the paper's case itself, and hands any other case over in one line,
such as `return extras.solver.deploy(...)`. Nothing behind the door is imported before that.

Users need not know on which side a thing lives. The two tables below keep each name, and each
module that a program or a pickle may ask for, at its place in `relaylib`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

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
# For a module of `relaylib`: the names that it offers from each module of the extras.
_NAMES = {
    "relaylib": {
        "channels": "AirToGround Radio Rayleigh Rician dbm",
        "planning": "Plan Sites load_plan plan puerto_rico read_sites",
        "solver": "Certificate Trajectories best_height certify fewest_uavs trajectories",
    },
    "relaylib.notebook": {"earlier": "integers line_network numbers prices_between whole_number"},
    "relaylib.plots": {"drawing": "convergence family floor"},
    "relaylib.results": {"solver": "Certificate Trajectories"},
    "relaylib.theory": {
        "formulas": "centralized_limit circle_radius distributed_positions max_saving two_slot_path"
    },
}
# Other names for modules. A package brings its submodules along.
_MODULES = {
    "relaylib.channels": "relaylib_extras.channels",
    "relaylib.cli": "relaylib_extras.cli",
    "relaylib.compendium": "relaylib_extras.compendium",
    "relaylib.densities.scipy_density": "relaylib_extras.distributions.scipy_density",
    "relaylib.files": "relaylib.support.files",
    "relaylib.ideal": "relaylib_extras.ideal",
    "relaylib.planning": "relaylib_extras.planning",
    "relaylib.solver": "relaylib_extras.solver",
}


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


def lookup(owner: str) -> Callable[[str], Any]:
    """The `__getattr__` with which the module `owner` offers its names from the extras."""

    def find(name: str) -> Any:
        for module, names in _NAMES[owner].items():
            if name in names.split():
                return getattr(load(f"relaylib_extras.{module}"), name)
        if f"{owner}.{name}" in _MODULES:
            return load(f"{owner}.{name}")
        raise AttributeError(f"module {owner!r} has no attribute {name!r}")

    return find


class _Aliases:
    """A finder and loader for Python's import system. It serves the table of modules."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        for alias, real in _MODULES.items():
            if name == alias or name.startswith(alias + "."):
                return ModuleSpec(name, self, origin=real + name.removeprefix(alias))  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces by the real one."""

    def exec_module(self, empty: Any) -> None:
        sys.modules[empty.__name__] = load(empty.__spec__.origin)


def _behind_the_door(name: str) -> ModuleType:
    if name not in _PARTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load(f"relaylib_extras.{name}")


sys.meta_path.insert(0, _Aliases())
if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _behind_the_door
