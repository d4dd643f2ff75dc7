"""The book's live figures. A notebook places one with `<!-- live figure: NAME -->`."""

from functools import cache, partial

import numpy as np
from scipy import stats

import relaylib as rl
from relaylib import theory
from relaylib.lloyd import Step, lloyd
from relaylib.plots import CURVE_COLOURS, RULE_COLOURS
from relaylib.support.checks import Selection
from relaylib_extras.distributions.averages import line_rule

from . import shapes
from .live import GREY, INK, PAPER, Axis, Control, Frame, LiveFigure, Panel, Shape

EXAMPLE_1 = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))
OVERLAP = rl.Network(rl.Uniform(0, 3), rl.Uniform(1, 5))

_PRICES = [0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30, 100, np.inf]
_RULES = ["centralized", "distributed"]


def _price(start: float) -> Control:
    return Control("price λ", _PRICES, start)


# Notebook 00


def _overview(lam: float, n: int) -> Frame:
    best = rl.deploy(EXAMPLE_1, n, lam)
    tradeoff = [
        shapes.closed_form(theory.proposition1(EXAMPLE_1), CURVE_COLOURS[1], "one UAV"),
        shapes.closed_form(theory.theorem1(EXAMPLE_1), INK, "unlimited UAVs"),
        shapes.its_point(best),
    ]
    return Frame(shapes.its_powers(best), [shapes.from_the_side(best), tradeoff])


_OVERVIEW = LiveFigure(
    "Raise the price of UAV power. The UAVs fly from the GTs to the GRs, and their point moves "
    "along the tradeoff.",
    [_price(1), Control("UAVs n", [1, 2, 4, 8], 4)],
    [shapes.side_panel(-0.1, 3.1), shapes.powers_panel(4.5)],
    _overview,
)


# The primer

_DENSITIES = {
    "Gaussian": rl.Gaussian(0, 1),
    "uniform": rl.Uniform(-2, 2),
    "Laplace": rl.Mixture([stats.laplace(0, 0.6)]),
    "two humps": rl.Mixture([rl.Gaussian(-1.5, 0.3), rl.Gaussian(1.2, 0.8)]),
}
_REACH = 4.5  # of the axis of inputs, to either side


def _quantizer(n: int, name: str) -> Frame:
    density = _DENSITIES[name]
    found, distortion = rl.quantize(density, n)
    levels = found[:, 0]
    borders = (levels[1:] + levels[:-1]) / 2
    nodes, chances, _ = line_rule(density, borders[None])
    cell = np.searchsorted(borders, nodes)
    parts = np.bincount(cell, chances * (nodes - levels[cell]) ** 2)

    ends = np.array([-_REACH, *borders, _REACH])
    staircase = [
        Shape("dashes", ends[[0, -1]], ends[[0, -1]], GREY, "no rounding"),
        Shape(
            "line",
            np.repeat(ends, 2)[1:-1],
            np.repeat(levels, 2),
            CURVE_COLOURS[0],
            "the quantizer",
        ),
    ]
    grid = np.union1d(
        np.linspace(-_REACH, _REACH, 181), [-2.001, 2.001]
    )  # with the uniform's edges
    under_density = [
        *shapes.uavs(levels, 0, "levels"),
        *shapes.cells_under(density.pdf, grid, levels),
    ]
    bars = [
        shapes.box(i + 0.6, i + 1.4, part / parts.mean(), shapes.colour_of(i))
        for i, part in enumerate(parts)
    ]
    return Frame(f"distortion {distortion:.5f}", [staircase, under_density, bars])


_INPUT = Axis("input z", -_REACH, _REACH)
_QUANTIZER = LiveFigure(
    "These are best quantizers. Add levels, and change the density. The cells get very different "
    "lengths, but with many levels their distortions are about equal. With few, they need not be.",
    [Control("levels n", range(2, 17), 8), Control("density", list(_DENSITIES), "Gaussian")],
    [
        Panel("The staircase", _INPUT, Axis("output", -_REACH, _REACH)),
        Panel("The levels and cells", _INPUT, Axis("density f", 0, 0.9)),
        Panel(
            "Each cell's distortion",
            Axis("cell, from the left", 0.3, 16.7),
            Axis("relative to the mean", 0, 2),
        ),
    ],
    _quantizer,
)


# Notebook 01

_TOWNS = rl.Network(rl.Mixture([rl.Uniform(0, 2), rl.Uniform(4.6, 5)]), rl.Uniform(2.5, 3.5))
_STARTS = {"good": [0.2, 0.5, 4.2], "poor": [0.2, 4.2, 5]}
_ITERATIONS = 8


@cache
def _steps(start: str) -> list[Step]:
    steps = lloyd(_TOWNS, _STARTS[start], lam=0.1, iterations=_ITERATIONS)
    return steps + steps[-1:] * (_ITERATIONS + 1 - len(steps))  # at rest, it stays


def _lloyd(iteration: int, start: str) -> Frame:
    steps = _steps(start)
    now = rl.evaluate(_TOWNS, steps[iteration].positions, lam=0.1)
    empty_land = Shape("mask", [2, 4.6, 4.6, 2], [2, 2, 4, 4], PAPER)
    costs = [step.cost for step in steps[: iteration + 1]]
    colour = CURVE_COLOURS[1] if start == "good" else CURVE_COLOURS[0]
    falling = [
        Shape("dashes", [0, _ITERATIONS], _steps("good")[-1].cost, GREY, "the least cost"),
        Shape("line", range(len(costs)), costs, colour),
        Shape("dot", iteration, costs[-1], colour, f"{start} start"),
    ]
    panels = [shapes.from_the_side(now), [*shapes.cells(now), empty_land], falling]
    return Frame(f"cost {costs[-1]:.4f}", panels)


_LLOYD = LiveFigure(
    "Step through Lloyd's algorithm on the two towns, from each start. The cells have a gap where "
    "no GTs live.",
    [Control("iteration", range(_ITERATIONS + 1), 0), Control("start", list(_STARTS), "good")],
    [
        shapes.side_panel(-0.1, 5.1),
        shapes.cells_panel(_TOWNS),
        Panel("The cost", Axis("iteration", 0, _ITERATIONS), Axis("cost", 0, 1.2)),
    ],
    _lloyd,
)


# Notebook 02


def _one_uav(lam: float) -> Frame:
    best = rl.deploy(EXAMPLE_1, 1, lam)
    if lam == np.inf:
        tangent_x, tangent_y = np.full(2, best.p_uav), np.array([0, 5])
    else:
        tangent_x = best.p_uav + np.array([-5, 5]) / max(lam, 1)
        tangent_y = best.cost - lam * tangent_x
    tradeoff = [
        shapes.closed_form(theory.proposition1(EXAMPLE_1), INK, "Proposition 1"),
        Shape("line", tangent_x, tangent_y, CURVE_COLOURS[1], "equal cost: slope −λ"),
        shapes.its_point(best),
    ]
    return Frame(shapes.its_powers(best), [shapes.from_the_side(best), tradeoff])


_ONE_UAV = LiveFigure(
    "Raise the price in Example 1. The UAV flies towards the GRs, and the line of equal cost rolls "
    "along the curve.",
    [_price(0.5)],
    [shapes.side_panel(-0.1, 3.1), shapes.powers_panel(4.5)],
    _one_uav,
)


# Notebook 03


def _reduction(lam: float, n: int) -> Frame:
    best = rl.deploy(OVERLAP, n, lam)
    levels = best.positions[:, 0]
    grid = np.union1d(np.linspace(-0.05, 5.05, 205), [-0.001, 0.999, 3.001, 5.001])
    on_the_axis = [
        *shapes.uavs(levels, 0),
        Shape("line", grid, theory.point_density(OVERLAP, lam, grid), INK, "point density ℓ"),
    ]
    on_the_axis += shapes.cells_under(partial(theory.density_z, OVERLAP, lam), grid, levels)
    return Frame(shapes.its_powers(best), [shapes.cells(best), on_the_axis])


_REDUCTION = LiveFigure(
    "This is the overlap. Each cell has the same colour among the pairs and under the density of "
    "Z. The price turns the cells from upright to flat, and the UAVs follow the point density.",
    [_price(0.5), Control("UAVs n", [1, 2, 3, 4, 6, 8, 12, 16], 4)],
    [
        shapes.cells_panel(OVERLAP),
        Panel("The quantizer of Z", Axis("ideal relay z", -0.1, 5.1), Axis("density", 0, 0.65)),
    ],
    _reduction,
)


# Notebook 06


def _wall(lam: float, rule: Selection) -> Frame:
    best = rl.deploy(OVERLAP, 8, lam, rule)
    tradeoff = [
        shapes.closed_form(theory.theorem1(OVERLAP), RULE_COLOURS["centralized"], "Theorem 1"),
        shapes.closed_form(theory.theorem2(OVERLAP), RULE_COLOURS["distributed"], "Theorem 2"),
        Shape("dashes", theory.constants(OVERLAP).c_y, [0, 4.5], GREY, "the wall"),
        shapes.its_point(best),
    ]
    return Frame(shapes.its_powers(best), [shapes.from_the_side(best), tradeoff])


_WALL = LiveFigure(
    "Raise the price for eight UAVs on the overlap, and watch their point run into the wall. Then "
    "change the rule.",
    [_price(1), Control("rule", _RULES, "distributed")],
    [shapes.side_panel(-0.1, 5.1), shapes.powers_panel(4.5)],
    _wall,
)


# Notebook 11


@cache
def _curve(n: int, r: float, rule: Selection) -> rl.Tradeoff:
    return rl.tradeoff(rl.Network(EXAMPLE_1.gt, EXAMPLE_1.gr, r), n, _PRICES, rule, progress=False)


def _explorer(lam: float, n: int, r: float, rule: Selection) -> Frame:
    curve = _curve(n, r, rule)
    best = curve.deployments[_PRICES.index(lam)]
    unit = curve.p_uav[0]  # the largest power, which grows from 3 to 20 with r
    tradeoff = [
        Shape("ring", curve.p_uav / unit, curve.p_gt / unit, GREY, "other prices"),
        shapes.its_point(best, unit),
    ]
    if rule == "distributed":
        tradeoff.append(Shape("dashes", curve.p_uav[-1] / unit, [0, 1.1], GREY, "the wall"))
    panels = [shapes.from_the_side(best), shapes.cells(best), tradeoff]
    return Frame(shapes.its_powers(best), panels)


_ROOT_SCALE = Axis("", 0, 1.1, "sqrt", ticks=[0, 0.1, 0.4, 1])
_EXPLORER = LiveFigure(
    "This is Example 1, at the height 0. The powers are drawn as parts of the UAV power at λ = 0. "
    "Their scales are square roots, so that the tradeoff for r = 2 is a straight line.",
    [
        _price(1),
        Control("UAVs n", [1, 2, 3, 4, 6, 8, 12], 4),
        Control("exponent r", [1.5, 2, 3, 4], 2),
        Control("rule", _RULES, "centralized"),
    ],
    [
        shapes.side_panel(-0.1, 3.1),
        shapes.cells_panel(EXAMPLE_1),
        Panel(
            "The tradeoff",
            _ROOT_SCALE._replace(title="relative UAV power"),
            _ROOT_SCALE._replace(title="relative GT power"),
        ),
    ],
    _explorer,
)

FIGURES = {
    "overview": _OVERVIEW,
    "quantizer": _QUANTIZER,
    "lloyd": _LLOYD,
    "one-uav": _ONE_UAV,
    "reduction": _REDUCTION,
    "wall": _WALL,
    "explorer": _EXPLORER,
}
