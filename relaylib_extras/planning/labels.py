"""Names on a map, placed so that they do not cover each other.

The labels are taken in order. Each is measured, and goes to the nearest spot around its place
that is on the map and covers no other text, no label's marker and no marked line. An essential
label may move far, and is then joined to its place by a thin line; it crosses a marked line only
to save a long way. A label that fits nowhere is left out.

Boxes are in pixels here, as rows of left, bottom, right and top.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from relaylib.support.checks import Array

_MAX_LETTERS = 40  # a longer name is cut short
_HALO = [withStroke(linewidth=2, foreground="white")]
_POINTS_PER_INCH = 72
# In points:
_CLEARANCE = 1.25  # around a text, whose size changes a little with the resolution
_NEAR_GAPS = (0.25, 4)  # from a marker to its label: within these, it is clear whose label it is
_FAR_GAPS = (14, 22, 32, 44, 60, 80)
_DETOUR = 20  # so much farther a label moves to keep off a marked line
# From a place to its label, the best first: right, left, up, down, and between those.
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_WRITES_RIGHT_TO_LEFT = matplotlib.__version_info__ >= (3, 11)


class Label(NamedTuple):
    """A text for a place in metres. An essential one is larger, and may move farther."""

    text: str
    place: Array
    colour: str = "black"
    essential: bool = False
    radius: float = 4  # of the place's marker, in points


class _Spot(NamedTuple):
    """Room for a label, so many points from its place."""

    gap: float
    box: Array


def shortened(name: str) -> str:
    """The name as one short line."""
    text = "".join(c if c.isprintable() else " " for c in name[:_MAX_LETTERS])
    return text + "…" if len(name) > _MAX_LETTERS else text


def can_draw(text: str) -> bool:
    """Whether the fonts in use have all of its letters, and would set them in the right order."""
    right_to_left = any(unicodedata.bidirectional(c) in ("R", "AL") for c in text)
    if right_to_left and not _WRITES_RIGHT_TO_LEFT:
        return False
    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return all(any(font.get_char_index(ord(c)) for font in fonts) for c in text)


def write_labels(ax: Axes, labels: Sequence[Label], lines: Sequence[Array]) -> None:
    """Write the labels as plain text on a map that is otherwise finished.

    They keep off the `lines`, each of shape (2, 2) and in metres, where they can.
    """
    _settle_layout(ax)
    point = ax.figure.dpi / _POINTS_PER_INCH  # in pixels
    places = ax.transData.transform([label.place for label in labels])
    paths = [Path(ax.transData.transform(line)) for line in lines]
    radii = np.array([[label.radius * point] for label in labels])
    markers = np.hstack([places - radii, places + radii])
    written = [artist.get_window_extent().extents for artist in (*ax.texts, *ax.artists)]
    taken = np.vstack([markers, *written])
    for label, place in zip(labels, places, strict=True):
        text = _annotation(ax, label)
        size = np.array(text.get_window_extent().size) + 2 * _CLEARANCE * point
        gaps = _NEAR_GAPS + _FAR_GAPS if label.essential else _NEAR_GAPS
        spots = [
            _Spot(gap, box)
            for gap in gaps
            for box in _free(
                _boxes_around(place, size, (label.radius + gap) * point), taken, ax.bbox
            )
        ]
        if not label.essential:
            spots = [spot for spot in spots if not _is_crossed(spot.box, paths)]
        if not spots:
            text.remove()
            continue
        gap, box = min(spots, key=lambda spot: spot.gap + _DETOUR * _is_crossed(spot.box, paths))
        centre = (box[:2] + box[2:]) / 2
        text.xyann = tuple((centre - place) / point)
        taken = np.vstack([taken, box])
        if gap in _FAR_GAPS:
            _draw_leader(ax, place, box)


def _settle_layout(ax: Axes) -> None:
    """Give the axes the size that they will have when the figure is drawn."""
    figure = ax.figure.figure  # the whole figure, if the axes are in a part of one
    engine = figure.get_layout_engine()
    for _ in range(2):  # the ticks and the legend move with the first step
        if engine:
            engine.execute(figure)
        ax.apply_aspect()


def _annotation(ax: Axes, label: Label) -> Annotation:
    """The label's text, for now right on its place."""
    x, y = label.place
    return ax.annotate(
        label.text,
        (x, y),
        (0, 0),
        textcoords="offset points",
        ha="center",
        va="center",
        color=label.colour,
        size=8 if label.essential else 6,
        parse_math=False,
        path_effects=_HALO,
        in_layout=False,
    )


def _boxes_around(place: Array, size: Array, gap: float) -> Array:
    """A box of this width and height in each of the directions, of shape (8, 4)."""
    centres = place + _DIRECTIONS * (gap + size / 2)
    return np.hstack([centres - size / 2, centres + size / 2])


def _free(boxes: Array, taken: Array, edges: Bbox) -> Array:
    """The boxes that lie within the edges, and overlap none that is taken."""
    lo, hi = boxes[:, :2], boxes[:, 2:]
    inside = ((lo >= edges.min) & (hi <= edges.max)).all(axis=1)
    overlaps_on_axis = (lo[:, None] < taken[:, 2:]) & (hi[:, None] > taken[:, :2])
    overlaps = overlaps_on_axis[..., 0] & overlaps_on_axis[..., 1]
    return boxes[inside & ~overlaps.any(axis=1)]


def _is_crossed(box: Array, paths: Sequence[Path]) -> bool:
    return any(path.intersects_bbox(Bbox.from_extents(*box), filled=False) for path in paths)


def _draw_leader(ax: Axes, place: Array, box: Array) -> None:
    """Join a place to the nearest point of its label's box."""
    nearest = np.clip(place, box[:2], box[2:])
    x, y = ax.transData.inverted().transform([place, nearest]).T
    ax.plot(x, y, color="0.3", lw=0.4, zorder=1.8)
