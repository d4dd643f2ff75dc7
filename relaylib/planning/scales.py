"""A map's scale bar and graticule."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..support.checks import Array
from .frame import Frame


def draw_scale_bar(ax: Axes, box: Array) -> None:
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


def draw_graticule(ax: Axes, frame: Frame, box: Array) -> None:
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
