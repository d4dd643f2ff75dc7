"""A plan's map and tradeoff curve. Each function draws on the Axes that it is given."""

import warnings

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..plots import COLOURS, STYLE, series
from ..support.files import as_picture
from .maps import map_box, plan_map
from .result import PlanData


def pictures(plan: PlanData) -> dict[str, bytes]:
    found = {}
    with rc_context(STYLE | {"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently does not support"
        )  # foreign scripts
        width, height = np.ptp(map_box(plan), axis=0)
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
