"""The engine, with the plain loop as its referee."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import any_lam, rules, scenes

import relaylib as rl
from relaylib.lloyd import lloyd

quick = settings(max_examples=30)


def test_densities_in_the_plane_stand_as_nodes():
    net = rl.Network(rl.Uniform((0, 0), (1, 1)), rl.Disc((3, 0), 1), r=3, h=0.2)
    last = lloyd(net, [[1.5, 0], [2, 0.5]], selection="distributed")[-1]
    assert last.cost == pytest.approx(rl.evaluate(net, last.positions, 1, "distributed").cost, 5e-3)


@quick
@given(scenes(), any_lam, rules)
def test_each_cost_is_true_and_none_rises(scene, lam, selection):
    net, start = scene
    steps = lloyd(net, start, lam, selection)
    costs = np.array([step.cost for step in steps])
    assert costs == pytest.approx([oracle.cost(net, s.positions, lam, selection) for s in steps])
    assert (np.diff(costs) <= 1e-13 * costs[0]).all()


@quick
@given(scenes(exponents=(1.5, 2, 3, 4.5)), any_lam, rules)  # at r = 1, φ can have many minima
def test_the_solvers_plain_iteration_takes_the_same_path(scene, lam, selection):
    net, start = scene
    steps = lloyd(net, start, lam, selection)[1:]
    d = rl.deploy(net, 3, lam, selection, start=start, plain=True)
    order = np.lexsort(steps[-1].positions.T[::-1])
    for k in range(max(len(steps), len(d.path))):
        step, k = steps[min(k, len(steps) - 1)], min(k, len(d.path) - 1)
        assert d.path[k] == pytest.approx(step.positions[order], abs=1e-6)
        assert d.history[k] == pytest.approx(step.cost, rel=1e-7, abs=1e-12)


@quick
@given(scenes(), any_lam, rules, st.sampled_from([0, 1]))
def test_the_plain_loop_cannot_improve_what_deploy_found(scene, lam, selection, effort):
    d = rl.deploy(scene[0], 3, lam, selection, effort=effort)
    assert lloyd(d.network, d.positions, lam, selection)[-1].cost >= d.cost * (1 - 1e-10) - 1e-14
