"""The table that reseeding, the search and the proofs share, against plain enumeration."""

import tracemalloc

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from scenes import lams, rules, scenes

import relaylib as rl
from relaylib.densities import Nodes
from relaylib_extras.solver import make_task
from relaylib_extras.solver.loop.traffic import tabulate


def table_of(net, lam, selection):
    gt, gr = (Nodes(side.xy, side.weights) for side in (net.gt, net.gr))
    return tabulate(make_task(net, 3, lam, selection), gt, gr)


@settings(max_examples=20)
@given(scenes(), lams, rules)
def test_rows_have_the_weights_and_costs_of_the_pairs_or_the_gts(scene, lam, selection):
    net, places = scene
    table = table_of(net, lam, selection)
    weights, costs = oracle.items(net, places, lam, selection)
    assert table.weight == pytest.approx(weights)
    assert table.costs(net, places) == pytest.approx(costs)


@settings(max_examples=20)
@given(scenes(), lams)
def test_both_newton_solvers_find_the_same_best_relay_for_a_gt(scene, lam):
    """The table's floors come from the one in NumPy, and `deploy` uses the compiled one."""
    net, _ = scene
    table = table_of(net, lam, "distributed")
    alone = rl.Network(rl.Points(net.gt.xy[:1]), net.gr, net.r, net.h)
    assert rl.deploy(alone, 1, lam, "distributed").cost == pytest.approx(table.floor[0], rel=1e-8)


def test_the_distributed_table_takes_no_memory_for_each_pair():
    rng = np.random.default_rng(0)
    net = rl.Network(rl.Points(rng.random((3000, 2))), rl.Points(rng.random((3000, 2))))
    tracemalloc.start()
    table_of(net, 1.0, "distributed")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 3000 * 3000
