"""The paper's three figures, for any network. Simulation is in colour, and theory is black.

A figure reads the network, n, λ and the rule from the tradeoffs that it is given, and runs no
simulation of its own. Markers stand on solved points. What is drawn is first rounded to the digits
that all processors agree on, so that a figure's files have the same bytes everywhere.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from .. import extras, theory
from ..model import Network, has_square_law, is_example1
from ..results import Tradeoff
from ..support.checks import Array, Selection
from ..tradeoffs import filled_in
from .arcs import PIECES, Arcs, arcs_through, steady
from .framing import add_legend, is_free, setting, short
from .power_axes import PowerAxes
from .style import RULE_COLOURS, series

_LABELS_APART = 0.055  # of the Axes' height: the floors' labels would overlap if they were closer
_INSET = Bbox.from_bounds(0.17, 0.17, 0.36, 0.33)  # as parts of the Axes
_LONG_TICKS = 0.1, 100  # beyond these powers, a tick has more than three characters
_GUESS = "too few prices"
_THEOREMS = {"centralized": "Theorem 1", "distributed": "Theorem 2"}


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
    simulated = steady(curve.positions[:, :, 0])
    markers = ax.plot([ends.get(lam, lam) for lam in lams], simulated, **series(0, ms=3))
    markers[0].set_label(f"simulation, $n = {curve.n}$")

    with suppress(theory.NotApplicable):  # as for terminals at a few points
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
    return steady(positions[:, 0])


def _draw_analysis(ax: Axes, curve: Tradeoff, lams: Array) -> None:
    """A smooth line for each UAV, through its analytical positions at these prices."""
    from scipy.interpolate import CubicSpline  # here, since it is slow to import

    spline = CubicSpline(np.log(lams), [_analysis(curve, lam) for lam in lams])
    dense = np.geomspace(lams[0], lams[-1], 100)
    lines = ax.plot(dense, spline(np.log(dense)), "k", lw=0.6, zorder=1)
    lines[0].set_label("analysis")


def figure2(ax: Axes, curves: Sequence[Tradeoff], decibels: bool = False) -> Axes:
    """Figure 2: the tradeoff for each n, between one UAV and unlimited ones, and each one's floor.

    A line is dotted where the prices lie too far apart to pin it down.

    Args:
        curves: Tradeoffs for one network, on a line or in the plane. One that has λ = 0 ends on
            its floor.
        decibels: Whether both axes are in dB, or in dBm if the network has a `Radio`.
    """
    axes = PowerAxes(ax, _shared_network(curves), decibels)
    lines = _draw_tradeoffs(axes, curves, margins=(0.05, 0.4 if decibels else 0.33, 0.05))
    net = axes.net
    if has_square_law(net):
        lams = filled_in(curves[0].lams, net.r)
        one_uav = axes.shown(arcs_through(net, lams, *theory.proposition1(net).powers(lams)).line())
        ax.plot(*one_uav.T, "k", ls=(0, (1, 3)), lw=1.5, label="Proposition 1, $n = 1$")
    _draw_floors(axes, curves, lines)
    add_legend(ax, list(ax.lines), ["lower left", "upper right"])
    return ax


def _draw_floors(axes: PowerAxes, curves: Sequence[Tradeoff], lines: list[Line2D]) -> None:
    """Continue each line from its end at λ = 0, and write its floor wherever there is room."""
    ax = axes.ax
    labels_at = 0.79 if axes.decibels else 0.83  # of the Axes' width
    right = np.interp(labels_at - 0.01, [0, 1], ax.get_xlim())
    labelled: list[float] = []
    for curve, line in zip(curves, lines, strict=True):
        if 0 not in curve.lams:
            continue
        p_uav, floor = np.asarray(line.get_xydata())[0]
        ax.plot(np.linspace(p_uav, right), np.full(50, floor), ":", c=line.get_color(), lw=0.8)
        end = _arcs_of(curve).points[0]
        _, height = axes.places(end)
        if height > 0 and all(abs(height - other) > _LABELS_APART for other in labelled):
            labelled.append(height)
            style: Any = {"transform": ax.get_yaxis_transform(), "va": "center", "size": 7}
            ax.text(labels_at, floor, axes.name(end[1]), **style)


def figure3(ax: Axes, curves: Sequence[Tradeoff], decibels: bool = False) -> Axes:
    """Figure 3: the distributed tradeoff for each n, that of unlimited UAVs, and the wall.

    Where the wall is too near the axis to be seen well, an inset enlarges that corner, and adds
    the centralized curve. Decibels spread that corner out by themselves, so there the centralized
    curve joins the others. A line is dotted where the prices lie too far apart to pin it down.

    Args:
        curves: Tradeoffs for one network, on a line or in the plane.
        decibels: Whether both axes are in dB, or in dBm if the network has a `Radio`.
    """
    axes = PowerAxes(ax, _shared_network(curves), decibels)
    _draw_tradeoffs(axes, curves, margins=(0.15, 0.05, 0.1) if decibels else (0.05, 0.05, 0.22))
    gap = float(steady(theory.limit(axes.net, np.inf, "distributed").p_uav - axes.overhead))
    wall = axes.overhead + gap
    at_wall = float(axes.shown(wall))
    left, right = ax.get_xlim()
    lines = list(ax.lines)
    corners = ["upper right", "center left"]
    if curves[0].selection == "distributed" and left < at_wall < right:
        is_reached = min(curve.p_uav.min() for curve in curves) - wall < gap / 10
        if decibels:
            lines.append(_draw_centralized(ax, axes))
        elif is_reached and gap < (right - left) / 12 and is_free(ax, _INSET.padded(0.02)):
            lines.append(_near_the_wall(axes, wall))
            corners = ["upper right"]
        ax.axvline(at_wall, color="0.3", ls=":", lw=0.8, zorder=0)
        text = f" wall at {axes.name(wall)}"
        ax.text(at_wall, 0.015, text, transform=ax.get_xaxis_transform(), va="bottom", size=7)
    add_legend(ax, lines, corners)
    return ax


def _draw_centralized(ax: Axes, axes: PowerAxes) -> Line2D:
    """The curve of unlimited centralized UAVs, on `ax`, in the unit of the `axes`."""
    powers = _limit_line(axes.net, np.array([0, np.inf]), "centralized")
    label = r"centralized, $n \to \infty$"
    [line] = ax.plot(*axes.shown(powers).T, color=RULE_COLOURS["centralized"], lw=0.8, label=label)
    return line


def _near_the_wall(axes: PowerAxes, wall: float) -> Line2D:
    """An inset with the figure's lines on plain axes. Returns the line that it adds to them."""
    near = axes.ax.inset_axes(_INSET.bounds)
    for line in axes.ax.lines:
        near.plot(*line.get_data(), c=line.get_color(), ls=line.get_linestyle(), lw=0.8)
    near.axvline(wall, color="0.3", ls=":", lw=0.8)
    centralized = _draw_centralized(near, axes)
    p_uav, p_gt = np.asarray(centralized.get_xydata()).T
    least = p_uav[-1]
    left, tick, right = least + (wall - least) * np.array([-0.2, 4, 4.8])
    bottom = np.interp(right, p_uav[::-1], p_gt[::-1])
    top = p_gt[-1]
    near.set(xlim=(left, right), ylim=(bottom, top + (top - bottom) / 10))
    axes.write_ticks(near)
    near.set_xticks([wall, tick], [axes.name(wall), axes.name(tick)])
    near.locator_params(axis="y", nbins=3)
    near.tick_params(labelsize=6.5, length=2, pad=1.5)
    if near.get_ylim()[1] > _LONG_TICKS[1] or bottom < _LONG_TICKS[0]:
        near.yaxis.tick_right()  # on the left they would run into the wall
    near.text(1, 0.97, "near the wall", transform=near.transAxes, ha="right", va="top", size=6.5)
    return centralized


def limit(ax: Axes, curve: Tradeoff, **style: Any) -> Axes:
    """What unlimited UAVs achieve, as a line over the prices of a simulated tradeoff.

    Args:
        curve: The tradeoff, which gives the network and the rule too.
        style: Options for matplotlib's `plot`.
    """
    _draw_limit(PowerAxes(ax, curve.network, decibels=False), curve, **style)
    return ax


def _draw_limit(axes: PowerAxes, curve: Tradeoff, **style: Any) -> Array:
    """Returns the line's powers."""
    name = _THEOREMS[curve.selection] if has_square_law(axes.net) else curve.selection
    powers = _limit_line(axes.net, curve.lams, curve.selection)
    style = {"lw": 0.8, "label": rf"{name}, $n \to \infty$", **style}
    axes.ax.plot(*axes.shown(powers).T, **style)
    return powers


def _limit_line(net: Network, lams: Array, selection: Selection) -> Array:
    lams = filled_in(lams, net.r)
    return arcs_through(net, lams, *theory.limit(net, lams, selection)).line()


def _arcs_of(curve: Tradeoff) -> Arcs:
    return arcs_through(curve.network, curve.lams, curve.p_gt, curve.p_uav)


def _shared_network(curves: Sequence[Tradeoff]) -> Network:
    if isinstance(curves, Tradeoff) or not len(curves):
        raise ValueError("curves must be a list of one or more tradeoffs, one for each n")
    net, selection = curves[0].network, curves[0].selection
    for curve in curves:
        is_same = curve.network is net or extras.networks.are_same(curve.network, net)
        if not is_same or curve.selection != selection:
            raise ValueError("curves must all be for one network and one selection rule")
    return net


def _draw_tradeoffs(
    axes: PowerAxes, curves: Sequence[Tradeoff], margins: tuple[float, float, float]
) -> list[Line2D]:
    """What Figures 2 and 3 share: the curves, their limit, the axes. Returns a line for each n."""
    all_arcs = [_arcs_of(curve) for curve in curves]
    first = 0 if curves[0].n == 1 else 1  # so that an n keeps its colour from Figure 2 to Figure 3
    lines = []
    for k, (curve, arcs) in enumerate(zip(curves, all_arcs, strict=True)):
        # Where the curves coincide their markers would pile up, so they take turns.
        marked = [0, *range(len(curves) - k, len(arcs.points), len(curves))]
        style = series(first + k, ls="-", lw=0.9, ms=3.5, markevery=[PIECES * i for i in marked])
        lines += axes.ax.plot(*axes.shown(arcs.line()).T, label=f"$n = {curve.n}$", **style)
    unlimited = _draw_limit(axes, curves[-1], color="black", ls="--")

    # The axes fit the simulation, and the limit but for its fall towards no power at all.
    p_uav, p_gt = np.vstack([arcs.points for arcs in all_arcs]).T
    limit_p_uav = unlimited[:1, 0] if axes.decibels else unlimited[:, 0]
    axes.fit(np.append(p_uav, limit_p_uav), np.append(p_gt, unlimited[-1, 1]), margins)
    axes.ax.set_title("" if is_example1(axes.net) else setting(axes.net), size=7)
    for line, arcs in zip(lines, all_arcs, strict=True):
        _dot_doubtful_arcs(axes, line, arcs)
    return lines


def _dot_doubtful_arcs(axes: PowerAxes, line: Line2D, arcs: Arcs) -> None:
    """Take them out of the solid line, draw them dotted, and mark both ends of each."""
    whole = np.array(line.get_xydata())
    solid = whole.copy()
    marked = set(cast(list[int], line.get_markevery()))
    for k in np.flatnonzero(arcs.doubtful(axes.places)).tolist():
        start, end = PIECES * k, PIECES * (k + 1)
        is_named = any(each.get_label() == _GUESS for each in axes.ax.lines)
        style: Any = {"color": line.get_color(), "lw": 0.8, "label": "_" if is_named else _GUESS}
        axes.ax.plot(*whole[start : end + 1].T, ":", **style)
        solid[start + 1 : end] = np.nan
        marked |= {start, end}
    line.set_data(*solid.T)
    line.set_markevery(sorted(marked))
