"""Errors and notes that tell the user which option would settle a doubt.

Python and the command line spell an option differently. So a remedy is a template, in which
`{lat}` stands for that option's name, and `reader.read` fills it in.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Unclear(ValueError):
    """Something that an option settles."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy


class Note(NamedTuple):
    """What was assumed, and the remedy if that is wrong."""

    text: str
    remedy: str = ""

    def spelled(self, options: Mapping[str, str]) -> str:
        """The note as the user sees it, given each option's spelling."""
        if not self.remedy:
            return self.text
        return f"{self.text}; {self.remedy.format(**options)}"


def note_once(notes: list[Note], note: Note) -> None:
    if note not in notes:
        notes.append(note)


def only_one(kind: str, titles: Sequence[str], asked: Mapping[str, str]) -> int:
    """The index of the sheet, layer or packed file that is asked for, or is the only one."""
    wanted = asked.get("sheet")
    found = [k for k, t in enumerate(titles) if wanted is None or t.casefold() == wanted.casefold()]
    if not found:
        listed = braceless(", ".join(map(repr, titles)))
        raise Unclear(f"no {kind} is called {wanted!r}", f"give {{sheet}} one of {listed}")
    if len(found) > 1:
        listed = " and ".join(repr(titles[k]) for k in found[:20])
        raise Unclear(f"the {kind}s {listed} hold sites", "choose one with {sheet}")
    return found[0]


def braceless(text: str) -> str:
    """A file's own text, safe inside a remedy."""
    return text.replace("{", "{{").replace("}", "}}")
