"""Many terminals, a batch at a time, so that a table of their costs stays small."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import checks
from .checks import Array

_COSTS_PER_BATCH = 2**20  # keeps a table of terminals by UAVs to a few megabytes


def batches(n: int, dim: int, **terminals: Any) -> Iterator[list[Array]]:
    """Terminals that go in pairs, in batches whose costs through `n` UAVs are a small table.

    A batch holds one array of shape (m, dim) for each keyword. A single terminal is repeated.
    """
    for name, value in terminals.items():
        if value is None:
            raise ValueError(f"{name} must be given for this selection rule, got None")
    sides = [checks.coordinates(name, value, dim) for name, value in terminals.items()]
    counts = {len(side) for side in sides if len(side) != 1}
    if len(counts) > 1:
        raise ValueError(f"x and y must be equally many, got {len(sides[0])} and {len(sides[1])}")
    sides = list(np.broadcast_arrays(*sides))
    size = _COSTS_PER_BATCH // n + 1
    starts = range(0, len(sides[0]), size)
    return ([side[start : start + size] for side in sides] for start in starts)
