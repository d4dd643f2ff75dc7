"""Names on a map, placed so that they do not cover each other.

The labels are taken in order. Each goes to the right of its place, or else to the left, or else
above: to the first of those spots that is on the map, and covers no earlier label and no label's
place. One that fits nowhere is left out, unless it is essential. The size of a text is estimated
from its number of letters, because the true size is not known before the figure is drawn.
"""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..support.checks import Array
from .scales import Box

TALLEST_MAP = 0.9  # height over width; a taller scene is drawn smaller
_LETTERS_ACROSS = 125  # roughly as many fill the width of a map
_LINE_HEIGHT = 1.6  # in widths of a letter
_MAX_LETTERS = 40  # a longer name is cut short
_HALO = [withStroke(linewidth=2, foreground="white")]


class Label(NamedTuple):
    """A text for a place in metres. An essential one is larger, and is always written."""

    text: str
    place: Array
    colour: str = "black"
    essential: bool = False


class _Span(NamedTuple):
    """The room that a line of text takes, in metres."""

    left: float
    right: float
    y: float


class _Spot(NamedTuple):
    """One way to put a text beside its place."""

    alignment: str
    offset: tuple[float, float]  # in points
    span: _Span


def write_labels(ax: Axes, labels: list[Label], box: Box) -> None:
    """Write the labels as plain text, as far as there is room."""
    letter = max(box.width, box.height / TALLEST_MAP) / _LETTERS_ACROSS  # its width in metres
    places = [label.place for label in labels]
    taken = [_Span(x - letter / 9, x + letter / 9, y) for x, y in places]
    for label in labels:
        x, y = label.place
        text = _shortened(label.text)
        width = len(text) * letter
        gap = 1.2 * letter
        lift = 6 if text.startswith("worst ") else 0  # clear of its line
        to_the_right = _Spot("left", (5, lift), _Span(x + gap, x + gap + width, y))
        to_the_left = _Spot("right", (-5, lift), _Span(x - gap - width, x - gap, y))
        above = _Spot("center", (0, 10), _Span(x - width / 2, x + width / 2, y + 2.4 * letter))
        free = [
            spot
            for spot in (to_the_right, to_the_left, above)
            if _is_on_map(spot.span, box) and not _covers(spot.span, taken, letter)
        ]
        if free:
            spot = free[0]
        elif label.essential:
            near_left_edge = x - 1.5 * width < box.left
            spot = to_the_right if near_left_edge else to_the_left
        else:
            continue
        taken.append(spot.span)
        ax.annotate(
            text,
            (x, y),
            spot.offset,
            textcoords="offset points",
            ha=spot.alignment,
            va="center",
            color=label.colour,
            size=8 if label.essential else 6,
            parse_math=False,
            path_effects=_HALO,
        )


def _shortened(name: str) -> str:
    """The name as one short line."""
    text = "".join(c if c.isprintable() else " " for c in name[:_MAX_LETTERS])
    return text + "…" if len(name) > _MAX_LETTERS else text


def _is_on_map(span: _Span, box: Box) -> bool:
    spare = (span.right - span.left) / 3  # the text may be wider than its estimate
    return box.left < span.left and span.right + spare < box.right and span.y < box.top


def _covers(span: _Span, taken: list[_Span], letter: float) -> bool:
    same_line = (other for other in taken if abs(span.y - other.y) < _LINE_HEIGHT * letter)
    return any(span.left < other.right and other.left < span.right for other in same_line)
