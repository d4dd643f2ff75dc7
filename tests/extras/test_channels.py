import numpy as np
import oracle
import pytest
from scipy import stats

import relaylib as rl
from relaylib_extras.channels import ENVIRONMENTS


def village(channel, h=100.0, **options):
    rng = np.random.default_rng(0)
    gt, gr = (rl.Points(rng.uniform(0, 2000, (m, 2))) for m in (40, 5))
    return rl.Network(gt, gr, h=h, channel=channel, **options)


def test_constants_are_those_of_al_hourani(reference):
    for row in reference("al_hourani.csv"):
        published = [float(row[key]) for key in ("a", "b", "eta_los_db", "eta_nlos_db")]
        assert list(ENVIRONMENTS[row["environment"]]) == published


def test_friis_link_budget():
    # 1 km at 2.4 GHz loses 100.05 dB. Noise: -173.98 dBm/Hz + 70 dB + 5 dB. 2 bit/s/Hz: 4.77 dB.
    radio = rl.Radio(
        frequency_hz=2.4e9,
        bandwidth_hz=1e7,
        bit_rate=2e7,
        noise_figure_db=5,
        tx_gain_dbi=2,
        rx_gain_dbi=3,
    )
    free_space = 100.052 - 173.975 + 70 + 5 + 4.771 - 2 - 3
    sides = rl.Points([[0, 0]]), rl.Points([[1600, 0]])
    d = rl.evaluate(rl.Network(*sides, h=600, radio=radio), [[800, 0]])
    assert rl.dbm([d.p_gt, d.p_uav]) == pytest.approx(free_space, abs=2e-3)
    p = 1 / (1 + 9.61 * np.exp(-0.16 * (36.8699 - 9.61)))
    for average, excess in (
        ("db", p + 20 * (1 - p)),
        ("linear", 10 * np.log10(p * 10**0.1 + 100 * (1 - p))),
    ):
        net = rl.Network(*sides, h=600, radio=radio, channel=rl.AirToGround("urban", average))
        assert rl.dbm(net.power(800)) == pytest.approx(free_space + excess, abs=2e-3)


@pytest.mark.parametrize("fading", [rl.Rayleigh(0.05), rl.Rician(0, 0.2), rl.Rician(8, 0.01)])
def test_margin_gives_the_outage_by_monte_carlo(fading):
    rng, k, draws = np.random.default_rng(0), getattr(fading, "k", 0), 10**6
    gain = np.abs(k**0.5 + (rng.normal(size=draws) + 1j * rng.normal(size=draws)) / 2**0.5) ** 2 / (
        k + 1
    )
    assert (fading.margin * gain < 1).mean() == pytest.approx(
        fading.outage, abs=4 * (fading.outage / draws) ** 0.5
    )


def test_uniform_fading_scales_the_powers_and_moves_no_uav():
    fading = rl.Rician(5, 0.01)
    calm, faded = (rl.deploy(village(None, fading=f), 4) for f in (None, fading))
    assert np.array_equal(calm.positions, faded.positions)
    assert faded.p_gt == pytest.approx(fading.margin * calm.p_gt)


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
@pytest.mark.parametrize("environment", [*ENVIRONMENTS, (5, 0.6, 0, 40)])
def test_descent_holds_although_the_cost_is_not_convex(environment, selection):
    net = village(rl.AirToGround(environment))
    start = np.random.default_rng(1).uniform(0, 2000, (5, 2))
    d = rl.deploy(net, 5, 0.7, selection, start=start)
    costs = [
        np.dot(oracle.enumerate_pairs(net, u, 0.7, selection)[:2], [1, 0.7])
        for u in (start, *d.path)
    ]
    assert (np.diff(costs) <= 1e-12 * costs[0]).all()
    assert d.cost == pytest.approx(costs[-1], rel=1e-10)
    assert d.converged


@pytest.mark.parametrize("lam", [0.8, 1.0, 1.3])
def test_one_uav_finds_the_lowest_of_several_dips(lam):
    net = rl.Network(
        rl.Points([0, 60]), rl.Points([900]), h=200, channel=rl.AirToGround("suburban")
    )
    u = np.linspace(-100, 1000, 20001)[:, None]
    scan = oracle.link(net, net.gt.xy, u).mean(axis=0) + lam * oracle.link(net, net.gr.xy, u)[0]
    assert rl.deploy(net, 1, lam).cost <= scan.min() * (1 + 1e-12)


def test_the_papers_channel_given_as_a_function_changes_nothing(example1):
    given = rl.Network(example1.gt, example1.gr, h=0.5, channel=lambda s, h: (h**2 + s**2) ** 1.5)
    built_in = rl.Network(example1.gt, example1.gr, r=3, h=0.5)
    assert rl.deploy(given, 3).cost == pytest.approx(rl.deploy(built_in, 3).cost, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.AirToGround("rural"), "'suburban', 'urban'.*got 'rural'"),
        (lambda: rl.AirToGround("urban", "mean"), "average must"),
        (lambda: rl.Rayleigh(0), "outage must lie strictly between 0 and 1, got 0"),
        (lambda: rl.Rician(3, 1), "outage must"),
        (lambda: rl.Rician(-1, 0.1), "k must"),
        (lambda: rl.Radio(frequency_hz=0), "frequency_hz must"),
    ],
)
def test_bad_channels_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("side", [stats.t(3), stats.pareto(3.5)])
def test_the_papers_loss_as_a_channel_under_a_heavy_tail(side):
    plain = rl.deploy(rl.Network(side, rl.Uniform(2, 3)), 4)
    net = rl.Network(side, rl.Uniform(2, 3), channel=lambda s, h: h * h + s * s)
    assert rl.deploy(net, 4, effort=0.2).cost == pytest.approx(plain.cost, rel=1e-5)
    assert rl.evaluate(net, plain.positions).cost == pytest.approx(plain.cost, rel=1e-6)


@pytest.mark.parametrize("channel", [lambda s, h: (s > 0.5) * 1.0, lambda s, h: s * s + (s > 3)])
def test_a_channel_with_a_jump_gets_a_warning(channel):
    net = rl.Network(rl.Gaussian(0, 1), rl.Uniform(0, 10), channel=channel)
    with pytest.warns(RuntimeWarning, match="the channel jumps near the distance"):
        rl.evaluate(net, [-0.5, 0.5], lam=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("channel", [lambda s, h: np.sqrt(s), lambda s, h: np.minimum(s, 1)])
def test_a_channel_with_only_corners_gets_none(channel):
    rl.evaluate(rl.Network(rl.Gaussian(0, 1), rl.Uniform(0, 10), channel=channel), [0, 1])


def test_a_gain_is_no_loss():
    with pytest.raises(ValueError, match="must not fall with distance"):
        rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3), channel=lambda s, h: 1 / (1 + s))


@pytest.mark.parametrize("kind", [np.int16, np.uint16, np.float16, np.int32, np.float32])
def test_distances_and_heights_of_any_type(kind):
    urban = rl.AirToGround("urban")
    by_the_formula = 2_700_233  # of Al-Hourani and others, at an elevation of 18.4°
    assert urban(np.array([300], kind), 100)[0] == pytest.approx(by_the_formula, abs=1)
    assert urban(np.array([300], kind), kind(200)) == urban(300.0, 200.0)
