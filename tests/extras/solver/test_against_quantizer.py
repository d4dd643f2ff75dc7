"""The paper's own solver, against the general engine, which shares no integral with it."""

import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import relaylib as rl
from relaylib import theory
from relaylib_extras import formulas as general_theory
from relaylib_extras import solver as engine

RULES = st.sampled_from(["centralized", "distributed"])
LAMS = st.sampled_from([0, 1, np.inf]) | st.floats(-6, 6).map(lambda power: 10**power)
COUNTS = st.integers(1, 12) | st.integers(13, 200)


@st.composite
def sides(draw):
    middle, size = draw(st.floats(-20, 20)), 10 ** draw(st.floats(-2, 1))
    if draw(st.booleans()):
        return rl.Gaussian(middle, size)
    return rl.Uniform(middle - size, middle + size)


HEIGHTS, RATES = st.sampled_from([0, 0.3, 40]), st.sampled_from([1, 0.2, 3])
NETWORKS = st.builds(rl.Network, sides(), sides(), h=HEIGHTS, rho=RATES)


def size_of(net):
    return net.gt.spread + net.gr.spread + abs(net.gt.mean[0] - net.gr.mean[0])


def assert_same(ours, theirs):
    assert ours.positions == pytest.approx(
        theirs.positions, rel=0, abs=1e-9 * size_of(ours.network)
    )
    assert [ours.p_gt, ours.p_uav] == pytest.approx([theirs.p_gt, theirs.p_uav], rel=1e-10, abs=0)
    assert ours.shares == pytest.approx(theirs.shares, abs=1e-7)
    assert ours.converged == theirs.converged


@settings(max_examples=120)
@given(NETWORKS, COUNTS, LAMS, RULES)
def test_deploy_agrees_with_the_engine(net, n, lam, selection):
    d = rl.deploy(net, n, lam, selection)
    assert_same(d, engine.deploy(net, n, lam, selection))
    assert (np.diff(d.history) <= 1e-12 * d.cost).all()
    assert d.history[-1] == d.cost
    assert (d.path[-1] == d.positions).all()
    assert rl.evaluate(net, d.positions, lam, selection).converged


@settings(max_examples=120)
@given(NETWORKS, st.lists(st.integers(-250, 250), min_size=1, max_size=9), LAMS, RULES)
def test_evaluate_agrees_with_the_engine(net, tenths, lam, selection):
    positions = np.divide([*tenths, tenths[0]], 10) + np.pi / 100  # two UAVs share a place
    assert_same(*(f(net, positions, lam, selection) for f in (rl.evaluate, engine.evaluate)))


@settings(max_examples=25)
@given(NETWORKS, st.integers(1, 6), RULES, st.floats(0.01, 1.2), st.booleans())
def test_a_budget_is_met_as_well_as_by_the_engine(net, n, selection, part, on_gts):
    capped, other = ("p_gt", "p_uav") if on_gts else ("p_uav", "p_gt")
    ends = getattr(rl.tradeoff(net, n, [0, np.inf], selection), capped)
    budget = {f"max_{capped}": ends.min() + part * np.ptp(ends)}
    ours = rl.deploy_within(net, n, selection=selection, **budget)
    theirs = engine.deploy_within(net, n, selection=selection, **budget)
    assert getattr(ours, capped) <= budget[f"max_{capped}"]
    assert getattr(ours, other) <= getattr(theirs, other) * (1 + 1e-9)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_tradeoff_chooses_the_engines_multipliers(selection):
    net = rl.Network(rl.Gaussian(0, 1), rl.Uniform(1, 5), h=0.4)
    ours, theirs = (f(net, 3, None, selection, points=9) for f in (rl.tradeoff, engine.tradeoff))
    assert ours.lams == pytest.approx(theirs.lams, rel=1e-9)


@settings(max_examples=30)
@given(NETWORKS, st.integers(1, 40), LAMS, RULES)
def test_the_theory_agrees_with_its_general_form(net, n, lam, selection):
    ours, theirs = (
        module.inverse_transform_positions(net, n, lam, selection)
        for module in (theory, general_theory)
    )
    assert ours == pytest.approx(theirs, rel=0, abs=1e-9 * size_of(net))
    cost = general_theory.high_resolution_cost(net, n, lam, selection)
    assert theory.high_resolution_cost(net, n, lam, selection) == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_the_limit_by_the_theorems_is_the_one_found_pair_by_pair(selection):
    """The same loss as a channel makes the extras minimise numerically, with no formula."""
    sides = rl.Points([0, 1, 3], [1, 2, 3]), rl.Points([1, 2.5, 5])
    as_channel = rl.Network(*sides, h=0.4, channel=lambda s, h: h * h + s * s)
    ours = theory.limit(rl.Network(*sides, h=0.4), 0.6, selection)
    assert ours == pytest.approx(theory.limit(as_channel, 0.6, selection), rel=1e-6)


@pytest.mark.parametrize("name", ["deploy", "evaluate", "quantize", "tradeoff", "deploy_within"])
def test_the_engine_takes_the_same_arguments(name):
    ours, theirs = (inspect.signature(getattr(each, name), eval_str=True) for each in (rl, engine))
    assert ours == theirs


def test_the_lessons_mixtures_and_starts_with_the_engine(example1):
    """What notebooks 01, 03 and 13 say of cases that the paper's own solver does not take."""
    towns = rl.Network(rl.Mixture([rl.Uniform(0, 2), rl.Uniform(4.6, 5)]), rl.Uniform(2.5, 3.5))
    good = rl.lloyd.lloyd(towns, [0.2, 0.5, 4.2], 0.1, iterations=12)[-1]
    assert rl.deploy(towns, 3, 0.1).cost == pytest.approx(good.cost, rel=1e-3)
    mended = rl.deploy(example1, 3, start=[1.2, 1.6, 40])
    assert mended.positions[:, 0].round(2).tolist() == [1.25, 1.5, 1.75]
    levels, total = rl.quantize(rl.Mixture([rl.Uniform(0, 1), rl.Uniform(20, 28)]), 15)
    assert ((levels < 1).sum(), total / 15) == (3, pytest.approx(1 / 648, rel=1e-9))

    humped = rl.Network(stats.beta(2, 2), example1.gr)
    quantiles = theory.inverse_transform_positions(humped, 256, 1, "distributed")
    assert rl.deploy(humped, 256, 1, "distributed").positions == pytest.approx(quantiles, abs=2e-3)
