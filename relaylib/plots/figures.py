"""The paper's three figures, for any network. Simulation is in colour, and theory is black.

A figure reads the network, n, λ and the rule from the tradeoffs that it is given, and runs no
simulation of its own. Markers stand on solved points. What is drawn is first rounded to the digits
that all processors agree on, so that a figure's files have the same bytes everywhere.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from .. import theory
from ..model import Network, has_square_law, is_example1
from ..results import Tradeoff
from ..support.checks import Array
from ..support.files import rounded
from ..tradeoffs import filled_in
from .framing import add_legend, fit_gt_axis, is_free, places, setting, short
from .pictures import label_powers
from .style import RULE_COLOURS, series

_ARC = 24  # pieces of a line between two solved points
_LABELS_APART = 0.055  # of the Axes' height: the floors' labels would overlap if they were closer
_INSET = Bbox.from_bounds(0.17, 0.17, 0.36, 0.33)  # as parts of the Axes
_THEOREMS = {"centralized": "Theorem 1", "distributed": "Theorem 2"}
_steady = np.vectorize(lambda value: rounded(float(value), 10), otypes=[float])


def figure1(ax: Axes, curve: Tradeoff) -> Axes:
    """Figure 1: the UAVs' positions against λ, and Section V's analysis wherever it holds.

    Args:
        curve: A tradeoff for a network on a line.
    """
    net, lams = curve.network, curve.lams
    if net.dim != 1:
        raise ValueError("Figure 1 shows positions on a line, got a network in the plane")
    inner = np.unique(lams[(lams > 0) & (lams < np.inf)])
    if len(inner) < 2:
        inner = (inner if len(inner) else np.ones(1)) * [0.1, 10]
    # A logarithmic axis has no place for 0 or ∞, so they stand a little beyond its ends.
    beyond = (inner[-1] / inner[0]) ** 0.2
    ends = {0.0: inner[0] / beyond, np.inf: inner[-1] * beyond}
    simulated = _steady([d.positions[:, 0] for d in curve.deployments])
    markers = ax.plot([ends.get(lam, lam) for lam in lams], simulated, **series(0, ms=3))
    markers[0].set_label(f"simulation, $n = {curve.n}$")

    with suppress(
        theory.NotApplicable
    ):  # the analysis does not hold, as for terminals at a few points
        _draw_analysis(ax, curve, filled_in(inner, net.r))
        for lam in sorted(ends.keys() & set(lams)):
            dash = ends[lam] * beyond ** np.array([-0.25, 0.25])
            ax.plot(dash, [_analysis(curve, lam)] * 2, "k", lw=0.6, zorder=1)
    ax.set(xscale="log", xlabel=r"Lagrange multiplier $\lambda$", ylabel="UAV positions")
    shown = {ends[lam]: name for lam, name in ((0, "0"), (np.inf, "∞")) if lam in lams}
    if shown or inner[-1] < 100 * inner[0]:  # or matplotlib's own labels would crowd
        ticks = {lam: short(lam) for lam in np.geomspace(inner[0], inner[-1], 3)} | shown
        ax.set_xticks(list(ticks), list(ticks.values()))
        ax.minorticks_off()
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.12 * (top - bottom))  # room for the legend, in one row
    ax.legend(loc="upper left", ncols=2, borderaxespad=0)
    ax.set_title("" if is_example1(net) else setting(net), size=7)
    return ax


def _analysis(curve: Tradeoff, lam: float) -> Array:
    positions = theory.inverse_transform_positions(curve.network, curve.n, lam, curve.selection)
    return _steady(positions[:, 0])


def _draw_analysis(ax: Axes, curve: Tradeoff, lams: Array) -> None:
    """A smooth line for each UAV, through its analytical positions at these prices."""
    from scipy.interpolate import CubicSpline  # here, since it is slow to import

    spline = CubicSpline(np.log(lams), [_analysis(curve, lam) for lam in lams])
    dense = np.geomspace(lams[0], lams[-1], 100)
    lines = ax.plot(dense, spline(np.log(dense)), "k", lw=0.6, zorder=1)
    lines[0].set_label("analysis")


def figure2(ax: Axes, curves: Sequence[Tradeoff]) -> Axes:
    """Figure 2: the tradeoff for each n, between one UAV and unlimited ones, and each one's floor.

    Args:
        curves: Tradeoffs for one network, on a line or in the plane. One that has λ = 0 ends on
            its floor.
    """
    lines = _draw_tradeoffs(ax, curves, right_margin=0.33, headroom=0.05)
    net = curves[0].network
    if has_square_law(net):
        lams = filled_in(curves[0].lams, net.r)
        one_uav = _arcs(net, lams, *theory.proposition1(net).powers(lams))
        ax.plot(*one_uav, "k", ls=(0, (1, 3)), lw=1.5, label="Proposition 1, $n = 1$")
    _draw_floors(
        ax, net, [line for line, curve in zip(lines, curves, strict=True) if 0 in curve.lams]
    )
    add_legend(ax, list(ax.lines), ["lower left", "upper right"])
    return ax


def _draw_floors(ax: Axes, net: Network, lines: list[Line2D]) -> None:
    """Continue each line from its end at λ = 0, and write its floor wherever there is room."""
    right = np.interp(0.82, [0, 1], ax.get_xlim())
    labelled: list[float] = []
    for line in lines:
        p_uav, floor = np.asarray(line.get_xydata())[0]
        ax.plot(np.linspace(p_uav, right), np.full(50, floor), ":", c=line.get_color(), lw=0.8)
        _, height = places(ax, np.array([p_uav, floor]))
        if height > 0 and all(abs(height - other) > _LABELS_APART for other in labelled):
            labelled.append(height)
            as_on_axis = floor - net.power(0) if ax.get_yscale() == "function" else floor
            text = _power_name(net, as_on_axis)
            ax.text(0.83, floor, text, transform=ax.get_yaxis_transform(), va="center", size=7)


def figure3(ax: Axes, curves: Sequence[Tradeoff]) -> Axes:
    """Figure 3: the distributed tradeoff for each n, that of unlimited UAVs, and the wall.

    Where the wall is too near the axis to be seen well, an inset enlarges that corner, and adds
    the centralized curve.

    Args:
        curves: Tradeoffs for one network, on a line or in the plane.
    """
    _draw_tradeoffs(ax, curves, right_margin=0.05, headroom=0.22)
    net = curves[0].network
    overhead = float(net.power(0))
    gap = float(_steady(theory.limit(net, np.inf, "distributed").p_uav - overhead))
    wall = overhead + gap
    left, right = ax.get_xlim()
    lines = list(ax.lines)
    corners = ["upper right", "center left"]
    if curves[0].selection == "distributed" and left < wall < right:
        is_reached = min(curve.p_uav.min() for curve in curves) - wall < gap / 10
        if is_reached and gap < (right - left) / 12 and is_free(ax, _INSET.padded(0.02)):
            lines.append(_near_the_wall(ax, net, wall))
            corners = ["upper right"]
        ax.axvline(wall, color="0.3", ls=":", lw=0.8, zorder=0)
        text = f" wall at {_power_name(net, wall)}"
        ax.text(wall, 0.015, text, transform=ax.get_xaxis_transform(), va="bottom", size=7)
    add_legend(ax, lines, corners)
    return ax


def _near_the_wall(ax: Axes, net: Network, wall: float) -> Line2D:
    """An inset with the lines of `ax` on plain axes. Returns the line that it adds to them."""
    near = ax.inset_axes(_INSET.bounds)
    for line in ax.lines:
        near.plot(*line.get_data(), c=line.get_color(), ls=line.get_linestyle(), lw=0.8)
    near.axvline(wall, color="0.3", ls=":", lw=0.8)
    lams = filled_in([0, np.inf], net.r)
    p_uav, p_gt = _arcs(net, lams, *theory.limit(net, lams, "centralized"))
    label = r"centralized, $n \to \infty$"
    [centralized] = near.plot(p_uav, p_gt, color=RULE_COLOURS["centralized"], lw=0.8, label=label)
    least = p_uav[-1]
    left, tick, right = least + (wall - least) * np.array([-0.2, 4, 4.8])
    bottom = np.interp(right, p_uav[::-1], p_gt[::-1])
    top = p_gt[-1]
    near.set(xlim=(left, right), ylim=(bottom, top + (top - bottom) / 10))
    near.set_xticks([wall, tick], [_power_name(net, wall), _power_name(net, tick)])
    near.locator_params(axis="y", nbins=3)
    near.tick_params(labelsize=6.5, length=2, pad=1.5)
    near.yaxis.get_offset_text().set_fontsize(6.5)
    near.text(1, 0.97, "near the wall", transform=near.transAxes, ha="right", va="top", size=6.5)
    return centralized


def limit(ax: Axes, curve: Tradeoff, **style: Any) -> Axes:
    """What unlimited UAVs achieve, as a line over the prices of a simulated tradeoff.

    Args:
        curve: The tradeoff, which gives the network and the rule too.
        style: Options for matplotlib's `plot`.
    """
    net, lams = curve.network, filled_in(curve.lams, curve.network.r)
    name = _THEOREMS[curve.selection] if has_square_law(net) else curve.selection
    line = _arcs(net, lams, *theory.limit(net, lams, curve.selection))
    style = {"lw": 0.8, "label": rf"{name}, $n \to \infty$", **style}
    ax.plot(*line, **style)
    return label_powers(ax, net.radio is not None)


def _draw_tradeoffs(
    ax: Axes, curves: Sequence[Tradeoff], right_margin: float, headroom: float
) -> list[Line2D]:
    """What Figures 2 and 3 share: the curves, their limit, the axes. Returns a line for each n."""
    if isinstance(curves, Tradeoff) or not len(curves):
        raise ValueError("curves must be a list of one or more tradeoffs, one for each n")
    net, selection = curves[0].network, curves[0].selection
    if any(repr(each.network) != repr(net) or each.selection != selection for each in curves):
        raise ValueError("curves must all be for one network and one selection rule")
    first = 0 if curves[0].n == 1 else 1  # so that an n keeps its colour from Figure 2 to Figure 3
    lines = []
    for k, curve in enumerate(curves):
        # Where the curves coincide their markers would pile up, so they take turns.
        marked = [0, *range(len(curves) - k, len(set(curve.lams)), len(curves))]
        style = series(first + k, ls="-", lw=0.9, ms=3.5, markevery=[_ARC * i for i in marked])
        line = _arcs(net, curve.lams, curve.p_gt, curve.p_uav)
        lines += ax.plot(*line, label=f"$n = {curve.n}$", **style)
    unlimited = np.asarray(limit(ax, curves[-1], color="black", ls="--").lines[-1].get_xydata())

    # The axes fit the simulation, and the limit but for its fall towards no GT power at all.
    p_uav, p_gt = np.concatenate([line.get_xydata() for line in lines]).T
    p_uav, p_gt = np.append(p_uav, unlimited[:, 0]), np.append(p_gt, unlimited[-1, 1])
    overhead = float(net.power(0))
    width = max(np.ptp(p_uav), (p_uav.max() - overhead) / 10) or 1.0
    ax.set_xlim(p_uav.min() - 0.05 * width, p_uav.max() + right_margin * width)
    fit_gt_axis(ax, p_gt, overhead, headroom)
    ax.set_title("" if is_example1(net) else setting(net), size=7)
    return lines


def _arcs(net: Network, lams: Array, p_gt: Array, p_uav: Array) -> Array:
    """A smooth line, as the rows P_UAV and P_GT, through the points of a tradeoff.

    The curve's slope at each point is known: it is -λ. So we join two neighbours by the arc of a
    parabola that has both tangents. For r = 2, the curves that have a formula are such parabolas.
    """
    lams, first = np.unique(lams, return_index=True)
    overhead = net.power(0)
    x, y = _steady(np.array([p_uav, p_gt])[:, first] - overhead) + overhead
    # Where the two tangents meet. Noise must not put that outside the box between the two points.
    saved, spent = x[:-1] - x[1:], y[1:] - y[:-1]
    back = np.clip(saved - (spent - lams[:-1] * saved) / np.diff(lams), 0, np.abs(saved))
    corner = np.array([x[:-1] - back, np.minimum(y[:-1] + lams[:-1] * back, y[1:])])
    points = np.array([x, y])
    s = np.sin(np.arange(_ARC) / _ARC * np.pi / 2) ** 2  # dense at the ends, for logarithmic axes
    bezier = np.array([(1 - s) ** 2, 2 * s * (1 - s), s**2])
    arcs = np.stack([points[:, :-1], corner, points[:, 1:]], axis=-1)[..., None] * bezier
    return np.hstack([arcs.sum(axis=2).reshape(2, -1), points[:, -1:]])


def _power_name(net: Network, power: float) -> str:
    """In Example 1, the floors and the wall are simple fractions."""
    if is_example1(net):
        return f"1/{round(1 / power)}"
    return short(power, 5 if net.power(0) < power < 1.1 * net.power(0) else 3)
