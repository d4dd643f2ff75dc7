"""A faster step than Lloyd's, for any cells. It is only proposed, and only if the cost falls."""

import numpy as np
from scipy.linalg import lapack

from ...support.checks import Array
from .cells import Cells
from .descent import ROUNDING

_MEMORY = 12  # past steps that L-BFGS keeps
_FARTHEST = 30  # times Lloyd's step: beyond that the cells have changed too much
_LEAST_CURVATURE = 0.02  # times Lloyd's; assumed where the cost curves down, so as to go far


class QuasiNewton:
    """Limited-memory BFGS, with Lloyd's step as the first guess of the inverse Hessian.

    For r = 2 a cell's mass times Lloyd's step is the cost's gradient, up to a constant. For
    other channels it only points the same way, which is why SciPy's L-BFGS cannot serve.
    """

    def __init__(self) -> None:
        self.last: tuple[Array, Array] | None = None
        self.moves: list[Array] = []
        self.changes: list[Array] = []

    def __call__(self, cells: Cells, negligible: float) -> Cells | None:
        if cells.step <= negligible:
            return None
        shape, u = cells.positions.shape, cells.positions.ravel()
        mass = np.repeat(cells.shares, shape[1]) + 1e-300
        slope = mass * (u - cells.target.ravel())
        if self.last is not None and (move := u - self.last[0]).any():
            change, stiff = slope - self.last[1], mass * move
            lack = _LEAST_CURVATURE - float(move @ change) / max(float(move @ stiff), 1e-300)
            self.moves = [*self.moves[1 - _MEMORY :], move]
            self.changes = [*self.changes[1 - _MEMORY :], change + max(lack, 0) * stiff]
        self.last = u, slope
        if not self.moves:
            return None
        step = self._step(slope, mass / 2)
        step *= min(1.0, _FARTHEST * cells.step / max(float(np.abs(step).max()), 1e-300))
        step[: cells.problem.task.fixed.size] = 0
        for length in (1.0, 0.3):
            after = cells.problem.select((u + length * step).reshape(shape))
            if after.cost < cells.cost * (1 - ROUNDING):
                return after
        self.moves, self.changes = [], []
        return None

    def _step(self, slope: Array, mass: Array) -> Array:
        """The two loops of L-BFGS, as two triangular solves."""
        moves, changes = np.array(self.moves), np.array(self.changes)
        products = moves @ changes.T
        first, failed = lapack.dtrtrs(products, moves @ slope)
        guess = (slope - first @ changes) / mass
        second, _ = lapack.dtrtrs(products, products.diagonal() * first - changes @ guess, trans=1)
        step = -(guess + second @ moves)
        return step if not failed and np.isfinite(step).all() else -slope / mass
