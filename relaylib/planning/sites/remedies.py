"""What the reader cannot settle alone."""

from collections.abc import Mapping, Sequence


class Unclear(ValueError):
    """Something that an option settles. `{lat}` in the text stands for that option's name."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy


def only_one(kind: str, titles: Sequence[str], asked: Mapping[str, str]) -> int:
    """The index of the sheet, layer or packed file that is asked for, or is the only one."""
    wanted = asked.get("sheet")
    found = [k for k, t in enumerate(titles) if wanted is None or t.casefold() == wanted.casefold()]
    if not found:
        listed = braceless(", ".join(map(repr, titles)))
        raise Unclear(f"no {kind[:-1]} is called {wanted!r}", f"give {{sheet}} one of {listed}")
    if len(found) > 1:
        listed = " and ".join(repr(titles[k]) for k in found[:20])
        raise Unclear(f"the {kind} {listed} hold sites", "choose one with {sheet}")
    return found[0]


def braceless(text: str) -> str:
    """A file's own text, safe inside a remedy."""
    return text.replace("{", "{{").replace("}", "}}")
