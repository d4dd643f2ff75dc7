"""Numbers and angles as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_TIDY = str.maketrans(
    dict(zip("０１２３４５６７８９．－", "0123456789.-", strict=True))
    | dict.fromkeys("−–—", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | dict.fromkeys("’‘′´`", "'")
    | dict.fromkeys("”“″", '"')
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
# A number without groups, such as -12,5 or 1e3.
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# One with its thousands grouped, such as 1'234'567.5. Both patterns match 1,234.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., '])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?"
)
# An angle in lower case, such as 47°22'30"n, s 18:15 or 67d07m30sw. An s is the unit of the
# seconds only if the minutes are lettered too; otherwise it means south.
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[nsew]?)\ ?(?P<sign>[-+]?)\ ?(?P<degrees>{_PART})
    (?:(?:\ ?(?:°|deg|d|[:-](?=\ ?\d))\ ?|\ )(?:(?P<minutes>{_PART})
    (?:(?:\ ?(?:'|(?P<lettered>m)|[:-](?=\ ?\d))\ ?|\ )(?:(?P<seconds>{_PART})
    \ ?(?(lettered)s?|(?:"|'')?))?)?)?)?
    \ ?(?P<after>[nsew]?)""",
    re.VERBOSE,
)
# A word in place of the letter, as in 99°8' O or 99,1 з.д.
_OUTER_WORD = re.compile(r"^(?:[^\W\d]\.?)+|(?<![^\W\d])(?:[^\W\d]\.?)+$")
_LONGEST_ANGLE = 60  # characters, with such a word
_SIGNED = r"[-+]?\d+(?:\.\d+)?"
# Two numbers that are the whole text, or that end it in brackets.
_POINT = re.compile(
    rf"""(?:^|(?P<bracket>[(\[]))\ ?
    (?P<first>{_SIGNED})°?(?P<between>\ ?[,;]\ ?|\ )(?P<second>{_SIGNED})°?
    \ ?(?(bracket)[)\]])$""",
    re.VERBOSE,
)
_LETTERED_POINT = re.compile(r"(?P<lat>\d[^NS]*[NS])[,; ]+(?P<lon>\d[^EW]*[EW])")
WKT = re.compile(
    r"\s*(?:SRID=(?P<srid>\d+);)?\s*(?=(?:MULTI)?(?:POINT|POLYGON|LINESTRING)\s*[ZM]*\s*\()",
    re.IGNORECASE,
)
"""Matches what comes before a geometry in well-known text."""
OTHER_MARK = {".": ",", ",": "."}
HEMISPHERES = {"lat": "ns", "lon": "ew"}
"""Each axis's letters: the positive one, and the negative one."""


def tidied(cell: Any) -> str:
    """A cell's text without stray spaces and quotes, and with plain signs."""
    text = "" if cell is None else " ".join(str(cell).translate(_TIDY).split())
    return text.removeprefix('="').strip("\"' ")


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def unsure_marks(cells: Iterable[Any]) -> set[str]:
    """The marks in cells such as 1,234, which may be decimal or group thousands."""
    column = "\n".join(cell for cell in cells if isinstance(cell, str)).translate(_TIDY)
    return set(re.findall(r"""(?m)^[-+="' \t]*[1-9]\d{0,2}([.,])\d{3}["' \t]*$""", column))


def sure_marks(cells: Iterable[Any], angles: bool) -> set[str]:
    """The marks that the cells show to be decimal. An angle has no thousands."""
    marks = (_decimal_mark(tidied(cell), angles) for cell in cells if isinstance(cell, str))
    return {mark for mark in marks if mark}


def _decimal_mark(text: str, is_angle: bool) -> str | None:
    """The decimal mark that this one number shows; None if it leaves that open."""
    marks = re.findall("[.,]", text)
    if not marks:
        return None
    last = marks[-1]
    plain = _PLAIN.fullmatch(text)
    if is_angle:
        return last if plain or _ANGLE.fullmatch(text.lower()) else None
    grouped = _GROUPED.fullmatch(text)
    if plain:
        return None if grouped else last
    if grouped:
        return OTHER_MARK[last] if grouped["group"] == last else last
    return None


def number(cell: Any, decimal: str = ".") -> float:
    """A number, which may have its thousands grouped. `decimal` settles 1,234 and 1.234."""
    if is_number(cell):
        with suppress(OverflowError):
            return float(cell)
    text = tidied(cell)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if grouped and not (plain and grouped["group"] == decimal):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    if plain:
        return float(text.replace(",", "."))
    raise ValueError("is not a number" if text else "is missing")


def angle(cell: Any, axis: str) -> float:
    """Degrees of "lat" or "lon", from decimal degrees or degrees, minutes and seconds.

    >>> angle("66°30'36\\" W", "lon"), angle("47,5", "lat")
    (-66.51, 47.5)
    """
    if is_number(cell):
        return number(cell)
    text = _lettered(cell)
    if not text or _PLAIN.fullmatch(text):
        return number(cell, "," if "," in text else ".")
    found = _ANGLE.fullmatch(text)
    if not found:
        word, _ = split_word(text)
        if word:
            letters = " or ".join(HEMISPHERES[axis].upper())
            raise ValueError(f"is not a number, nor one with {letters}")
        raise ValueError("is not a number")
    negative = _is_negative(found["sign"], found["before"] + found["after"], axis)
    texts = found.group("degrees", "minutes", "seconds")
    parts = [float(part.replace(",", ".")) for part in texts if part]
    if max(parts[1:], default=0) >= 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("must have whole degrees, and minutes and seconds below 60")
    size = sum(part / 60**k for k, part in enumerate(parts))
    return -size if negative else size


def split_word(cell: Any) -> tuple[str, str]:
    """The word at one end of an angle, and the angle without it; no word for any other cell.

    >>> split_word("99°6' Oeste"), split_word("no fix")
    (('Oeste', "99°6'"), ('', 'no fix'))
    """
    text = tidied(cell)
    found = _OUTER_WORD.search(text) if len(text) <= _LONGEST_ANGLE else None
    if found:
        rest = (text[: found.start()] + text[found.end() :]).strip()
        if _ANGLE.fullmatch(rest.lower()):
            return found.group(), rest
    return "", text


def _lettered(cell: Any) -> str:
    """An angle's text in lower case, with a letter in place of a word for its hemisphere."""
    return re.sub("north|south|east|west", lambda word: word.group()[0], tidied(cell).lower())


def has_letter(cell: Any) -> bool:
    """Whether an angle names its own hemisphere."""
    found = _ANGLE.fullmatch(_lettered(cell))
    return bool(found and (found["before"] or found["after"]))


def has_sign(cell: Any) -> bool:
    """Whether an angle, or a pair of them, has a minus sign or names its own hemisphere."""
    return has_letter(cell) or bool(re.search(r"(?<!\w)-\d|\d[°'\" ]*[NS]\b", tidied(cell)))


def _is_negative(sign: str, letter: str, axis: str) -> bool:
    """Whether an angle's sign or its letter makes it negative. They must not disagree."""
    positive, negative = tuple(HEMISPHERES[axis])
    says_positive = sign == "+" or letter == positive
    says_negative = sign == "-" or letter == negative
    if letter not in ("", positive, negative) or (says_positive and says_negative):
        raise ValueError(f"must have one sign, or one of {positive.upper()} and {negative.upper()}")
    return says_negative


def point(cell: Any) -> tuple[float, float] | None:
    """The two numbers of a cell such as "41.25, 1.75", also in brackets after an address.

    >>> point("12 High St (41.25, -1.75)"), point("41,25")
    ((41.25, -1.75), None)
    """
    if not isinstance(cell, str):
        return None
    text = tidied(cell)[-200:]  # the numbers are at the end, and a long search is slow
    lettered = _LETTERED_POINT.fullmatch(text)
    if lettered:
        with suppress(ValueError):
            return angle(lettered["lat"], "lat"), angle(lettered["lon"], "lon")
    found = _POINT.search(text)
    if not found:
        return None
    if found["between"] == "," and "." not in found.group():  # one number with a decimal comma
        return None
    if found["between"] == " " and found.start() > 0:  # as WKT has it, with the longitude first
        return None
    return float(found["first"]), float(found["second"])


def is_wkt(cell: Any) -> bool:
    return isinstance(cell, str) and bool(WKT.match(cell))


def readable(cell: Any, role: str) -> bool:
    """Whether the cell could be a coordinate."""
    if role == "point":
        return is_wkt(cell) or point(cell) is not None
    try:
        if role in HEMISPHERES:
            angle(cell, role)
        else:
            number(cell)
    except ValueError:
        return False
    return True
