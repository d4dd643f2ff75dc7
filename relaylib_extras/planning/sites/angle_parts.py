"""Angles that are spread over several columns: degrees, minutes, and seconds.

A column of minutes counts only if the degrees are whole numbers, and one of seconds only if the
minutes are too. Their roles are "lat minutes", "lon seconds" and so on.
"""

import re
from collections.abc import Mapping

from .headers import Layout, cell_at
from .qualifiers import qualifiers
from .titles import ANGLES, axis_of, words
from .values import tidied

_PARTS = {
    "minutes": r"\bmin(s|utes?|uten|utos|uti)?\b|分$|분$|мин\w*",
    "seconds": r"\bse[ckg](s|onde?s?|ondi|unden|undos)?\b|秒$|초$|сек\w*",
}
_INITIALS = {"minutes": (["m"], ["mm"]), "seconds": (["s"], ["ss"])}
_WHOLE_OR_BLANK = r"[NSEW]? ?[-+]?\d+([.,]0*)?°?|"
_SHORTEST_WORD = 3  # fewer letters, as in `min_a`, do not make a title mean something else


def holds_whole_numbers(layout: Layout, k: int) -> bool:
    """Whether a column holds whole numbers and nothing else."""
    texts = {tidied(cell_at(cells, k)) for cells in layout.fitting}
    return all(re.fullmatch(_WHOLE_OR_BLANK, text) for text in texts)


def _part_columns(layout: Layout, part: str) -> list[int]:
    """The columns that are titled for this part: `min` or `lat_min`, say, but not `min_temp`.

    Its initial will do for a title if two columns have it, as in `D, M, S, D, M, S`.
    """
    headings = [layout.heading(k) for k in range(len(layout.titles))]
    found = [k for k, heading in enumerate(headings) if qualifiers(heading) in _INITIALS[part]]
    if len(found) < len(ANGLES):
        found = []
    for k, heading in enumerate(headings):
        rest, matches = re.subn(_PARTS[part], "", words(heading))
        if matches and (len(rest.strip()) < _SHORTEST_WORD or axis_of(rest)):
            found.append(k)
    return sorted(found)


def parts_of(layout: Layout, degrees: int, axis: str) -> dict[str, int]:
    """The columns of the "minutes" and "seconds" that belong to a column of degrees, if any.

    Each is titled for the same axis, or else for none and stands next to the larger part.
    """
    found = {}
    larger = degrees
    for part in _PARTS:
        axes = {k: axis_of(layout.titles[k]) for k in _part_columns(layout, part) if k != larger}
        same_axis = [k for k in axes if axes[k] == axis]
        next_to_it = [k for k in axes if axes[k] is None and k == larger + 1]
        columns = same_axis or next_to_it
        if not (columns and holds_whole_numbers(layout, larger)):
            break
        found[part] = columns[0]
        larger = columns[0]
    return found


def require_whole_angles(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse to leave minutes or seconds out, or to give them to the wrong axis."""
    larger_roles = {"minutes": ("lon", "lat"), "seconds": ("lon minutes", "lat minutes")}
    for part, larger in larger_roles.items():
        if not all(role in chosen and holds_whole_numbers(layout, chosen[role]) for role in larger):
            continue
        roles = [f"{axis} {part}" for axis in ANGLES]
        used = [chosen[role] for role in roles if role in chosen]
        unused = [k for k in _part_columns(layout, part) if k not in chosen.values()]
        doubtful = unused + used
        if len(used) < len(ANGLES) and doubtful:
            raise ValueError(
                f"it is not clear whose {part} {layout.label(doubtful[0])!r} holds: title the "
                f"two columns lat_{part[:3]} and lon_{part[:3]}"
            )
