"""Closed paths: the closed forms, the two simple plans, and exhaustive search."""

from functools import cache
from itertools import permutations, product

import numpy as np
import oracle
import pytest
from scipy.optimize import minimize

import relaylib as rl
from relaylib_extras import solver
from relaylib_extras.solver.paths.matching import matched
from relaylib_extras.solver.results import steps


def circle(slots, centre=0.0):
    """Z's mean goes round a circle of radius 2, for any λ."""
    angles = 2 * np.pi * np.arange(slots) / slots
    z = centre + 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return [rl.Network(rl.Points([p - 0.3, p + 0.3]), rl.Points([p]), h=0.5) for p in z]


def scattered(seed, slots=3, gts=3, grs=1, dim=2, **link):
    rng = np.random.default_rng(seed)
    return [
        rl.Network(
            rl.Points(rng.random((gts, dim)), rng.uniform(0.2, 1, gts)),
            rl.Points(rng.random((grs, dim))),
            **link,
        )
        for _ in range(slots)
    ]


def true_cost(day, paths, lam, mu, selection):
    power = np.mean(
        [oracle.cost(net, u, lam, selection) for net, u in zip(day, paths, strict=True)]
    )
    return power + mu * np.linalg.norm(paths - np.roll(paths, 1, axis=0), axis=2).sum()


@pytest.mark.parametrize("lam", [0, 1, 3, np.inf])
@pytest.mark.parametrize("mu", [0, 0.05, 0.25, 0.49, 0.5, 2, 1e12])
def test_two_slots_pull_their_ends_together_until_they_meet(lam, mu):
    day = [
        rl.Network(rl.Uniform(x, x + 1), rl.Uniform(x + 2, x + 3), rho=1 + x * (lam == 3))
        for x in (0, 1)
    ]
    found = rl.trajectories(day, 1, lam, mu).positions[:, 0]
    assert found == pytest.approx(rl.theory.two_slot_path(day, lam, mu), abs=1e-6)


@pytest.mark.parametrize("slots", [2, 3, 8, 24])
@pytest.mark.parametrize(
    ("mu", "step"), [(0.1, None), (1.0, None), (9, None), (0, 0.3), (0, 9), (0, 0), (0.4, 0.45)]
)
def test_a_circle_shrinks(slots, mu, step):
    f = rl.trajectories(circle(slots, 1e3), 1, 1.5, mu, step)
    radius = np.linalg.norm(f.positions - 1e3, axis=2)
    assert radius == pytest.approx(rl.theory.circle_radius(2, slots, 1.5, mu, step), abs=1e-6)
    assert step is None or steps(f.positions).max() <= step
    assert (f.distance == 0) == (mu == 9 or step == 0)


def test_one_slot_is_deploy(example1):
    for net in (example1, *scattered(0, 1, 30, 5, r=3)):
        f, d = rl.trajectories([net], 3, mu=0.3, max_step=0.1), solver.deploy(net, 3)
        assert (f.positions[0].tolist(), f.cost, f.floor) == (d.positions.tolist(), d.cost, d.cost)


def exhaustive(day, lam, mu, step, selection):
    """Two UAVs: every assignment, with each UAV's path from SLSQP. Kinks are rounded a little."""
    slots, dim = len(day), day[0].dim
    sizes = [len(oracle.items(net, np.zeros((1, dim)), lam, selection)[0]) for net in day]

    @cache  # a finite difference moves one slot's place, and leaves the others
    def items(t, place):
        return oracle.items(day[t], np.array([place]), lam, selection)

    def best(mine):
        parts = np.split(np.array(mine), np.cumsum(sizes)[:-1])

        def squares(x):
            return ((x.reshape(slots, dim) - np.roll(x.reshape(slots, dim), 1, 0)) ** 2).sum(1)

        def cost(x, soft):
            each = (items(t, tuple(u)) for t, u in enumerate(x.reshape(slots, dim)))
            power = sum((w * part) @ c[:, 0] for (w, c), part in zip(each, parts, strict=True))
            return power / slots + mu * np.sqrt(squares(x) + soft**2).sum()

        x = np.full(slots * dim, 0.5)
        limits = [{"type": "ineq", "fun": lambda x: step**2 - squares(x)}] if step else []
        for soft in (1e-3, 1e-6):
            x = minimize(cost, x, (soft,), "SLSQP", constraints=limits, tol=1e-12).x
        return cost(x, 0) if day[0].r > 1 else minimize(cost, x, (0,), "Nelder-Mead", tol=1e-8).fun

    costs = np.array([best(mine) for mine in product((0, 1), repeat=sum(sizes))])
    return (costs + costs[::-1]).min()


@pytest.mark.parametrize(
    ("seed", "mu", "step", "selection", "shape"),
    [
        (0, 0.03, None, "centralized", {"slots": 3, "gts": 2}),
        (1, 0.01, 0.1, "distributed", {"slots": 3, "gts": 2, "grs": 3, "r": 3}),
        (2, 0.1, None, "centralized", {"slots": 2, "gts": 3, "r": 1.3}),
        (3, 0.05, None, "distributed", {"slots": 2, "gts": 3, "grs": 2, "r": 1, "dim": 1}),
        (4, 0, 0.05, "centralized", {"slots": 3, "gts": 1, "grs": 2, "r": 4, "h": 0.2}),
    ],
)
@pytest.mark.long
def test_tiny_cases_match_a_trial_of_every_assignment(seed, mu, step, selection, shape):
    day = scattered(seed, **shape)
    f, least = (
        rl.trajectories(day, 2, 0.6, mu, step, selection),
        exhaustive(day, 0.6, mu, step, selection),
    )
    assert least * (1 - 1e-4) <= f.cost <= least * (1 + 1e-7)
    assert f.cost == pytest.approx(true_cost(day, f.positions, 0.6, mu, selection), rel=1e-12)
    assert f.history[-1] == pytest.approx(f.cost, rel=1e-12)
    assert (np.diff(f.history) <= 1e-14).all()


@pytest.mark.parametrize("mu", [0, 0.003, 0.03, 100])
def test_never_worse_than_hovering_or_following(mu):
    day = [scattered(t, 1, 8 + t, 3)[0] for t in range(4)]  # each slot has other points
    own = np.array([rl.deploy(net, 3).positions for net in day])
    orders = map(np.array, product(permutations(range(3)), repeat=4))
    following = min(
        (np.take_along_axis(own, k[:, :, None], 1) for k in orders), key=lambda p: steps(p).sum()
    )
    z = np.vstack([(net.gt.xy[:, None] + net.gr.xy).reshape(-1, 2) / 2 for net in day])
    w = np.concatenate([np.outer(net.gt.weights, net.gr.weights).ravel() for net in day])
    hovering = np.tile(rl.quantize(rl.Points(z, w), 3)[0], (4, 1, 1))
    f = rl.trajectories(day, 3, mu=mu, effort=0.2)
    simple = min(true_cost(day, paths, 1, mu, "centralized") for paths in (following, hovering))
    assert f.floor <= f.cost <= simple * (1 + 1e-12)
    assert f.floor == pytest.approx(true_cost(day, own, 1, 0, "centralized"))
    assert f.distance <= steps(following).sum() * (1 + 1e-12)
    assert [d.positions.tolist() for d in f.deployments] == f.positions.tolist()


def test_many_shuffled_paths_are_untangled():
    rng = np.random.default_rng(0)
    paths = 5 * rng.permutation(12)[:, None] + rng.random((9, 12, 2))
    shuffled = np.array([rng.permutation(u) for u in paths])
    assert steps(matched(shuffled, np.inf)).sum() == pytest.approx(steps(paths).sum())


@pytest.mark.parametrize(
    ("dim", "r", "selection"), [(1, 3, "distributed"), (1, 1, "centralized"), (2, 2, "centralized")]
)
def test_densities_fly_within_their_limit(dim, r, selection):
    day = [
        rl.Network(rl.Gaussian([x] * dim, 0.3), rl.Uniform([2] * dim, [3] * dim), r)
        for x in (0, 1, 0.2)
    ]
    f, still = (
        rl.trajectories(day, 2, 0.5, 0.01, step, selection, effort=0.1) for step in (0.1, 0)
    )
    assert f.floor < f.cost < still.cost
    assert 0.0999 < steps(f.positions).max() <= 0.1


def test_bad_arguments_are_refused(example1):
    channel = rl.Network(rl.Points([0]), rl.Points([1]), h=9, channel=rl.AirToGround("urban"))
    for networks, options, message in (
        ([], {}, "number of networks must be a whole number from 1 to 2000, got 0"),
        ([example1] * 2001, {}, "from 1 to 2000"),
        ([example1] * 100, {"n": 201}, "slots times n"),
        ([example1, *circle(2)], {}, "one dimension"),
        ([channel], {}, "convex"),
        ([example1], {"start": [[1, 2]]}, r"start must have the shape .* got \(1, 2, 1\)"),
        ([example1], {"mu": -1}, "mu must"),
        ([example1], {"max_step": -1}, "max_step must"),
    ):
        with pytest.raises(ValueError, match=message):
            rl.trajectories(networks, **{"n": 1} | options)
    with pytest.raises(TypeError, match="list of Networks"):
        rl.trajectories(example1, 1)


def shifting_crowds(seed):
    """Thirty GTs in five clusters, whose traffic peaks at different times of the day."""
    rng = np.random.default_rng(seed)
    centres, cluster = rng.random((5, 2)), rng.integers(5, size=30)
    gts = centres[cluster] + 0.05 * rng.normal(size=(30, 2))
    grs, peaks = rl.Points(rng.random((2, 2))), rng.random(5)
    busy = np.exp(2 * np.cos(2 * np.pi * (np.arange(8)[:, None] / 8 - peaks[cluster])))
    return [rl.Network(rl.Points(gts, w * rng.uniform(0.5, 1.5, 30)), grs) for w in busy]


@pytest.mark.parametrize(("seed", "best_known_gain"), [(2, 1.62e-5), (4, 1.14e-4)])
def test_ten_uavs_gain_over_hovering_what_a_far_longer_search_does(seed, best_known_gain):
    flying, hovering = (
        rl.trajectories(shifting_crowds(seed), 10, mu=3e-4, max_step=step) for step in (None, 0)
    )
    assert hovering.cost - flying.cost >= 0.95 * best_known_gain


def test_a_start_is_never_lost_and_may_break_the_limit():
    day = shifting_crowds(4)
    good = rl.trajectories(day, 10, mu=3e-4)
    assert rl.trajectories(day, 10, mu=3e-4, effort=0).cost > good.cost * (1 + 1e-5)
    for start in (good, good.positions):
        assert rl.trajectories(day, 10, mu=3e-4, effort=0, start=start).cost <= good.cost + 1e-14
    for limit in (0, 0.01):
        slow = rl.trajectories(day, 10, mu=3e-4, max_step=limit, effort=0.1, start=good)
        assert steps(slow.positions).max() <= limit
