"""Delimited text, in whatever encoding, as a table."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from .headers import find_layout, no_header
from .tables import SAMPLE, Table, filled, require_rows

MAX_LINE = 2**20
_ALIGNED = "  "  # columns set apart by two spaces or more, so that cells may hold single ones
_DELIMITERS = ",", ";", "\t", "|", " ", _ALIGNED
_FIXED_WIDTH = "; text of fixed width cannot be split where cells are blank, so save it as CSV"


def _lines(text: str) -> Iterator[str]:
    """The lines, a stretch at a time: a list of them all would double the memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + MAX_LINE) + 1 or len(text)
        yield from (line + "\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def _records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first and last line of each record that is not blank, and its cells."""
    if delimiter == " ":  # a unit in brackets belongs to the title before it
        lines = (
            re.sub(r"^#\s+|\s+(?=[(\[]\S*[)\]])", "", s.strip()).replace("\t", " ") + "\n"
            for s in lines
        )
    elif delimiter == _ALIGNED:
        lines, delimiter = (re.sub(r"\s{2,}|\t", "\t", s.strip()) + "\n" for s in lines), "\t"
    reader, last = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            first, last = last + 1, reader.line_num
            if "".join(cells).strip():
                yield first, last, cells
    except csv.Error as error:
        raise ValueError(
            f"line {last + 1} cannot be read; is a quote left open? ({error})"
        ) from None


def text_table(text: str, asked: Mapping[str, str]) -> Table:
    """The table under the delimiter with which most rows fit a header."""
    require_rows(max(text.count("\n"), text.count("\r")))
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    for start in range(0, len(text) - MAX_LINE, MAX_LINE):
        if text.find("\n", start, start + MAX_LINE) < 0:
            line = text.count("\n", 0, start) + 1
            raise ValueError(f"a line may have at most 1 MiB, and line {line} is longer")
    if not text or text.isspace():
        raise ValueError("it is empty")
    head = list(islice(_lines(text[:MAX_LINE]), 10 * SAMPLE))
    options = []
    for delimiter in _DELIMITERS:
        sample = []
        with suppress(ValueError):  # a wrong delimiter can make one cell too large
            for first, _, cells in islice(_records(head, delimiter), SAMPLE):
                sample.append((first, cells))
        if layout := find_layout(sample, asked):
            options.append((layout, delimiter))
    if not options:
        aligned = all(re.search(r"\S {2,}\S", line) for line in head[:3])
        raise no_header(text[:2000].split("\n"), asked, _FIXED_WIDTH * aligned)
    layout, delimiter = max(options, key=lambda option: option[0].rank)
    width, spaced = len(layout.titles), delimiter in (" ", _ALIGNED)

    remarks = set()

    def watched() -> Iterator[str]:
        for k, line in enumerate(_lines(text), 1):
            if line.startswith("#"):
                remarks.add(k)
            yield line

    def rows() -> Iterator[tuple[int, Any]]:
        for first, last, cells in _records(watched(), delimiter):
            if first <= layout.line or cells == layout.titles:
                continue
            if first in remarks and not layout.fits(cells):
                continue
            if last > first:
                quoted = [line for cell in cells for line in cell.split("\n")[1:]]
                inner = (row for line in quoted for *_, row in _records([line], delimiter))
                if any(layout.fits(row) and len(row) > 1 for row in inner):
                    raise ValueError(f"line {first} opens a quote that swallows the rows after it")
            if len(cells) != width and (spaced or filled(cells[width:])):
                yield (
                    first,
                    f"it has {len(cells)} cells and the header has {width}" + _FIXED_WIDTH * spaced,
                )
            else:
                yield first, cells

    return Table(layout, rows(), delimiter=delimiter)
