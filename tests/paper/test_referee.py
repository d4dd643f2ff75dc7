"""The plain algorithm as a referee, and the tolerances of the limits."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import relaylib as rl
from relaylib import plots, theory
from relaylib.notebook import Record, applicable, cost, near_limit, near_zador, terminals
from relaylib.notebook.referee import opinion_on

HIGHWAY = rl.Network(terminals("gaussian", [0, 2000]), rl.Uniform(3000, 3500), r=2.8, h=100)
RULES = ["centralized", "distributed"]
SHAPES = ["uniform", "gaussian", "laplace", "two_humps", "exponential"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("n", "lam"), [(2, 1), (16, 0), (8, 0.3)])
def test_it_catches_uavs_drawn_in_by_a_fifth_and_a_power_3_percent_off(n, lam, rule):
    d = rl.deploy(HIGHWAY, n, lam, rule)
    right = opinion_on(d)
    assert right.is_reliable
    assert not right.failure()
    for wrong in (replace(d, p_gt=1.03 * d.p_gt), replace(d, p_uav=0.97 * d.p_uav)):
        assert "but Lloyd's algorithm finds" in right._replace(result=wrong).failure()
    centre = d.shares @ d.positions
    drawn_in = rl.evaluate(HIGHWAY, centre + 0.8 * (d.positions - centre), lam, rule)
    assert "Lloyd's algorithm saves" in opinion_on(drawn_in).failure()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(60))
def test_it_raises_no_false_alarm(seed):
    rng = np.random.default_rng(seed)
    starts, lengths = rng.uniform(0, 4, 2), 10 ** rng.uniform(-0.7, 0.7, 2)
    sides = map(terminals, rng.choice(SHAPES, 2), np.column_stack([starts, starts + lengths]))
    net = rl.Network(*sides, r=rng.choice([1, 1.5, 2, 3, 4, 10]), h=rng.choice([0, 0.3]))
    lam = rng.choice([0, 0.01, 0.3, 1, 5, 1000, np.inf])
    assert not opinion_on(
        rl.deploy(net, rng.choice([1, 3, 8, 16]), lam, rng.choice(RULES))
    ).failure()


@pytest.mark.parametrize(("n", "has_table"), [(100, True), (1000, False)])
def test_too_many_uavs_get_no_verdict(example1, capsys, n, has_table):
    record = Record("mine")
    record.referee(rl.deploy(example1, n))
    record.check_comparisons()
    printed = capsys.readouterr().out
    assert ("Lloyd's P_GT" in printed) == has_table
    assert printed.endswith("No verdict: no result could be compared.\n")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", ["uniform", "gaussian", "two_humps"])
def test_one_uav_does_not_pass_for_many(shape, rule):
    net = rl.Network(terminals(shape, [0, 1]), rl.Uniform(2, 3))
    limit = cost(theory.limit(net, 0.5, rule), 0.5)
    best = rl.deploy(net, 16, 0.5, rule)
    piled_up = rl.evaluate(net, np.full(16, best.positions.mean()), 0.5, rule)
    assert near_limit([best]) == near_limit([piled_up])
    assert best.cost - limit < near_limit([best]) < piled_up.cost - limit


@pytest.mark.parametrize("density", [rl.Uniform(0, 1), rl.Gaussian(0, 1)])
def test_zadors_formula_is_as_near_as_its_tolerance_says(density):
    net, ns = rl.Network(density, density), np.array([1, 2, 5, 32, 256])
    zador = theory.density_norm(net, 1) / 12 / ns**2
    least = [(rl.deploy(net, n).cost - density.variance) / 2 for n in ns]
    assert (np.abs(least - zador) < near_zador(zador, ns, density)).all()


def test_a_mistake_is_not_taken_for_a_formula_that_does_not_apply(example1, monkeypatch, capsys):
    def mistaken(*_):
        return np.ones(2) + np.ones(3)

    assert applicable(theory.theorem1, HIGHWAY) is None
    assert capsys.readouterr().out.startswith("Left out: Theorem 1 holds only for r = 2")
    with pytest.raises(ValueError, match="broadcast"):
        applicable(mistaken)
    monkeypatch.setattr(theory, "inverse_transform_positions", mistaken)
    with pytest.raises(ValueError, match="broadcast"):
        plots.figure1(Figure().subplots(), rl.tradeoff(example1, 2, [1]))
