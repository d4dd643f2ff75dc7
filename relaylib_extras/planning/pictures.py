"""A plan's picture files, and its tradeoff curve. `maps.py` draws the map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from relaylib.plots import CURVE_COLOURS, STYLE, series
from relaylib.support.checks import Array
from relaylib.support.files import as_picture

from .maps import map_box, plan_map
from .result import Document, PlanData

_TRADEOFF_SIZE = (5, 3.4)  # in inches, as the next three
_MAP_WIDTH = 8
_MAP_AXES_WIDTH = 7.4  # what the ticks leave of that
_MAP_MARGINS = 0.9  # above and below the map, for the legend and the ticks
_TALLEST_MAP = 0.9  # height over width; a taller scene is drawn smaller
_LABELS_APART = 0.15  # of the curve's size: labels that are closer would overlap
_TINY = 1e-300  # a curve of one point has no size to divide by


def pictures(plan: PlanData) -> dict[str, bytes]:
    """The map and the tradeoff curve as PNG, by the names of their files."""
    with style.context(["default", STYLE]):  # whatever the user's own settings are
        return {
            "map.png": _png(plan_map, plan, _map_size(plan)),
            "tradeoff.png": _png(plan_tradeoff, plan, _TRADEOFF_SIZE),
        }


def _png(
    draw: Callable[[Axes, PlanData], Axes], plan: PlanData, size: tuple[float, float]
) -> bytes:
    figure = Figure(size)
    draw(figure.subplots(), plan)
    return as_picture(figure, "png", dpi=200)


def _map_size(plan: PlanData) -> tuple[float, float]:
    """The figure's width and height in inches, to suit the scene's shape."""
    box = map_box(plan)
    shape = min(box.height / box.width, _TALLEST_MAP)
    return _MAP_WIDTH, _MAP_MARGINS + _MAP_AXES_WIDTH * shape


def plan_tradeoff(ax: Axes, plan: PlanData) -> Axes:
    """A plan's tradeoff curve, with the plan marked on it."""
    label = f"{len(plan.uavs)} UAVs at {plan.uavs[0]['height_m']:.0f} m"
    ax.plot(*_powers(plan.tradeoff), **series(0, ls="-"), label=label)
    if len(plan.deployments) > 1:
        ends = _powers(plan.deployments)
        ax.plot(*ends, "s--", color="black", ms=3, label="the two that share time")
    ax.plot(plan.p_uav_w, plan.p_gt_w, "*", color="black", ms=11, label="this plan")
    _write_multipliers(ax, plan)
    ax.margins(0.14, 0.09)
    for axis, hop in ((ax.xaxis, "UAV"), (ax.yaxis, "GT")):
        axis.set_major_formatter(EngFormatter("W"))
        axis.set_major_locator(MaxNLocator(6))
        axis.set_label_text(f"average {hop} power")
    ax.legend()
    return ax


def _powers(points: list[Document]) -> tuple[list[float], list[float]]:
    """The points' UAV powers, and their GT powers."""
    return [point["p_uav_w"] for point in points], [point["p_gt_w"] for point in points]


def _write_multipliers(ax: Axes, plan: PlanData) -> None:
    """Write λ where there is room: first at the plan, then at the curve's ends, then between."""
    size = np.ptp(_powers(plan.tradeoff), axis=1) + _TINY
    labelled: list[Array] = []
    for point in [*plan.deployments, plan.tradeoff[0], plan.tradeoff[-1], *plan.tradeoff]:
        x, y = point["p_uav_w"], point["p_gt_w"]
        place = np.array([x, y])
        if all(np.abs((place - other) / size).max() > _LABELS_APART for other in labelled):
            text = f"λ = {float(point['lam']):.2g}".replace("inf", "∞")
            # Below the curve, since any other deployments that are drawn later lie above it.
            font: Any = {"ha": "right", "va": "top", "size": 7, "color": CURVE_COLOURS[0]}
            ax.annotate(text, (x, y), (-4, -3), textcoords="offset points", **font)
            labelled.append(place)
