"""Which of a header's columns hold what."""

import re
from collections.abc import Mapping

import numpy as np

from .headers import Layout, cell_at, titled
from .remedies import Unclear, braceless
from .titles import PAIRS, axis_of, words
from .values import readable, tidied

_NAMES = (
    "^name$",
    r"\bname$",
    r"^(nom|nombre|nome|naam|nazwa|название|наименование|имя|назва|이름)$|名称|名稱|名前|名$|명칭?$",
    r"^(label|site|station|town|city|place|title)$",
    "^feature id$",
    r"(\b|mote|node|site)id$",
)
_PARTS = {
    "minutes": r"\bmin(s|utes?|uten|utos)?\b|分$|분$|мин",
    "seconds": r"\bse[ckg](s|onds?|unden|undos)?\b|秒$|초$|сек",
}


def _whole(layout: Layout, k: int) -> bool:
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


def _angle_parts(layout: Layout, k: int, role: str) -> dict[str, int]:
    """The minutes and seconds of whole degrees: titled for the same axis, or else next to them."""
    found: dict[str, int] = {}
    for part in _PARTS:
        axes = {j: axis_of(layout.titles[j]) for j in _part_columns(layout, part) if j != k}
        own = [j for j in axes if axes[j] == role] or [
            j for j in axes if j == k + 1 and not axes[j]
        ]
        if not (own and _whole(layout, k)):
            break
        found[part] = k = own[0]
    return found


def _agree(layout: Layout, columns: list[int]) -> bool:
    """Whether the columns give the same places, as a portal's export does in several forms."""
    for _, cells in layout.sample[:20]:
        found = (re.findall(r"-?\d+\.\d+", str(cell_at(cells, k)))[-2:] for k in columns)
        pairs = [sorted(map(float, pair)) for pair in found if len(pair) == 2]
        if pairs and np.ptp(pairs, axis=0).max() > 1e-4:
            return False
    return True


def _require_whole_angles(layout: Layout, chosen: Mapping[str, int]) -> None:
    """Refuse to leave minutes out, or to give them to the wrong axis."""
    for part, before in (("minutes", ""), ("seconds", " minutes")):
        if all(
            axis + before in chosen and _whole(layout, chosen[axis + before]) for axis in PAIRS[0]
        ):
            spare = [k for k in _part_columns(layout, part) if k not in chosen.values()]
            own = [chosen[f"{axis} {part}"] for axis in PAIRS[0] if f"{axis} {part}" in chosen]
            if len(own) < 2 and (spare := spare + own):
                raise ValueError(
                    f"it is not clear whose {part} {layout.label(spare[0])!r} holds: title the "
                    f"two columns lat_{part[:3]} and lon_{part[:3]}"
                )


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
        if all(_whole(layout, chosen[a]) and all_match(chosen[a] + 1, minutes) for a in PAIRS[0]):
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
        parts = {j for k in numeric for j in _angle_parts(layout, k, role).values()}
        chosen[role] = own = only(role, [k for k in numeric if k not in parts] or found)
        if role in PAIRS[0]:
            chosen |= {f"{role} {part}": k for part, k in _angle_parts(layout, own, role).items()}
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
        _require_whole_angles(layout, chosen)
    if not {"lat", "lon", "x", "y", "crs", "edition"} & set(asked):
        _require_no_better_columns(layout, chosen)
    return chosen
