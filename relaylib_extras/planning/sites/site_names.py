"""Which column holds the sites' names: the one with the likeliest title whose values differ."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from .headers import cell_at
from .titles import FEATURE_ID, words
from .values import tidied

# The titles of a column of names, the likeliest first.
_NAME = "^name$"
_NAMES = (
    _NAME,
    r"\bname$",
    r"^(nom|nombre|nome|naam|nazwa|название|наименование|имя|назва|이름)$|名称|名稱|名前|名$|명칭?$",
    r"^(label|site|station|town|city|place|title)$",
)
_IDS = (f"^{FEATURE_ID}$", r"(\b|mote|node|site)id$")
_SETTLEMENTS = r"^(village|hamlet|settlement|locality|community|school|facility)$"
_AREAS = r"county|country|state|province|district|region|\badm|municipal"  # that many sites share

_ENOUGH = 0.9  # of a column's values must differ: a few places have the same name
_ENOUGH_FOR_NAME = 0.5  # if the title is just "name"
_LONGEST_NAME = 60  # letters; a longer text is a description


def titled_for_names(titles: Sequence[Any]) -> list[int]:
    """The columns whose titles speak of names or ids, the likeliest first."""
    return _matching(titles, _NAMES + _IDS)


def name_column(
    titles: Sequence[Any], rows: Sequence[Sequence[Any]], used: Collection[int], least_filled: float
) -> int | None:
    """The column of names in a table with these first rows, whose `used` columns are taken.

    One that has values in less than the part `least_filled` of the rows is only a last resort.
    """
    named = _matching(titles, (*_NAMES, _SETTLEMENTS))
    areas = [k for k in named if re.search(_AREAS, words(titles[k]))]
    candidates = [k for k in named if k not in areas] + areas
    if candidates:  # if all of those repeat, other words are a better name than an id is
        candidates += [k for k in range(len(titles)) if k not in used and _holds_words(rows, k)]
    candidates += _matching(titles, _IDS)
    for k in candidates:
        enough = _ENOUGH_FOR_NAME if re.search(_NAME, words(titles[k])) else _ENOUGH
        if _variety(rows, k) > enough and len(_texts(rows, k)) >= least_filled * len(rows):
            return k
    return candidates[0] if candidates else None


def _matching(titles: Sequence[Any], patterns: Sequence[str]) -> list[int]:
    texts = [words(title) for title in titles]
    return [k for form in patterns for k, text in enumerate(texts) if re.search(form, text)]


def _texts(rows: Sequence[Sequence[Any]], k: int) -> list[str]:
    """The cells of column k that are not blank."""
    return [text for cells in rows if (text := tidied(cell_at(cells, k)))]


def _variety(rows: Sequence[Sequence[Any]], k: int) -> float:
    """The number of different values in column k, as a fraction of all its values."""
    texts = _texts(rows, k)
    return len(set(texts)) / max(len(texts), 1)


def _holds_words(rows: Sequence[Sequence[Any]], k: int) -> bool:
    """Whether each row has a short text in column k that begins with a word."""
    texts = _texts(rows, k)
    like_names = [t for t in texts if len(t) <= _LONGEST_NAME and re.match(r"[^\W\d]+(?!\w*:/)", t)]
    return len(like_names) == len(rows)
