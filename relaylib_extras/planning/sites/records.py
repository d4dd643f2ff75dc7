"""JSON that holds a list of records, as a table.

The list may be the whole document, or stand under any keys. Each key of the records is a column,
with a title such as "tags.name" if it is nested. The columns are then found as in any table.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from .headers import MAX_COLUMNS, Layout, Row, find_layout, titled
from .remedies import Unclear, only_one
from .tables import SAMPLE, Table, require_rows
from .titles import axis_of

_MAX_DEPTH = 8  # of objects inside objects; deeper ones are not looked into
_MAX_LISTS = 200  # that are looked at, to bound the time
_Keys = tuple[str, ...]  # that lead to a value
_Columns = dict[str, list[_Keys]]


def records_table(document: Any, asked: Mapping[str, str]) -> Table:
    """The table of the one list whose records have coordinates, or of the one that is asked for."""
    lists = {}
    about: list[Row] = []  # the texts beside the lists, which may say how the numbers are meant
    for keys, value in _leaves(document):
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            lists[".".join(keys)] = value
        elif isinstance(_cell(value), str) and len(about) < SAMPLE:
            about.append((0, [f"{'.'.join(keys)}: {value}".replace(",", "")]))
    if not lists:
        raise ValueError(
            "it is JSON, but neither GeoJSON nor a list of records such as "
            '[{"lat": 47.4, "lon": 8.5}]; save it as one of those, or as CSV'
        )
    if "sheet" in asked and len(lists) > 1:
        name = list(lists)[only_one("list", list(lists), asked)]
        lists = {name: lists[name]}
    tables = {}
    for name, items in islice(lists.items(), _MAX_LISTS):
        table = _table(items, asked)
        if table:
            table.layout = replace(table.layout, above=about)
            tables[name] = table
    if not tables:
        longest = max(lists.values(), key=len)
        titles = ", ".join(map(repr, _columns(longest, asked)))
        raise Unclear(
            f"it is JSON, but no key of its records names a coordinate (they have {titles:.300})",
            "name the keys with {lat} and {lon}, or {x} and {y}",
        )
    if len(tables) == 1:
        return tables.popitem()[1]
    return list(tables.values())[only_one("list", list(tables), asked)]


def _leaves(value: Any, keys: _Keys = ()) -> Iterator[tuple[_Keys, Any]]:
    """The values inside nested objects that are no objects themselves, with their keys."""
    if not isinstance(value, dict):
        yield keys, value
    elif len(keys) < _MAX_DEPTH:
        for key, inner in value.items():
            yield from _leaves(inner, (*keys, key))


def _table(items: list[Any], asked: Mapping[str, str]) -> Table | None:
    """The table of one list; None if its keys name no coordinates."""
    require_rows(len(items), slack=0)
    columns = _columns(items, asked)
    titles = list(columns)
    layout = _layout(items, columns, asked)
    if layout is None:
        return None
    beside: set[_Keys] = {()}  # the objects that hold a coordinate, and the record itself
    for k in chain(*layout.candidates.values()):
        beside |= {keys[:-1] for keys in columns[titles[k]]}
    wanted = {k for option in asked.values() for k in titled(titles, option)}
    for k, title in enumerate(titles):
        is_beside = any(keys[:-1] in beside for keys in columns[title])
        if not (is_beside or k in wanted or title.lower().endswith(("name", "id"))):
            columns[title] = []  # left blank: a tag such as direction=W says nothing of the place
    layout = _layout(items, columns, asked)
    return Table(layout, _rows(items, columns), "feature") if layout else None


def _rows(items: list[Any], columns: _Columns) -> Iterator[Row]:
    column_of = {keys: k for k, title in enumerate(columns) for keys in columns[title]}
    for number, item in enumerate(items, 1):
        cells = [None] * len(columns)
        for keys, value in _leaves(item):
            if keys in column_of:
                cells[column_of[keys]] = _cell(value)
        yield number, cells


def _layout(items: list[Any], columns: _Columns, asked: Mapping[str, str]) -> Layout | None:
    """The layout that has the titles for its header, and no record."""
    sample = dict(_rows(items[:SAMPLE], columns))
    while True:
        layout = find_layout([(0, list(columns)), *sample.items()], asked)
        if layout is None or layout.line not in sample:
            return layout
        del sample[layout.line]


def _cell(value: Any) -> Any:
    """A value as a cell. Of lists, only a short one can be of use: as a point, or hemispheres."""
    if not isinstance(value, list):
        return value
    is_flat = not any(isinstance(item, list | dict) for item in value)
    return str(value) if len(value) in (1, 2) and is_flat else None


def _columns(items: list[Any], asked: Mapping[str, str]) -> _Columns:
    """For each column's title, the keys under which a record may have its value.

    A name, a coordinate and a column that is asked for go by their last key, unless some record
    has that twice. So "tags.name" is the name, and "center.lat" stands in for a missing "lat".
    """
    all_keys: dict[_Keys, None] = {}
    twice = set()
    for item in items:
        own = [keys for keys, _ in _leaves(item) if keys]
        all_keys |= dict.fromkeys(own)
        counts = Counter(keys[-1] for keys in own)
        twice |= {last for last, count in counts.items() if count > 1}
    wanted = {option.casefold() for option in asked.values()}
    columns: _Columns = {}
    for keys in all_keys:
        title = ".".join(keys)
        last = keys[-1]
        has_role = last.casefold() in ("name", *wanted) or axis_of(last)
        if has_role and last not in twice and title.casefold() not in wanted:
            title = last
        columns.setdefault(title, []).append(keys)
    return dict(islice(columns.items(), MAX_COLUMNS))
