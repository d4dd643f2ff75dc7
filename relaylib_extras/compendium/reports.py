"""The tables of the paper's claims and equations, each as CSV and as Markdown with links."""

import csv
import inspect
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from relaylib.support.files import as_csv, rounded

from . import NotebookFailed
from .parameters import EXTRAS

Claim = dict[str, Any]
_COLUMNS = (
    "where",
    "claim",
    "paper",
    "ours",
    "error",
    "tolerance",
    "verdict",
    "notebook",
    "derived",
    "note",
)
_NOISE = 1e-10  # what lies below this differs from processor to processor
_DIGITS = {"paper": 7, "derived": 7, "ours": 7, "error": 2}  # that are stored of each number
_KINDS_OF_NOTE = ("correction", "typo", "remark")  # in the order of their table
_NOTE_HEADINGS = {"verdict": "Kind", "where": "Where", "claim": "The paper", "note": "Our reading"}
_CLAIM_HEADINGS = {
    key: key.title() for key in ("where", "claim", "paper", "derived", "ours", "error", "tolerance")
}
_CLAIMS = """\
# The paper's claims

`relaylib reproduce` wrote these tables. The proposition, both theorems and both examples hold.
[Notebook 15](../notebooks/15_claims.ipynb) tests each claim on a line, and 07 those in the plane.
The last column leads to the lesson that explains it.

**Paper** is a number that the paper prints. **Derived** is one that we compute from its formulas,
or read into its words, for parameters of our choice. **Ours** is the simulation. A claim holds if
the absolute error is within the tolerance; of many values, the row shows the one that differs most,
zeros aside. Errors below 1e-10 are shown as 0. What a random search found is shown only by its
tolerance.
"""
_NOTES = """
## Notes on the text

None of these touches a result. The notebook beside each explains it.

"""
_EQUATIONS = """\
# The paper's equations

`relaylib reproduce` wrote this table. The notebook beside an equation explains it. Its check is an
assertion in [notebook 15](../notebooks/15_claims.ipynb), or for the plane in 07. A step of a
derivation that the library does not compute has no function.

"""


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in Markdown."""
    rule = ["---"] * len(header)
    return "".join(_table_line(cells) for cells in (header, rule, *rows))


def _table_line(cells: Sequence[Any]) -> str:
    return "| " + " | ".join(map(_cell_text, cells)) + " |\n"


def _cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    text = cell if isinstance(cell, str) else f"{cell:g}"
    return text.replace("|", r"\|").replace("*", r"\*")


def _link(notebook: str) -> str:
    return f"[{notebook[:2]}](../notebooks/{notebook}.ipynb)"


def _stable(claim: Claim) -> Claim:
    """With only the digits that another processor would find too."""
    stable = dict(claim)
    for key, digits in _DIGITS.items():
        value = claim[key]
        if value:  # None and zero stay as they are
            stable[key] = 0.0 if abs(value) <= _NOISE else rounded(value, digits)
    if claim["searched"]:
        stable["ours"] = None
        stable["error"] = claim["tolerance"]
    return stable


def claim_files(claims: list[Claim]) -> dict[str, bytes]:
    """The contents of claims.csv and claims.md, by name."""
    claims = [_stable(claim) for claim in claims]
    notes = [claim for claim in claims if claim["note"]]
    notes.sort(key=lambda claim: _KINDS_OF_NOTE.index(claim["verdict"]))
    holding = [claim for claim in claims if not claim["note"]]
    text = _CLAIMS
    text += _NOTES + _claims_table(notes, _NOTE_HEADINGS)
    text += "\n## Claims that hold\n\n" + _claims_table(holding, _CLAIM_HEADINGS)
    rows = [[claim[key] for key in _COLUMNS] for claim in claims]
    return {"claims.csv": as_csv(_COLUMNS, rows), "claims.md": text.encode()}


def _claims_table(claims: list[Claim], headings: Mapping[str, str]) -> str:
    """A column for each key of `headings`, and a last one that links to the notebook."""
    rows = []
    for claim in claims:
        cells = [claim.get(key) for key in headings]
        rows.append([*cells, _link(claim["notebook"])])
    return _table([*headings.values(), "Notebook"], rows)


class Equation(NamedTuple):
    """A row of `data/equations.csv`."""

    equation: str
    meaning: str
    notebook: str
    function: str  # one whose source shows the equation; empty if there is none
    check: str


def equations() -> list[Equation]:
    """The paper's equations, in its order."""
    lines = (EXTRAS / "data/equations.csv").read_text("utf-8").splitlines()
    return [Equation(**row) for row in csv.DictReader(lines)]


def _source_link(function: str) -> str:
    if not function:
        return ""
    file = Path(inspect.getfile(pkgutil.resolve_name(function))).resolve()
    path = file.relative_to(EXTRAS.parent).as_posix()
    return f"[`{function.removeprefix('relaylib.')}`](../{path})"


def equation_files(passed: Sequence[str]) -> dict[str, bytes]:
    """The table of equations. Each check that it names must be among those `passed`."""
    rows = equations()
    linked = []
    for equation, meaning, notebook, function, check in rows:
        if check != "definition" and not any(check in name for name in passed):
            raise NotebookFailed(f"no notebook ran the check of ({equation}): {check}")
        linked.append([f"({equation})", meaning, _link(notebook), _source_link(function), check])
    text = _EQUATIONS + _table(list(map(str.title, Equation._fields)), linked)
    return {"equations.csv": as_csv(Equation._fields, rows), "equations.md": text.encode()}
