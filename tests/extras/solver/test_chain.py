"""The global optimum on a line, for clustered terminals, any exponent and fixed relays."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import relaylib as rl
from relaylib_extras.solver import make_task
from relaylib_extras.solver.line import chain

TOWNS = rl.Mixture([rl.Gaussian(9.5, 0.2), rl.Uniform(1.4, 1.55)], [7, 5])


def test_two_towns_at_the_fourth_power():
    d = rl.deploy(rl.Network(TOWNS, rl.Uniform(0, 1), r=4), 5)
    assert d.cost == pytest.approx(483.3063, abs=1e-4)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("fixed", [None, [3.0], [0.5, 6.0]])
def test_the_cheapest_chain_is_the_cheapest_of_all_subsets_of_the_grid(selection, fixed):
    net = rl.Network(TOWNS, rl.Uniform(0, 4), r=3, h=0.2)
    task = make_task(net, 4, 0.4, selection, fixed)
    traffic, places = chain._traffic(task, chain.CLOSE_LOOK), np.linspace(0, 8, 17)
    groups = chain._group_costs(traffic, task, places, chain.CLOSE_LOOK)
    allowed = [c for c in combinations(range(17), 4) if np.isin(task.fixed, places[list(c)]).all()]
    costs = {c: groups[:, :, c].min(axis=2).sum() for c in allowed}
    terms = chain._Costs(groups, np.isin(places, task.fixed))
    [found, *_], _ = chain._cheapest_chains(terms, 4, 16, chain.CLOSE_LOOK)
    assert costs[tuple(found)] == pytest.approx(min(costs.values()), rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_no_way_to_share_the_uavs_among_the_towns_is_better(seed):
    rng = np.random.default_rng(seed)
    towns = [
        rl.Uniform(x, x + width) for x, width in zip((0, 8), rng.uniform(0.1, 2, 2), strict=True)
    ]
    net = rl.Network(
        rl.Mixture(towns, rng.uniform(1, 9, 2)), rl.Uniform(3, 4), r=rng.choice([1.5, 4])
    )
    selection = "distributed" if seed % 2 else "centralized"
    best = rl.deploy(net, 4, 0.5, selection)
    own = [
        [rl.deploy(rl.Network(town, net.gr, net.r), k, 0.5, selection) for k in (1, 2, 3)]
        for town in towns
    ]
    for left, right in zip(own[0], own[1][::-1], strict=True):
        start = np.vstack([left.positions, right.positions])
        assert best.cost <= rl.deploy(net, 4, 0.5, selection, start=start).cost * (1 + 1e-9)


def test_each_of_a_few_terminals_keeps_its_own_rows():
    d = rl.deploy(rl.Network(rl.Points([1.8, 9.9]), rl.Gaussian(0.1, 0.45), r=6), 4)
    assert (d.positions > 4).sum() == 3  # the far one needs more UAVs


def test_log_concave_sides_that_overlap_have_several_optima():
    net = rl.Network(rl.Gaussian(0, 0.34), rl.Gaussian(-0.34, 0.23), r=6)
    assert rl.deploy(net, 7, 1, "distributed").cost == pytest.approx(0.0149779, abs=1e-7)


def test_many_uavs_on_both_sides_of_a_single_gt():
    d = rl.deploy(rl.Network(rl.Points([2]), rl.Uniform(-1, 4), r=4), 256)
    assert d.converged
    assert d.cost < 1.3750345


def test_many_uavs_in_a_tail_at_a_high_exponent():
    d = rl.deploy(rl.Network(stats.rayleigh(), stats.logistic(1, 0.5), r=5), 128, 0)
    assert d.converged
    assert d.cost == pytest.approx(1.7601607e-10, rel=1e-6, abs=0)
