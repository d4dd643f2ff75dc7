"""What `relaylib.plots` leaves out: the plane, and pictures that the paper's notebooks lack."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from relaylib.plots import grid, span
from relaylib.results import Deployment
from relaylib.support.checks import Array, Indices

from .networks import fraction


def from_above(ax: Axes, d: Deployment, sides: Any, uavs: dict[str, Any]) -> Axes:
    """`plots.deployment` in the plane. Each side comes with its label, colour and marker."""
    for side, label, colour, marker in sides:
        xy, w = side.nodes(600 if side.continuous else 20_000)
        size = 3 * w / w.max() if side.continuous else 1 + min(30, 4000 / len(w)) * w / w.max()
        ax.scatter(
            xy[:, 0], xy[:, 1], size, color=colour, marker=marker, alpha=0.6, lw=0, label=label
        )
    ax.plot(*d.positions.T, **uavs, mec="white", mew=0.4, ms=6 if d.n <= 32 else 4)
    ax.set_aspect("equal")
    return ax


def cells_in_plane(d: Deployment, pixels: int) -> tuple[Array, Indices]:
    """For `plots.cells`: a grid of places around the UAVs, and the relay of each."""
    net, t = d.network, fraction(d.lam)
    grs = span(net.gr) if d.selection == "centralized" else net.gr.mean
    both = np.vstack([(1 - t) * span(net.gt) + t * grs, d.positions])
    z = grid(np.array([both.min(axis=0), both.max(axis=0)]), pixels)
    if d.selection == "distributed":
        return z, d.select((z - t * net.gr.mean) / (1 - t) if t < 1 else z)
    apart = net.gr.mean - net.gt.mean
    return z, d.select(z - t * apart, z + (1 - t) * apart)


def convergence(ax: Axes, d: Deployment, least: float | None = None, **style: Any) -> Axes:
    """The cost after each iteration, less the `least` cost (by default the last), on a log axis.

    Args:
        ax: The Axes to draw on.
        d: The deployment whose `history` is drawn.
        least: The cost to subtract.
        style: Options for matplotlib's `plot`.

    Returns:
        `ax`.
    """
    least = d.history[-1] if least is None else least
    ax.plot(1 + np.arange(len(d.history)), np.maximum(d.history - least, 1e-16 * least), **style)
    ax.set(xlabel="iteration", ylabel="cost above the optimum", yscale="log" if least else "linear")
    return ax
