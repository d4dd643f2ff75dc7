import numpy as np
import pytest
from scipy import stats

import relaylib as rl


@pytest.mark.parametrize(
    "distribution",
    [
        stats.laplace(1, 2),
        stats.expon(3),
        stats.beta(0.5, 0.5),
        stats.gamma(0.5, scale=4),
        stats.lognorm(1),
        stats.t(3),
        stats.pareto(3.5),
        stats.triang(0.3, 5, 2),
        stats.weibull_min(c=1.5, loc=1e6),
        stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 4]), density=False)(),
    ],
    ids=lambda d: d.dist.name,
)
def test_one_uav_finds_the_mean_and_variance_that_scipy_states(distribution):
    levels, distortion = rl.quantize(distribution, 1)
    assert levels[0, 0] == pytest.approx(distribution.mean(), abs=1e-7 * distribution.std())
    assert distortion == pytest.approx(distribution.var(), rel=1e-7)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_however_few_nodes_have_the_whole_mass_and_both_moments(count):
    x, w = rl.Uniform(0, 6).nodes(count)
    assert [w.sum(), w @ x[:, 0], w @ (x[:, 0] - 3) ** 2] == pytest.approx([1, 3, 3])


@pytest.mark.parametrize("seed", [7, 24, 28, 37])  # whose masses SciPy leaves over 1e-7 from 1
def test_a_histogram_in_single_precision_is_taken_and_named(seed):
    data, weights = np.random.default_rng(seed).random((2, 500), dtype=np.float32)
    heights, bins = np.histogram(data, 30, weights=weights)
    side = rl.Network(stats.rv_histogram((heights, bins), density=True), rl.Uniform(2, 3)).gt
    middles = (bins[1:] + bins[:-1]) / 2
    assert side.mean == pytest.approx(np.average(middles, weights=heights * np.diff(bins)))
    assert repr(side) == "rv_histogram()"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.Uniform(1, 1), "must not be empty.*lo=1, hi=1"),
        (lambda: rl.Uniform((0, 0), (1, 0)), "must not be empty"),
        (lambda: rl.Uniform(0, (1, 1)), "same dimension"),
        (lambda: rl.Gaussian(0, 0), "std must be > 0"),
        (lambda: rl.Disc((0, 0), -1), "radius must be .* > 0, got -1"),
        (lambda: rl.Points([]), "at least one point"),
        (lambda: rl.Points([0, np.nan]), "finite, got nan at index 1"),
        (lambda: rl.Points([[0, np.inf]]), "finite, got inf"),
        (lambda: rl.Points([1e200]), r"at most 1e\+25"),
        (lambda: rl.Points(np.zeros((2, 3))), r"got shape \(2, 3\)"),
        (lambda: rl.Points([0, 1], [1, -1]), "must not be negative, got -1"),
        (lambda: rl.Points([0, 1], [0, 0]), "must not all be zero"),
        (lambda: rl.Points([0, 1], [1]), r"shape \(2,\)"),
        (lambda: rl.Points(np.broadcast_to(0.0, 10**10)), "at most 4,000,000 points"),
        (lambda: rl.Mixture([]), "one or more"),
        (lambda: rl.Mixture([rl.Uniform(0, 1), rl.Disc((0, 0), 1)]), "dimensions 1 and 2"),
    ],
)
def test_bad_distributions_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_merged_points_keep_their_weight_and_mean_and_never_span_two_towns():
    rng = np.random.default_rng(0)
    towns = np.array([[0, 0], [100, 0], [0, 100]])
    points = rl.Points(towns.repeat(300, axis=0) + rng.normal(size=(900, 2)), rng.random(900))
    xy, w = points.nodes(30)
    assert len(w) == 30
    assert w.sum() == pytest.approx(1)
    assert w @ xy == pytest.approx(points.mean)
    assert np.linalg.norm(xy[:, None] - towns, axis=2).min(axis=1).max() < 4


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("far", [50, -1e6])
def test_a_distant_part_of_a_scipy_mixture_counts_in_full(far):
    gts = stats.Mixture([stats.Normal(mu=0), stats.Normal(mu=far)], weights=[0.8, 0.2])
    d = rl.deploy(rl.Network(gts, rl.Uniform(0, 1)), 1, lam=0)
    assert d.positions.item() == pytest.approx(0.2 * far, rel=1e-9)
    assert d.p_gt == pytest.approx(1 + 0.16 * far**2, rel=1e-9)


def test_a_density_whose_mass_is_not_all_found_is_refused():
    class TwoTowns(stats.rv_continuous):
        def _pdf(self, x):
            return 0.8 * stats.norm.pdf(x) + 0.2 * stats.norm.pdf(x, 5000)

        def _cdf(self, x):
            return 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x, 5000)

    with pytest.raises(ValueError, match=r"0\.8 was found.*relaylib\.Mixture"):
        rl.Network(TwoTowns()(), rl.Uniform(0, 1))
