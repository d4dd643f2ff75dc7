"""Text that is safe to print, whatever file it came from."""

import unicodedata

_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and in Indic scripts


def one_line(text: str) -> str:
    r"""The text with its line breaks and control characters spelled out, as Python writes them.

    So it can neither begin a line of its own nor give a command to a terminal.

    >>> print(one_line("Zürich\n\x1b[2J"))
    Zürich\n\x1b[2J
    """
    return "".join(c if _is_harmless(c) else c.encode("unicode_escape").decode() for c in text)


def _is_harmless(character: str) -> bool:
    is_space = unicodedata.category(character) == "Zs"
    return character.isprintable() or is_space or character in _JOINERS
