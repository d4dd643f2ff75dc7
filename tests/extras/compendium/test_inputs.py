"""Which files a point depends on, and what is sent to a worker for it."""

from pathlib import Path, PurePath

import pytest

from relaylib.support.files import as_json
from relaylib_extras.compendium import study
from relaylib_extras.compendium.inputs import packed, parts_of
from relaylib_extras.compendium.parameters import Notebook
from relaylib_extras.planning.sites.gis import SHAPEFILE_PARTS
from relaylib_extras.support.files import checksum

NOTEBOOK = Notebook("toy", '{"cells": []}', {"data": "any"}, {"data": ""}, {})


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(study, "library_checksum", lambda: "fixed")


def fingerprint(value):
    [point] = study.points_of(NOTEBOOK, [{"data": value}])
    return point.fingerprint


def parcel(value):
    return packed(NOTEBOOK, {"data": value}, Path.read_bytes)


@pytest.mark.parametrize(
    ("named", "part"),
    [
        *[("a.shp", f"a{ending}") for ending in SHAPEFILE_PARTS],
        ("A.SHP", "A.DBF"),
        ("a.v2.SHP", "a.v2.prj"),
        ("a.dbf", "a.shp"),
        ("a.gpkg", "a.gpkg-wal"),
        ("a.sqlite", "a.sqlite-journal"),
        ("a.tab", "a.dat"),
    ],
)
def test_each_part_of_an_input_is_fingerprinted_and_sent(named, part):
    Path(named).write_text("main")
    alone = fingerprint(named)
    Path(part).write_text("one")
    added = fingerprint(named)
    Path(part).write_text("two")
    assert len({alone, added, fingerprint(named)}) == 3
    assert parcel(named).files == {named: b"main", part: b"two"}


def test_a_shapefile_under_another_ending_has_its_parts_too():
    Path("a.bin").write_bytes(b"\0\0\x27\x0a")
    Path("a.dbf").touch()
    assert set(parcel("a.bin").files) == {"a.bin", "a.dbf"}


@pytest.mark.parametrize("named", ["a.csv", "a.gpkg"])
def test_a_single_file_has_the_fingerprint_of_stored_studies_whatever_lies_beside_it(named):
    for name in ("a.csv", "a.gpkg", "a.shp", "a.dbf", "a.gpkg-shm"):
        Path(name).write_text("data")
    Path("a.gpkg-wal").touch()
    code = checksum(as_json([[], "fixed"]))
    assert fingerprint(named) == checksum(as_json([code, {"data": named}, [checksum(b"data")]]))


@pytest.mark.parametrize("value", [PurePath("a"), ["x", "a"], {"gt": (PurePath("a"), 2)}])
def test_a_file_is_an_input_wherever_a_value_names_it(value):
    Path("a").write_text("one")
    before = fingerprint(value)
    Path("a").write_text("two")
    assert fingerprint(value) != before
    assert parcel(value) == ({"data": value}, {"a": b"two"})


def test_inputs_of_one_name_get_places_of_their_own_inside_the_workers_folder(tmp_path):
    (tmp_path / "far").mkdir()
    paths = ["a", "../a", str(tmp_path / "far/a")]
    for path in paths:
        Path(path).write_text(path)
    parameters, files = parcel(paths)
    assert [files[place].decode() for place in parameters["data"]] == paths
    assert not any(Path(place).anchor or ".." in place for place in files)


def test_a_part_keeps_its_own_spelling_where_names_ignore_case(monkeypatch):
    for name in ("A.SHP", "A.DBF"):
        Path(name).touch()
    monkeypatch.setattr(Path, "is_file", lambda path: path.name.upper() in ("A.SHP", "A.DBF"))
    assert [part.name for part in parts_of(Path("A.SHP"))] == ["A.SHP", "A.DBF"]
