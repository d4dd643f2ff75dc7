import numpy as np
import pytest

import relaylib as rl


@pytest.mark.parametrize("p", [0.09, 0.5, 2.0, 4.0])
def test_one_uav_meets_example1s_formula_from_either_side(example1, p):
    best = 1 / 12 + (2 - (p - 1 / 12) ** 0.5) ** 2
    s = rl.deploy_within(example1, 1, max_p_uav=p)
    assert s.p_uav <= p
    assert s.p_gt == pytest.approx(best, rel=1e-8)
    assert s.fractions.tolist() == [1]
    reverse = rl.deploy_within(example1, 1, max_p_gt=best)
    assert reverse.p_gt <= best
    assert reverse.p_uav == pytest.approx(p, rel=1e-8)


def test_a_loose_budget_gives_the_least_gt_power(example1):
    assert rl.deploy_within(example1, 4, max_p_uav=100).p_gt == pytest.approx(1 / 192)


def test_a_jump_in_the_curve_is_bridged_by_sharing_time():
    # One relay, two GTs, one GR: for r = 1 the best place is always on a terminal.
    net = rl.Network(rl.Points([0, 1], [2, 1]), rl.Points([3]), r=1)
    s = rl.deploy_within(net, 1, max_p_uav=2.25)
    assert s.p_uav <= 2.25
    assert (s.p_gt, s.p_uav) == pytest.approx((7 / 12, 2.25))
    assert len(s.deployments) == 2
    assert s.fractions.sum() == pytest.approx(1)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_budgets_are_never_exceeded_and_beat_the_sampled_curve(selection):
    rng = np.random.default_rng(3)
    net = rl.Network(rl.Points(rng.random((12, 2))), rl.Points(rng.random((3, 2))), h=0.05)
    curve = rl.tradeoff(net, 3, selection=selection, points=9)
    for budget in np.linspace(curve.p_uav[-1], curve.p_uav[0], 5)[1:-1]:
        s = rl.deploy_within(net, 3, max_p_uav=budget, selection=selection)
        assert s.p_uav <= budget
        assert s.p_gt <= np.interp(budget, curve.p_uav[::-1], curve.p_gt[::-1]) * (1 + 1e-6)


def test_an_infeasible_budget_names_the_least_feasible_value(example1):
    with pytest.raises(rl.Infeasible, match=r"at least 0\.08333") as error:
        rl.deploy_within(example1, 4, max_p_uav=0.05, selection="distributed")
    least = float(str(error.value).split()[5].rstrip(","))
    assert rl.deploy_within(example1, 4, max_p_uav=least, selection="distributed").p_uav <= least


@pytest.mark.parametrize("budgets", [{}, {"max_p_gt": 1, "max_p_uav": 1}, {"max_p_gt": np.nan}])
def test_exactly_one_valid_budget_is_needed(example1, budgets):
    with pytest.raises(ValueError, match="max_p_gt"):
        rl.deploy_within(example1, 2, **budgets)


def test_fewest_uavs_is_the_first_n_whose_floor_is_low_enough(example1):
    assert rl.fewest_uavs(example1, max_p_gt=1.01 / (12 * 49), max_p_uav=10).n == 7


@pytest.mark.parametrize(("r", "selection"), [(2, "centralized"), (3, "distributed")])
def test_budgets_below_the_limit_are_met_by_no_n(r, selection):
    net = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r)
    with pytest.raises(rl.Infeasible, match="no number of UAVs"):
        rl.fewest_uavs(net, max_p_gt=1.0, max_p_uav=1.0, selection=selection)


@pytest.mark.parametrize(("budget", "n"), [(99, 2), (1.05, 5)])
def test_the_fewest_uavs_include_the_fixed_relays(example1, budget, n):
    found = rl.fewest_uavs(example1, max_p_gt=budget, max_p_uav=budget, fixed=[-5, 8], effort=0.1)
    assert found.n == n
