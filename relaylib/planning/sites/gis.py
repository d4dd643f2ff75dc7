"""KML, GPX, GeoPackage and shapefiles, through GDAL.

GDAL picks a driver by a file's contents, and some drivers follow paths and URLs that they find
there. So it reads a copy, in a process of its own that has one format's drivers and no others.
That also bounds what a damaged file can take of time and memory.
"""

import os
import pickle
import re
import sqlite3
import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from ...support.files import scratch_folder
from .features import geometry_table
from .remedies import only_one
from .tables import MAX_ROWS, Table, require_rows, require_vertices

SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg"
_FORMATS = {
    ".kml": ("KML", "KML", "LIBKML"),
    ".gpx": ("GPX", "GPX"),
    ".gpkg": ("a GeoPackage", "GPKG"),
    ".shp": ("a shapefile", "ESRI Shapefile"),
}
_SECONDS = 15, 1 / 2**20  # that GDAL may take: so many, and one for each MiB


def gis_table(ending: str, data: bytes, parts: dict[str, bytes], asked: Mapping[str, str]) -> Table:
    kind, *drivers = _FORMATS[ending]
    try:
        import pyogrio
    except ImportError:
        raise ValueError(
            f'it is {kind}, which needs the geo extra: run `pip install ".[geo]"` in a clone'
        ) from None
    if ending in (".kml", ".gpx"):
        require_rows(data.count(b"<Placemark") + data.count(b"<wpt"), slack=0)
        require_vertices(data.count(b",") // 2)
    env = os.environ | {
        "GDAL_SKIP": ",".join(sorted(set(pyogrio.list_drivers()) - set(drivers))),
        "GDAL_DRIVER_PATH": "disable",
        "SHAPE_RESTORE_SHX": "NO" if ".shx" in parts else "YES",
        "LIBKML_EXTERNAL_STYLE": "NO",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with scratch_folder() as folder:
        for own, content in {ending: data, **parts}.items():
            Path(folder, f"sites{own}").write_bytes(content)
        if ending == ".gpkg":
            _require_self_contained(Path(folder, "sites.gpkg"))
        script, seconds = (
            Path(__file__).with_name("gis_process.py"),
            _SECONDS[0] + _SECONDS[1] * len(data),
        )
        command = [
            sys.executable,
            "-P",
            str(script),
            f"sites{ending}",
            str(MAX_ROWS),
            asked.get("encoding", ""),
        ]
        try:
            done = subprocess.run(
                command, cwd=folder, env=env, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise ValueError(f"reading it as {kind} did not end in {seconds:.0f} s") from None
    if done.returncode:
        reason = (
            done.stderr.decode(errors="replace").strip().rpartition("\n")[2].split("Error: ")[-1]
        )
        raise ValueError(f"it cannot be read as {kind}: {reason or 'GDAL gave up':.300}")
    layers = pickle.loads(done.stdout)
    if not layers:
        raise ValueError(
            "it holds no waypoints; tracks and routes are no sites"
            if ending == ".gpx"
            else "it holds no sites"
        )
    if len(layers) > 1 and (ending != ".kml" or "sheet" in asked):  # KML's folders are one list
        layers = [layers[only_one("layers", [name for name, *_ in layers], asked)]]
    titles = list(dict.fromkeys(title for *_, columns in layers for title in columns))
    return geometry_table(
        [shape for _, _, shapes, _ in layers for shape in shapes],
        {
            t: [v for *_, shapes, own in layers for v in own.get(t, [None] * len(shapes))]
            for t in titles
        },
        layers[0][1],
    )


def _require_self_contained(path: Path) -> None:
    """A virtual table, other than an index, can stand for the contents of another file."""
    try:
        with closing(sqlite3.connect(path)) as database:
            query = "SELECT sql FROM sqlite_master WHERE sql LIKE '%virtual%'"
            statements = [str(sql) for (sql,) in database.execute(query)]
    except sqlite3.Error as error:
        raise ValueError(f"it cannot be read as a GeoPackage: {error}") from None
    index = r"""CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING (rtree|fts\d)\("""
    for sql in statements:
        if not re.match(rf"CREATE (TABLE|INDEX|UNIQUE|TRIGGER|VIEW) |{index}", sql, re.IGNORECASE):
            raise ValueError(
                "it has a virtual table, which may refer to other files; export the layer anew"
            )
