import numpy as np
import pytest
from cells import PAPER, Kernel

import relaylib as rl
from relaylib import notebook


def test_an_infinite_value_leaves_the_rest_of_its_column_alone(capsys):
    notebook.table({"dB": [-np.inf, 3.0, 20.0]})
    assert capsys.readouterr().out.split() == ["dB", "-inf", "3", "20"]


@pytest.mark.parametrize("shape", ["uniform", "gaussian", "laplace", "two_humps", "exponential"])
def test_each_shape_has_the_mean_and_variance_of_its_interval(shape):
    net = notebook.line_network([1, 4], "2, 3", 2, 0, shape, shape)
    assert rl.theory.constants(net) == pytest.approx([5 / 6, 0, 3 / 4, 3 / 4, 1 / 12], abs=1e-10)


def test_two_humps_are_two():
    low, middle, high = notebook.terminals("two_humps", [0, 1]).pdf(np.array([0.25, 0.5, 0.75]))
    assert low == pytest.approx(high)
    assert middle < low / 4


def test_an_unknown_shape_is_refused_by_its_parameters_name():
    with pytest.raises(ValueError, match=r"gr_shape must be one of 'uniform', .* got 'normal'"):
        notebook.line_network([0, 1], [2, 3], 2, 0, gr_shape="normal")


@pytest.mark.parametrize(
    ("lams", "selection"), [([0, 1], "centralized"), ([0, np.inf], "distributed")]
)
def test_a_line_through_the_close_prices_is_within_a_pixel_of_the_curve(example1, lams, selection):
    prices = notebook.prices_between(lams, 2)
    drawn = rl.tradeoff(example1, 16, prices, selection)
    true = rl.tradeoff(example1, 16, (prices[:-2] + prices[1:-1]) / 2, selection)
    # On axes of 1,000 pixels, for the UAV power 4.2 and for five decades of GT power.
    line, points = (np.c_[c.p_uav / 4.2, np.log10(c.p_gt) / 5] * 1000 for c in (drawn, true))
    along, to_point = np.diff(line[:-1], axis=0), points - line[:-2]
    cross = along[:, 0] * to_point[:, 1] - along[:, 1] * to_point[:, 0]
    assert (np.abs(cross) / np.hypot(*along.T)).max() < 1.5


@pytest.mark.parametrize(
    ("number", "name", "value", "message"),
    [
        *((number, "seed", -1, "seed must be a whole number >= 0, got -1") for number in PAPER),
        ("05", "ns", [1, 2.5], "each value of ns must be a whole number, got 2.5"),
        ("00", "lam", (0, 5), "lam must be a number, got (0, 5)"),
        ("04", "lams", "1, -2", "each value of lams must be a number >= 0, got -2.0"),
        ("03", "r", 0.5, "r must be a finite number >= 1, got 0.5"),
        (
            "06",
            "gr_interval",
            [3, 2],
            "gr_interval must be [lo, hi] with lo below hi, got [3.0, 2.0]",
        ),
        ("05", "dim", 3, "dim must be a whole number from 1 to 2, got 3"),
        ("13", "n", 65, "n must be from 1 to 64 in this notebook, got 65"),
    ],
)
def test_a_mistyped_parameter_is_one_line_just_under_the_parameters(number, name, value, message):
    kernel = Kernel(number, {name: value})
    for k in range(kernel.parameter_cell + 1):
        kernel.run(k)
    with pytest.raises(notebook.ParameterError) as caught:
        kernel.run(kernel.parameter_cell + 1)
    assert caught.value._render_traceback_() == [f"ParameterError: {message}"]


def test_in_the_plane_an_interval_becomes_its_square():
    square, bell = (notebook.terminals(shape, [1, 4], dim=2) for shape in ("uniform", "gaussian"))
    assert repr(square) == "Uniform((1, 1), (4, 4))"
    assert [*bell.mean, bell.variance] == pytest.approx([2.5, 2.5, square.variance])
    with pytest.raises(notebook.ParameterError, match="'uniform' or 'gaussian', got 'laplace'"):
        notebook.terminals("laplace", [1, 4], dim=2)


def test_false_as_text_is_false():
    variables = {"decibels": "false", "dim": "2"}
    notebook.read_parameters(variables)
    assert (variables["decibels"], variables["dim"]) == (False, 2)


def test_03_saves_its_costs_against_n(example1):
    rules = "centralized", "distributed"
    fleets = {rule: [rl.deploy(example1, n, 1, rule) for n in (1, 2)] for rule in rules}
    one, two = notebook.layouts.costs_against_n(fleets).rows
    assert list(one.values()) == pytest.approx([1, 1, 26 / 12, 26 / 12, 25 / 12, 51 / 24])
    assert two["distributed_cost"] == pytest.approx(51 / 24 + 1 / 96)
