"""Live figures: pictures with controls, which need no kernel and no network.

A figure is a flip book. While the book is built, relaylib computes one `Frame` for every setting of
the figure's controls. The page holds all of those frames, and `static/live.js` hands the one that
is asked for to Vega, which draws it. So the browser computes nothing.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import product
from typing import Any, Literal, NamedTuple

import altair as alt
import numpy as np
import vl_convert
from numpy.typing import ArrayLike

# CSS resolves these two, so they follow the light and the dark theme.
INK = "currentColor"
PAPER = "var(--color-background-primary)"
GREY = "#888888"  # halfway between ink and paper in both themes

Kind = Literal["area", "mask", "line", "dashes", "ring", "dot", "triangle"]
_KEYS = {"area": "■", "line": "━", "dashes": "┅", "ring": "○", "dot": "●", "triangle": "▲"}
_DIGITS = 4  # significant ones; a pixel is coarser than that


class Shape(NamedTuple):
    """Points, joined or not as their `kind` says. One with a `name` appears in the legend."""

    kind: Kind
    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    name: str = ""


class Frame(NamedTuple):
    """What a figure shows at one setting: a line of text, and each panel's shapes."""

    readout: str
    panels: Sequence[Sequence[Shape]]


class Axis(NamedTuple):
    """Its range is fixed, so that only the shapes move. One without a `title` is not drawn."""

    title: str
    lo: float
    hi: float
    scale: Literal["linear", "sqrt"] = "linear"
    ticks: Sequence[float] = ()  # chosen by Vega-Lite, if empty


class Panel(NamedTuple):
    title: str
    x: Axis
    y: Axis


class Control(NamedTuple):
    """A slider through numbers, or a choice between words."""

    label: str
    values: Sequence[Any]
    start: Any


@dataclass(frozen=True)
class LiveFigure:
    """`frame` takes one value for each of the `controls`, in their order."""

    caption: str
    controls: Sequence[Control]
    panels: Sequence[Panel]
    frame: Callable[..., Frame]


def as_html(name: str, figure: LiveFigure) -> str:
    """The figure's controls, its empty panels, and all of its frames as JSON."""
    settings = product(*(control.values for control in figure.controls))
    frames = [figure.frame(*setting) for setting in settings]
    controls = "".join(_control(f"{name}-{k}", each) for k, each in enumerate(figure.controls))
    panels = "".join(
        f'<div><p>{escape(panel.title)}</p><div class="live-panel"></div></div>'
        for panel in figure.panels
    )
    data = _packed(frames) | {"charts": [_chart(panel) for panel in figure.panels]}
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return (
        f'<figure class="live" id="live-{name}">'
        f"<figcaption><strong>Try it.</strong> {escape(figure.caption)}</figcaption>"
        "<noscript>This figure needs JavaScript.</noscript>"
        f'<div class="live-controls">{controls}</div>'
        '<output class="live-readout"></output>'
        f'<div class="live-panels">{panels}</div>'
        f'<p class="live-legend">{_legend(frames)}</p>'
        f'<script type="application/json">{text}</script>'
        "</figure>"
    )


def _control(name: str, control: Control) -> str:
    """The browser's own inputs, which work by keyboard and by touch. Each holds an index.

    After Back, a browser would restore their values, too late for the picture to follow.
    `autocomplete="off"` keeps them at their start.
    """
    start = control.values.index(control.start)
    label = f'<label for="{name}">{escape(control.label)}</label>'
    if isinstance(control.start, str):
        options = "".join(
            f'<option value="{k}"{" selected" if k == start else ""}>{escape(word)}</option>'
            for k, word in enumerate(control.values)
        )
        return f'{label}<select id="{name}" autocomplete="off">{options}</select><span></span>'
    texts = ["∞" if value == np.inf else f"{value:g}" for value in control.values]
    return (
        f'{label}<input id="{name}" type="range" max="{len(texts) - 1}" value="{start}" '
        f'autocomplete="off" data-texts="{" ".join(texts)}"><span></span>'
    )


def _legend(frames: Sequence[Frame]) -> str:
    entries: dict[str, Shape] = {}
    for frame in frames:
        for shapes in frame.panels:
            entries |= {shape.name: shape for shape in shapes if shape.name}
    return "".join(
        f'<span><i class="{shape.kind}" style="color: {_key_colour(shape)}" aria-hidden="true">'
        f"{_KEYS[shape.kind]}</i> {escape(name)}</span>"
        for name, shape in entries.items()
    )


def _key_colour(shape: Shape) -> str:
    """Triangles are UAVs or levels, which have many colours and one key."""
    return INK if shape.kind == "triangle" else _on_the_page(shape)


def _on_the_page(shape: Shape) -> str:
    """A shape's colour. Lines and dots are lightened in the dark theme, where they would fade."""
    if shape.kind in ("area", "mask", "triangle") or shape.colour in (INK, GREY):
        return shape.colour
    return f"color-mix(in srgb, {shape.colour}, white var(--live-lightening))"


def _packed(frames: Sequence[Frame]) -> dict[str, Any]:
    """Most shapes appear in many frames. Each is stored once, and the frames give its index."""
    indices: dict[Shape, int] = {}

    def index(shape: Shape) -> int:
        x, y = np.broadcast_arrays(np.ravel(shape.x), np.ravel(shape.y))
        stored = shape._replace(x=_rounded(x), y=_rounded(y), colour=_on_the_page(shape))
        return indices.setdefault(stored, len(indices))

    packed = [
        {"readout": frame.readout, "panels": [list(map(index, shapes)) for shapes in frame.panels]}
        for frame in frames
    ]
    shapes = [shape._asdict() | {"id": k} for shape, k in indices.items()]
    return {"frames": packed, "shapes": shapes}


def _rounded(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.{_DIGITS}g}") for value in values)


def _chart(panel: Panel) -> dict[str, Any]:
    """A Vega chart with one layer for each kind of shape. `live.js` supplies the shapes."""
    base = alt.Chart().encode(
        x=alt.X("x:Q", **_axis(panel.x)),
        y=alt.Y("y:Q", **_axis(panel.y)),
        color=alt.Color("colour:N", scale=None),
        detail="id:N",
        description="name:N",
    )
    path: dict[str, Any] = {"order": False, "clip": True}  # joined in the order given
    polygon: dict[str, Any] = path | {"interpolate": "linear-closed", "filled": True}
    marker: dict[str, Any] = {"opacity": 1}
    layers = {
        "area": base.mark_line(**polygon, fillOpacity=0.45, strokeWidth=0),
        "mask": base.mark_line(**polygon, strokeWidth=0),
        "line": base.mark_line(**path, strokeWidth=1.6),
        "dashes": base.mark_line(**path, strokeWidth=1.2, strokeDash=[4, 3]),
        "ring": base.mark_point(**marker, size=22, strokeWidth=1),
        "dot": base.mark_point(**marker, size=110, filled=True),
        "triangle": base.mark_point(
            **marker, size=80, filled=True, shape="triangle-up", stroke=INK, strokeWidth=0.6
        ),
    }
    chart = alt.layer(
        *(layer.transform_filter(alt.datum.kind == kind) for kind, layer in layers.items()),
        data=alt.NamedData("shapes"),
    )
    finished = (
        chart.transform_flatten(["x", "y"])
        .properties(
            width="container",
            height="container",
            padding={"left": 44 if panel.y.title else 10, "right": 10, "top": 8, "bottom": 38},
            # Fitting the chart to its shapes would make the axes move with them.
            autosize=alt.AutoSizeParams(type="none", contains="padding"),
        )
        .configure(background="transparent")
        .configure_view(stroke=None)
        .configure_axis(grid=False, domainColor=INK, tickColor=INK, labelColor=INK, titleColor=INK)
        .configure_axisQuantitative(titleFontWeight="normal", titleFontSize=12, labelFontSize=11)
    )
    return vl_convert.vegalite_to_vega(finished.to_dict())


def _axis(axis: Axis) -> dict[str, Any]:
    scale = alt.Scale(domain=[axis.lo, axis.hi], type=axis.scale, nice=False, zero=False)
    ticks = list(axis.ticks) or alt.Undefined
    drawn = alt.Axis(
        title=axis.title,
        tickCount=5,
        values=ticks,
        format="~g",
        labelOverlap=True,
        labelSeparation=6,
    )
    return {"scale": scale, "axis": drawn if axis.title else None}
