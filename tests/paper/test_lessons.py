"""The numbers and statements in the lessons' text and solutions."""

import numpy as np
import pytest
from cells import Kernel, cells_of
from scipy.optimize import minimize

import relaylib as rl
from relaylib import lloyd, theory
from relaylib.notebook import cost, grid_of_pairs, in_order, terminals

EXAMPLE = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))
OVERLAP = rl.Network(rl.Uniform(0, 3), rl.Uniform(1, 5))
LOPSIDED = rl.Network(OVERLAP.gt, OVERLAP.gr, h=0.4)
CUBIC = rl.Network(OVERLAP.gt, OVERLAP.gr, r=3, h=0.4)
RULES = "centralized", "distributed"


def says(number, text):
    prose = [cell["source"] for cell in cells_of(number) if cell["cell_type"] == "markdown"]
    return text in " ".join(" ".join(prose).split())


def lesson(number):
    """The variables of a notebook that has run up to its checks."""
    kernel = Kernel(number)
    for k, cell in enumerate(kernel.cells):
        if not cell["source"].startswith("# Checks") and "jupyter" not in cell["metadata"]:
            kernel.run(k)
    return kernel.scope


@pytest.mark.parametrize("net", [EXAMPLE, CUBIC], ids=["example", "cubic"])
def test_01_no_other_choice_of_relays_costs_less(net):
    u, (gt, gr) = np.c_[[1, 2, 3.5]], lloyd.as_nodes(net.gt, net.gr)
    first, second = (np.hypot(net.h, side.xy - u.T) ** net.r for side in (gt, gr))
    for select, onward in (
        (lloyd.select_centralized, second),
        (lloyd.select_distributed, gr.w @ second),
    ):
        offers = first[:, None] + 0.6 * onward
        choice = select(net, gt, gr, u, 0.6).reshape(len(gt.w), -1, 1)
        assert in_order(np.take_along_axis(offers, choice, axis=2), offers)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("net", "n", "lam"), [(EXAMPLE, 5, 1), (LOPSIDED, 3, 0.6)])
def test_01_the_powers_are_means_over_a_grid_of_pairs(net, n, lam, rule):
    d, (x, y) = rl.deploy(net, n, lam, rule), grid_of_pairs(net, 400)
    relay = d.positions[d.select(x, y), 0]
    powers = net.h**2 + np.mean([(x - relay) ** 2, (relay - y) ** 2], axis=1)
    coarseness = 1e-4 + (2 * n / 400) ** 2
    assert d.cost == pytest.approx(cost(powers, lam), rel=coarseness)
    assert [d.p_gt, d.p_uav] == pytest.approx(powers, abs=(coarseness + 2 / 400) * powers.max())


def test_01_the_move_goes_to_the_mean_of_the_ideal_relays():
    x, y = grid_of_pairs(LOPSIDED, 400)
    z = ((x + 0.6 * y) / 1.6)[rl.select(LOPSIDED, [1, 3], x, y, 0.6) == 0]
    after = lloyd.lloyd(LOPSIDED, [1, 3], 0.6, iterations=1)[-1].positions[0, 0]
    assert after == pytest.approx(z.mean(), rel=1e-3)


def test_01_the_short_loop_the_two_starts_and_the_solutions():
    scope = lesson("01")
    assert scope["u"] == pytest.approx(rl.deploy(EXAMPLE, 3).positions[:, 0], rel=3e-3)
    assert in_order(scope["best"].cost, scope["steps"][-1].cost, slack=2e-3)
    assert scope["poor"][-1].cost > 1.1 * scope["good"][-1].cost
    starts = [0.5, 1, 1.5], [0.5, 1.5, 4.8], [1, 4.7, 4.9], [4.6, 4.8, 5]  # 3 to 0 in the wide town
    least = min(lloyd.lloyd(scope["two_towns"], u, 0.1, iterations=12)[-1].cost for u in starts)
    assert least == pytest.approx(scope["good"][-1].cost, rel=1e-3)

    assert [rl.select(EXAMPLE, [1.2, 1.8], 0.7, 2.1, 1, rule)[0] for rule in RULES] == [0, 1]
    plain = lloyd.lloyd(EXAMPLE, [1.2, 1.6, 40])[-1].positions[:, 0]
    assert says("01", "ends at {:.2f}, {:.2f} and {:g}".format(*plain))
    assert says(
        "01", "ends at {:.3g}, {:.3g} and {:.3g}".format(*rl.deploy(EXAMPLE, 3).positions[:, 0])
    )


def test_02_the_constants_the_position_and_the_budget():
    assert theory.constants(OVERLAP) == pytest.approx([13 / 3, 9 / 4, 3, 3 / 4, 4 / 3], rel=1e-9)
    curve = rl.tradeoff(LOPSIDED, 1, [0, 0.3, 2.5, np.inf])
    for d in curve.deployments:
        assert d.positions[0] == pytest.approx(
            theory.single_uav_position(LOPSIDED, d.lam), rel=1e-9
        )
    assert in_order(*curve.p_gt)
    assert in_order(*curve.p_uav[::-1])
    [within] = rl.deploy_within(LOPSIDED, 1, max_p_uav=2).deployments
    assert within.p_gt == pytest.approx(theory.proposition1(LOPSIDED).p_gt(2), rel=1e-8)
    assert within.lam == pytest.approx(np.sqrt(9 / 4 / (2 - 4 / 3 - 0.4**2)) - 1, rel=1e-8)


def test_02_the_solutions():
    [d] = rl.deploy_within(EXAMPLE, 1, max_p_uav=1 / 3).deployments
    assert [d.lam, d.positions[0, 0], d.p_gt] == pytest.approx([3, 2, 7 / 3], rel=1e-8)
    bell = rl.Network(terminals("gaussian", [0, 1]), EXAMPLE.gr)
    gaussian, uniform = (rl.tradeoff(net, 1, [0.3, 1, 3]).p_gt for net in (bell, EXAMPLE))
    assert gaussian == pytest.approx(uniform, rel=1e-9)
    nets = [rl.Network(EXAMPLE.gt, EXAMPLE.gr, r) for r in (4, 2)]
    places = [lloyd.lloyd(net, [1.5], lam=4)[-1].positions[0, 0] for net in nets]
    assert says("02", "hovers at {:.3g}, against {:.3g}".format(*places))


def test_13_k_means_and_the_three_designs():
    scope = lesson("13")
    least, parts = scope["least"], scope["parts"]
    descent = [scope["distortion"](scope["gaussian_values"], u) for u in scope["history"][::-10]]
    assert in_order(*descent)
    assert descent[0] == pytest.approx(least, rel=0.05)
    assert all(in_order(least, part.sum(), slack=1e-4) for part in parts.values())
    assert says("13", f"only {100 * (parts['same length'].sum() / least - 1):.0f} % worse")
    for part in scope["cell_distortions"](np.linspace(-3, 3, 9)[1:-1]), parts["same probability"]:
        assert part.max() > 4 * part.min()


def test_13_the_solutions():
    short, long = rl.Uniform(0, 1), rl.Uniform(20, 28)
    totals = {
        k: (rl.quantize(short, k)[1] + rl.quantize(long, 15 - k)[1]) / 2 for k in range(1, 15)
    }
    assert min(totals, key=totals.get) == 3
    assert totals[3] / 15 == pytest.approx(1 / 648, rel=1e-9)
    with_m, with_one_more = (rl.quantize(short, m)[1] for m in (100, 101))
    assert with_m - with_one_more == pytest.approx(with_m / 50, rel=0.02)


def test_03_k_means_on_samples_of_z_finds_the_deployment():
    rng, four = np.random.default_rng(0), rl.deploy(OVERLAP, 4, 0.5)
    x, y = rng.uniform(0, 3, 100_000), rng.uniform(1, 5, 100_000)
    z = (x + 0.5 * y) / 1.5
    levels = np.quantile(z, [0.2, 0.4, 0.6, 0.8])
    for _ in range(30):
        cell = np.abs(z[:, None] - levels).argmin(axis=1)
        levels = np.array([z[cell == i].mean() for i in range(4)])
    assert levels == pytest.approx(four.positions[:, 0], abs=0.01 * four.positions.max())
    by_17 = np.mean((x - y) ** 2) / 3 + 1.5 * np.mean((z - levels[cell]) ** 2)
    assert by_17 == pytest.approx(four.cost, rel=0.02)


@pytest.mark.parametrize("rule", RULES)
def test_03_the_reduction_and_the_laws_for_many_uavs_on_a_lopsided_network(rule):
    c, u, z = theory.constants(LOPSIDED), [2.1, 2.4, 2.9, 3], (np.arange(250_000) + 0.5) / 50_000
    density = theory.density_z if rule == "centralized" else theory.density_w
    error = ((z[:, None] - u) ** 2).min(axis=1) @ density(LOPSIDED, 0.7, z) / 50_000
    constant = (0.7 * c.c0 + (rule == "distributed") * 0.7**2 * c.c_y) / 1.7
    by_formula = constant + 1.7 * (error + 0.4**2)
    assert rl.evaluate(LOPSIDED, u, 0.7, rule).cost == pytest.approx(by_formula, rel=1e-5)

    crowd = rl.deploy(LOPSIDED, 128, 0.6, rule)
    quantiles = theory.inverse_transform_positions(LOPSIDED, 128, 0.6, rule)
    assert crowd.positions == pytest.approx(quantiles, abs=3e-3 * quantiles.max())
    excess = crowd.cost - cost(theory.limit(LOPSIDED, 0.6, rule), 0.6)
    assert excess == pytest.approx(
        1.6 * theory.density_norm(LOPSIDED, 0.6, rule) / 12 / 128**2, 0.01
    )
    curve = rl.tradeoff(LOPSIDED, 256, [0.3, 2.5], rule)
    theorem = theory.theorem1 if rule == "centralized" else theory.theorem2
    least = theorem(LOPSIDED).p_gt(curve.p_uav)
    assert curve.p_gt == pytest.approx(least, abs=3e-5 * least.max())


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("net", [EXAMPLE, OVERLAP], ids=["example", "overlap"])
def test_03_the_cost_falls_to_its_limit_as_zador_predicts(net, rule):
    least = cost(theory.limit(net, 1, rule), 1)
    costs = [rl.deploy(net, n, 1, rule).cost for n in (64, 32, 16, 8, 4, 2, 1)]
    assert in_order(least, *costs)
    predicted = theory.high_resolution_cost(net, 64, 1, rule)
    assert costs[0] - least == pytest.approx(predicted - least, rel=2 / 64)


def test_03_the_savings_and_the_solutions():
    def saved(net, lam, rule="centralized"):
        return 100 * (1 - cost(theory.limit(net, lam, rule), lam) / rl.deploy(net, 1, lam).cost)

    assert says("03", f"save only {saved(EXAMPLE, 1):.0f} %")
    assert says("03", f"they save {saved(EXAMPLE, 0.01):.0f} %")
    assert says("03", f"save {saved(OVERLAP, 1):.0f} % under the centralized")
    assert says("03", f"{saved(OVERLAP, 1, 'distributed'):.0f} % under the distributed")
    assert theory.density_norm(EXAMPLE, 1) == pytest.approx(27 / 32, rel=1e-9)
    above = [100 * (rl.deploy(EXAMPLE, n, 1).cost / (25 / 12) - 1) for n in (8, 7)]
    assert says("03", "they are {:.3f} % above the limit, and seven are {:.3f} %".format(*above))
    gt_change, uav_change = np.subtract(*(theory.limit(EXAMPLE, 1, rule) for rule in RULES))
    assert uav_change / gt_change == pytest.approx(-3)
    one_gr = rl.Network(EXAMPLE.gt, rl.Points([2.5]))
    ends = [lloyd.lloyd(one_gr, [0.9, 1, 1.2, 1.4], 0.5, rule)[-1].cost for rule in RULES]
    assert ends[0] == pytest.approx(ends[1], rel=1e-9)
    one, two = (rl.deploy(OVERLAP, n, 1).cost for n in (1, 2))
    assert two < sum(theory.limit(OVERLAP, 1, "distributed")) < one


@pytest.mark.parametrize(
    ("net", "lam"), [(LOPSIDED, 0.6), *((EXAMPLE, lam) for lam in (0.01, 1, 20))]
)
def test_04_the_simulated_positions_are_centroids_and_beat_the_analysis(net, lam):
    """f_Z is a trapezoid, so two Gauss nodes between corners or borders integrate it exactly."""
    d, t = rl.deploy(net, 8, lam), lam / (1 + lam)
    u = d.positions[:, 0]
    borders = (u[1:] + u[:-1]) / 2
    edges = np.union1d(np.add.outer((1 - t) * net.gt.edges(), t * net.gr.edges()), borders)
    z = (edges[1:] + edges[:-1]) / 2 + np.outer([-1, 1], np.diff(edges)) / np.sqrt(12)
    mass = theory.density_z(net, lam, z) * np.diff(edges)
    cell = np.searchsorted(borders, z.ravel())
    centroids = np.bincount(cell, (mass * z).ravel()) / np.bincount(cell, mass.ravel())
    assert u == pytest.approx(centroids, rel=1e-9)
    analytical = theory.inverse_transform_positions(net, 8, lam)
    assert d.positions == pytest.approx(analytical, abs=3.375 / 8 / 4)
    assert in_order(d.cost, rl.evaluate(net, analytical, lam).cost)


def test_04_the_solutions():
    assert rl.deploy(EXAMPLE, 2, 1).positions[:, 0] == pytest.approx([4 / 3, 5 / 3], rel=1e-9)
    first = theory.inverse_transform_positions(EXAMPLE, 2, 1)[0, 0]
    assert first == pytest.approx(1 + 2**-1.75, rel=1e-9)
    left = 1 + np.sqrt((np.arange(4) + 0.5) / 16)
    crowded, least = (
        rl.evaluate(EXAMPLE, [*left, *(3 - left)], 1).cost,
        rl.deploy(EXAMPLE, 8, 1).cost,
    )
    assert says("04", f"They cost {crowded:.5f}, and the best positions cost {least:.5f}")
    assert says("04", f"It adds {100 * (crowded - least) / (least - 25 / 12):.0f} %")


def test_05_the_floor_the_second_uav_and_the_solutions():
    assert rl.deploy(LOPSIDED, 4, 0).p_gt == pytest.approx(0.4**2 + 3**2 / (12 * 4**2), rel=1e-9)
    one, two = (rl.deploy(OVERLAP, n, 0.6).cost for n in (1, 2))
    assert (one - two) / (one - cost(theory.limit(OVERLAP, 0.6), 0.6)) == pytest.approx(2 / 3, 0.05)
    assert rl.deploy(EXAMPLE, 5, lam=0).p_gt <= 0.005 < rl.deploy(EXAMPLE, 4, lam=0).p_gt
    on_top = rl.Network(EXAMPLE.gt, EXAMPLE.gt)
    saved = [
        100 * (1 - rl.deploy(net, 8).cost / rl.deploy(net, 1).cost) for net in (on_top, EXAMPLE)
    ]
    assert says("05", "They save {:.0f} % now, and {:.0f} % in Example 1".format(*saved))
    assert saved[0] / saved[1] == pytest.approx(13, rel=1e-9)

    costs = []
    for net in (rl.Network(terminals("gaussian", [0, 1]), EXAMPLE.gr), EXAMPLE):
        fleets = [rl.deploy(net, n, 0.1).cost for n in (1, 2, 4, 8)]
        costs.append([*fleets, cost(theory.limit(net, 0.1), 0.1)])
    bell, flat = np.array(costs)
    assert bell[[0, -1]] == pytest.approx(flat[[0, -1]], rel=1e-9)
    assert (bell[1:-1] > 1.001 * flat[1:-1]).all()
    assert says(
        "05", f"{bell[2]:.4f} instead of {flat[2]:.4f}, while the limit stays at {flat[4]:.4f}"
    )


def least_cost_with_the_closest(net):
    def both_powers(positions):  # at λ = 0, rule (39) selects the closest UAV
        d = rl.evaluate(net, positions, 0, "distributed")
        return d.p_gt + d.p_uav

    starts = [rl.deploy(net, 8, lam, "distributed").positions[:, 0] for lam in (0, 1)]
    return min(minimize(both_powers, u, tol=1e-4).fun for u in starts)


def test_06_the_distributed_rule_beats_the_closest_uav():
    nets = EXAMPLE, OVERLAP
    one = [rl.deploy(net, 1).cost for net in nets]
    closest = np.array([least_cost_with_the_closest(net) for net in nets])
    ruled = [rl.deploy(net, 8, 1, "distributed").cost for net in nets]
    assert (ruled < closest - 0.01).all()
    assert closest[0] == pytest.approx(one[0], rel=1e-6)
    assert closest[1] < one[1] - 0.01
    assert says("06", f"eight UAVs then cost {closest[0]:.4f}")
    assert says("06", f"they cost {ruled[0]:.4f}")


def test_06_the_exact_positions_and_the_solutions():
    levels, distortion = rl.quantize(LOPSIDED.gt, 4)
    assert distortion == pytest.approx(LOPSIDED.gt.variance / 4**2, rel=1e-9)
    spots = (levels + 0.6 * LOPSIDED.gr.mean) / 1.6
    assert rl.deploy(LOPSIDED, 4, 0.6, "distributed").positions == pytest.approx(spots, rel=1e-9)
    wide = rl.Network(EXAMPLE.gt, rl.Uniform(1.5, 3.5))
    assert rl.deploy(wide, 4, np.inf, "distributed").p_uav == pytest.approx(1 / 3, rel=1e-9)
    there, here = (rl.deploy(net, 4, 1, "distributed").positions for net in (wide, EXAMPLE))
    assert there == pytest.approx(here, rel=1e-9)
    assert says("06", f"need the power {rl.deploy_within(EXAMPLE, 8, max_p_uav=0.05).p_gt:.2f}")
    assert rl.deploy(EXAMPLE, 8, np.inf, "distributed").p_uav > 0.05
