import numpy as np
import oracle
import pytest
from closed_forms import SITES, assert_distributed_optimum, assert_proposition1
from scipy import integrate, optimize, stats

import relaylib as rl
from relaylib import theory

SQUARE = rl.Uniform((0, 0), (1, 1))
ODD = rl.Network(stats.expon(0, 2), rl.Mixture([rl.Gaussian(3, 1), rl.Uniform(0, 1)]), h=0.7, rho=2)


@pytest.mark.parametrize("lam", [0, 0.4, np.inf])
def test_proposition1_holds_for_any_sides_height_and_rate(lam):
    assert_proposition1(ODD, lam)


def test_one_quantizer_of_x_gives_the_distributed_optimum_for_every_lam():
    assert_distributed_optimum(ODD)


def test_densities_of_z_and_w(example1):
    assert theory.density_z(example1, 1, [0.9, 1.25, 1.5, 1.9]) == pytest.approx([0, 1, 2, 0.4])
    assert theory.density_w(example1, 1, [1.2, 1.3, 1.7]) == pytest.approx([0, 2, 2])
    z, net = np.linspace(-2, 4, 7), rl.Network(rl.Gaussian(0, 1), stats.norm(2, 3))
    assert theory.density_z(net, 3, z) == pytest.approx(
        stats.norm(1.5, 82**0.5 / 4).pdf(z), rel=1e-10
    )
    assert theory.density_z(rl.Network(SQUARE, SQUARE), 1, [0.5, 0.25]) == pytest.approx(2)


def test_point_density_integrates_to_one():
    total = integrate.quad(lambda z: theory.point_density(ODD, 2, z), -15, 70, epsabs=1e-5)[0]
    assert total == pytest.approx(1, abs=1e-4)


def test_inverse_transform_is_close_to_the_optimum_but_not_on_it(example1):
    estimate = theory.inverse_transform_positions(example1, 8, 1)
    assert estimate[:4, 0] == pytest.approx(1 + 0.5 * (np.arange(1, 8, 2) / 8) ** 0.75, abs=1e-9)
    assert np.abs(estimate - rl.deploy(example1, 8).positions).max() == pytest.approx(
        0.0201, abs=5e-5
    )


@pytest.mark.parametrize("r", [1, 2, 3.5])
def test_kappa_is_the_moment_of_an_interval_and_a_hexagon(r):
    assert theory.kappa(r, 1) == pytest.approx(2 * integrate.quad(lambda x: x**r, 0, 0.5)[0])
    wedge = integrate.dblquad(lambda y, x: np.hypot(x, y) ** r, 0, 1, 0, lambda x: x / 3**0.5)[0]
    assert theory.kappa(r, 2) == pytest.approx(12 * wedge / (2 * 3**0.5) ** (1 + r / 2))


def test_norm_of_a_plane_gaussian():
    net = rl.Network(rl.Gaussian((0, 0), 1), rl.Gaussian((5, 0), 1))
    assert theory.density_norm(net, 1) == pytest.approx(8 * np.pi * 0.5, rel=1e-3)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_high_resolution_cost_predicts_the_excess_over_the_limit(selection):
    net = rl.Network(rl.Uniform(0, 2), rl.Uniform(1, 4), h=0.5, rho=2)
    least = np.dot(theory.limit(net, 0.5, selection), [1, 0.5])
    excess = rl.deploy(net, 200, 0.5, selection).cost - least
    assert theory.high_resolution_cost(net, 200, 0.5, selection) - least == pytest.approx(
        excess, rel=0.01
    )


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize(("r", "h"), [(1.5, 0), (3, 0), (4, 0.5)])
def test_many_uavs_approach_the_limit_from_above(r, h, selection):
    net = rl.Network(rl.Uniform(0, 1), rl.Uniform(0.5, 3), r, h)
    d = rl.deploy(net, 48, 0.6, selection)
    assert theory.limit(net, 0.6, selection) == pytest.approx((d.p_gt, d.p_uav), rel=2e-3)
    assert 0 < theory.max_saving(d) < 1e-3


@pytest.mark.parametrize("channel", [None, rl.AirToGround("urban"), rl.AirToGround("high_rise")])
def test_limits_equal_one_brute_force_search_for_each_pair_or_gt(channel):
    net, lam = rl.Network(SITES.gt, SITES.gr, 2 if channel else 3, 1, channel=channel), 0.8
    grid, _ = oracle.midpoints([-0.1, -0.1], [5.1, 5.1], 200)

    def least(x, y, v):
        def cost(u):
            return oracle.link(net, x[None], u)[0] + lam * v @ oracle.link(net, y, u)

        start = grid[cost(grid).argmin()]
        return optimize.minimize(
            lambda u: cost(u[None])[0], start, method="Nelder-Mead", tol=1e-10
        ).fun

    each_pair = [[least(x, y[None], np.ones(1)) for y in net.gr.xy] for x in net.gt.xy]
    each_gt = [least(x, net.gr.xy, net.gr.weights) for x in net.gt.xy]
    central, local = (
        np.dot(theory.limit(net, lam, s), [1, lam]) for s in ("centralized", "distributed")
    )
    assert central == pytest.approx(net.gt.weights @ each_pair @ net.gr.weights, rel=1e-8)
    assert local == pytest.approx(net.gt.weights @ each_gt, rel=1e-8)


def test_closed_form_limit_for_the_cubic_law():
    curve = theory.centralized_limit(rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r=3))
    assert curve.domain == pytest.approx((0, 9))  # 8 + 3 * 2 * Var(Y - X)
    assert curve.powers(4) == pytest.approx((9 * 8 / 27, 9 / 27))


CUBIC = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r=3, h=1)
URBAN = rl.Network(SQUARE, SQUARE, h=1, channel=rl.AirToGround("urban"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.proposition1(CUBIC), "only for r = 2, got r=3"),
        (lambda: theory.theorem2(URBAN), "only for the paper's channel"),
        (lambda: theory.centralized_limit(CUBIC), "only for h = 0"),
        (lambda: theory.density_norm(CUBIC, 1), "only for r = 2"),
        (lambda: theory.theorem1(SITES).p_gt(0.5), "must lie in the domain"),
        (lambda: theory.density_z(SITES, 1, [0, 0]), "Z has no density"),
        (lambda: theory.inverse_transform_positions(SITES, 2, 1), "only on a line"),
        (lambda: theory.distributed_exact(ODD, 5), "at most c_X"),
        (lambda: theory.kappa(2, 3), "d must be"),
    ],
)
def test_formulas_refuse_outside_their_assumptions(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_limit_in_the_plane_errs_low_by_what_the_manual_says():
    square = rl.Uniform((0, 0), (1, 1))
    net = rl.Network(square, square, r=8)
    # With s and t the two axes' gaps, E (s² + t²)⁴ follows from E s^k = 2 / ((k + 1)(k + 2)).
    moments = [2 / ((k + 1) * (k + 2)) for k in range(0, 10, 2)]
    exact = np.dot([1, 4, 6, 4, 1], np.multiply(moments, moments[::-1])) / 2**8
    assert 0 < 1 - theory.limit(net, 1).p_gt / exact < 0.0025


def test_at_the_first_power_a_curve_jumps_from_one_end_to_the_other():
    p_gt, p_uav = rl.theory.Curve(0, 0, span=2, r=1).powers([0, 0.5, 1, 2, np.inf])
    assert (p_gt.tolist(), p_uav.tolist()) == ([0, 0, 1, 2, 2], [2, 2, 1, 0, 0])
