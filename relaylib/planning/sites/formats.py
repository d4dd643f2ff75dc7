"""Which format a file has. Its contents tell, not its name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from .decoding import as_utf8
from .geojson import geojson_table
from .gis import SHAPEFILE_PARTS, gis_table
from .remedies import only_one
from .tables import MAX_BYTES, Table, within_memory
from .text import text_table
from .workbooks import workbook_table

# How the files of each format begin.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_SHAPEFILE = b"\0\0\x27\x0a"
_SQLITE = b"SQLite format 3\0"
_MARKUP = rb"(?:\xef\xbb\xbf)?\s*<(?:[?!]|kml|gpx|html)"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as plain xlsx or CSV",
    rb"PK\x03\x04.{26}mimetype.{0,40}opendocument": "an ODS file; save it as xlsx or CSV",
    rb"PAR1.*\0": "a Parquet file; read it with pandas and pass the frame, or save it as CSV",
    rb"%PDF-": "a PDF; export its table as CSV",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "packed, but not by zip or gzip; unpack it first",
}
# The endings of an archive's file of sites, the likeliest first: a .txt may be a mere readme.
_IN_ARCHIVES = (".shp", ".kml", ".gpkg", ".gpx", ".geojson"), (".csv", ".tsv"), (".json", ".txt")
_STRETCH = 2**20  # bytes that are read at once
_MAIN = ""  # the key of the file itself, among its parts


@within_memory()
def contents(path: Path) -> dict[str, bytes]:
    """The file's bytes under the key `_MAIN`, and a shapefile's other parts by their endings."""
    files = {_MAIN: _bounded(path)}
    if files[_MAIN].startswith(_SHAPEFILE):
        for ending in SHAPEFILE_PARTS:
            part = _beside(path, ending)
            if part:
                files[ending] = _bounded(part)
                _require_size(sum(map(len, files.values())), "this one's parts are larger")
    return files


def _beside(path: Path, ending: str) -> Path | None:
    """The file of the same name with this ending, in small letters or capitals, if there is one."""
    for other in (path.with_suffix(ending), path.with_suffix(ending.upper())):
        if other.is_file():
            return other
    return None


def _bounded(path: Path) -> bytes:
    """The file's bytes, unless they are too many."""
    with path.open("rb") as file:
        _require_size(path.stat().st_size, "this one is larger")
        return _all_of(file, "this one is larger")  # a pipe has no size


def _all_of(stream: io.BufferedIOBase, but: str = "this one unpacks to more") -> bytes:
    """A stream's bytes. One read of the most that is allowed would reserve that much memory."""
    data = io.BytesIO()
    while stretch := stream.read(_STRETCH):
        data.write(stretch)
        _require_size(data.tell(), but)
    return data.getvalue()


def _require_size(size: int, but: str = "this one unpacks to more") -> None:
    if size > MAX_BYTES:
        raise ValueError(f"a file may have at most {MAX_BYTES // 2**20} MiB, and {but}")


@within_memory()
def table_of(files: dict[str, bytes], asked: Mapping[str, str], packed: bool = False) -> Table:
    """The table in what `contents` gave. `packed` says that it came out of an archive.

    The file is taken out of `files`, so that its memory is free once it is decoded.
    """
    data = files.pop(_MAIN)
    for start, what in _UNREAD.items():
        if re.match(start, data[:200], re.DOTALL):
            raise ValueError(f"it is {what}")
    if data.startswith((_GZIP, _ZIP)):
        return _archive_table(data, asked, packed)
    if data.startswith(_SHAPEFILE):
        return gis_table(".shp", data, files, asked)
    if data.startswith(_SQLITE):
        return gis_table(".gpkg", data, {}, asked)

    head = data[:8192].replace(b"\0", b"").lstrip(b"\xff\xfe")  # UTF-16 and UTF-32 as if ASCII
    if re.match(_MARKUP, head):
        ending = _markup_ending(head)
        text, notes = as_utf8(data, _with_declared_encoding(head, asked))
        data = re.sub(rb"^\s*<\?xml[^>]*>", b"", text)  # GDAL knows few encodings
        del text
        table = gis_table(ending, data, {}, asked)
    else:
        text, notes = as_utf8(data, asked)
        del data
        is_json = text[:4096].lstrip().startswith(b"{")
        table = geojson_table(text, asked) if is_json else text_table(text, asked)
    table.notes += notes
    return table


def _markup_ending(head: bytes) -> str:
    """The ending, ".kml" or ".gpx", that goes with the root element."""
    root = re.search(rb"<(?:\w+:)?(kml|gpx)\b", head)
    if not root:
        raise ValueError("it is XML or HTML, but neither KML nor GPX; save its table as CSV")
    return f".{root[1].decode()}"


def _with_declared_encoding(head: bytes, asked: Mapping[str, str]) -> Mapping[str, str]:
    """The options, with the XML's own code page unless the user has given an encoding."""
    declared = re.match(rb"""[^>]*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", head)
    if not declared:
        return asked
    return {"encoding": declared[1].decode(), **asked}


def _archive_table(data: bytes, asked: Mapping[str, str], packed: bool) -> Table:
    """The table in a gzip or zip archive. A workbook is a zip archive too."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive and "[Content_Types].xml" in archive.namelist():
            return workbook_table(data, archive, asked)
        if packed:
            raise ValueError("it is an archive inside an archive; unpack it first")
        files = _unzipped(archive, asked) if archive else {_MAIN: _gunzipped(data)}
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it cannot be unpacked as xlsx, zip or gzip: {error}") from None
    return table_of(files, asked, packed=True)


def _gunzipped(data: bytes) -> bytes:
    return _all_of(gzip.GzipFile(fileobj=io.BytesIO(data)))


def _unzipped(archive: zipfile.ZipFile, asked: Mapping[str, str]) -> dict[str, bytes]:
    """The one file of sites in an archive, as `contents` gives it. No name becomes a path."""
    entries = {PurePosixPath(entry.filename.lower()): entry for entry in archive.infolist()}
    main = _file_of_sites(list(entries), asked)
    parts = {_MAIN: main}
    if main.suffix == ".shp":
        parts |= {ending: main.with_suffix(ending) for ending in SHAPEFILE_PARTS}
    wanted = {ending: entries[name] for ending, name in parts.items() if name in entries}
    _require_size(sum(entry.file_size for entry in wanted.values()))
    # A read of a stated size unpacks no more than that, whatever the archive holds.
    return {
        ending: archive.open(entry).read(entry.file_size + 1) for ending, entry in wanted.items()
    }


def _file_of_sites(names: list[PurePosixPath], asked: Mapping[str, str]) -> PurePosixPath:
    """Of an archive's files, the one to read."""
    visible = [name for name in names if not name.name.startswith(".")]
    for endings in _IN_ARCHIVES:
        found = [name for name in visible if name.suffix in endings]
        if not found:
            continue
        if str(found[0]) == "doc.kml":  # the main file of a KMZ
            return found[0]
        return found[only_one("file", [name.stem for name in found], asked)]
    raise ValueError("it is a zip archive with no shapefile, KML, GPX, GeoJSON or CSV in it")
