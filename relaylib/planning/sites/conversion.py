"""From a table's cells to checked coordinates, weights and names."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...support.checks import Array
from . import reference, values
from .columns import choose_columns
from .gathering import gather
from .remedies import Unclear
from .tables import Table
from .titles import PAIRS, words

_RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 180),
    "x": (-1e9, 1e9),
    "y": (-1e9, 1e9),
    "weight": (0, 1e300),
}


def converted(
    table: Table, asked: Mapping[str, str], skip: bool
) -> tuple[Array, bool, Array | None, Any, dict[str, Any]]:
    layout, columns = table.layout, choose_columns(table.layout, asked)
    lines, cells, problems = gather(table, columns)
    titles = {role: layout.full_label(columns[role]) for role in layout.candidates}
    crs = reference.system(table, titles, asked)
    axes = PAIRS[not (crs and crs.is_geographic)]
    for axis, read_as in zip(PAIRS["x" in cells], axes, strict=True):
        cells[read_as] = cells.pop(axis)
        if axis in columns:
            columns[read_as] = columns.pop(axis)
    decimal, parsed = asked.get("decimal") or _decimal_mark(table, cells), {}
    for role in (role for role in _RANGES if role in cells):
        parsed[role], bad = _numbers(cells[role], role, decimal)
        for k, reason in bad.items():
            shown = "" if cells[role][k] in (None, "") else f" {cells[role][k]!r:.60}"
            problems.setdefault(lines[k], f"the {role}{shown} {reason}")
    good = np.isfinite(np.sum(list(parsed.values()), axis=0))
    xy = np.column_stack([parsed[axis] for axis in axes])
    if crs and good.any():
        unset = reference.placeholders(xy, crs.is_geographic) & ("edition" not in asked)
        xy = reference.as_degrees(xy, crs, titles, table)
        lost = good & (unset | ~(np.abs(xy) <= (180, 90)).all(axis=1))
        for k in np.flatnonzero(lost).tolist():
            problems[lines[k]] = (
                "0, 0 stands for a missing place" if unset[k] else "it is off the map"
            )
        good &= ~lost
    if axes == PAIRS[0] and 2 * good.sum() <= len(good):
        _require_angles(cells, problems, table)
    if problems and not (skip and good.any()):
        more = f" ({len(problems) - 1:,} more are bad)" * (len(problems) > 1)
        problem = f"{table.unit} {min(problems)}: {problems[min(problems)]}{more}"
        raise Unclear(
            problem, "correct it, or give {skip_bad_rows}" if good.any() else "no row is usable"
        )
    if not good.any():
        raise ValueError("it holds no sites")
    xy = xy[good] if crs else reference.as_metres(xy[good], titles, table, asked)
    if "weight" not in columns:
        table.notes += [
            (f"{layout.label(k)!r} is not used as a weight", "to use it, give {weight}")
            for k, title in enumerate(layout.titles)
            if words(title) in ("population", "pop", "traffic", "demand", "w")
        ]
    names = None
    if "name" in cells:
        named = zip(cells["name"], good, strict=True)
        names = ["" if cell is None else str(cell).strip() for cell, kept in named if kept]
    weights = parsed["weight"][good] if "weight" in parsed else None
    labels = {
        role: layout.label(k) for role, k in sorted(columns.items(), key=lambda c: c[0] not in axes)
    }
    return xy, bool(crs), weights, names, {"columns": labels, "skipped": len(problems)}


def _require_angles(
    cells: Mapping[str, list[Any]], problems: Mapping[int, str], table: Table
) -> None:
    """Where half of the rows or more are out of range, the fault is the columns', not the rows'."""
    lon, lat = (np.abs(_numbers(cells[axis][:1000], "x", ".")[0]) for axis in PAIRS[0])
    swapped, projected = (lat > 90) & (lat <= 180) & (lon <= 90), (lat > 360) & (lon > 360)
    single = "point" in table.layout.candidates
    mend = "title the column lon_lat" if single else "name them with {lat} and {lon}"
    if 2 * max(swapped.sum(), projected.sum()) > max(len(lat), 1) - (len(lat) > 2):
        raise Unclear(
            f"{table.unit} {min(problems)}: {problems[min(problems)]}",
            f"latitude and longitude look swapped: {mend}"
            if swapped.any()
            else "these look like a map projection's: give {crs}, and name them with {x} and {y}",
        )


def _decimal_mark(table: Table, cells: Mapping[str, list[Any]]) -> str:
    """What 1,234 or 1.234 means in this file. Its other numbers usually tell."""
    roles = [role for role in cells if role in _RANGES]
    unsure = {m for role in roles if role not in PAIRS[0] for m in values.unsure_marks(cells[role])}
    if not unsure:
        return "."
    step = len(cells[roles[0]]) // 20_000 + 1
    sure = {m for role in roles for m in values.sure_marks(cells[role][::step], role in PAIRS[0])}
    if len(sure) == 1:
        return sure.pop()
    mark = max(unsure)
    if sure or len(unsure) > 1 or (mark == "," and table.delimiter != ";"):
        raise Unclear(
            f"in its numbers such as 1{mark}234, {mark!r} may mark decimals or thousands",
            "give the decimal mark with {decimal}",
        )
    if table.delimiter == ";":
        table.notes.append(
            (f"{mark!r} is read as the decimal mark", "if it groups thousands, give {decimal}")
        )
    return mark


def _numbers(cells: list[Any], role: str, decimal: str) -> tuple[Array, dict[int, str]]:
    """A column's values, with NaN for the bad cells, and why each of those is bad."""
    found, bad, (lo, hi) = np.full(len(cells), np.nan), {}, _RANGES[role]
    with suppress(ValueError, TypeError):  # the quick way, for a column of plain numbers
        text = "".join(cells)
        if "_" not in text and (role in PAIRS[0] or values.OTHER_MARK[decimal] not in text):
            found = np.array([float(cell.replace(",", ".")) for cell in cells])
    for k in np.flatnonzero(~((found >= lo) & (found <= hi))).tolist():
        try:
            cell = cells[k]
            found[k] = (
                values.angle(cell, role) if role in PAIRS[0] else values.number(cell, decimal)
            )
            if not lo <= found[k] <= hi:
                raise ValueError(
                    f"must be from {lo:g} to {hi:g}" if lo else "must be finite and not negative"
                )
        except ValueError as reason:
            found[k], bad[k] = np.nan, str(reason)
    return found, bad
