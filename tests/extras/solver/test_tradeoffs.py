import numpy as np
import pytest

import relaylib as rl


def towns(seed=0):
    rng = np.random.default_rng(seed)
    return rl.Network(rl.Points(rng.random((25, 2))), rl.Points(rng.random((4, 2)) + 0.5), r=3)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("r", [2, 4])
def test_chosen_multipliers_draw_the_whole_curve_evenly(r, selection):
    curve = rl.tradeoff(
        rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), r), 3, selection=selection, points=17
    )
    steps = np.hypot(
        np.diff(curve.p_gt) / np.ptp(curve.p_gt), np.diff(curve.p_uav) / np.ptp(curve.p_uav)
    )
    assert (curve.lams[0], curve.lams[-1], len(curve.lams)) == (0, np.inf, 17)
    assert steps.max() < 2 * steps.mean()


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_no_point_is_dominated(selection):
    curve = rl.tradeoff(towns(), 4, selection=selection, points=15, effort=0.2)
    assert len(curve.lams) >= 10
    assert (np.diff(curve.p_gt) > 0).all()
    assert (np.diff(curve.p_uav) < 0).all()


def test_given_multipliers_keep_their_order_and_match_deploy(example1):
    lams = [3, 0, np.inf, 0.5, 3]
    curve = rl.tradeoff(example1, 4, lams)
    assert curve.lams.tolist() == lams
    assert curve.p_gt == pytest.approx(
        [rl.deploy(example1, 4, lam).p_gt for lam in lams], abs=1e-10
    )


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize(
    ("net", "n"),
    [
        (rl.Network(rl.Uniform(0, 1), rl.Uniform(0, 1)), 1),
        (rl.Network(rl.Uniform(0, 3), rl.Uniform(1, 2), r=3), 1),
        (rl.Network(rl.Points([0, 1]), rl.Points([0, 1, 5])), 4),
    ],
)
def test_each_deployment_belongs_to_its_own_multiplier(net, n, selection):
    lams = [0, 0.01, 0.4, 1, np.inf]
    curve = rl.tradeoff(net, n, lams, selection)
    assert [d.lam for d in curve.deployments] == lams
    for d in curve.deployments:
        again = rl.evaluate(net, d.positions, d.lam, selection)
        assert (d.p_gt, d.p_uav) == pytest.approx((again.p_gt, again.p_uav))
        assert d.cost == pytest.approx(rl.deploy(net, n, d.lam, selection).cost)


def test_equal_sides_cost_a_sixth_with_one_uav():
    curve = rl.tradeoff(rl.Network(rl.Uniform(0, 1), rl.Uniform(0, 1)), 1, [0, 0.01, 0.4, 1])
    assert curve.deployments[-1].cost == pytest.approx(1 / 6)


def test_progress_is_shown_on_request(example1, capsys):
    rl.tradeoff(example1, 2, [1, 2])
    assert capsys.readouterr().err == ""
    rl.tradeoff(example1, 2, [1, 2], progress=True)
    assert "tradeoff" in capsys.readouterr().err


def test_a_bar_or_more_iterations_leave_the_papers_case_to_the_quantizer(example1, monkeypatch):
    for name in ("deploy", "tradeoff", "deploy_within"):
        monkeypatch.delattr(f"relaylib_extras.solver.{name}")
    d = rl.deploy(example1, 4, progress=True, max_iter=500)
    assert d.history.tolist() == rl.deploy(example1, 4).history.tolist()
    assert len(rl.tradeoff(example1, 4, points=5, progress=True).lams) == 5
    assert rl.deploy_within(example1, 4, max_p_uav=1, progress=True).p_uav <= 1


@pytest.mark.parametrize("lams", [[], [1, -1], [np.nan]])
def test_bad_multipliers_are_refused(example1, lams):
    with pytest.raises(ValueError, match="lam"):
        rl.tradeoff(example1, 2, lams)


def test_of_equally_cheap_ends_the_curve_takes_the_better_in_the_other_power():
    """At λ = 0 and r = 1, one UAV anywhere between the two GTs costs the same."""
    curve = rl.tradeoff(rl.Network(rl.Points([0, 4]), rl.Points([10]), r=1), 1, [0, 0.5])
    assert curve.p_gt == pytest.approx([2, 2])
    assert curve.p_uav == pytest.approx([6, 6])
