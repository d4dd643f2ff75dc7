"""The smaller pictures: one tradeoff, one formula, a deployment and its cells."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import extras
from ..densities import Density, Points
from ..results import Deployment, Tradeoff
from ..support.checks import Array
from ..theory import Curve
from .style import GR_COLOUR, GT_COLOUR, cell_colours, series


def label_powers(ax: Axes, net_in_watts: bool = False) -> Axes:
    """Name the axes of a tradeoff."""
    unit = " (W)" if net_in_watts else ""
    ax.set(xlabel=r"UAV power $P_\mathrm{UAV}$" + unit, ylabel=r"GT power $P_\mathrm{GT}$" + unit)
    return ax


def tradeoff(ax: Axes, result: Tradeoff, k: int = 0, **style: Any) -> Axes:
    """A simulated tradeoff, as the k-th series of markers.

    Args:
        k: The number of the series, which sets its colour and marker.
        style: Options for matplotlib's `plot`.
    """
    ax.plot(result.p_uav, result.p_gt, **series(k, label=f"$n = {result.n}$") | style)
    return label_powers(ax, result.network.radio is not None)


def curve(ax: Axes, formula: Curve, **style: Any) -> Axes:
    """A closed-form tradeoff, as a line over its whole domain.

    Args:
        formula: A curve from `relaylib.theory`.
        style: Options for matplotlib's `plot`.
    """
    t = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2  # dense at the ends, for log axes
    p_uav = formula.uav_floor + formula.span * (1 - t) ** formula.r
    style.setdefault("color", "black")
    ax.plot(p_uav, formula.gt_floor + formula.span * t**formula.r, **style)
    return ax if ax.get_xlabel() else label_powers(ax)  # a formula knows no units


def deployment(ax: Axes, d: Deployment) -> Axes:
    """The terminals and the UAVs: from the side on a line, from above in the plane."""
    if d.network.dim == 2:
        uavs = extras.drawing.from_above(ax, d)
    else:
        gts = _draw_side(ax, d.network.gt, "GTs", GT_COLOUR)
        grs = _draw_side(ax, d.network.gr, "GRs", GR_COLOUR)
        top = max(gts, grs)  # the UAVs' height above it is not to scale
        uavs = np.column_stack([d.positions, np.full(d.n, 1.3 * top)])
        ax.set(xlabel="position", ylim=(0, 1.5 * top), yticks=[])
        ax.spines["left"].set_visible(False)
    return levels(ax, uavs[:, 0], uavs[:, 1], "UAVs")


def levels(ax: Axes, x: ArrayLike, y: ArrayLike, label: str | None = None) -> Axes:
    """UAVs, or a quantizer's levels, as triangles in the colours of their cells.

    Args:
        x: Their places on the horizontal axis, or one number for all.
        y: Those on the vertical axis.
        label: Their name in a legend.
    """
    x, y = map(np.ravel, np.broadcast_arrays(x, y))
    size = 7 if len(x) <= 32 else 4
    colours = cell_colours(len(x))
    ax.scatter(x, y, size**2, colours, marker="^", lw=0, zorder=4, clip_on=False)
    ax.plot(x, y, "k^", ms=size, mfc="none", mew=0.6, label=label, zorder=5, clip_on=False)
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
        fill: Whether the cells are coloured.
        pixels: The picture's width and height.
        numbered: Whether each cell shows the index of its UAV, counted from 0.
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
