"""Not in the paper: relays for real sites, in metres and watts."""

from .planner import Plan, load_plan, plan
from .sites import Sites, puerto_rico, read_sites

__all__ = ["Plan", "Sites", "load_plan", "plan", "puerto_rico", "read_sites"]
