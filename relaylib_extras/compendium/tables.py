"""A study's gathered tables: for each CSV file that its points wrote, the rows of all of them."""

import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from relaylib.support.files import as_csv

from ..support.files import write_all

Labels = Mapping[Path, Mapping[str, Any]]  # for each point's folder, the columns that go first


def write_tables(study: Path, labels: Labels) -> list[Path]:
    """Gather the tables of these points. Returns the files that could not be replaced.

    A table that only the study's other points have is removed, since it is of an earlier command.
    """
    names = {file.name for file in study.glob("points/*/*.csv")}
    stale = []
    for name in sorted(names):
        target = study / "tables" / name
        try:
            if target.exists() and not _is_gathered(target):
                stale.append(target)
            elif any((folder / name).is_file() for folder in labels):
                write_all(target.parent, {name: _gathered(name, labels)})
            else:
                target.unlink(missing_ok=True)
        except (OSError, ValueError, csv.Error):  # as when Excel has it open
            stale.append(target)
    return stale


def _gathered(name: str, labels: Labels) -> bytes:
    """The file `name` from each folder that has it, with that folder's labels before each row."""
    rows = []
    for folder, label in labels.items():
        for row in _rows(folder / name):
            own = {f"recorded_{key}" if key in label else key: cell for key, cell in row.items()}
            rows.append({**label, **own})
    first_label = next(iter(labels.values()))
    header = list(dict.fromkeys(key for row in [first_label, *rows] for key in row))
    return as_csv(header, ([row.get(key) for key in header] for row in rows))


def _rows(file: Path) -> list[dict[str, Any]]:
    if not file.is_file():
        return []
    text = file.read_bytes().decode("utf-8-sig", "replace")
    reader = csv.DictReader(io.StringIO(text, newline=""), restkey="more", restval="")
    return [{key: _signed(cell) for key, cell in row.items()} for row in reader]


def _signed(cell: Any) -> Any:
    """A negative number as a number. As text, it would be guarded like a spreadsheet's formula."""
    if isinstance(cell, str) and cell.lstrip().startswith("-"):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(cell)
    return cell


def _is_gathered(file: Path) -> bool:
    """Whether this table is one of ours, and so may be replaced."""
    with file.open("rb") as opened:
        return opened.read(len("point,")) == b"point,"
