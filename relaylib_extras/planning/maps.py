"""A plan's map: the sites, the UAVs, and the worst links."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from relaylib.densities import Points
from relaylib.plots import cell_colours
from relaylib.results import Deployment, Schedule
from relaylib.support.checks import Array, Indices

from .appraisal import Links, links_of, site_name, terminals
from .labels import Label, can_draw, shortened, write_labels
from .result import PlanData
from .scales import Box, draw_graticule, draw_scale_bar
from .sites import Sites, where

_LONE_PLACE_SIZE = 100.0  # metres; for a scene that has no size, since all of it is in one place
_MARGINS = 0.14  # on two opposite sides together, as a part of the scene's size
_CROWD = 300  # with more sites than this, their markers get smaller and thinner
_MAX_LINES = 2000  # more lines from GTs to their UAVs would hide the map
_FEW_SITES = 20  # among more, all of one weight, there is no reason to name some and not others


class _WorstLink(NamedTuple):
    label: Label
    ends: Array  # its site and its UAV, of shape (2, 2)


def map_box(plan: PlanData) -> Box:
    """The map's edges: around all sites and UAVs, with a margin, and not too thin."""
    deployments = plan.schedule.deployments
    sites = [points.xy for points in terminals(deployments[0]).values()]
    places = np.vstack(sites + [d.positions for d in deployments])
    lo, hi = places.min(axis=0), places.max(axis=0)
    size = (hi - lo).max() or _LONE_PLACE_SIZE
    sides = np.maximum(hi - lo, size / 5) + _MARGINS * size
    centre = (lo + hi) / 2
    left, bottom = centre - sides / 2
    right, top = centre + sides / 2
    return Box(left, bottom, right, top)


def plan_map(ax: Axes, plan: PlanData) -> Axes:
    """Sites and UAVs. A GT has the colour of the UAV that carries most of its traffic."""
    sites, frame, schedule = plan.solved()
    d = schedule.deployments[0]
    box = map_box(plan)
    ax.set(xlim=(box.left, box.right), ylim=(box.bottom, box.top), aspect="equal")
    ax.spines[:].set_visible(True)

    points = terminals(d)
    links = links_of(d)
    _draw_gts(ax, points["gt"], links["gt"], d)
    if d.network.traffic is None:
        _draw_grs(ax, points["gr"], np.unique(links["gr"].site))
    else:  # a GR that no GT sends to is still part of the scene
        _draw_onward_links(ax, points["gr"], links["gr"], d)
        _draw_grs(ax, points["gr"], np.arange(len(sites["gr"])))
    worst = [_draw_worst_link(ax, d, side, links[side], sites[side]) for side in ("gt", "gr")]
    _draw_uavs(ax, schedule)

    draw_scale_bar(ax, box)
    if frame.centre:
        draw_graticule(ax, frame, box)
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.ticklabel_format(style="plain", useOffset=False)
    _draw_legend(ax)

    labels = [link.label for link in worst]
    labels += [Label(str(i), u, essential=True) for i, u in enumerate(d.positions, 1)]
    names = _heaviest(sites["gt"], points["gt"], most=6, colour="0.35")
    names += _heaviest(sites["gr"], points["gr"], most=20, colour="0.15")
    for name in names:
        if not any(np.array_equal(name.place, link.label.place) for link in worst):
            labels.append(name)
    write_labels(ax, labels, [link.ends for link in worst])
    return ax


def _draw_gts(ax: Axes, gts: Points, links: Links, d: Deployment) -> None:
    """Draw each GT, and a line to the UAV that carries most of its traffic."""
    main = _main_links(links)
    rows, uavs = links.site[main], links.uav[main]
    colours = to_rgba_array(cell_colours(d.n))[uavs]
    if len(rows) <= _MAX_LINES:
        lines = np.stack([gts.xy[rows], d.positions[uavs]], axis=1)
        ax.add_collection(LineCollection(list(lines), colors=colours, lw=0.35, alpha=0.5, zorder=1))
    kind = "GTs, coloured by main UAV" if d.network.traffic is None else "GTs, coloured by UAV"
    _scatter(ax, gts, rows, kind, c=colours, lw=0)


def _draw_onward_links(ax: Axes, grs: Points, links: Links, d: Deployment) -> None:
    """Draw a line from each UAV to each GR that it serves, the wider the more traffic it has."""
    shown = np.argsort(-links.traffic, kind="stable")[:_MAX_LINES]
    lines = np.stack([d.positions[links.uav[shown]], grs.xy[links.site[shown]]], axis=1)
    widths = 0.6 + 1.6 * links.traffic[shown] / links.traffic.max()
    style: dict[str, Any] = {"colors": "0.25", "zorder": 1, "label": "onward links"}
    ax.add_collection(LineCollection(list(lines), linewidths=widths.tolist(), **style))


def _draw_grs(ax: Axes, grs: Points, rows: Indices) -> None:
    outline = 0.7 if len(rows) < _CROWD else 0.2
    _scatter(ax, grs, rows, "GRs", marker="s", c="white", edgecolors="0.15", lw=outline)


def _main_links(links: Links) -> Indices:
    """For each site in use, the index of its link with the most traffic."""
    busiest_first = np.argsort(-links.traffic, kind="stable")
    _, first_of_site = np.unique(links.site[busiest_first], return_index=True)
    return busiest_first[first_of_site]


def _scatter(ax: Axes, points: Points, rows: Indices, kind: str, **style: Any) -> None:
    """Mark the sites in these rows. The legend counts all sites of their `kind`."""
    x, y = points.xy[rows].T
    label = f"{len(points.xy):,} {kind}"
    ax.scatter(x, y, _marker_areas(points, rows), label=label, rasterized=True, **style)


def _marker_areas(points: Points, rows: Indices) -> Array:
    """In square points: about 20 for a site of average weight, and less in a crowd."""
    relative = points.weights[rows] / points.weights.max()
    average = max(relative.mean(), 0.1)  # or one very heavy site would cover the others
    shrinkage = min(1, _CROWD / len(rows))
    return shrinkage * (4 + 16 * relative / average) + 0.5


def _draw_worst_link(ax: Axes, d: Deployment, side: str, links: Links, sites: Sites) -> _WorstLink:
    """Draw one side's longest link, and return it with the label for its site."""
    k = links.distance.argmax()
    place = terminals(d)[side].xy[links.site[k]]
    ends = np.array([place, d.positions[links.uav[k]]])
    in_legend = "worst links" if side == "gt" else None  # one entry for both
    ax.plot(*ends.T, "k--", lw=0.9, zorder=1.5, label=in_legend)
    text = f"worst {side.upper()}: {_drawn_name(sites, links.site[k])}"
    return _WorstLink(Label(text, place, essential=True), ends)


def _drawn_name(sites: Sites, row: int) -> str:
    """A site's name, or else its place in its file, if the font cannot draw the name."""
    name = shortened(site_name(sites, row))
    return name if can_draw(name) else where(sites, row)


def _draw_uavs(ax: Axes, schedule: Schedule) -> None:
    """Draw the first deployment in its cells' colours, and a second with hollow markers."""

    def mark(d: Deployment, uavs: Indices, marker: str, filled: bool, label: str) -> None:
        if not len(uavs):
            return
        x, y = d.positions[uavs].T
        if filled:
            colours = to_rgba_array(cell_colours(d.n))[uavs]
            ax.scatter(x, y, 7**2, colours, marker=marker, lw=0, zorder=2)
        ax.plot(x, y, marker, mec="black", mfc="none", ms=7, label=label)

    for k, d in enumerate(schedule.deployments):
        label = "UAVs"
        if len(schedule.deployments) > 1:
            label += f", {schedule.fractions[k]:.0%} of the time"
        mark(d, np.flatnonzero(~d.fixed), "^" if k == 0 else "v", k == 0, label)
        if k == 0:  # all deployments have the same fixed relays
            mark(d, np.flatnonzero(d.fixed), "D", True, "fixed relays")


def _heaviest(sites: Sites, points: Points, most: int, colour: str) -> list[Label]:
    """Labels for the sites with the most traffic, if they have names."""
    if not sites.names:
        return []
    if len(sites) > _FEW_SITES and np.ptp(points.weights) == 0:
        return []
    rows = np.argsort(-points.weights, kind="stable")[:most]
    named = [row for row in rows if sites.names[row]]
    radii = np.sqrt(_marker_areas(points, np.arange(len(sites)))) / 2 + 0.5
    return [Label(_drawn_name(sites, k), points.xy[k], colour, radius=radii[k]) for k in named]


def _draw_legend(ax: Axes) -> None:
    """Draw it above the map, with markers of one size."""
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0.2)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([20])
        elif isinstance(handle, Line2D):
            handle.set_markersize(5)
