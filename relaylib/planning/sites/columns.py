"""Which of a header's columns hold what."""

import re
from collections.abc import Mapping

import numpy as np

from .angle_parts import holds_whole_numbers, parts_of, require_whole_angles
from .headers import Layout, cell_at, titled
from .remedies import Unclear, braceless
from .titles import PAIRS, words
from .values import readable, tidied

_NAMES = (
    "^name$",
    r"\bname$",
    r"^(nom|nombre|nome|naam|nazwa|название|наименование|имя|назва|이름)$|名称|名稱|名前|名$|명칭?$",
    r"^(label|site|station|town|city|place|title)$",
    "^feature id$",
    r"(\b|mote|node|site)id$",
)


def _agree(layout: Layout, columns: list[int]) -> bool:
    """Whether the columns give the same places, as a portal's export does in several forms."""
    for _, cells in layout.sample[:20]:
        found = (re.findall(r"-?\d+\.\d+", str(cell_at(cells, k)))[-2:] for k in columns)
        pairs = [sorted(map(float, pair)) for pair in found if len(pair) == 2]
        if pairs and np.ptp(pairs, axis=0).max() > 1e-4:
            return False
    return True


def _require_no_better_columns(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse where columns with titles that we cannot read seem to hold what is missing."""

    def all_match(k: int, pattern: str) -> bool:
        texts = [tidied(cell_at(cells, k)) for _, cells in layout.sample]
        return (
            k not in chosen.values()
            and any(texts)
            and all(re.fullmatch(f"({pattern})?", t) for t in texts)
        )

    if "lat" in chosen and abs(chosen["lat"] - chosen["lon"]) > 1:
        minutes = r"[0-5]?\d([.,]\d+)?"
        if all(
            holds_whole_numbers(layout, chosen[a]) and all_match(chosen[a] + 1, minutes)
            for a in PAIRS[0]
        ):
            raise Unclear(
                "its degrees are whole, and the columns after them look like minutes",
                "title those `min`; if they are not, name the degrees with {lat} and {lon}",
            )
    foreign = [
        k for k, title in enumerate(layout.titles) if re.search("[\u0370-\uffff]", words(title))
    ]
    angles = [repr(layout.label(k)) for k in foreign if all_match(k, r"-?1?\d?\d[.,]\d{4,}")]
    if "x" in chosen and len(angles) > 1:
        raise Unclear(
            f"it has x and y, but {' and '.join(angles[:2])} look like degrees",
            "name the right columns with {lat} and {lon}, or {x} and {y}",
        )


def choose_columns(layout: Layout, asked: Mapping[str, str]) -> dict[str, int]:
    """The column of each coordinate, and any of an angle's parts, of weights and of names."""
    chosen, texts = {}, [words(title) for title in layout.titles]

    def only(role: str, found: list[int]) -> int:
        if len(found) > 1:
            listed = " or ".join(f"{layout.label(k)!r} (column {k + 1})" for k in found)
            option = role.replace("point", "lat")
            raise Unclear(
                f"the {role} could be in {listed}", f"name or number it with {{{option}}}"
            )
        return found[0]

    for role, found in layout.candidates.items():
        numeric = [k for k in found if any(readable(cell_at(c, k), role) for _, c in layout.sample)]
        if role == "point" and _agree(layout, numeric):
            numeric = numeric[:1]
        parts = {j for k in numeric for j in parts_of(layout, k, role).values()}
        chosen[role] = own = only(role, [k for k in numeric if k not in parts] or found)
        if role in PAIRS[0]:
            chosen |= {f"{role} {part}": k for part, k in parts_of(layout, own, role).items()}
        if re.search(r"\brad(ians)?\b", words(layout.full_label(own))):
            raise ValueError(
                f"{layout.label(chosen[role])!r} is in radians, and degrees are needed"
            )
        letters = {"lat": "ns", "lon": "ew"}.get(role, "")
        for k, text in enumerate(texts):
            seen = {tidied(cell_at(cells, k)).lower() for _, cells in layout.sample} - {""}
            beside = k == 1 + max(j for name, j in chosen.items() if name.startswith(role))
            related = (
                (beside and f"{role} minutes" in chosen)
                or k in found
                or text.replace(" ", "") == letters
                or "hemi" in text
            )
            if related and seen and seen <= set(letters):
                chosen[f"{role} hemisphere"] = k
    for role in ("weight", "name"):
        if role in asked:
            if not (found := titled(layout.titles, asked[role])):
                listed = ", ".join(repr(layout.label(k)) for k in range(min(len(texts), 30)))
                raise Unclear(
                    f"no column is called {asked[role]!r}",
                    f"give {{{role}}} one of " + braceless(listed),
                )
            chosen[role] = only(role, found)
    if "weight" not in chosen and (
        found := titled(layout.titles, "weight") or titled(layout.titles, "weights")
    ):
        chosen["weight"] = only("weight", found)
    names = (k for pattern in _NAMES for k, text in enumerate(texts) if re.search(pattern, text))
    if "name" not in chosen and (first := next(names, None)) is not None:
        chosen["name"] = first
    if "feature id" in texts and chosen["name"] != texts.index("feature id"):
        chosen["spare name"] = texts.index("feature id")
    if "edition" not in asked:
        require_whole_angles(layout, chosen)
    if not {"lat", "lon", "x", "y", "crs", "edition"} & set(asked):
        _require_no_better_columns(layout, chosen)
    return chosen
