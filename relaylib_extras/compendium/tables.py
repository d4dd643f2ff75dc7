"""A study's gathered tables: for each CSV file that its points wrote, the rows of all of them.

Only a plain table is gathered: UTF-8, commas, a header of distinct names, and rows of its length.
Reading any other would be a guess, so it stays in its point's folder, and a note says why.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from relaylib.support.files import as_csv, visible
from relaylib.support.writing import write_whole

Labels = Mapping[Path, Mapping[str, Any]]  # for each point's folder, the columns that go first
_NUMBER = re.compile(r"\s*[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)\s*", re.IGNORECASE)


class _NotPlain(Exception):
    """Says why a file is no plain table."""


class _Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class _Number:
    """A number as it was written. As text, one with a sign would be guarded like a formula."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text


def write_tables(study: Path, labels: Labels) -> list[str]:
    """Gather the tables of these points. Returns a line on each that is not gathered whole.

    A table that only the study's other points have is removed, since it is of an earlier command.
    """
    names = {file.name for file in visible(study, "points/*/*.csv")}
    notes: list[str] = []
    for name in sorted(names):
        notes += _write_table(study / "tables" / name, labels)
    return notes


def _write_table(target: Path, labels: Labels) -> Iterator[str]:
    tables = {}
    left_out: dict[str, list[Path]] = {}  # for each reason
    for folder in labels:
        file = folder / target.name
        try:
            if file.is_file():
                tables[folder] = _read(file)
        except _NotPlain as reason:
            left_out.setdefault(str(reason), []).append(file)
    for why, (first, *others) in left_out.items():
        likewise = f" The same goes for {len(others)} more." if others else ""
        yield f"{first} is not gathered: {why}.{likewise}"

    stale = f"{target} was not replaced: it is open, or no sweep has written it."
    try:
        if target.exists() and not _is_gathered(target):
            yield stale
        elif tables:
            write_whole(target.parent, {target.name: _gathered(tables, labels)})
        else:
            target.unlink(missing_ok=True)
    except (OSError, ValueError):  # as when Excel has it open
        yield stale


def _read(file: Path) -> _Table:
    try:
        text = file.read_bytes().decode("utf-8-sig")
        lines = [line for line in csv.reader(io.StringIO(text, newline=""), strict=True) if line]
    except UnicodeDecodeError:
        raise _NotPlain("it is not UTF-8 text") from None
    except (OSError, csv.Error) as error:
        raise _NotPlain(f"it cannot be read as CSV ({error})") from None
    if "\0" in text:  # as UTF-16 has, which may pass for UTF-8
        raise _NotPlain("it is not UTF-8 text")
    if not lines:
        raise _NotPlain("it is empty")
    header, *rows = lines
    if len(header) == 1 and re.search(r"[;\t|]", header[0]):
        raise _NotPlain("its columns are not separated by commas")
    if any(name.strip() and all(map(_NUMBER.fullmatch, name.split())) for name in header):
        raise _NotPlain("its first row holds a number, so it seems to have no header")
    if len(set(header)) < len(header):
        raise _NotPlain("two of its columns have the same name")
    if any(len(row) != len(header) for row in rows):
        raise _NotPlain("its rows are not all as long as its header")
    return _Table(header, rows)


def _gathered(tables: Mapping[Path, _Table], labels: Labels) -> bytes:
    """The rows of all tables, each after the labels of its folder."""
    first = list(next(iter(labels.values())))
    own = list(dict.fromkeys(name for table in tables.values() for name in table.header))
    headings: list[str] = []
    for name in own:
        heading = name
        while heading in first + headings or (heading != name and heading in own):
            heading = f"recorded_{heading}"
        headings.append(heading)
    lines = []
    for folder, table in tables.items():
        for row in table.rows:
            cells = dict(zip(table.header, map(_as_written, row), strict=True))
            lines.append([*labels[folder].values(), *map(cells.get, own)])
    return as_csv(first + headings, lines)


def _as_written(cell: str) -> str | _Number:
    return _Number(cell) if _NUMBER.fullmatch(cell) else cell


def _is_gathered(file: Path) -> bool:
    """Whether this table is one of ours, and so may be replaced."""
    with file.open("rb") as opened:
        return opened.read(len("point,")) == b"point,"
