"""GPX, GeoPackage and shapefiles, through GDAL.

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
from typing import Any, NamedTuple

from ...support.files import scratch_folder
from .features import geometry_table
from .remedies import only_one
from .tables import MAX_ROWS, Table, require_rows


class _Format(NamedTuple):
    called: str  # in messages
    drivers: set[str]  # GDAL's


class _Layer(NamedTuple):
    """What `gis_process` sends for each layer that has features."""

    name: str
    crs: str | None
    shapes: list[bytes | None]  # as WKB
    columns: dict[str, list[Any]]


SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg"
_FORMATS = {
    ".gpx": _Format("GPX", {"GPX"}),
    ".gpkg": _Format("a GeoPackage", {"GPKG"}),
    ".shp": _Format("a shapefile", {"ESRI Shapefile"}),
}
_SECONDS = 15  # that GDAL may take for the smallest file,
_BYTES_PER_SECOND = 2**20  # and the least speed that is expected of it


def gis_table(ending: str, data: bytes, parts: dict[str, bytes], asked: Mapping[str, str]) -> Table:
    """The table of a file with this ending. A shapefile's other `parts` go by their endings."""
    environment = _environment(_FORMATS[ending], has_index=".shx" in parts)
    if ending == ".gpx":
        require_rows(data.count(b"<wpt"), slack=0)
    with scratch_folder() as folder:
        for suffix, content in {ending: data, **parts}.items():
            Path(folder, f"sites{suffix}").write_bytes(content)
        copy = Path(folder, f"sites{ending}")
        if ending == ".gpkg":
            _require_self_contained(copy)
        seconds = _SECONDS + len(data) / _BYTES_PER_SECOND
        layers = _layers(copy, asked.get("encoding", ""), environment, seconds)
    if not layers:
        if ending == ".gpx":
            raise ValueError("it holds no waypoints; tracks and routes are no sites")
        raise ValueError("it holds no sites")
    layer = layers[0]
    if len(layers) > 1:
        layer = layers[only_one("layer", [layer.name for layer in layers], asked)]
    return geometry_table(layer.shapes, layer.columns, layer.crs)


def _environment(kind: _Format, has_index: bool) -> dict[str, str]:
    """The environment variables that leave GDAL with this format's drivers alone."""
    try:
        import pyogrio
    except ImportError:
        raise ValueError(
            f'it is {kind.called}, which needs the geo extra: run `pip install ".[geo]"` in a clone'
        ) from None
    return os.environ | {
        "GDAL_SKIP": ",".join(sorted(set(pyogrio.list_drivers()) - kind.drivers)),
        "GDAL_DRIVER_PATH": "disable",
        "SHAPE_RESTORE_SHX": "NO" if has_index else "YES",
        "OPENBLAS_NUM_THREADS": "1",
    }


def _layers(file: Path, encoding: str, environment: dict[str, str], seconds: float) -> list[_Layer]:
    """The layers that `gis_process` finds in the file, within so many seconds."""
    called = _FORMATS[file.suffix].called
    script = Path(__file__).with_name("gis_process.py")
    command = [sys.executable, "-P", str(script), file.name, str(MAX_ROWS), encoding]
    try:
        done = subprocess.run(
            command, cwd=file.parent, env=environment, capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"reading it as {called} did not end in {seconds:.0f} s") from None
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().split("\n")[-1]
        reason = last_line.split("Error: ")[-1] or "GDAL gave up"
        raise ValueError(f"it cannot be read as {called}: {reason:.300}")
    return [_Layer(**layer) for layer in pickle.loads(done.stdout)]


def _require_self_contained(path: Path) -> None:
    """Refuse a virtual table, other than an index: it can stand for another file's contents."""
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
