"""Pictures of results. Each function draws on the Axes that it is given, and returns it.

Each meaning has its own colours: the two sides, the UAVs with their cells, the two rules, and any
other curves. Most are from the colour-blind safe schemes of Okabe and Ito, and of Paul Tol.
"""

import re
import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colors, get_backend, rcdefaults, rcParams
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler

from . import extras
from .densities import Density, Points
from .results import Deployment, Tradeoff
from .support.checks import Array
from .theory import Curve

if TYPE_CHECKING:
    convergence, family = extras.drawing.convergence, extras.drawing.family
    floor = extras.drawing.floor
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "COLOURS",
    "COLUMN",
    "CURVE_COLOURS",
    "GR_COLOUR",
    "GT_COLOUR",
    "RULE_COLOURS",
    "cell_colours",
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
GT_COLOUR, GR_COLOUR = COLOURS[:2]
RULE_COLOURS = {"centralized": "#5E2B97", "distributed": "#4D7C0F"}
CURVE_COLOURS = ("#882255", "#44AA99", "#CC6677", "#999933", "#6B4423", "#AA4499", "#555555")
_CELLS = ("#2FBF8F", "#E8C800", "#E377C2", "#8C6D5B", "#A6D854", "#9E9AC8", "#D1344B", "#8F8F8F")
COLUMN = (3.5, 3.0)
"""The size in inches of a figure that fills one column of a journal."""
_MARKERS = "os^DvP<X"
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
    """Make the compendium's look matplotlib's default, whatever the user's own settings are."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and not re.search("widget|ipympl", get_backend()):
        shell.run_line_magic("matplotlib", "inline")  # a notebook keeps its pictures, as PNG
        shell.run_line_magic("config", "InlineBackend.figure_formats = ['png']")
    rcdefaults()
    rcParams.update(STYLE | {"axes.prop_cycle": cycler(color=CURVE_COLOURS)})


def series(k: int, **style: Any) -> dict[str, Any]:
    """The style of the k-th simulated series: open markers that differ in shape and colour.

    Args:
        k: The number of the series, from 0.
        style: Options that replace the series' own.

    Returns:
        Options for matplotlib's `plot`.
    """
    own = {"color": CURVE_COLOURS[k % 7], "marker": _MARKERS[k % 8], "mfc": "none", "ls": "none"}
    return own | style


def cell_colours(n: int) -> list[str]:
    """The colours of UAVs and their cells.

    Args:
        n: The number of UAVs.

    Returns:
        A colour for each. They repeat after eight.
    """
    return [_CELLS[i % len(_CELLS)] for i in range(n)]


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


def deployment(ax: Axes, d: Deployment) -> Axes:
    """The terminals and the UAVs: from the side on a line, from above in the plane.

    Args:
        ax: The Axes to draw on.
        d: The deployment.

    Returns:
        `ax`.
    """
    if d.network.dim == 2:
        uavs = extras.drawing.from_above(ax, d)
    else:
        gts = _draw_side(ax, d.network.gt, "GTs", GT_COLOUR)
        grs = _draw_side(ax, d.network.gr, "GRs", GR_COLOUR)
        top = max(gts, grs)  # the UAVs' height above it is not to scale
        uavs = np.column_stack([d.positions, np.full(d.n, 1.3 * top)])
        ax.set(xlabel="position", ylim=(0, 1.5 * top), yticks=[])
        ax.spines["left"].set_visible(False)
    size = 7 if d.n <= 32 else 4
    ax.scatter(uavs[:, 0], uavs[:, 1], size**2, cell_colours(d.n), marker="^", lw=0, zorder=4)
    ax.plot(uavs[:, 0], uavs[:, 1], "k^", ms=size, mfc="none", mew=0.6, label="UAVs", zorder=5)
    return ax


def _draw_side(ax: Axes, side: Density, label: str, colour: str) -> float:
    """One side's density, or its points, on a line. Returns the height that it needs."""
    if not side.continuous:
        xy, weights = side.nodes(400)
        ax.vlines(xy[:, 0], 0, weights, color=colour, label=label)
        return weights.max()
    left, right = span(side)[:, 0]
    x = np.linspace(left, right, 400)
    top = float(np.quantile(side.pdf(x), 0.99))  # a pole would leave no room for the rest
    ax.fill_between(x, side.pdf(x), color=colour, alpha=0.35, lw=0, label=label)
    return top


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
    image = colors.to_rgba_array(cell_colours(d.n), alpha=0.45 * fill)[relay]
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
