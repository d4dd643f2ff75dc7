"""For editors and type checkers: the names that `relaylib` offers from the extras."""

from .channels import AirToGround, Radio, Rayleigh, Rician, dbm
from .planning import Plan, Sites, load_plan, plan, puerto_rico, read_sites
from .solver import Certificate, Trajectories, best_height, certify, fewest_uavs, trajectories

__all__ = [
    "AirToGround",
    "Certificate",
    "Plan",
    "Radio",
    "Rayleigh",
    "Rician",
    "Sites",
    "Trajectories",
    "best_height",
    "certify",
    "dbm",
    "fewest_uavs",
    "load_plan",
    "plan",
    "puerto_rico",
    "read_sites",
    "trajectories",
]
