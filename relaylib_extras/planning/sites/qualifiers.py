"""The words that qualify a coordinate: in its title, in a second header row, or in a column."""

import re
from functools import lru_cache
from typing import Any

from .compass import is_direction
from .titles import ANGLES, axis_of, words
from .units import LENGTH, other_angle_unit
from .values import tidied

POSITIVE = "positive"
NEGATIVE = "negative"
ANGLE = "deg"
"""What `phrase` writes for any word that speaks of angles."""
HEMISPHERE = r"\bhem\b|\bhemi\w*|\w*emis(ph|f)\w*|полушар\w*|半球|halbkugel|halfrond"

# Applied in this order to the text as it is written.
_RESPELLINGS = (
    (r"\bo(?=[NSEW]\b)", "°"),  # a small o for the degree sign
    (r"\b[ÖöØø]\b", "E"),  # without its accent it would be doubtful
    (r"\b[Dd]él\b", "S"),  # without its accent it would be Spanish for "of the"
    (r"(?<=[a-z])(?=[A-Z])", " "),
    (r"\+ ?/? ?-|[(\[]-[)\]]", " "),  # "+/-" and "(-)" give no hemisphere a sign
    (r"(?i)\+(?!\d)|\b(pos|plus|positi[vf]\w*)\b", f" {POSITIVE} "),
    (r"(?<![\w°])-(?=[^\W\d])|(?<=[^\W\d])-(?![\w°]| ?[^\W\d])|= ?-", f" {NEGATIVE} "),
    (r"(?i)\b(neg|minus|negati[vf]\w*)\b", f" {NEGATIVE} "),
)
# The names of the two angles, which may be written as one word with a hemisphere.
_ANGLE_NAMES = (
    r"(lat|long)itud(ine|es?)?|breite(ngrad)?|lae?nge(ngrad)?|(breedte|lengte)(graad)?"
    r"|\b(lat|long?|lng)(?=[nsew]?\b|north|south|east|west)|(?<=\b[nsew])(lat|long?)\b"
    r"|[緯纬経經经]度?|[위경]도?\b"
)
_OF_ANGLES = (
    rf"{HEMISPHERE}|\b(deg(re+s?)?|grad([oi]s?|en)?|graus|градус\w*|[ck]oord\w*|коорд\w*)\b"
)
# Words that say nothing of a hemisphere: units, formats, types, and what joins them.
_PLAIN = re.compile(
    r"d+|m+|s+|d+m+s*|g|gms|[xyφλшд]|dec|de[cz]imal(e[sn]?|i|grad)?|degs?|degre+s?|gra(d|ad|den|u)"
    r"|grad[oie]s?|graus|град(ус.*)?|[度分秒도분초]|min(s|ut.*)?|se[ckg](s|[ou]nd.*)?|мин.*|сек.*"
    rf"|{LENGTH}|nautical|wgs|gps|geo|site|coord.*|hemi.*"
    r"|float|double|real|number|numeric|units?|values?|greenwich|equator|meridian"
    r"|in|is|are|all|or|of|to|and|for|as|given|measured|en|em|de|son|sao|sont|sind|sono|zijn"
    rf"|{POSITIVE}|{NEGATIVE}"
)
# Digits in a subtitle: a range such as 0-180 or one in brackets, or a name such as WGS 84.
_NO_VALUE = r"\b0 ?(-|to) ?(90|180|360)\b|(?<=[^\W\d]) ?[(\[].*[)\]]|[^\W\d]{3}[ :-]?\d+"
_MISSING = re.compile(
    r"[ns] ?[acdin]|k ?a|x+|nan|null|nil|none|tb[acd]|unk(nown)?|missing|pending|no data|"
    r"not \w+|error|value|ref|div|unbekannt|desconocid[oa]|sin datos?|inconnue?|нет( данных)?|"
)


def qualifiers(cell: Any) -> list[str]:
    """The words of a title or a cell, without the names of the two angles.

    >>> qualifiers("LongitudeW (deg)"), qualifiers("lon (+E)")
    (['w', 'deg'], ['positive', 'e'])
    """
    return _qualifiers(tidied(cell)[:200]).split()


def phrase(text: str) -> list[str]:
    """The words of a remark, with `ANGLE` for each that speaks of angles.

    >>> phrase("Longitudes are °W")
    ['deg', 'are', 'deg', 'w']
    """
    text = words(_respelled(text[:200]).replace("°", f" {ANGLE} "))
    said = re.sub(f"{_ANGLE_NAMES}|{_OF_ANGLES}", f" {ANGLE} ", text).split()
    return [ANGLE if axis_of(word) in ANGLES else word for word in said]


@lru_cache(4096)
def _qualifiers(text: str) -> str:
    text = re.sub(_ANGLE_NAMES, " ", words(_respelled(text)))
    return re.sub(r"\bdeg(?=[new]\b)|\bdegrees(?=[nsew]\b)", "deg ", text)


def _respelled(text: str) -> str:
    for pattern, spelling in _RESPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text


@lru_cache(4096)
def is_known(word: str) -> bool:
    """Whether a word is a hemisphere, a coordinate's name, a unit, or known to be harmless."""
    is_plain = _PLAIN.fullmatch(word) or other_angle_unit(word)
    return bool(is_plain or is_direction(word) or axis_of(word))


def is_understood(cell: Any) -> bool:
    """Whether a cell has no word but known ones."""
    return all(map(is_known, qualifiers(cell)))


def is_missing(cell: Any) -> bool:
    """Whether a cell has no words, or only a usual mark for a missing value."""
    return bool(_MISSING.fullmatch(words(cell)))


def has_value(cell: Any) -> bool:
    """Whether a cell has digits that may be a coordinate's."""
    return bool(re.search(r"\d", re.sub(_NO_VALUE, "", tidied(cell))))
