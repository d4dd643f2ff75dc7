"""Newton's method on a line, which ends a descent in a few iterations where Lloyd's takes about n².

At rest, the cost's derivative by each position is zero. Newton's step solves the linear model of
those equations. Each UAV feels only its two neighbours, so the matrix is tridiagonal, and a step
takes time in proportion to n.

Far from a minimum the model may lead uphill. So the matrix is stiffened until it is positive
definite, a step is shortened until it is good, and if none is, the descent takes plain steps for a
while. A step is never offered if it raises the cost by more than the quadrature's noise.
"""

import numpy as np
from scipy.linalg import lapack

from relaylib.support.checks import Array, Indices

from ..loop.cells import Cells
from .cells import LineCells, Tridiagonal

_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)  # of Newton's step, tried in turn
_DAMPINGS = (0.0, *4.0 ** np.arange(-10, 2))  # tried in turn; the last makes any diagonal dominant
_REUSE = 1e-4  # a Jacobian serves again if its last step left this part of the way, or less
_PAUSE = 3  # plain steps after a failure, which smooth what Newton's method stumbled on
_CREEP = 0.9  # a whole step that leaves this part of the way is followed by plain steps too
_FINAL_MARGIN = 10  # the last descent goes on to steps so much shorter than a negligible one
_NOISY_STEP = 1000  # negligible moves: a shorter step that achieves nothing comes from noise


class Newton:
    """A `descent.Proposal` for `LineCells`. It remembers, so each descent needs its own."""

    def __init__(self) -> None:
        self.matrix: Tridiagonal | None = None  # a Jacobian that may serve again,
        self.moving = np.empty(0, np.intp)  # for these UAVs
        self.pause = 0

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        assert isinstance(cells, LineCells)
        if self.pause > 0:
            self.pause -= 1
            return None
        line, u = cells.problem, cells.positions[:, 0]
        busy = np.argsort(u, kind="stable")
        busy = busy[cells.shares[busy] > 0]
        moving = busy[busy >= len(line.task.fixed)]
        if not len(moving):
            return None
        matrix = self.matrix
        if matrix is None or not np.array_equal(moving, self.moving):
            free = np.flatnonzero(busy >= len(line.task.fixed))
            matrix = _stiffened(_restricted(cells.jacobian(busy), free))
        self.matrix = None
        self.moving = moving

        step = _solve(matrix, -cells.slope[moving])
        size = np.abs(step).max()
        if not size > 0:  # a singular matrix gives no step
            return None
        if size <= (negligible if line.rough else negligible / _FINAL_MARGIN):
            return cells

        for length in _LENGTHS:
            trial = u.copy()
            trial[moving] += length * step
            if (np.diff(trial[busy]) <= 0).any():  # the model knows nothing of UAVs that pass
                continue
            after = line.select(trial[:, None])
            change = after.cost / cells.cost - 1
            if not change <= line.noise:
                continue
            # Near the end, noise hides the gain in cost. The next step's length still shows it.
            way_left = np.abs(_solve(matrix, after.slope[moving])).max() / size
            if change < -line.noise or way_left < 1 - length / 3:
                if way_left < _REUSE:
                    self.matrix = matrix
                elif length == 1 and _CREEP < way_left <= 1:
                    self.pause = _PAUSE  # as at a flat minimum, which finite differences misjudge
                return after
            if size < _NOISY_STEP * negligible:
                return cells
        self.pause = _PAUSE
        return None


def _restricted(matrix: Tridiagonal, kept: Indices) -> Tridiagonal:
    """The rows and columns `kept`. Two UAVs with a fixed relay between them do not interact."""
    neighbours = np.diff(kept) == 1
    return Tridiagonal(
        below=np.where(neighbours, matrix.below[kept[:-1]], 0.0),
        diagonal=matrix.diagonal[kept],
        above=np.where(neighbours, matrix.above[kept[:-1]], 0.0),
    )


def _stiffened(matrix: Tridiagonal) -> Tridiagonal:
    """The matrix, with as little added to its diagonal as makes its steps lead downhill.

    It is the cost's Hessian with each row divided by a cell's mass. So it has the eigenvalues of a
    symmetric matrix, whose off-diagonal is the geometric mean of its two.
    """
    off_diagonal = np.sqrt(np.abs(matrix.above * matrix.below))
    column_sizes = np.abs(matrix.diagonal)
    column_sizes[1:] += np.abs(matrix.above)
    column_sizes[:-1] += np.abs(matrix.below)
    for damping in _DAMPINGS:
        diagonal = matrix.diagonal + damping * column_sizes
        if _positive_definite(diagonal, off_diagonal):
            break
    return matrix._replace(diagonal=diagonal)


def _positive_definite(diagonal: Array, off_diagonal: Array) -> bool:
    if len(diagonal) == 1:  # which SciPy's wrappers do not take
        return bool(diagonal[0] > 0)
    *_, failed = lapack.dpttrf(diagonal, off_diagonal)  # Cholesky's factorisation
    return not failed


def _solve(matrix: Tridiagonal, right_side: Array) -> Array:
    """The solution, or zeros if the matrix is singular."""
    if len(right_side) == 1:
        return right_side / matrix.diagonal if matrix.diagonal[0] > 0 else np.zeros(1)
    *_, x, failed = lapack.dgtsv(matrix.below, matrix.diagonal, matrix.above, right_side)
    if failed or not np.isfinite(x).all():
        return np.zeros_like(right_side)
    return x
