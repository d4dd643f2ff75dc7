import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import relaylib as rl

LINE, SQUARE = rl.Uniform(0, 1), rl.Uniform((0, 0), (1, 1))


def test_rate_multiplies_both_powers_and_moves_nothing(example1):
    slow, fast = rl.deploy(example1, 3), rl.deploy(rl.Network(example1.gt, example1.gr, rho=3), 3)
    assert (fast.p_gt, fast.p_uav) == pytest.approx((7 * slow.p_gt, 7 * slow.p_uav), rel=1e-12)
    assert fast.positions == pytest.approx(slow.positions, abs=1e-12)


def test_centralized_rule_picks_the_uav_nearest_to_z(example1):
    rng = np.random.default_rng(0)
    u, x, y = np.linspace(1.6, 2.4, 5), rng.random(200), 2 + rng.random(200)
    nearest = np.abs((x + 3 * y)[:, None] / 4 - u).argmin(axis=1)
    assert (rl.select(example1, u, x, y, lam=3) == nearest).all()


def test_distributed_rule_picks_the_uav_nearest_to_w_not_to_the_gt(example1):
    d, x = rl.deploy(example1, 8, selection="distributed"), np.linspace(0.01, 0.99, 48)
    assert (d.select(x) == np.abs((x + 2.5)[:, None] / 2 - d.positions.T).argmin(axis=1)).all()
    assert len(set(d.select(x))) == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.Network(LINE, LINE, r=0.5), "r must be .* >= 1, got 0.5"),
        (lambda: rl.Network(LINE, LINE, h=-1), "h must be .* >= 0, got -1"),
        (lambda: rl.Network(LINE, LINE, h=np.nan), "h must .* got nan"),
        (lambda: rl.Network(LINE, SQUARE), "same dimension, got 1 and 2"),
        (lambda: rl.Network(stats.cauchy(), LINE), "gt must have a finite moment of order 2"),
        (lambda: rl.Network(LINE, stats.t(3), r=3), "gr must have a finite moment of order 3"),
        (lambda: rl.select(rl.Network(LINE, LINE), [0], [0]), "y must be given"),
    ],
)
def test_bad_networks_are_refused_with_name_rule_and_value(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("side", [stats.poisson(3), stats.norm, [0, 1], "uniform"])
def test_what_is_no_distribution_is_refused(side):
    with pytest.raises(TypeError, match="gt must be a Uniform"):
        rl.Network(side, LINE)


def test_import_and_a_solve_on_the_line_load_no_heavy_package():
    code = (
        "import sys, relaylib as rl; rl.deploy(rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3)), 4);"
        "print({'matplotlib', 'numba', 'papermill'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_mixture_asks_for_a_list():
    with pytest.raises(TypeError, match=r"a list, as in Mixture\(\[a, b\]\)"):
        rl.Mixture(rl.Uniform(0, 1), rl.Uniform(2, 3))
