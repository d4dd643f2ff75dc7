"""Koyuncu's "Power-Efficient Deployment of UAVs as Relays" (arXiv:1803.04315), in Python."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import theory
from .channels import AirToGround, Radio, Rayleigh, Rician, dbm
from .densities import Disc, Gaussian, Mixture, Points, Uniform
from .model import Network, select
from .solver import (
    Certificate,
    Deployment,
    Infeasible,
    Schedule,
    Tradeoff,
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
from .support import files as _files

if TYPE_CHECKING:
    from . import lloyd as lloyd
    from . import plots
    from .planning import Plan, Sites, load_plan, plan, puerto_rico, read_sites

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
        return getattr(import_module(".planning", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
