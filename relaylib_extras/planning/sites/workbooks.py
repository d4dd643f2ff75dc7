"""An xlsx workbook as a table."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import IO, Any

from relaylib.extras import load

from .columns import choose_columns
from .editions import before_third_edition
from .formulas import may_lack_values, uncalculated
from .headers import MAX_COLUMNS, Layout, Row, find_layout, no_header
from .neighbours import columns_for_hemispheres
from .number_formats import as_shown, may_show_hemispheres
from .remedies import only_one
from .tables import MAX_BYTES, MAX_ROWS, SAMPLE, Table, filled

_FREE_BLANKS = 50  # blank cells that any row may have
_MOST_BLANKS = 20_000_000  # beyond those, in all rows together; each of them takes time
_MOST_WHOLE = 2**27  # bytes of the parts that are not streamed: strings, styles and the like
_STRETCH = 2**22  # bytes of a sheet in which a row must end


def _require_readable(archive: zipfile.ZipFile) -> None:
    """Refuse what openpyxl cannot read, or could read only with too much memory."""
    entries = [entry for entry in archive.infolist() if "/media/" not in entry.filename]
    sheets = [entry for entry in entries if "/worksheets/" in entry.filename]
    size = sum(entry.file_size for entry in entries)
    not_streamed = size - sum(entry.file_size for entry in sheets)
    if size > 2 * MAX_BYTES or not_streamed > _MOST_WHOLE:
        raise ValueError(
            f"it unpacks to {size:,} bytes; the sheets may have {2 * MAX_BYTES:,}, "
            f"and the rest {_MOST_WHOLE:,}"
        )
    if "xl/workbook.bin" in archive.namelist():
        raise ValueError("it is a binary workbook (xlsb); save it as plain xlsx or CSV")
    for entry in sheets:
        with archive.open(entry) as sheet:
            _require_readable_sheet(sheet)


def _require_readable_sheet(sheet: IO[bytes]) -> None:
    stretch = sheet.read(_STRETCH)
    if b"purl.oclc.org/ooxml" in stretch[:1000]:
        raise ValueError('it is Strict Open XML; save it as "Excel Workbook" or as CSV')
    rows = 0
    while len(stretch) == _STRETCH:
        ended = stretch.count(b"row>")
        rows += ended
        if not ended or rows > MAX_ROWS + SAMPLE:
            raise ValueError(f"a sheet may have at most {MAX_ROWS:,} rows, of 4 MiB each")
        stretch = sheet.read(_STRETCH)


def _rows(page: Any, roles: Mapping[str, int] | None = None) -> Iterator[Row]:
    """A sheet's rows that are not blank. With the columns' `roles`, angles are as it shows them."""
    try:
        rows = page.iter_rows(values_only=not roles)
        if roles:
            rows = (as_shown(cells, roles) for cells in rows)
        blanks = 0
        for line, cells in enumerate(rows, 1):
            blanks += cells.count(None) - _FREE_BLANKS
            if line > MAX_ROWS + SAMPLE:
                raise OverflowError(f"it has more than {MAX_ROWS:,} rows")
            if blanks > _MOST_BLANKS:
                raise OverflowError(
                    f"its rows reach to column {len(cells):,}; delete the far columns"
                )
            cells = cells[:MAX_COLUMNS]
            if filled(cells):
                yield line, cells
    except Exception as error:  # whatever the zip and XML parsers make of a damaged file
        raise ValueError(f"sheet {page.title!r} cannot be read: {error}") from None


def _pages(data: bytes, formulas: bool = False) -> list[Any]:
    """The workbook's sheets, of which there is at least one: with values, or with formulas."""
    openpyxl = load("openpyxl")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
        if not book.worksheets:
            raise LookupError("it has no sheet")
    except Exception as error:
        raise ValueError(f"it cannot be read as an xlsx workbook: {error}") from None
    return book.worksheets


def workbook_table(data: bytes, archive: zipfile.ZipFile, asked: Mapping[str, str]) -> Table:
    """The table of the one sheet that holds sites, or of the one that is asked for."""
    _require_readable(archive)
    pages = _pages(data)
    if "sheet" in asked:
        pages = [pages[only_one("sheet", [page.title for page in pages], asked)]]
    with_header = []
    for page in pages:
        page.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        layout = find_layout(list(islice(_rows(page), SAMPLE)), asked)
        if layout:
            with_header.append((page, layout))
    if not with_header:
        _, first_cells = next(_rows(pages[0]), (0, ()))
        raise no_header(first_cells, asked)
    with_sites = [(page, layout) for page, layout in with_header if layout.score]
    found = with_sites or with_header
    page, header = found[only_one("sheet", [page.title for page, _ in found], asked)]
    if not before_third_edition(asked) and may_lack_values(archive):
        _require_values(page, header, data, archive, asked)
    roles = choose_columns(header, asked) if may_show_hemispheres(archive) else None
    rows = ((line, cells) for line, cells in _rows(page, roles) if line > header.line)
    return Table(header, rows, "row")


def _require_values(
    page: Any, header: Layout, data: bytes, archive: zipfile.ZipFile, asked: Mapping[str, str]
) -> None:
    """Refuse a sheet that has a formula without a value for a part of a place, or for a weight."""
    roles = choose_columns(header, asked)
    needed = {*header.coordinate_columns, *(k for role, k in roles.items() if "name" not in role)}
    needed |= columns_for_hemispheres(header, roles)
    written = next(other for other in _pages(data, formulas=True) if other.title == page.title)
    written.reset_dimensions()
    try:
        formulas = islice(uncalculated(page, written, archive), MAX_ROWS)
        lacking = (f for f in formulas if f.line > header.line and f.column in needed)
        first = next(lacking, None)
    except Exception as error:  # as in `_rows`
        raise ValueError(f"sheet {page.title!r} cannot be read: {error}") from None
    if first:
        raise ValueError(
            f"cell {first.cell} is a formula with no stored value; open the workbook in Excel or "
            "LibreOffice, recalculate and save it, or write values in place of the formulas"
        )
