"""The line solver's short cuts for the notebooks' shapes, each against the long way."""

import numpy as np
import pytest
from scipy import integrate, stats

import relaylib as rl
from relaylib.notebook import terminals
from relaylib_extras.distributions.tables import tabulated


def towns(count, seed):
    rng = np.random.default_rng(seed)
    places, widths = rng.uniform(0, 1000, count), rng.uniform(2, 10, count)
    return rl.Mixture(list(map(rl.Gaussian, places, widths)), rng.uniform(1, 3, count))


@pytest.mark.parametrize("shape", ["uniform", "gaussian", "laplace", "two_humps", "exponential"])
def test_each_shape_has_its_intervals_mean_and_variance(shape):
    levels, variance = rl.quantize(terminals(shape, [1, 7]), 1)
    assert [levels.item(), variance] == pytest.approx([4, 3], rel=1e-12)


@pytest.mark.parametrize("distribution", [stats.laplace(1, 2), stats.expon(1, 2)])
def test_the_two_exponential_densities_are_scipys(distribution):
    side, x = rl.Network(distribution, distribution).gt, np.array([-90, -3, 0.5, 1.5, 4, 90])
    assert side.pdf(x) == pytest.approx(distribution.pdf(x), rel=1e-13, abs=0)
    assert side.mass(x, x + np.inf) == pytest.approx(distribution.sf(x), rel=1e-13, abs=0)


def test_a_table_has_its_mixtures_density_and_masses():
    mixture, x = towns(60, 0), np.linspace(-50, 1050, 3001)
    table = tabulated(mixture)
    assert table is not mixture
    assert table.pdf(x) == pytest.approx(mixture.pdf(x), abs=1e-12)
    assert table.mass(x, x + 30) == pytest.approx(mixture.mass(x, x + 30), abs=1e-11)


def test_a_hundred_towns_on_each_side_have_the_quantizer_of_their_midpoints():
    gt, gr = towns(100, 1), towns(100, 2)
    d = rl.deploy(rl.Network(gt, gr), 8)
    # Z is a mixture of one Gaussian for each pair of towns, whose cells have a formula.
    (w, m, s), (v, n, t) = (
        np.transpose([(w, c.mean[0], c.spread) for w, c in side.parts()]) for side in (gt, gr)
    )
    weights, mean, std = np.outer(w, v), np.add.outer(m, n) / 2, np.hypot.outer(s, t) / 2
    u = d.positions[:, 0]
    cuts = (np.array([-1e9, *(u[1:] + u[:-1]) / 2, 1e9])[:, None, None] - mean) / std
    mass = np.diff(stats.norm.cdf(cuts), axis=0)
    moment = mean * mass - std * np.diff(stats.norm.pdf(cuts), axis=0)
    shares = (weights * mass).sum(axis=(1, 2))
    assert d.shares == pytest.approx(shares, rel=1e-9)
    assert u == pytest.approx((weights * moment).sum(axis=(1, 2)) / shares, rel=1e-9)


def test_too_many_parts_are_refused_at_once():
    with pytest.raises(ValueError, match="at most 100,000"):
        rl.deploy(rl.Network(towns(200, 0), rl.Uniform(0, 1)), 1000)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize(
    ("gt", "gr", "r", "h"),
    [
        ("uniform", "uniform", 3, 0),
        ("laplace", "two_humps", 2, 0),
        ("two_humps", "laplace", 4, 0.3),
    ],
)
def test_each_point_of_a_curve_is_what_deploy_finds_alone(gt, gr, r, h, selection):
    net = rl.Network(terminals(gt, [0, 1]), terminals(gr, [2, 3]), r, h)
    for d in rl.tradeoff(net, 5, [0, 0.02, 0.1, 0.4, 1, 6], selection).deployments:
        assert d.cost == pytest.approx(rl.deploy(net, 5, d.lam, selection).cost, rel=1e-11)


def test_the_powers_at_the_sixth_power_are_those_of_nested_quadrature():
    g, lam = rl.Gaussian(0, 1), 10
    d = rl.deploy(rl.Network(g, g, r=6), 3, lam)
    u = d.positions[:, 0]
    s, w = np.polynomial.legendre.leggauss(80)

    def over_the_grs(x):
        """For one GT. Two neighbours' costs are equal at the one real root of a polynomial in y."""
        costs = [np.poly1d([1, -v]) ** 6 * lam + (x - v) ** 6 for v in u]
        roots = [(costs[i] - costs[i + 1]).roots for i in range(2)]
        borders = [each[np.abs(each.imag).argmin()].real for each in roots]
        ends = np.clip([-12, *borders, 12], -12, 12)
        halves = np.diff(ends)[:, None] / 2
        y = ends[:-1, None] + halves * (s + 1)
        return (halves * w * (y - u[:, None]) ** 6 * np.exp(-(x**2 + y**2) / 2)).sum() / (2 * np.pi)

    p_uav, _ = integrate.quad(over_the_grs, -10, 10, epsabs=1e-11, epsrel=1e-11, limit=200)
    assert d.converged
    assert d.p_uav == pytest.approx(p_uav, rel=1e-9)
