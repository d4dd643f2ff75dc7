"""The two promises: released programs keep working, and what they stored keeps opening.

`interface.txt` is that of release 0.3.0. The stored files were written by 0.1.0, from which every
format's version 1 dates. The study's pictures and its notebook are left out, for their size.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest
from interface import interface

import relaylib as rl
from relaylib_extras.cli import main

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/data/released"


def stored(path):
    return json.loads(Path(path).read_bytes())


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def assert_holds(new, old):
    """All that `old` has is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key in old.keys() - {"format_version", "relaylib_version"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item)
    else:
        assert new == old


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))


def test_no_released_name_argument_option_or_parameter_is_gone():
    released = (RELEASED / "interface.txt").read_text("utf-8").splitlines()
    assert "relaylib.deploy: argument lam in place 2" in released
    assert sorted(set(released) - set(interface())) == []


def test_a_stored_plan_opens_whole_and_repeats(in_a_copy):
    old, plan = stored("plan.json"), rl.load_plan("plan.json")
    assert_holds(json.loads(plan.to_json()), old)
    assert plan.repeat().p_uav_w == pytest.approx(old["p_uav_w"], rel=1e-6)  # both are exact sums


def test_todays_manifest_and_figure_hold_what_the_stored_ones_do():
    old, new = stored(RELEASED / "manifest.json"), stored(ROOT / "figures/manifest.json")
    assert old["format_version"] == new["format_version"]
    for part in ("versions", "files"):
        assert old[part].keys() <= new[part].keys()
    assert old["files"]["figure1.csv"].keys() <= new["files"]["figure1.csv"].keys()
    tables = rows(RELEASED / "figure1.csv"), rows(ROOT / "figures/figure1.csv")
    for old_row, new_row in zip(*tables, strict=True):
        assert old_row.keys() <= new_row.keys()


@pytest.mark.long
def test_a_stored_study_resumes_with_all_its_columns_and_recorded_numbers(in_a_copy):
    [record] = Path("study").glob("points/*/[0-9]*.record.json")
    [old_row], old_record = rows("study/results.csv"), stored(record)
    assert main(["sweep", "04", "--grid", "n=2", "--out", "study"]) == 0
    [new_row], new_record = rows("study/results.csv"), stored(record)
    assert new_row["point"] == old_row["point"]
    assert old_row.keys() <= new_row.keys()
    assert old_record.keys() <= new_record.keys()
    for name, value in old_record["numbers"].items():
        assert new_record["numbers"][name] == pytest.approx(value, rel=1e-6), name
