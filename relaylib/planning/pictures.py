"""A plan's map and tradeoff curve. Each function draws on the Axes that it is given."""

import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..plots import COLOURS, STYLE, series
from ..solver import Deployment
from ..support.checks import Array
from ..support.files import as_picture
from .appraisal import Links, links_of, site_name
from .frame import Frame
from .result import PlanData

_HALO = [withStroke(linewidth=2, foreground="white")]


def pictures(plan: PlanData) -> dict[str, bytes]:
    found = {}
    with rc_context(STYLE | {"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently does not support"
        )  # foreign scripts
        width, height = np.ptp(_box(plan), axis=0)
        for name, draw, size in (
            ("map.png", plan_map, (8, 0.9 + 7.4 * min(height / width, 0.9))),
            ("tradeoff.png", plan_tradeoff, (5, 3.4)),
        ):
            figure = Figure(size)
            draw(figure.subplots(), plan)
            found[name] = as_picture(figure, "png", dpi=200)
    return found


def plan_tradeoff(ax: Axes, plan: PlanData) -> Axes:
    """A plan's tradeoff curve, with the plan marked on it."""
    curve, ends = (
        [[p[key] for p in points] for key in ("p_uav_w", "p_gt_w")]
        for points in (plan.tradeoff, plan.deployments)
    )
    ax.plot(
        *curve,
        **series(0, ls="-"),
        label=f"{len(plan.uavs)} UAVs at {plan.uavs[0]['height_m']:.0f} m",
    )
    if len(plan.deployments) > 1:
        ax.plot(*ends, "s--", color=COLOURS[1], ms=3, label="the two that share time")
    ax.plot(plan.p_uav_w, plan.p_gt_w, "*", color=COLOURS[1], ms=11, label="this plan")
    size, labelled = np.ptp(curve, axis=1) + 1e-300, [np.full(2, np.inf)]
    for point in [
        *plan.deployments,
        *plan.tradeoff[:: max(len(plan.tradeoff) - 1, 1)],
        *plan.tradeoff,
    ]:
        at = np.array([point["p_uav_w"], point["p_gt_w"]])
        if all(np.abs((at - other) / size).max() > 0.15 for other in labelled):
            text = f"λ = {float(point['lam']):.2g}".replace("inf", "∞")
            ax.annotate(
                text, (at[0], at[1]), (5, 4), textcoords="offset points", size=7, color="0.3"
            )
            labelled.append(at)
    ax.margins(0.09)
    for axis, hop in ((ax.xaxis, "UAV"), (ax.yaxis, "GT")):
        axis.set_major_formatter(EngFormatter("W"))
        axis.set_major_locator(MaxNLocator(6))
        axis.set_label_text(f"average {hop} power")
    ax.legend()
    return ax


def _box(plan: PlanData) -> Array:
    """The map's corners in metres: all sites, a margin, and no side thinner than a third."""
    schedule = plan.schedule
    net: Any = schedule.deployments[0].network
    places = np.vstack([net.gt.xy, net.gr.xy, *(d.positions for d in schedule.deployments)])
    lo, hi = places.min(axis=0), places.max(axis=0)
    size = (hi - lo).max() or 100.0
    return (lo + hi) / 2 + np.outer([-0.5, 0.5], np.maximum(hi - lo, size / 5) + 0.14 * size)


def plan_map(ax: Axes, plan: PlanData) -> Axes:
    """Sites and UAVs. A GT has the colour of the UAV that carries most of its traffic."""
    sites, frame, schedule = plan.solved()
    first, box = schedule.deployments[0], _box(plan)
    net: Any = first.network
    ax.set(xlim=box[:, 0], ylim=box[:, 1], aspect="equal")
    ax.spines[:].set_visible(True)
    hops = links_of(first)
    _sites(ax, first, hops)
    worst = []
    for used, side, name in zip(hops, (net.gt, net.gr), ("gt", "gr"), strict=True):
        j = used.distance.argmax()
        ends = np.array([side.xy[used.site[j]], first.positions[used.uav[j]]])
        ax.plot(*ends.T, "k--", lw=0.9, zorder=1.5, label="worst links" if name == "gt" else None)
        worst.append(
            (f"worst {name.upper()}: {site_name(sites[name], used.site[j])}", ends[0], "black")
        )
    for k, (part, d) in enumerate(zip(schedule.fractions, schedule.deployments, strict=True)):
        when = f", {part:.0%} of the time" * (len(schedule.deployments) > 1)
        for held, marker, label in ((False, "^", "UAVs" + when), (True, "D", "fixed relays")):
            if (d.fixed == held).any() and not (held and k):
                face = "none" if k else "black"
                ax.plot(
                    *d.positions[d.fixed == held].T,
                    marker,
                    mec="black",
                    mfc=face,
                    ms=6,
                    label=label,
                )
    labels = [(str(i), u, "black") for i, u in enumerate(first.positions, 1)] + worst
    for side, name, colour, most in ((net.gt, "gt", "0.35", 6), (net.gr, "gr", "0.15", 20)):
        names = sites[name].names
        if names and (len(names) <= 20 or np.ptp(side.weights) > 0):
            labels += [
                (names[k], side.xy[k], colour)
                for k in np.argsort(-side.weights, kind="stable")[:most]
                if not any(np.array_equal(side.xy[k], at) for _, at, _ in worst)
            ]
    _write(ax, labels, box)
    _scale_bar(ax, box)
    if frame.centre:
        _graticule(ax, frame, box)
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.ticklabel_format(style="plain", useOffset=False)
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.2)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([20])
        elif isinstance(handle, Line2D):
            handle.set_markersize(5)
    return ax


def _sites(ax: Axes, d: Deployment, hops: list[Links]) -> None:
    """Each site, and a line from each GT to the UAV that carries most of its traffic."""
    palette = to_rgba_array(list(COLOURS[:7]))
    sides: Any = d.network.gt, d.network.gr
    for side, used, label in zip(sides, hops, ("GTs, coloured by main UAV", "GRs"), strict=True):
        order = np.argsort(-used.traffic, kind="stable")
        main = order[np.unique(used.site[order], return_index=True)[1]]
        xy, colours, m = side.xy[used.site[main]], palette[used.uav[main] % 7], len(main)
        relative = side.weights[used.site[main]] / side.weights.max()
        area = min(1, 300 / m) * (4 + 16 * relative / max(relative.mean(), 0.1)) + 0.5
        style: dict[str, Any] = {"c": colours, "alpha": 0.8, "lw": 0}
        if label == "GRs":
            style = {
                "marker": "s",
                "c": "white",
                "edgecolors": "0.15",
                "lw": 0.7 if m < 300 else 0.2,
            }
        elif m <= 2000:
            lines = np.stack([xy, d.positions[used.uav[main]]], axis=1)
            ax.add_collection(
                LineCollection(list(lines), colors=colours, lw=0.35, alpha=0.5, zorder=1)
            )
        ax.scatter(
            xy[:, 0], xy[:, 1], area, label=f"{len(side.xy):,} {label}", rasterized=True, **style
        )


def _write(ax: Axes, labels: list[tuple[str, Array, str]], box: Array) -> None:
    """Labels as plain text, each to the right of its place, or else to the left, or else above.

    One that would cover another, or another's place, is left out. Black ones are always written.
    """
    size = np.ptp(box, axis=0)
    letter = max(size[0], size[1] / 0.9) / 125  # roughly a letter's width, in metres
    taken = [(x - letter / 9, x + letter / 9, y) for _, (x, y), _ in labels]

    def fits(start: float, end: float, level: float) -> bool:
        covers = any(start < b and a < end and abs(level - c) < 1.6 * letter for a, b, c in taken)
        inside = box[0, 0] < start and end + (end - start) / 3 < box[1, 0] and level < box[1, 1]
        return inside and not covers

    for name, (x, y), colour in labels:
        text = "".join(c if c.isprintable() else " " for c in name[:40])
        if len(name) > 40:
            text += "…"
        width, gap = len(text) * letter, 1.2 * letter
        lift = 6 if text.startswith("worst ") else 0  # clear of its line
        # By the text's alignment: its left end, right end and level, and its offset in points.
        spots = {
            "left": ((x + gap, x + gap + width, y), (5, lift)),
            "right": ((x - gap - width, x - gap, y), (-5, lift)),
            "center": ((x - width / 2, x + width / 2, y + 2.4 * letter), (0, 10)),
        }
        alignment = next((key for key, (extent, _) in spots.items() if fits(*extent)), None)
        if alignment is None and colour == "black":
            alignment = "left" if x - 1.5 * width < box[0, 0] else "right"
        if alignment is None:
            continue
        extent, offset = spots[alignment]
        taken.append(extent)
        ax.annotate(
            text,
            (x, y),
            offset,
            textcoords="offset points",
            ha=alignment,
            va="center",
            color=colour,
            size=8 if colour == "black" else 6,
            parse_math=False,
            path_effects=_HALO,
        )


def _scale_bar(ax: Axes, box: Array) -> None:
    quarter = np.ptp(box[:, 0]) / 4
    decade = 10.0 ** np.floor(np.log10(quarter))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= quarter * (1 + 1e-9))
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    thickness = np.ptp(box, axis=0).max() / 400
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData,
            length,
            text,
            "lower right",
            frameon=False,
            size_vertical=thickness,
            pad=0.5,
        )
    )


def _graticule(ax: Axes, frame: Frame, box: Array) -> None:
    """Meridians and parallels, labelled where they meet the lower and the left edge."""
    assert frame.centre is not None
    x, y = np.linspace(box[0], box[1], 80).T
    lon, lat = frame.from_metres(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).T.reshape(
        2, 80, 80
    )
    lon = (lon - frame.centre[0] + 180) % 360 - 180 + frame.centre[0]
    for axis, angles, edge, along, letters in (
        (ax.xaxis, lon, lon[0], x, "EW"),
        (ax.yaxis, lat, lat[:, 0], y, "NS"),
    ):
        axis.set_ticks([])
        if np.ptp(angles) > 180:  # a pole is on the map, and all meridians with it
            continue
        levels = np.asarray(
            MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(angles.min(), angles.max())
        )
        lines = ax.contour(
            x, y, angles, levels, colors="0.85", linewidths=0.5, linestyles="solid", zorder=0
        )
        if (np.diff(edge) > 0).all():
            met = levels[(levels > edge[0]) & (levels < edge[-1])]
            names = [
                f"{abs(v):.8g}°{letters[int(v < 0)]}" for v in ((met + 180) % 360 - 180).round(8)
            ]
            axis.set_ticks(np.interp(met, edge, along), names)
        else:
            ax.clabel(lines, fmt="%g°", colors="0.4")
