"""Lloyd's two steps, repeated until the UAVs rest, with room for a faster step in their place.

A `Problem` does the first step: it selects relays, which gives `Cells`. Their `target` is the
second step: each UAV's best place for its own cell. Neither step can raise the cost, but together
they can be slow. So each iteration first asks some *proposals*, such as Newton's method, for a
better move. A proposal offers one only if the cost does not rise by more than its noise. Else the
plain step is taken.

Every deployment ends with this loop. The trials of the global search do not use it: they have a
compiled loop of their own, in `search/descending.py`, which touches only a few cells.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from .cells import Cells, Problem

ROUNDING = 1e-14  # a relative gain in cost below this is none
_IDLE_STEPS = 20  # plain steps since one last gained or shortened: so many only stir rounding
_SETBACKS = 8  # offers that raised the cost, since one last gained: so many only stir noise
_SHORTER = 0.999  # a step counts as shorter if it is below this part of the shortest so far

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


class _Progress:
    """Notices when steps have stopped achieving anything."""

    def __init__(self, cost: float) -> None:
        self.lowest_cost = cost
        self.shortest_step = np.inf
        self.idle_steps = 0
        self.setbacks = 0

    def note_offer(self, before: float, cost: float) -> None:
        """One proposal may lose as much as the noise, and another win it back, for ever."""
        if cost < self.lowest_cost * (1 - ROUNDING):
            self.setbacks = 0
        elif cost > before * (1 + ROUNDING):
            self.setbacks += 1

    def note_plain_step(self, length: float, cost: float) -> None:
        gained = cost < self.lowest_cost * (1 - ROUNDING)
        shortened = length < _SHORTER * self.shortest_step
        self.idle_steps = 0 if gained or shortened else self.idle_steps + 1
        self.shortest_step = min(self.shortest_step, length)

    def note_cost(self, cost: float) -> None:
        self.lowest_cost = min(self.lowest_cost, cost)


def descend(problem: Problem, positions: Array, max_iter: int, *proposals: Proposal) -> Descent:
    """Select and move from `positions`, of shape (n, dim), until the UAVs rest.

    Rest is judged by the moves, since a large constant in the cost can hide what they gain.
    A rise in cost beyond its noise is recorded, and ends the descent unconverged.
    """
    cells = problem.select(positions)
    progress = _Progress(cells.cost)
    history: list[float] = []
    path: list[Array] = []
    for _ in range(max_iter):
        negligible = _negligible_move(cells)
        after = _first_offer(proposals, cells, negligible)
        if after is None:
            after, rests = _plain_step(problem, cells, negligible, progress)
        else:
            progress.note_offer(cells.cost, after.cost)
            rests = after is cells or progress.setbacks > _SETBACKS
        rose = after.cost > cells.cost * (1 + problem.noise) + problem.task.rounding_loss
        cells = after
        progress.note_cost(cells.cost)
        history.append(cells.cost)
        path.append(cells.positions)
        if rests or rose:
            return Descent(cells, history, path, converged=not rose)
    return Descent(cells, history, path, converged=False)


def _first_offer(proposals: Sequence[Proposal], cells: Cells, negligible: float) -> Cells | None:
    for propose in proposals:
        offer = propose(cells, negligible)
        if offer is not None:
            return offer
    return None


def _plain_step(
    problem: Problem, cells: Cells, negligible: float, progress: _Progress
) -> tuple[Cells, bool]:
    """The cells after one move and one selection, and whether the UAVs are at rest."""
    after = problem.select(cells.target) if cells.step > 0 else cells
    progress.note_plain_step(cells.step, after.cost)
    if cells.step > negligible:
        return after, progress.idle_steps > _IDLE_STEPS
    if after.cost > cells.cost:  # only rounding can do that in so short a move
        return cells, True
    return after, True


def _negligible_move(cells: Cells) -> float:
    """A small part of the typical gap between neighbours, and the coordinates' rounding."""
    u = cells.positions
    task = cells.problem.task
    count, dim = u.shape
    gap = float(np.ptp(u, axis=0).max()) / count ** (1 / dim)
    # A single UAV has no gap, and one that started far away would give far too large a gap.
    if not 0 < gap < task.extent:
        gap = task.extent
    return cells.problem.tolerance * gap + task.rounding + 4 * np.spacing(np.abs(u).max())
