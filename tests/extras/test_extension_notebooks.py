"""The notebooks beyond the paper can be run again too, cell by cell."""

import pytest
from cells import FEW, Kernel, assert_each_cell_can_run_again, empty_figures, remember_results

import relaylib as rl
from relaylib.notebook import ParameterError, is_example1


@pytest.mark.long
@pytest.mark.parametrize("number", ["07", "08", "09", "10", "11", "12", "14"])
def test_each_cell_can_run_again(number, monkeypatch):
    remember_results(monkeypatch)
    slow = ["best_height", "certify", "fewest_uavs", "plan", "read_sites", "trajectories"]
    remember_results(monkeypatch, rl, slow)
    assert_each_cell_can_run_again(number)


def test_a_slider_draws_the_curve_of_the_intervals_as_they_now_are():
    kernel = Kernel("11")
    kernel.run_all()
    kernel.scope["gr_interval"] = [4, 5]
    d, curve = kernel.scope["solve"](4, 1.0, 2.0, 0.0, "centralized")
    assert d.network.gr.mean == curve.network.gr.mean == 4.5


@pytest.mark.parametrize(
    ("number", "name", "value"),
    [
        ("07", "rs", [2, 0.5]),
        ("08", "lams", "a,b"),
        ("09", "environment", "urbn"),
        ("09", "outage", 2),
        ("09", "bounds", [30]),
        ("10", "gt_file", "absent.csv"),
        ("10", "environment", "urbn"),
        ("11", "selection", "distribued"),
        ("12", "mus", [0, -1]),
        ("14", "lam", "inf"),
    ],
)
def test_a_mistyped_parameter_is_one_line_just_under_the_parameters(number, name, value):
    kernel = Kernel(number, {name: value})
    kernel.run(kernel.parameter_cell)
    with pytest.raises(ParameterError) as caught:
        kernel.run(kernel.parameter_cell + 1)
    [line] = caught.value._render_traceback_()
    assert name in line.split() or f"{name}:" in line.split()
    assert "\n" not in line


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("number", "sides"),
    [
        ("14", "rl.Gaussian(0.5, 0.3), rl.Uniform(2, 3)"),
        ("05", "rl.Points([0, 0.4, 1]), rl.Points([2, 4])"),
        ("06", "rl.Points([0, 0.4, 1]), rl.Points([2, 4])"),
    ],
)
def test_sides_that_need_the_compiled_engine_in_the_visible_line(number, sides):
    scope = {}
    assert empty_figures(number, FEW, sides, scope=scope) == []
    assert not is_example1(scope["net"])


@pytest.mark.long
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("number", "parameters", "sides"),
    [
        ("00", {"dim": 2}, None),
        ("05", {"dim": 2, "decibels": True, "h": 0.3}, None),
        ("06", {"dim": 2, "gt_shape": "gaussian"}, None),
        ("05", {"dim": 2, "r": 3}, None),
        *(
            (
                number,
                {},
                "rl.Mixture([rl.Disc((0, 0), 1), rl.Disc((0, 5), 0.2)]), rl.Disc((4, 0), 2)",
            )
            for number in ("05", "06")
        ),
    ],
)
def test_the_figures_run_in_the_plane(number, parameters, sides):
    scope = {}
    assert empty_figures(number, FEW | parameters, sides, scope=scope) == []
    assert scope["net"].dim == 2


def test_a_bad_value_shows_its_line_beside_the_sliders():
    kernel = Kernel("11")
    kernel.run_all()
    kernel.scope["gr_interval"] = [3, 2]
    kernel.scope["controls"]["n"].value = 2
    assert kernel.scope["readout"].value.startswith("ParameterError: gr_interval must be [lo, hi]")
