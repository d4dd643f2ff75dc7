"""relaylib's results as the shapes of a live figure, in the colours of the still pictures."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

import relaylib as rl
from relaylib.plots import CURVE_COLOURS, GR_COLOUR, GT_COLOUR, cell_colours
from relaylib.support.checks import Array

from .live import Axis, Panel, Shape

_POINTS_ON_A_BORDER = 9
_HALVINGS = 14  # they find a border to a fraction of a pixel


def colour_of(index: int) -> str:
    return cell_colours(index + 1)[index]


def uavs(positions: Array, height: float, name: str = "UAVs") -> list[Shape]:
    """Triangles, each in the colour of its cell."""
    return [Shape("triangle", u, height, colour_of(i), name) for i, u in enumerate(positions)]


def area_under(x: Array, y: ArrayLike, colour: str, name: str = "") -> Shape:
    heights = np.broadcast_to(y, x.shape)
    return Shape("area", [x[0], *x, x[-1]], [0, *heights, 0], colour, name)


def cells_under(density: Callable[[Array], Array], grid: Array, levels: Array) -> list[Shape]:
    """The area under a `density`, drawn on `grid`, with each level's cell in its own colour."""
    ends = [grid[0], *(levels[1:] + levels[:-1]) / 2, grid[-1]]
    areas = []
    for i, (left, right) in enumerate(pairwise(ends)):
        z = np.array([left, *grid[(left < grid) & (grid < right)], right])
        areas.append(area_under(z, density(z), colour_of(i)))
    return areas


def box(left: float, right: float, height: float, colour: str, name: str = "") -> Shape:
    return area_under(np.array([left, right]), height, colour, name)


def side_panel(lo: float, hi: float) -> Panel:
    return Panel("From the side", Axis("position", lo, hi), Axis("", 0, 1))


def from_the_side(deployment: rl.Deployment) -> list[Shape]:
    """Uniform terminals as blocks whose heights are in proportion, and the UAVs above them."""
    net = deployment.network
    blocks = []
    for side, colour, name in ((net.gt, GT_COLOUR, "GTs"), (net.gr, GR_COLOUR, "GRs")):
        for share, part in side.parts():
            left, right = part.edges()
            blocks.append((left, right, share / (right - left), colour, name))
    tallest = max(density for _, _, density, _, _ in blocks)
    shapes = [
        box(left, right, 0.5 * density / tallest, colour, name)
        for left, right, density, colour, name in blocks
    ]
    return [*shapes, *uavs(deployment.positions, 0.75)]


def cells_panel(net: rl.Network) -> Panel:
    gts, grs = net.gt.edges(), net.gr.edges()
    return Panel("The cells", Axis("GT at x", gts[0], gts[-1]), Axis("GR at y", grs[0], grs[-1]))


def cells(deployment: rl.Deployment) -> list[Shape]:
    """Each UAV's cell in the rectangle of pairs, as a polygon that the panel's edges cut off.

    Going up and to the right, the index of the chosen UAV never falls. So on each of a few rising
    diagonals, bisection finds the place where it passes from i to i + 1.
    """
    gts, grs = deployment.network.gt.edges(), deployment.network.gr.edges()
    sideways = np.linspace(-0.5, 0.5, _POINTS_ON_A_BORDER)  # one diagonal for each of these

    def pairs(along: Array) -> tuple[Array, Array]:
        x = gts[0] + np.ptp(gts) * (0.5 + along + sideways)
        y = grs[0] + np.ptp(grs) * (0.5 + along - sideways)
        return x, y

    reach = 1.5  # a border that crosses the rectangle meets every diagonal within this
    before = np.full((deployment.n + 1, _POINTS_ON_A_BORDER), -reach)
    after = -before
    first_beyond = np.arange(deployment.n + 1)[:, None]  # row i is the lower border of cell i
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        x, y = pairs(middle)
        beyond = deployment.select(x.ravel(), y.ravel()).reshape(x.shape) >= first_beyond
        before, after = np.where(beyond, before, middle), np.where(beyond, middle, after)
    borders = np.stack(pairs(after), axis=1).round(3)  # of shape (n + 1, 2, points)
    return [
        Shape("area", [*lower[0], *upper[0, ::-1]], [*lower[1], *upper[1, ::-1]], colour_of(i))
        for i, (lower, upper) in enumerate(pairwise(borders))
    ]


def powers_panel(most: float) -> Panel:
    return Panel("The tradeoff", Axis("UAV power", 0, most), Axis("GT power", 0, most))


def closed_form(curve: rl.theory.Curve, colour: str, name: str) -> Shape:
    powers = curve.powers([0, *np.geomspace(0.01, 100, 61), np.inf])
    return Shape("line", powers.p_uav, powers.p_gt, colour, name)


def its_point(deployment: rl.Deployment, unit: float = 1.0) -> Shape:
    p_uav, p_gt = deployment.p_uav / unit, deployment.p_gt / unit
    return Shape("dot", p_uav, p_gt, CURVE_COLOURS[0], "this deployment")


def its_powers(deployment: rl.Deployment) -> str:
    powers = {"GT power": deployment.p_gt, "UAV power": deployment.p_uav, "cost": deployment.cost}
    text = ", ".join(f"{name}\N{NO-BREAK SPACE}{value:.4f}" for name, value in powers.items())
    if deployment.lam == np.inf:
        text += " (at λ = ∞, the cost is the UAV power alone)"
    return text
