"""Pictures of results. Each function draws on the Axes that it is given, and returns it.

Simulations are markers and theory is lines, in Okabe and Ito's colour-blind safe palette.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colors, rcParams
from matplotlib.axes import Axes

from . import extras
from .densities import Density, Points
from .results import Deployment, Tradeoff
from .support.checks import Array
from .theory import Curve

if TYPE_CHECKING:
    from .extras import convergence
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "COLOURS",
    "COLUMN",
    "cells",
    "convergence",
    "curve",
    "deployment",
    "family",
    "floor",
    "series",
    "tradeoff",
    "use_style",
]

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#F0E442")
COLUMN = (3.5, 3.0)
"""The size in inches of a figure that fills one column of a journal."""
_MARKERS = "os^DvP<X"
_MARKER_WIDTH = 0.025  # as a part of the Axes of a figure that is one `COLUMN` wide
STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "figure.figsize": (4.6, 2.9),
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.8,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}


def use_style() -> None:
    """Make the compendium's look matplotlib's default."""
    from cycler import cycler

    rcParams.update(STYLE | {"axes.prop_cycle": cycler(color=COLOURS)})


def series(k: int, **style: Any) -> dict[str, Any]:
    """The style of the k-th simulated series: open markers that differ in shape and colour.

    Args:
        k: The number of the series, from 0.
        style: Options that replace the series' own.

    Returns:
        Options for matplotlib's `plot`.
    """
    return {"color": COLOURS[k % 7], "marker": _MARKERS[k % 8], "mfc": "none", "ls": "none"} | style


def _label_powers(ax: Axes, net_in_watts: bool = False) -> Axes:
    unit = " (W)" if net_in_watts else ""
    ax.set(xlabel=r"UAV power $P_\mathrm{UAV}$" + unit, ylabel=r"GT power $P_\mathrm{GT}$" + unit)
    return ax


def tradeoff(ax: Axes, result: Tradeoff, k: int = 0, **style: Any) -> Axes:
    """A simulated tradeoff, as the k-th series of markers.

    Args:
        ax: The Axes to draw on.
        result: The tradeoff.
        k: The number of the series, which sets its colour and marker.
        style: Options for matplotlib's `plot`.

    Returns:
        `ax`.
    """
    first = result.deployments[0]
    ax.plot(result.p_uav, result.p_gt, **series(k, label=f"$n = {first.n}$") | style)
    return _label_powers(ax, first.network.radio is not None)


def family(ax: Axes, results: Sequence[Tradeoff], first: int = 0, **style: Any) -> Axes:
    """Tradeoffs at the same multipliers, as the series from `first` on, with no markers piled up.

    A marker that would cover another is left out, and where curves coincide they take turns.
    Set the scales and limits of the Axes before, since they decide what would be covered.

    Args:
        ax: The Axes to draw on.
        results: The tradeoffs.
        first: The number of the first series, which sets its colour and marker.
        style: Options for matplotlib's `plot`.

    Returns:
        `ax`.
    """
    to_axes = ax.transScale + ax.transLimits
    shown: list[list[int]] = [[] for _ in results]
    taken: list[Array] = []
    turn = 0
    for j in range(len(results[0].lams)):
        before = len(taken)
        for k in np.roll(range(len(results)), -turn).tolist():
            d = results[k].deployments[j]
            place = to_axes.transform([d.p_uav, d.p_gt])
            if all(np.linalg.norm(place - other) > _MARKER_WIDTH for other in taken):
                taken.append(place)
                shown[k].append(j)
        if len(taken) > before:
            turn += 1
    for k, result in enumerate(results):
        tradeoff(ax, result, first + k, markevery=shown[k], **style)
    return ax


def curve(ax: Axes, formula: Curve, **style: Any) -> Axes:
    """A closed-form tradeoff, as a line over its whole domain.

    Args:
        ax: The Axes to draw on.
        formula: A curve from `relaylib.theory`.
        style: Options for matplotlib's `plot`.

    Returns:
        `ax`.
    """
    t = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2  # dense at the ends, for log axes
    p_uav = formula.uav_floor + formula.span * (1 - t) ** formula.r
    style.setdefault("color", "black")
    ax.plot(p_uav, formula.gt_floor + formula.span * t**formula.r, **style)
    return _label_powers(ax)


def floor(ax: Axes, level: float, label: str, color: str = "black") -> Axes:
    """A dotted line at the GT power `level` across the right of the Axes, with a label on it.

    Args:
        ax: The Axes to draw on.
        level: The GT power.
        label: The text on the line.
        color: The line's colour.

    Returns:
        `ax`.
    """
    ax.axhline(level, xmin=0.62, color=color, ls=":", lw=0.8)
    ax.text(1, level, label, transform=ax.get_yaxis_transform(), ha="right", va="bottom", size=7)
    return ax


def deployment(ax: Axes, d: Deployment) -> Axes:
    """The terminals and the UAVs: from the side on a line, from above in the plane.

    Args:
        ax: The Axes to draw on.
        d: The deployment.

    Returns:
        `ax`.
    """
    sides = (d.network.gt, "GTs", COLOURS[0], "o"), (d.network.gr, "GRs", COLOURS[1], "s")
    uavs: dict[str, Any] = {
        "color": "black",
        "marker": "^",
        "ls": "none",
        "label": "UAVs",
        "zorder": 4,
    }
    if d.network.dim == 2:
        return extras.drawing.from_above(ax, d, sides, uavs)
    top = 0.0  # of the terminals; the UAVs' height above it is not to scale
    for side, label, colour, _ in sides:
        if side.continuous:
            x = np.linspace(span(side)[0, 0], span(side)[1, 0], 400)
            heights = side.pdf(x)
            ax.fill_between(x, heights, color=colour, alpha=0.35, lw=0, label=label)
        else:
            xy, heights = side.nodes(400)
            ax.vlines(xy[:, 0], 0, heights, color=colour, label=label)
        top = max(top, heights.max())
    ax.plot(d.positions[:, 0], np.full(d.n, 1.3 * top), **uavs)
    ax.set(xlabel="position", ylim=(0, 1.5 * top), yticks=[])
    ax.spines["left"].set_visible(False)
    return ax


def cells(
    ax: Axes, d: Deployment, fill: bool = True, pixels: int = 420, numbered: bool = False
) -> Axes:
    """The cells of the UAVs, with dark borders, and in colour if `fill`.

    On a line they are drawn in the (x, y) plane of the pairs. In the plane they are drawn
    around the UAVs: for r = 2 as the cells of Z or W, and otherwise as the slice through
    the pairs that are E[Y] - E[X] apart.

    Args:
        ax: The Axes to draw on.
        d: The deployment.
        fill: Whether the cells are coloured.
        pixels: The picture's width and height.
        numbered: Whether each cell shows the index of its UAV, counted from 0.

    Returns:
        `ax`.
    """
    if d.network.traffic is not None and d.selection == "distributed":
        raise ValueError(
            "with given traffic, a GT's relay depends on its own GRs and not on its place alone, "
            "so the distributed rule has no cells to draw"
        )
    if d.network.dim == 2:
        z, relay = extras.drawing.cells_in_plane(d, pixels)
    else:
        z = grid(np.hstack([span(d.network.gt), span(d.network.gr)]), pixels)
        relay = d.select(z[:, 0], z[:, 1])
        ax.set(xlabel="GT at $x$", ylabel="GR at $y$")
    if numbered:
        for i in np.unique(relay):
            x, y = z[relay == i].mean(axis=0)
            ax.text(x, y, str(i), ha="center", va="center", size=9, weight="bold")
    relay = relay.reshape(pixels, pixels)
    image = colors.to_rgba_array(list(COLOURS), alpha=0.4 * fill)[relay % len(COLOURS)]
    changes = [np.diff(relay, axis=k, prepend=relay.take([0], k)) != 0 for k in (0, 1)]
    image[changes[0] | changes[1]] = 0, 0, 0, 0.9
    aspect: Any = "auto" if d.network.dim == 1 else "equal"
    (left, bottom), (right, top) = z[0], z[-1]
    ax.imshow(image, origin="lower", extent=(left, right, bottom, top), aspect=aspect, zorder=2)
    return ax


def grid(box: Array, pixels: int) -> Array:
    """The places, of shape (pixels², 2), that fill the box with these two corners, row by row."""
    flat = box[0] == box[1]  # as for a single GR: such a side gets the length of the other one
    box = box + np.outer([-0.5, 0.5], flat * (np.ptp(box, axis=0).max() or 1))
    across, up = np.linspace(box[0], box[1], pixels).T
    return np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)


def span(side: Density) -> Array:
    """The corners, of shape (2, dim), of a box that holds nearly all terminals."""
    if isinstance(side, Points):
        return np.array([side.xy.min(axis=0), side.xy.max(axis=0)])
    xy, w = side.nodes(4096)
    return np.quantile(xy, [2e-4, 1 - 2e-4], axis=0, weights=w, method="inverted_cdf")
