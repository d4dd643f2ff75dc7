"""From a table's rows to the cells of each role, with what is spread out put together."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from . import values
from .features import Position, positions
from .headers import cell_at
from .remedies import Unclear
from .tables import MAX_ROWS, Table, require_rows
from .titles import PAIRS, words

_TOTAL = re.compile(
    r"(grand |sub)?total(s|e|en| general)?|totaal|sum(me|a)?|gesamt|average|mean|razem"
    r"|итого|всего|[合総总總]?[計计]|합계"
)
Cells = dict[str, list[Any]]


def gather(table: Table, columns: Mapping[str, int]) -> tuple[list[int], Cells, dict[int, str]]:
    """The line numbers, the chosen columns' cells, and the lines that are bad as a whole."""
    lines, problems, last = [], {}, ()
    cells: Cells = {role: [] for role in columns}
    takers = [(cells[role].append, k) for role, k in columns.items()]
    for line, row in table.rows:
        if isinstance(row, str):
            problems[line] = row
            continue
        lines.append(line)
        for take, k in takers:
            take(cell_at(row, k))
        if len(lines) + len(problems) > MAX_ROWS:
            require_rows(len(lines) + len(problems), slack=0)
        last = row
    if (
        len(lines) > 1
        and table.unit != "feature"
        and (total := _is_total(last, cells, table)) is not False
    ):
        line, cells = lines.pop(), {role: column[:-1] for role, column in cells.items()}
        if total:
            table.notes.append((f"{table.unit} {line} sums up the others, and is left out", ""))
        else:
            problems[line] = "its name marks a summary of the other rows, but it has a place"
    for axis in PAIRS[0]:
        names = (f"{axis} {part}" for part in ("minutes", "seconds", "hemisphere"))
        if parts := [cells.pop(name) for name in names if name in cells]:
            joined = zip(cells[axis], *parts, strict=True)
            cells[axis] = [
                " ".join(map(_decimal, row)) if values.tidied(row[0]) else "" for row in joined
            ]
    if "spare name" in cells:
        both = zip(cells["name"], cells.pop("spare name"), strict=True)
        cells["name"] = [spare if name in (None, "") else name for name, spare in both]
    if "point" in cells:
        return *_split(
            lines, cells, problems, table.layout.label(columns["point"]), table
        ), problems
    return lines, cells, problems


def _decimal(cell: Any) -> str:
    """A part of an angle as text, without an exponent."""
    text = values.tidied(cell)
    return f"{float(text):.12f}" if re.fullmatch(r"[-+]?\d\.?\d*[eE][-+]?\d\d?", text) else text


def _is_total(row: Any, cells: Cells, table: Table) -> bool | None:
    """Whether the last row sums up the others; None if only its name says so."""

    def sums_up(role: str) -> bool:
        with suppress(ValueError):
            *others, last = map(values.number, cells[role])
            return bool(np.isclose(last, [sum(others), np.mean(others)], rtol=1e-6).any())
        return False

    axes = list(table.layout.candidates)
    placeless = not any(values.readable(cells[axis][-1], axis) for axis in axes)
    labels = [words(cell) for cell in row[:50] if isinstance(cell, str)]
    labels += [label.partition(" ")[0] for label in labels[:1] if placeless]  # "Total (12 sites)"
    if not any(map(_TOTAL.fullmatch, labels)):
        unnamed = not values.tidied(cells.get("name", [""])[-1])
        return (
            placeless
            and unnamed
            and "weight" in cells
            and len(cells["weight"]) > 2
            and sums_up("weight")
        )
    if (
        placeless
        or all(map(sums_up, axes))
        or ("weight" in cells and len(cells["weight"]) > 2 and sums_up("weight"))
    ):
        return True
    return None if _TOTAL.fullmatch(words(row[0])) else False


def _split(
    lines: list[int], cells: Cells, problems: dict[int, str], title: str, table: Table
) -> tuple[list[int], Cells]:
    """One column with both coordinates as two. A cell of several points gives several rows."""
    x_first = re.search(r"\blon?g?(itude)? ?lat|\bx ?y\b", words(title))
    if not (x_first or "lat" in words(title)) and any(
        "[" in str(cell) for cell in cells["point"][:20]
    ):
        raise Unclear(
            f"in {title!r}, the latitude may come first or second", "title it lat_lon or lon_lat"
        )
    kept, places, systems = [], [], set()
    for k, cell in enumerate(cells.pop("point")):
        found: list[Position] = [
            f"the point {cell!r:.60} is not two numbers" if cell else "the point is missing"
        ]
        if pair := values.point(cell):
            found, note = (
                [pair if x_first else pair[::-1]],
                (f"{title!r} is read as latitude, longitude", ""),
            )
            table.notes += [note] * (not x_first and note not in table.notes)
        elif values.is_wkt(cell) and (start := values.WKT.match(cell)):
            if (shape := shapely.from_wkt(cell[start.end() :], on_invalid="ignore")) is not None:
                found = positions(shape, table.notes)
            systems |= {start[1]} - {None}
        for place in found:
            if isinstance(place, str):
                problems[lines[k]] = place
            else:
                kept.append(k)
                places.append(place)
        require_rows(len(kept), slack=0)
    if len(systems) > 1:
        raise ValueError(f"its geometries must share one SRID, got {', '.join(sorted(systems))}")
    table.crs = next(iter(systems), None)
    cells = {role: [column[k] for k in kept] for role, column in cells.items()}
    return [lines[k] for k in kept], cells | {
        "x": [p[0] for p in places],
        "y": [p[1] for p in places],
    }
