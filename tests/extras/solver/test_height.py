import numpy as np
import pytest

import relaylib as rl

TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
RING = rl.Points(500 * np.column_stack([np.cos(TURNS), np.sin(TURNS)]))


# Al-Hourani, Kandeepan and Lardner's model; the angles are from Alzenad et al. (2017).
@pytest.mark.parametrize(
    ("environment", "angle"),
    [("suburban", 20.34), ("urban", 42.44), ("dense_urban", 54.62), ("high_rise", 75.52)],
)
def test_a_ring_gets_the_published_elevation_angle(environment, angle):
    net = rl.Network(RING, RING, channel=rl.AirToGround(environment))
    d = rl.best_height(net, 1, bounds=(10, 5000))
    assert np.degrees(np.arctan2(d.network.h, 500)) == pytest.approx(angle, abs=0.05)
    assert d.positions[0] == pytest.approx([0, 0], abs=0.01)


def test_no_height_of_a_scan_is_better():
    rng, channel = np.random.default_rng(0), rl.AirToGround("dense_urban")
    sides = [rl.Points(rng.uniform(0, 1000, (m, 2))) for m in (20, 3)]
    best = rl.best_height(rl.Network(*sides, channel=channel), 3, 0.5, bounds=(30, 1000))
    for h in np.geomspace(30, 1000, 8):
        assert best.cost <= rl.deploy(rl.Network(*sides, h=h, channel=channel), 3, 0.5).cost


def test_the_best_height_may_be_a_bound(example1):
    assert rl.best_height(example1, 2, bounds=(0.3, 5)).network.h == 0.3
    net = rl.Network(RING, RING, channel=rl.AirToGround("urban"))
    assert rl.best_height(net, 1, bounds=(30, 120)).network.h == 120


def test_reversed_bounds_are_refused(example1):
    with pytest.raises(ValueError, match=r"bounds must be \(lowest, highest\)"):
        rl.best_height(example1, 2, bounds=(5, 1))
