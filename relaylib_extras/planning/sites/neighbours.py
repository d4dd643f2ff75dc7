"""Columns that are not read, but may say how the coordinates are meant.

A column of "West" may hold the hemisphere, or name a region. It is no hemisphere if its title says
so, if it mixes north or south with east or west, or if the angles have signs of their own. Else it
is refused, or is passed over with a note if something speaks against it: see `_is_unlikely`.
The same goes for a column of units.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relaylib.support.checks import Array

from . import compass
from .areas import KM_PER_DEGREE
from .editions import before_fourth_edition
from .headers import Layout
from .hemispheres import as_word, behind, filled_texts, is_titled_hemisphere
from .qualifiers import is_known, is_missing, qualifiers
from .remarks import remarks
from .remedies import Note, Unclear
from .tables import Table
from .titles import ANGLES, OTHER_AXIS, axis_of, words
from .units import LENGTH, metres_in
from .values import HEMISPHERES, has_sign

_NEAR = 2  # columns from a coordinate: each of the two hemispheres may have one
_MOST_SPELLINGS = 12  # of two hemispheres; a column with more texts holds something else
_COMPACT_KM = 1000  # the widest scene that can be planned
_OTHER_THINGS = (
    r"regi[oa]|zon[ae]|district|area|ward|sect(o|eu)r|division|borough|coast|campus|name|wind"
    r"|aspect|facing|heading|bearing|bound|sex|gender|size|status|type|class|grade|count[ry]|state"
    r"|city|town|\bpol|provin|bezirk|stadt|ortsteil|wilayah|quartier|barrio|bairro|municip|distri"
    r"|entrance|exposure|\ba[ck]ti[vf]|район"
)
_SIGN = r"\b(sign[oes]?|vorzeichen|segno|sinal|teken|znak|знак)\b|符号"
_VAGUE = rf"^(dir|direction|ref|[qc]uadrante?|)$|{_SIGN}"  # titles that hemispheres may have
_RATE = r"[a-z]/[a-z]"  # as in m/s
_MARK = r"[-+]|[-+]?1"  # in a column of signs
_UNIT = r"\b(units?|uom|unidad(es?)?|unites?|unita|einheit(en)?|eenheid)\b"


class _Angle(NamedTuple):
    """One of the two angles of a table."""

    axis: str
    column: int  # of its degrees


def require_no_unread_hemisphere(
    table: Table,
    chosen: Mapping[str, int],
    columns: Mapping[str, int],
    degrees: Mapping[str, Array],
    asked: Mapping[str, str],
) -> None:
    """Refuse or note each column that may give the sign of the `degrees` in these two `columns`."""
    layout = table.layout
    for axis in ANGLES:
        angle = _Angle(axis, columns[axis])
        if f"{axis} hemisphere" in chosen or _is_signed(layout, angle.column):
            continue
        # Naming the angles settles nothing where they would not be found otherwise.
        is_found = axis in chosen and axis_of(layout.heading(angle.column)) is not None
        remedy = f"if so, {_how_to_sign(chosen, axis)}"
        for k in range(layout.width):
            if k in chosen.values() or not _may_give_sign(layout, angle, k):
                continue
            label = layout.label(angle.column)
            problem = f"{_holding(layout, k)}, which may be the hemisphere of {label!r}"
            is_titled = is_titled_hemisphere(layout, axis, k)
            is_settled = (is_found and axis in asked) or _is_unlikely(
                layout, chosen, angle, k, degrees
            )
            if is_settled and not is_titled:
                table.notes.append(Note(f"{problem}, and is not read", remedy))
            elif is_found and not is_titled:
                raise Unclear(problem, remedy + "; if not, name the angles with {lat} and {lon}")
            else:
                raise Unclear(problem, remedy + "; if not, title it region")
    if not before_fourth_edition(asked):
        _require_no_unknown_letters(table, chosen, asked)


def _require_no_unknown_letters(
    table: Table, chosen: Mapping[str, int], asked: Mapping[str, str]
) -> None:
    """A letter or two behind each of the angles are hemispheres, if in a language that we lack."""
    layout = table.layout
    following = []
    for axis in ANGLES:
        if axis not in chosen or f"{axis} hemisphere" in chosen or _is_signed(layout, chosen[axis]):
            return
        k = behind(chosen, axis)
        lengths = {len(as_word(text)) for text in filled_texts(layout, k)}
        if not lengths or not lengths <= {1, 2}:
            return
        following.append(k)
    held = ", and ".join(_holding(layout, k) for k in sorted(following))
    problem = f"{held}, which may be hemispheres that are not understood"
    remedy = "if so, give the angles their signs and delete those two columns"
    if not all(axis in asked for axis in ANGLES):
        raise Unclear(problem, remedy + "; if not, name the angles with {lat} and {lon}")
    table.notes.append(Note(problem, remedy))


def columns_for_hemispheres(layout: Layout, chosen: Mapping[str, int]) -> set[int]:
    """The columns whose titles leave room for the hemisphere of an angle that has no sign."""
    found = set()
    for axis in ANGLES:
        if axis not in chosen or _is_signed(layout, chosen[axis]):
            continue
        for k in range(layout.width):
            is_vague = re.search(_VAGUE, words(layout.heading(k)))
            if is_titled_hemisphere(layout, axis, k) or (is_vague and _distance(chosen, k) == 1):
                found.add(k)
    return found


def _is_signed(layout: Layout, k: int) -> bool:
    return any(map(has_sign, filled_texts(layout, k)))


def _holding(layout: Layout, k: int) -> str:
    held = " and ".join(f"{text!r:.40}" for text in sorted(filled_texts(layout, k))[:3])
    return f"{layout.label(k)!r} holds {held}"


def _how_to_sign(chosen: Mapping[str, int], axis: str) -> str:
    if axis not in chosen:
        return "give the values their signs and delete it"
    positive, negative = tuple(HEMISPHERES[axis].upper())
    return f"put just {positive} or {negative} in a column {axis}_hemisphere in its place"


def _distance(chosen: Mapping[str, int], k: int) -> int:
    """How many columns k is from the nearest part of a coordinate."""
    others = ("name", "spare name", "weight", "receiver")
    return min(abs(k - j) for role, j in chosen.items() if role not in others)


def _sides(layout: Layout, angle: _Angle, k: int) -> dict[str, dict[str, str]]:
    """For each text in column k, and each axis that it speaks of, the letter of its hemisphere."""
    title = words(layout.heading(k))
    holds_signs = bool(re.search(_SIGN, title))
    said = {text: _known_words(text, title) for text in filled_texts(layout, k)}
    vocabulary = sorted({word for own in said.values() for word in own})
    found: dict[str, dict[str, str]] = {text: {} for text in said}
    for axis in ANGLES:
        positive, negative = tuple(HEMISPHERES[axis])
        letters = compass.letters(vocabulary, axis, words(layout.heading(angle.column)))
        for text, own in said.items():
            if holds_signs and re.fullmatch(_MARK, text):
                found[text][axis] = negative if text.startswith("-") else positive
            for word in own:
                if word in letters:
                    found[text][axis] = letters[word]
    return found


def _known_words(text: str, title: str) -> list[str]:
    """A cell's words; none if it has a digit or a word that is unknown.

    "SW" is two words. So are "SE" and "NO", which are also codes, if the `title` leaves room.
    """
    word = as_word(text)
    if not word or is_missing(text) or re.search(_RATE, text):
        return []
    said = qualifiers(text)
    if compass.is_direction(word) or word == "sw" or re.search(_VAGUE, title):
        said = compass.parts(word) or said
    return said if all(map(is_known, said)) else []


def _may_give_sign(layout: Layout, angle: _Angle, k: int) -> bool:
    """Whether column k looks like the angle's hemispheres, and not only like the positive one."""
    axis = angle.axis
    is_titled = is_titled_hemisphere(layout, axis, k)
    is_varied = len(filled_texts(layout, k)) > _MOST_SPELLINGS
    if not is_titled and (is_varied or re.search(_OTHER_THINGS, words(layout.heading(k)))):
        return False
    cells = _sides(layout, angle, k)
    directions = [sides for sides in cells.values() if sides]
    unknown = [text for text in cells if not cells[text] and not is_missing(text)]
    positive, _ = tuple(HEMISPHERES[axis])
    any_negative = any(sides.get(axis, positive) != positive for sides in directions)
    if is_titled:
        return any_negative or bool(unknown) or any(text.startswith("-") for text in cells)
    only_z = all(as_word(text) == "z" for text in cells if cells[text])  # far likelier an axis
    mixes_axes = len({tuple(sides) for sides in directions}) > 1
    return any_negative and not (only_z or mixes_axes) and len(unknown) < len(directions)


def _is_unlikely(
    layout: Layout, chosen: Mapping[str, int], angle: _Angle, k: int, degrees: Mapping[str, Array]
) -> bool:
    """Whether column k is far off, or the file uses minus signs, or k would tear a scene apart."""
    other = OTHER_AXIS[angle.axis]
    uses_minus = f"{other} hemisphere" not in chosen and (degrees[other] < 0).any()
    if uses_minus or _distance(chosen, k) > _NEAR:
        return True
    letters = {sides.get(angle.axis) for sides in _sides(layout, angle, k).values()} - {None}
    return len(letters) > 1 and _would_be_torn(degrees, angle.axis)


def _would_be_torn(degrees: Mapping[str, Array], axis: str) -> bool:
    """Whether the sites are compact, but would not be with both signs on this axis."""
    places = np.abs(np.column_stack([degrees["lon"], degrees["lat"]]))
    places = places[np.isfinite(places).all(axis=1) & places.any(axis=1)]
    if not len(places):
        return False
    lon, lat = places.T
    km_per_lon = KM_PER_DEGREE * np.cos(np.radians(np.median(lat)))
    extent = max(np.ptp(lon) * km_per_lon, np.ptp(lat) * KM_PER_DEGREE)
    to_divide = {"lat": lat * KM_PER_DEGREE, "lon": np.minimum(lon, 180 - lon) * km_per_lon}
    return bool(extent <= _COMPACT_KM < 2 * to_divide[axis].min())


def require_no_unread_unit(
    table: Table, chosen: Mapping[str, int], asked: Mapping[str, str]
) -> None:
    """For x and y whose titles have no unit: refuse or note one that stands elsewhere."""
    layout = table.layout
    if all(metres_in(layout.heading(chosen[role])) for role in layout.candidates):
        return
    remedy = "give both titles their unit, as in `x (km)` or `x (m)`"
    for remark in remarks(table):
        stated = re.search(rf"({_UNIT}|\b[ck]oord\w*|\by)( \w+){{,2}}? ({LENGTH})\b", words(remark))
        if stated and metres_in(stated.group()) != 1:
            raise Unclear(f"{remark!r:.80} may give the unit of x and y", remedy)
    for k in range(layout.width):
        title = layout.heading(k)
        if k in chosen.values() or not re.search(_UNIT, words(title)):
            continue
        if not any(metres_in(f"in {text}") not in (None, 1) for text in filled_texts(layout, k)):
            continue
        problem = f"{_holding(layout, k)}, which may be the unit of x and y"
        is_theirs = axis_of(title) or _distance(chosen, k) == 1
        if is_theirs and "x" not in asked:
            raise Unclear(problem, remedy + "; for metres, naming them with {x} and {y} will do")
        table.notes.append(Note(f"{problem}, and is not read", f"if so, {remedy}"))
