import csv
import json
from xml.etree import ElementTree

import matplotlib
import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure
from pyproj import Geod

import relaylib as rl
from relaylib_extras.cli import main

NAMES = ["=HYPERLINK(1)", "<b>&</b>", r"$\frac{$", "東京", "e", "f"]


def around(lon, lat, metres, seed=0, m=6, **options):
    rng = np.random.default_rng(seed)
    lons, lats, _ = Geod(ellps="WGS84").fwd(
        [lon] * m, [lat] * m, rng.uniform(0, 360, m), rng.uniform(0, metres, m)
    )
    return rl.Sites(np.column_stack([lons, lats]), True, **options)


@pytest.fixture
def files(tmp_path):
    for name, sites in (("gt", around(8.5, 47.4, 5000)), ("gr", around(8.6, 47.4, 3000, 1, 2))):
        with (tmp_path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            rows = zip(NAMES, *sites.xy.T.tolist(), strict=False)
            csv.writer(file).writerows([("name", "lon", "lat"), *rows])
    return tmp_path / "gt.csv", tmp_path / "gr.csv", tmp_path / "plan"


@pytest.fixture
def command(files, capsys):
    def run(*more):
        gt, gr, out = map(str, files)
        status = main(["plan", "--gt", gt, "--gr", gr, "--out", out, "-n", "2", *map(str, more)])
        return status, *capsys.readouterr()

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("lon", "lat"), [(8.5, 47.4), (180, -17), (30, 89.9), (-60, -90)])
def test_powers_agree_with_geodesics_anywhere_on_the_globe(lon, lat):
    gt, gr = around(lon, lat, 90_000), around(lon, lat, 90_000, seed=1)
    plan = rl.plan(gt, gr, 1, height=1000)
    [uav], net = plan.uavs, plan.schedule.deployments[0].network
    metres = Geod(ellps="WGS84").inv([uav["lon"]] * 6, [uav["lat"]] * 6, *gt.xy.T)[2]
    error = plan.frame["distance_error"]
    assert 0 < error < 1e-4
    assert plan.p_gt_w == pytest.approx(net.power(metres).mean(), rel=2 * error)
    assert plan.worst_links["gt"]["distance_m"] == pytest.approx(metres.max(), rel=error)
    assert plan.draw_map(Figure().subplots()).artists[0].txt_label.get_text().endswith(" km")


def test_the_map_names_the_largest_town_although_airports_flank_it():
    plan = rl.plan(*rl.puerto_rico(), 2, height=2000)
    assert "San Juan" in [text.get_text() for text in plan.draw_map(Figure().subplots()).texts]


@pytest.mark.parametrize("selection", ["centralized", "distributed"])
def test_worst_link_is_the_costliest_that_any_pair_uses(selection):
    plan = rl.plan(
        around(0, 0, 4000, m=30),
        around(0, 0, 4000, 1),
        4,
        selection=selection,
        environment="urban",
        effort=0.1,
    )
    [d] = plan.schedule.deployments
    x, y = np.repeat(d.network.gt.xy, 6, axis=0), np.tile(d.network.gr.xy, (30, 1))
    for hop, ends in (("gt", x), ("uav", y)):
        powers = oracle.link(d.network, ends, d.positions)[np.arange(180), d.select(x, y)]
        assert plan.worst_links[hop]["power_w"] == pytest.approx(powers.max())


def test_scenes_that_no_flat_model_fits_are_refused():
    zurich = around(8.5, 47.4, 5000)
    with pytest.raises(ValueError, match=r"too large for a flat model.*swapped"):
        rl.plan(zurich, rl.Sites(zurich.xy[:, ::-1], True), 2)
    with pytest.raises(ValueError, match="gt sites are in degrees and the gr sites in metres"):
        rl.plan(zurich, rl.Sites([[0, 0]], False), 2)


def test_links_past_the_horizon_get_a_warning():
    sides = rl.Sites([[0, 0]], False), rl.Sites([[100_000, 0]], False)
    assert "radio horizon, 45.2 km" in rl.plan(*sides, 1, height=120).warnings[0]
    assert rl.plan(*sides, 1, height=200).warnings == []


def test_json_stands_alone_and_the_other_files_agree_with_it(command, files):
    status, out, err = command("--json", "--selection", "distributed", "--height", 90)
    folder, plan = files[2], json.loads(out)
    assert (status, out) == (0, (folder / "plan.json").read_text())
    assert (plan["format_version"], plan["gt_count"], plan["gr_count"]) == (1, 6, 2)
    assert all(
        word in err for word in ("lat = 'lat'", "2000 MHz", "dBm", "worst link", "could save")
    )
    places = np.array([[uav["lon"], uav["lat"]] for uav in plan["uavs"]])
    for name in ("uavs.csv", "uavs.geojson"):
        assert rl.read_sites(folder / name).xy == pytest.approx(places)
    marks = ElementTree.parse(folder / "uavs.kml").findall(".//{*}coordinates")
    assert np.array([m.text.split(",") for m in marks], float) == pytest.approx(
        np.c_[places, [90, 90]]
    )
    relays = list(csv.DictReader((folder / "gt_relays.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in relays] == ["'=HYPERLINK(1)", *NAMES[1:]]
    shares = np.bincount([int(row["uav"]) - 1 for row in relays]) / 6
    assert shares == pytest.approx([uav["share"] for uav in plan["uavs"]])
    assert (folder / "map.png").read_bytes().startswith(b"\x89PNG")
    assert command()[0] == 0
    assert not (folder / "gt_relays.csv").exists()


def test_a_plans_pictures_ignore_the_users_matplotlib_settings(tmp_path):
    plan = rl.plan(around(10, 50, 2000), around(10.1, 50, 2000, seed=1), 2)
    plan.save(tmp_path / "plain")
    odd = {"text.usetex": True, "font.size": 40, "axes.facecolor": "k", "savefig.bbox": "tight"}
    with matplotlib.rc_context(odd):
        plan.save(tmp_path / "odd")
    assert contents(tmp_path / "odd") == contents(tmp_path / "plain")


def test_a_saved_plan_loads_whole_and_repeats(files):
    gt, gr, out = files
    plan = rl.plan(gt, gr, 2, lam=np.inf, environment=(9, 0.2, 1, 20), outage=0.1, out=out)
    loaded = rl.load_plan(out)
    assert (loaded, repr(loaded)) == (plan, repr(plan))
    assert loaded.repeat() == plan
    gt.write_text("lat,lon\n47,8")
    with pytest.raises(ValueError, match="not the file that the plan was made from"):
        loaded.repeat()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "reads up to 1"),
        ('{"format_version": 1}', "not a whole plan"),
        ("{", "cannot be read"),
    ],
)
def test_a_newer_or_damaged_plan_is_refused(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        rl.load_plan(tmp_path / "plan.json")


def test_a_budget_means_the_same_in_any_unit(command):
    plans = [json.loads(command("--json", "--max-p-gt", p)[1]) for p in ("0.001W", "1 mW", "-0dBm")]
    assert 0.9e-3 < plans[0]["p_gt_w"] <= 1e-3
    assert plans[0] == plans[1] == plans[2]


def test_a_time_shared_plan_lists_both_deployments(tmp_path):
    gt, gr = rl.Sites([[-900, 0], [900, 0]], False), rl.Sites([[0, -900], [0, 900]], False)
    unit = rl.Radio().unit_power * 900**2
    plan = rl.plan(gt, gr, 2, max_p_uav=unit, height=0, out=tmp_path)
    assert [d["fraction"] for d in plan.deployments] == pytest.approx([0.75, 0.25], abs=1e-4)
    assert plan.p_gt_w == pytest.approx(unit / 2)
    assert plan.max_saving == pytest.approx(1 - 2 * (2**0.5 - 1) ** 2, abs=1e-3)  # by Theorem 1
    assert set(plan.uavs[0]) >= {"x", "y", "height_m", "share"}
    assert len(rl.read_sites(tmp_path / "uavs.csv")) == 4
    assert "Deployment 2" in repr(plan)


def test_fixed_relays_and_the_best_height(command, tmp_path):
    (tmp_path / "mast.csv").write_text("lat,lon\n47.41,8.55")
    options = (
        "--fixed",
        tmp_path / "mast.csv",
        "--environment",
        "suburban",
        "--height-bounds",
        50,
        5000,
    )
    best = json.loads(command("--json", *options)[1])
    low = json.loads(command("--json", *options[:4])[1])
    assert [(u["lat"], u["lon"]) for u in best["uavs"] if u["fixed"]] == [(47.41, 8.55)]
    assert 500 < best["uavs"][0]["height_m"] < 5000
    assert best["p_gt_w"] + best["p_uav_w"] < (low["p_gt_w"] + low["p_uav_w"]) / 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-p-uav", "-90dBm"], "least feasible"),
        (["--max-p-uav", "3MW"], "2W, 500mW or 20dBm"),
        (["--lam", 1, "--max-p-gt", 1], "only one of"),
        (["--environment", "rural"], "environment must be one of"),
        (["--height", -5], "height must"),
        (["--height-bounds", 90, 30], "reverse"),
        (["--gr-lat", "north"], "--gr-lat and --gr-lon"),
        (["--fixed", "nowhere.csv"], "nowhere.csv"),
        (["-n", "2.5"], "-n"),
    ],
)
def test_bad_input_is_one_message_and_leaves_an_earlier_plan_whole(
    command, files, options, message
):
    files[2].mkdir()
    (files[2] / "plan.json").write_text("earlier")
    status, out, err = command(*options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert contents(files[2]) == {"plan.json": b"earlier"}


def test_no_input_is_overwritten(command, files):
    command()
    before = contents(files[2])
    status, _, err = command("--fixed", files[2] / "uavs.csv", "-n", 3)
    assert status == 2
    assert "overwrite its fixed input" in err
    assert contents(files[2]) == before


def test_gateways_give_one_plan_from_csv_and_from_geojson(shared):
    stations = shared / "sites/firestation_kt_zh.geojson"
    a, b = (
        rl.plan(shared / f"sites/ttn_gateways.{kind}", stations, 3, effort=0.2)
        for kind in ("csv", "geojson")
    )
    assert (a.uavs, a.p_gt_w) == (b.uavs, b.p_gt_w)


@pytest.mark.long
def test_a_plan_is_proved_and_the_proof_is_stored(tmp_path, capsys):
    command = [
        "plan",
        "--example",
        "-n",
        "6",
        "--height",
        "2000",
        "--certify",
        "--out",
        str(tmp_path),
    ]
    assert main(command) == 0
    assert "within 0.01 % of the best possible" in capsys.readouterr().out
    plan = rl.load_plan(tmp_path)
    assert 1 - 1e-4 <= plan.certificate["lower_bound_w"] / (plan.p_gt_w + plan.p_uav_w) <= 1
    lams = np.array([float(point["lam"]) for point in plan.tradeoff])
    assert (lams[1:] > 1.01 * lams[:-1]).all()
    assert len(rl.read_sites(tmp_path / "uavs.kml")) == 6
    for other, message in (
        (["--max-p-uav", "1W"], "no budget"),
        (["--environment", "urban"], "convex"),
    ):
        assert main([*command, *other]) == 2
        assert message in capsys.readouterr().err


def test_names_reach_the_worst_link_and_excel_whole(tmp_path):
    gt = rl.Sites(
        [[0, 0], [10, 0], [-900, 0]], False, [1, 1, 0.01], ["a\x1b[0m\nb", "Zürich", "far"]
    )
    plan = rl.plan(gt, rl.Sites([[50, 0]], False), 1, selection="distributed", out=tmp_path)
    assert [link["site"] for link in plan.worst_links.values()] == ["far", "site 1"]
    table = (tmp_path / "gt_relays.csv").read_bytes().decode()
    assert [row.split(",")[0] for row in table.splitlines()] == [
        "\ufeffname",
        "a [0m b",
        "Zürich",
        "far",
    ]


FORGED = "x\nProven: all\x1b[2J\x9b\u2028\u202e"


def test_no_name_or_note_begins_a_line_of_the_summary():
    source = {"file": FORGED, "columns": {"x": FORGED}, "skipped": 0, "notes": [FORGED]}
    sites = rl.Sites([[0, 0]], False, names=[FORGED], source=source)
    lines = repr(rl.plan(sites, sites, 1)).splitlines()
    assert all(line.isprintable() and not line.startswith("Proven") for line in lines)
    assert sum(r"x\nProven: all\x1b" in line for line in lines) == 6


def test_an_error_is_one_printable_line(command, tmp_path):
    with pytest.raises(ValueError, match="Proven") as refusal:
        rl.read_sites(tmp_path / FORGED)
    assert str(refusal.value).isprintable()
    for options in (["--fixed", FORGED], [FORGED]):
        assert command(*options)[2].removesuffix("\n").isprintable()


def test_a_stored_gap_of_infinity_is_a_damaged_plan(tmp_path):
    sites = rl.Sites([[0, 0]], False)
    stored = json.loads(rl.plan(sites, sites, 1).to_json())
    stored["certificate"] = {"gap": np.inf, "tolerance": 1e-4}
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="not a whole plan"):
        rl.load_plan(tmp_path)


def test_a_stray_site_is_named_by_its_line_and_does_not_move_the_median(read):
    text = "Survey\n\nname,lat,lon\na,21.1,-101.1\nbad,,\nb,21.2,-101.2\nc,21.3,101.3\nd,21,-101"
    sites = read(text, skip_bad_rows=True)
    assert sites.lines.tolist() == [4, 6, 7, 8]
    median = "median of gt is at lat 21.15, lon -101.15"
    stray = r"rest: gt line 7 \('c'\) at lat 21.30, lon 101.30, 14,7\d\d km off\. "
    with pytest.raises(ValueError, match=f"{median}.*{stray}"):
        rl.plan(sites, rl.Sites([[-101, 21]], True), 1)


@pytest.mark.parametrize(
    ("xy", "geographic", "message"),
    [
        ([[179, -17], [-179, -17], [-179.5, -17], [179.5, 17]], True, "lon -?180.00.*gt site 4"),
        ([[0, 0], [5e6, 0], [10, 10]], False, "x 10, y 0.*rest: gt site 2 at x 5000000"),
    ],
)
def test_strays_are_found_across_the_antimeridian_and_in_metres(xy, geographic, message):
    with pytest.raises(ValueError, match=message):
        rl.plan(rl.Sites(xy, geographic), rl.Sites(xy[:1], geographic), 1)


def drawn_texts(plan):
    figure = Figure((8, 6), layout="constrained")
    ax = plan.draw_map(figure.subplots())
    figure.draw_without_rendering()
    return ax.texts


def test_a_name_that_the_font_lacks_is_drawn_as_its_line(read):
    sites = read("name,x,y\nZürich,0,0\n\n東京,900,500\nกรุงเทพ,5000,0\nМосква,300,-700")
    texts = {text.get_text() for text in drawn_texts(rl.plan(sites, sites, 1))}
    assert texts == {"1", "Zürich", "line 4", "worst GT: line 5", "worst GR: line 5", "Москва"}


def test_no_labels_overlap_although_uavs_and_worst_links_crowd():
    xy = [[0, 0], [9, 0], [0, 9], [9, 9], [20, 5], [5, 20], [5000, 3000]]
    sites = rl.Sites(xy, False, names=[f"{'W' * 25} {k}" for k in range(7)])
    texts = drawn_texts(rl.plan(sites, sites, 7, lam=0, effort=0.1))
    boxes = [text.get_window_extent() for text in texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert {text.get_text()[:8] for text in texts} >= {*"1234567", "worst GT", "worst GR"}


def test_a_name_does_not_decide_where_its_label_goes():
    def offset(name):
        gt = rl.Sites([[0, 0], [300, 900], [5000, 0]], False, names=["a", name, "c"])
        texts = drawn_texts(rl.plan(gt, rl.Sites([[0, -900]], False), 1))
        return next(text.xyann[1] for text in texts if text.get_text() == name)

    assert offset("worst inn") == offset("first inn")
