"""Lloyd's two steps made exact, fast and global, and what is built on them.

This is the general engine. `relaylib` and the other extras come in through these names alone.
docs/architecture.md follows a call of `deploy` through the files.
"""

from relaylib.results import Deployment, Schedule, Tradeoff

from ..support.progress import counted
from .budgets import Infeasible, deploy_within, fewest_uavs, within
from .height import best_height, height_solver
from .loop.task import Options, make_task
from .paths.flights import trajectories
from .proofs.certificates import certify, require_certifiable
from .results import Certificate, Trajectories
from .solve import deploy, evaluate, quantize, settled_cells
from .tradeoffs import dominates, tradeoff

__all__ = [
    "Certificate",
    "Deployment",
    "Infeasible",
    "Options",
    "Schedule",
    "Tradeoff",
    "Trajectories",
    "best_height",
    "certify",
    "counted",
    "deploy",
    "deploy_within",
    "dominates",
    "evaluate",
    "fewest_uavs",
    "height_solver",
    "make_task",
    "quantize",
    "require_certifiable",
    "settled_cells",
    "tradeoff",
    "trajectories",
    "within",
]
