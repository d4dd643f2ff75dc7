"""What makes a figure readable for any network: its setting, and its legend."""

from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from .. import extras
from ..densities import Density, Uniform
from ..model import Network, is_example1
from ..support.checks import Array
from ..support.files import rounded

_TITLE_LETTERS = 56  # fit on one line of a figure that is one column wide
_LEGEND_WIDTH, _LEGEND_ROW = 0.42, 0.059  # as parts of the Axes of such a figure


def short(value: float, digits: int = 3) -> str:
    """A number for a label. Thousands are written out."""
    return f"{rounded(float(value), digits):.{max(digits, 6)}g}"


def setting(net: Network) -> str:
    """A network in words, for a title: "Example 1", or two or three lines."""
    if is_example1(net):
        return "Example 1"
    loss = f"r = {net.r:g}" if net.channel is None else "another channel"
    rate = f", ρ = {net.rho:g}" if net.rho != 1 else ""
    sides = f"GTs: {_in_words(net.gt)}", f"GRs: {_in_words(net.gr)}"
    between = "; " if len("".join(sides)) < _TITLE_LETTERS else "\n"
    return f"{loss}, h = {net.h:g}{rate}\n{between.join(sides)}"


def _in_words(side: Density) -> str:
    if isinstance(side, Uniform) and side.dim == 1:
        return f"uniform on [{short(side.lo[0], 7)}, {short(side.hi[0], 7)}]"
    return extras.drawing.in_words(side)


def places(ax: Axes, xy: Array) -> Array:
    """Where points of shape (m, 2) lie, if the Axes run from 0 to 1. Set their limits before."""
    return (ax.transScale + ax.transLimits).transform(xy)


def _passes_through(line: Line2D, box: Bbox) -> bool:
    points = places(cast(Axes, line.axes), np.asarray(line.get_xydata()))
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 0:
        return False
    is_drawn = line.get_marker() != "None" or np.ptp(points, axis=0).max() > 1e-3  # not one point
    return bool(is_drawn and box.count_contains(points))


def is_free(ax: Axes, box: Bbox) -> bool:
    """Whether no line passes through this part of the Axes."""
    return not any(_passes_through(line, box) for line in ax.lines)


def add_legend(ax: Axes, lines: list[Line2D], corners: list[str]) -> None:
    """List those named lines that are in view: in the first free corner, or else under the Axes."""
    named = [line for line in lines if not str(line.get_label()).startswith("_")]
    listed = [line for line in named if _passes_through(line, Bbox.unit())]
    legend = partial(
        ax.legend, handles=listed, labelspacing=0.25, handlelength=1.6, borderaxespad=0
    )
    height = _LEGEND_ROW * len(listed)
    boxes = {
        "upper right": Bbox.from_extents(1 - _LEGEND_WIDTH, 1 - height, 1, 1),
        "center left": Bbox.from_bounds(0.07, 0.07, _LEGEND_WIDTH, height),  # clear of the wall
        "lower left": Bbox.from_bounds(0.01, 0.01, _LEGEND_WIDTH, height),
    }
    for corner in corners:
        if height < 0.9 and is_free(ax, boxes[corner]):
            legend(loc=corner, bbox_to_anchor=boxes[corner].bounds)
            return
    legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=3, columnspacing=1)
