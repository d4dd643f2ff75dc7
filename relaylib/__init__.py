"""Koyuncu's "Power-Efficient Deployment of UAVs as Relays" (arXiv:1803.04315), in Python."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaylib_extras.channels import AirToGround, Radio, Rayleigh, Rician, dbm
from relaylib_extras.solver import (
    Certificate,
    Infeasible,
    Trajectories,
    best_height,
    certify,
    deploy,
    deploy_within,
    evaluate,
    fewest_uavs,
    quantize,
    tradeoff,
    trajectories,
)
from relaylib_extras.support import files as _files

from . import extras as extras
from . import theory
from .densities import Disc, Gaussian, Mixture, Points, Uniform
from .model import Network, select
from .results import Deployment, Schedule, Tradeoff

if TYPE_CHECKING:
    from relaylib_extras.planning import Plan, Sites, load_plan, plan, puerto_rico, read_sites

    from . import lloyd as lloyd
    from . import plots

# Users' copies of notebook 11 import the first of these, and their pickled results the second.
sys.modules[f"{__name__}.files"] = _files
sys.modules[f"{__name__}.results"] = sys.modules[Deployment.__module__]

__version__ = "0.1.0"
__all__ = [
    "AirToGround",
    "Certificate",
    "Deployment",
    "Disc",
    "Gaussian",
    "Infeasible",
    "Mixture",
    "Network",
    "Plan",
    "Points",
    "Radio",
    "Rayleigh",
    "Rician",
    "Schedule",
    "Sites",
    "Tradeoff",
    "Trajectories",
    "Uniform",
    "best_height",
    "certify",
    "dbm",
    "deploy",
    "deploy_within",
    "evaluate",
    "fewest_uavs",
    "load_plan",
    "plan",
    "plots",
    "puerto_rico",
    "quantize",
    "read_sites",
    "select",
    "theory",
    "tradeoff",
    "trajectories",
]


def _load(name: str) -> Any:
    """These are loaded on first use, so that the import stays quick."""
    if name in ("lloyd", "plots"):
        return import_module(f".{name}", __name__)
    if name in __all__:
        return getattr(import_module("relaylib_extras.planning"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
