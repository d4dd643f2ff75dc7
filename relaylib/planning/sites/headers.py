"""Which row is the header.

A header may stand below a title or some remarks, may have a row of units under it, or may be
missing. So the first rows are read from the top. One whose cells name two coordinates is taken
for the header until a later one does so too. The search ends at the first row that *fits* the
header: that has a readable coordinate under each of the two titles. If no row fits, one column
may hold both coordinates, and a header for that is looked for.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .remedies import Unclear
from .titles import ANGLES, AXES, LENGTHS, names, words
from .values import is_wkt, point, readable, tidied

Row = tuple[int, Sequence[Any]]
"""A line number, and that line's cells."""

MAX_COLUMNS = 1000
"""The columns that are looked at."""
FEW_ROWS = 20
"""As many are enough to tell what a column of points holds."""

# Words in the title of a column that may hold both coordinates.
_BOTH = (
    r"geo|point|locat|[ck]oord|position|gps|lat ?l[on]|lon?g? ?lat|address"
    "|[坐座][标標]|좌표|коорд"
)
_UNIT = (
    r"((decimal )?deg(ree)?s?( (north|east|n|e))?|dd|dms|grad|rad(ians)?|度|n|e"
    r"|[kcm]?m|met(er|re)s?|ft|feet|mi|) ?(wgs)?"
)
_LETTER = r"[^\W\d]"


def cell_at(cells: Sequence[Any], k: int) -> Any:
    """The cell in column k; None if the row ends before it."""
    return cells[k] if k < len(cells) else None


class Rank(NamedTuple):
    """How good a guess at the header is. The fields are compared in this order."""

    two_columns_fit: bool  # two columns of coordinates are a better guess than one
    score: int
    width: int  # with one column of points only: a wrong delimiter leaves cells joined


@dataclass(frozen=True)
class Layout:
    """A guess at a table's header. `score` counts the sampled rows that fit it."""

    line: int
    """Of the header; the data follow it."""
    titles: Sequence[Any]
    candidates: dict[str, list[int]]
    """For both coordinates, or for the "point" that has both, the columns that may hold it."""
    sample: Sequence[Row]
    """The first rows of data."""
    score: int = 0
    units: Sequence[Any] = ()
    """A row of them under the header."""

    @property
    def rank(self) -> Rank:
        if "point" in self.candidates:
            return Rank(two_columns_fit=False, score=self.score, width=len(self.titles))
        return Rank(two_columns_fit=self.score > 0, score=self.score, width=0)

    def fits(self, cells: Sequence[Any]) -> bool:
        """Whether the row has a readable value for each coordinate."""
        return all(
            any(readable(cell_at(cells, k), role) for k in columns)
            for role, columns in self.candidates.items()
        )

    def sampled(self, k: int) -> list[Any]:
        """The sample's cells in column k."""
        return [cell_at(cells, k) for _, cells in self.sample]

    def label(self, k: int) -> str:
        """What messages call column k."""
        return tidied(cell_at(self.titles, k))[:80] or f"column {k + 1}"

    def full_label(self, k: int) -> str:
        """With the unit that stands under the title."""
        return f"{self.label(k)} {tidied(cell_at(self.units, k))[:80]}".strip()


def titled(titles: Sequence[Any], wanted: str) -> list[int]:
    """The columns with this title, exactly or in any letter case, or else with this number."""
    texts = [tidied(title) for title in titles]
    title = tidied(wanted)
    exact = [k for k, text in enumerate(texts) if text == title]
    if exact:
        return exact
    in_any_case = [k for k, text in enumerate(texts) if text.casefold() == title.casefold()]
    if in_any_case:
        return in_any_case
    if wanted.isdecimal() and 0 < int(wanted) <= len(titles):
        return [int(wanted) - 1]
    return []


def find_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """The header of a table that begins with these rows, with its score; None if it has none."""
    sample = [(line, cells[:MAX_COLUMNS]) for line, cells in sample]
    found = _two_column_layout(sample, asked)
    if found is None or not any(found.fits(cells) for _, cells in found.sample):
        found = _point_layout(sample, asked) or found
    if found is None:
        return None
    return replace(found, score=_score(found))


def _score(layout: Layout) -> int:
    """The number of sampled rows that fit. One that is as wide as the header counts twice."""
    score = 0
    for _, cells in layout.sample:
        if layout.fits(cells):
            score += 2 if len(cells) == len(layout.titles) else 1
    return score


def _two_column_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """The last row before the data that looks like a header: a title may look like one too."""
    found: Layout | None = None
    for k, (line, cells) in enumerate(sample):
        below = sample[k + 1 :]
        if found:
            if found.fits(cells):
                return found
            line_before, _ = sample[k - 1]
            if found.line == line_before and _are_units(cells, found):
                return replace(found, line=line, units=cells, sample=below)
        candidates = _candidates(cells, asked)
        if not candidates:
            continue
        guess = Layout(line, cells, candidates, below)
        by_number = all(asked.get(role, "").isdecimal() for role in candidates)
        if not by_number:
            if not guess.fits(cells):  # a row that fits itself is data
                found = guess
        elif found is None:  # any row has the numbered columns, so the first one decides
            worded = all(re.search(_LETTER, text) for text in _coordinate_texts(cells, guess))
            if guess.fits(cells) or not worded:
                no_titles = [None] * len(cells)
                return Layout(line - 1, no_titles, candidates, sample[k:])
            found = guess
    return found


def _candidates(titles: Sequence[Any], asked: Mapping[str, str]) -> dict[str, list[int]] | None:
    """For each of two coordinates, the columns whose titles name it; None without such a pair."""
    texts = [words(title) if isinstance(title, str) else "" for title in titles]

    def columns_of(role: str) -> set[int]:
        if role in asked:
            return set(titled(titles, asked[role]))
        return {k for k, text in enumerate(texts) if text and names(text, role)}

    for first, second in _pairs_to_try(asked):
        firsts, seconds = columns_of(first), columns_of(second)
        # A title that names both coordinates counts for neither.
        found = {first: sorted(firsts - seconds), second: sorted(seconds - firsts)}
        if all(found.values()):
            return found
    return None


def _pairs_to_try(asked: Mapping[str, str]) -> list[tuple[str, str]]:
    """Latitude and longitude win over plane coordinates, unless those or a crs are asked for."""
    named = [pair for pair in (ANGLES, LENGTHS) if any(axis in asked for axis in pair)]
    if named:
        return named
    return [LENGTHS, ANGLES] if "crs" in asked else [ANGLES, LENGTHS]


def _coordinate_texts(cells: Sequence[Any], layout: Layout) -> list[str]:
    """What a row has in each coordinate's first column."""
    return [tidied(cell_at(cells, columns[0])) for columns in layout.candidates.values()]


def _are_units(cells: Sequence[Any], header: Layout) -> bool:
    """Whether the row holds units: in all of its cells, or at least under the coordinates."""

    def is_unit(cell: Any) -> bool:  # or has no words, as a blank or a number
        return bool(re.fullmatch(_UNIT, words(cell)))

    if all(is_unit(cell) and not re.search(r"\d", tidied(cell)) for cell in cells):
        return True  # even if they are all dashes
    texts = _coordinate_texts(cells, header)
    return all(re.search(f"{_LETTER}|°", text) and is_unit(text) for text in texts)


def _point_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """A header over one column that holds both coordinates: as WKT, or as degrees."""
    named = {asked[axis] for axis in AXES if axis in asked}
    if len(named) > 1:
        return None
    wanted = named.pop() if named else None
    for k, (line, titles) in enumerate(sample[:FEW_ROWS]):
        below = sample[k + 1 :]
        only = None if wanted is None else titled(titles, wanted)
        found = []
        for j, title in enumerate(titles):
            if only is not None and only != [j]:
                continue
            cells = [cell_at(row, j) for _, row in below[:FEW_ROWS]]
            if _holds_points(title, cells, named=wanted is not None, any_unit="crs" in asked):
                found.append(j)
        if found and len(titles) >= min(len(row) for _, row in below):
            return Layout(line, titles, {"point": found}, below)
    return None


def _holds_points(title: Any, cells: list[Any], named: bool, any_unit: bool) -> bool:
    """Whether a column holds WKT, or pairs of numbers: degrees, unless `any_unit` will do.

    A pair needs brackets, unless the title hints at places or the user has `named` the column.
    """
    text = words(title)
    if not text or readable(title, "point"):
        return False
    if any(map(is_wkt, cells)):
        return True
    hinted = named or re.search(_BOTH, text)
    pairs = []
    for cell in cells:
        pair = point(cell)
        if pair and (hinted or "(" in cell):
            pairs.append(pair)
    if any_unit:
        return bool(pairs)
    if re.search(r"\b(x ?y|m)\b", text):
        return False
    # Numbers with no more decimals than these may be metres.
    decimals = 0 if re.search("geo|locat|lat|gps", text) else 1
    return any(max(abs(a), abs(b)) <= 180 and round(a, decimals) != a for a, b in pairs)


def no_header(first: Iterable[Any], asked: Mapping[str, str], hint: str = "") -> Unclear:
    """The error for a table without a header, which begins with the cells or lines `first`."""
    wanted = [repr(asked[role]) for role in ("lat", "lon", "x", "y") if role in asked]
    what = f"the columns {' and '.join(wanted)}" if wanted else "latitude and longitude, or x and y"
    begins = " ".join(map(tidied, first))[:120]
    return Unclear(
        f"no header row names {what} (it begins {begins!r})",
        "name or number the columns with {lat} and {lon}, or {x} and {y}" + hint,
    )
