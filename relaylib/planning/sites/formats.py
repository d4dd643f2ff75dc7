"""Which format a file has. Its contents tell, not its name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from .decoding import decoded
from .geojson import geojson_table
from .gis import SHAPEFILE_PARTS, gis_table
from .remedies import only_one
from .tables import MAX_BYTES, Table
from .text import text_table
from .workbooks import workbook_table

_SHAPEFILE = b"\0\0\x27\x0a"
_IN_ARCHIVES = (".shp", ".kml", ".gpkg", ".gpx", ".geojson"), (".csv", ".tsv"), (".json", ".txt")
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as plain xlsx or CSV",
    rb"PK\x03\x04.{26}mimetype.{0,40}opendocument": "an ODS file; save it as xlsx or CSV",
    rb"PAR1.*\0": "a Parquet file; read it with pandas and pass the frame, or save it as CSV",
    rb"%PDF-": "a PDF; export its table as CSV",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "packed, but not by zip or gzip; unpack it first",
}


def contents(path: Path) -> dict[str, bytes]:
    """The file's bytes under the key "", and a shapefile's other parts by their endings."""
    files = {"": _bounded(path)}
    if files[""].startswith(_SHAPEFILE):
        for ending in SHAPEFILE_PARTS:
            beside = (path.with_suffix(form) for form in (ending, ending.upper()))
            if part := next(filter(Path.is_file, beside), None):
                files[ending] = _bounded(part)
                _require_size(sum(map(len, files.values())), "this one's parts are larger")
    return files


def _bounded(path: Path) -> bytes:
    with path.open("rb") as file:  # a pipe has no size, so the read is bounded too
        _require_size(path.stat().st_size, "this one is larger")
        _require_size(len(data := file.read(MAX_BYTES + 1)), "this one is larger")
    return data


def _require_size(size: int, but: str = "this one unpacks to more") -> None:
    if size > MAX_BYTES:
        raise ValueError(f"a file may have at most {MAX_BYTES // 2**20} MiB, and {but}")


def table_of(files: dict[str, bytes], asked: Mapping[str, str], packed: bool = False) -> Table:
    data = files.pop("")
    for start, what in _UNREAD.items():
        if re.match(start, data[:200], re.DOTALL):
            raise ValueError(f"it is {what}")
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        try:
            if data.startswith(b"PK") and "[Content_Types].xml" in _archive(data).namelist():
                return workbook_table(data, _archive(data), asked)
            if packed:
                raise ValueError("it is an archive inside an archive; unpack it first")
            files = _unzipped(data, asked) if data.startswith(b"PK") else {"": _gunzipped(data)}
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"it cannot be unpacked as xlsx, zip or gzip: {error}") from None
        return table_of(files, asked, True)
    if data.startswith(_SHAPEFILE):
        return gis_table(".shp", data, files, asked)
    if data.startswith(b"SQLite format 3\0"):
        return gis_table(".gpkg", data, {}, asked)
    if markup := re.match(
        rb"(?:\xef\xbb\xbf)?\s*<(?:[?!]|kml|gpx|html)",
        head := data[:8192].replace(b"\0", b"").lstrip(b"\xff\xfe"),
    ):
        if not (root := re.search(rb"<(?:\w+:)?(kml|gpx)\b", head[markup.start() :])):
            raise ValueError("it is XML or HTML, but neither KML nor GPX; save its table as CSV")
        declared = re.match(rb"""[^>]*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", head)
        text, notes = decoded(
            data, ({"encoding": declared[1].decode()} if declared else {}) | dict(asked)
        )
        data = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()  # GDAL knows few encodings
        del text
        table = gis_table(f".{root[1].decode()}", data, {}, asked)
        table.notes += notes
        return table
    text, notes = decoded(data, asked)
    del data
    table = (
        geojson_table(text, asked)
        if text[:4096].lstrip().startswith("{")
        else text_table(text, asked)
    )
    table.notes += notes
    return table


def _archive(data: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(data))


def _gunzipped(data: bytes) -> bytes:
    _require_size(len(data := gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)))
    return data


def _unzipped(data: bytes, asked: Mapping[str, str]) -> dict[str, bytes]:
    """The one file of sites in an archive, as `contents` gives it. No name becomes a path."""
    archive = _archive(data)
    entries = {PurePosixPath(entry.filename.lower()): entry for entry in archive.infolist()}
    names = [name for name in entries if not name.name.startswith(".")]
    found = next(
        filter(None, ([n for n in names if n.suffix in kind] for kind in _IN_ARCHIVES)), None
    )
    if not found:
        raise ValueError("it is a zip archive with no shapefile, KML, GPX, GeoJSON or CSV in it")
    main = (
        found[0]
        if str(found[0]) == "doc.kml"
        else found[only_one("files", [n.stem for n in found], asked)]
    )
    parts = {"": main} | {e: main.with_suffix(e) for e in SHAPEFILE_PARTS if main.suffix == ".shp"}
    wanted = {ending: entries[name] for ending, name in parts.items() if name in entries}
    _require_size(sum(entry.file_size for entry in wanted.values()))
    # A read of a stated size unpacks no more than that, whatever the archive holds.
    return {
        ending: archive.open(entry).read(entry.file_size + 1) for ending, entry in wanted.items()
    }
