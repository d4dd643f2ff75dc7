"""A plan's map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from ..plots import COLOURS
from ..solver import Deployment
from ..support.checks import Array
from .appraisal import Links, links_of, site_name
from .labels import write_labels
from .result import PlanData
from .scales import draw_graticule, draw_scale_bar


def map_box(plan: PlanData) -> Array:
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
    first, box = schedule.deployments[0], map_box(plan)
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
    write_labels(ax, labels, box)
    draw_scale_bar(ax, box)
    if frame.centre:
        draw_graticule(ax, frame, box)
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
