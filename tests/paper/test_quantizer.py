"""The paper's own solver: its start, its safeguard and its digits."""

import numpy as np
import pytest

import relaylib as rl
from relaylib import quantizer


def test_the_descent_starts_from_evenly_spaced_uavs(monkeypatch, example1):
    tried, select = [], quantizer.select
    monkeypatch.setattr(quantizer, "select", lambda z, u: tried.append(u) or select(z, u))
    rl.deploy(example1, 8)
    assert np.ptp(np.diff(tried[0])) < 1e-15 < 0.01 < np.ptp(np.diff(tried[-1]))


@pytest.mark.parametrize("step", [[1.0, 0, 0], [-0.1, 0, 0.1]], ids=["disorders", "uphill"])
def test_a_harmful_step_gives_way_to_lloyds(example1, step):
    z = quantizer.source_of(example1, 1, "centralized")
    cells = quantizer.select(z, np.array([-0.3, 0, 0.3]))
    assert (quantizer.move(z, cells, np.array(step)).levels == cells.centroids).all()


@pytest.mark.parametrize("lam", [1e-300, 1e-40, 1e40, 1e300])
@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_an_extreme_price_gives_the_powers_of_the_curves_end(lam, selection):
    net = rl.Network(rl.Gaussian(0, 1), rl.Uniform(2, 3))
    d, end = (rl.deploy(net, 5, price, selection) for price in (lam, 0 if lam < 1 else np.inf))
    assert [d.p_gt, d.p_uav] == pytest.approx([end.p_gt, end.p_uav], rel=1e-12)


def test_sides_that_lie_far_apart_keep_their_digits():
    near, far = (rl.Network(rl.Uniform(0, 1), rl.Uniform(x, x + 1)) for x in (2, 2e9))
    assert rl.deploy(far, 8).shares == pytest.approx(rl.deploy(near, 8).shares, rel=1e-13)


def test_uavs_that_rounding_puts_in_one_place_leave_the_traffic_to_the_first(example1):
    assert rl.deploy(example1, 3, 1e17, "distributed").shares.tolist() == [1, 0, 0]
