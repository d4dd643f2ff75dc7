"""What `relaylib.densities` leaves out: SciPy's distributions, given traffic, and nodes."""

from .averages import with_all_points
from .covering import centroids
from .lattices import lattice_nodes
from .merging import merged
from .named import named
from .pairs import given_the_gt
from .scipy_density import from_scipy

__all__ = [
    "centroids",
    "from_scipy",
    "given_the_gt",
    "lattice_nodes",
    "merged",
    "named",
    "with_all_points",
]
