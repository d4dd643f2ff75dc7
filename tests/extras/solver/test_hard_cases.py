"""Inputs on which a plausible solver gives a wrong number without a word."""

import numpy as np
import oracle
import pytest
from scipy import stats

import relaylib as rl
from relaylib import Network as N
from relaylib import Points as P


@pytest.mark.parametrize(
    ("gt", "gr", "r", "lam", "least"),
    [
        ([[7, 1], [0, 1], [0, 4]], [[2, 2], [8, 5], [9, 8], [3, 7]], 6, 1, 19436.486),
        ([[6, 9], [7, 0], [0, 9]], [[8, 7], [8, 3], [0, 8], [0, 5]], 3, 3, 374.05),
    ],
)
def test_the_distributed_rule_leaves_no_useful_uav_idle(gt, gr, r, lam, least):
    net = N(P(gt), P(gr), r=r)
    assert oracle.exhaustive(net, 3, lam, "distributed") == pytest.approx(least, rel=2e-5)
    for effort in (0, 1):
        d = rl.deploy(net, 3, lam, "distributed", effort=effort)
        assert d.cost == pytest.approx(oracle.exhaustive(net, 3, lam, "distributed"), rel=1e-9)


def test_fewest_uavs_finds_budgets_that_need_every_uav():
    net = N(P([[5, 8], [4, 7], [0, 5]]), P([[0, 6], [4, 0], [2, 8]]), r=3)
    assert rl.fewest_uavs(net, max_p_gt=39.2, max_p_uav=58.256, selection="distributed").n == 3


@pytest.mark.parametrize(
    "gt",
    [
        stats.t(2.1),
        stats.pareto(2.2),
        stats.lognorm(4),
        stats.gamma(0.01),
        stats.weibull_min(0.2),
        stats.invgamma(2.3),
        stats.beta(0.05, 3),
    ],
    ids=lambda gt: gt.dist.name,
)
def test_heavy_tails_and_poles_keep_their_variance(gt):
    net = N(gt, P([0]))
    costs = [rl.deploy(net, n, 0).p_gt for n in (1, 2, 5)]
    assert costs[0] == pytest.approx(gt.var(), rel=1e-7)
    assert costs[0] > costs[1] > costs[2]


def test_a_high_moment_of_a_lognormal():
    d = rl.evaluate(N(stats.lognorm(3), P([0]), r=4), [0], 0)
    assert d.p_gt == pytest.approx(np.exp(4**2 * 3**2 / 2), rel=1e-7)
    assert rl.deploy(d.network, 1, 0).p_gt < d.p_gt


@pytest.mark.parametrize("gt", [stats.t(2), stats.cauchy(), stats.pareto(1.9)])
def test_an_infinite_moment_is_refused(gt):
    with pytest.raises(ValueError, match="finite moment"):
        N(gt, P([0]))


@pytest.mark.parametrize(
    ("gt", "least"),
    [(stats.rv_histogram(([1, 0, 0, 1], [0, 1, 2, 3, 4])), 1 / 48)]
    + ([(stats.Normal(), 0.1174818)] if hasattr(stats, "Normal") else []),
)
def test_scipys_histograms_and_new_objects(gt, least):
    assert rl.deploy(N(gt, P([0])), 4, 0).p_gt == pytest.approx(least, rel=1e-6)


def test_a_flat_minimum_gives_its_best_end_to_a_budget():
    assert rl.deploy_within(N(P([0, 1]), P([5]), r=1), 1, max_p_gt=0.5).p_uav == pytest.approx(4)
    assert rl.deploy_within(N(P([5]), P([0, 1]), r=1), 1, max_p_uav=0.5).p_gt == pytest.approx(4)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("u", [[0.9, 1.3, 1.9], [0.2, 0.8, 2.2], [1.0, 1.1, 2.0]])
def test_evaluate_and_select_break_ties_alike(selection, u):
    net = N(P([0.1, 0.3, 0.7]), P([2.1, 2.6]), r=1)
    d = rl.evaluate(net, u, 1, selection)
    x, y = np.repeat(net.gt.xy, 2), np.tile(net.gr.xy[:, 0], 3)
    relay = d.positions[d.select(x, y), 0]
    assert (d.p_gt, d.p_uav) == pytest.approx((abs(x - relay).mean(), abs(y - relay).mean()))


@pytest.mark.parametrize("apart", [1e3, 1e7, 1e9])
def test_a_long_link_does_not_hide_the_cells(apart):
    d = rl.deploy(N(rl.Gaussian(0, 1), rl.Gaussian(apart, 1)), 4)
    # Four levels for a Gaussian have their outer borders 0.9816 deviations out (Max, 1960).
    assert d.shares[0] == pytest.approx(stats.norm.sf(0.9816), abs=1e-5)


@pytest.mark.parametrize("lam", [1e3, 1e6, 1e8])
@pytest.mark.long
def test_a_large_multiplier_does_not_hide_the_cells(lam):
    d = rl.deploy(N(rl.Uniform((0, 0), (1, 1)), rl.Gaussian((3, 0), 10)), 4, lam, "distributed")
    assert d.shares == pytest.approx(1 / 4, abs=2e-3)


@pytest.mark.parametrize("n", [1, 2, 3, 7])
def test_a_budget_that_is_met_to_the_last_bit(example1, n):
    [d] = rl.deploy_within(example1, n, max_p_gt=1 / (12 * n * n)).deployments
    assert d.lam == 0


def test_plane_theory_sees_narrow_shapes():
    grid = P(oracle.midpoints((0, 0), (1000, 1000), 6)[0])
    norm = rl.theory.density_norm(N(rl.Disc((0, 0), 0.5), grid), 1)
    assert norm == pytest.approx(36 * np.pi / 16, rel=1e-3)
    thin = N(rl.Uniform((-5, -0.05), (5, 0.05)), rl.Disc((0, 0), 3))
    covered = 0.1 * (1 + 5**0.5)  # of the strip, whose area is 1, by the disc around 2z = (4, 2)
    density = 4 * covered / (9 * np.pi)
    assert rl.theory.density_z(thin, 1, [2, 1]) == pytest.approx(density, abs=1e-5)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize(
    "link", [{"r": 3}, {"r": 2}, {"h": 50, "channel": rl.AirToGround("urban")}]
)
@pytest.mark.long
def test_the_limit_is_never_above_a_real_cost(selection, link):
    """So narrow a side leaves two UAVs nothing to gain: the bound is as tight as it can be."""
    net = N(rl.Disc((0, 0), 1e-3), rl.Uniform((100, 0), (100.001, 0.001)), **link)
    for lam in (0.3, 4) if selection == "centralized" else (2,):
        p_gt, p_uav = rl.theory.limit(net, lam, selection)
        cost = rl.deploy(net, 2, lam, selection, effort=0).cost
        assert cost * (1 - 1e-3) <= p_gt + lam * p_uav <= cost * (1 + 1e-13)


@pytest.mark.parametrize("r", [3, 4, 8])
def test_a_uav_reaches_a_lone_point_although_the_cost_is_flat_there(r):
    d = rl.deploy(N(P([0, 1]), rl.Uniform(2, 3), r=r), 2, 0, start=[0.1, 0.8], max_iter=200)
    assert d.converged
    assert d.positions[:, 0] == pytest.approx([0, 1], abs=1e-9)


def test_two_points_that_differ_by_rounding_do_not_hold_a_uav():
    net = N(P([[0.3, 0], [0.1 + 0.2, 0], [5, 1], [6, -1], [7, 0]]), P([[6, 0]]), r=1)
    d = rl.deploy(net, 1, lam=0, start=[[0.3, 0]])
    assert d.cost == pytest.approx(oracle.exhaustive(net, 1, 0, "centralized"))


def test_a_whole_number_of_iterations_may_be_a_float(example1):
    assert rl.deploy(example1, 2, max_iter=1e4).converged


@pytest.mark.parametrize("others", [[], [9.0], [-4.0, 9.0]])
def test_uavs_that_nearly_coincide_are_told_apart_whatever_others_there_are(example1, others):
    lam, x = 1e7, np.array([0.1, 0.4, 0.6, 0.9])
    close = (np.array([0.25, 0.75]) + lam * 2.5) / (1 + lam)  # the ideal relays of these two GTs
    chosen = rl.select(example1, [*others, *close], x, lam=lam, selection="distributed")
    assert (chosen - len(others)).tolist() == [0, 0, 1, 1]


def test_a_far_fixed_relay_leaves_gathered_uavs_their_shares():
    net = rl.Network(rl.Points(np.linspace(0, 1, 40)), rl.Points([2, 3]))
    d = rl.deploy(net, 3, 1e7, "distributed", fixed=[9])
    assert d.shares == pytest.approx([0.5, 0.5, 0])
    assert rl.evaluate(net, d.positions, 1e7, "distributed").shares == pytest.approx(d.shares)
