"""Koyuncu's "Power-Efficient Deployment of UAVs as Relays" (arXiv:1803.04315), in Python.

Beside the paper, read `model.py`, `lloyd.py`, `quantizer.py` and `theory/`, in that order.
`deploy`, in `solve.py`, runs the third. The second is the plain algorithm, which checks it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import extras, theory
from .densities import Disc, Gaussian, Mixture, Points, Uniform
from .model import Network, select
from .results import Deployment, Schedule, Tradeoff
from .solve import deploy, evaluate, quantize
from .tradeoffs import Infeasible, deploy_within, tradeoff

if TYPE_CHECKING:
    from . import lloyd as lloyd
    from . import plots
    from .extras import *  # the types of `plan`, `certify` and the other names from the extras

__version__ = "0.4.0"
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
    """These modules and the extras are loaded on first use, so that the import stays quick."""
    if name in ("lloyd", "notebook", "plots"):
        return import_module(f".{name}", __name__)
    return extras.lookup(__name__)(name)


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__", "lloyd", "notebook"]
