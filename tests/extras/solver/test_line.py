"""Deployments on a line, where everything is integrated exactly."""

import json
from itertools import cycle
from pathlib import Path

import numpy as np
import oracle
import pytest
from scipy import stats

import relaylib as rl
from relaylib_extras.solver import make_task
from relaylib_extras.solver.line.cells import Line
from relaylib_extras.solver.loop.descent import descend

RULES = ["centralized", "distributed"]


@pytest.fixture(scope="module")
def optima():
    """By polygon clipping in 40 digits, and by nested quadrature."""
    return json.loads((Path(__file__).parents[2] / "data/example1.json").read_text())


def test_example1_optima_match_polygon_clipping(optima, example1):
    for row in optima["centralized_r2_optima"]:
        d = rl.deploy(example1, row["n"], row["lam"])
        assert d.positions[:, 0] == pytest.approx(row["positions"], abs=1e-9)
        assert (d.p_gt, d.p_uav) == pytest.approx((row["p_gt"], row["p_uav"]), abs=1e-9)


def test_other_exponents_match_nested_quadrature(optima, example1):
    for row in optima["other_exponents"]:
        net = rl.Network(example1.gt, example1.gr, row["r"], row["h"])
        theirs = rl.evaluate(net, row["positions"], row["lam"], row["selection"])
        assert (theirs.p_gt, theirs.p_uav) == pytest.approx((row["p_gt"], row["p_uav"]), rel=1e-7)
        assert rl.deploy(net, row["n"], row["lam"], row["selection"]).cost <= theirs.cost


def test_gaussian_distortion_matches_pages_table(reference):
    net, lam = rl.Network(rl.Gaussian(0, 1), rl.Gaussian(3, 2)), 0.5
    variance_z, c0 = (1 + lam**2 * 4) / (1 + lam) ** 2, 9 + 1 + 4
    for row in reference("gaussian_1d_mse.csv"):
        if int(row["n"]) <= 32:
            distortion = (rl.deploy(net, int(row["n"]), lam).cost - lam * c0 / (1 + lam)) / (
                1 + lam
            )
            assert distortion / variance_z == pytest.approx(float(row["mse"]), rel=1e-7)


def test_levels_match_sayood_table_9_6(reference):
    sources = {"gaussian": stats.norm(), "laplacian": stats.laplace(0, 0.5**0.5)}
    for row in reference("sayood_table_9_6.csv"):
        levels = rl.quantize(sources[row["source"]], int(row["n"]))[0][:, 0]
        published = [float(level) for level in row["positive_levels"].split()]
        assert levels[levels > 0] == pytest.approx(published, abs=6e-4)


@pytest.mark.parametrize("lam", [1e-4, 0.3, 1, 1e4])
@pytest.mark.parametrize("n", [5, 256])
def test_each_uav_sits_at_the_centroid_of_its_cell_of_z(n, lam):
    d = rl.deploy(rl.Network(rl.Uniform(-1, 2), rl.Uniform(1, 1.5)), n, lam)
    u, a, b = d.positions[:, 0], 3 / (1 + lam), 0.5 * lam / (1 + lam)
    start, (short, long) = (-1 + lam) / (1 + lam), sorted((a, b))
    corners = start + np.array([0, short, long, a + b])  # Z has a trapezoid for a density
    cuts = np.concatenate([corners[:1], (u[1:] + u[:-1]) / 2, corners[-1:]])
    edges = np.union1d(cuts, corners)
    z = (edges[1:] + edges[:-1]) / 2 + np.outer([-1, 1], np.diff(edges)) / 12**0.5
    w = np.interp(z, corners, [0, 1, 1, 0]) * np.diff(edges)
    cell = np.searchsorted(cuts, z.ravel()) - 1
    assert d.converged
    assert np.bincount(cell, (w * z).ravel()) / np.bincount(cell, w.ravel()) == pytest.approx(
        u, abs=1e-12
    )


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize(("r", "h"), [(1, 0), (1, 0.2), (1.5, 0), (3, 0.1)])
def test_overlapping_sides_agree_with_a_fine_grid(r, h, selection):
    net = rl.Network(rl.Uniform(0, 2), rl.Uniform(1, 2.5), r, h)
    d = rl.deploy(net, 3, 0.7, selection)
    grids = oracle.midpoints([0], [2], 1500), oracle.midpoints([1], [2.5], 1499)
    p_gt, p_uav, _ = oracle.enumerate_pairs(net, d.positions, 0.7, selection, *grids)
    assert d.converged
    assert d.cost == pytest.approx(p_gt + 0.7 * p_uav, rel=2e-6)
    for nudge in 1e-3 * np.vstack([np.eye(3), -np.eye(3)]):
        assert rl.evaluate(net, d.positions[:, 0] + nudge, 0.7, selection).cost >= d.cost


@pytest.mark.parametrize("seed", range(6))
def test_many_modes_get_the_global_optimum(seed):
    rng = np.random.default_rng(seed)
    means, stds, weights = rng.uniform(0, 30, 6), rng.uniform(0.1, 1, 6), rng.random(6) ** 2
    x = np.linspace(-6, 36, 2000)
    w = weights @ stats.norm(means[:, None], stds[:, None]).pdf(x)
    mixture, n = rl.Mixture(list(map(rl.Gaussian, means, stds)), weights), 4 + 2 * seed
    assert rl.quantize(mixture, n)[1] == pytest.approx(
        oracle.best_partition(x, w / w.sum(), n), rel=1e-3
    )


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize(("scale", "offset"), [(1000, 0), (1e-3, 0), (1, 1e6)])
@pytest.mark.parametrize("r", [2, 3])
def test_units_change_nothing(r, scale, offset, selection):
    def solve(k, c):
        net = rl.Network(rl.Uniform(c, c + k), rl.Gaussian(c + 2 * k, k), r, h=0.5 * k)
        return rl.deploy(net, 5, 0.5, selection)

    plain, moved = solve(1, 0), solve(scale, offset)
    assert (moved.positions - offset) / scale == pytest.approx(plain.positions, abs=1e-9)
    assert moved.p_gt / scale**r == pytest.approx(plain.p_gt, rel=1e-9)


@pytest.mark.parametrize("r", [1, 1.5])
def test_a_start_right_on_a_terminal_is_left_for_a_better_place(r):
    net = rl.Network(rl.Points([0, 1, 5]), rl.Uniform(4, 6), r)
    assert rl.deploy(net, 1, start=[0], plain=True).cost == pytest.approx(
        rl.deploy(net, 1).cost, rel=1e-6
    )


@pytest.mark.parametrize("r", [1, 1.2, 2])
def test_uavs_a_few_bits_apart_lose_no_traffic(r):
    net = rl.Network(rl.Gaussian(0, 1), rl.Points([-0.31, 0.72]), r)
    crowd = [-0.31, *(0.72 + k * np.spacing(0.72) for k in range(-3, 4))]
    assert rl.evaluate(net, crowd, 1e4).cost == pytest.approx(rl.evaluate(net, net.gr.xy, 1e4).cost)
    assert rl.theory.limit(net, 1e4).p_gt == pytest.approx(rl.deploy(net, 20, 1e4).p_gt, rel=1e-3)


def test_a_descent_that_only_stirs_noise_comes_to_rest():
    net = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r=3)
    line = Line(make_task(net, 2, 1.0, "centralized", None))
    best = rl.deploy(net, 2).positions
    to_and_fro = cycle([best + 1e-6, best])
    assert descend(line, best, 100, lambda *_: line.select(next(to_and_fro))).converged


@pytest.mark.parametrize("place", [0.2, 0.9])
def test_ties_between_whole_intervals_lose_no_traffic(place):
    # At r = 1 and λ = 1, a relay on the one terminal lies on every pair's shortest path.
    direct = (place**2 + (2 - place) ** 2) / 4
    for sides in ((rl.Points([place]), rl.Uniform(0, 2)), (rl.Uniform(0, 2), rl.Points([place]))):
        assert rl.deploy(rl.Network(*sides, r=1), 8).cost == pytest.approx(direct)


def test_extreme_multipliers_quantize_one_side(example1):
    assert rl.deploy(example1, 4, 0).p_gt == pytest.approx(1 / 192, rel=1e-12)
    assert rl.deploy(example1, 4, np.inf).cost == pytest.approx(1 / 192, rel=1e-12)
    assert rl.deploy(example1, 4, np.inf, "distributed").cost == pytest.approx(1 / 12, rel=1e-12)


@pytest.mark.parametrize("selection", RULES)
def test_points_against_a_density(selection):
    net = rl.Network(rl.Points([0, 0.3, 1], [1, 2, 3]), rl.Uniform(0.5, 3), r=2.5)
    d = rl.deploy(net, 3, 2, selection)
    p_gt, p_uav, _ = oracle.enumerate_pairs(
        net, d.positions, 2, selection, gr=oracle.midpoints([0.5], [3], 10**5)
    )
    assert d.cost == pytest.approx(p_gt + 2 * p_uav, rel=1e-8)
