"""The lower bound is true, follows from its prices alone, and is tight where it can be."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import any_lam, rules, scenes

import relaylib as rl


def proved_by_its_prices(c):
    d = c.deployment
    bound = oracle.price_bound(
        d.network, d.n, d.lam, d.selection, c.prices, d.positions[d.fixed], d.positions
    )
    return c.lower_bound <= bound + 1e-13 * abs(bound)


@settings(max_examples=25)
@given(st.data(), any_lam, rules, st.booleans(), st.sampled_from([0, 1]))
@pytest.mark.long
def test_from_a_poor_deployment_the_bound_stays_under_exhaustive_search(
    data, lam, selection, held, effort
):
    sizes = {"gts": (3, 5)} if selection == "distributed" else {"gts": (2, 3), "grs": (1, 2)}
    net, start = data.draw(scenes(**sizes))
    fixed = start[: int(held)]
    poor = rl.evaluate(net, start[:2] + 9, lam, selection)
    if held:
        poor = rl.deploy(net, 2, lam, selection, start=start[1:2] + 99, fixed=fixed, plain=True)
    c, least = rl.certify(poor, effort=effort), oracle.exhaustive(net, 2, lam, selection, fixed)
    assert c.lower_bound <= least * (1 + 1e-13)
    assert proved_by_its_prices(c)
    assert c.deployment.positions[c.deployment.fixed].tolist() == fixed.tolist()
    assert c.deployment.cost == pytest.approx(least if effort else c.deployment.cost, 1e-7, 1e-9)
    assert c.deployment.cost <= poor.cost


@settings(max_examples=20)
@given(scenes(gts=(15, 40), grs=(2, 6)), any_lam, rules, st.integers(1, 5))
def test_the_prices_alone_prove_a_tight_bound(scene, lam, selection, n):
    c = rl.certify(rl.deploy(scene[0], n, lam, selection))
    assert proved_by_its_prices(c)
    assert 0 <= c.gap < 0.02


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("lam", [0, 0.7, np.inf])
def test_prices_follow_the_networks_order_units_repeats_and_zero_weights(lam, selection):
    gt = rl.Points([[5, 1], [0, 0], [5, 1], [9, 9], [2, 7], [1, 1]], [1, 2, 3, 0, 1, 1])
    gr = rl.Points([[8, 0], [3, 3], [7, 7], [3, 3], [0, 9]], [1, 1, 2, 2, 0])
    net = rl.Network(gt, gr, r=3, h=0.5, radio=rl.Radio(), fading=rl.Rayleigh(0.1))
    c = rl.certify(rl.deploy(net, 2, lam, selection))
    assert c.prices.shape == ((6, 5) if selection == "centralized" else (6,))
    assert c.closed
    assert proved_by_its_prices(c)


@pytest.mark.parametrize(("instance", "n"), [("ruspini", 4), ("ruspini", 10), ("gr202", 9)])
@pytest.mark.long
def test_the_optima_of_aloise_hansen_and_liberti_are_proved(shared, reference, instance, n):
    side = rl.Points(np.loadtxt(shared / "reference" / f"{instance}.txt", skiprows=1))
    rows = reference("sum_of_squares_optima.csv")
    [row] = [row for row in rows if (row["instance"], row["n"]) == (instance, str(n))]
    c = rl.certify(rl.evaluate(rl.Network(side, side), side.xy[:n], lam=0))
    assert 1 - 1.1e-4 < c.lower_bound * len(side.xy) / float(row["sum_of_squares"]) < 1 + 1e-5


def test_a_duality_gap_is_reported_and_not_hidden():
    """Two triangles far apart, three UAVs: half a UAV on each side beats any real deployment."""
    corners = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
    sites = rl.Points(np.vstack([corners, corners + 50]))
    c = rl.certify(rl.deploy(rl.Network(sites, sites, r=4), 3, lam=0))
    assert c.deployment.cost * 6 == pytest.approx(3 / 9 + 2 / 16)
    assert c.lower_bound * 6 == pytest.approx(6 / 16, rel=1e-4)
    assert "still open" in repr(c)


@pytest.mark.parametrize(("n", "fixed"), [(3, None), (9, None), (2, [1, 5])])
def test_nothing_left_to_choose(n, fixed):
    net = rl.Network(rl.Points([0, 3, 7]), rl.Points([2]))
    for lam in (0, 1):
        d = rl.deploy(net, n, lam, fixed=fixed)
        c = rl.certify(d)
        assert c.deployment is d
        assert c.closed


def test_what_cannot_be_proved_is_refused(example1):
    many, few = rl.Points(np.arange(300)), rl.Points([1, 2])
    for net, message in (
        (example1, "needs Points on both sides"),
        (rl.Network(few, few, h=9, channel=rl.AirToGround("urban")), "convex"),
        (rl.Network(many, many), "at most 50,000 pairs, got 90,000"),
    ):
        with pytest.raises(ValueError, match=message):
            rl.certify(rl.evaluate(net, [1]))
    with pytest.raises(ValueError, match="tolerance must"):
        rl.certify(rl.evaluate(rl.Network(few, few), [1]), -1)


@pytest.mark.parametrize("seed", range(30))
def test_on_a_line_there_is_no_duality_gap_however_uneven_the_weights(seed):
    rng = np.random.default_rng(seed)
    gts = rl.Points(rng.integers(0, 100, 8), 10.0 ** rng.integers(0, 4, 8))
    d = rl.deploy(rl.Network(gts, rl.Points([93])), rng.integers(2, 8), lam=seed % 2)
    assert rl.certify(d, tolerance=rng.choice([1e-2, 1e-4, 1e-6])).closed


def test_progress_below_the_best_bound_counts():
    gts = rl.Points([13, 21, 34, 43, 59, 70, 86], [1, 10, 10, 1, 1, 1, 1000])
    c = rl.certify(rl.deploy(rl.Network(gts, rl.Points([0])), 6, 0))
    shared_by_13_and_21 = 1 * 10 / (1 + 10) * 8**2 / 1024  # the other five GTs get a UAV each
    assert c.lower_bound == pytest.approx(shared_by_13_and_21, rel=1e-4)


def test_a_tighter_tolerance_never_gives_a_worse_bound_even_at_low_effort():
    net = rl.Network(rl.Points([[0, 0], [1, 3], [5, 5]]), rl.Points([[4, 1], [2, 2]]), r=1)
    d = rl.deploy(net, 6)
    gaps = [rl.certify(d, tolerance, effort=0.003).gap for tolerance in (1e-2, 1e-4, 1e-6, 0)]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1.5e-5


@pytest.mark.parametrize("unit", [1e-17, 1e23])
def test_the_unit_of_length_does_not_matter(unit):
    def bound(unit):
        net = rl.Network(rl.Points([0, 2 * unit, 10 * unit]), rl.Points([4 * unit]), r=10)
        return rl.certify(rl.deploy(net, 2)).lower_bound / unit**10

    assert bound(unit) == pytest.approx(bound(1.0), rel=1e-4)


@pytest.mark.parametrize("weights", [[1, 1e-200, 1, 1], [1, 1e-30, 1e-30, 1e-30]])
@pytest.mark.parametrize("lam", [0, 1])
def test_tiny_weights_do_not_stop_a_proof(weights, lam):
    net = rl.Network(rl.Points([0, 2, 10, 13], weights), rl.Points([4, 5], [1, 1e-200]))
    assert rl.certify(rl.deploy(net, 2, lam), effort=0.1).closed
