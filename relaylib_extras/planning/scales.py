"""What a map covers, and the marks to measure it by: a scale bar, meridians and parallels."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from relaylib.support.checks import Array

from .frame import Frame

_GRID = 80  # places along each edge at which the degrees are computed: enough for smooth lines


class Box(NamedTuple):
    """A map's edges, in metres."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


def draw_scale_bar(ax: Axes, box: Box) -> None:
    """Draw a bar of a round length, at most a quarter of the map's width."""
    quarter = box.width / 4
    decade = 10.0 ** np.floor(np.log10(quarter))
    longest = quarter * (1 + 1e-9)  # the logarithm may have been rounded up to a whole number
    length = max(step * decade for step in (1, 2, 5) if step * decade <= longest)
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    thickness = max(box.width, box.height) / 400
    bar = AnchoredSizeBar(
        ax.transData, length, text, "lower right", frameon=False, size_vertical=thickness, pad=0.5
    )
    ax.add_artist(bar)


def draw_graticule(ax: Axes, frame: Frame, box: Box) -> None:
    """Draw meridians and parallels, labelled where they meet the lower and the left edge.

    They are the contours of longitude and latitude over a grid on the map.
    """
    assert frame.centre is not None
    x = np.linspace(box.left, box.right, _GRID)
    y = np.linspace(box.bottom, box.top, _GRID)
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    lon, lat = frame.from_metres(places).T.reshape(2, _GRID, _GRID)
    centre_lon, _ = frame.centre
    lon = centre_lon + _wrapped(lon - centre_lon)  # without a jump at the antimeridian

    def draw(axis: Axis, angles: Array, on_edge: Array, metres: Array, letters: str) -> None:
        """One family of lines. The edge has the angles `on_edge` at the places `metres`."""
        axis.set_ticks([])
        if np.ptp(angles) > 180:  # a pole is on the map, and all meridians with it
            return
        locator = MaxNLocator(6, steps=[1, 2, 5, 10])
        levels = np.asarray(locator.tick_values(angles.min(), angles.max()))
        lines = ax.contour(
            x, y, angles, levels, colors="0.85", linewidths=0.5, linestyles="solid", zorder=0
        )
        if (np.diff(on_edge) > 0).all():
            met = levels[(levels > on_edge[0]) & (levels < on_edge[-1])]
            names = [_angle_name(angle, letters) for angle in _wrapped(met).round(8)]
            axis.set_ticks(np.interp(met, on_edge, metres), names)
        else:  # a line may meet the edge twice
            ax.clabel(lines, fmt="%g°", colors="0.4")

    draw(ax.xaxis, lon, lon[0], x, "EW")
    draw(ax.yaxis, lat, lat[:, 0], y, "NS")


def _wrapped(degrees: Array) -> Array:
    """The same angles, from -180 to 180."""
    return (degrees + 180) % 360 - 180


def _angle_name(degrees: float, letters: str) -> str:
    """Such as 66.5°W, if the `letters` are "EW"."""
    letter = letters[1] if degrees < 0 else letters[0]
    return f"{abs(degrees):.8g}°{letter}"
