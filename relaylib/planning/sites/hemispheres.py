"""Columns that hold an angle's hemisphere.

One is read if it holds nothing but words for the axis's hemispheres, and its title or its position
says that it belongs to the angle. One that only may belong to it is refused, since a column of
"West" could as well name a region. Where the angles have signs of their own, there is no doubt.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from . import compass
from .headers import Layout, cell_at
from .qualifiers import is_missing, qualifiers
from .titles import ANGLES, axis_of, words
from .values import HEMISPHERES, has_sign, tidied

_NEAR = 2  # columns from a coordinate: each of the two hemispheres may have one
_HEMISPHERE = r"\bhem\b|\bhemi\w*|\w*emis(ph|f)\w*|полушар\w*|半球"
_TWO_LETTERS = (["ns"], ["ew"], ["we"], ["eo"], ["ow"])
_OF_AN_ANGLE = r"\b(dir|direction|ref|sign|card(inal)?|h)\b"  # as in lat_dir
_OTHER_THINGS = (
    r"regi[oa]|zon[ae]|district|area|ward|sector|division|borough|coast|campus|name|wind|aspect"
    r"|facing|heading|bearing|bound|sex|gender|size|status|type|class|grade|country|state|city|town|\bpol"
)


def cell_letters(layout: Layout, axis: str, degrees: int, cells: Iterable[str]) -> dict[str, str]:
    """For each of a column's cells that names a hemisphere of the axis, its English letter."""
    texts = {cell: _word(cell) for cell in set(cells)}
    found = compass.letters(list(texts.values()), axis, words(layout.heading(degrees)))
    return {cell: found[text] for cell, text in texts.items() if text in found}


def _word(cell: Any) -> str:
    """A cell's letters as one word, so that "W." is "w" and "з.д." is "зд"."""
    if re.search(r"\d", tidied(cell)):
        return ""
    return "".join(re.sub(_HEMISPHERE, "", word) for word in qualifiers(cell))


def _filled(layout: Layout, k: int) -> set[str]:
    """The texts that column k has in the sampled rows that are sites."""
    return {tidied(cell_at(cells, k)) for cells in layout.fitting} - {""}


def _holds_hemispheres(layout: Layout, axis: str, degrees: int, k: int) -> bool:
    """Whether column k has hemispheres of this axis that are beyond doubt, and nothing else."""
    texts = _filled(layout, k)
    found = cell_letters(layout, axis, degrees, texts)
    return bool(texts) and len(found) == len(texts) and compass.DOUBTFUL not in found.values()


def _is_titled_hemisphere(layout: Layout, axis: str, k: int) -> bool:
    """Whether column k has a title such as `hemisphere`, `E/W` or `lon_dir`."""
    text = words(layout.heading(k))
    if axis_of(text) in ANGLES:
        return axis_of(text) == axis and bool(re.search(f"{_HEMISPHERE}|{_OF_AN_ANGLE}", text))
    if re.search(_HEMISPHERE, text):
        return True
    directions = [word for word in qualifiers(layout.heading(k)) if word != "or"]
    if directions in _TWO_LETTERS:
        directions = list(directions[0])
    sides = {compass.letter(word, axis) for word in directions}
    return len(directions) == len(sides) == 2 and None not in sides


def _behind(chosen: Mapping[str, int], axis: str) -> int:
    """The column that follows an angle's degrees, minutes and seconds."""
    roles = (axis, f"{axis} minutes", f"{axis} seconds")
    return max(chosen[role] for role in roles if role in chosen) + 1


def hemisphere_columns(layout: Layout, chosen: Mapping[str, int]) -> dict[str, int]:
    """The columns for the roles "lon hemisphere" and "lat hemisphere", as far as there are any."""
    if "lat" not in chosen:
        return {}
    behind = {axis: _behind(chosen, axis) for axis in ANGLES}
    each_is_followed = all(
        _holds_hemispheres(layout, axis, chosen[axis], behind[axis]) for axis in ANGLES
    )
    found = {}
    for axis in ANGLES:
        columns = [k for k in range(layout.width) if _is_titled_hemisphere(layout, axis, k)]
        columns += [k for k in range(layout.width) if axis_of(layout.heading(k)) == axis]
        if each_is_followed or f"{axis} minutes" in chosen:
            columns.append(behind[axis])
        holding = [k for k in columns if _holds_hemispheres(layout, axis, chosen[axis], k)]
        if holding:
            found[f"{axis} hemisphere"] = holding[0]
    return found


def require_no_unread_hemisphere(
    layout: Layout, chosen: Mapping[str, int], axis: str, degrees: int
) -> None:
    """Refuse to pass over a column that may give the sign of the angles in column `degrees`."""
    if f"{axis} hemisphere" in chosen or any(map(has_sign, _filled(layout, degrees))):
        return
    for k in range(layout.width):
        if k in chosen.values() or not _may_give_sign(layout, chosen, axis, degrees, k):
            continue
        held = " and ".join(f"{text!r:.40}" for text in sorted(_filled(layout, k))[:3])
        positive, negative = tuple(HEMISPHERES[axis].upper())
        if axis in chosen:
            way_out = f"title it {axis}_hemisphere and write only {positive} or {negative} in it"
        else:
            way_out = "give the values their signs and delete it"
        raise ValueError(
            f"{layout.label(k)!r} holds {held}, which may be the hemisphere of "
            f"{layout.label(degrees)!r}; if so, {way_out}; if not, title it region"
        )


def _may_give_sign(
    layout: Layout, chosen: Mapping[str, int], axis: str, degrees: int, k: int
) -> bool:
    """Whether column k looks like this axis's hemispheres, and not only like the positive one."""
    is_titled = _is_titled_hemisphere(layout, axis, k)
    distance = min(abs(k - j) for role, j in chosen.items() if role not in ("name", "weight"))
    is_near = distance <= _NEAR and not re.search(_OTHER_THINGS, words(layout.heading(k)))
    if not (is_titled or is_near):
        return False
    texts = _filled(layout, k)
    found = cell_letters(layout, axis, degrees, texts)
    positive, _ = tuple(HEMISPHERES[axis])
    others = [text for text in texts if not compass.is_direction(_word(text))]
    unknown = [text for text in others if not is_missing(text)]
    if set(found.values()) - {positive}:
        return is_titled or len(unknown) < len(found)
    if is_titled:
        return bool(unknown) or any(text.startswith("-") for text in others)
    return bool(unknown) and _is_one_of_a_pair(layout, chosen, axis, k)


def _is_one_of_a_pair(layout: Layout, chosen: Mapping[str, int], axis: str, k: int) -> bool:
    """Whether each angle is followed, as by k, by a column of one title and words of its own."""
    if axis not in chosen or k != _behind(chosen, axis):
        return False
    columns = [_behind(chosen, other) for other in ANGLES]
    if any(j in (chosen["lon"], chosen["lat"]) for j in columns):
        return False
    first_title, second_title = (qualifiers(layout.heading(j)) for j in columns)
    if first_title != second_title:
        return False
    first, second = (_filled(layout, j) for j in columns)
    are_few = 1 <= len(first) <= 2 and 1 <= len(second) <= 2
    return are_few and first.isdisjoint(second) and all(map(_word, first | second))
