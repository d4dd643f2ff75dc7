"""The paper's three figures, at its setting and at others."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import relaylib as rl
from relaylib import plots, theory
from relaylib.notebook import filled_in

U = rl.Uniform
SETTINGS = {
    "Example 1": rl.Network(U(0, 1), U(2, 3)),
    "a height": rl.Network(U(0, 1), U(2, 3), h=0.5),
    "a cube, and a height": rl.Network(U(0, 1), U(2, 3), r=3, h=0.5),
    "metres": rl.Network(U(0, 2000), U(5000, 6000), h=120),
    "equal intervals": rl.Network(U(0, 1), U(0, 1)),
    "100 to 1": rl.Network(U(0, 100), U(200, 201)),
}


@pytest.fixture
def ax():
    with style.context(["default", plots.STYLE]):
        yield FigureCanvasAgg(Figure(plots.COLUMN)).figure.subplots()


def line_named(ax, start):
    [line] = [line for line in ax.lines if line.get_label().startswith(start)]
    return line.get_xydata()


def test_figure1_marks_the_solved_positions_on_lines_of_the_analysis(ax, example1):
    curve = rl.tradeoff(example1, 3, [0.1, 1, 10])
    assert plots.figure1(ax, curve) is ax
    marks = [line.get_ydata() for line in ax.lines if line.get_marker() != "None"]
    assert np.transpose(marks) == pytest.approx(
        np.hstack([d.positions for d in curve.deployments]).T
    )
    lam, position = line_named(ax, "analysis")[37]  # between the solved prices
    assert position == pytest.approx(
        theory.inverse_transform_positions(example1, 3, lam)[0, 0], 5e-3
    )
    assert ax.get_title() == ""


@pytest.mark.parametrize(("r", "tolerance"), [(2, 1e-3), (3, 1e-2)])
def test_between_its_markers_a_line_keeps_to_the_true_curve(ax, r, tolerance):
    net = rl.Network(U(0, 1), U(2, 3), r)
    plots.figure2(ax, [rl.tradeoff(net, 2, filled_in([0, 1], r))])
    for p_uav, p_gt in line_named(ax, "$n = 2$")[12::24]:
        assert p_gt == pytest.approx(rl.deploy_within(net, 2, max_p_uav=p_uav).p_gt, tolerance)


def test_figure2_has_example1s_floors_and_figure3_its_wall(ax, example1):
    plots.figure2(ax, [rl.tradeoff(example1, n, [0, 0.3, 1]) for n in (1, 2, 4)])
    assert [text.get_text() for text in ax.texts] == ["1/12", "1/48", "1/192"]
    ax.clear()
    plots.figure3(ax, [rl.tradeoff(example1, 2, [0, 1, np.inf], "distributed")])
    assert [text.get_text() for text in ax.texts] == [" wall at 1/12"]


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("number", [2, 3])
def test_at_any_setting_a_figure_is_whole_and_readable(ax, name, number):
    net = SETTINGS[name]
    draw, last, rule = (plots.figure2, 1, "centralized")
    if number == 3:
        draw, last, rule = (plots.figure3, np.inf, "distributed")
    curves = [rl.tradeoff(net, n, filled_in([0, last], net.r), rule) for n in (2, 4, 8, 16)]
    draw(ax, curves).figure.canvas.draw()

    assert ax.get_title() == ("" if name == "Example 1" else plots.setting(net))
    assert any(r"\infty" in text.get_text() for text in ax.get_legend().texts)
    boxes = [each.get_window_extent() for each in [*ax.texts, ax.get_legend()]]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    points = [(d.p_uav, d.p_gt) for curve in curves for d in curve.deployments]
    places = (ax.transData + ax.transAxes.inverted()).transform(points)
    assert (abs(places - 0.5) < 0.5).all()
    assert (np.ptp(places, axis=0) > 0.5).all()  # and they are no thin band


def test_a_setting_names_the_exponent_the_height_and_both_sides():
    net = rl.Network(U(0, 1), rl.Gaussian(2.5, 0.25), r=3, h=0.5)
    words = "r = 3, h = 0.5\nGTs: uniform on [0, 1]\nGRs: Gaussian, mean 2.5, σ 0.25"
    assert plots.setting(net).replace("; ", "\n") == words


def test_curves_of_two_networks_are_refused(ax):
    curves = [rl.tradeoff(SETTINGS[name], 2, [1]) for name in ("Example 1", "a height")]
    with pytest.raises(ValueError, match="one network"):
        plots.figure2(ax, curves)


def test_point_sets_of_one_size_are_two_networks(ax):
    def curve(places):
        return rl.tradeoff(rl.Network(rl.Points(places), U(2, 3), r=3), 1, [0.5, 1])

    plots.figure2(ax, [curve([0, 1]), curve([0, 1])])
    with pytest.raises(ValueError, match="one network"):
        plots.figure2(ax, [curve([0, 1]), curve([0, 1.5])])


@pytest.mark.parametrize("name", ["a height", "a cube, and a height", "metres", "100 to 1"])
def test_ticks_and_labels_give_the_true_power(ax, name):
    curves = [rl.tradeoff(SETTINGS[name], n, [0, 0.3, 1]) for n in (1, 8)]
    plots.figure2(ax, curves).figure.canvas.draw()
    floors = [curve.p_gt[0] for curve in curves]
    assert [float(text.get_text()) for text in ax.texts] == pytest.approx(floors, rel=5e-3)
    for axis in (ax.xaxis, ax.yaxis):
        written = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert written == pytest.approx(axis.get_ticklocs())
        assert axis.get_offset_text().get_text() == ""


def test_a_floor_that_is_no_simple_fraction_is_a_number(ax, example1):
    plots.figure2(ax, [rl.tradeoff(example1, 1, [0, 1], fixed=[2.0])])
    assert [text.get_text() for text in ax.texts] == ["2.33"]  # 1/12 + 1.5²


@pytest.mark.parametrize(("radio", "unit", "shift"), [(None, "dB", 0), (rl.Radio(), "dBm", 30)])
def test_in_decibels_both_axes_are_and_the_wall_shows(ax, radio, unit, shift):
    net = rl.Network(U(0, 2000), U(3000, 3500), h=100, radio=radio)
    curve = rl.tradeoff(net, 4, filled_in([0, np.inf], 2), "distributed")
    plots.figure3(ax, [curve], decibels=True)
    powers = 10 * np.log10([curve.p_uav, curve.p_gt]).T + shift
    assert line_named(ax, "$n = 4$")[::24] == pytest.approx(powers)
    assert ax.get_xlabel().endswith(f"({unit})")
    assert ax.get_ylabel().endswith(f"({unit})")
    wall = 10 * np.log10(net.factor * (500**2 / 12 + 100**2)) + shift
    assert [text.get_text().replace("−", "-") for text in ax.texts] == [
        f" wall at {wall:.1f} {unit}"
    ]
    assert ax.get_xlim()[0] < wall - 1
    assert np.nanmin(line_named(ax, "centralized")[:, 0]) < wall - 1


def test_a_line_is_solid_only_where_it_is_near_the_truth(ax):
    net = rl.Network(U(0, 1), U(2, 3), r=4)
    plots.figure2(ax, [rl.tradeoff(net, 16, [0, 0.1, 1, 10, np.inf])])
    middles = line_named(ax, "$n = 16$")[12::24]
    assert np.isnan(middles[0]).all()
    assert "too few prices" in [text.get_text() for text in ax.get_legend().texts]
    truth = rl.tradeoff(net, 16, np.geomspace(0.05, 1e6, 200))
    to_axes = (ax.transScale + ax.transLimits).transform
    on_truth = to_axes(np.column_stack([truth.p_uav, truth.p_gt]))
    solid = to_axes(middles[np.isfinite(middles[:, 0])])
    assert len(solid) > 0
    for place in solid:
        assert np.linalg.norm(on_truth - place, axis=1).min() < 0.01  # a line's width or two
