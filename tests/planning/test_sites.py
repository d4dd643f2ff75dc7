import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from site_files import CLEAN, PLACES, ROWS, geojson, point, workbook

import relaylib as rl
from relaylib.planning.sites import tables

FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "aligned": "Site name  Lat (deg)  Lon (deg)\n"
    "Zürich     47.375 N   8.51 E\nMayagüez   18.25 S    67.125 W",
    "numpy": "# name lat lon\nZürich 4.7375e+01 8.51\n# a remark\nMayagüez -18.25 -67.125\n",
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quotes": '" NAME " , "LAT" ,LON\n "Zürich" , "47,375" , \'8.51\'\n'
    "Mayagüez , −18.25 ,-67.125 \n",
    "title": "Survey of sites (lat, lon)\n\n" + CLEAN.replace("\nM", "\n,,\n\nM"),
    "joined files": CLEAN.replace("\nM", "\nname,lat,lon\nM"),
    "long titles": "x,y,platform,long_name,site_lng,Latitude (deg),lat_error\n"
    "1,2,a,Zürich,8.51,47.375,1\n3,4,b,Mayagüez,-67.125,-18.25,1",
    "camel case": CLEAN.replace("name,lat,lon", "siteName,decimalLatitude,gpsLon"),
    "letters": "name,lat,lon\nZürich,N 47.375,8.51°E\nMayagüez,18.25 south,W67.125",
    "dms": "name,lat,lon\nZürich,47°22'30\"N,8° 30′ 36″ E\nMayagüez,-18:15:00,67d07m30sW".encode(),
    "minutes": "name;lat;lon\nZürich;47° 22,5' N;8 30.6 E\nMayagüez;18°15'S;-67 7 30".encode(
        "cp1252"
    ),
    "hemisphere columns": "name,lat,N/S,lon,lon_dir\n"
    "Zürich,47.375,N,8.51,E\nMayagüez,18.25,S,67.125,W",
    "xlsx": workbook(notes=[["made by us"]], sites=[["Our sites"], [], *ROWS]),
    "geojson": geojson(
        point(8.51, 47.375, 400), {"type": "MultiPoint", "coordinates": [[-67.125, -18.25]]}
    ),
    "utf-16 geojson": geojson(*(point(*place) for place in PLACES)).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sites(read, form):
    sites = read(FORMS[form])
    assert sites.geographic
    assert sites.xy == pytest.approx(np.array(PLACES), abs=1e-12)
    assert sites.names == ("Zürich", "Mayagüez")
    assert sites.weights is None


def test_code_pages_are_detected_noted_and_can_be_named(read):
    russian = read(
        "name,lat,lon\nМосква центральная,55.7,37.6\nНижний Новгород,56.3,44\n".encode("cp1251")
    )
    assert russian.names[1] == "Нижний Новгород"
    assert "cp1251" in russian.source["notes"][0]
    assert read("name,lat,lon\nŁódź,51.7,19.4".encode("cp1250"), encoding="cp1250").names == (
        "Łódź",
    )


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("x_location y_location\n21.5 23", {}, [21.5, 23]),
        ("Easting;Northing\n2.683.000,5;1'248'000", {}, [2683000.5, 1248000]),
        ("x;y\n1.234;2,5", {}, [1234, 2.5]),
        ("x;y\n1,234;2,500", {}, [1.234, 2.5]),
        ('x,y\n"1,234",2.5', {}, [1234, 2.5]),
        ('x,y\n"1,234",2', {"decimal": ","}, [1.234, 2]),
        ("x (km),y (km)\n1.5,2", {}, [1500, 2000]),
        ("lat,lon,x,y\n1,2,300,400", {"x": "X", "y": "y"}, [300, 400]),
        ("7,10,20\n8,11,21", {"x": 2, "y": 3}, [10, 20]),
        ("id,a,b\n7,10,20", {"x": 2, "y": 3}, [10, 20]),
    ],
)
def test_plane_coordinates(read, text, options, first):
    sites = read(text, **options)
    assert not sites.geographic
    assert sites.xy[0].tolist() == first


def test_odd_names_stay_whole(read):
    assert read('name,lat,lon\n"two\nlines",1,2').names == ("two\nlines",)
    assert read("name,lat,lon\nZürich Höngg Süd".encode() + b"\xff,1,2").names[0][:6] == "Zürich"


def test_no_column_becomes_a_weight_by_accident(read):
    text = "lat,lon,population,weight_kg,altitude\n1,2,30,4,5"
    assert read(text).weights is None
    assert "'population' is not used as a weight" in read(text).source["notes"][0]
    assert read(text, weight="Population").weights.tolist() == [30]
    assert read("lat,lon,Weight\n1,2,7").weights.tolist() == [7]
    assert read(geojson(point(1, 2), properties=[{"weight": 7}])).weights.tolist() == [7]


def test_a_declared_reference_system_is_converted(read):
    swiss = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    assert read(geojson(point(2600000, 1200000), crs=swiss)).xy[0] == pytest.approx(
        [7.4386, 46.9511], abs=1e-4
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("lat,lon\n", "no sites"),
        ("47.3,8.5\n47.4,8.6", "no header row.*lat= and lon="),
        ("start_lat,end_lat,lon\n1,2,3", "'start_lat'.* or 'end_lat'.*lat="),
        ("lat,lat,lon\n1,2,3", r"column 1\) or 'lat' \(column 2"),
        ('x,y\n"1,234",5', "decimals or thousands.*decimal="),
        ("title\n\nlat,lon\n1,2\n\n,3", "line 6: the lat is missing.*skip_bad_rows="),
        ("lat,lon\nNA,NA\n1,2", "line 2: the lat 'NA' is not a number"),
        ("lat,lon\n1,2\n91,2", "line 3: the lat '91' must be from -90 to 90"),
        ("lat,lon\n1,2\n1,nan", "line 3"),
        ("lat,lon\n1,2\n1_0,2", "line 3"),
        ("lat,lon\n1,2\n8 E,47 N", "line 3: .* one of N and S"),
        ("lat,lon\n1,2\n47°61',2", "below 60"),
        ("lat,lon\n1,2\n1,67.1-", "line 3: the lon '67.1-' is not a number"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,7", "line 4: its name marks a summary"),
        ("lat,lon\n1,2\n47,3,8,5", "line 3: it has 4 cells"),
        ('lat,lon,name\n1,2,"open\n3,4,b\n5,6,c', "line 2 opens a quote"),
        ("lat (rad),lon (rad)\n0.8,0.1", "radians"),
        ("lat,lon,weight\n1,2,1\n1,2,-1", "line 3: the weight '-1' must be"),
        ("lat,lon,weight\n1,2,0", "must not all be zero"),
        (workbook(a=ROWS, b=ROWS), "'a' and 'b' hold sites.*sheet="),
        (workbook(a=[*ROWS, ["x", True, 3]]), "row 5"),
        (b"PK\x03\x04junk", "xlsx"),
        (geojson(point(1, 2), {"type": "LineString"}), "feature 2: its geometry must be a Point"),
        (geojson(point(1, 2), None), "feature 2: its coordinates are missing"),
        ('{"type": "Feature",\n oops', "not valid JSON.*line 2"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value[:25],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(ValueError, match=f"sites: .*{message}"):
        read(content)


def test_skipped_rows_are_counted(read):
    sites = read("name,lat,lon\na,1,2\nb,,\nc,95,1\nd,3,4", skip_bad_rows=True)
    assert (sites.names, sites.source["skipped"]) == (("a", "d"), 2)


@pytest.mark.long
def test_a_million_rows_work_and_the_limits_hold(read, tmp_path):
    assert len(read("lat,lon\n" + "47.25,8.5\n" * 10**6)) == 10**6
    with pytest.raises(ValueError, match="at most 2,000,000 rows"):
        read("lat,lon\n" + "1,2\n" * 3 * 10**6)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(tables.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="at most 512 MiB"):
        rl.read_sites(tmp_path / "huge")


def test_published_files_read_as_they_are(shared):
    found = {path.name: rl.read_sites(path) for path in (shared / "sites").iterdir()}
    assert {
        name: (len(sites), sites.geographic, sites.weights) for name, sites in found.items()
    } == {
        "firestation_kt_zh.geojson": (17, True, None),
        "mote_locs.txt": (54, False, None),
        "ttn_gateways.csv": (134, True, None),
        "ttn_gateways.geojson": (134, True, None),
    }


@st.composite
def damaged(draw):
    """A good file with a few stretches replaced, which gets further than noise does."""
    form = draw(st.sampled_from(list(FORMS.values())))
    data, rng = (
        bytearray(form if isinstance(form, bytes) else form.encode()),
        random.Random(draw(st.integers())),
    )
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b'"', b",", b"\n", b"{", b"[]", b"null", b"1e999", b"9" * 400, b"\\ud800"]
    )
    for piece in draw(st.lists(pieces, min_size=1, max_size=3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.randrange(6)] = piece
    return bytes(data)


@settings(max_examples=600)
@given(st.binary(max_size=200) | damaged(), st.booleans())
def test_any_bytes_give_sites_or_a_clear_error(read, data, skip):
    try:
        sites = read(data, skip_bad_rows=skip)
    except ValueError as error:
        assert "sites: " in str(error)
    else:
        assert len(sites) > 0
        assert np.isfinite(sites.xy).all()
