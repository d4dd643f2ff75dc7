"""A notebook's record. It keeps things (`keeping.py`), judges (`verdicts.py`), and lists claims."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from .comparing import Comparison
from .parameters import Parameters
from .showing import as_text
from .verdicts import Verdicts

_NOTES = "correction", "typo", "remark"


class Record(Verdicts):
    """A notebook's comparisons, checks, numbers and figures.

    Each is kept under its name, so a cell that is run again replaces what it gave before.

    Args:
        name: The notebook's name. Its numbers and claims go to `NAME.record.json`.
        out_dir: Where to write. If it is empty, nothing is written.
        quiet: Whether a check that passes prints nothing, so that `report` can sum them up.
        parameters: What `read_parameters` returned. Once one of them has changed, the record
            refuses to save or to give a verdict, since the results are those of the old values.
    """

    def __init__(
        self,
        name: str,
        out_dir: Any = "",
        parameters: Parameters | None = None,
        *,
        quiet: bool = False,
    ) -> None:
        super().__init__(name, out_dir, parameters, quiet)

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
        lesson: str = "",
        **at: Any,
    ) -> None:
        """Assert a claim of the paper to an absolute `tolerance`, and keep it for the table.

        Of several values, the table shows the one that is the best evidence.

        Args:
            derived: The paper states no such number: `paper` is what we derive from its text.
            searched: `ours` comes from the random search, so only its bound is shown.
            note: For a passage that needs one: "correction", "typo" or "remark", and what to
                read. The numbers are then the evidence for that reading.
            lesson: The name of the notebook that teaches it, if that is another.
            slip: Assert that the claim does not hold.
            at: Where the values are from, as in `compare`.
        """
        source = "derived" if derived or note else "paper"
        reference = "we derive" if source == "derived" else "the paper"
        both = Comparison(f"{where}, {statement}", ours, paper, at, reference)
        failure = both.failure(atol=checks.number("tolerance", tolerance, 0))
        verdict = checks.choice("note", note[0], _NOTES) if note else "holds"
        if slip and np.isfinite(both.errors).all():
            verdict, failure = "slip", "" if failure else f"{both.title}: it holds, and is no slip"
        row = both.best_evidence()
        a, b = float(both.simulation[row]), float(both.closed_form[row])
        ours_text = f"within {tolerance:g}" if searched else as_text(a, 6, 1e-12)
        lines = [f"{verdict:5}  {where}: {statement}", *(note or ())[1:]]
        lines.append(f"{source} {as_text(b, 6, 1e-12)}, ours {ours_text}")
        self._conclude(statement, failure, "\n       ".join(lines))
        numbers = {source: b, "ours": a, "error": float(both.errors.max()), "tolerance": tolerance}
        reading = note[1] if note else None
        self._keep(where, statement, verdict, reading, lesson, searched=searched, **numbers)

    def note(self, where: str, statement: str, kind: str, reading: str, lesson: str = "") -> None:
        """Keep, for the table of claims, a note on the text that no number could support.

        Args:
            where: The section of the paper.
            statement: What the paper says there.
            kind: "correction", "typo" or "remark".
            reading: What to read instead.
            lesson: As for `claim`.
        """
        self._require_unchanged()
        self._keep(where, statement, checks.choice("kind", kind, _NOTES), reading, lesson)

    def _keep(
        self, where: str, claim: str, verdict: str, note: str | None, lesson: str, **found: Any
    ) -> None:
        """A row of the table of claims."""
        row: dict[str, Any] = {"where": where, "claim": claim}
        row |= dict.fromkeys(["paper", "derived", "ours", "error", "tolerance"])
        row |= {
            "verdict": verdict,
            "notebook": lesson or self.name,
            "searched": False,
            "note": note,
        }
        self._claims[where, claim] = row | found
        self._write({})
