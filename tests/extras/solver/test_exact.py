"""Points on a line get their optimum, with no search."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relaylib as rl
from relaylib import Network as N
from relaylib import Points as P

CASES = [(2, 0.7, "centralized"), (2, 3, "distributed")]
CASES += [(r, 0, "centralized") for r in (1, 1.3, 4, 10)]
CASES += [(r, 0.4, "distributed") for r in (1, 1.5, 3)]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(CASES), st.booleans(), st.integers(0, 2))
def test_the_cost_is_that_of_the_best_runs(seed, case, on_a_grid, fixed_count):
    rng, (r, lam, selection) = np.random.default_rng(seed), case
    if on_a_grid:  # many layouts tie
        gt, gr = P(np.arange(13)), P([3, 5])
    else:
        gt, gr = P(rng.normal(size=13) ** 3, rng.lognormal(0, 2, 13)), P(rng.normal(size=2))
    net, n = N(gt, gr, r, h=rng.choice([0, 0.3])), rng.integers(3, 12)
    fixed = rng.integers(-2, 9, fixed_count)
    d = rl.deploy(net, n, lam, selection, fixed=fixed, effort=0)
    assert d.cost == pytest.approx(oracle.best_runs(net, n, lam, selection, fixed), 1e-10, 1e-15)


def test_uneven_weights_at_r_4():
    rng = np.random.default_rng(10)
    sites = P(rng.random(200), rng.lognormal(0, 1.5, 200))
    least = pytest.approx(2.882867e-8, 1e-6, 0)  # by `oracle.best_runs`, which is slow for so many
    assert rl.deploy(N(sites, P([0]), r=4), 20, 0).cost == least
    assert rl.deploy(N(P([0]), sites, r=4), 20, np.inf).cost == least
    against_a_density = N(sites, rl.Uniform(0, 1), r=4)
    assert rl.deploy(against_a_density, 20, 0).cost == least


def test_towns_far_apart_are_solved_as_finely_as_each_alone():
    town = np.sort(np.random.default_rng(0).integers(0, 2**20, 300)) / 2**20
    alone = [oracle.best_partition(town, np.full(300, 1 / 600), n) for n in range(1, 15)]
    best = min(np.add(alone, alone[::-1]))
    assert rl.quantize(P([*town, *town + 2**30]), 15)[1] == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(("r", "apart"), [(10, 2e6), (6, 1e10), (1.2, 1e7)])
def test_so_they_are_for_any_exponent(r, apart):
    town = np.array([0, 1, 3, 7, 8, 12, 20])
    alone = [oracle.best_runs(N(P(town), P([0]), r), n, 0, "centralized") / 2 for n in range(1, 6)]
    d = rl.deploy(N(P([*town, *town + apart]), P([0]), r), 6, 0)
    assert d.cost == pytest.approx(min(np.add(alone, alone[::-1])), rel=1e-7)


def test_a_long_grid_is_cut_into_runs_that_differ_by_one_point_at_most():
    short, long_runs = divmod(100_003, 70)
    sizes = np.array([short + 1] * long_runs + [short] * (70 - long_runs))
    error = (sizes * (sizes**2 - 1) / 12).sum() / 100_003
    assert rl.quantize(P(np.arange(100_003)), 70)[1] == pytest.approx(error, rel=1e-12)
