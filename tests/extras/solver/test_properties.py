"""What must hold for any sites, exponent, height and multiplier."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import any_lam, lams, rules, scenes

import relaylib as rl

quick = settings(max_examples=25)


@quick
@given(scenes(), any_lam, rules, st.booleans())
def test_the_cost_never_rises(scene, lam, selection, plain):
    net, start = scene
    d = rl.deploy(net, 3, lam, selection, start=start, plain=plain)
    costs = np.array([oracle.cost(net, u, lam, selection) for u in (start, *d.path)])
    assert (np.diff(costs) <= 1e-12 * costs[0]).all()
    assert d.converged
    assert d.history == pytest.approx(costs[1:], rel=1e-10)


@quick
@given(scenes(), lams)
def test_centralized_costs_no_more_than_distributed(scene, lam):
    net, u = scene
    assert rl.evaluate(net, u, lam).cost <= rl.evaluate(net, u, lam, "distributed").cost * (
        1 + 1e-13
    )


@quick
@given(scenes(), lams)
def test_swapping_the_sides_and_inverting_lam_mirrors_the_result(scene, lam):
    net, u = scene
    mirror = rl.Network(net.gr, net.gt, net.r, net.h)
    a, b = rl.evaluate(net, u, lam), rl.evaluate(mirror, u, 1 / lam)
    assert a.cost == pytest.approx(lam * b.cost, rel=1e-12)
    if net.r > 1:  # at r = 1 ties between relays can split the cost either way
        assert (a.p_gt, a.p_uav) == pytest.approx((b.p_uav, b.p_gt), rel=1e-12)
    assert rl.deploy(net, 2, lam).cost == pytest.approx(
        lam * rl.deploy(mirror, 2, 1 / lam).cost, rel=1e-8
    )


@quick
@given(scenes(dims=[2]), lams, rules, st.floats(0, 6.3), st.floats(-1e4, 1e4))
def test_rotation_and_shift_change_nothing(scene, lam, selection, angle, shift):
    net, _ = scene
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    gt, gr = (rl.Points(side.xy @ turn + shift, side.weights) for side in (net.gt, net.gr))
    moved = rl.deploy(rl.Network(gt, gr, net.r, net.h), 2, lam, selection)
    assert moved.cost == pytest.approx(rl.deploy(net, 2, lam, selection).cost, rel=1e-8)


@quick
@given(scenes(), lams, rules)
def test_a_doubled_weight_equals_a_repeated_point(scene, lam, selection):
    net, _ = scene
    xy, w = net.gt.xy, net.gt.weights
    doubled = rl.Points(xy, [2 * w[0], *w[1:]])
    repeated = rl.Points(np.vstack([xy, xy[:1]]), [*w, w[0]])
    a, b = (
        rl.deploy(rl.Network(gt, net.gr, net.r, net.h), 2, lam, selection)
        for gt in (doubled, repeated)
    )
    assert a.cost == pytest.approx(b.cost, rel=1e-9)


@settings(max_examples=60)
@given(st.data(), any_lam, rules, st.integers(2, 3), st.sampled_from([None, None, "urban", "own"]))
@pytest.mark.long
def test_deploy_matches_exhaustive_search(data, lam, selection, n, channel):
    sizes = {"gts": (3, 5)} if selection == "distributed" else {"gts": (2, 3), "grs": (1, 2)}
    net, _ = data.draw(scenes(exponents=(1, 1.5, 2, 3, 6), **sizes))
    if channel:
        loss = rl.AirToGround("urban") if channel == "urban" else lambda s, h: np.cosh(s) + h
        net = rl.Network(net.gt, net.gr, h=0.5, channel=loss)
    least = oracle.exhaustive(net, n, lam, selection)
    assert rl.deploy(net, n, lam, selection).cost == pytest.approx(least, rel=1e-7, abs=1e-9)
