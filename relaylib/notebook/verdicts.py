"""The part of a `Record` that judges: comparisons, which print, and checks, which assert."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from IPython import get_ipython
from numpy.typing import ArrayLike

from . import referee
from .comparing import Comparison
from .keeping import Keeper
from .lessons import in_order
from .parameters import Parameters
from .referee import deployments_in
from .showing import as_text

_REFEREE = "Lloyd's algorithm, started at the solver's results"


class Verdicts(Keeper):
    """Each verdict is kept under its title, so a cell that is run again replaces its own."""

    def __init__(self, name: str, out_dir: Any, parameters: Parameters | None, quiet: bool) -> None:
        super().__init__(name, out_dir, parameters)
        self._quiet = quiet
        self._compared: dict[str, int] = {}  # how many results each comparison has judged
        self._unreported: Counter[int] = Counter()  # passed checks, for each run of a cell

    def compare(
        self,
        title: str,
        simulation: ArrayLike,
        closed_form: ArrayLike,
        *,
        of: Any = None,
        rtol: float = 1e-9,
        atol: ArrayLike = 0,
        rows: int = 4,
        **at: Any,
    ) -> None:
        """Print a simulation beside its closed form, with their difference.

        If they differ too much, that is printed too, and `check_comparisons` fails later.

        Args:
            title: The result, the quantity, and its equation.
            of: The deployments that the values are from, in a list or a tradeoff. They give n and
                λ for each row. Twice their own `error` is added to `rtol`.
            rtol: Each difference may be this times the closed form.
            atol: What it may be on top of that. An infinite tolerance says that no bound is
                known, and there is then no verdict.
            rows: The most rows to print. All are compared.
            at: Where else the values are from, such as `p=[1, 2]`.
        """
        self._require_unchanged()
        if of is not None:
            results = list(deployments_in(of))
            counts, lams = [d.n for d in results], [d.lam for d in results]
            at = {"n": _once_if_same(counts), "lam": _once_if_same(lams)} | at
            rtol += _own_error(results)
        comparison = Comparison(title, simulation, closed_form, at)
        comparison.show(rows)
        is_bounded = np.isfinite(np.add(atol, rtol)).all()
        self._judge(
            title, comparison.errors.size if is_bounded else 0, comparison.failure(atol, rtol)
        )

    def referee(self, results: Any) -> None:
        """Start Lloyd's algorithm at a few of the results, and print what it makes of them.

        It must find the same powers, to 2 %. Its gain in three iterations must be below 0.5 % of
        the cost above that of unlimited UAVs. If not, `check_comparisons` fails later.

        Args:
            results: A deployment or a tradeoff, or a list or dictionary of them.
        """
        self._require_unchanged()
        chosen = referee.a_few(list(deployments_in(results)))
        opinions = [referee.opinion_on(d) for d in chosen]
        print(_REFEREE)
        if opinions:
            referee.show(opinions)
        failures = filter(None, (opinion.failure() for opinion in opinions))
        self._judge(_REFEREE, sum(opinion.is_reliable for opinion in opinions), "\n".join(failures))

    def _judge(self, title: str, count: int, failure: str) -> None:
        """End a comparison that could judge so many results."""
        self._compared[title] = count
        self._failures[title] = failure
        if failure:
            print(f"MISMATCH  {failure}")
        elif count == 0:
            print("No verdict: we know no bound on the difference here.")
            del self._failures[title]
        print()
        self._write({})

    def check_comparisons(self) -> None:
        """Assert that every comparison has agreed, and say how many results were compared."""
        self._require_unchanged()
        failed = [failure for failure in self._failures.values() if failure]
        if failed:
            raise AssertionError("\n".join(failed))
        by_lloyd = self._compared.get(_REFEREE, 0)
        by_formula = sum(self._compared.values()) - by_lloyd
        if by_formula or by_lloyd:
            print(
                f"ok  compared: {by_formula} with a closed form, {by_lloyd} with Lloyd's algorithm"
            )
        else:
            print("No verdict: no result could be compared.")

    def check_converged(self, *results: Any) -> None:
        """Assert that the UAVs came to rest in all results: deployments, tradeoffs, or lists."""
        solved = list(deployments_in(results))
        restless = [f"n = {d.n}, lam = {d.lam:g}" for d in solved if not d.converged]
        failure = f"the solver did not converge at {'; '.join(restless)}" if restless else ""
        self._conclude("every run converged", failure, f"ok  all {len(solved)} runs converged")

    def confirm(self, statement: str, true: Any) -> None:
        """Assert a statement, given one truth value or several. None at all prove nothing."""
        is_collection = isinstance(true, Iterable) and not isinstance(true, str | np.ndarray)
        values = np.asarray(list(true) if is_collection else true)
        if values.size == 0 or values.dtype.kind not in "biu":
            raise AssertionError(f"{statement}: this needs one or more truth values, got {true!r}")
        self._conclude(statement, "" if values.all() else f"not true: {statement}")

    def check(
        self,
        what: str,
        ours: ArrayLike,
        theory: ArrayLike,
        tolerance: float = 1e-9,
        digits: int = 7,
        **at: Any,
    ) -> None:
        """Assert that `ours` is within `tolerance` of `theory`, relative to its largest value.

        `at` says where the values are from, as in `compare`.
        """
        both = Comparison(what, ours, theory, at, "the reference")
        shown = f"all {len(both.errors)}"
        if len(both.errors) == 1:
            a, b = both.simulation[0], both.closed_form[0]
            shown = f"{as_text(a, digits, 1e-13 * (b == 0))} against {as_text(b, digits)},"
        failure = both.failure(rtol=tolerance, scale=both.largest or 1.0)
        self._conclude(what, failure, f"ok  {what}: {shown} within a relative {tolerance:g}")

    def check_order(
        self,
        statement: str,
        values: Mapping[str, ArrayLike],
        slack: float = 1e-9,
        *,
        of: Any = None,
        **at: Any,
    ) -> None:
        """Assert that each of the named `values` is at most the next, to a relative `slack`.

        `of` gives the results that the values are from. Their own error is added to the slack.
        """
        self._require_unchanged()
        if of is not None:
            slack += _own_error(of)
        for (first, a), (second, b) in pairwise(values.items()):
            both = Comparison(statement, a, b, at)
            for row, (low, high) in enumerate(zip(both.simulation, both.closed_form, strict=True)):
                if not in_order(low, high, slack=slack):
                    found = f"{first} is {low:.12g}, but {second} is {high:.12g}"
                    raise AssertionError(f"{both.heading(row)}: {found} (relative slack {slack:g})")
        self._conclude(statement, "")

    def report(self) -> None:
        """Print, in one line, how many checks and claims have passed in this cell."""
        self._require_unchanged()
        self._write({})
        if count := self._unreported.pop(_cell_run(), 0):
            print(f"ok  {count} {'check' if count == 1 else 'checks'} passed")

    def _conclude(self, statement: str, failure: str, log: str = "") -> None:
        self._require_unchanged()
        if failure:
            raise AssertionError(failure)
        self._failures[statement] = ""
        self._unreported[_cell_run()] += 1
        self._write({})
        if not self._quiet:
            print(log or f"ok  {statement}")


def _own_error(results: Any) -> float:
    """Twice their largest `error`, since that is an estimate and no bound."""
    return 2 * max(d.error for d in deployments_in(results))


def _once_if_same(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else values


def _cell_run() -> int:
    """The number of the notebook cell that is running; 0 outside a notebook."""
    return getattr(get_ipython(), "execution_count", 0)
