"""A notebook's checks, numbers and figures, and the files that keep them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from IPython.display import Image, display
from matplotlib import pyplot
from matplotlib.animation import Animation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import extras, plots
from ..support import checks
from ..support.files import as_csv, as_json, as_picture, rounded, storable, write_whole
from .showing import _text

_NOTES = "correction", "typo", "remark"
_DRAWN_DIGITS = 7
_STORED_DIGITS = 10  # the solver's positions are good to about 1e-11


class Record:
    """A notebook's checks, numbers and figures. Creating one also sets the plot style.

    Args:
        name: The notebook's name. Its numbers and claims go to `NAME.record.json`.
        out_dir: Where to write. If it is empty, nothing is written.
        quiet: Whether a check that passes prints nothing, so that `report` can sum them up.
    """

    def __init__(self, name: str, out_dir: Any = "", *, quiet: bool = False) -> None:
        self.name, self.out_dir = name, "" if out_dir is None else str(out_dir)
        self._stored: dict[str, Any] = {
            "format_version": 1,
            "numbers": {},
            "claims": [],
            "checks": [],
        }
        self._quiet = quiet
        self._reported = 0
        plots.use_style()

    def _passed(self, statement: str, log: str) -> None:
        self._stored["checks"].append(statement)
        if not self._quiet:
            print(log)

    def report(self) -> None:
        """Print, in one line, how many checks and claims have passed since the last report."""
        count = len(self._stored["checks"]) - self._reported
        self._reported += count
        self._write({})
        if count:
            print(f"ok  {count} {'check' if count == 1 else 'checks'} passed")

    def _write(self, contents: Mapping[str, bytes]) -> None:
        if self.out_dir:
            write_whole(
                self.out_dir, {**contents, f"{self.name}.record.json": as_json(self._stored)}
            )

    def numbers(self, **values: float) -> None:
        """Keep results by name; a sweep gathers them in its table."""
        for name, value in values.items():
            self._stored["numbers"][name] = storable(np.asarray(value).item())
        self._write({})

    def figure(self, figure: Figure, name: str, data: Mapping[str, Any] | None = None) -> None:
        """Show a figure, and keep it as PNG and PDF, with the columns of `data` as CSV."""
        if self.out_dir:
            _steady(figure)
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

    def confirm(self, statement: str, true: Any) -> None:
        """Assert a statement."""
        if not np.all(true):
            raise AssertionError(f"not true: {statement}")
        self._passed(statement, f"ok  {statement}")

    def check(
        self,
        what: str,
        ours: ArrayLike,
        theory: ArrayLike,
        tolerance: float = 1e-9,
        digits: int = 7,
    ) -> None:
        """Assert that `ours` is within `tolerance` of `theory`, relative to its largest value."""
        a, b, error = _worst(ours, theory)
        relative = error / (float(np.abs(theory).max()) or 1.0)
        if not relative <= tolerance:
            raise AssertionError(f"{what}: {a!r} against {b!r}, not within {tolerance:g}")
        many = np.broadcast(ours, theory).size
        shown = (
            f"{_text(a, digits, 1e-13 * (b == 0))} against {_text(b, digits)},"
            if many == 1
            else f"all {many}"
        )
        self._passed(what, f"ok  {what}: {shown} within {tolerance:g}")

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
    ) -> None:
        """Assert a claim of the paper to an absolute `tolerance`, and keep it for the table.

        Of several values, the table shows the worst.

        Args:
            derived: The paper states no such number: `paper` is what we derive from its text.
            searched: `ours` comes from the random search, so only its bound is shown.
            note: For a passage that needs one: "correction", "typo" or "remark", and what to
                read. The numbers are then the evidence for that reading.
            slip: Assert that the claim does not hold.
        """
        a, b, error = _worst(ours, paper)
        holds = error <= checks.number("tolerance", tolerance, 0)
        source = "derived" if derived or note else "paper"
        if holds == slip or math.isnan(error):
            raise AssertionError(
                f"{where}, {statement}: {source} {b!r}, ours {a!r}, ±{tolerance:g}"
            )
        if slip:
            verdict = "slip"
        elif note:
            verdict = checks.choice("note", note[0], _NOTES)
        else:
            verdict = "holds"
        row = {"where": where, "claim": statement, "paper": None, "derived": None, source: b}
        row |= {"ours": a, "error": error, "tolerance": tolerance, "verdict": verdict}
        row |= {"notebook": self.name, "searched": searched, "note": note[1] if note else None}
        self._stored["claims"].append(row)
        ours_text = f"within {tolerance:g}" if searched else _text(a, 6, 1e-12)
        lines = [f"{verdict:5}  {where}: {statement}"]
        if note:
            lines.append(note[1])
        lines.append(f"{source} {_text(b, 6, 1e-12)}, ours {ours_text}")
        self._passed(statement, "\n       ".join(lines))
        self._write({})

    def note(self, where: str, statement: str, kind: str, reading: str) -> None:
        """Keep, for the table of claims, a note on the text that no number could support.

        Args:
            where: The section of the paper.
            statement: What the paper says there.
            kind: "correction", "typo" or "remark".
            reading: What to read instead.
        """
        row: dict[str, Any] = {"where": where, "claim": statement}
        row |= dict.fromkeys(("paper", "derived", "ours", "error", "tolerance"))
        row |= {"verdict": checks.choice("kind", kind, _NOTES), "notebook": self.name}
        self._stored["claims"].append(row | {"searched": False, "note": reading})
        self._write({})


def _as_table(data: Mapping[str, Any]) -> bytes:
    columns = [[rounded(value, _STORED_DIGITS) for value in column] for column in data.values()]
    return as_csv(list(data), zip(*columns, strict=True))


def _steady(figure: Figure) -> None:
    """Round what is drawn: a PDF keeps digits that differ between processors."""
    steady = np.vectorize(lambda value: rounded(float(value), _DRAWN_DIGITS), otypes=[float])
    for ax in figure.findobj(Axes):
        limits = [steady(ends) for ends in (ax.get_xlim(), ax.get_ylim())]
        if all(abs(hi - lo) > 1e-3 * abs(lo) for lo, hi in limits):  # else it would show
            ax.set(xlim=limits[0], ylim=limits[1])
            for line in ax.lines:
                line.set_data(*steady(line.get_xydata()).T)


def _worst(ours: ArrayLike, theory: ArrayLike) -> tuple[float, float, float]:
    """The pair that differs most, and the largest difference. Rounding does not pick the pair."""
    a, b = (np.ravel(v).astype(float) for v in np.broadcast_arrays(ours, theory))
    gaps = np.abs(a - b)
    close = gaps >= gaps.max() * (1 - 1e-6) - 1e-10 * np.abs(b).max()
    k = len(a) // 2 if close.all() else int(close.argmax())
    return float(a[k]), float(b[k]), float(gaps.max())
