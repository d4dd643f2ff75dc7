"""The global optimum on a line, for clustered terminals, any exponent and fixed relays.

A miss is measured against the cost above the limit for unlimited UAVs, since the rest hides it.
"""

from itertools import combinations, pairwise

import numpy as np
import oracle
import pytest
import towns
from scipy import integrate, stats

import relaylib as rl
from relaylib_extras.solver import make_task
from relaylib_extras.solver.line import chain, splicing
from relaylib_extras.solver.line.cells import Line

MISS = 1e-7  # of that excess, as the manual promises
TWO_TOWNS = rl.Mixture([rl.Gaussian(9.5, 0.2), rl.Uniform(1.4, 1.55)], [7, 5])


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def assert_no_start_does_better(best, starts):
    """Against plain descents, in which the search has no part."""
    net, fixed = best.network, best.positions[best.fixed]
    p_gt, p_uav = rl.theory.limit(net, best.lam, best.selection)
    excess = best.cost - (p_gt + best.lam * p_uav)
    assert best.converged
    for start in starts:
        other = rl.deploy(net, best.n, best.lam, best.selection, start=start, fixed=fixed)
        assert best.cost - other.cost <= MISS * excess + 1e-13 * best.cost


def shared_out(n, left, right, counts):
    """Starts with each of these numbers of UAVs in the interval `left`, and the rest `right`."""
    return [np.append(np.linspace(*left, k), np.linspace(*right, n - k)) for k in counts]


@pytest.mark.parametrize("n", [2, 7, 19, 20, 48, 100, 300])
@pytest.mark.parametrize("seed", [0, 1, 2, *map(long, range(3, 12))])
def test_uniform_towns_get_the_uavs_that_the_closed_form_gives_them(seed, n):
    rng = np.random.default_rng([seed, n])
    side, lengths, weights = towns.uniform_towns(rng, min(n, rng.choice([2, 3, 4, 5, 12, 30])))
    r, other = rng.choice([1, 1.5, 2, 3, 4, 6]), rl.Uniform(8, 9)
    if seed % 3 == 0:
        d = rl.deploy(rl.Network(other, side, r), n, np.inf)
    else:
        d = rl.deploy(rl.Network(side, other, r), n, 0, ["centralized", "distributed"][seed % 2])
    assert d.converged
    assert d.cost == pytest.approx(towns.least_cost_of_towns(lengths, weights, r, n), MISS, 0)


@pytest.mark.parametrize(
    ("count", "width", "n"),
    [
        *((count, width, n) for count in (4, 10) for width in (0.3, 5, 30) for n in (2, 7, 16)),
        (30, 0.3, 10),
        (30, 2, 5),
        (3, 10, 48),
        *(long(count, width, 64) for count in (2, 5, 10) for width in (0.3, 5, 30)),
        long(30, 2, 24),
        long(2, 5, 300),
        long(4, 20, 150),
    ],
)
def test_gaussian_towns_get_the_best_quantizer_of_z(count, width, n):
    rng = np.random.default_rng([count, n])
    net = rl.Network(*(towns.gaussian_towns(rng, count, width) for _ in "xy"))
    for d in rl.tradeoff(net, n, [0.3, 1] if n < 20 else [0.5]).deployments:
        z = towns.IdealRelay(net, d.lam)
        assert d.converged
        assert z.distortion(d.positions[:, 0]) <= z.distortion(z.best_levels(n)) * (1 + MISS)


def villages(places):
    return rl.Mixture([rl.Gaussian(place, 5) for place in places])


def test_five_towns_a_side_whose_runner_up_a_coarse_grid_prefers():
    net = rl.Network(villages([70, 100, 370, 450, 640]), villages([130, 570, 740, 760, 770]))
    z = towns.IdealRelay(net, 1)
    assert rl.deploy(net, 7).positions[:, 0] == pytest.approx(z.best_levels(7), abs=1e-6)


def test_four_towns_a_side_at_the_third_power():
    net = rl.Network(villages([120, 820, 830, 910]), villages([40, 180, 780, 860]), r=3)
    clusters = [80, 150, 450, 500, 545, 820, 870]  # of the ideal relays, and the land between
    starts = [np.append(np.delete(clusters, k), x) for k in range(7) for x in (435, 800, 845)]
    assert_no_start_does_better(rl.deploy(net, 7), starts)


def test_two_towns_at_the_fourth_power():
    d = rl.deploy(rl.Network(TWO_TOWNS, rl.Uniform(0, 1), r=4), 5)
    assert_no_start_does_better(d, shared_out(5, (0.8, 1.2), (4.8, 5.2), range(1, 5)))


@pytest.mark.parametrize("n", [4, 30, long(100)])
@pytest.mark.parametrize("seed", range(4))
def test_no_way_to_share_the_uavs_among_two_towns_is_better(seed, n):
    rng = np.random.default_rng(seed)
    sides = [rl.Uniform(x, x + rng.uniform(0.1, 2)) for x in (0, 8)]
    net = rl.Network(rl.Mixture(sides, rng.uniform(1, 9, 2)), rl.Uniform(3, 4), [1.5, 4][seed // 2])
    selection = ["centralized", "distributed"][seed % 2]
    best = rl.deploy(net, n, 0.5, selection)
    u = best.positions[:, 0]
    found = np.diff(u).argmax() + 1

    def alone(side, count):
        return rl.deploy(rl.Network(side, net.gr, net.r), count, 0.5, selection).positions

    counts = [k for k in (found - 1, found + 1) if 0 < k < n]  # the cost is convex in the count
    starts = [np.vstack([alone(sides[0], k), alone(sides[1], n - k)]) for k in counts]
    assert_no_start_does_better(best, starts)


@pytest.mark.parametrize("n", [6, 60])
def test_a_fixed_relay_divides_a_town_into_two(n):
    """On either side of it, the cells are equally long, and it has a half of each length."""
    d = rl.deploy(rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r=3), n, 0, fixed=[0.31])
    left = np.arange(n)
    costs = 0.31**4 / (2 * left + 1) ** 3 + 0.69**4 / (2 * (n - 1 - left) + 1) ** 3
    assert d.cost == pytest.approx(costs.min() / 4, MISS, 0)


def test_each_of_a_few_terminals_keeps_its_own_rows():
    d = rl.deploy(rl.Network(rl.Points([1.8, 9.9]), rl.Gaussian(0.1, 0.45), r=6), 4)
    assert (d.positions > 4).sum() == 3  # the far one needs more UAVs


def test_log_concave_sides_that_overlap_have_several_optima():
    net = rl.Network(rl.Gaussian(0, 0.34), rl.Gaussian(-0.34, 0.23), r=6)
    starts = shared_out(7, (-0.7, -0.4), (-0.25, 0.4), range(7))
    ends = {round(rl.deploy(net, 7, 1, "distributed", start=u).cost, 7) for u in starts}
    assert len(ends) > 1
    assert_no_start_does_better(rl.deploy(net, 7, 1, "distributed"), starts)


@pytest.mark.parametrize("gt", [2.0, long(np.nextafter(2, 3))])
def test_many_uavs_on_both_sides_of_a_single_gt(gt):
    """Each side has the point density |z - 2|^(2/3), so the left wants 169.7 of the UAVs."""
    d = rl.deploy(rl.Network(rl.Points([gt]), rl.Uniform(-1, 4), r=4), 256)
    assert (d.positions < 2).sum() == round(256 / (1 + (2 / 3) ** (5 / 3)))

    def side(count, length):
        return length * ((np.arange(count) + 0.5) / count) ** (3 / 5)

    starts = [np.append(2 - side(k, 1.5), 2 + side(256 - k, 1)) for k in (169, 171)]
    assert_no_start_does_better(d, starts)


def test_many_uavs_in_a_tail_at_a_high_exponent():
    """The density is log-concave, so it is enough that each UAV is best for its own cell."""
    d = rl.deploy(rl.Network(stats.rayleigh(), stats.logistic(1, 0.5), r=5), 128, 0)
    u = d.positions[:, 0]
    borders = pairwise([0, *(u[1:] + u[:-1]) / 2, 12])

    def half(power, uav, end):
        def moment(x):
            return abs(x - uav) ** power * x * np.exp(-x * x / 2)

        return abs(integrate.quad(moment, uav, end, epsabs=0)[0])

    cells = list(zip(u, borders, strict=True))
    assert d.converged
    cost = sum(half(5, uav, end) for uav, ends in cells for end in ends)
    assert d.cost == pytest.approx(cost, 1e-6, 0)
    for uav, (left, right) in cells[:-1]:  # the last one's tail is cut off
        assert half(4, uav, left) == pytest.approx(half(4, uav, right), 1e-6, 0)


@pytest.mark.parametrize("fixed", [[], [4], [1, 7]])
def test_the_cheapest_chain_through_each_place_is_that_of_all_subsets(fixed):
    rng = np.random.default_rng(0)
    first, between, last = rng.random(10), rng.random((10, 9)), rng.random(10)
    costs = {
        c: first[c[0]] + sum(between[j, j - i - 1] for i, j in pairwise(c)) + last[c[-1]]
        for c in combinations(range(10), 4)
        if set(fixed) <= set(c)
    }
    terms = chain.Terms(first, between, last).through_all(np.isin(range(10), fixed))
    assert tuple(chain.Chains(terms, 4).cheapest(4)) == min(costs, key=costs.get)
    through = chain.ChainsThrough(terms, 4)
    for place in range(10):
        best = min((c for c in costs if place in c), key=costs.get)
        assert tuple(through.chain(place)) == best
        assert through.costs[place] == pytest.approx(costs[best])


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_the_terms_of_a_splice_add_up_to_its_cost(selection):
    net = rl.Network(rl.Uniform(0, 3), rl.Uniform(1, 5), r=3, h=0.2)
    line, u = Line(make_task(net, 3, 0.4, selection)), np.array([1.0, 1.9, 2.8])
    terms = splicing._terms(line, u, u + 1e-6, [np.arange(3)])
    grids = oracle.midpoints([0], [3], 1500), oracle.midpoints([1], [5], 1499)
    p_gt, p_uav, _ = oracle.enumerate_pairs(net, u[:, None], 0.4, selection, *grids)
    assert chain.Chains(terms, 3).cost(3) == pytest.approx(p_gt + 0.4 * p_uav, rel=2e-6)
