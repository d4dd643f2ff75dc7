"""Names on a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..support.checks import Array

_HALO = [withStroke(linewidth=2, foreground="white")]


def write_labels(ax: Axes, labels: list[tuple[str, Array, str]], box: Array) -> None:
    """Labels as plain text, each to the right of its place, or else to the left, or else above.

    One that would cover another, or another's place, is left out. Black ones are always written.
    """
    size = np.ptp(box, axis=0)
    letter = max(size[0], size[1] / 0.9) / 125  # roughly a letter's width, in metres
    taken = [(x - letter / 9, x + letter / 9, y) for _, (x, y), _ in labels]

    def fits(start: float, end: float, level: float) -> bool:
        covers = any(start < b and a < end and abs(level - c) < 1.6 * letter for a, b, c in taken)
        inside = box[0, 0] < start and end + (end - start) / 3 < box[1, 0] and level < box[1, 1]
        return inside and not covers

    for name, (x, y), colour in labels:
        text = "".join(c if c.isprintable() else " " for c in name[:40])
        if len(name) > 40:
            text += "…"
        width, gap = len(text) * letter, 1.2 * letter
        lift = 6 if text.startswith("worst ") else 0  # clear of its line
        # By the text's alignment: its left end, right end and level, and its offset in points.
        spots = {
            "left": ((x + gap, x + gap + width, y), (5, lift)),
            "right": ((x - gap - width, x - gap, y), (-5, lift)),
            "center": ((x - width / 2, x + width / 2, y + 2.4 * letter), (0, 10)),
        }
        alignment = next((key for key, (extent, _) in spots.items() if fits(*extent)), None)
        if alignment is None and colour == "black":
            alignment = "left" if x - 1.5 * width < box[0, 0] else "right"
        if alignment is None:
            continue
        extent, offset = spots[alignment]
        taken.append(extent)
        ax.annotate(
            text,
            (x, y),
            offset,
            textcoords="offset points",
            ha=alignment,
            va="center",
            color=colour,
            size=8 if colour == "black" else 6,
            parse_math=False,
            path_effects=_HALO,
        )
