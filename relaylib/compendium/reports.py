"""The tables of the paper's claims and equations, each as CSV and as Markdown with links."""

import csv
import inspect
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..support.files import as_csv, rounded
from .parameters import PACKAGE
from .runner import NotebookFailed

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
_CLAIMS = """\
# The paper's claims

`relaylib reproduce` wrote these tables. The proposition, both theorems and both examples hold.

**Paper** is a number that the paper prints. **Derived** is one that we compute from its formulas,
or read into its words, for parameters of our choice. **Ours** is the simulation. A claim holds if
the absolute error is within the tolerance; of many values, the row shows one that differs most.
Errors below 1e-10 are shown as 0. What a random search found is shown only by its tolerance.
"""
_NOTES = """
## Notes on the text

None of these touches a result. The notebook beside each explains it.

"""
_EQUATIONS = """\
# The paper's equations

`relaylib reproduce` wrote this table. Each check is an assertion in the notebook beside it. A step
of a derivation that the library does not compute has no function.

"""


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def text(cell: Any) -> str:
        plain = "" if cell is None else cell if isinstance(cell, str) else f"{cell:g}"
        return plain.replace("|", r"\|").replace("*", r"\*")

    lines = header, ["---"] * len(header), *rows
    return "".join(f"| {' | '.join(map(text, line))} |\n" for line in lines)


def _link(notebook: str) -> str:
    return f"[{notebook[:2]}](../notebooks/{notebook}.ipynb)"


def _stable(claim: Claim) -> Claim:
    """With only the digits that another processor would find too."""
    digits = {"paper": 7, "derived": 7, "ours": 7, "error": 2}
    real = {
        key: claim[key] and rounded(claim[key] * (abs(claim[key]) > _NOISE), n)
        for key, n in digits.items()
    }
    return claim | real | ({"ours": None, "error": claim["tolerance"]} if claim["searched"] else {})


def claim_files(claims: list[Claim]) -> dict[str, bytes]:
    claims = list(map(_stable, claims))
    notes = sorted(
        (c for c in claims if c["note"]),
        key=lambda c: ["correction", "typo", "remark"].index(c["verdict"]),
    )
    keys: Sequence[str] = "verdict", "where", "claim", "note"
    header = "Kind", "Where", "The paper", "Our reading", "Notebook"
    text = (
        _CLAIMS
        + _NOTES
        + _table(header, ([*map(c.get, keys), _link(c["notebook"])] for c in notes))
    )
    keys = "where", "claim", "paper", "derived", "ours", "error", "tolerance"
    rows = ([*map(c.get, keys), _link(c["notebook"])] for c in claims if not c["note"])
    text += "\n## Claims that hold\n\n" + _table([*map(str.title, keys), "Notebook"], rows)
    return {
        "claims.csv": as_csv(_COLUMNS, ([c[key] for key in _COLUMNS] for c in claims)),
        "claims.md": text.encode(),
    }


class Equation(NamedTuple):
    """A row of `data/equations.csv`."""

    equation: str
    meaning: str
    notebook: str
    function: str  # one whose source shows the equation; empty if there is none
    check: str


def equations() -> list[Equation]:
    """The paper's equations, in its order."""
    lines = (PACKAGE / "data/equations.csv").read_text("utf-8").splitlines()
    return [Equation(**row) for row in csv.DictReader(lines)]


def _source_link(function: str) -> str:
    if not function:
        return ""
    file = Path(inspect.getfile(pkgutil.resolve_name(function))).resolve()
    path = file.relative_to(PACKAGE.parent).as_posix()
    return f"[`{function.removeprefix('relaylib.')}`](../{path})"


def equation_files(passed: Mapping[str, Sequence[str]]) -> dict[str, bytes]:
    """The table of equations. Each check that it names must be among its notebook's `passed`."""
    rows = equations()
    linked = []
    for equation, meaning, notebook, function, check in rows:
        if check != "definition" and not any(check in name for name in passed[notebook]):
            raise NotebookFailed(f"{notebook} did not run the check of ({equation}): {check}")
        linked.append([f"({equation})", meaning, _link(notebook), _source_link(function), check])
    text = _EQUATIONS + _table(list(map(str.title, Equation._fields)), linked)
    return {"equations.csv": as_csv(Equation._fields, rows), "equations.md": text.encode()}
