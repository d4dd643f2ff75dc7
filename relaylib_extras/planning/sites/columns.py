"""Which of a header's columns hold what.

Each column that is used gets a *role*: "lon" and "lat", or "x" and "y", or "point" for both in
one; the parts of an angle; "weight"; "name", and a "spare name" for rows that have none; and
"receiver". Where two columns could have the same role, the user is asked, since a guess could move
every site.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .angle_parts import holds_whole_numbers, parts_of, require_whole_angles
from .editions import before_fourth_edition, before_third_edition, first_edition
from .headers import FEW_ROWS, Layout, cell_at, titled
from .hemispheres import behind, filled_texts, hemisphere_columns
from .remedies import Unclear, braceless
from .site_names import name_column, titled_for_names
from .titles import ANGLES, AXES, FEATURE_ID, NOT_LATIN, words
from .units import has_packed_minutes
from .values import readable

_SAME_PLACE = 1e-4  # degrees, or about 10 m: two forms of one place may be rounded differently
_LIKE_MINUTES = r"[0-5]?\d([.,]\d+)?"
_LIKE_DEGREES = r"-?1?\d?\d[.,]\d{4,}"


def choose_columns(
    layout: Layout, asked: Mapping[str, str], rows: Sequence[Sequence[Any]] = ()
) -> dict[str, int]:
    """The column of each coordinate, and any of an angle's parts, of weights and of names.

    The first `rows` tell which column's names differ.
    """
    chosen = {}
    for role in layout.candidates:
        chosen[role] = _coordinate_column(layout, role)
        if role in ANGLES:
            parts = parts_of(layout, chosen[role], role)
            chosen |= {f"{role} {part}": k for part, k in parts.items()}
    chosen |= hemisphere_columns(layout, chosen)
    for role in ("weight", "name", "receiver"):
        if role in asked:
            chosen[role] = _asked_column(layout, role, asked[role])
    if "weight" not in chosen:
        weights = titled(layout.titles, "weight") or titled(layout.titles, "weights")
        if weights:
            chosen["weight"] = _only(layout, "weight", weights)
    if "name" not in chosen:
        if before_third_edition(asked):
            names = next(iter(titled_for_names(layout.titles)), None)
        else:
            titles = list(layout.titles)
            if "receiver" in chosen:  # a title such as gw_name is not about the site's own name
                titles[chosen["receiver"]] = None
            # A feature's id stands in for each name that is missing.
            may_be_sparse = FEATURE_ID in map(words, titles) or before_fourth_edition(asked)
            names = name_column(titles, rows, chosen.values(), 0 if may_be_sparse else 0.5)
        if names is not None:
            chosen["name"] = names
    texts = [words(title) for title in layout.titles]
    if FEATURE_ID in texts and chosen["name"] != texts.index(FEATURE_ID):
        chosen["spare name"] = texts.index(FEATURE_ID)

    if not first_edition(asked):
        require_whole_angles(layout, chosen)
    return chosen


def require_no_untitled_angles(
    layout: Layout, chosen: Mapping[str, int], asked: Mapping[str, str]
) -> None:
    """Refuse unused columns that look like angles or their parts, unless the user has chosen."""
    if not (first_edition(asked) or any(option in asked for option in (*AXES, "crs"))):
        _require_no_untitled_parts(layout, chosen)
        _require_no_untitled_degrees(layout, chosen)


def _only(layout: Layout, role: str, found: list[int]) -> int:
    """The one column that was found for a role. Refuses several."""
    if len(found) > 1:
        listed = " or ".join(f"{layout.label(k)!r} (column {k + 1})" for k in found)
        option = "lat" if role == "point" else role
        raise Unclear(f"the {role} could be in {listed}", f"name or number it with {{{option}}}")
    return found[0]


def _coordinate_column(layout: Layout, role: str) -> int:
    """Of a coordinate's candidates, the one that has numbers and is no part of another."""
    candidates = layout.candidates[role]
    numeric = [k for k in candidates if any(readable(cell, role) for cell in layout.sampled(k))]
    if role == "point" and _agree(layout, numeric):
        numeric = numeric[:1]
    parts = {part for k in numeric for part in parts_of(layout, k, role).values()}
    likely = [k for k in numeric if k not in parts]
    column = _only(layout, role, likely or candidates)
    if has_packed_minutes(layout.heading(column)):
        raise ValueError(
            f"{layout.heading(column)!r} has minutes behind the point; write decimal degrees, "
            "or put the minutes and the seconds in columns of their own"
        )
    return column


def _agree(layout: Layout, columns: list[int]) -> bool:
    """Whether the columns give the same places, as a portal's export does in several forms."""
    for _, cells in layout.sample[:FEW_ROWS]:
        pairs = []
        for k in columns:
            numbers = re.findall(r"-?\d+\.\d+", str(cell_at(cells, k)))
            if len(numbers) >= 2:  # an address may come first, and the two in either order
                pairs.append(sorted(map(float, numbers[-2:])))
        if pairs and np.ptp(pairs, axis=0).max() > _SAME_PLACE:
            return False
    return True


def _asked_column(layout: Layout, role: str, wanted: str) -> int:
    """The column that the user has named or numbered."""
    found = titled(layout.titles, wanted)
    if not found:
        labels = [repr(layout.label(k)) for k in range(len(layout.titles))]
        listed = braceless(", ".join(labels[:30]))
        raise Unclear(f"no column is called {wanted!r}", f"give {{{role}}} one of {listed}")
    return _only(layout, role, found)


def _unused_and_like(layout: Layout, chosen: Mapping[str, int], k: int, pattern: str) -> bool:
    """Whether column k has no role, and has some text, all of which matches the pattern."""
    if k in chosen.values():
        return False
    texts = filled_texts(layout, k)
    return bool(texts) and all(re.fullmatch(pattern, text) for text in texts)


def _require_no_untitled_parts(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse whole degrees or minutes that seem to be followed by an untitled smaller part."""
    if "lat" not in chosen or "lat seconds" in chosen:
        return
    following = [behind(chosen, axis) for axis in ANGLES]
    if all(
        holds_whole_numbers(layout, k - 1) and _unused_and_like(layout, chosen, k, _LIKE_MINUTES)
        for k in following
    ):
        larger, smaller = "degrees", "minutes"
        if "lat minutes" in chosen:
            larger, smaller = "minutes", "seconds"
        raise Unclear(
            f"its {larger} are whole, and the columns after them look like {smaller}",
            "title the minutes `min` and any seconds `sec`; if they are neither, name the degrees "
            "with {lat} and {lon}",
        )


def _require_no_untitled_degrees(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse x and y beside what seem to be degrees, under titles that we cannot read."""
    if "x" not in chosen:
        return
    foreign = [k for k, title in enumerate(layout.titles) if re.search(NOT_LATIN, words(title))]
    angles = [k for k in foreign if _unused_and_like(layout, chosen, k, _LIKE_DEGREES)]
    if len(angles) > 1:
        listed = " and ".join(repr(layout.label(k)) for k in angles[:2])
        raise Unclear(
            f"it has x and y, but {listed} look like degrees",
            "name the right columns with {lat} and {lon}, or {x} and {y}",
        )
