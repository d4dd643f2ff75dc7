"""What `relaylib.plots` leaves out: the plane, a height, and the extensions' pictures."""

import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import Animation
from matplotlib.axes import Axes

from relaylib.densities import Density, Points, Uniform
from relaylib.plots import GR_COLOUR, GT_COLOUR, tradeoff
from relaylib.plots.framing import short
from relaylib.plots.pictures import grid, span
from relaylib.results import Deployment, Tradeoff
from relaylib.support.checks import Array, Indices

from .networks import fraction

_MARKER_WIDTH = 0.025  # as a part of the Axes of a figure that is one `COLUMN` wide
_MOST_DECADES = 8  # that get a label


def from_above(ax: Axes, d: Deployment) -> Array:
    """For `plots.deployment`: draws the terminals in the plane, and returns where the UAVs go."""
    sides = (d.network.gt, "GTs", GT_COLOUR, "o"), (d.network.gr, "GRs", GR_COLOUR, "s")
    for side, label, colour, marker in sides:
        xy, w = side.nodes(600 if side.continuous else 20_000)
        size = 3 * w / w.max() if side.continuous else 1 + min(30, 4000 / len(w)) * w / w.max()
        ax.scatter(
            xy[:, 0], xy[:, 1], size, color=colour, marker=marker, alpha=0.6, lw=0, label=label
        )
    ax.set_aspect("equal")
    return d.positions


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


def in_words(side: Density) -> str:
    """For `plots.setting`: any side but an interval. In the plane, σ is that of one axis."""
    if isinstance(side, Points):
        return "one point" if len(side.xy) == 1 else f"{len(side.xy):,} points"
    if isinstance(side, Uniform):
        ends = zip(side.lo, side.hi, strict=True)
        return "uniform on " + " × ".join(f"[{short(lo, 7)}, {short(hi, 7)}]" for lo, hi in ends)
    mean = ", ".join(short(value, 6) for value in side.mean.round(12))
    if side.dim == 2:
        mean = f"({mean})"
    return f"{side.kind}, mean {mean}, σ {short((side.variance / side.dim) ** 0.5)}"


def log_axis_above(ax: Axes, overhead: float, bottom: float, top: float) -> None:
    """For Figures 2 and 3: a y axis that is logarithmic in the power above `overhead`.

    That runs from 10^bottom to 10^top. The ticks are round values of the whole power.
    """
    ax.set_yscale("function", functions=[partial(f, overhead) for f in (_log_above, _undo_log)])
    decades = range(math.floor(bottom), math.floor(top) + 1)
    decades = decades[:: len(decades) // _MOST_DECADES + 1]
    ax.set_yticks([round(overhead + 1.4 * 10.0**k, -k) for k in decades])
    ax.set_ylabel(f"{ax.get_ylabel()} (stretched below)")


def _log_above(level: float, power: Array) -> Array:
    return np.log10(np.maximum(power - level, 1e-300))


def _undo_log(level: float, logarithm: Array) -> Array:
    return level + 10.0**logarithm


def convergence(ax: Axes, d: Deployment, least: float | None = None, **style: Any) -> Axes:
    """The cost after each iteration, less the `least` cost (by default the last), on a log axis.

    Args:
        d: The deployment whose `history` is drawn.
        least: The cost to subtract.
        style: Options for matplotlib's `plot`.
    """
    least = d.history[-1] if least is None else least
    ax.plot(1 + np.arange(len(d.history)), np.maximum(d.history - least, 1e-16 * least), **style)
    ax.set(xlabel="iteration", ylabel="cost above the optimum", yscale="log" if least else "linear")
    return ax


def family(ax: Axes, results: Sequence[Tradeoff], first: int = 0, **style: Any) -> Axes:
    """Tradeoffs at the same multipliers, as the series from `first` on, with no markers piled up.

    A marker that would cover another is left out, and where curves coincide they take turns.
    Set the scales and limits of the Axes before, since they decide what would be covered.

    Args:
        first: The number of the first series, which sets its colour and marker.
        style: Options for matplotlib's `plot`.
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


def floor(ax: Axes, level: float, label: str, color: str = "black") -> Axes:
    """A dotted line at the GT power `level` across the right of the Axes, with a label on it.

    Args:
        level: The GT power.
        label: The text on the line.
        color: The line's colour.
    """
    ax.axhline(level, xmin=0.62, color=color, ls=":", lw=0.8)
    ax.text(1, level, label, transform=ax.get_yaxis_transform(), ha="right", va="bottom", size=7)
    return ax


def as_gif(animation: Animation, fps: int, dpi: int) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        gif = Path(folder, "animation.gif")
        animation.save(gif, "pillow", fps, dpi)
        return gif.read_bytes()
