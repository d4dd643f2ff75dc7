"""Two closed forms that hold on any network, for the paper's tests and the extras' alike."""

import pytest

import relaylib as rl
from relaylib import theory

SITES = rl.Network(rl.Points([[0, 0], [1, 3], [2, 1]], [1, 2, 3]), rl.Points([[5, 5], [4, 0]]), h=1)


def assert_proposition1(net, lam):
    d, curve = rl.deploy(net, 1, lam), theory.proposition1(net)
    assert curve.powers(lam) == pytest.approx((d.p_gt, d.p_uav), rel=1e-10)
    assert curve.p_gt(d.p_uav) == pytest.approx(d.p_gt, rel=1e-6)
    assert theory.single_uav_position(net, lam) == pytest.approx(d.positions[0], abs=1e-10)


def assert_distributed_optimum(net):
    levels, distortion = rl.quantize(net.gt, 2)
    for lam in (0.1, 1, 7):
        d = rl.deploy(net, 2, lam, "distributed")
        assert theory.distributed_exact(net, distortion).powers(lam) == pytest.approx(
            (d.p_gt, d.p_uav), rel=1e-9
        )
        assert theory.distributed_positions(net, levels, lam) == pytest.approx(
            d.positions, abs=1e-8
        )
