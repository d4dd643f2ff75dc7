"""The solver's one loop: Lloyd's two steps, with room for a faster step in their place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.checks import Array
from .cells import Cells, Problem

ROUNDING = 1e-14  # a relative gain in cost below this is none
_IDLE_STEPS = 20  # plain steps in a row that neither gain nor shorten: they only stir rounding

Proposal = Callable[[Cells, float], Cells | None]
"""Given the cells and the length of a negligible move, offers cells that cost no more, or None.

To offer the same cells is to say that they are at rest.
"""


class Descent(NamedTuple):
    """The last cells, and the true cost and the positions after each iteration."""

    cells: Cells
    history: list[float]
    path: list[Array]
    converged: bool


def descend(problem: Problem, positions: Array, max_iter: int, *proposals: Proposal) -> Descent:
    """Select and move until the UAVs rest. The `proposals` are asked first in each iteration.

    Rest is judged by the moves, since a large constant in the cost can hide what they gain.
    A rise in cost beyond its noise is recorded, and ends the descent unconverged.
    """
    history: list[float] = []
    cells, path = problem.select(positions), []
    lowest, shortest, idle, rests, rose = cells.cost, np.inf, 0, False, False
    while not (rests or rose) and len(history) < max_iter:
        negligible = _negligible_move(cells)
        after = next(filter(None, (propose(cells, negligible) for propose in proposals)), None)
        rests = after is cells
        if after is None:
            after = problem.select(cells.target) if cells.step > 0 else cells  # move, and select
            progress = after.cost < lowest * (1 - ROUNDING) or cells.step < 0.999 * shortest
            idle, shortest = 0 if progress else idle + 1, min(shortest, cells.step)
            rests = cells.step <= negligible or idle > _IDLE_STEPS
            after = cells if cells.step <= negligible and after.cost > cells.cost else after
        rose = after.cost > cells.cost * (1 + problem.noise) + problem.task.rounding_loss
        cells, lowest = after, min(lowest, after.cost)
        history.append(cells.cost)
        path.append(cells.positions)
    return Descent(cells, history, path, rests and not rose)


def _negligible_move(cells: Cells) -> float:
    """A small part of the typical gap between neighbours, and the coordinates' rounding."""
    u, task = cells.positions, cells.problem.task
    size = float(np.ptp(u, axis=0).max()) / len(u) ** (1 / u.shape[1])
    spacing = min(size, task.extent) or task.extent
    return cells.problem.tolerance * spacing + task.rounding + 4 * np.spacing(np.abs(u).max())
