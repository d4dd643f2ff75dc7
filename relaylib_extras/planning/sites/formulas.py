"""A workbook's formulas that were never calculated.

A spreadsheet program stores each formula's value with it. A script that writes a workbook stores
none, or stores 0 and asks for a calculation on opening. Such a cell would pass for blank or for 0.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

_FORMULA_END = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*"
_NO_VALUE = rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>0?</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
_STRETCH = 2**22  # bytes that are searched at a time
_OVERLAP = 1000  # bytes, so that no cell is cut in two
_COLUMN_TOTAL = r"=(SUM|AVERAGE|SUBTOTAL)\((\d+,)?(?P<column>\$?[A-Z]+)\$?\d+:(?P=column)\$?\d+\)"


class Formula(NamedTuple):
    """A cell without a value."""

    line: int
    column: int  # from 0
    cell: str  # such as "B2"


def may_lack_values(archive: zipfile.ZipFile) -> bool:
    """Whether any formula has 0, an empty value or none. This is quicker than `uncalculated`."""
    for name in archive.namelist():
        if "/worksheets/" in name:
            with archive.open(name) as sheet:
                if _has_empty_formula(sheet):
                    return True
    return False


def _has_empty_formula(sheet: IO[bytes]) -> bool:
    tail = b""
    while stretch := sheet.read(_STRETCH):
        if re.search(_FORMULA_END + _NO_VALUE, tail + stretch):
            return True
        tail = stretch[-_OVERLAP:]
    return False


def uncalculated(values: Any, formulas: Any, archive: zipfile.ZipFile) -> Iterator[Formula]:
    """Such cells, other than totals, of one sheet that openpyxl has opened in these two ways."""
    no_values = (None, 0) if _awaits_calculation(archive) else (None,)
    for value_row, formula_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for k, (stored, written) in enumerate(zip(value_row, formula_row, strict=True)):
            if written.data_type != "f" or re.fullmatch(_COLUMN_TOTAL, str(written.value)):
                continue
            is_empty_text = stored.data_type == "str"  # what ="" gives
            if not is_empty_text and stored.value in no_values:
                yield Formula(written.row, k, written.coordinate)


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be calculated when it is opened."""
    if "xl/workbook.xml" not in archive.namelist():
        return False
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
