"""Where the names live that `relaylib` offers from the extras, and the paths of earlier releases.

The door, `relaylib/extras.py`, asks here for whatever `relaylib` itself lacks.
"""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NoReturn

from relaylib.extras import load

# For a module of `relaylib`: the names that it offers from each module of the extras.
NAMES = {
    "relaylib": {
        "channels": ["AirToGround", "Radio", "Rayleigh", "Rician", "dbm"],
        "planning": ["Plan", "Sites", "load_plan", "plan", "puerto_rico", "read_sites"],
        "solver": [
            "Certificate",
            "Trajectories",
            "best_height",
            "certify",
            "fewest_uavs",
            "trajectories",
        ],
    },
    "relaylib.notebook": {
        "earlier": ["integers", "line_network", "numbers", "prices_between", "whole_number"]
    },
    "relaylib.plots": {"drawing": ["convergence", "family", "floor"]},
    "relaylib.results": {"solver": ["Certificate", "Trajectories"]},
    "relaylib.theory": {
        "formulas": [
            "centralized_limit",
            "circle_radius",
            "distributed_positions",
            "max_saving",
            "two_slot_path",
        ]
    },
}
# Paths that released programs and pickles name. A package brings its submodules along.
OLD_PATHS = {
    "relaylib.channels": "relaylib_extras.channels",
    "relaylib.cli": "relaylib_extras.cli",
    "relaylib.compendium": "relaylib_extras.compendium",
    "relaylib.densities.scipy_density": "relaylib_extras.distributions.scipy_density",
    "relaylib.files": "relaylib.support.files",
    "relaylib.ideal": "relaylib_extras.ideal",
    "relaylib.planning": "relaylib_extras.planning",
    "relaylib.solver": "relaylib_extras.solver",
}


def find(owner: str, name: str) -> Any:
    """The attribute `name` of the module `owner`."""
    for module, names in NAMES[owner].items():
        if name in names:
            try:
                return getattr(load(f"relaylib_extras.{module}"), name)
            except ModuleNotFoundError as error:
                return _stand_in(name, error)
    if f"{owner}.{name}" in OLD_PATHS:
        return load(f"{owner}.{name}")
    raise AttributeError(f"module {owner!r} has no attribute {name!r}")


def _stand_in(name: str, error: ModuleNotFoundError) -> Callable[..., NoReturn]:
    """For what needs a missing package: `help` and `import *` can have it, and a call fails."""

    def unavailable(*args: Any, **options: Any) -> NoReturn:
        raise ModuleNotFoundError(str(error), name=error.name)

    unavailable.__name__ = unavailable.__qualname__ = name
    unavailable.__doc__ = f"Not available: {error}."
    return unavailable


class _Aliases:
    """A finder and loader for Python's import system: an old path gives the module of today."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        for old, new in OLD_PATHS.items():
            real = new + name.removeprefix(old)
            if (name == old or name.startswith(old + ".")) and find_spec(real):
                return ModuleSpec(name, self, origin=real)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """The whole real module, so that no thread can ever see an empty one under the old path."""
        module = load(str(spec.origin))
        spec.loader_state = module.__spec__
        return module

    def exec_module(self, module: Any) -> None:
        """Python has put the old path's spec into the module, which gets its own back."""
        module.__spec__ = module.__spec__.loader_state


aliases = _Aliases()
# It comes first, or Python's own finder would load a package's submodules again under the old path.
sys.meta_path.insert(0, aliases)
