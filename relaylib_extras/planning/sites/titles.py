"""What a column's title says, in many languages."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from .values import tidied

ANGLES = "lon", "lat"
LENGTHS = "x", "y"
AXES = ANGLES + LENGTHS
OTHER_AXIS = {"lat": "lon", "lon": "lat"}
FEATURE_ID = "feature id"
"""The title that the ids of GeoJSON's features get."""
NOT_LATIN = "[\u0370-\uffff]"
"""A pattern for a character of Greek, or of any script after it in Unicode."""

_PATTERNS = {
    "lat": r"\b(gps|geo|site)?lat(dd|deg)?\b|latitud|\bbreite(ngrad)?\b"
    r"|[緯纬]度|[北南][緯纬]|위도|[북남]위|широт"
    r"|γεωγρ.*πλατος|عرض جغراف|(خط|دائرة) العرض|קו רוחב|अक्षांश|ละติจูด"
    r"|\b(enlem|lintang|vi đo|breedtegraad|breddegrad|leveysaste)\b|szerok.* geogr",
    "lon": r"\b(gps|geo|site)?(lon|long|lng)(dd|deg)?\b|longitud|\blae?nge(ngrad)?\b"
    r"|[経經经]度|[東东西][経經经]|경도|[동서]경|до[лв]гот|γεωγρ.*μηκος|طول جغراف|خط الطول"
    r"|קו אורך|देशा(ं|न्)तर|ลองจิจูด"
    r"|\b(boylam|bujur|kinh đo|lengtegraad|lengdegrad|pituusaste)\b|ugosc geogr",
    "x": r"\b(x|x(pos|coord|coordinate|loc)|(pos|coord|utm)x|easting|east)\b",
    "y": r"\b(y|y(pos|coord|coordinate|loc)|(pos|coord|utm)y|northing|north)\b",
}
_NOT_A_PLACE = r"\b(err|error|acc|accuracy|sd|std|sigma|uncertainty|precision|speed|velocity)\b"
_CAMEL_CASE_BREAK = "(?<=[a-z])(?=[A-Z][a-zA-Z]|[XY]$)"
_SCRIPT_BREAK = f"(?<=[a-z])(?={NOT_LATIN})|(?<={NOT_LATIN})(?=[a-z])"
_ACCENT = "[\u0300-\u036f]"


def words(title: Any) -> str:
    """A column's title as lower-case words.

    >>> words("siteLat_1 (deg)")
    'site lat deg'
    """
    return _words(tidied(title)[:200])


@lru_cache(4096)
def _words(title: str) -> str:
    text = re.sub(_CAMEL_CASE_BREAK, " ", title)
    text = unicodedata.normalize("NFKD", text)  # sets the accents apart from their letters
    text = re.sub(_ACCENT, "", text).lower()
    text = unicodedata.normalize("NFC", text)  # puts Korean syllables together again
    text = "".join(c if _is_part_of_word(c) else " " for c in text)
    return " ".join(text.split())


def _is_part_of_word(character: str) -> bool:
    """Whether it is a letter or a mark: Hindi and Thai write vowels as marks."""
    return unicodedata.category(character).startswith(("L", "M"))


def axis_of(title: Any) -> str | None:
    """The coordinate that a title names, if any."""
    return next((role for role in _PATTERNS if names(words(title), role)), None)


def names(text: str, role: str) -> bool:
    """Whether a title's `words` name this coordinate."""
    text = re.sub(_SCRIPT_BREAK, " ", text)
    return bool(re.search(_PATTERNS[role], text)) and not re.search(_NOT_A_PLACE, text)
