"""Angles that are spread over several columns."""

import re
from collections.abc import Mapping

from .headers import Layout, cell_at
from .titles import PAIRS, axis_of, words
from .values import tidied

_PARTS = {
    "minutes": r"\bmin(s|utes?|uten|utos)?\b|分$|분$|мин",
    "seconds": r"\bse[ckg](s|onds?|unden|undos)?\b|秒$|초$|сек",
}


def holds_whole_numbers(layout: Layout, k: int) -> bool:
    """Whether a column holds whole numbers and nothing else."""
    texts = {tidied(cell_at(cells, k)) for _, cells in layout.sample if layout.fits(cells)}
    return all(re.fullmatch(r"[NSEW]? ?[-+]?\d+([.,]0*)?°?|", text) for text in texts)


def _part_columns(layout: Layout, part: str) -> list[int]:
    """Those titled `min` or `lat_min`, say, but not `min_temp`."""
    titles = (
        re.subn(_PARTS[part], "", words(layout.full_label(k))) for k in range(len(layout.titles))
    )
    return [
        k
        for k, (rest, found) in enumerate(titles)
        if found and (len(rest.strip()) < 3 or axis_of(rest))
    ]


def parts_of(layout: Layout, k: int, role: str) -> dict[str, int]:
    """The minutes and seconds of whole degrees: titled for the same axis, or else next to them."""
    found: dict[str, int] = {}
    for part in _PARTS:
        axes = {j: axis_of(layout.titles[j]) for j in _part_columns(layout, part) if j != k}
        own = [j for j in axes if axes[j] == role] or [
            j for j in axes if j == k + 1 and not axes[j]
        ]
        if not (own and holds_whole_numbers(layout, k)):
            break
        found[part] = k = own[0]
    return found


def require_whole_angles(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse to leave minutes out, or to give them to the wrong axis."""
    for part, before in (("minutes", ""), ("seconds", " minutes")):
        if all(
            axis + before in chosen and holds_whole_numbers(layout, chosen[axis + before])
            for axis in PAIRS[0]
        ):
            spare = [k for k in _part_columns(layout, part) if k not in chosen.values()]
            own = [chosen[f"{axis} {part}"] for axis in PAIRS[0] if f"{axis} {part}" in chosen]
            if len(own) < 2 and (spare := spare + own):
                raise ValueError(
                    f"it is not clear whose {part} {layout.label(spare[0])!r} holds: title the "
                    f"two columns lat_{part[:3]} and lon_{part[:3]}"
                )
