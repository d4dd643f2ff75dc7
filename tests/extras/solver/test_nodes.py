"""Point sets and densities in the plane, against plain enumeration."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import oracle
import pytest

import relaylib as rl

RULES = ["centralized", "distributed"]


def weighted(rng, m, dim, shift=0.0):
    return rl.Points(rng.normal(size=(m, dim)) + shift, rng.random(m))


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize(
    ("r", "h", "lam"), [(1, 0, 0.5), (2, 0, 1), (2.7, 0.3, 3), (3, 0, 0), (4, 1, np.inf)]
)
def test_reported_powers_equal_enumeration_of_all_pairs(r, h, lam, dim, selection):
    rng = np.random.default_rng(1)
    net = rl.Network(weighted(rng, 700, dim), weighted(rng, 330, dim, 1.0), r, h)
    d = rl.deploy(net, 6, lam, selection, effort=0.1)
    p_gt, p_uav, shares = oracle.enumerate_pairs(net, d.positions, lam, selection)
    assert (d.p_gt, d.p_uav) == pytest.approx((p_gt, p_uav), rel=1e-10)
    assert d.shares == pytest.approx(shares, abs=1e-10)
    assert d.converged
    assert d.error == 0


def test_more_uavs_than_one_tile_holds():
    rng = np.random.default_rng(2)
    net = rl.Network(weighted(rng, 90, 2), weighted(rng, 200, 2))
    d = rl.evaluate(net, rng.normal(size=(75, 2)), 0.4)
    expected = oracle.enumerate_pairs(net, d.positions, 0.4, "centralized")[:2]
    assert (d.p_gt, d.p_uav) == pytest.approx(expected, rel=1e-12)


def test_the_median_may_sit_right_on_a_terminal():
    xy = [[0, 0], [1, 0], [0, 1], [-1, -1]]
    d = rl.deploy(rl.Network(rl.Points(xy, [3, 1, 1, 1]), rl.Points([[5, 5]]), r=1), 1, lam=0)
    assert d.positions.tolist() == [[0, 0]]


@pytest.mark.parametrize("r", [1, 2, 3])
def test_uavs_without_use_are_idle(r):
    net = rl.Network(rl.Points([[0, 0], [0, 0], [4, 0]]), rl.Points([[2, 3]]), r)
    d = rl.deploy(net, 5, lam=0)
    assert d.p_gt == 0
    assert len(d.idle) == 3
    assert sorted(d.shares[d.shares > 0]) == pytest.approx([1 / 3, 2 / 3])
    assert "idle" in repr(d)


def test_one_point_on_each_side():
    d = rl.deploy(rl.Network(rl.Points([[0, 0]]), rl.Points([[4, 0]])), 3, lam=3)
    assert (d.p_gt, d.p_uav) == pytest.approx((9, 1))
    assert len(d.idle) == 2


def gaussian_grid(mean, std, m):
    points, _ = oracle.midpoints([-6, -6], [6, 6], m)
    w = np.exp(-(points**2).sum(axis=1) / 2)
    return mean + std * points, w / w.sum()


def disc_grid(m):
    points, _ = oracle.midpoints([-1, -1], [1, 1], m)
    inside = points[(points**2).sum(axis=1) <= 1]
    return inside, np.full(len(inside), 1 / len(inside))


def distortion(positions, points, w, r=2):
    return w @ np.min([np.linalg.norm(points - u, axis=1) for u in positions], axis=0) ** r


@pytest.mark.parametrize("r", [1, 2, 4])
@pytest.mark.parametrize(
    ("density", "grid"),
    [
        (rl.Uniform((0, 0), (3, 1)), lambda: oracle.midpoints([0, 0], [3, 1], 700)),
        (rl.Disc((0, 0), 1), lambda: disc_grid(900)),
        (rl.Gaussian((1, 2), 3), lambda: gaussian_grid((1, 2), 3, 600)),
    ],
    ids=["rectangle", "disc", "gaussian"],
)
@pytest.mark.long
def test_quantization_error_in_the_plane_is_reported_truly(density, grid, r):
    d = rl.deploy(rl.Network(density, density, r), 12, lam=0, effort=0.2)
    assert d.p_gt == pytest.approx(distortion(d.positions, *grid(), r), rel=1e-3)
    assert 0 < d.error < 1e-3


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.long
def test_both_hops_in_the_plane_are_reported_truly(selection):
    gt = rl.Mixture([rl.Uniform((0, 0), (1, 1)), rl.Uniform((1, 0), (2, 1))])
    net = rl.Network(gt, rl.Uniform((1, 0), (2, 2)), r=3, h=0.1)
    d = rl.deploy(net, 5, 0.6, selection, effort=0.2)
    grids = oracle.midpoints([0, 0], [2, 1], 121), oracle.midpoints([1, 0], [2, 2], 60)
    p_gt, p_uav, _ = oracle.enumerate_pairs(net, d.positions, 0.6, selection, *grids)
    assert (d.p_gt, d.p_uav) == pytest.approx((p_gt, p_uav), rel=1e-3)


@pytest.mark.long
def test_plane_gaussian_is_within_half_a_percent_of_pages_table(reference):
    grid = gaussian_grid((0, 0), 1, 500)
    for row in reference("gaussian_2d_mse.csv"):
        levels, _ = rl.quantize(rl.Gaussian((0, 0), 1), int(row["n"]))
        assert distortion(levels, *grid) <= 1.005 * float(row["mse"])


def test_sizes_past_the_limits_are_refused():
    many = rl.Points(np.arange(200_000.0))
    with pytest.raises(ValueError, match="at most 4,000,000,000 pairs"):
        rl.deploy(rl.Network(many, many), 2)
    with pytest.raises(ValueError, match="points times n"):
        rl.deploy(rl.Network(many, rl.Points([0])), 1000)


LARGE = """
import numpy as np, relaylib as rl
rng = np.random.default_rng(0)
net = rl.Network(rl.Points(rng.random((1500, 2))), rl.Points(rng.random((1100, 2))), r=3)
d = rl.deploy(net, 9, effort=0.1)
print(d.positions.tobytes().hex(), d.cost.hex(), flush=True)
"""


@pytest.mark.long
def test_the_number_of_threads_changes_no_bit():
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", LARGE], env=os.environ | {"NUMBA_NUM_THREADS": threads}
        )
        for threads in "13"
    }
    assert len(printed) == 1


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_solve_that_would_take_hours():
    code = LARGE + "rl.deploy(net, 200, effort=1e5)"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
