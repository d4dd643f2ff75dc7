"""Given traffic, against plain enumeration, the quantizers of Z and W, and independence."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scenes import any_lam, rules
from scipy import sparse

import relaylib as rl
from relaylib import Network as N
from relaylib import Points as P
from relaylib.lloyd import lloyd

RULES = ["centralized", "distributed"]
URBAN = {"h": 0.3, "channel": rl.AirToGround("urban")}
LINKS = [{}, {"h": 0.5}, {"r": 1}, {"r": 1.5, "h": 0.2}, {"r": 3}, URBAN]
seeds, links = st.integers(0, 10**6), st.sampled_from(LINKS)


def talkers(seed, gts=9, grs=4, dim=2, density=0.45, **link):
    """Random traffic. The first two GTs share a place; the last GT and the last GR are silent."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(gts, dim)), rng.normal(size=(grs, dim))
    x[1] = x[0]
    t = rng.lognormal(size=(gts, grs)) * (rng.random((gts, grs)) < density)
    t[0, 0] = t[1, 1] = 1
    t[-1] = t[:, -1] = 0
    return N(P(x), P(y), traffic=t, **link)


@settings(max_examples=40)
@given(seeds, st.sampled_from([1, 2]), links, any_lam, rules)
def test_powers_and_choices_equal_enumeration(seed, dim, link, lam, selection):
    net = talkers(seed, 40, 7, dim, **link)
    d = rl.evaluate(net, np.random.default_rng(seed).normal(size=(4, dim)), lam, selection)
    p_gt, p_uav, choice = oracle.given_powers(net, d.positions, lam, selection)
    assert (d.p_gt, d.p_uav) == pytest.approx((p_gt, p_uav), rel=1e-11)
    i, j = net.traffic.nonzero()
    chosen = (
        d.select(net.gt.xy)[i]
        if selection == "distributed"
        else d.select(net.gt.xy[i], net.gr.xy[j])
    )
    assert chosen.tolist() == choice[i, j].tolist()
    assert d.shares == pytest.approx(np.bincount(chosen, net.traffic.data, 4))


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 2]), links, any_lam, rules)
def test_tiny_cases_match_exhaustive_search(seed, dim, link, lam, selection):
    net = talkers(seed, 4, 3, dim, density=0.3, **link)
    least = oracle.exhaustive(net, 2, lam, selection)
    assert rl.deploy(net, 2, lam, selection).cost == pytest.approx(least, rel=2e-6, abs=1e-7)


@settings(max_examples=10)
@given(seeds, st.sampled_from([{}, {"r": 3}]), any_lam, rules)
def test_the_plain_solver_takes_the_path_of_lloyd(seed, link, lam, selection):
    net, start = talkers(seed, 14, **link), np.random.default_rng(seed).normal(size=(3, 2))
    steps = lloyd(net, start, lam, selection)
    d = rl.deploy(net, 3, lam, selection, start=start, plain=True)
    assert d.history[0] == pytest.approx(steps[1].cost, rel=1e-6)
    assert (d.p_gt, d.p_uav) == pytest.approx((steps[-1].p_gt, steps[-1].p_uav), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("lam", [0.3, 5])
def test_for_r_2_the_uavs_quantize_z_or_w(lam):
    net = talkers(0, 60, 6, dim=1)
    t, x, y = net.traffic.toarray()[:-1], net.gt.xy[:-1], net.gr.xy.T
    sent = t.sum(axis=1, keepdims=True)
    expected = (t * y).sum(axis=1, keepdims=True) / np.where(sent > 0, sent, 1)
    for selection, aim, w in (("centralized", y, t), ("distributed", expected, sent)):
        relays = (x + lam * aim) / (1 + lam)
        order = relays.ravel().argsort()
        distortion = oracle.best_partition(relays.ravel()[order], w.ravel()[order], 7)
        unlimited = (t * ((x - relays) ** 2 + lam * (y - relays) ** 2)).sum()
        d = rl.deploy(net, 7, lam, selection)
        assert d.cost == pytest.approx(unlimited + (1 + lam) * distortion, rel=1e-9)


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize(
    ("link", "lam"), [({}, 1), ({"r": 3}, 0.4), ({"r": 1}, np.inf), (URBAN, 2)]
)
def test_an_outer_product_is_independence(link, lam, selection):
    rng = np.random.default_rng(1)
    gt, gr = P(rng.random((12, 2)), rng.random(12)), P(rng.random((3, 2)), rng.random(3))
    both = N(gt, gr, **link), N(gt, gr, traffic=7 * np.outer(gt.weights, gr.weights), **link)
    independent, outer = (rl.deploy(net, 3, lam, selection, fixed=[0.1, 0.9]) for net in both)
    assert outer.cost == pytest.approx(independent.cost, rel=1e-8)
    independent, outer = (rl.theory.limit(net, lam, selection) for net in both)
    assert outer == pytest.approx(independent, rel=1e-5)
    assert rl.theory.constants(both[1]) == pytest.approx(rl.theory.constants(both[0]))


@pytest.mark.parametrize("selection", RULES)
def test_many_rows_are_searched_coarsely_and_finished_whole(selection):
    rng = np.random.default_rng(2)
    gt, gr = P(rng.random((1500, 2))), P(rng.random((60, 2)))
    independent = rl.deploy(N(gt, gr, r=3), 5, 1, selection, effort=0.1)
    outer = rl.deploy(N(gt, gr, r=3, traffic=np.ones((1500, 60))), 5, 1, selection, effort=0.1)
    assert outer.cost == pytest.approx(independent.cost, rel=1e-3)


def test_two_gts_at_one_place_keep_their_own_traffic():
    net = N(P([0, 0, 1]), P([-8, 8]), traffic=[[1, 0], [0, 1], [0, 1]])
    d = rl.deploy(net, 2, 1, "distributed")
    assert d.positions.ravel() == pytest.approx([-4, 4.25])
    assert d.select(net.gt.xy).tolist() == [0, 1, 1]
    assert d.select([1]).tolist() == [1]
    for place, cause in ((0, "several GTs"), (0.5, "no GT is at 0.5")):
        with pytest.raises(ValueError, match=cause):
            d.select([place])


def test_the_theorems_follow_the_traffic():
    """Z takes five values and W three, so as many UAVs reach the limits."""
    t = [[1, 1, 0], [0, 2, 0], [1, 0, 3]]
    net = N(P([0, 1, 5]), P([2, 4, 11]), h=0.5, rho=2, traffic=t)
    c0, c1, c2, *_ = rl.theory.constants(net)
    assert (c0, c1, c2) == pytest.approx((155 / 8, 3.375**2, 92.25 / 8))
    for n, selection, curve in (
        (1, "distributed", rl.theory.proposition1(net)),
        (5, "centralized", rl.theory.theorem1(net)),
        (3, "distributed", rl.theory.theorem2(net)),
    ):
        d = rl.deploy(net, n, 0.7, selection)
        assert (d.p_gt, d.p_uav) == pytest.approx(curve.powers(0.7))


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize("link", LINKS)
def test_the_limit_gives_each_row_a_uav_of_its_own(link, selection):
    net = talkers(3, 5, 6, density=0.5, **link)
    t, cost = net.traffic.toarray(), 0
    for i in np.flatnonzero(t.any(axis=1)):
        rows = np.diag(t[i]) if selection == "centralized" else t[[i]]
        for row in rows[rows.any(axis=1)]:
            alone = N(P(net.gt.xy[[i]]), P(net.gr.xy, row), **link)
            cost += row.sum() * rl.deploy(alone, 1, 1.6, effort=0.01).cost
    p_gt, p_uav = rl.theory.limit(net, 1.6, selection)
    assert p_gt + 1.6 * p_uav == pytest.approx(cost, rel=1e-6)


@settings(max_examples=12)
@given(seeds, st.sampled_from([{}, {"r": 3, "h": 0.2}]), any_lam, rules)
def test_the_prices_prove_a_tight_bound(seed, link, lam, selection):
    net = talkers(seed, **link)
    c = rl.certify(rl.deploy(net, 2, lam, selection))
    assert c.prices.shape == ((9, 4) if selection == "centralized" else (9,))
    bound = oracle.price_bound(net, 2, lam, selection, c.prices, [], c.deployment.positions)
    assert 0.98 * c.deployment.cost <= c.lower_bound <= bound * (1 + 1e-13)


@pytest.mark.parametrize("selection", RULES)
def test_curves_budgets_heights_and_paths_report_the_traffics_powers(selection):
    net = talkers(4, 12)
    curve = rl.tradeoff(net, 3, selection=selection, points=5)
    budget = curve.p_uav[1:3].mean()
    within = rl.deploy_within(net, 3, max_p_uav=budget, selection=selection)
    fewest = rl.fewest_uavs(net, max_p_gt=within.p_gt, max_p_uav=budget, selection=selection)
    assert within.p_uav <= budget
    assert fewest.n == 3
    high = rl.best_height(replace(net, **URBAN), 2, 1, selection, bounds=(0.3, 1), effort=0.05)
    paths = rl.trajectories([net, talkers(5, 12)], 3, mu=0.01, selection=selection)
    assert paths.distance > 0
    for d in (*curve.deployments, *within.deployments, high, *paths.deployments):
        powers = oracle.given_powers(d.network, d.positions, d.lam, selection)[:2]
        assert (d.p_gt, d.p_uav) == pytest.approx(powers)


def test_memory_follows_the_pairs_that_have_traffic():
    rng, m = np.random.default_rng(0), 70_000  # 4.9 billion pairs in all
    gt, gr = P(rng.random((m, 2))), P(rng.random((m, 2)))
    rl.deploy(talkers(0), 2)  # loads the compiled code
    tracemalloc.start()
    d = rl.deploy(N(gt, gr, traffic=sparse.eye_array(m)), 4, effort=0.1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert d.converged
    assert peak < 1000 * m


@pytest.mark.parametrize("form", [list, np.float32, sparse.coo_matrix, sparse.dok_array])
def test_any_form_and_unit_give_one_matrix_that_the_network_owns(form):
    t = np.array([[2e30, 0], [4e30, 2e30]])
    net = pickle.loads(pickle.dumps(N(P([0, 1], [1, 3]), P([2, 3]), traffic=form(t))))
    t[:] = 0
    assert net.traffic.toarray() == pytest.approx(np.array([[0.25, 0], [0.5, 0.25]]))
    assert net.gr.weights == pytest.approx([0.75, 0.25])
    assert net != replace(net, traffic=None)


@pytest.mark.parametrize(
    ("gt", "traffic", "cause"),
    [
        (P([0, 1]), np.ones((3, 2)), r"shape \(GTs, GRs\) = \(2, 3\), got \(3, 2\)"),
        (P([0, 1]), [1, 2, 3], "shape"),
        (P([0, 1]), [[1, 2, 3], [1]], "matrix of numbers"),
        (P([0, 1]), [[1, 1, 1], [1, 1, -2]], r"not negative, got -2.0 at \[1, 2\]"),
        (P([0, 1]), sparse.csr_array([[1, np.nan, 1], [1, 1, 1]]), r"got nan at \[0, 1\]"),
        (P([0, 1]), [[1, np.inf, 1], [1, 1, 1]], "finite"),
        (P([0, 1]), np.zeros((2, 3)), "zero for all pairs"),
        (rl.Uniform(0, 1), np.ones((2, 3)), "not a density"),
        (P([0, 1], [1, 1]), [[1, 0, 0], [1, 1, 0]], "weights of gt contradict"),
    ],
)
def test_bad_traffic_is_refused(gt, traffic, cause):
    with pytest.raises(ValueError, match=cause):
        N(gt, P([4, 5, 6]), traffic=traffic)


def test_what_assumes_independence_refuses():
    net, theory = talkers(0, dim=1), rl.theory
    for refused in (
        lambda: theory.distributed_exact(net, 0),
        lambda: theory.distributed_positions(net, [0], 1),
        lambda: theory.density_z(net, 1, [0]),
        lambda: theory.density_w(net, 1, [0]),
        lambda: theory.density_norm(net, 1),
        lambda: theory.point_density(net, 1, [0]),
        lambda: theory.high_resolution_cost(net, 4, np.inf, "distributed"),
        lambda: theory.inverse_transform_positions(net, 4, np.inf, "distributed"),
        lambda: rl.plots.cells(Figure().subplots(), rl.evaluate(net, [0], 1, "distributed")),
    ):
        with pytest.raises(ValueError, match="given traffic"):
            refused()
