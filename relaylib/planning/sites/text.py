"""Delimited text, in whatever encoding, as a table."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from .headers import find_layout, no_header
from .remedies import Unclear
from .tables import SAMPLE, Table, filled, require_rows

MAX_LINE = 2**20
_ALIGNED = "  "  # columns set apart by two spaces or more, so that cells may hold single ones
_DELIMITERS = ",", ";", "\t", "|", " ", _ALIGNED
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (866, 874, 932, 949, 950, *range(1250, 1258))]
_CODE_PAGES += ["gb18030", "koi8-r", "euc-jp"]
_SURE = 0.06  # the detector's lead over its next reading; wrong guesses on a few names had 0.05
_FIXED_WIDTH = "; text of fixed width cannot be split where cells are blank, so save it as CSV"


def decoded(data: bytes, asked: Mapping[str, str]) -> tuple[str, list[tuple[str, str]]]:
    """The text, and a note if its code page had to be guessed."""
    head, encoding, notes = data[:4096], asked.get("encoding"), []
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (ValueError, LookupError) as error:
        if encoding:
            raise Unclear(
                f"it cannot be read as {encoding}: {error}", "name the right {encoding}"
            ) from None
        guess = _code_page(data, "edition" in asked)
        notes = [(f"not valid UTF-8; read as {guess}", "if names look wrong, give {encoding}")]
        text = data.decode(guess, "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: the file is damaged, or is not text")
    return text, notes


def _code_page(data: bytes, insist: bool) -> str:
    """Western, unless whole words lie outside ASCII: detectors misjudge a few accents."""
    from chardet import detect_all

    start = re.search(rb"[\x80-\xff]", data).start()  # type: ignore[union-attr]
    head = data[max(start - 100, 0) : start + 2**20]
    text = head.decode(errors="replace")
    if len(re.findall("[^\0-\x7f]", text)) > 3 * text.count("\ufffd"):
        return "utf-8"  # but for a few stray bytes
    found = [word for word in re.findall(rb"[@-{}-\xff]{2,}", head)[:20_000] if not word.isascii()]
    high = sum(byte > 127 for word in found for byte in word)
    if high < max(4, 0.6 * sum(map(len, found))):
        return "cp1252"
    sample, readings = b" ".join(found[:2000]), {}
    for guess in detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES)[::-1]:
        if page := guess["encoding"]:
            readings[sample.decode(page, "replace")] = guess["confidence"], codecs.lookup(page).name
    best, second, *_ = [*sorted(readings.values(), reverse=True), (0, "cp1252"), (0, "cp1252")]
    if best[0] < second[0] + _SURE and not insist:
        raise Unclear(
            "it is not UTF-8, and has too little text to tell its encoding "
            f"(as {best[1]} it has {found[0].decode(best[1], 'replace')!r:.40})",
            "give {encoding}, such as cp1251, gbk, cp932, cp949 or cp950",
        )
    return best[1]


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
