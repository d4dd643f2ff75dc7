"""Newton's step on a line. It is only proposed, and only if the cost does not rise beyond noise."""

import numpy as np
from scipy.linalg import lapack

from ...support.checks import Array
from ..loop.cells import Cells
from .cells import LineCells

_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)  # of Newton's step, tried in turn
_REUSE = 0.004  # a Jacobian serves again if its last step left this part of the way, or less
_PAUSE = 3  # plain steps after a failure, which smooth what Newton's method stumbled on


class Newton:
    """Newton's method on a line, where each UAV feels only its two neighbours."""

    def __init__(self) -> None:
        self.bands: Array | None = None
        self.moving, self.pause = np.empty(0, np.intp), 0

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        assert isinstance(cells, LineCells)
        u, line, self.pause = cells.positions[:, 0], cells.problem, self.pause - 1
        busy = np.argsort(u, kind="stable")
        busy = busy[cells.shares[busy] > 0]
        free = busy >= len(line.task.fixed)
        if self.pause >= 0 or not len(moving := busy[free]):
            return None
        if self.bands is None or not np.array_equal(moving, self.moving):
            bands = line.jacobian(u[busy])
            bands[0, 1:] *= free[:-1]  # a fixed relay parts its two neighbours
            bands[2, :-1] *= free[1:]
            self.bands, self.moving = _stiffened(bands[:, free]), moving
        bands, self.bands = self.bands, None
        step = _solve(bands, -cells.slope[moving])
        if not (size := np.abs(step).max()) > negligible / (1 if line.rough else 10):
            return cells if size > 0 else None  # a singular matrix gives no step
        for length in _LENGTHS:
            trial = u.copy()
            trial[moving] += length * step
            if (np.diff(trial[busy]) <= 0).any():
                continue
            after = line.select(trial[:, None])
            # The step that would follow tells progress that noise hides in the cost.
            left = np.abs(_solve(bands, after.slope[moving])).max() / size
            change = after.cost / cells.cost - 1
            if change < -line.noise or (change <= line.noise and left < 1 - length / 3):
                self.bands = bands if left < _REUSE else None
                return after
            if change <= line.noise and size < 1e3 * negligible:
                return cells  # only the quadrature's noise is left
        self.pause = _PAUSE
        return None


def _stiffened(bands: Array) -> Array:
    """Away from a minimum, add to the diagonal until the matrix's steps lead downhill."""
    coupling, size = np.sqrt(np.abs(bands[0, 1:] * bands[2, :-1])), np.abs(bands).sum(axis=0)
    for damping in (0.0, *4.0 ** np.arange(-10, 2)):
        diagonal = bands[1] + damping * size
        if diagonal[0] > 0 if len(size) == 1 else lapack.dpttrf(diagonal, coupling)[-1] == 0:
            break
    bands[1] = diagonal
    return bands


def _solve(bands: Array, rhs: Array) -> Array:
    if len(rhs) == 1:
        return rhs / bands[1] if bands[1, 0] > 0 else np.zeros(1)
    *_, x, failed = lapack.dgtsv(bands[2, :-1], bands[1], bands[0, 1:], rhs)
    return np.zeros_like(rhs) if failed or not np.isfinite(x).all() else x
