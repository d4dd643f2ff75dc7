"""The words for north, south, east and west, in many languages.

Each is turned into its English letter. A few letters mean different things in different
languages: O is west in Spanish and east in German. Those become `DOUBTFUL`, unless what stands
with them tells.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from .titles import words
from .values import HEMISPHERES, split_word

DOUBTFUL = "?"
NAMES = {"n": "north", "s": "south", "e": "east", "w": "west"}

# As `titles.words` writes them: in lower case, and without accents.
_ENDING = r"(ern|ing|wards?|erly|e[rn]|lich(e[rn]?)?|lig|re|ra)?"
_WORDS = {
    "n": rf"n|(north|nord|noord|norr){_ENDING}|norte|nb|lu|k|kuzey|utara|bac|eszak.*|pohjoi.*"
    r"|połnoc.*|sj?ever.*|с|сш|пн|север.*|північ.*|βορ.*|(ال)?شمال.*|צפון|उत्तर.?|เหนือ|北|북"
    r"|boreale?|se[pt]?tentrionale?",
    "s": rf"s|(south|sue?d|zuid|syd){_ENDING}|su[rl]|sor|soder|zb|ls|guney|selatan|nam|deli"
    r"|etela.*|połud.*|jih|juzn.*|jizni|ю|юш|пд|юг|южн.*|півден.*|νοτ.*|(ال)?جنوب.*|דרום"
    r"|दक्षिण.?|ใต้|南|남|australe?|meridionale?",
    "e": rf"e|(east|o[os]?st|øst){_ENDING}|l?este?|l|ol|bt|dogu|timur|đong|kelet.*|ita(inen)?"
    r"|wsch.*|vychod.*|в|вд|сх|вост.*|схід.*|ανατολ.*|(ال)?شرق.*|מזרח|पूर्व.?|ตะวันออก|東|东|동"
    r"|orient(e|ale?)",
    "w": rf"w|(west|vest|vast){_ENDING}|oeste?|o[uv]est|wl|bb|bat[ıi]|barat|tay|nyugat.*|lansi"
    r"|lantinen|zach.*|zapad.*|з|зд|зх|запад.*|захід.*|δυ[στ].*|(ال)?غرب.*|מערב|पश्चिम.?"
    r"|ตะวันตก|西|서|oc?cident(e|ale?)|poniente",
}
# V is west in Swedish and east in Czech. Z is south in Dutch, west in Czech, or a height.
_DOUBTFUL_WORDS = {"lat": ("z",), "lon": ("o", "v", "z")}
_LONGEST_WORD = 15  # letters, so that a long text is not split at each of its own
_GERMAN_OR_DUTCH = r"\blae?nge|\blengte"  # titles of a longitude under which O is east


@lru_cache(4096)
def letter(word: str, axis: str) -> str | None:
    """The letter of the hemisphere of this axis that a word names, or `DOUBTFUL`, or None.

    >>> letter("oeste", "lon"), letter("o", "lon"), letter("oeste", "lat")
    ('w', '?', None)
    """
    if word in _DOUBTFUL_WORDS[axis]:
        return DOUBTFUL
    return next((side for side in HEMISPHERES[axis] if re.fullmatch(_WORDS[side], word)), None)


def is_direction(word: str) -> bool:
    """Whether the word names a hemisphere of either axis, or may do so."""
    return any(letter(word, axis) for axis in HEMISPHERES)


def parts(word: str) -> list[str]:
    """The direction that a word is, or the two that it is made of; empty if it is neither.

    >>> parts("west"), parts("southwest"), parts("swan")
    (['west'], ['south', 'west'], [])
    """
    if is_direction(word):
        return [word]
    for k in range(1, min(len(word), _LONGEST_WORD)):
        first, second = word[:k], word[k:]
        if letter(first, "lat") and letter(second, "lon") and (k == 1) == (len(second) == 1):
            return [first, second]
    return []


def word_in_value(cell: Any, axis: str) -> str | None:
    """The word for a hemisphere of this axis at one end of an angle, as the "o" of 99°6'O."""
    word, _ = split_word(cell)
    said = words(word).replace(" ", "")
    return said if letter(said, axis) else None


def letters(said: Sequence[str], axis: str, title: str) -> dict[str, str]:
    """The letter for each of the words that names a hemisphere of this axis.

    A doubtful word is the opposite of the one letter that it comes with, as in "E/O". Failing
    that, the language of the coordinate's `title` may tell.
    """
    found = {word: side for word in said if (side := letter(word, axis))}
    doubtful = [word for word, side in found.items() if side == DOUBTFUL]
    if len(doubtful) != 1:
        return found
    missing = [side for side in HEMISPHERES[axis] if side not in found.values()]
    if len(missing) == 1:
        found[doubtful[0]] = missing[0]
    elif doubtful == ["o"] and re.search(_GERMAN_OR_DUTCH, title):
        found["o"] = "e"
    return found


def may_be_negative(said: Iterable[str], axis: str) -> bool:
    """Whether any of the words names this axis's negative hemisphere, or may do so."""
    _, negative = tuple(HEMISPHERES[axis])
    return any(letter(word, axis) in (negative, DOUBTFUL) for word in said)
