"""Plans in which each GT has one GR."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import relaylib as rl
from relaylib_extras.cli import main

GTS = "name,x_m,y_m,weight,gateway\na,0,0,1,East\nb,0,0,3,west \nc,9000,400,2,7.0\nd,50,0,0,East\n"
GRS = "name,x_m,y_m\nWest,-1000,0\nEast,8000,0\n7,9000,900\n=far,90000,0\n"


@pytest.fixture
def plan_with(tmp_path, capsys):
    """Runs the command. Gives its status, all that it printed, and its folder."""

    def run(*options, gts=GTS, grs=GRS):
        (tmp_path / "gt.csv").write_text(gts)
        (tmp_path / "gr.csv").write_text(grs)
        files = [f"--{name}={tmp_path / name}.csv" for name in ("gt", "gr")]
        status = main(["plan", *files, "-n", "3", "--out", str(tmp_path / "plan"), *options])
        return status, "".join(capsys.readouterr()), tmp_path / "plan"

    return run


@pytest.mark.parametrize(
    ("options", "said", "grs"),
    [
        (["--send-to", "nearest"], "its nearest GR", ["West", "West", "7", "West"]),
        (["--gt-receiver", "gateway"], "that it names", ["East", "West", "7", "East"]),
    ],
)
def test_each_gt_is_told_its_uav_its_gr_and_its_power(plan_with, options, said, grs):
    status, printed, folder = plan_with(*options)
    stored = rl.load_plan(folder)
    rows = list(csv.DictReader((folder / "gt_relays.csv").read_text().splitlines()))
    assert (status, [row["gr"] for row in rows]) == (0, grs)
    assert said in printed
    powers = np.array([float(row["power_w"]) for row in rows])
    assert np.average(powers, weights=[1, 3, 2, 0]) == pytest.approx(stored.p_gt_w)
    assert stored.worst_links["gt"]["power_w"] == pytest.approx(powers[:3].max())
    assert stored.worst_links["uav"]["distance_m"] <= 4001  # and not that to the idle GR
    again = stored.repeat()
    assert (again.settings, again.deployments) == (stored.settings, stored.deployments)


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"gts": GTS.replace("7.0", "Eats")}, [], "line 4: no GR is called 'Eats'; is 'East'"),
        ({"gts": GTS.replace("7.0", "")}, [], "line 4: its receiver is missing"),
        ({"grs": GRS + "East,1,1\n"}, [], "line 2: its receiver 'East' could be 2 GRs"),
        ({"grs": "x_m,y_m\n0,0\n"}, [], "--gr-name"),
        ({"gts": GTS.replace("gateway", "hub")}, [], "give --gt-receiver one of"),
        ({}, ["--send-to", "nearest"], "cannot also send to 'nearest'"),
    ],
)
def test_a_receiver_that_is_not_one_gr_is_refused(plan_with, changes, options, cause):
    status, printed, folder = plan_with("--gt-receiver", "gateway", *options, **changes)
    assert (status, folder.exists()) == (2, False)
    assert cause in printed


def test_puerto_ricos_towns_need_far_less_to_reach_their_nearest_airports():
    plan = rl.plan(*rl.puerto_rico(), 6, height=2000, send_to="nearest", effort=0.3)
    assert (plan.p_gt_w, plan.p_uav_w) == pytest.approx((0.0345, 0.0147), abs=5e-5)
    ax = plan.draw_map(Figure().subplots())
    [onward] = [lines for lines in ax.collections if lines.get_label() == "onward links"]
    ends = np.array(onward.get_segments())
    assert len(np.unique(ends[:, 0], axis=0)) == 6
    assert len(np.unique(ends[:, 1], axis=0)) == 15


def test_a_gr_of_no_weight_is_nobodys_nearest_and_many_gts_still_get_a_curve():
    gts = rl.Sites(np.random.default_rng(0).uniform(0, 900, (4100, 2)), False)
    grs = rl.Sites([[450, 450], [0, 0], [900, 900]], False, weights=[0, 1, 5])
    plan = rl.plan(gts, grs, 2, send_to="nearest", effort=0.1)
    assert plan.schedule.deployments[0].network.gr.weights == pytest.approx([0, 0.5, 0.5], abs=0.02)
    assert len(plan.tradeoff) > 5


def test_a_plan_that_does_not_record_the_choice_sent_to_all(plan_with):
    _, _, folder = plan_with()
    document = json.loads((folder / "plan.json").read_text())
    assert document["settings"].pop("send_to") == "all"
    (folder / "plan.json").write_text(json.dumps(document))
    older = rl.load_plan(folder)
    assert "each GT sends to all GRs" in repr(older)
    assert older.repeat().uavs == older.uavs


def test_a_gt_is_not_named_after_its_receiver(read):
    gts = read("gw_name,id,x_m,y_m\nEast,a,0,0\nWest,b,1,1\n", receiver="gw_name")
    assert (gts.names, gts.receivers) == (("a", "b"), ("East", "West"))
