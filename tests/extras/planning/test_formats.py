"""Site files as cities, GIS programs and radio amateurs publish them."""

import gzip
import io
import json
import os
import re
import sqlite3
import subprocess
import sys
import time
import tracemalloc
import warnings
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas
import pyproj
import pytest
import shapely
from site_files import CLEAN, PLACES, ROWS, geojson, point, workbook

import relaylib as rl
from relaylib_extras.cli import main
from relaylib_extras.planning.sites import dbase, gis, reference

NAMES = ["Zürich", "Mayagüez"]
QUAYS = "X,Y,NAME\n-3.912345,50.412345,Quay\n-3.701234,50.523456,Mill\n"
MERCATOR = "X,Y\n1113194.908,8399737.890\n1124326.857,8399737.890\n"


def zipped(*pairs, **files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (*pairs, *files.items()):
            with warnings.catch_warnings(action="ignore"):  # of two files of one name
                archive.writestr(name, content)
    return data.getvalue()


def frame(crs="EPSG:4326"):
    return geopandas.GeoDataFrame(
        {"name": NAMES}, geometry=shapely.points(PLACES), crs=4326
    ).to_crs(crs)


def outline(lon, lat):
    return shapely.box(lon - 0.25, lat - 0.25, lon + 0.25, lat + 0.25)


FORMS = {
    "one column": "name;geo_point_2d\nZürich;47.375, 8.51\nMayagüez;-18.25, -67.125",
    "quoted column": 'name,location\nZürich,"47.375,8.51"\nMayagüez,"-18.25,-67.125"',
    "longitude first": 'name,lon_lat\nZürich,"[8.51, 47.375]"\nMayagüez,"[-67.125, -18.25]"',
    "after an address": 'name,where\nZürich,"1 See St\nZH\n(47.375, 8.51)"\n'
    'Mayagüez,"(-18.25, -67.125)"',
    "wkt": "the_geom,name\nPOINT (8.51 47.375),Zürich\n"
    "SRID=4326;POINT Z (-67.125 -18.25 3),Mayagüez",
    "wkt and semicolons": "name;geom\nZürich;POINT (8.51 47.375)\nMayagüez;POINT (-67.125 -18.25)",
    "minutes apart": "lat_deg,lon_deg,lat_min,lon_min,name\n47,8,2.25E1,30.6,Zürich\n"
    "-18,-67,15,7.5,Mayagüez",
    "one place in two forms": "name;location;geom\nZürich;(47.375, 8.51);POINT (8.51 47.375)\n"
    "Mayagüez;(-18.25, -67.125);POINT (-67.125 -18.25)",
    "letters in one column": "name;gps\nZürich;47°22'30\"N 8°30'36\"E\nMayagüez;18.25 S, 67.125 W",
    "counted total": CLEAN + "Total (2 sites),,",
    "wkt outlines": "WKT,name\n"
    + "".join(f'"{outline(*p)}",{n}\n' for p, n in zip(PLACES, NAMES, strict=True)),
    "outlines": geojson(*(outline(*place).__geo_interface__ for place in PLACES)),
    "minutes": "name,lat,min,lon,min2\nZürich,47,22.5,8,30.6\nMayagüez,-18,15.0,-67,7.5",
    "seconds": "name,lat_deg,lat_min,lat_sec,h,lon_deg,lon_min,lon_sec,h\n"
    "Zürich,47,22,30,N,8,30,36,E\nMayagüez,18,15,0,S,67,7,30,W",
    **{
        titles: f"{titles},USER_x,USER_y\nZürich,8.51,47.375,1,2\nMayagüez,-67.125,-18.25,3,4"
        for titles in (
            "名称,経度,緯度",
            "名称,经度（度）,纬度（度）",
            "명칭,경도,위도",
            "Название,Долгота,Широта",
        )
    },
    "x and y in degrees": "name,x (deg),y (deg)\nZürich,8.51,47.375\nMayagüez,-67.125,-18.25",
    "units": CLEAN.replace("\n", "\n,degrees_north,degrees_east\n", 1),
    "degree signs": CLEAN.replace("\n", "\n-,[°],[°]\n", 1),
    "total": CLEAN + "Total,,\n",
    "total of everything": workbook(a=[*ROWS, ["Gesamt", 29.125, -58.615]]),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"data/sites.csv": CLEAN, "readme.txt": "hello", "__MACOSX/._sites.csv": ""}),
    "ids": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"id": n, "geometry": point(*p)} for p, n in zip(PLACES, NAMES, strict=True)
            ],
        }
    ),
}


def assert_clean(sites):
    assert sites.geographic
    assert sites.xy == pytest.approx(np.array(PLACES), abs=1e-7)
    assert list(sites.names) == NAMES


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sites(read, form):
    assert_clean(sites := read(FORMS[form]))
    assert ("centroid" in str(sites.source["notes"])) == ("outlines" in form)


@pytest.mark.parametrize(
    ("name", "crs"), [("a.kml", 4326), ("a.gpx", 4326), ("a.gpkg", 3857), ("a.shp", 3857)]
)
def test_gis_files_plain_and_zipped(read, tmp_path, name, crs):
    frame(crs).to_file(tmp_path / name, driver="KML" if name == "a.kml" else None)
    assert_clean(rl.read_sites(tmp_path / name))
    assert_clean(read(zipped(**{f"../{p.name}": p.read_bytes() for p in tmp_path.glob("a.*")})))


@pytest.mark.parametrize("encoding", ["windows-1252", "UTF-16"])
def test_kml_and_gpx_in_other_encodings(read, encoding):
    named = list(zip(NAMES, PLACES, strict=True))
    pins = (
        f"<name>{n}</name><Point><coordinates>{x},{y}</coordinates></Point>" for n, (x, y) in named
    )
    kml = "".join(f"<Placemark>{pin}</Placemark>" for pin in pins)
    gpx = "".join(f'<wpt lat="{y}" lon="{x}"><name>{n}</name></wpt>' for n, (x, y) in named)
    for body in (f"<kml><Document>{kml}</Document></kml>", f'<gpx version="1.1">{gpx}</gpx>'):
        assert_clean(read(f'<?xml version="1.0" encoding="{encoding}"?>{body}'.encode(encoding)))


@pytest.mark.parametrize("title", ["min_temp", "duration (min)"])
def test_other_minutes_are_no_part_of_an_angle(read, title):
    assert read(f"lat,lon,{title}\n44,142,15").xy.tolist() == [[142, 44]]


def test_layers_are_chosen_like_sheets(tmp_path):
    for layer, rows in (("old", 1), ("new", 2)):
        frame()[:rows].to_file(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(ValueError, match=r"layers 'old' and 'new'.*sheet="):
        rl.read_sites(tmp_path / "a.gpkg")
    assert_clean(rl.read_sites(tmp_path / "a.gpkg", sheet="new"))


def test_no_file_makes_us_open_another(read, tmp_path):
    frame().to_file(other := tmp_path / "other.gpkg")
    source = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    with pytest.raises(ValueError, match=r"no sites|cannot be read as KML"):
        read(f"<!-- <kml> --><OGRVRTDataSource>{source}</OGRVRTDataSource>")
    with closing(sqlite3.connect(other)) as database:
        database.execute("PRAGMA writable_schema = 1")
        sql = "CREATE VIRTUAL TABLE v USING VirtualOGR('other.shp')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
        database.commit()
    with pytest.raises(ValueError, match="virtual table"):
        rl.read_sites(other)


def test_without_the_extra_the_message_says_how_to_get_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[geo\]"'):
        read("<gpx></gpx>")


def test_data_frames():
    table = pandas.read_csv(io.StringIO(CLEAN))
    assert_clean(rl.read_sites(table))
    assert_clean(rl.read_sites(frame(3857)))
    assert_clean(rl.Sites(table[["lat", "lon"]], True, names=table.name))
    assert "1 from a frame" in repr(rl.plan(table[:1], frame()[:1], 1))
    for xy, geographic, message in (
        (np.ma.masked_equal([[1, 2], [0, 3]], 0), True, "masked"),
        (pandas.DataFrame({"lon": [8.5], "northing": [47]}), False, "on both axes"),
        ([[8.54123, 5247000], [8.55234, 5248000]], False, "one coordinate looks like degrees"),
    ):
        with pytest.raises(ValueError, match=message):
            rl.Sites(xy, geographic)


def test_a_projection_is_named_or_plain_metres_are_noted(read, tmp_path, capsys):
    assert read(MERCATOR, crs="EPSG:3857").xy == pytest.approx(np.array([[10, 60], [10.1, 60]]))
    feet = read("x (ft),y (ft)\n984250,0\n984250,3280.83", crs=2263).xy  # New York's origin
    assert (feet[0], feet[1, 1] - feet[0, 1]) == (
        pytest.approx([-74, 40 + 1 / 6]),
        pytest.approx(1 / 111.04, 1e-3),
    )
    (file := tmp_path / "m.csv").write_text(MERCATOR)
    command = [
        "plan",
        "--gt",
        str(file),
        "--gr",
        str(file),
        "-n",
        "1",
        "--out",
        str(tmp_path / "o"),
    ]
    assert main(command) == main([*command, "--gt-crs", "EPSG:3857", "--gr-crs", "3857"]) == 0
    plain, projected, _ = capsys.readouterr().out.split("Wrote")
    assert "plain metres are assumed; for degrees or a map projection, give --gt-crs" in plain
    assert ("11.13 km across" in plain, "5.58 km across" in projected) == (True, True)
    assert rl.load_plan(tmp_path / "o").repeat().frame["extent_m"] == pytest.approx(5580, abs=1)


def test_x_and_y_that_look_like_degrees_need_a_word(read):
    assert read(QUAYS, crs="EPSG:4326").geographic
    assert read(QUAYS, lon="X", lat="Y").geographic
    for text, options in (
        (QUAYS, {"x": "X", "y": "Y"}),
        ("X,Y\n21.5,23\n24.5,20\n19.5,19", {}),
        ("x,y\n0.123456,3.654321\n4.712345,0.254321", {}),
        ("x_m,y_m\n21.51234,23.12345", {}),
    ):
        assert not read(text, **options).geographic


def test_a_plan_stored_by_the_first_edition_repeats_as_it_was_read(read, tmp_path):
    sites = read(QUAYS, x="X", y="Y")
    stored = json.loads(rl.plan(sites, sites, 1).to_json())
    del stored["certificate"]
    for source in stored["inputs"].values():
        source["options"] = {"skip_bad_rows": False}
        del source["edition"]
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    assert rl.load_plan(tmp_path).repeat().repeat().p_gt_w == stored["p_gt_w"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Тверь", "Омск", "Казань")),
        ("gbk", ("北京", "上海", "广州")),
        ("cp949", ("서울", "부산", "대구")),
        ("cp932", ("東京", "札幌")),
        ("cp950", ("臺北", "高雄")),
    ],
)
def test_names_are_right_or_the_encoding_is_asked_for(read, encoding, names):
    data = ("name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names)).encode(encoding)
    try:
        found = read(data).names
    except ValueError as error:
        assert "encoding=" in str(error)
        found = read(data, encoding=encoding).names
    assert found == names


def strict_workbook():
    parts = zipfile.ZipFile(io.BytesIO(workbook(a=ROWS)))
    names = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    return zipped(**{name: parts.read(name).replace(*names) for name in parts.namelist()})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (QUAYS, "look like degrees.*crs="),
        ("x,y\n139.69,35.68\n139.81,35.71", "look like degrees"),
        ("X,Y\n3.379206,6.524379\n8.591956,12.002179", "look like degrees"),
        ("x (deg),y (m)\n8.5,47", "one is in degrees"),
        ("x,y\n8.54123,5247000\n8.55234,5248000", "one coordinate looks like degrees"),
        ("x,y,ኬክሮስ,ኬንትሮስ\n1,2,9.03001,38.74001", "look like degrees.*lat="),
        ("min2,lon,min,lat\n15,142,30,44", "not clear whose minutes"),
        ("lat,a,lon,b\n44,30.0,142,15.0", "look like minutes"),
        ("lat,lon\n5.6,-0.2\n0,0\n5.7,-0.1", "line 3: 0, 0 stands for a missing place"),
        ("lat,lon\n139.7,35.6\n139.8,35.7", "look swapped"),
        ("lat,lon\n5247000,465000", "map projection.*crs="),
        ("geom\nPOINT (465000 5247000)", "map projection.*crs="),
        ('coordinates\n"[8.51, 47.37]"', "first or second"),
        ("name   lat    lon\nA      1.5    2.5\n       1.5    2.5", "fixed width"),
        (
            zipped(mimetype="x").replace(
                b"mimetype", b"mimetypeapplication/vnd.oasis.opendocument"
            ),
            "ODS",
        ),
        (strict_workbook(), "Strict Open XML"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value[:25],
)
def test_what_is_refused_is_refused_for_its_real_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def far_column():
    parts = zipfile.ZipFile(io.BytesIO(workbook(a=ROWS[:2])))
    row = '<row r="{0}"><c r="B{0}"><v>1</v></c><c r="C{0}"><v>1</v></c>'
    row += '<c r="XFD{0}"><v>1</v></c></row>'
    rows = "".join(map(row.format, range(3, 50_000))).encode() + b"</sheetData>"
    return zipped(**{n: parts.read(n).replace(b"</sheetData>", rows) for n in parts.namelist()})


HUGE = {
    "one MultiPoint": lambda: (
        b'{"type":"MultiPoint","coordinates":[' + b"[1,2]," * 15_000_000 + b"[1,2]]}"
    ),
    "a far column": far_column,
    "one row": lambda: b"lat,lon\n" + b"1," * 50_000_000,
    "gzip": lambda: gzip.compress(b"1,2\n" * 2**22, 1) * 40,
    "kmz": lambda: zipped(**{"doc.kml": b"<kml>" + b"1,2,0 " * 15_000_000}),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize("kind", HUGE)
@pytest.mark.long
def test_what_would_exhaust_the_machine_is_refused(tmp_path, kind):
    (file := tmp_path / "huge").write_bytes(HUGE[kind]())
    capped = "import resource as r, sys; r.setrlimit(r.RLIMIT_DATA, (2 * 10**9,) * 2)\n"
    capped += "import relaylib; relaylib.read_sites(sys.argv[1])"
    said = subprocess.run(
        [sys.executable, "-c", capped, file], capture_output=True, text=True
    ).stderr
    file.unlink()
    assert said.splitlines()[-1].startswith("ValueError")
    assert "at most" in said or "far columns" in said


def test_one_emoji_does_not_multiply_the_memory_of_a_table(read):
    long_rows = f"a,1,2,{'z' * 20_000}\n" * 1500
    data = ("name,lat,lon,remark\n" + "📡,1,2,\n" * 200 + long_rows).encode()
    read(CLEAN)  # so that no import is counted
    tracemalloc.start()
    try:
        assert read(data).names[0] == "📡"
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 3 * len(data)


def test_a_lack_of_memory_is_one_clear_message(read, monkeypatch):
    def exhausted(text):
        raise MemoryError

    monkeypatch.setattr(json, "loads", exhausted)
    with pytest.raises(ValueError, match="sites: there is not enough memory"):
        read(geojson(point(1, 2)))


def kml(*children):
    return f"<kml><Document>{''.join(children)}</Document></kml>"


def placemark(name, coordinates, more=""):
    pin = f"<Point><coordinates>{coordinates}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{more}{pin}</Placemark>"


def link(address):
    return f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"


ZURICH, MAYAGUEZ = placemark("Zürich", "8.51, 47.375,0"), placemark("Mayagüez", "-67.125,-18.25")
BOX = "<LatLonBox><north>1</north><south>0</south><east>1</east><west>0</west></LatLonBox>"
OVERLAY = f"<GroundOverlay><name>scan</name>{BOX}</GroundOverlay>"


def test_only_the_placemarks_of_kml_are_sites(read):
    photo = placemark("photo", "1,2").replace("Placemark", "PhotoOverlay")
    tour = f"<gx:Tour><Update><Change>{placemark('moved', '1,2')}</Change></Update></gx:Tour>"
    assert_clean(sites := read(kml(ZURICH, OVERLAY, photo, tour, MAYAGUEZ)))
    assert "overlays are pictures" in sites.source["notes"][0]
    with pytest.raises(ValueError, match="no sites; its overlays are pictures"):
        read(kml(OVERLAY))


def test_links_inside_a_kmz_are_read_once_and_others_are_named(read, tmp_path):
    (outside := tmp_path / "outside.kml").write_text(kml(placemark("outside", "1,2")))
    files = {
        "files/a b.kml": kml(ZURICH, link("deeper/c.kml"), link("../doc.kml")),
        "files/deeper/C.kml": kml(MAYAGUEZ, link(outside)),
        "spare.kml": kml(placemark("spare", "1,2")),
        "doc.kml": kml(link("files/a%20b.kml"), link("./files/a b.kml")),
    }
    assert_clean(sites := read(zipped(**files)))
    unread, not_followed = sites.source["notes"]
    assert ("'spare.kml'" in unread, "outside.kml" in not_followed) == (True, True)
    assert read(zipped(**files), sheet="spare").names == ("spare",)
    with pytest.raises(ValueError, match=r"no sites; its links to 'outside\.kml' are not followed"):
        read(kml(link("outside.kml")))


def test_a_kml_of_many_folders_is_read_in_a_moment(read):
    folders = [f"<Folder><name>f{k % 499}</name>{placemark(k, '1,2')}</Folder>" for k in range(500)]
    start = time.process_time()
    assert read(kml(*folders)).names == tuple(map(str, range(500)))
    assert time.process_time() - start < 2
    assert read(kml(*folders), sheet="f0 (#2)").names == ("499",)


def test_kml_has_weights_outlines_and_bad_rows(read):
    data = '<ExtendedData><Data name="Pop 2020"><value>7</value></Data></ExtendedData>'
    for title in ("Pop 2020", "Pop_2020"):
        assert read(kml(placemark("a", "1,2", data)), weight=title).weights.tolist() == [7]
    ring = "<LinearRing><coordinates>0,0 4,0 4,2 0,2 0,0</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    assert read(kml(f"<Placemark>{polygon}</Placemark>")).xy.tolist() == [[2, 1]]
    for coordinates in ("8.5 47.3", "8,5,47,3", "here,there", ""):
        with pytest.raises(ValueError, match="feature 1"):
            read(kml(placemark("a", coordinates)))
    with pytest.raises(ValueError, match="defines the entity 'a'"):
        read('<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(ZURICH))


@pytest.mark.parametrize(
    ("first", "second", "sheet"),
    [
        ("old/a.csv", "new/a.csv", "new/a.csv"),
        ("a.csv", "a.tsv", "a.tsv"),
        ("a.csv", "a.csv", "a.csv (#2)"),
        ("a.csv", "A.CSV", "a.csv (#2)"),
    ],
)
def test_packed_files_of_one_name_can_be_chosen(read, first, second, sheet):
    data = zipped((first, "lat,lon\n1,2"), (second, CLEAN))
    with pytest.raises(ValueError, match=f"and '{re.escape(sheet)}' hold sites.*sheet="):
        read(data)
    assert_clean(read(data, sheet=sheet))


def test_a_zip_without_sites_says_what_it_holds(read):
    for data in (zipped(), zipped(("folder/", ""))):
        with pytest.raises(ValueError, match="zip archive with no file in it"):
            read(data)
    with pytest.raises(ValueError, match=r"it has 'a\.xlsx'.*unpack it"):
        read(zipped(("a.xlsx", workbook(a=ROWS))))


def test_sheet_names_a_packed_file_of_any_kind_and_is_never_ignored(read):
    data = zipped(("a.csv", "lat,lon\n1,2"), ("b.txt", CLEAN))
    assert_clean(read(data, sheet="b"))
    with pytest.raises(ValueError, match="no file is called 'c'"):
        read(data, sheet="c")


RUSSIAN = ["Москва центральная", "Нижний Новгород", "Великие Луки"]


@pytest.mark.parametrize(
    ("names", "encoding", "cpg", "language", "noted"),
    [
        (["Peña"], "utf-8", b"", 0x57, False),
        (["Peña"], "utf-8", b"", 0xC9, False),
        (["Peña"], "utf-8", b"1252", 0, False),
        (["Peña", "Šid"], "cp1252", b"", 0x57, True),
        (["Peña", "José"], "cp1252", b"UTF-8", 0, True),
        (["Peña"], "cp850", b"", 0x02, True),
        (["Łódź"], "iso8859-2", b"88592", 0, False),
        (["Омск"], "cp1251", b"ANSI 1251\r\n", 0x57, False),
        (["Омск"], "cp866", b"", 0x26, True),
        (RUSSIAN, "cp1251", b"", 0x57, True),
        (RUSSIAN, "cp1251", b"", 0x26, True),
    ],
)
def test_a_dbf_is_utf8_or_else_a_code_page(names, encoding, cpg, language, noted):
    columns = {"name": [name.encode(encoding).decode(dbase.AS_BYTES) for name in names]}
    parts = {".cpg": cpg, ".dbf": bytes(29) + bytes([language])}
    found, notes = dbase.decoded_columns(columns, parts, {})
    assert (found["name"], bool(notes)) == (names, noted)


def test_a_zipped_shapefile_in_utf8_needs_no_cpg(read, tmp_path):
    frame().assign(año=[1, 2]).to_file(tmp_path / "a.shp")
    (tmp_path / "a.cpg").unlink()
    data = zipped(**{path.name: path.read_bytes() for path in tmp_path.glob("a.*")})
    assert_clean(read(data, weight="año"))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("a.*")}


def test_a_geopackage_has_the_edits_in_its_wal_file(read, tmp_path):
    frame().iloc[[0, 1, 0]].reset_index(drop=True).to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("DELETE FROM a WHERE fid = 3")
        before = files_in(tmp_path)
        assert_clean(rl.read_sites(tmp_path / "a.gpkg"))
        assert files_in(tmp_path) == before
    assert_clean(read(zipped(**before), sheet="a"))


def test_a_geopackage_lacks_the_edits_that_its_journal_undoes(read, tmp_path):
    frame().to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.execute("PRAGMA cache_size = 1")  # so that unsaved edits reach the file
        database.execute("DELETE FROM a WHERE fid = 2")
        database.execute("CREATE TABLE filler AS SELECT zeroblob(200000)")
        before = files_in(tmp_path)
        assert_clean(rl.read_sites(tmp_path / "a.gpkg"))
        assert files_in(tmp_path) == before
    before["a.gpkg-journal"] += before["a.gpkg-journal"][:8]
    with pytest.raises(ValueError, match="write to several files"):
        read(zipped(**before))


def test_waiting_costs_no_cpu_time_and_working_does(tmp_path, monkeypatch):
    monkeypatch.setattr(gis, "_POLL_SECONDS", 0.02)

    def run(code):
        return gis._run([sys.executable, "-S", "-c", code], tmp_path, dict(os.environ), 0.2)

    assert run("import time; time.sleep(0.4)").returncode == 0
    assert run("while True: pass") is None


def test_a_reference_system_that_names_a_file_reaches_neither_proj_nor_gdal(
    read, tmp_path, monkeypatch
):
    (grid := tmp_path / "own.gsb").write_text("no grid")
    system = pyproj.CRS(f"+proj=longlat +ellps=bessel +nadgrids={grid}")
    wkt = system.to_wkt("WKT1_GDAL")
    for name in ("a.shp", "a.gpkg"):
        frame().to_file(tmp_path / name)
    (tmp_path / "a.prj").write_text(wkt)
    with closing(sqlite3.connect(tmp_path / "a.gpkg", isolation_level=None)) as database:
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ?", [wkt])
    with_grid = frame().set_crs(system, allow_override=True)
    monkeypatch.setattr(reference, "CRS", None)  # a call of either would raise a TypeError
    monkeypatch.setattr(gis, "_layers", None)
    for source in (tmp_path / "a.shp", tmp_path / "a.gpkg", with_grid):
        with pytest.raises(ValueError, match="names a file"):
            rl.read_sites(source)
    for definition in (
        *(system.srs, wkt, system.to_wkt(), system.to_json()),
        f"+proj=merc +nadgrids=@null,{grid}",
        f"+proj=merc +geoidgrids = {grid}",
        f"+proj=tinshift +file={grid}",
        f"+init={grid}:a",
        json.dumps({"init": f"{grid}:a"}).replace("init", r"\u0069nit", 1),
    ):
        with pytest.raises(ValueError, match="names a file"):
            read(MERCATOR, crs=definition)


def test_the_null_grid_of_web_maps_is_no_file(read):
    system = pyproj.CRS("+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +wktext")
    for definition in (system.srs, system.to_wkt(), system.to_wkt("WKT1_GDAL"), system.to_json()):
        assert read(MERCATOR, crs=definition).xy[0] == pytest.approx([10, 60])


@pytest.mark.parametrize(
    ("crs", "north", "east", "place"),
    [
        (31467, 5400000, 3500000, [9, 48.74]),
        (pyproj.CRS(31467).to_wkt("WKT1_ESRI"), 5400000, 3500000, [9, 48.74]),
        (2180, 150000, 760000, [22.57, 49.16]),
        (21781, 200000, 600000, [7.44, 46.95]),
        (32632, 5400000, 500000, [9, 48.75]),
        (28992, 456900, 135321, [5.1, 52.1]),
        (5514, -1052442, -745645, [14.4, 50]),
        (4258, 48.74, 9, [9, 48.74]),
    ],
    ids=lambda value: str(value)[:10],
)
def test_northing_first_is_refused_with_a_way_out(read, crs, north, east, place):
    text = f"X,Y\n{north},{east}"
    with pytest.raises(ValueError, match=r"outside the area of use.*swapped; give x= .*'Y'"):
        read(text, crs=crs)
    assert read(text, crs=crs, x="Y", y="X").xy[0] == pytest.approx(place, abs=0.01)


def test_an_area_of_use_has_a_wide_margin(read):
    vardo = read("x,y\n1097000,7887000", crs=32633)
    assert vardo.xy[0] == pytest.approx([31.1, 70.4], abs=0.1)
    assert "outside the area of use" in vardo.source["notes"][1]
    assert len(read("x,y\n2130000,3990000", crs=3460).source["notes"]) == 1  # Fiji, past 180°
    with pytest.raises(ValueError, match=r"km outside the area of use of EPSG:2056.*crs="):
        read("x,y\n600000,200000", crs=2056)
    with pytest.raises(ValueError, match="line 3: it is off the map"):
        read("x,y\n3500000,5400000\n5400000,3500000", crs=31467)


def test_the_axis_for_east_and_a_missing_datum_shift_are_noted(read):
    def notes(text, crs):
        return " ".join(read(text, crs=crs).source["notes"][1:])

    assert "x points north, but 'X' is taken for east" in notes("X,Y\n487000,637000", 2180)
    assert "no datum shift" in notes("x,y\n500000,5400000", "+proj=utm +zone=32 +ellps=bessel")
    assert notes("x,y\n500000,5400000", 25832) == notes("x,y\n400000,300000", 27700) == ""


def test_geojson_without_a_system_declares_none(read):
    sites = read(geojson(point(1113194.908, 8399737.890)), crs=3857)
    assert sites.source["notes"] == ["converted from EPSG:3857"]
    with pytest.raises(ValueError, match="look like degrees"):
        read(geojson(*(point(*place) for place in PLACES)), crs=3857)


@pytest.mark.parametrize("kind", ["MultiPoint", "Polygon", "GeometryCollection"])
def test_a_geometry_without_coordinates_is_said_to_lack_them(read, kind):
    with pytest.raises(ValueError, match="feature 1: its coordinates are missing"):
        read(geojson({"type": kind}))


def test_only_polygons_in_degrees_cross_the_antimeridian(read):
    field = shapely.box(-175, 10, 177, 30)
    assert read(geojson(field.__geo_interface__)).xy.tolist() == [[-179, 20]]
    assert rl.read_sites(geopandas.GeoDataFrame(geometry=[field])).xy.tolist() == [[1, 20]]
    local = "+proj=aeqd +lat_0=47 +lon_0=8 +datum=WGS84"
    centre = read(geojson(point(1, 20)), crs=local).xy
    assert read(geojson(field.__geo_interface__), crs=local).xy == pytest.approx(centre)


NODE = {"type": "node", "id": 1, "lat": 47.375, "lon": 8.51}
WAY = {"type": "way", "id": 2, "center": {"lat": -18.25, "lon": -67.125}, "nodes": [3, 4, 5]}
ELEMENTS = [
    NODE | {"tags": {"alt_name": "Turicum", "name": "Zürich", "population": "4", "direction": "W"}},
    WAY | {"tags": {"name": "Mayagüez", "population": "1"}},
]
RECORDS = [
    {"name": name, "location": {"latitude": str(lat), "lng": lon}, "owner": {"name": "we"}}
    for name, (lon, lat) in zip(NAMES, PLACES, strict=True)
]


@pytest.mark.parametrize(
    "document",
    [
        {"version": 0.6, "osm3s": {"copyright": "ODbL"}, "elements": ELEMENTS},
        RECORDS,
        {"type": "answer", "links": [{"rel": "next"}], "data": {"stations": RECORDS}},
        json.loads(geojson(*(point(*place) for place in PLACES)))["features"],
    ],
)
def test_json_with_one_list_of_records_is_read(read, document):
    assert_clean(read(json.dumps(document, indent=1)))


def test_lists_and_nested_keys_of_json_can_be_named(read):
    text = json.dumps({"old": RECORDS, "new": ELEMENTS})
    with pytest.raises(ValueError, match=r"lists 'old' and 'new' hold sites.*sheet="):
        read(text)
    for weight in ("population", "tags.population"):
        assert read(text, sheet="new", weight=weight).weights.tolist() == [4, 1]


def test_other_json_is_refused_with_a_way_out(read):
    esri = {"features": [{"attributes": {"name": "a"}, "geometry": {"x": 8.5, "y": 47.4}}]}
    with pytest.raises(ValueError, match=r"Esri JSON.*f=geojson"):
        read(json.dumps(esri))
    with pytest.raises(ValueError, match=r"they have 'a', 'b'.*lat="):
        read('[{"a": 47.4, "b": 8.5}]')
    assert read('[{"a": 47.4, "b": 8.5}]', lat="a", lon="b").xy.tolist() == [[8.5, 47.4]]


def test_of_many_layers_only_the_one_that_is_asked_for_is_read(tmp_path, monkeypatch):
    for layer in ("a", "b"):
        frame().to_file(tmp_path / "a.gpkg", layer=layer)
    monkeypatch.setattr(gis, "MAX_ROWS", 2)
    assert_clean(rl.read_sites(tmp_path / "a.gpkg", sheet="B"))


def test_a_record_is_never_a_part_of_the_header(read):
    text = json.dumps([{"name": None, "location": {"latitude": None, "lng": None}}, *RECORDS])
    assert_clean(sites := read(text, skip_bad_rows=True))
    assert sites.source["skipped"] == 1


def test_a_fourth_number_in_a_kml_point_is_no_obstacle_but_decimal_commas_are(read):
    pins = placemark("A", "10.5,50.25,0,0"), placemark("B", "11,50.5,120,7")
    assert read(kml(*pins)).xy.tolist() == [[10.5, 50.25], [11, 50.5]]
    with pytest.raises(ValueError, match="must be lon,lat"):
        read(kml(placemark("A", "10,5,50,25")))
