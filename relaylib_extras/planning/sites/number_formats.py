"""Hemispheres that a workbook shows by a number format, such as `0.00"°W"`, and does not store."""

import html
import re
import zipfile
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from . import compass
from .qualifiers import qualifiers
from .titles import ANGLES
from .values import HEMISPHERES, is_number

_STYLES = "xl/styles.xml"
_LITERAL = r'"([^"]*)"|\\(.)'


def may_show_hemispheres(archive: zipfile.ZipFile) -> bool:
    """Whether any of the workbook's formats does. Reading each cell's format takes time."""
    if _STYLES not in archive.namelist():
        return False
    styles = archive.read(_STYLES).decode(errors="replace")
    codes = (code for _, code in re.findall(r"""formatCode=(["'])(.*?)\1""", styles))
    return any(_negative_word(html.unescape(code), axis) for code in codes for axis in ANGLES)


@lru_cache(256)
def _negative_word(code: str, axis: str) -> str | None:
    """The word for south or west that a format shows with a positive number, if any."""
    for_positive, _, _ = code.partition(";")
    shown = "".join(quoted + escaped for quoted, escaped in re.findall(_LITERAL, for_positive))
    said = qualifiers(shown)
    if axis == "lat" and "m" in said:  # as in 47d 22m 30s
        return None
    return next((word for word in said if compass.may_be_negative([word], axis)), None)


def as_shown(cells: Sequence[Any], roles: Mapping[str, int]) -> tuple[Any, ...]:
    """The values of openpyxl's cells, with the hemisphere that its format gives to an angle."""
    shown = [cell.value for cell in cells]
    for role, k in roles.items():
        axis, _, part = role.partition(" ")
        if axis not in ANGLES or f"{axis} hemisphere" in roles or k >= len(cells):
            continue
        if not is_number(shown[k]) or shown[k] < 0:
            continue
        word = _negative_word(cells[k].number_format, axis)
        if not word:
            continue
        mark = word if compass.letter(word, axis) == compass.DOUBTFUL else HEMISPHERES[axis][1]
        number = np.format_float_positional(shown[k], trim="-")
        # The mark must come to one end of the angle, once its parts are joined.
        shown[k] = f"{number} {mark.upper()}" if part else f"{mark.upper()} {number}"
    return tuple(shown)
