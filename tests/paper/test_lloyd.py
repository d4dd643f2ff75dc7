"""The plain loop."""

import subprocess
import sys

import numpy as np
import pytest

import relaylib as rl
from relaylib.lloyd import lloyd


def test_a_case_worked_by_hand():
    """Z is 2, 3 and 7. The first UAV takes 2, then 2 and 3."""
    steps = lloyd(rl.Network(rl.Points([0, 2, 10]), rl.Points([4])), start=[2, 3])
    assert [step.positions[:, 0].round(9).tolist() for step in steps] == [[2, 3], [2, 5], [2.5, 7]]
    assert [step.choice.ravel().tolist() for step in steps] == [[0, 1, 1], [0, 0, 1], [0, 0, 1]]
    assert (steps[-1].p_gt, steps[-1].p_uav) == pytest.approx((15.5 / 3, 13.5 / 3))


def test_a_uav_with_an_empty_cell_stays(example1):
    last = lloyd(example1, [1.2, 40, 1.6])[-1]
    assert last.positions[:, 0] == pytest.approx([4 / 3, 40, 5 / 3], abs=2e-3)


def test_too_many_pairs_are_sent_to_deploy():
    side = rl.Points(np.arange(4000))
    with pytest.raises(ValueError, match=r"at most 30,000,000.*relaylib\.deploy"):
        lloyd(rl.Network(side, side), [1, 2])


def test_it_needs_nothing_compiled():
    code = "import sys, relaylib.lloyd; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_one_hump_with_wide_tails_can_trap_the_uavs():
    peak = rl.Mixture([rl.Gaussian(0, 0.1), rl.Gaussian(0, 1.3)], [9, 1])
    net = rl.Network(peak, rl.Points([0]))
    ends = [lloyd(net, start, lam=0)[-1].cost for start in ([-1, 0, 1], [0, 1, 2])]
    assert np.round(ends, 3).tolist() == [0.041, 0.098]
