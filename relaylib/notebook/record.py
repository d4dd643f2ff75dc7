"""A notebook's comparisons, checks, numbers and figures, and the files that keep them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import Image, display
from matplotlib import pyplot
from matplotlib.animation import Animation
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import extras
from ..support import checks
from ..support.files import as_csv, as_json, as_picture, rounded, storable, write_whole
from ..versions import versions
from .comparing import Comparison
from .lessons import in_order
from .showing import as_text

_NOTES = "correction", "typo", "remark"
_STORED_DIGITS = 10  # the solver's positions are good to about 1e-11


class Record:
    """A notebook's comparisons, checks, numbers and figures.

    Each is kept under its name, so a cell that is run again replaces what it gave before.

    Args:
        name: The notebook's name. Its numbers and claims go to `NAME.record.json`.
        out_dir: Where to write. If it is empty, nothing is written.
        quiet: Whether a check that passes prints nothing, so that `report` can sum them up.
    """

    def __init__(self, name: str, out_dir: Any = "", *, quiet: bool = False) -> None:
        self.name, self.out_dir = name, "" if out_dir is None else str(out_dir)
        self._quiet = quiet
        self._numbers: dict[str, dict[str, Any]] = {}  # by their figure's name, or by ""
        self._claims: dict[tuple[str, str], dict[str, Any]] = {}
        self._failures: dict[str, str] = {}  # for each comparison and check; "" if it passed
        self._unreported: Counter[int] = Counter()  # passed checks, for each run of a cell

    def numbers(self, **values: float) -> None:
        """Keep results by name; a sweep gathers them in its table."""
        self._numbers.setdefault("", {}).update(values)
        self._write({})

    def figure(
        self,
        figure: Figure,
        name: str,
        data: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        numbers: Mapping[str, float] | None = None,
    ) -> None:
        """Show a figure, and keep it as PNG and PDF. All of its files are replaced, or none.

        Args:
            data: What is drawn, for a CSV file: columns by their names, or a list of rows.
            numbers: Results that go with the figure, as for `numbers`.
        """
        self._numbers[name] = dict(numbers or {})
        if self.out_dir:
            contents = {f"{name}.{kind}": as_picture(figure, kind) for kind in ("png", "pdf")}
            if data:
                contents[f"{name}.csv"] = _as_table(data)
            self._write(contents)
        pyplot.show()

    def animation(self, animation: Animation, name: str, fps: int = 8, dpi: int = 90) -> None:
        """Show an animation, and keep it, as a GIF: that plays without a kernel or a script."""
        data = extras.drawing.as_gif(animation, fps, dpi)
        pyplot.close("all")
        self._write({f"{name}.gif": data})
        display(Image(data, alt=name))

    def compare(
        self,
        title: str,
        simulation: ArrayLike,
        closed_form: ArrayLike,
        *,
        rtol: float = 1e-9,
        atol: ArrayLike = 0,
        rows: int = 4,
        **at: Any,
    ) -> None:
        """Print a simulation beside its closed form, with their difference.

        If they differ too much, that is printed too, and `check_comparisons` fails later.

        Args:
            title: The result, the quantity, and its equation.
            rtol, atol: Each difference may be `atol`, plus `rtol` times the closed form.
            rows: The most rows to print. All are compared.
            at: Where the values are from, such as `n=4, lam=[0, 1]`.
        """
        comparison = Comparison(title, simulation, closed_form, at)
        comparison.show(rows)
        self._failures[title] = comparison.failure(atol, rtol)
        print(f"MISMATCH  {self._failures[title]}\n" if self._failures[title] else "")
        self._write({})

    def check_comparisons(self) -> None:
        """Assert that every comparison has agreed."""
        if failed := [failure for failure in self._failures.values() if failure]:
            raise AssertionError("\n".join(failed))
        print("ok  no comparison is outside its tolerance")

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
        self._conclude(what, failure, f"ok  {what}: {shown} within {tolerance:g}")

    def check_order(
        self, statement: str, values: Mapping[str, ArrayLike], slack: float = 1e-9, **at: Any
    ) -> None:
        """Assert that each of the named `values` is at most the next, to a relative `slack`."""
        for (first, a), (second, b) in pairwise(values.items()):
            both = Comparison(statement, a, b, at)
            for row, (low, high) in enumerate(zip(both.simulation, both.closed_form, strict=True)):
                if not in_order(low, high, slack=slack):
                    found = f"{first} is {low:.12g}, but {second} is {high:.12g}"
                    raise AssertionError(f"{both.heading(row)}: {found} (relative slack {slack:g})")
        self._conclude(statement, "")

    def claim(
        self,
        where: str,
        statement: str,
        paper: ArrayLike,
        ours: ArrayLike,
        tolerance: float = 1e-9,
        *,
        slip: bool = False,
        searched: bool = False,
        derived: bool = False,
        note: tuple[str, str] | None = None,
        **at: Any,
    ) -> None:
        """Assert a claim of the paper to an absolute `tolerance`, and keep it for the table.

        Of several values, the table shows the worst.

        Args:
            derived: The paper states no such number: `paper` is what we derive from its text.
            searched: `ours` comes from the random search, so only its bound is shown.
            note: For a passage that needs one: "correction", "typo" or "remark", and what to
                read. The numbers are then the evidence for that reading.
            slip: Assert that the claim does not hold.
            at: Where the values are from, as in `compare`.
        """
        both = Comparison(f"{where}, {statement}", ours, paper, at, "the paper")
        failure = both.failure(atol=checks.number("tolerance", tolerance, 0))
        verdict = checks.choice("note", note[0], _NOTES) if note else "holds"
        if slip and np.isfinite(both.errors).all():
            verdict, failure = "slip", "" if failure else f"{both.title}: it holds, and is no slip"
        a, b = float(both.simulation[both.worst()]), float(both.closed_form[both.worst()])
        source = "derived" if derived or note else "paper"
        ours_text = f"within {tolerance:g}" if searched else as_text(a, 6, 1e-12)
        lines = [f"{verdict:5}  {where}: {statement}", *(note or ())[1:]]
        lines.append(f"{source} {as_text(b, 6, 1e-12)}, ours {ours_text}")
        self._conclude(statement, failure, "\n       ".join(lines))
        numbers = {source: b, "ours": a, "error": float(both.errors.max()), "tolerance": tolerance}
        self._keep(
            where, statement, verdict, note[1] if note else None, searched=searched, **numbers
        )

    def note(self, where: str, statement: str, kind: str, reading: str) -> None:
        """Keep, for the table of claims, a note on the text that no number could support.

        Args:
            where: The section of the paper.
            statement: What the paper says there.
            kind: "correction", "typo" or "remark".
            reading: What to read instead.
        """
        self._keep(where, statement, checks.choice("kind", kind, _NOTES), reading)

    def report(self) -> None:
        """Print, in one line, how many checks and claims have passed in this cell."""
        self._write({})
        if count := self._unreported.pop(_cell_run(), 0):
            print(f"ok  {count} {'check' if count == 1 else 'checks'} passed")

    def _conclude(self, statement: str, failure: str, log: str = "") -> None:
        if failure:
            raise AssertionError(failure)
        self._failures[statement] = ""
        self._unreported[_cell_run()] += 1
        self._write({})
        if not self._quiet:
            print(log or f"ok  {statement}")

    def _keep(self, where: str, claim: str, verdict: str, note: str | None, **found: Any) -> None:
        """A row of the table of claims."""
        row: dict[str, Any] = {"where": where, "claim": claim}
        row |= dict.fromkeys(["paper", "derived", "ours", "error", "tolerance"])
        row |= {"verdict": verdict, "notebook": self.name, "searched": False, "note": note}
        self._claims[where, claim] = row | found
        self._write({})

    def _write(self, contents: Mapping[str, bytes]) -> None:
        """Write these files, and the record as it now is."""
        if not self.out_dir:
            return
        numbers: dict[str, Any] = {}
        for group in self._numbers.values():
            numbers |= {name: np.asarray(value).item() for name, value in group.items()}
        stored = {
            "format_version": 1,
            **_made_with(),
            "numbers": storable(numbers),
            "claims": list(self._claims.values()),
            "checks": [name for name, failure in self._failures.items() if not failure],
        }
        folder = Path(self.out_dir).expanduser().absolute()
        write_whole(folder, {**contents, f"{self.name}.record.json": as_json(stored)})
        if contents:
            print(f'Saved {", ".join(contents)} in the folder "{folder}"')


@cache
def _made_with() -> dict[str, Any]:
    """The versions, and a digest of the library's source."""
    return {"versions": versions(), "source_sha256": extras.library_checksum()}


def _cell_run() -> int:
    """The number of the notebook cell that is running; 0 outside a notebook."""
    return getattr(get_ipython(), "execution_count", 0)


def _as_table(data: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> bytes:
    if not isinstance(data, Mapping):
        rows = data
        names = dict.fromkeys(name for row in rows for name in row)
        data = {name: [row.get(name) for row in rows] for name in names}
    columns = [[rounded(value, _STORED_DIGITS) for value in column] for column in data.values()]
    return as_csv(list(data), zip(*columns, strict=True))
