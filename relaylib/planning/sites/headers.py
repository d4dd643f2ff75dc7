"""Which row is the header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .remedies import Unclear
from .titles import PAIRS, names, words
from .values import is_wkt, point, readable, tidied

Row = tuple[int, Sequence[Any]]
"""A line number, and that line's cells."""

MAX_COLUMNS = 1000
"""The columns that are looked at."""
_BOTH = (
    r"geo|point|locat|[ck]oord|position|gps|lat ?l[on]|lon?g? ?lat|address"
    "|[坐座][标標]|좌표|коорд"
)
_UNIT = (
    r"((decimal )?deg(ree)?s?( (north|east|n|e))?|dd|dms|grad|rad(ians)?|度|n|e"
    r"|[kcm]?m|met(er|re)s?|ft|feet|mi|) ?(wgs)?"
)


def cell_at(cells: Sequence[Any], k: int) -> Any:
    return cells[k] if k < len(cells) else None


@dataclass(frozen=True)
class Layout:
    """A guess at a table's header. `score` counts the sampled rows that fit it."""

    line: int
    """Of the header; the data follow it."""
    titles: Sequence[Any]
    candidates: dict[str, list[int]]
    """For both coordinates, the columns that may hold it."""
    sample: Sequence[Row]
    score: int = 0
    units: Sequence[Any] = ()
    """A row of them under the header."""

    @property
    def rank(self) -> tuple[bool, int, int]:
        """Two columns of coordinates are a better guess than one."""
        single = "point" in self.candidates
        return self.score > 0 and not single, self.score, single * len(self.titles)

    def fits(self, cells: Sequence[Any]) -> bool:
        return all(
            any(readable(cell_at(cells, k), role) for k in ks)
            for role, ks in self.candidates.items()
        )

    def label(self, k: int) -> str:
        return tidied(cell_at(self.titles, k))[:80] or f"column {k + 1}"

    def full_label(self, k: int) -> str:
        """With the unit that stands under the title."""
        return f"{self.label(k)} {tidied(cell_at(self.units, k))[:80]}".strip()


def titled(titles: Sequence[Any], wanted: str) -> list[int]:
    """The columns with this title, exactly or in any letter case, or else with this number."""
    texts = [tidied(title) for title in titles]
    for form in (str, str.casefold):
        if found := [k for k, text in enumerate(texts) if form(text) == form(tidied(wanted))]:
            return found
    return [int(wanted) - 1] if wanted.isdecimal() and 0 < int(wanted) <= len(titles) else []


def _candidates(titles: Sequence[Any], asked: Mapping[str, str]) -> dict[str, list[int]] | None:
    """Latitude and longitude win over plane coordinates, unless those or a crs are asked for."""
    texts = [words(title) if isinstance(title, str) else "" for title in titles]
    order = PAIRS[::-1] if "crs" in asked else PAIRS
    for pair in [pair for pair in PAIRS if set(pair) & set(asked)] or order:
        found = {
            role: titled(titles, asked[role])
            if role in asked
            else [k for k, text in enumerate(texts) if text and names(text, role)]
            for role in pair
        }
        both = set(found[pair[0]]) & set(found[pair[1]])
        found = {role: [k for k in ks if k not in both] for role, ks in found.items()}
        if all(found.values()):
            return found
    return None


def find_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """The last row before the data that looks like a header: a title may look like one too."""
    found, sample = None, [(line, cells[:MAX_COLUMNS]) for line, cells in sample]
    for k, (line, cells) in enumerate(sample):
        if found and found.fits(cells):
            break
        if found and found.line == sample[k - 1][0] and _are_units(cells, found):
            found = replace(found, line=line, units=cells, sample=sample[k + 1 :])
            break
        if candidates := _candidates(cells, asked):
            new = Layout(line, cells, candidates, sample[k + 1 :])
            own = [tidied(cells[ks[0]]) for ks in candidates.values()]
            numbered = all(asked.get(role, "").isdecimal() for role in candidates)
            if new.fits(cells) or (
                numbered and (found or not all(re.search("[^\\W\\d]", t) for t in own))
            ):
                if found or not numbered:
                    continue
                found = Layout(line - 1, [None] * len(cells), candidates, sample[k:])  # no header
                break
            found = new
    if not (found and any(found.fits(cells) for _, cells in found.sample)):
        found = _point_layout(sample, asked) or found
    if not found:
        return None
    score = sum(
        found.fits(cells) * (1 + (len(cells) == len(found.titles))) for _, cells in found.sample
    )
    return replace(found, score=score)


def _are_units(cells: Sequence[Any], header: Layout) -> bool:
    if all(
        re.fullmatch(_UNIT, words(cell)) and not re.search(r"\d", tidied(cell)) for cell in cells
    ):
        return True  # even if they are all dashes
    own = [tidied(cell_at(cells, ks[0])) for ks in header.candidates.values()]
    return all(re.search(r"[^\W\d]|°", text) and re.fullmatch(_UNIT, words(text)) for text in own)


def _point_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """A header over one column that holds both coordinates: as WKT, or as degrees."""
    named = {asked[role] for pair in PAIRS for role in pair if role in asked}
    for k, (line, titles) in enumerate(sample[:20]):
        below, found = sample[k + 1 :], []
        for j, title in enumerate(titles):
            cells = [cell_at(row, j) for _, row in below[:20]]
            if (
                not words(title)
                or readable(title, "point")
                or (named and [j] != titled(titles, min(named)))
            ):
                continue
            hinted = named or re.search(_BOTH, words(title))
            pairs = [(pair, c) for c in cells if (pair := point(c)) and (hinted or "(" in c)]
            decimals = (
                0 if re.search("geo|locat|lat|gps", words(title)) else 1
            )  # less may be metres
            angles = [
                p for p, _ in pairs if max(map(abs, p)) <= 180 and round(p[0], decimals) != p[0]
            ]
            if any(map(is_wkt, cells)) or (
                pairs if "crs" in asked else angles and not re.search(r"\b(x ?y|m)\b", words(title))
            ):
                found.append(j)
        if found and len(named) < 2 and len(titles) >= min(len(row) for _, row in below):
            return Layout(line, titles, {"point": found}, below)
    return None


def no_header(first: Iterable[Any], asked: Mapping[str, str], hint: str = "") -> Unclear:
    wanted = [repr(asked[role]) for role in ("lat", "lon", "x", "y") if role in asked]
    what = f"the columns {' and '.join(wanted)}" if wanted else "latitude and longitude, or x and y"
    begins = " ".join(map(tidied, first))[:120]
    return Unclear(
        f"no header row names {what} (it begins {begins!r})",
        "name or number the columns with {lat} and {lon}, or {x} and {y}" + hint,
    )
