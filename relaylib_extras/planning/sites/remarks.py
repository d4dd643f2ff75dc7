"""What the text above or between the rows says of the coordinates.

A remark *states* a hemisphere if it joins the direction to a word for an angle, as "degrees west"
and "Hemisphere: South" do. A direction that is followed by an unknown word, as in "South Dakota",
is likelier to be part of a place's name.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

from . import compass
from .headers import Layout, cell_at
from .qualifiers import ANGLE, NEGATIVE, is_known, is_understood, phrase, qualifiers
from .tables import Table
from .values import tidied

_END_OF_CLAUSE = r"[,;|]|\. | - "
# What would pass for a direction or an angle: the s of "site's", a Polish "w", "Long Island".
_LOOK_ALIKES = r"(?<![\w°])[a-z]\b|\bLong(?= (?!West)[A-Z][a-z])"


def remarks(table: Table) -> Iterator[str]:
    """The text of each row that is no site and no part of the header, once the rows are read."""
    for cells in (*(cells for _, cells in table.layout.above), *table.remarks):
        yield " ".join(filter(None, map(tidied, cells)))


def states_negative(remark: str, axis: str) -> bool:
    """Whether a remark says that this axis's angles are south or west.

    >>> states_negative("Note: longitudes are West", "lon")
    True
    >>> states_negative("Latitude and longitude in West Frisia", "lon")
    False
    """
    if not mentions_negative(remark, axis):
        return False
    for clause in re.split(_END_OF_CLAUSE, remark):
        said = _phrase(clause)
        for k, word in enumerate(said):
            if compass.may_be_negative([word], axis) and _is_joined_to_angle(said, k):
                return True
    return False


def mentions_negative(remark: str, axis: str) -> bool:
    """Whether a remark speaks of angles and of the south or west, and not of a minus for that."""
    said = _phrase(remark)
    return ANGLE in said and NEGATIVE not in said and compass.may_be_negative(said, axis)


def _phrase(text: str) -> list[str]:
    return phrase(re.sub(_LOOK_ALIKES, "", text))


def _is_joined_to_angle(said: Sequence[str], k: int) -> bool:
    """Whether only known words part the k-th word from an angle, and no unknown one follows it."""
    before = list(takewhile(is_known, reversed(said[:k])))
    after = list(takewhile(is_known, said[k + 1 :]))
    begins_name = k + 1 < len(said) and not after
    return ANGLE in before + after and not begins_name


def negative_above(layout: Layout, axis: str, column: int, other: int) -> str | None:
    """A mere "S" or "W" that stands over this axis's column, in a row like a header's."""
    for _, cells in layout.above:
        cell = cell_at(cells, column)
        said = qualifiers(cell)
        if NEGATIVE in said or not (compass.may_be_negative(said, axis) and is_understood(cell)):
            continue
        if _is_filled(cells, other) or not _is_filled(cells, 0):
            return tidied(cell)
    return None


def _is_filled(cells: Sequence[Any], k: int) -> bool:
    return bool(tidied(cell_at(cells, k)))
