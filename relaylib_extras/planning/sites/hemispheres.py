"""Columns that hold an angle's hemisphere.

One is read if it holds nothing but words for the axis's hemispheres, and its title or its position
says that it belongs to the angle. `neighbours` judges those that only may belong to it.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from . import compass
from .headers import Layout, cell_at
from .qualifiers import HEMISPHERE, qualifiers
from .titles import ANGLES, axis_of, words
from .values import tidied

_TWO_LETTERS = (["ns"], ["ew"], ["we"], ["eo"], ["ow"])
_OF_AN_ANGLE = r"\b(dir|direction|ref|sign|card(inal)?|h)\b"  # as in lat_dir


def cell_letters(layout: Layout, axis: str, degrees: int, cells: Iterable[str]) -> dict[str, str]:
    """For each of a column's cells that names a hemisphere of the axis, its English letter."""
    texts = {cell: as_word(cell) for cell in set(cells)}
    found = compass.letters(list(texts.values()), axis, words(layout.heading(degrees)))
    return {cell: found[text] for cell, text in texts.items() if text in found}


def as_word(cell: Any) -> str:
    """A cell's letters as one word, so that "W." is "w" and "з.д." is "зд"."""
    if re.search(r"\d", tidied(cell)):
        return ""
    return "".join(re.sub(HEMISPHERE, "", word) for word in qualifiers(cell))


def filled_texts(layout: Layout, k: int) -> set[str]:
    """The texts that column k has in the sampled rows that are sites."""
    return {tidied(cell_at(cells, k)) for cells in layout.fitting} - {""}


def _holds_hemispheres(layout: Layout, axis: str, degrees: int, k: int) -> bool:
    """Whether column k has hemispheres of this axis that are beyond doubt, and nothing else."""
    texts = filled_texts(layout, k)
    found = cell_letters(layout, axis, degrees, texts)
    return bool(texts) and len(found) == len(texts) and compass.DOUBTFUL not in found.values()


def is_titled_hemisphere(layout: Layout, axis: str, k: int) -> bool:
    """Whether column k has a title such as `hemisphere`, `E/W` or `lon_dir`."""
    text = words(layout.heading(k))
    if axis_of(text) in ANGLES:
        return axis_of(text) == axis and bool(re.search(f"{HEMISPHERE}|{_OF_AN_ANGLE}", text))
    if re.search(HEMISPHERE, text):
        return True
    directions = [word for word in qualifiers(layout.heading(k)) if word != "or"]
    if directions in _TWO_LETTERS:
        directions = list(directions[0])
    sides = {compass.letter(word, axis) for word in directions}
    return len(directions) == len(sides) == 2 and None not in sides


def behind(chosen: Mapping[str, int], axis: str) -> int:
    """The column that follows an angle's degrees, minutes and seconds."""
    roles = (axis, f"{axis} minutes", f"{axis} seconds")
    return max(chosen[role] for role in roles if role in chosen) + 1


def hemisphere_columns(layout: Layout, chosen: Mapping[str, int]) -> dict[str, int]:
    """The columns for the roles "lon hemisphere" and "lat hemisphere", as far as there are any."""
    if "lat" not in chosen:
        return {}
    following = {axis: behind(chosen, axis) for axis in ANGLES}
    each_is_followed = all(
        _holds_hemispheres(layout, axis, chosen[axis], following[axis]) for axis in ANGLES
    )
    found = {}
    for axis in ANGLES:
        columns = [k for k in range(layout.width) if is_titled_hemisphere(layout, axis, k)]
        columns += [k for k in range(layout.width) if axis_of(layout.heading(k)) == axis]
        if each_is_followed or f"{axis} minutes" in chosen:
            columns.append(following[axis])
        holding = [k for k in columns if _holds_hemispheres(layout, axis, chosen[axis], k)]
        if holding:
            found[f"{axis} hemisphere"] = holding[0]
    return found
