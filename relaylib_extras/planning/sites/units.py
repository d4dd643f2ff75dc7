"""The words for units of length, and for units of angles other than degrees."""

import re

from .titles import words

# For a unit's names, as `titles.words` writes them, its length in metres.
_METER = r"m(et(er[ns]?|r[eo]s?|ri))?"
_METRES = {
    rf"k{_METER}|kms|(k|qu|ch)ilo{_METER}|км|километр\w*|公里|千米": 1000.0,
    rf"{_METER}|м|метр\w*": 1.0,
    rf"dm|de[cz]i{_METER}": 0.1,
    rf"cm|[cz]enti{_METER}|см": 0.01,
    rf"mm|mill?i{_METER}|мм": 0.001,
    r"nmi|nautical miles?|seemeilen": 1852.0,
    r"mi|miles|(?<= )mile|meilen|millas|milhas|miglia": 1609.344,
    r"yds?|yards|(?<= )yard|yardas": 0.9144,  # not first, as in yard_x, where it is a place
    r"ft|ftus|usft|feet|(?<= )foot|pies|pieds": 0.3048,
    r"inch(es)?": 0.0254,
}
LENGTH = "|".join(_METRES)
"""A pattern for any unit of length."""
GRADS = r"gons?|grads|grades|gradians?|neugrad|centesimal\w*"
"""A pattern for the 400th part of a circle. "Grad" alone is German for degrees."""
_OTHER_ANGLES = (
    rf"{GRADS}|m?rads?|radia(n|ns|nes|nt[ei]?|nos)|arc ?(sec|min)\w*|semicircles?"
    r"|(micro|milli) ?(deg|arc)\w*"
)


def metres_in(text: str) -> float | None:
    """The length in metres of the last unit that a text names, if any.

    >>> metres_in("x (kilometres)"), metres_in("x")
    (1000.0, None)
    """
    lengths: dict[int, float] = {}  # by where the unit's name ends
    for names, metres in _METRES.items():
        for found in re.finditer(rf"\b({names})\b", words(text)):
            lengths.setdefault(found.end(), metres)
    return lengths[max(lengths)] if lengths else None


def other_angle_unit(text: str) -> str | None:
    """The unit of angles that a text names, unless that is degrees or there is none."""
    found = re.search(rf"\b({_OTHER_ANGLES})\b", words(text))
    return found.group() if found else None


def has_packed_minutes(text: str) -> bool:
    """Whether a text names a format such as DD.MMSS."""
    return bool(re.search(r"(?i)\bd+[.,]m+", text))
