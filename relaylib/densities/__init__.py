"""Where the terminals are: the distributions of X and Y (Section II)."""

from .base import Density, Side
from .merging import grouped, merged
from .mixture import Mixture, as_sides
from .pairs import at_places, given_the_gt, senders_of, with_traffic
from .points import Points
from .rules import Nodes, as_nodes, expectation, line_rule
from .shapes import Disc, Gaussian, Uniform

__all__ = [
    "Density",
    "Disc",
    "Gaussian",
    "Mixture",
    "Nodes",
    "Points",
    "Side",
    "Uniform",
    "as_nodes",
    "as_sides",
    "at_places",
    "expectation",
    "given_the_gt",
    "grouped",
    "line_rule",
    "merged",
    "senders_of",
    "with_traffic",
]
