"""The paper's model, formulas and pictures, where the terminals need the compiled engine."""

import numpy as np
import pytest
from closed_forms import SITES, assert_distributed_optimum, assert_proposition1
from matplotlib.figure import Figure

import relaylib as rl
from relaylib import plots, theory


@pytest.mark.parametrize(
    ("formula", "selection"), [(theory.theorem1, "centralized"), (theory.theorem2, "distributed")]
)
def test_theorems_are_reached_when_each_pair_has_its_own_uav(formula, selection):
    d = rl.deploy(SITES, 6, 0.7, selection)
    assert formula(SITES).powers(0.7) == pytest.approx((d.p_gt, d.p_uav), rel=1e-12)


@pytest.mark.parametrize("lam", [0, 0.4, np.inf])
def test_proposition1_holds_for_any_sides_height_and_rate(lam):
    assert_proposition1(SITES, lam)


def test_one_quantizer_of_x_gives_the_distributed_optimum_for_every_lam():
    assert_distributed_optimum(SITES)


def test_mixture_of_point_sets_is_their_union():
    mixed = rl.Mixture([rl.Points([0, 1]), rl.Points([5])], weights=[2, 1])
    assert rl.quantize(mixed, 2)[1] == pytest.approx(rl.quantize(rl.Points([0, 1, 5]), 2)[1])


def test_powers_of_a_case_worked_out_by_hand():
    # Through 1 the pairs (0, 4) and (2, 4) cost 1 + 9 and 1 + 9; through 3, 9 + 1 and 1 + 1.
    d = rl.evaluate(rl.Network(rl.Points([0, 2], [1, 3]), rl.Points([4])), [1, 3], lam=0.5)
    assert (d.p_gt, d.p_uav, d.cost) == (1, 3, 2.5)
    assert d.shares.tolist() == [0.25, 0.75]


def test_an_exponent_beside_a_channel_is_said_to_be_unused_once():
    sides = rl.Points([0, 100]), rl.Points([300])
    with pytest.warns(UserWarning, match="r=4 is unused") as caught:
        net = rl.Network(*sides, r=4, channel=rl.AirToGround("urban"))
        rl.best_height(net, 1, bounds=(50, 60))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("lam", [0, 0.5])
def test_each_uav_in_the_plane_lies_in_a_cell_of_its_own_colour(lam, selection):
    ax = Figure().subplots()
    net = rl.Network(rl.Uniform((0, 0), (1, 1)), rl.Disc((3, 1), 1))
    d = rl.deploy(net, 3, lam, selection, effort=0)
    [image] = plots.cells(plots.deployment(ax, d), d).images
    lo, hi = np.reshape(image.get_extent(), (2, 2)).T
    column, row = ((d.positions - lo) / (hi - lo) * len(image.get_array())).astype(int).T
    assert len({tuple(colour) for colour in image.get_array()[row, column]}) == 3


@pytest.mark.parametrize(
    ("draw", "rule"), [(plots.figure2, "centralized"), (plots.figure3, "distributed")]
)
def test_figures_2_and_3_take_a_network_in_the_plane(draw, rule):
    curve = rl.tradeoff(SITES, 2, [0, 0.5, 2, np.inf], rule)
    ax = draw(Figure().subplots(), [curve])
    solved = np.column_stack([curve.p_uav, curve.p_gt])
    assert ax.lines[0].get_xydata()[::24] == pytest.approx(solved)
    assert ax.get_title() == "r = 2, h = 1\nGTs: 3 points; GRs: 2 points"
