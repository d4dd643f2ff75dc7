"""The plain loop, and the solver with the plain loop as its referee."""

import subprocess
import sys

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import any_lam, rules, scenes

import relaylib as rl
from relaylib.lloyd import lloyd

quick = settings(max_examples=30)


def test_a_case_worked_by_hand():
    """Z is 2, 3 and 7. The first UAV takes 2, then 2 and 3."""
    steps = lloyd(rl.Network(rl.Points([0, 2, 10]), rl.Points([4])), start=[2, 3])
    assert [step.positions[:, 0].round(9).tolist() for step in steps] == [[2, 3], [2, 5], [2.5, 7]]
    assert [step.choice.ravel().tolist() for step in steps] == [[0, 1, 1], [0, 0, 1], [0, 0, 1]]
    assert (steps[-1].p_gt, steps[-1].p_uav) == pytest.approx((15.5 / 3, 13.5 / 3))


def test_a_uav_with_an_empty_cell_stays(example1):
    last = lloyd(example1, [1.2, 40, 1.6])[-1]
    assert last.positions[:, 0] == pytest.approx([4 / 3, 40, 5 / 3], abs=2e-3)


def test_densities_in_the_plane_stand_as_nodes():
    net = rl.Network(rl.Uniform((0, 0), (1, 1)), rl.Disc((3, 0), 1), r=3, h=0.2)
    last = lloyd(net, [[1.5, 0], [2, 0.5]], selection="distributed")[-1]
    assert last.cost == pytest.approx(rl.evaluate(net, last.positions, 1, "distributed").cost, 5e-3)


def test_too_many_pairs_are_sent_to_deploy():
    side = rl.Points(np.arange(4000))
    with pytest.raises(ValueError, match=r"at most 30,000,000.*relaylib\.deploy"):
        lloyd(rl.Network(side, side), [1, 2])


def test_it_needs_nothing_compiled():
    code = "import sys, relaylib.lloyd; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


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


def test_one_hump_with_wide_tails_can_trap_the_uavs():
    peak = rl.Mixture([rl.Gaussian(0, 0.1), rl.Gaussian(0, 1.3)], [9, 1])
    net = rl.Network(peak, rl.Points([0]))
    ends = [lloyd(net, start, lam=0)[-1].cost for start in ([-1, 0, 1], [0, 1, 2])]
    assert np.round(ends, 3).tolist() == [0.041, 0.098]
