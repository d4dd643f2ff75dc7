"""The loop itself: descent, reseeding, convergence, starts and fixed relays."""

import dataclasses
import pickle

import numpy as np
import oracle
import pytest

import relaylib as rl
from relaylib_extras.solver.line.cells import LineCells
from relaylib_extras.solver.points.cells import NodeCells


def scattered(seed=0, m=60):
    rng = np.random.default_rng(seed)
    return rl.Network(rl.Points(rng.random((m, 2))), rl.Points(rng.random((m, 2)) + 1))


def test_plain_iteration_is_the_textbook_one():
    net = scattered()
    positions = np.array([[0.8, 0.8], [1.0, 1.2], [1.2, 0.9]])
    d = rl.deploy(net, 3, start=positions, plain=True)
    for ours in d.path[:6]:
        positions = oracle.lloyd_step(net, positions, 1.0)
        assert np.sort(ours, axis=0) == pytest.approx(np.sort(positions, axis=0), abs=1e-12)


def test_plain_iteration_reaches_the_accelerated_optimum_slowly(example1):
    plain, fast = rl.deploy(example1, 6, plain=True), rl.deploy(example1, 6)
    assert plain.positions == pytest.approx(fast.positions, abs=1e-8)
    assert len(plain.history) > 10 * len(fast.history)
    costs = [rl.evaluate(example1, u).cost for u in plain.path[:20]]
    assert plain.history[:20] == pytest.approx(costs, rel=1e-13)
    assert (np.diff(costs) < 0).all()


@pytest.mark.parametrize("plain", [False, True])
def test_empty_cells_are_reseeded(example1, plain):
    d = rl.deploy(example1, 4, start=[1.5, 1.5, 50, -9], plain=plain)
    assert d.cost == pytest.approx(rl.deploy(example1, 4).cost, rel=1e-12)


def test_a_run_that_is_cut_short_says_so(example1):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        assert not rl.deploy(example1, 8, plain=True, max_iter=3).converged


@pytest.mark.parametrize("cells", [LineCells, NodeCells])
def test_a_step_that_raises_the_cost_is_recorded_and_is_no_convergence(
    example1, cells, monkeypatch
):
    net = example1 if cells is LineCells else scattered()
    best = rl.deploy(net, 3)
    monkeypatch.setattr(cells, "minimisers", lambda self: self.positions + 0.3)
    with pytest.warns(RuntimeWarning, match="a step raised the cost"):
        d = rl.deploy(net, 3, start=best.positions, plain=True)
    assert not d.converged
    assert d.history[-1] == pytest.approx(rl.evaluate(net, best.positions + 0.3).cost)


def test_evaluate_moves_nothing_and_knows_an_optimum(example1):
    off = rl.evaluate(example1, [1.7, 1.2])
    assert off.positions.tolist() == [[1.2], [1.7]]
    assert not off.converged
    assert rl.evaluate(example1, [4 / 3, 5 / 3]).converged


def test_a_seed_fixes_the_result(example1):
    first, again, other = (rl.deploy(example1, 4, seed=s, plain=True).path for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first[0], other[0])
    assert np.array_equal(*(rl.deploy(scattered(), 7, seed=3).positions for _ in range(2)))


def test_free_uav_goes_where_a_fixed_one_leaves_most_to_gain(example1):
    d = rl.deploy(example1, 2, lam=0, fixed=[0.1])  # u = ((0.1 + u) / 2 + 1) / 2
    assert d.positions[:, 0] == pytest.approx([0.1, 0.7], abs=1e-10)
    assert d.fixed.tolist() == [True, False]


def test_fixed_relays_stay_in_the_plane_even_when_useless():
    held = [[1.0, 1.0], [40.0, 40.0]]
    d = rl.deploy(scattered(), 5, fixed=held)
    assert d.positions[d.fixed].tolist() == held
    assert d.idle.tolist() == [4]
    assert rl.deploy(scattered(), 4).cost <= d.cost < rl.deploy(scattered(), 3).cost
    assert rl.deploy(scattered(), 2, fixed=held).cost == rl.evaluate(scattered(), held).cost


def test_results_are_frozen_and_can_be_pickled(example1):
    d = pickle.loads(pickle.dumps(rl.deploy(example1, 2)))
    assert "1.333333" in repr(d)
    with pytest.raises(ValueError, match="read-only"):
        d.positions[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        d.p_gt = 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be a whole number from 1 to 1024, got 0"),
        ({"n": 2.5}, "n must be a whole number.*got 2.5"),
        ({"n": 10**9}, "from 1 to 1024"),
        ({"n": 2, "lam": -1}, "lam must be .* >= 0, got -1"),
        ({"n": 2, "lam": np.nan}, "lam must .* got nan"),
        ({"n": 2, "selection": "closest"}, "'centralized', 'distributed', got 'closest'"),
        ({"n": 2, "start": [1]}, "start must hold 2 positions, got 1"),
        ({"n": 1, "fixed": [1, 2]}, "n counts the fixed relays"),
        ({"n": 2, "effort": -1}, "effort must"),
    ],
)
def test_bad_arguments_are_refused(example1, arguments, message):
    with pytest.raises(ValueError, match=message):
        rl.deploy(example1, **arguments)
