"""A simulation beside its closed form: the table that shows the two, and the words for a miss."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Array
from ..support.files import rounded
from .showing import as_text, table

_NOISE = 1e-9  # of a table's leading digit: a smaller difference may depend on the processor
_ZERO = 1e-15  # of a table's largest value: what rounding may leave of a zero


class Comparison:
    """Values from a simulation and from a closed form, of one shape, and where each pair is from.

    `at` gives the latter, such as {"n": 4, "lam": [0, 1]}: one value for all, or one for each.
    """

    def __init__(
        self,
        title: str,
        simulation: ArrayLike,
        closed_form: ArrayLike,
        at: Mapping[str, Any],
        reference: str = "the closed form",
    ) -> None:
        self.title, self.reference = title, reference
        self.fixed = {name: value for name, value in at.items() if np.ndim(value) == 0}
        varying = {name: value for name, value in at.items() if name not in self.fixed}
        columns = np.broadcast_arrays(simulation, closed_form, *varying.values())
        self.simulation, self.closed_form = (np.ravel(c).astype(float) for c in columns[:2])
        self.varying = dict(zip(varying, map(np.ravel, columns[2:]), strict=True))
        self.errors = np.abs(self.simulation - self.closed_form)
        self.largest = float(np.abs(self.closed_form).max())

    def heading(self, row: int | None = None) -> str:
        """The title, and where all pairs, or the pair in one row, are from."""
        at = (
            self.fixed if row is None else self.fixed | {k: v[row] for k, v in self.varying.items()}
        )
        places = ", ".join(f"{name} = {as_text(value, 6)}" for name, value in at.items())
        return f"{self.title}, at {places}" if places else self.title

    def best_evidence(self) -> int:
        """The row that differs most, of those whose closed form is not zero: a zero shows little.

        Of rows that only rounding tells apart, it is the one of the middle size.
        """
        sizes = np.array([rounded(size, 6) for size in np.abs(self.closed_form)])
        rows = np.flatnonzero(sizes > _NOISE * self.largest)
        if len(rows) == 0:
            rows = np.arange(len(sizes))
        errors = np.nan_to_num(self.errors[rows], nan=np.inf)
        worst = rows[errors >= errors.max() * (1 - 1e-6) - 1e-10 * self.largest]
        return int(worst[np.argsort(sizes[worst], kind="stable")[len(worst) // 2]])

    def failure(self, atol: ArrayLike = 0, rtol: float = 0, scale: float | None = None) -> str:
        """What is wrong, or "". An error may be `atol`, plus `rtol` of its value or of `scale`."""
        sizes = np.abs(self.closed_form) if scale is None else np.full(len(self.errors), scale)
        allowed = atol + rtol * sizes + _ZERO * self.largest
        beyond = np.nan_to_num(self.errors - allowed, nan=np.inf)
        row = int(beyond.argmax())
        if beyond[row] <= 0:
            return ""
        error = self.errors[row]
        tolerance = allowed[row]
        kind = "absolute"
        if not np.any(atol) and rtol * sizes[row] > 0:
            error, tolerance, kind = error / sizes[row], rtol, "relative"
        values = f"{self.simulation[row]:.12g}, but {self.reference} {self.closed_form[row]:.12g}"
        miss = f"The {kind} error is {error:.2g}, and the tolerance {tolerance:.2g}."
        return f"{self.heading(row)}: the simulation gives {values}. {miss}"

    def show(self, most_rows: int) -> None:
        """Print the first row, the last, and some that are evenly spread between them."""
        count = len(self.errors)
        rows = np.unique(np.linspace(0, count - 1, min(count, most_rows)).round().astype(int))
        print(self.heading() + (f" ({len(rows)} of {count} rows)" if len(rows) < count else ""))
        columns = {name: values[rows] for name, values in self.varying.items()}
        columns["simulation"] = self.simulation[rows]
        columns["closed form"] = self.closed_form[rows]
        table(columns | {"difference": self._differences(self.simulation - self.closed_form)[rows]})

    def _differences(self, values: Array) -> Any:
        """To two digits, or as a bound where they are only noise."""
        leading = math.floor(math.log10(rounded(self.largest, 6))) if self.largest > 0 else 0
        noise = _NOISE * 10.0**leading
        bound = "< " + np.format_float_scientific(noise, 0, trim="-", exp_digits=1)
        return np.array([bound if abs(v) < noise else as_text(v, 2) for v in values], dtype=object)
