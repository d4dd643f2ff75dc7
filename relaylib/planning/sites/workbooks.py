"""An xlsx workbook as a table."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from .headers import MAX_COLUMNS, Row, find_layout, no_header
from .remedies import only_one
from .tables import MAX_BYTES, MAX_ROWS, SAMPLE, Table, filled

_MOST_BLANKS = 20_000_000  # cells that pad the rows, beyond 50 in each; all of them take time
_MOST_WHOLE = 2**27  # bytes of the parts that are not streamed: strings, styles and the like
_STRETCH = 2**22  # bytes of a sheet in which a row must end


def _require_readable(archive: zipfile.ZipFile) -> None:
    entries = [entry for entry in archive.infolist() if "/media/" not in entry.filename]
    sheets = [entry for entry in entries if "/worksheets/" in entry.filename]
    size = sum(entry.file_size for entry in entries)
    if size > 2 * MAX_BYTES or size - sum(entry.file_size for entry in sheets) > _MOST_WHOLE:
        raise ValueError(
            f"it unpacks to {size:,} bytes; the sheets may have {2 * MAX_BYTES:,}, "
            f"and the rest {_MOST_WHOLE:,}"
        )
    if "xl/workbook.bin" in archive.namelist():
        raise ValueError("it is a binary workbook (xlsb); save it as plain xlsx or CSV")
    for entry in sheets:
        with archive.open(entry) as sheet:
            rows, stretch = 0, sheet.read(_STRETCH)
            if b"purl.oclc.org/ooxml" in stretch[:1000]:
                raise ValueError('it is Strict Open XML; save it as "Excel Workbook" or as CSV')
            while len(stretch) == _STRETCH:
                rows += (ended := stretch.count(b"row>"))
                if not ended or rows > MAX_ROWS + SAMPLE:
                    raise ValueError(f"a sheet may have at most {MAX_ROWS:,} rows, of 4 MiB each")
                stretch = sheet.read(_STRETCH)


def _rows(page: Any) -> Iterator[Row]:
    try:
        blanks = 0
        for line, cells in enumerate(page.iter_rows(values_only=True), 1):
            blanks += cells.count(None) - 50
            if line > MAX_ROWS + SAMPLE:
                raise OverflowError(f"it has more than {MAX_ROWS:,} rows")
            if blanks > _MOST_BLANKS:
                raise OverflowError(
                    f"its rows reach to column {len(cells):,}; delete the far columns"
                )
            if filled(cells := cells[:MAX_COLUMNS]):
                yield line, cells
    except Exception as error:  # whatever the zip and XML parsers make of a damaged file
        raise ValueError(f"sheet {page.title!r} cannot be read: {error}") from None


def workbook_table(data: bytes, archive: zipfile.ZipFile, asked: Mapping[str, str]) -> Table:
    """The one sheet that holds sites, or the one that is asked for."""
    import openpyxl

    _require_readable(archive)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        pages, found = book.worksheets, []
        if not pages:
            raise LookupError("it has no sheet")
    except Exception as error:
        raise ValueError(f"it cannot be read as an xlsx workbook: {error}") from None
    if "sheet" in asked:
        pages = [pages[only_one("sheets", [page.title for page in pages], asked)]]
    for page in pages:
        page.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        if layout := find_layout(list(islice(_rows(page), SAMPLE)), asked):
            found.append((page, layout))
    found = [(page, layout) for page, layout in found if layout.score] or found
    if not found:
        raise no_header(next(_rows(pages[0]), (0, ()))[1], asked)
    page, header = found[only_one("sheets", [page.title for page, _ in found], asked)]
    return Table(header, (row for row in _rows(page) if row[0] > header.line), "row")
