"""From a table's cells to checked coordinates, weights and names.

The reference system tells whether the two coordinates are angles or lengths. Each column is then
parsed, with NaN for a bad cell, and the places are converted to degrees on WGS 84 if there is a
system, and to metres if there is none. A bad row ends the reading, unless such rows are skipped.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relaylib.support.checks import Array, Indices

from . import reference, values
from .columns import choose_columns, require_no_untitled_angles
from .editions import before_third_edition, first_edition
from .gathering import Cells, Gathered, gather, spell_values
from .misfits import require_no_later_header, require_true_header, require_whole_header
from .neighbours import require_no_unread_hemisphere, require_no_unread_unit
from .remedies import Note, Unclear
from .signs import signed
from .tables import SAMPLE, Table
from .titles import ANGLES, LENGTHS, words

_RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 180),
    "x": (-1e9, 1e9),
    "y": (-1e9, 1e9),
    "weight": (0, 1e300),
}
_LIKE_WEIGHTS = ("population", "pop", "traffic", "demand", "w")
_ROWS_FOR_ANGLES = 1000  # enough to see that two columns are swapped or projected
_ROWS_FOR_MARK = 20_000  # spread over the file: enough to find its decimal mark


class Converted(NamedTuple):
    """What `Sites` is made of."""

    xy: Array
    geographic: bool
    weights: Array | None
    names: list[str] | None
    receivers: list[str] | None
    columns: dict[str, str]  # the title that was used for each role
    skipped: int
    lines: Indices


def converted(table: Table, asked: Mapping[str, str], skip: bool) -> Converted:
    """The sites in a table's good rows. What is assumed on the way is added to its notes."""
    layout = table.layout
    columns = choose_columns(layout, asked, _first_rows(table))
    found = gather(table, columns, asked)
    titles = {role: layout.full_label(columns[role]) for role in layout.candidates}
    crs = reference.system(table, titles, asked)
    reference.require_known_angles(titles, crs)
    axes = ANGLES if crs and crs.is_geographic else LENGTHS
    as_titled = dict(columns)
    _rename_axes(found.cells, columns, axes)

    angle_columns = _angle_columns(as_titled) if axes == ANGLES else {}
    strict = not before_third_edition(asked)
    if strict:
        for axis, k in angle_columns.items():
            spell_values(found, table, axis, k)
    decimal = asked.get("decimal") or _decimal_mark(table, found.cells)
    parsed = _parsed(found, decimal)
    if strict:
        require_whole_header(found, table, as_titled)
        if angle_columns:
            require_no_later_header(found, table, axes)
            require_no_unread_hemisphere(table, as_titled, angle_columns, parsed, asked)
        elif not crs:
            require_no_unread_unit(table, as_titled, asked)
    require_no_untitled_angles(layout, as_titled, asked)
    for axis in angle_columns:
        parsed[axis] = signed(parsed[axis], found.cells[axis], axis, angle_columns, table, asked)
    good = np.isfinite(np.sum(list(parsed.values()), axis=0))
    xy = np.column_stack([parsed[axis] for axis in axes])
    if crs and good.any():
        unset = np.zeros(len(xy), dtype=bool)
        if not first_edition(asked):
            unset = reference.placeholders(xy, crs.is_geographic)
        xy = reference.as_degrees(xy, crs, titles, table)
        good = _on_the_map(found, xy, good, unset)
    if axes == ANGLES and 2 * good.sum() <= len(good):
        _require_angles(found, table)
    if not good.any():
        require_true_header(found, table)
    _require_good_rows(found, table, any_good=bool(good.any()), skip=skip)

    xy = xy[good]
    if not crs:
        xy = reference.as_metres(xy, titles, table, asked)
    if "weight" not in columns:
        _note_unused_weights(table)
    if layout.above and not layout.header_rows:
        title = f"what stands above {table.unit} {layout.line + 1} is taken for a title"
        table.notes.append(Note(title))
    roles = [role for role in columns if role in axes]
    roles += [role for role in columns if role not in axes]
    return Converted(
        xy=xy,
        geographic=bool(crs),
        weights=parsed["weight"][good] if "weight" in parsed else None,
        names=_names(found.cells["name"], good) if "name" in found.cells else None,
        receivers=_names(found.cells["receiver"], good) if "receiver" in found.cells else None,
        columns={role: layout.label(columns[role]) for role in roles},
        skipped=len(found.problems),
        lines=np.array(found.lines)[good],
    )


def _first_rows(table: Table) -> list[Sequence[Any]]:
    """The cells of the table's first sites. They stay in the table."""
    if table.layout.sample:
        return table.layout.fitting
    rest = iter(table.rows)
    first = list(islice(rest, SAMPLE))
    table.rows = chain(first, rest)
    return [cells for _, cells in first if not isinstance(cells, str)]


def _angle_columns(columns: Mapping[str, int]) -> dict[str, int]:
    """The columns of "lon" and "lat", whether they are titled so, or x and y, or are one."""
    if "point" in columns:
        return dict.fromkeys(ANGLES, columns["point"])
    titled_as = LENGTHS if "x" in columns else ANGLES
    return {axis: columns[role] for axis, role in zip(ANGLES, titled_as, strict=True)}


def _rename_axes(cells: Cells, columns: dict[str, int], axes: tuple[str, str]) -> None:
    """Give the coordinates the roles `axes`: x and y may have turned out to be degrees."""
    titled_as = LENGTHS if "x" in cells else ANGLES
    for old, new in zip(titled_as, axes, strict=True):
        cells[new] = cells.pop(old)
        if old in columns:  # it is not if both came from one column
            columns[new] = columns.pop(old)


def _parsed(found: Gathered, decimal: str) -> dict[str, Array]:
    """The numbers of each role that has any. A line's first bad cell becomes its problem."""
    parsed = {}
    for role in _RANGES:
        if role not in found.cells:
            continue
        cells = found.cells[role]
        parsed[role], reasons = _numbers(cells, role, decimal)
        for k, reason in reasons.items():
            shown = "" if cells[k] in (None, "") else f" {cells[k]!r:.60}"
            found.problems.setdefault(found.lines[k], f"the {role}{shown} {reason}")
    return parsed


def _on_the_map(
    found: Gathered, degrees: Array, good: NDArray[np.bool_], unset: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Which of the `good` rows have a real place. The others become problems."""
    in_range = (np.abs(degrees) <= (180, 90)).all(axis=1)
    lost = good & (unset | ~in_range)
    for k in np.flatnonzero(lost).tolist():
        reason = "0, 0 stands for a missing place" if unset[k] else "it is off the map"
        found.problems[found.lines[k]] = reason
    return good & ~lost


def _first_problem(found: Gathered, table: Table) -> str:
    line = min(found.problems)
    return f"{table.unit} {line}: {found.problems[line]}"


def _require_angles(found: Gathered, table: Table) -> None:
    """Where half of the rows or more are out of range, the fault is the columns', not the rows'."""

    def sizes(axis: str) -> Array:
        numbers, _ = _numbers(found.cells[axis][:_ROWS_FOR_ANGLES], "x", ".")  # x has room for all
        return np.abs(numbers)

    lon, lat = sizes("lon"), sizes("lat")
    swapped = (lat > 90) & (lat <= 180) & (lon <= 90)
    projected = (lat > 360) & (lon > 360)
    wrong = max(swapped.sum(), projected.sum())
    rows = len(lat)
    enough = rows / 2 if rows > 2 else rows  # one row of two may be a slip
    if wrong == 0 or wrong < enough:
        return
    if not swapped.any():
        remedy = "these look like a map projection's: give {crs}, and name them with {x} and {y}"
    elif "point" in table.layout.candidates:
        remedy = "latitude and longitude look swapped: title the column lon_lat"
    else:
        remedy = "latitude and longitude look swapped: name them with {lat} and {lon}"
    raise Unclear(_first_problem(found, table), remedy)


def _require_good_rows(found: Gathered, table: Table, any_good: bool, skip: bool) -> None:
    """Refuse a table without a good row, and one with a bad row unless those are skipped."""
    if found.problems and not (skip and any_good):
        problem = _first_problem(found, table)
        if len(found.problems) > 1:
            problem += f" ({len(found.problems) - 1:,} more are bad)"
        remedy = "correct it, or give {skip_bad_rows}" if any_good else "no row is usable"
        raise Unclear(problem, remedy)
    if not any_good:
        raise ValueError("it holds no sites")


def _note_unused_weights(table: Table) -> None:
    for k, title in enumerate(table.layout.titles):
        if words(title) in _LIKE_WEIGHTS:
            unused = f"{table.layout.label(k)!r} is not used as a weight"
            table.notes.append(Note(unused, "to use it, give {weight}"))


def _names(cells: list[Any], good: NDArray[np.bool_]) -> list[str]:
    """The names in the good rows; "" where there is none."""
    kept = (cell for cell, is_good in zip(cells, good, strict=True) if is_good)
    return ["" if cell is None else str(cell).strip() for cell in kept]


def _decimal_mark(table: Table, cells: Cells) -> str:
    """The mark that settles what 1,234 or 1.234 means. The other numbers usually tell."""
    columns = {role: column for role, column in cells.items() if role in _RANGES}
    unsure: set[str] = set()
    for role, column in columns.items():
        if role not in ANGLES:  # an angle has no thousands
            unsure |= values.unsure_marks(column)
    if not unsure:
        return "."

    sure: set[str] = set()
    for role, column in columns.items():
        step = len(column) // _ROWS_FOR_MARK + 1
        sure |= values.sure_marks(column[::step], angles=role in ANGLES)
    if len(sure) == 1:
        return sure.pop()

    mark = "." if "." in unsure else ","
    both_marks = len(sure) > 1 or len(unsure) > 1
    semicolons = table.delimiter == ";"  # as is usual where the comma marks decimals
    if both_marks or (mark == "," and not semicolons):
        raise Unclear(
            f"in its numbers such as 1{mark}234, {mark!r} may mark decimals or thousands",
            "give the decimal mark with {decimal}",
        )
    if semicolons:
        table.notes.append(
            Note(f"{mark!r} is read as the decimal mark", "if it groups thousands, give {decimal}")
        )
    return mark


def _numbers(cells: list[Any], role: str, decimal: str) -> tuple[Array, dict[int, str]]:
    """A column's values, with NaN for the bad cells, and why each of those is bad."""
    lo, hi = _RANGES[role]
    found = _plain_numbers(cells, role, decimal)
    settled = (found >= lo) & (found <= hi)
    reasons = {}
    for k in np.flatnonzero(~settled).tolist():
        try:
            found[k] = _number(cells[k], role, decimal)
        except ValueError as reason:
            found[k] = np.nan
            reasons[k] = str(reason)
    return found, reasons


def _plain_numbers(cells: list[Any], role: str, decimal: str) -> Array:
    """The quick way, for a column of text that `float` reads rightly. For any other, all NaN."""
    with suppress(ValueError, TypeError):
        text = "".join(cells)
        may_be_grouped = role not in ANGLES and values.OTHER_MARK[decimal] in text
        if "_" not in text and not may_be_grouped:  # `float` would read 1_0 as 10
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    return np.full(len(cells), np.nan)


def _number(cell: Any, role: str, decimal: str) -> float:
    """One cell's value. If it has none in the role's range, a ValueError says why."""
    value = values.angle(cell, role) if role in ANGLES else values.number(cell, decimal)
    lo, hi = _RANGES[role]
    if lo <= value <= hi:
        return value
    if role == "weight":
        raise ValueError("must be finite and not negative")
    raise ValueError(f"must be from {lo:g} to {hi:g}")
