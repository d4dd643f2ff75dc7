"""Where the terminals are: the distributions of X and Y (Section II)."""

from .base import Density, Side
from .mixture import Mixture, as_sides
from .points import Points
from .rules import Nodes, as_nodes, panels_between, pdf_of_sum
from .shapes import Disc, Gaussian, Uniform
