"""Delimited text as a table.

The first lines are split by each delimiter in turn, and the one under which they fit a header
best is taken. The rows are then split only as they are needed, since there may be millions.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from .headers import Layout, Row, find_layout, no_header
from .tables import SAMPLE, Table, filled, require_rows

MAX_LINE = 2**20
_ALIGNED = "  "  # columns set apart by two spaces or more, so that cells may hold single ones
_DELIMITERS = ",", ";", "\t", "|", " ", _ALIGNED
_HEAD_LINES = 10 * SAMPLE  # to take the sample from: lines may be blank, or be part of a record
_FIXED_WIDTH = "; text of fixed width cannot be split where cells are blank, so save it as CSV"


def text_table(text: bytes, asked: Mapping[str, str]) -> Table:
    """The table in what `as_utf8` gave, under the delimiter with which most rows fit a header."""
    require_rows(text.count(b"\n"))
    _require_short_lines(text)
    if not text or text.isspace():
        raise ValueError("it is empty")
    head = list(islice(_lines(text[:MAX_LINE]), _HEAD_LINES))
    layouts = {}
    for delimiter in _DELIMITERS:
        layout = find_layout(_sample(head, delimiter), asked)
        if layout:
            layouts[delimiter] = layout
    if not layouts:
        aligned = all(re.search(r"\S {2,}\S", line) for line in head[:3])
        raise no_header("".join(head)[:2000].split("\n"), asked, _FIXED_WIDTH if aligned else "")
    best = max(layouts, key=lambda delimiter: layouts[delimiter].rank)
    table = Table(layouts[best], rows=(), delimiter=best)
    table.rows = _rows(text, table)
    return table


def _require_short_lines(text: bytes) -> None:
    for start in range(0, len(text) - MAX_LINE, MAX_LINE):
        if text.find(b"\n", start, start + MAX_LINE) < 0:
            line = text.count(b"\n", 0, start) + 1
            raise ValueError(f"a line may have at most 1 MiB, and line {line} is longer")


def _sample(lines: list[str], delimiter: str) -> list[Row]:
    """The first rows, as far as they can be read with this delimiter."""
    sample: list[Row] = []
    with suppress(ValueError):  # a wrong delimiter can make one cell too large
        for first, _, cells in islice(_records(lines, delimiter), SAMPLE):
            sample.append((first, cells))
    return sample


def _rows(text: bytes, table: Table) -> Iterator[tuple[int, Any]]:
    """The rows below the header, as `Table` has them, without remarks and repeated headers."""
    layout, delimiter = table.layout, table.delimiter
    width = len(layout.titles)
    spaced = delimiter in (" ", _ALIGNED)
    hint = _FIXED_WIDTH if spaced else ""
    remarks = set()  # the lines that begin with "#", which their cells may no longer show

    def lines_noting_remarks() -> Iterator[str]:
        for k, line in enumerate(_lines(text), 1):
            if line.startswith("#"):
                remarks.add(k)
            yield line

    for first, last, cells in _records(lines_noting_remarks(), delimiter):
        if first <= layout.line or cells == layout.titles:
            continue
        if first in remarks and not layout.fits(cells):
            table.keep_remark(cells)
            continue
        if last > first and _holds_rows(cells, layout, delimiter):
            raise ValueError(f"line {first} opens a quote that swallows the rows after it")
        if len(cells) != width and (spaced or filled(cells[width:])):
            table.keep_remark(cells)
            yield first, f"it has {len(cells)} cells and the header has {width}{hint}"
        else:
            yield first, cells


def _holds_rows(cells: list[str], layout: Layout, delimiter: str) -> bool:
    """Whether a later line inside a quoted cell reads as a row of the table."""
    quoted = [line for cell in cells for line in cell.split("\n")[1:]]
    rows = (row for line in quoted for _, _, row in _records([line], delimiter))
    return any(layout.fits(row) and len(row) > 1 for row in rows)


def _lines(text: bytes) -> Iterator[str]:
    """The lines, a stretch at a time: a list of them all would double the memory."""
    start = 0
    while start < len(text):
        newline = text.find(b"\n", start + MAX_LINE)
        end = len(text) if newline < 0 else newline + 1
        stretch = text[start:end].decode(errors="ignore")  # a file's head may end in a character
        for line in stretch.removesuffix("\n").split("\n"):
            yield line + "\n"
        start = end


def _records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first and last line of each record that is not blank, and its cells."""
    if delimiter == " ":
        lines = map(_spaced_line, lines)
    elif delimiter == _ALIGNED:
        lines = map(_tabbed_line, lines)
        delimiter = "\t"
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            last = reader.line_num
            if "".join(cells).strip():
                yield first, last, cells
            first = last + 1
    except csv.Error as error:
        raise ValueError(f"line {first} cannot be read; is a quote left open? ({error})") from None


def _spaced_line(line: str) -> str:
    """The line with spaces for tabs, without a leading "# ", and with "x (m)" as one cell."""
    return re.sub(r"^#\s+|\s+(?=[(\[]\S*[)\]])", "", line.strip()).replace("\t", " ") + "\n"


def _tabbed_line(line: str) -> str:
    """A line of aligned columns with one tab between its cells."""
    return re.sub(r"\s{2,}|\t", "\t", line.strip()) + "\n"
