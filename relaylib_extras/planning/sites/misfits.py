"""Rows that do not fit the header, and are no bad sites either.

A bad row may be skipped. A row that belongs to the header may not, since it can say that the
degrees are west, or that minutes follow them. So such a row is refused for what it is.
"""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from .angle_parts import holds_whole_numbers
from .compass import is_direction
from .gathering import Gathered
from .headers import Layout, cell_at
from .qualifiers import has_value, is_missing, is_understood, qualifiers
from .remedies import Unclear
from .site_names import titled_for_names
from .tables import Table
from .titles import words
from .units import has_packed_minutes
from .values import readable, tidied

_LABELS = "unit", "units", "format", "hemisphere"  # of a header's row, in place of a name
_TITLES_OF_ANGLES = "`lat S` and `lon W` (with N, S, E or W), or lat_deg, lat_min and lat_sec"
_TITLES_OF_LENGTHS = "`x (km)` (with m, km, ft, yd or mi)"


def require_whole_header(found: Gathered, table: Table, columns: Mapping[str, int]) -> None:
    """Refuse a header of which some part would be passed over."""
    layout = table.layout
    titles = _TITLES_OF_LENGTHS if "x" in found.cells else _TITLES_OF_ANGLES
    way_out = f"say it in titles such as {titles}, and delete that {table.unit}"
    leading = takewhile(lambda row: not layout.fits(row[1]), layout.sample)
    for line, cells in leading:
        if line in found.problems and _is_like_header(cells, layout):
            shown = ", ".join(map(tidied, cells))
            raise ValueError(
                f"{table.unit} {line} looks like a second header row, and is not understood "
                f"({shown!r:.80}); {way_out}"
            )
    unused = _unused_subtitles(layout, columns)
    if unused:
        raise ValueError(
            f"{layout.units[unused[0]]!r:.60} in the header's {table.unit} {layout.line} is not "
            f"understood; {way_out}"
        )


def _is_like_header(cells: Sequence[Any], layout: Layout) -> bool:
    """Whether a row above the first site has words for its coordinates that mark no gap."""
    if tidied(cells[0]) and not (layout.fitting and any(map(tidied, cells[1:]))):
        return False  # a heading, or one of the rows under a wrong title
    under = {k: cell_at(cells, k) for k in layout.coordinate_columns}
    if any(map(has_value, under.values())):
        return False
    worded = [k for k, cell in under.items() if not is_missing(cell)]
    if all(layout.sampled(k).count(under[k]) > 1 for k in worded):  # the file's mark for a gap
        return False
    has_data = tidied(cells[0]) and any(readable(cell, "x") for cell in cells)
    return not has_data and not _is_site_without_place(cells, layout)


def _is_site_without_place(cells: Sequence[Any], layout: Layout) -> bool:
    """Whether a row has a name, and one text such as "no fix" for both of its coordinates."""
    text, *others = {tidied(cell_at(cells, k)) for k in layout.coordinate_columns}
    if others or is_understood(text) or has_packed_minutes(text):
        return False
    rest = [k for k in range(layout.width) if k not in layout.coordinate_columns]
    if not rest:
        return True
    name = cell_at(cells, (titled_for_names(layout.titles) or rest)[0])
    return bool(tidied(name)) and words(name) not in _LABELS


def _unused_subtitles(layout: Layout, columns: Mapping[str, int]) -> list[int]:
    """The columns under a merged title of whole degrees that have a subtitle, but no role."""
    if "lat" not in columns or not holds_whole_numbers(layout, columns["lat"]):
        return []
    unused = [k for k in layout.coordinate_columns if k not in columns.values()]
    return [k for k in unused if cell_at(layout.units, k)]


def require_no_later_header(found: Gathered, table: Table, axes: tuple[str, str]) -> None:
    """Refuse a bad row that names a hemisphere: it may give the rows below it another sign."""
    if not (found.problems and table.layout.fitting):
        return
    for line, *pair in zip(found.lines, *(found.cells[axis] for axis in axes), strict=True):
        if line in found.problems and _names_hemisphere(pair):
            shown = " and ".join(filter(None, map(tidied, pair)))
            raise ValueError(
                f"{table.unit} {line} looks like a header for the rows below it ({shown!r:.80}); "
                "give all values their signs, under one header that names no hemisphere"
            )


def _names_hemisphere(cells: Sequence[Any]) -> bool:
    if any(map(has_value, cells)) or not all(map(is_understood, cells)):
        return False
    said = [word for cell in cells if not is_missing(cell) for word in qualifiers(cell)]
    return any(map(is_direction, said))


def require_true_header(found: Gathered, table: Table) -> None:
    """For a table without a good row: refuse a header that is as wide as none of the rows."""
    layout = table.layout
    widths = {len(cells) for _, cells in layout.sample}
    if found.problems and layout.header_rows and widths and len(layout.titles) not in widths:
        line = min(found.problems)
        raise Unclear(
            f"{table.unit} {layout.line} is taken for the header, but no row fits it "
            f"({table.unit} {line}: {found.problems[line]})",
            "if it is a title above rows that have no header, give the columns' numbers with "
            "{lat} and {lon}, or {x} and {y}",
        )
