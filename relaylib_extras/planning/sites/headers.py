"""Which row is the header.

A header may stand below a title or some remarks, may have rows of subtitles under it, or may be
missing. So the first rows are read from the top. One whose cells name two coordinates is taken
for the header until a later one does so too. The search ends at the first row that *fits* the
header: that has a readable coordinate under each of the two titles. If no row fits, one column
may hold both coordinates, and a header for that is looked for.

Subtitles are units, hemispheres or the parts of an angle. A row of them joins the header only if
all that it has under the coordinates is understood. `misfits` refuses the others.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from .compass import word_in_value
from .editions import before_third_edition
from .qualifiers import has_value, is_missing, is_understood, qualifiers
from .remedies import Unclear
from .titles import ANGLES, AXES, LENGTHS, axis_of, names, words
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
_NO_TITLE = r"(Unnamed: \d+)?"  # as pandas calls a column that has none
_NO_ANGLES = {"m", "mm", "min", "sec", "km", "ft"}  # as the subtitle of a column of degrees
# Subtitles that are a mere mark, which `tidied` would take for a stray quote.
_MARKS = {"min": r"[(\[]?['′’´][)\]]?", "sec": r"""[(\[]?(["″”]|['′’´]{2})[)\]]?"""}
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
    """For each column, the subtitles under its title, as one text."""
    header_rows: Sequence[Sequence[Any]] = ()
    """The row of titles as it is written, and any rows of subtitles."""
    above: Sequence[Row] = ()
    """The rows before those."""

    @cached_property
    def fitting(self) -> list[Sequence[Any]]:
        """The cells of the sampled rows that fit."""
        return [cells for _, cells in self.sample if self.fits(cells)]

    @cached_property
    def width(self) -> int:
        """The number of columns, with those that have no title."""
        return max([len(self.titles), *map(len, self.fitting)])

    @cached_property
    def coordinate_columns(self) -> list[int]:
        """The candidates, and the untitled columns after each, over which it may be merged."""
        found = {k for columns in self.candidates.values() for k in columns}
        written = self.header_rows[0] if self.header_rows else None
        for k in range(self.width):
            if written and k - 1 in found and re.fullmatch(_NO_TITLE, tidied(cell_at(written, k))):
                found.add(k)
        return sorted(found)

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

    def heading(self, k: int) -> str:
        """Column k's title and subtitles, as far as it has any."""
        title = tidied(cell_at(self.titles, k))[:80]
        if re.fullmatch(_NO_TITLE, title):
            title = ""
        return f"{title} {tidied(cell_at(self.units, k))[:80]}".strip()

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
    by_number = any(
        all(asked.get(axis, "").isdecimal() for axis in pair) for pair in (ANGLES, LENGTHS)
    )
    found = _numbered_layout(sample, asked) if by_number else _titled_layout(sample, asked)
    if found is None or not found.fitting:
        found = _point_layout(sample, asked) or found
    if found is None:
        return None
    if found.header_rows and not before_third_edition(asked):
        found = replace(found, titles=_completed_titles(found))
    return replace(found, score=_score(found))


def _completed_titles(layout: Layout) -> list[Any]:
    """The titles, with each blank filled from the header's other rows, as a merged cell reads."""
    other_rows = list(layout.header_rows[1:])
    if layout.above:
        _, cells = layout.above[-1]
        if _filled_count(cells) > 1:
            other_rows.append(cells)
    titles = list(layout.titles)
    for k, title in enumerate(titles):
        others = [cell_at(cells, k) for cells in other_rows]
        worded = [cell for cell in others if not is_understood(cell)]
        if worded and not tidied(title):
            titles[k] = worded[0]
    return titles


def _filled_count(cells: Sequence[Any]) -> int:
    return sum(bool(tidied(cell)) for cell in cells)


def _score(layout: Layout) -> int:
    """The number of sampled rows that fit. One that is as wide as the header counts twice."""
    score = 0
    for _, cells in layout.sample:
        if layout.fits(cells):
            score += 2 if len(cells) == len(layout.titles) else 1
    return score


def _header_at(
    sample: Sequence[Row], k: int, candidates: dict[str, list[int]], asked: Mapping[str, str]
) -> Layout:
    """The layout with the titles in the sample's k-th row, and the subtitles that follow them."""
    line, titles = sample[k]
    found = Layout(
        line, titles, candidates, sample[k + 1 :], header_rows=[titles], above=sample[:k]
    )
    while found.sample and _are_subtitles(found.sample[0][1], found, asked):
        found = _with_subtitles(found)
    return found


def _titled_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """The last row before the data that looks like a header: a title may look like one too."""
    found: Layout | None = None
    for k, (line, cells) in enumerate(sample):
        if found and line <= found.line:  # a row of subtitles
            continue
        if found and found.fits(cells):
            break
        candidates = _candidates(cells, asked)
        if candidates and not Layout(line, cells, candidates, []).fits(cells):  # or it is data
            found = _header_at(sample, k, candidates, asked)
    return found


def _numbered_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """The layout for columns that are given by number. Any row has those, also a title line."""
    if not sample:
        return None
    pair = ANGLES if "lat" in asked else LENGTHS
    _, first = sample[0]
    if [tidied(cell) for cell in first] == [str(k) for k in range(len(first))]:  # pandas' titles
        by_title = _candidates(first, asked)
        return _header_at(sample, 0, by_title, asked) if by_title else None
    candidates = {role: [int(asked[role]) - 1] for role in pair}
    numbers = {k for [k] in candidates.values()}
    if len(numbers) == 1 or min(numbers) < 0:
        return None
    bare = Layout(0, [], candidates, sample)
    for k, (line, cells) in enumerate(sample):
        if len(cells) <= max(numbers):
            continue
        if _is_title_line(cells, bare) and not before_third_edition(asked):
            continue
        texts = _coordinate_texts(cells, bare)
        is_worded = all(map(_is_worded, texts))
        lacks_place = all(map(is_missing, texts)) and not before_third_edition(asked)
        if is_worded and not lacks_place and not bare.fits(cells):
            return _header_at(sample, k, candidates, asked)
        return Layout(line - 1, [None] * len(cells), candidates, sample[k:], above=sample[:k])
    return None


def _is_worded(text: str) -> bool:
    """Whether a text has letters, other than those of an angle's hemisphere in any language."""
    has_degrees = re.match(r"[-+]?\d", text) and any(word_in_value(text, axis) for axis in ANGLES)
    return bool(re.search(_LETTER, text)) and not has_degrees


def _is_title_line(cells: Sequence[Any], layout: Layout) -> bool:
    """Whether a row above the data is neither their header nor one of them."""
    if not layout.fitting or layout.fits(cells):
        return False
    if _filled_count(cells) == 1:
        return True
    if all(map(axis_of, _coordinate_texts(cells, layout))) or "name" in map(words, cells):
        return False
    # A title falls into any number of cells where text is split, and a header does not.
    is_split_text = all(isinstance(cell, str) for cell in layout.fitting[0])
    widths = {width for row in layout.fitting for width in (len(row), _filled_count(row))}
    return is_split_text and widths.isdisjoint({len(cells), _filled_count(cells)})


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


def _are_subtitles(cells: Sequence[Any], header: Layout, asked: Mapping[str, str]) -> bool:
    """Whether the row under a header has units or hemispheres, at least under the coordinates."""
    if header.fits(cells) or any(map(has_value, _coordinate_texts(cells, header))):
        return False
    if _filled_count(cells) == 1 and tidied(cells[0]):  # a heading, or a site without a place
        return not words(cells[0]) and not has_value(cells[0])
    under = {k: _subtitle(cell_at(cells, k)) for k in header.coordinate_columns}
    if all(is_missing(text) and "°" not in text for text in under.values()):
        # So they are the other columns' units, or dashes, if they are not a site's cells.
        has_gap = any(map(words, under.values()))
        return not has_gap and all(is_understood(c) and not has_value(c) for c in cells)
    for role, columns in header.candidates.items():
        text = under[columns[0]]
        if not is_understood(text):
            return False
        is_wrong_unit = role in ANGLES and " ".join(qualifiers(text)) in _NO_ANGLES
        if is_wrong_unit and not before_third_edition(asked):
            return False
    return not _are_better_titles(cells, header, asked)


def _are_better_titles(cells: Sequence[Any], header: Layout, asked: Mapping[str, str]) -> bool:
    """Whether the row names coordinates that are as good as the header's, not just directions."""
    texts = [re.sub(r"(?i)north\b|east\b", "", tidied(cell)) for cell in cells]
    named = _candidates(texts, asked)
    if not named or any(asked.get(role, "").isdecimal() for role in named):
        return False
    return "lat" in named or "lat" not in header.candidates or "crs" in asked


def _subtitle(cell: Any) -> str:
    """A subtitle's text, with a word for the mark of minutes or of seconds."""
    for word, mark in _MARKS.items():
        if re.fullmatch(mark, str(cell).strip()):
            return word
    return tidied(cell)


def _with_subtitles(header: Layout) -> Layout:
    """The layout in which the first sampled row has joined the header."""
    (line, cells), *sample = header.sample
    width = max(len(header.titles), len(cells))  # a merged title may end its row early
    above = [cell_at(header.units, k) or "" for k in range(width)]
    units = [f"{text} {_subtitle(cell_at(cells, k))}".strip() for k, text in enumerate(above)]
    return replace(
        header,
        line=line,
        titles=[cell_at(header.titles, k) for k in range(width)],
        sample=sample,
        units=units,
        header_rows=[*header.header_rows, cells],
    )


def _point_layout(sample: Sequence[Row], asked: Mapping[str, str]) -> Layout | None:
    """A header over one column that holds both coordinates: as WKT, or as degrees."""
    named = {asked[axis] for axis in AXES if axis in asked}
    if len(named) > 1:
        return None
    wanted = named.pop() if named else None
    for k, (_, titles) in enumerate(sample[:FEW_ROWS]):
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
            return _header_at(sample, k, {"point": found}, asked)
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
        "name the columns with {lat} and {lon}, or {x} and {y}; if the rows have no header, with "
        "or without a title above them, give the columns' numbers, from 1" + hint,
    )
