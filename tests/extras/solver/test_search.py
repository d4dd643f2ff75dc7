import itertools

import numpy as np
import oracle
import pytest

import relaylib as rl


@pytest.mark.parametrize("instance", ["ruspini", "gr202"])
def test_proven_sum_of_squares_optima_of_aloise_hansen_and_liberti(shared, reference, instance):
    xy = np.loadtxt(shared / "reference" / f"{instance}.txt", skiprows=1)
    for row in reference("sum_of_squares_optima.csv"):
        if row["instance"] == instance:
            found = rl.quantize(rl.Points(xy), int(row["n"]))[1] * len(xy)
            assert found == pytest.approx(float(row["sum_of_squares"]), rel=1e-5), row


@pytest.mark.long
def test_no_worse_than_hg_means_of_gribel_and_vidal(shared, reference):
    for row in reference("sum_of_squares_to_beat.csv"):
        xy = np.loadtxt(shared / "reference" / f"{row['instance']}.txt", skiprows=1)
        found = rl.quantize(rl.Points(xy), int(row["n"]))[1] * len(xy)
        assert found <= float(row["sum_of_squares"]) * (1 + 1e-5), row


@pytest.mark.long
def test_best_known_sums_of_distances_of_taillard(shared, reference):
    table = np.loadtxt(shared / "reference/p654.txt")
    sites = rl.Points(table[:, :2], table[:, 2])
    for row in reference("p654_best_known.csv"):
        found = rl.deploy(rl.Network(sites, sites, r=1), int(row["n"]), lam=0).p_gt * len(table)
        assert found == pytest.approx(float(row["sum_of_distances"]), rel=1e-3), row


@pytest.mark.parametrize("seed", range(4))
def test_small_coupled_problems_match_a_trial_of_every_partition(seed):
    rng, lam = np.random.default_rng(seed), 0.5 + seed
    x, y = rng.random((4, 2)), rng.random((2, 2))
    z = ((x[:, None] + lam * y) / (1 + lam)).reshape(-1, 2)
    least = min(
        sum(z[cells == i].var(axis=0).sum() * (cells == i).mean() for i in set(cells))
        for cells in map(np.array, itertools.product([0], *[range(3)] * 7))
    )
    c0 = ((x[:, None] - y) ** 2).sum(axis=2).mean()
    d = rl.deploy(rl.Network(rl.Points(x), rl.Points(y)), 3, lam)
    assert d.cost == pytest.approx(lam * c0 / (1 + lam) + (1 + lam) * least, rel=1e-12)


def test_points_on_a_line_match_dynamic_programming():
    x = np.sort(np.random.default_rng(0).normal(size=400) ** 3)
    best = oracle.best_partition(x, np.full(400, 1 / 400), 11)
    assert rl.quantize(rl.Points(x), 11)[1] == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_effort_buys_a_lower_cost_for_any_exponent_and_rule(selection):
    rng = np.random.default_rng(5)
    net = rl.Network(rl.Points(rng.random((150, 2))), rl.Points(rng.random((4, 2))), r=3)
    single = [rl.deploy(net, 14, 0.3, selection, seed, effort=0).cost for seed in range(8)]
    assert rl.deploy(net, 14, 0.3, selection).cost < min(single)


def test_a_quantizer_has_no_limit_on_pairs():
    levels, _ = rl.quantize(rl.Points(np.linspace(0, 1, 70_000)), 2)
    assert levels[:, 0] == pytest.approx([0.25, 0.75], abs=1e-4)


@pytest.mark.long
def test_d2103_whose_optimum_needs_regions_from_several_chains(shared):
    xy = np.loadtxt(shared / "reference/d2103.txt", skiprows=1)
    sums = [rl.quantize(rl.Points(xy), 50, seed)[1] * len(xy) for seed in range(24)]
    best_known, runner_up = 47_919_476, 0.00115  # the next optimum is that much dearer
    assert np.mean(sums) < best_known * (1 + runner_up / 10)  # a tenth of the seeds may end there
