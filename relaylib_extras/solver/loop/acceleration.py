"""A faster step than Lloyd's, for any cells: limited-memory BFGS (L-BFGS).

Lloyd's step moves each UAV as if the cells' borders stayed put. They follow, so the step is too
short, and the UAVs creep on in much the same direction for many iterations. L-BFGS learns the
cost's true curvature from the last few iterations: each gives a *move* of the positions, and the
*change* of the gradient over that move. From these it estimates Newton's step.

For r = 2, the gradient by a UAV's position is its cell's mass times minus Lloyd's step, up to a
constant. We use that product for every loss. For others it only makes an acute angle with the
gradient, which is why SciPy's L-BFGS, with its line search, cannot serve. It does no harm: the
step is offered only if the true cost falls.
"""

import numpy as np
from scipy.linalg import lapack

from relaylib.support.checks import Array

from .cells import Cells
from .descent import ROUNDING

_MEMORY = 12  # past iterations that are kept
_LENGTHS = 1.0, 0.3  # of the step, tried in turn
_FARTHEST = 30  # times Lloyd's step: beyond that the cells have changed too much
_LEAST_CURVATURE = 0.02  # times Lloyd's; assumed where the cost curves down, so as to go far
_FIRST_GUESS = 2  # times Lloyd's step: the most at which that step still descends, for r = 2
_TINY = 1e-300  # keeps a divisor off zero


class QuasiNewton:
    """A `descent.Proposal`. It remembers, so each descent needs its own.

    All its vectors are flat, with one entry for each coordinate of each UAV.
    """

    def __init__(self) -> None:
        self.last_positions: Array | None = None
        self.last_gradient = np.empty(0)
        self.moves: list[Array] = []
        self.changes: list[Array] = []

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        if cells.step <= negligible:
            return None
        n, dim = cells.positions.shape
        u = cells.positions.ravel()
        mass = np.repeat(cells.shares, dim) + _TINY
        gradient = mass * (u - cells.target.ravel())
        self._remember(u, gradient, mass)
        if not self.moves:
            return None
        step = self._step(gradient, mass / _FIRST_GUESS)
        longest = max(float(np.abs(step).max()), _TINY)
        step *= min(1.0, _FARTHEST * cells.step / longest)
        step[: cells.problem.task.fixed.size] = 0  # the fixed relays come first
        for length in _LENGTHS:
            after = cells.problem.select((u + length * step).reshape(n, dim))
            if after.cost < cells.cost * (1 - ROUNDING):
                return after
        self.moves.clear()  # what was learnt no longer holds
        self.changes.clear()
        return None

    def _remember(self, u: Array, gradient: Array, mass: Array) -> None:
        """Add the latest move and change to the memory."""
        if self.last_positions is not None and (u != self.last_positions).any():
            move = u - self.last_positions
            change = gradient - self.last_gradient
            # BFGS needs a positive curvature along each move, so we add what is missing.
            change_with_cells_held = mass * move
            curvature = float(move @ change) / max(float(move @ change_with_cells_held), _TINY)
            change += max(_LEAST_CURVATURE - curvature, 0) * change_with_cells_held
            self.moves = [*self.moves, move][-_MEMORY:]
            self.changes = [*self.changes, change][-_MEMORY:]
        self.last_positions = u
        self.last_gradient = gradient

    def _step(self, gradient: Array, diagonal: Array) -> Array:
        """Minus the estimated inverse Hessian times the gradient.

        `diagonal` is the Hessian that is assumed before anything is learnt. This is the two-loop
        recursion of L-BFGS (Nocedal, 1980). Each loop is a substitution in the upper triangle of
        `products`, so we leave it to LAPACK's triangular solver.
        """
        moves, changes = np.array(self.moves), np.array(self.changes)
        products = moves @ changes.T
        first, singular = lapack.dtrtrs(products, moves @ gradient)
        guess = (gradient - first @ changes) / diagonal
        second, _ = lapack.dtrtrs(products, products.diagonal() * first - changes @ guess, trans=1)
        step = -(guess + second @ moves)
        if singular or not np.isfinite(step).all():
            return -gradient / diagonal
        return step
