import io
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from site_files import CLEAN, PLACES, ROWS, geojson, point, workbook

import relaylib as rl
from relaylib_extras.planning.sites import read_again, tables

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
        ("x (kilometres),y (yards)\n1.5,10000", {}, [1500, 9144]),
        ("x,y\nmiles,nautical miles\n1,2", {}, [1609.344, 3704]),
        ("yard_x,yard_y\n1,2", {}, [1, 2]),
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
    found = {path.name: rl.read_sites(path) for path in (shared / "sites").glob("[!.]*")}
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


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Lat (°N),Long (°W) / 53.5,6.25", [-6.25, 53.5]),
        ("Latitud Sur,Longitud Oeste / 53.5,6.25", [-6.25, -53.5]),
        ("南緯,西経 / 53.5,6.25", [-6.25, -53.5]),
        ("Широта (ю.ш.),Долгота (в.д.) / 53.5,6.25", [6.25, -53.5]),
        ("LatitudeS,LONGITUDEW / 53.5,6.25", [-6.25, -53.5]),
        ("y (deg N),x (deg W) / 53.5,6.25", [-6.25, 53.5]),
        ('"location (N, W)" / "53.5, 6.25"', [-6.25, 53.5]),
        ("lat,lon (west positive) / 53.5,-6.25", [6.25, 53.5]),
        ("Lat N,Long W / 53.5,-6.25", [-6.25, 53.5]),
        ("lat,lon,E/W / 53.5,6.25,West", [-6.25, 53.5]),
        ("lat,h,lon,h / 53.5,Sur,6.25,Oeste", [-6.25, -53.5]),
        ("lat,lon,lon_dir / 53.5,6.25,O / 53.5,1,E", [-6.25, 53.5]),
        ("lat,lon,lon_dir / 53.5,6.25,O / 53.5,1,W", [6.25, 53.5]),
        ("lat,lon / 19.5 Sur,99°06' Oeste", [-99.1, -19.5]),
        ("lat,lon / 51.5,0.25 O / 51.5,0.5 E", [-0.25, 51.5]),
        ("Breite,Länge / 51.5 N,7.25 O", [7.25, 51.5]),
        ("name,lat,lon / ,N,W / A,21.5,104.9", [-104.9, 21.5]),
        ("name,lat,lon / ,deg,deg / ,South,East / A,21.5,104.9", [104.9, -21.5]),
        ("name,Lat N,Long W / ,Y,X / A,21.5,104.9", [-104.9, 21.5]),
        ("name,Lat,,,Long W / ,D,M,S,D,M,S / A,47,22,30,8,30,36", [-8.51, 47.375]),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s / 47,22,30,8,30,36", [8.51, 47.375]),
    ],
)
def test_what_the_header_says_of_an_angle_is_read(read, text, place):
    assert read(lines(text)).xy[0] == pytest.approx(place)


@pytest.mark.parametrize(
    "text",
    [
        "Breite (°N),Länge (°O) / 53.5,6.25",
        "lat (+N/-S),lon (+E/-W) / 53.5,6.25",
        "s_lat,s_lon / 53.5,6.25",
        "Latitude (N),Longitude (decimal degrees) / 53.5,6.25",
        "southBoundLatitude,westBoundLongitude / 53.5,6.25",
        "Lat N,Long W / 53.5,6.25 E",
        "lat,lon,region,sn,chemical / 53.5,6.25,West,AB,salt",
        "lat,city,lon,country / 53.5,Emden,6.25,Germany",
        "Latitude and longitude in West Frisia / lat,lon / 53.5,6.25",
        "South Dakota towers / lat,lon / 53.5,6.25",
        "Coordenadas del GPS / lat,lon / 53.5,6.25",
        "Site's coordinates / name,lat,lon / South Long Island,, / A,53.5,6.25",
        "Breite,Länge,Richtung / 53.5,6.25,O",
        "fenced,iso,lat,lon,units / no,SE,53.5,6.25,m/s",
        "lat,lon,county,sign / 53.5,6.25,West,stop",
        "name,lat,lon / B,no fix,no fix / A,53.5,6.25",
        "lat,lon,name / pendiente,pendiente,B / 53.5,6.25,A",
        "name,lat,lon / B,N/A,N/A / South,, / A,53.5,6.25",
    ],
)
def test_words_that_only_look_like_a_hemisphere_move_no_site(read, text):
    assert read(lines(text), skip_bad_rows=True).xy.tolist() == [[6.25, 53.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,Longitude (O) / 53.5,6.25", "meaning of O.*depends on the language"),
        ("Enlem (K),Boylam (B) / 53.5,6.25", "'b' in .* may be a hemisphere"),
        ("Lat N,Long W / 53.5,6.25 / 53.5,-1", "says west, but some of its values are negative"),
        ("lat,lon,dir / 53.5,6.25,West", "'dir' holds 'West'.*lon_hemisphere"),
        ("lat,lon,hemisphere / 53.5,6.25,O", "holds 'O'"),
        (",N,W / name,lat,lon / A,21.5,104.9", "'W' above the header"),
        ("name,lat,lon / ,Kusini,Mashariki / A,6.8,39.2", "second header row.*`lat S`"),
        ("name,x,y / unit,chains,chains / A,21,104", r"second header row.*`x \(km\)`"),
        ("name,lat,,lon, / ,derajat,menit,derajat,menit / A,21,30,104,54", "second header"),
        ("name,lat,min,,lon,min, / A,21,30,36,104,54,36", "look like seconds.*`sec`"),
        ("name,lat,lon / ,gon,gon / A,21.5,104.9", "is in gon"),
        ("lat (grads),lon (grads) / 21.5,104.9", "is in grads"),
        ("Hemisphere:,South, / name,lat,lon / A,6.8,39.2", "remark 'Hemisphere: South'"),
        ("Coordenadas en grados oeste / lat,lon / 21.5,104.9", "remark.*`lon W`"),
        ("lat,lon / 21.5,104.9 / # longitudes are West", "remark"),
        ("lat,lon / 21.5,104.9 / Note: West longitudes only,", "remark"),
        ("lat lon / 21.5 104.9 / Sites of the southern hemisphere", "remark"),
        ('{"lon_units":"degrees_west","data":[{"lat":53.5,"lon":6.25}]}', "remark 'lon_units"),
        ('[{"lat":53.5,"lon":6.25,"hemisphere":["S","W"]}]', "'hemisphere' holds"),
        ("lat,lon,dir / 53.5,6.25,West of Greenwich", "'dir' holds"),
        ("lat,lon,sign / 53.5,6.25,-", "'sign' holds"),
        ("lat,lon,quadrant / 53.5,6.25,SW", "'quadrant' holds"),
        ("lat,lon,side / 51.5,0.1,W / 51.5,0.2,E", "'side' holds"),
        ("lat,lon / 19.4,99.2 / 19.4,99°06'O", "line 3: the meaning of O"),
        ("x,y,unit / 500,4000,km", "may be the unit of x and y"),
        ("Coordinates in miles / x,y / 500,4000", "may give the unit of x and y"),
        ("name,,Lat,,,Lon, / ,D,M,S,D,M,S / A,47,22,30,8,30,36", "second header row"),
        ("lat (DD.MMSS),lon (DD.MMSS) / 21.3,104.3", "minutes behind the point"),
        ("name,lat,lon / A,21,104 / ,N,W / B,21,104", "line 3 looks like a header"),
        ("lat,min,sec,lon,min,sec / 47,,30,8,30,36", "the minutes of the lat are missing"),
        ("lat,min,lon,min / -,30,8,30", "the degrees of the lat are missing"),
    ],
)
def test_what_is_not_understood_by_a_coordinate_is_never_skipped(read, text, message):
    with pytest.raises(ValueError, match=message) as refusal:
        read(lines(text), skip_bad_rows=True)
    assert "skip_bad_rows" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lon", "first", "second"),
    [
        (11.5, "N", "W"),
        (11.5, "O", "N"),
        (11.5, "Barat", "Selatan"),
        (11.5, "North", "South"),
        (11.5, "West", "Ost"),
        (-3.7, "S", "S"),
    ],
)
def test_a_column_that_cannot_be_a_hemisphere_moves_no_site(read, lon, first, second):
    sites = read(f"lat,lon,other\n48.1,{lon},{first}\n48.2,{lon},{second}")
    assert sites.xy.tolist() == [[lon, 48.1], [lon, 48.2]]


def test_naming_the_angles_gets_past_a_doubtful_column_unless_they_had_to_be_named(read):
    sites = read("lat,lon,side\n48.1,11.5,West", lat="lat", lon="lon")
    assert sites.xy.tolist() == [[11.5, 48.1]]
    assert "'side' holds 'West'" in sites.source["notes"][0]
    with pytest.raises(ValueError, match="'column 3' holds 'W'"):
        read("48.1,11.5,W", lat=1, lon=2)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("lat (Kusini),lon / 6.8,39.2", "'kusini' is not understood.*`lat S`"),
        ("Longitudes West unless marked / lat,lon / 6.8,39.2", "unless marked' is not understood"),
        ("x (chains),y (chains) / 500,4000", "chains.* is no known unit"),
    ],
)
def test_what_is_passed_over_is_named_in_a_note(read, text, named):
    assert re.search(named, read(lines(text)).source["notes"][0])


def test_a_hemisphere_in_a_number_format_is_read(read):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["lat", "lon", "weight"], [53.5, 6.25, 5], [-1.5, 6.5, 5]):
        book.active.append(row)
    for lat, lon, watts in book.active["A2:C3"]:
        lat.number_format = '0.00"°N";0.00"°S"'
        lon.number_format = watts.number_format = '0.00"°W"'
    book.save(data)
    assert read(data.getvalue()).xy.tolist() == [[-6.25, 53.5], [-6.5, -1.5]]


def test_a_hemisphere_without_a_stored_value_matters_only_to_unsigned_angles(read):
    with pytest.raises(ValueError, match="cell C2 is a formula"):
        read(workbook(a=[["lat", "lon", "E/W"], [53.5, 6.25, '="W"']]))
    assert len(read(workbook(a=[["lat", "lon", "E/W"], [53.5, -6.25, '="W"']]))) == 1


def test_a_blank_among_western_hemispheres_is_a_bad_row(read):
    with pytest.raises(ValueError, match="line 3: the hemisphere of the lon is missing"):
        read(lines("lat,lon,EW / 51,0.1,W / 51,0.2,"))


def test_merged_titles_in_a_workbook_are_read(read):
    rows = [
        [None, "Latitude S", None, None, "Longitude", None, None, "weight"],
        ["name", "°", "'", '"', "°", "'", '"'],
        ["A", 47, 22, 30, 8, 30, 36, 5],
    ]
    sites = read(workbook(a=rows))
    assert sites.xy[0] == pytest.approx([8.51, -47.375])
    assert (sites.names, sites.weights.tolist()) == (("A",), [5])


@pytest.mark.parametrize(
    "text", ["lat,Longitude (O) / 53.5,6.25", "id,CountyName,lat,lon,dir / 1,a,2,3,W / 2,a,2,4,W"]
)
def test_the_second_edition_still_reads_what_it_read(tmp_path, text):
    (tmp_path / "sites").write_text(lines(text))
    sites = read_again(tmp_path / "sites", {"options": {}, "edition": 2})
    assert (sites.xy > 0).all()
    assert sites.names in (None, ("a", "a"))
    assert sites.source["edition"] == 2


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{title}\n2,47.3,8.5\n3,47.4,8.6"
            for title in ("Sites", "Sites,,", "Sites (lat, lon)", "Sites, by Ann, in May, 2024")
        ),
        "Sites of the West\n2 47.3 8.5\n3 47.4 8.6",
        workbook(a=[["Sites", None, ""], [2, 47.3, 8.5], [3, 47.4, 8.6]]),
    ],
    ids=range(6),
)
def test_a_title_above_bare_rows_is_named_and_numbers_get_past_it(read, content):
    with pytest.raises(ValueError, match=r"title above.*columns' numbers"):
        read(content)
    assert read(content, lat=2, lon=3).xy.tolist() == [[8.5, 47.3], [8.6, 47.4]]


def with_values(data, value):
    """The workbook with this value stored for each formula."""
    parts, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name in parts.namelist():
            archive.writestr(
                name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, parts.read(name))
            )
    return saved.getvalue()


def test_a_formula_without_a_value_is_named_and_is_read_once_it_has_one(read):
    data = workbook(a=[["lat", "lon", "other"], [1, 2, "=1+1"], ["=1+2", 4]])
    for uncalculated in (data, with_values(data, 0)):
        with pytest.raises(ValueError, match="cell A3 is a formula with no stored value"):
            read(uncalculated, skip_bad_rows=True)
    assert read(with_values(data, 3)).xy.tolist() == [[2, 1], [4, 3]]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("id,CountyName,village,lat,lon\n1,Kent,Ash,1,2\n2,Kent,Wye,1,3", ("Ash", "Wye")),
        ("id,CountyName,Dorf,lat,lon\n1,Kent,Ash,1,2\n2,Kent,Wye,1,3", ("Ash", "Wye")),
        ("id,CountyName,lat,lon\n1,Kent,1,2\n2,Kent,1,3", ("1", "2")),
        (
            geojson(
                point(1, 2),
                point(1, 3),
                properties=[{"owner_name": "we", "site": site} for site in ("Ash", "Wye")],
            ),
            ("Ash", "Wye"),
        ),
    ],
    ids=range(4),
)
def test_names_come_from_a_column_whose_values_differ(read, content, names):
    assert read(content).names == names


def test_the_edge_of_a_box_is_not_taken_for_a_hemisphere(read):
    with pytest.raises(ValueError, match="may be an edge or a hemisphere"):
        read("lat,west_lon,east_lon\n50,6,7", lon="west_lon")


@pytest.mark.parametrize("letters", ["z", "Z", "zxz"])
def test_a_column_of_z_is_no_hemisphere(read, letters):
    rows = "".join(f"{k},10.1,20.{k + 1},{letter}\n" for k, letter in enumerate(letters))
    assert read("id,lat,lon,axis\n" + rows).xy[0].tolist() == [20.1, 10.1]


def test_a_column_that_is_mostly_empty_gives_no_names(read):
    rows = [f"DB{k}X,{'Brocken' if k == 7 else ''},51.{k},10.{k}" for k in range(100)]
    sites = read("\n".join(["call_sign,name,latitude,longitude", *rows]))
    assert sites.names == tuple(f"DB{k}X" for k in range(100))


def test_unknown_letters_behind_both_angles_stop_the_reading(read, tmp_path):
    text = "nev,lat,h,lon,h\na,53.5,É,6.25,Ny"
    with pytest.raises(ValueError, match=r"'É'.*'Ny', which may be hemispheres"):
        read(text)
    assert "'Ny'" in read(text, lat="lat", lon="lon").source["notes"][0]
    stored = read_again(tmp_path / "sites", {"options": {}, "edition": 3})
    assert stored.xy.tolist() == [[6.25, 53.5]]
