"""The sign that a header gives to its angles, as `Long (°W)` does.

A word that both titles have is no hemisphere, as the s of `s_lat` and `s_lon`. Under a title that
names the south or the west, the values are made negative. If they are negative already, they stay
so, and if only some are, the file is refused. A value with a letter of its own keeps its sign.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relaylib.support.checks import Array

from . import compass
from .editions import before_third_edition
from .headers import Layout
from .qualifiers import NEGATIVE, POSITIVE, is_known, qualifiers
from .remarks import mentions_negative, negative_above, remarks, states_negative
from .remedies import Note
from .tables import Table
from .titles import OTHER_AXIS, axis_of, words
from .values import HEMISPHERES, has_letter

_EDGE_OF_A_BOX = r"bound|edge|corner|limit|bbox"  # as in westBoundLongitude, which has its sign
_SHORT_WORD_BY_A_SIGN = r"[°(\[] ?([^\W\d]{1,2})\b"  # as the W of "°W" and "(W)"


class _Title(NamedTuple):
    """One angle's title, with what stands under it in the header."""

    axis: str
    text: str
    own: list[str]  # its qualifiers, without those that the other angle's title has too

    @property
    def sides(self) -> list[str]:
        """The letters of the hemispheres that it names, in their order."""
        found = compass.letters(self.own, self.axis, words(self.text))
        return [found[word] for word in self.own if word in found]


def signed(
    angles: Array,
    cells: Sequence[Any],
    axis: str,
    columns: Mapping[str, int],
    table: Table,
    asked: Mapping[str, str],
) -> Array:
    """One axis's angles, as parsed from these cells, with the sign that the header gives them.

    `columns` has the column of "lat" and of "lon", which may be the same.
    """
    title = _title(table.layout, columns, axis)
    positive, negative = tuple(HEMISPHERES[axis])
    is_positive = _counted_towards(title) == positive
    doubt = _doubt(title, table.layout, columns)
    notes = []
    if is_positive:
        doubt = doubt or _doubt_of_remarks(table, columns, axis)
        notes = _passed_over(title, table, columns)
    if is_positive and not (doubt or notes):
        return angles
    bare = np.array([not has_letter(cell) for cell in cells], dtype=bool)
    any_positive, any_negative = (angles[bare] > 0).any(), (angles[bare] < 0).any()
    strict = not before_third_edition(asked)
    if is_positive or doubt:
        if any_positive and not any_negative and strict:
            if doubt:
                raise ValueError(f"{doubt}; {_way_out(axis)}")
            table.notes += notes
        return angles

    name = compass.NAMES[negative]
    if any_negative and not _sign_words(title):
        if any_positive and strict:
            raise ValueError(
                f"{title.text!r} says {name}, but some of its values are negative and some are "
                f"not; give all of them their true signs, and title it {axis}"
            )
        table.notes.append(Note(f"the negative values of {title.text!r} are read as {name}"))
        return angles
    if any_positive or any_negative:
        table.notes.append(Note(f"{title.text!r} is read as degrees {name}"))
    return np.where(bare, 0 - angles, angles)  # a plain minus would give -0


def _way_out(axis: str) -> str:
    positive, negative = tuple(HEMISPHERES[axis].upper())
    return (
        f"title the column `{axis} {positive}` or `{axis} {negative}`, "
        "and let no other text name its hemisphere"
    )


def _title(layout: Layout, columns: Mapping[str, int], axis: str) -> _Title:
    k, other = columns[axis], columns[OTHER_AXIS[axis]]
    text = layout.heading(k)
    own = qualifiers(text)
    if re.search(_EDGE_OF_A_BOX, words(text)):
        return _Title(axis, text, [])
    if k == other:  # a lone letter, as in "location(s)", needs some sign that it is a hemisphere
        names_both = all(compass.letters(own, each, "") for each in HEMISPHERES)
        is_of_angles = names_both or axis_of(text) or "°" in text
        return _Title(axis, text, own if is_of_angles else [])
    shared = Counter(qualifiers(layout.heading(other)))
    kept = []
    for word in own:
        if shared[word]:
            shared[word] -= 1
        else:
            kept.append(word)
    return _Title(axis, text, kept)


def _sign_words(title: _Title) -> list[str]:
    return [word for word in qualifiers(title.text) if word in (POSITIVE, NEGATIVE)]


def _counted_towards(title: _Title) -> str:
    """The letter of the hemisphere in which the title puts positive values."""
    positive, negative = tuple(HEMISPHERES[title.axis])
    sides, signs = title.sides, _sign_words(title)
    if sides and signs:  # as in "+E/-W" or "west positive": the last two belong together
        is_reversed = (sides[-1] == negative) == (signs[-1] == POSITIVE)
        return negative if is_reversed else positive
    return negative if set(sides) == {negative} else positive


def _doubt(title: _Title, layout: Layout, columns: Mapping[str, int]) -> str | None:
    """What in the header may be a hemisphere, but cannot be read as one with certainty."""
    if compass.DOUBTFUL in title.sides:
        word = next(w for w in title.own if compass.letter(w, title.axis) == compass.DOUBTFUL)
        return f"the meaning of {word.upper()} in {title.text!r} depends on the language"
    if title.sides:
        return _doubt_of_edge(title, layout)
    other = _title(layout, columns, OTHER_AXIS[title.axis])
    if columns["lat"] != columns["lon"]:
        word_in_doubt = _word_in_doubt(title, other)
        if word_in_doubt:
            return f"{word_in_doubt!r} in {title.text!r} may be a hemisphere, but is not understood"
    return None


def _doubt_of_edge(title: _Title, layout: Layout) -> str | None:
    """A `west_lon` beside an `east_lon` may be the edge of a box, with signs of its own."""
    positive, negative = tuple(HEMISPHERES[title.axis])
    if title.sides != [negative]:
        return None
    for k in range(len(layout.titles)):
        text = layout.heading(k)
        sides = _Title(title.axis, text, qualifiers(text)).sides
        if axis_of(text) == title.axis and sides == [positive]:
            name = compass.NAMES[negative]
            return f"beside {text!r}, the {name} of {title.text!r} may be an edge or a hemisphere"
    return None


def _word_in_doubt(title: _Title, other: _Title) -> str | None:
    """A word that stands where a hemisphere would, or that names one of the other axis."""
    by_a_sign = [words(word) for word in re.findall(_SHORT_WORD_BY_A_SIGN, title.text)]
    _, wrong_side = tuple(HEMISPHERES[other.axis])
    for word in title.own:
        if compass.letter(word, other.axis) == wrong_side:
            return word
    for word in _unknown_words(title):
        if word in by_a_sign or (other.sides and _is_added_to_name(word, title)):
            return word
    return None


def _unknown_words(title: _Title) -> list[str]:
    harmless = ("b",) if title.axis == "lat" else ()  # geodesists write B and L
    return [word for word in title.own if not is_known(word) and word not in harmless]


def _is_added_to_name(word: str, title: _Title) -> bool:
    """Whether the title names its coordinate without this word."""
    return axis_of(words(title.text).replace(word, " ")) is not None


def _doubt_of_remarks(table: Table, columns: Mapping[str, int], axis: str) -> str | None:
    """What puts the angles in the south or the west, and is no part of the header."""
    above = negative_above(table.layout, axis, columns[axis], columns[OTHER_AXIS[axis]])
    if above:
        return f"{above!r:.80} above the header may be a hemisphere"
    for remark in remarks(table):
        if states_negative(remark, axis):
            return f"the remark {remark!r:.80} may give the hemisphere"
    return None


def _passed_over(title: _Title, table: Table, columns: Mapping[str, int]) -> list[Note]:
    """Notes on what is unlikely to give a hemisphere, but may do so."""
    positive, negative = tuple(HEMISPHERES[title.axis])
    assumed = f"{title.text!r} is read as degrees {compass.NAMES[positive]}"
    remedy = f"if it is {compass.NAMES[negative]}, title it `{title.axis} {negative.upper()}`"
    texts = [remark for remark in remarks(table) if mentions_negative(remark, title.axis)]
    if columns["lat"] != columns["lon"] and not title.sides:
        texts += [word for word in _unknown_words(title) if _is_added_to_name(word, title)]
    return [Note(f"{text!r:.80} is not understood, and {assumed}", remedy) for text in texts[:1]]
