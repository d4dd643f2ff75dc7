"""GPX, GeoPackage and shapefiles, through GDAL.

GDAL picks a driver by a file's contents, and some drivers follow paths and URLs that they find
there. So it reads a copy, in a process of its own that has one format's drivers and no others.
That also bounds what a damaged file can take of time and memory.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ...support.files import scratch_folder
from . import geopackages
from .dbase import AS_BYTES, decoded_columns
from .definitions import require_no_file
from .features import geometry_table
from .remedies import Note, only_one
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
_SECONDS = 15  # of CPU time that GDAL may take for the smallest file,
_BYTES_PER_SECOND = 2**20  # and the least speed that is expected of it
_POLL_SECONDS = 0.25  # between two looks at its CPU time


def gis_table(ending: str, data: bytes, parts: dict[str, bytes], asked: Mapping[str, str]) -> Table:
    """The table of a file with this ending. Its other `parts` go by their endings."""
    environment = _environment(_FORMATS[ending], has_index=".shx" in parts)
    size = len(data) + sum(map(len, parts.values()))
    seconds = _SECONDS + size / _BYTES_PER_SECOND
    with scratch_folder() as folder:
        copy = Path(folder, f"sites{ending}")
        _write_copy(copy, data, parts)
        layers = _layers(copy, asked.get("sheet", ""), environment, seconds)
    if not layers:
        if ending == ".gpx":
            raise ValueError("it holds no waypoints; tracks and routes are no sites")
        raise ValueError("it holds no sites")
    layer = layers[0]
    if len(layers) > 1:
        layer = layers[only_one("layer", [layer.name for layer in layers], asked)]
    columns = layer.columns
    notes: list[Note] = []
    if ending == ".shp":
        columns, notes = decoded_columns(columns, parts, asked)
    if "-wal" in parts:
        notes.append(Note("the edits that are saved in its -wal file are included"))
    table = geometry_table(layer.shapes, columns, layer.crs, asked)
    table.notes += notes
    return table


def _write_copy(copy: Path, data: bytes, parts: dict[str, bytes]) -> None:
    """Write what GDAL is to read, unless that is too much or would lead it to other files."""
    copy.write_bytes(data)
    if copy.suffix == ".gpx":
        require_rows(data.count(b"<wpt"), slack=0)
    elif copy.suffix == ".gpkg":
        geopackages.prepare(copy, parts)
    else:
        require_no_file(parts.get(".prj", b"").decode(errors="replace"))
        for ending, content in parts.items():
            copy.with_suffix(ending).write_bytes(content)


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


def _layers(file: Path, wanted: str, environment: dict[str, str], seconds: float) -> list[_Layer]:
    """The layers that `gis_process` finds in the file, within so many seconds of CPU time."""
    called = _FORMATS[file.suffix].called
    script = Path(__file__).with_name("gis_process.py")
    encoding = AS_BYTES if file.suffix == ".shp" else ""
    command = [sys.executable, "-P", str(script), file.name, str(MAX_ROWS), encoding, wanted]
    done = _run(command, file.parent, environment, seconds)
    if done is None:
        raise ValueError(
            f"reading it as {called} did not end in {seconds:.0f} s of CPU time; "
            "export only the layer of sites"
        )
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().split("\n")[-1]
        if "MemoryError" in last_line:
            raise MemoryError
        reason = last_line.split("Error: ")[-1] or "GDAL gave up"
        raise ValueError(f"it cannot be read as {called}: {reason:.300}")
    return [_Layer(**layer) for layer in pickle.loads(done.stdout)]


def _run(
    command: list[str], folder: Path, environment: dict[str, str], seconds: float
) -> subprocess.CompletedProcess[bytes] | None:
    """The finished process; None if it needs more CPU time. Waiting for a turn costs it none."""
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=pipe, stderr=pipe) as child:
        try:
            while _cpu_seconds(child.pid) <= seconds:
                with suppress(subprocess.TimeoutExpired):
                    output, errors = child.communicate(timeout=_POLL_SECONDS)
                    return subprocess.CompletedProcess(command, child.returncode, output, errors)
        finally:
            child.kill()
    return None


def _cpu_seconds(pid: int) -> float:
    """Of a process and its children: on Windows, an environment's Python starts the real one."""
    try:
        process = psutil.Process(pid)
        times = [each.cpu_times() for each in (process, *process.children())]
    except psutil.Error:  # it has just ended
        return 0
    return sum(spent.user + spent.system for spent in times)
