"""From a table's rows to the cells of each role, with what is spread out put together.

The chosen columns are copied out of the rows, and a last row of totals is dropped. An angle's
parts are joined into one text, and a column of points is split in two. What is left has the
roles "lon" and "lat" or "x" and "y", and perhaps "weight" and "name".
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import shapely

from . import values
from .compass import DOUBTFUL, letters, word_in_value
from .editions import before_third_edition
from .features import Position, positions
from .headers import FEW_ROWS, cell_at
from .hemispheres import cell_letters
from .reference import WGS84, has_angles
from .remedies import Note, Unclear, note_once
from .tables import MAX_ROWS, Table, require_rows
from .titles import ANGLES, words

_TOTAL = re.compile(
    r"(grand |sub)?total(s|e|en| general)?|totaal|sum(me|a)?|gesamt|average|mean|razem"
    r"|итого|всего|[合総总總]?[計计]|합계"
)
_DIGIT = re.compile(r"\d")
_LABEL_COLUMNS = 50  # in which a word for a total is looked for
Cells = dict[str, list[Any]]


@dataclass
class Gathered:
    """A table's contents, column by column."""

    lines: list[int]
    """Each row's line number."""
    cells: Cells
    """For each role, each row's cell."""
    problems: dict[int, str]
    """For each bad line, what is wrong with it."""


class _LastRow(Enum):
    SITE = auto()
    TOTAL = auto()
    DOUBTFUL = auto()  # only its name says that it is a total


def gather(table: Table, columns: Mapping[str, int], asked: Mapping[str, str]) -> Gathered:
    """The chosen columns' cells, and the lines that are bad as a whole."""
    found, last_row = _copied(table, columns)
    if len(found.lines) > 1 and table.unit != "feature":
        _drop_total(found, last_row, table)
    for axis in ANGLES:
        if f"{axis} hemisphere" in columns:
            _spell_hemispheres(found, table, axis, columns[axis], asked)
        _join_angle(found, axis)
    if "spare name" in found.cells:
        both = zip(found.cells["name"], found.cells.pop("spare name"), strict=True)
        found.cells["name"] = [spare if name in (None, "") else name for name, spare in both]
    if "point" in found.cells:
        _split_points(found, table.layout.label(columns["point"]), table, asked)
    return found


def _copied(table: Table, columns: Mapping[str, int]) -> tuple[Gathered, Sequence[Any]]:
    """The chosen columns as they are, and the whole of the last row."""
    lines = []
    problems = {}
    cells: Cells = {role: [] for role in columns}
    last_row = ()
    coordinate = max(columns[role] for role in table.layout.candidates)
    for line, row in table.rows:
        if isinstance(row, str):
            problems[line] = row
            continue
        if row in table.layout.header_rows:  # as where several files were joined
            continue
        if not _DIGIT.search(str(cell_at(row, coordinate))):
            table.keep_remark(row)
        lines.append(line)
        for role, k in columns.items():
            cells[role].append(cell_at(row, k))
        if len(lines) + len(problems) > MAX_ROWS:
            require_rows(len(lines) + len(problems), slack=0)
        last_row = row
    return Gathered(lines, cells, problems), last_row


def _drop_total(found: Gathered, last_row: Sequence[Any], table: Table) -> None:
    """Take the last row out if it is no site, with a note or as a bad line."""
    kind = _judged(last_row, found.cells, list(table.layout.candidates))
    if kind is _LastRow.SITE:
        return
    line = found.lines.pop()
    for column in found.cells.values():
        column.pop()
    if kind is _LastRow.TOTAL:
        table.notes.append(Note(f"{table.unit} {line} sums up the others, and is left out"))
    else:
        found.problems[line] = "its name marks a summary of the other rows, but it has a place"


def _judged(row: Sequence[Any], cells: Cells, axes: list[str]) -> _LastRow:
    """What the last row is, by its label, its place and its sums."""
    has_place = any(values.readable(cells[axis][-1], axis) for axis in axes)
    labels = [words(cell) for cell in row[:_LABEL_COLUMNS] if isinstance(cell, str)]
    if labels and not has_place:  # as in "Total (12 sites)"
        first_word, _, _ = labels[0].partition(" ")
        labels.append(first_word)

    if not any(map(_TOTAL.fullmatch, labels)):
        has_name = "name" in cells and values.tidied(cells["name"][-1])
        if not has_place and not has_name and _weights_sum_up(cells):
            return _LastRow.TOTAL
        return _LastRow.SITE
    if not has_place or all(_sums_up(cells[axis]) for axis in axes) or _weights_sum_up(cells):
        return _LastRow.TOTAL
    return _LastRow.DOUBTFUL if _TOTAL.fullmatch(words(row[0])) else _LastRow.SITE


def _sums_up(column: list[Any]) -> bool:
    """Whether the last cell is the sum or the mean of the others."""
    try:
        *others, last = map(values.number, column)
    except ValueError:
        return False
    return bool(np.isclose(last, [sum(others), np.mean(others)], rtol=1e-6).any())


def _weights_sum_up(cells: Cells) -> bool:
    """The same for the weights. Two equal weights are no sign of a total."""
    return "weight" in cells and len(cells["weight"]) > 2 and _sums_up(cells["weight"])


def _spell_hemispheres(
    found: Gathered, table: Table, axis: str, degrees: int, asked: Mapping[str, str]
) -> None:
    """Write the English letters in a column of hemispheres. Any other text spoils its angle."""
    role = f"{axis} hemisphere"
    texts = [values.tidied(cell) for cell in found.cells[role]]
    sides = cell_letters(table.layout, axis, degrees, texts)
    sure = {text: letter.upper() for text, letter in sides.items() if letter != DOUBTFUL}
    found.cells[role] = [sure.get(text, text) for text in texts]
    _, negative = tuple(values.HEMISPHERES[axis])
    if negative not in sides.values() or before_third_edition(asked):
        return
    for k, text in enumerate(texts):
        angle = found.cells[axis][k]
        if not text and values.readable(angle, axis) and not values.has_sign(angle):
            found.problems[found.lines[k]] = f"the hemisphere of the {axis} is missing"
            found.cells[axis][k] = None


def spell_values(found: Gathered, table: Table, axis: str, degrees: int) -> None:
    """Write the English letter in each angle that has a word for its hemisphere, as 99°6' Oeste."""
    cells = found.cells[axis]
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not re.search(r"[^\W\dNSEWnsew]", "".join(texts)):
        return
    said = {text: word for text in texts if (word := word_in_value(text, axis))}
    title = words(table.layout.heading(degrees))
    sides = letters(sorted(set(said.values())), axis, title)
    for k, cell in enumerate(cells):
        if not isinstance(cell, str) or cell not in said or values.readable(cell, axis):
            continue
        word, angle = values.split_word(cell)
        side = sides[said[cell]]
        if side == DOUBTFUL:
            english = " or ".join(values.HEMISPHERES[axis].upper())
            raise ValueError(
                f"{table.unit} {found.lines[k]}: the meaning of {word} in {cell!r:.60} depends on "
                f"the language; write {english} in its place"
            )
        cells[k] = f"{angle} {side.upper()}"


def _join_angle(found: Gathered, axis: str) -> None:
    """Put an angle's parts, if it has any, behind its degrees, as in "47 22 30 N"."""
    roles = [f"{axis} {part}" for part in ("minutes", "seconds", "hemisphere")]
    parts = [found.cells.pop(role) for role in roles if role in found.cells]
    if not parts:
        return
    joined = []
    for line, *row in zip(found.lines, found.cells[axis], *parts, strict=True):
        texts = [_without_exponent(cell) for cell in row]
        gap = _missing_part(texts)
        if gap:
            found.problems.setdefault(line, f"the {gap} of the {axis} are missing")
        is_whole = texts[0] and not gap
        joined.append(" ".join(texts) if is_whole else "")
    found.cells[axis] = joined


def _missing_part(texts: list[str]) -> str | None:
    """The part of an angle that has no number, so that a smaller part would take its place."""
    for k, part in enumerate(("degrees", "minutes")):
        if not re.search(r"\d", texts[k]) and re.search("[1-9]", "".join(texts[k + 1 :])):
            return part
    return None


def _without_exponent(cell: Any) -> str:
    """A part of an angle as text in which no "e" can be taken for east."""
    text = values.tidied(cell)
    return f"{float(text):.12f}" if re.fullmatch(r"[-+]?\d\.?\d*[eE][-+]?\d\d?", text) else text


def _split_points(found: Gathered, title: str, table: Table, asked: Mapping[str, str]) -> None:
    """Make "x" and "y" of the column "point". A cell of several points gives several rows."""
    points = found.cells.pop("point")
    x_first = _x_comes_first(title, points)
    latitude_first = Note(f"{title!r} is read as latitude, longitude")
    kept = []  # for each place, the row that it comes from
    x, y = [], []
    systems: set[str] = set()
    in_degrees = has_angles(asked.get("crs", WGS84))
    for k, cell in enumerate(points):
        places: list[Position]
        pair = values.point(cell)
        if pair is None:
            places = _wkt_places(cell, table.notes, systems, in_degrees)
        elif x_first:
            places = [pair]
        else:
            places = [pair[::-1]]
            note_once(table.notes, latitude_first)
        for place in places:
            if isinstance(place, str):
                found.problems[found.lines[k]] = place
            else:
                kept.append(k)
                x.append(place[0])
                y.append(place[1])
        require_rows(len(kept), slack=0)
    if len(systems) > 1:
        raise ValueError(f"its geometries must share one SRID, got {', '.join(sorted(systems))}")
    table.crs = systems.pop() if systems else None
    found.lines = [found.lines[k] for k in kept]
    found.cells = {role: [column[k] for k in kept] for role, column in found.cells.items()}
    found.cells |= {"x": x, "y": y}


def _x_comes_first(title: str, points: list[Any]) -> bool:
    """Whether a pair begins with x or the longitude. Unless the title says so, it does not."""
    text = words(title)
    if re.search(r"\blon?g?(itude)? ?lat|\bx ?y\b", text):
        return True
    like_geojson = any("[" in str(cell) for cell in points[:FEW_ROWS])  # which has it first
    if like_geojson and "lat" not in text:
        raise Unclear(
            f"in {title!r}, the latitude may come first or second", "title it lat_lon or lon_lat"
        )
    return False


def _wkt_places(
    cell: Any, notes: list[Note], systems: set[str], in_degrees: bool
) -> list[Position]:
    """The sites in a cell of WKT, or why there are none. Its SRID is added to `systems`."""
    prefix = values.WKT.match(cell) if isinstance(cell, str) else None
    if prefix:
        if prefix["srid"]:
            systems.add(prefix["srid"])
        shape = shapely.from_wkt(cell[prefix.end() :], on_invalid="ignore")
        if shape is not None:
            return positions(shape, notes, in_degrees)
    return [f"the point {cell!r:.60} is not two numbers" if cell else "the point is missing"]
