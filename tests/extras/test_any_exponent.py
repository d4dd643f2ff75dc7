"""The law for many UAVs on a line at r ≠ 2, against formulas of its own and against the solver."""

import numpy as np
import pytest
from scipy import integrate, optimize

import relaylib as rl
from relaylib import theory
from relaylib.notebook import cost

GT, GR = (0, 3), (1, 4.5)


def overlapping(r, h=0.0, **link):
    return rl.Network(rl.Uniform(*GT), rl.Uniform(*GR), r, h, **link)


def least(net, lam, selection):
    return cost(theory.limit(net, lam, selection), lam)


def coefficient(net, lam, selection):
    """What n² times the excess cost tends to, by the law."""
    return theory.high_resolution_cost(net, 1, lam, selection) - least(net, lam, selection)


def signed_power(value, power):
    return np.sign(value) * abs(value) ** power


@pytest.mark.parametrize(
    ("r", "lam", "centralized", "distributed"),
    [(2, 1, 9 / 64, 1 / 24), (4, 1, 0.872, 0.2792), (3, 0.3, 0.236, 0.1165)],
)
def test_the_coefficients_of_example1(r, lam, centralized, distributed):
    net = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r)
    assert coefficient(net, lam, "centralized") == pytest.approx(centralized, rel=5e-4)
    assert coefficient(net, lam, "distributed") == pytest.approx(distributed, rel=5e-4)


@pytest.mark.parametrize(("r", "lam"), [(1.05, 1.1), (1.5, 3), (2.5, 0.2), (7, 40)])
def test_centralized_at_ground_level_follows_the_integral_over_the_pairs_length(r, lam):
    t = 1 / (1 + lam ** (-1 / (r - 1)))

    def cube_root(z):  # the pairs (z - t s, z + (1 - t) s), for s from `shortest` to `longest`
        shortest = max((z - GT[1]) / t, (GR[0] - z) / (1 - t))
        longest = min((z - GT[0]) / t, (GR[1] - z) / (1 - t))
        integral = max(signed_power(longest, r - 1) - signed_power(shortest, r - 1), 0)
        return np.cbrt(r / 2 * (t ** (r - 2) + lam * (1 - t) ** (r - 2)) * integral / 3 / 3.5)

    corners = sorted((1 - t) * x + t * y for x in GT for y in GR)

    def up_to(z):
        breaks = [p for p in (*corners, *GT, *GR) if corners[0] < p < z]
        return integrate.quad(cube_root, corners[0], z, points=breaks or None, limit=200)[0]

    net, total, z = overlapping(r), up_to(corners[-1]), np.linspace(0.13, 4.4, 12)
    assert coefficient(net, lam, "centralized") == pytest.approx(total**3 / 12, rel=1e-5)
    wanted = [cube_root(each) / total for each in z]
    assert theory.point_density(net, lam, z) == pytest.approx(wanted, rel=1e-5)
    reached = [up_to(u) / total for u in theory.inverse_transform_positions(net, 4, lam)[:, 0]]
    assert reached == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8], abs=1e-5)


@pytest.mark.parametrize(("r", "lam"), [(1.27, 0.7), (1.5, 2), (3, 0.3), (6, 5)])
def test_distributed_at_ground_level_follows_the_integral_over_the_relays(r, lam):
    """With uniform GRs the mean second hop has a formula. The pole is at their middle."""
    middle, half = np.mean(GR), np.ptp(GR) / 2

    def gt_offset(w):  # from the GT to its relay, which is at middle + w
        if abs(w) < 1e-4:  # the difference below would cancel
            return signed_power(-lam * half ** (r - 2) * w, 1 / (r - 1))
        slope = (abs(half - w) ** r - abs(half + w) ** r) / (2 * half * r)
        return signed_power(lam * slope, 1 / (r - 1))

    def cube_root(w):
        own = r * (r - 1) * abs(gt_offset(w)) ** (r - 2)
        onward = (
            lam * r * (signed_power(half - w, r - 1) + signed_power(half + w, r - 1)) / 2 / half
        )
        return np.cbrt((own + onward) ** 2 / own / 2 / 3)

    stretch = max(1 / (1 - (2 - r) / (3 * r - 3)), 4)  # w = end · s^stretch takes the pole away
    total = 0
    for x in GT:
        end = optimize.brentq(lambda w, x=x: middle + w - gt_offset(w) - x, -5, 5)
        total += integrate.quad(
            lambda s, end=end: (
                cube_root(end * s**stretch) * abs(end) * stretch * s ** (stretch - 1)
            ),
            0,
            1,
        )[0]
    assert coefficient(overlapping(r), lam, "distributed") == pytest.approx(total**3 / 12, rel=1e-3)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize(
    ("net", "lam"),
    [
        (overlapping(4, 0.5, rho=2), 5),
        (overlapping(1.5, 0.3), 0.4),
        (overlapping(3, 0.5), 0),
    ],
)
def test_the_solvers_excess_tends_to_the_law(net, lam, selection):
    few, many = (rl.deploy(net, n, lam, selection) for n in (48, 96))
    scaled = [d.n**2 * (d.cost - least(net, lam, selection)) for d in (few, many)]
    at_infinity = 2 * scaled[1] - scaled[0]  # the next term falls like 1/n
    assert coefficient(net, lam, selection) == pytest.approx(at_infinity, rel=1e-3)
    estimate = theory.inverse_transform_positions(net, 96, lam, selection)
    assert np.median(abs(estimate - many.positions)) < np.ptp(many.positions) / 96 / 2


def test_known_grs_give_the_histogram_of_their_pairs_curvatures():
    net, lam = rl.Network(rl.Uniform(*GT), rl.Points([1, 2, 6]), 3, 0.7), 0.6
    x, y = np.meshgrid((np.arange(200_000) + 0.5) * 3 / 200_000, [1, 2, 6])

    def pair_cost(u):
        return net.power(u - x) + lam * net.power(y - u)

    z, step = (x + y) / 2, 1e-3
    for _ in range(5):  # Newton's method, by differences
        left, here, right = pair_cost(z - step), pair_cost(z), pair_cost(z + step)
        curvature = (left - 2 * here + right) / step**2
        z = z - (right - left) / (2 * step) / curvature
    mass, edges = np.histogram(z, 5000, weights=curvature / 2 / z.size)
    norm = np.sum(np.cbrt(mass * np.diff(edges) ** 2)) ** 3
    assert coefficient(net, lam, "centralized") == pytest.approx(norm / 12, rel=1e-3)


def test_the_two_sides_may_swap_their_roles():
    sites, spread = rl.Points([0, 1, 3]), rl.Mixture([rl.Gaussian(1, 1), rl.Uniform(4, 5)])
    there, back = rl.Network(sites, spread, 3, 0.2), rl.Network(spread, sites, 3, 0.2)
    z = np.linspace(-1, 4, 9)
    assert theory.point_density(there, 4, z) == pytest.approx(theory.point_density(back, 1 / 4, z))


def test_the_law_meets_the_papers_at_r_equal_to_2():
    gt, gr, z = rl.Gaussian(0, 1), rl.Uniform(1, 4), np.linspace(-1, 3, 7)
    near, square = rl.Network(gt, gr, 2 + 1e-7, 0.4), rl.Network(gt, gr, 2, 0.4)
    for selection in ("centralized", "distributed"):
        assert theory.point_density(near, 0.6, z, selection) == pytest.approx(
            theory.point_density(square, 0.6, z, selection), rel=1e-5
        )


def test_a_far_origin_changes_nothing():
    far = rl.Network(rl.Uniform(*np.add(GT, 1e7)), rl.Uniform(*np.add(GR, 1e7)), 1.5)
    assert theory.inverse_transform_positions(far, 5, 2) - 1e7 == pytest.approx(
        theory.inverse_transform_positions(overlapping(1.5), 5, 2), abs=1e-6
    )


def test_distributed_uavs_gather_at_an_infinite_price():
    net = rl.Network(rl.Uniform(0, 1), rl.Mixture([rl.Uniform(2, 3), rl.Uniform(3, 7)]), 3)
    d = rl.deploy(net, 2, np.inf, "distributed")
    assert theory.inverse_transform_positions(net, 2, np.inf, "distributed") == pytest.approx(
        d.positions
    )
    assert theory.high_resolution_cost(net, 2, np.inf, "distributed") == pytest.approx(d.cost)


@pytest.mark.parametrize(
    ("net", "lam", "selection", "message"),
    [
        (overlapping(1), 0.5, "centralized", "needs r > 1"),
        (overlapping(1.2), 0.5, "distributed", "more slowly than 1/n²"),
        (overlapping(1.001), 0.01, "centralized", "beyond floating point"),
        (overlapping(3), np.inf, "distributed", "no density"),
        (rl.Network(rl.Points([0, 1]), rl.Uniform(*GR), 3), 1, "distributed", "no density"),
        (rl.Network(rl.Points([0, 1]), rl.Points([2]), 3), 1, "centralized", "no density"),
        (rl.Network(rl.Disc((0, 0), 1), rl.Disc((3, 0), 1), 3), 1, "centralized", "In the plane"),
    ],
)
def test_the_law_is_refused_where_it_does_not_hold(net, lam, selection, message):
    with pytest.raises(ValueError, match=message):
        theory.point_density(net, lam, [1.0, 1.0], selection)
