"""Which format a file has. Its contents tell, not its name."""

import gzip
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

from .archives import Archive, path_of, unpacking
from .decoding import as_utf8, head_of, xml_as_utf8
from .geojson import json_table
from .geopackages import JOURNALS, has_edits
from .gis import SHAPEFILE_PARTS, gis_table
from .kml import Packed, kml_table
from .remedies import Unclear
from .tables import Table, require_size
from .text import text_table
from .workbooks import workbook_table

# How the files of each format begin.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04", b"PK\x05\x06"  # the second if it is empty
_SHAPEFILE = b"\0\0\x27\x0a"
_SQLITE = b"SQLite format 3\0"
_MARKUP = rb"(?:\xef\xbb\xbf)?\s*<(?:[?!]|kml|gpx|html)"
_JSON = rb"\s*(\{|\[\s*[\[\]{])"  # a table's first title may be in brackets too
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as plain xlsx or CSV",
    rb"PK\x03\x04.{26}mimetype.{0,40}opendocument": "an ODS file; save it as xlsx or CSV",
    rb"PAR1.*\0": "a Parquet file; read it with pandas and pass the frame, or save it as CSV",
    rb"%PDF-": "a PDF; export its table as CSV",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "packed, but not by zip or gzip; unpack it first",
}
_STRETCH = 2**20  # bytes that are read at once
_MAIN = ""  # the key of the file itself, among its parts


def contents(path: Path) -> dict[str, bytes]:
    """The file's bytes under the key `_MAIN`, and the other files of its set by their endings."""
    changed = path.stat().st_mtime_ns
    files = {_MAIN: _bounded(path)}
    if files[_MAIN].startswith(_SHAPEFILE):
        for ending in SHAPEFILE_PARTS:
            part = _beside(path, ending)
            if part:
                files[ending] = _bounded(part)
                require_size(sum(map(len, files.values())), "this one's parts are larger")
    elif files[_MAIN].startswith(_SQLITE) and path.is_file():
        files |= _journals(path)
        require_size(sum(map(len, files.values())), "this one's parts are larger")
        if path.stat().st_mtime_ns != changed:  # edits may have moved from a journal into it
            raise ValueError("it was written to while it was read; try again")
    return files


def _journals(database: Path) -> dict[str, bytes]:
    """The files beside a GeoPackage that hold a part of its state, by their endings."""
    found = {}
    for ending in JOURNALS:
        path = Path(f"{database.resolve()}{ending}")  # SQLite looks behind a symbolic link too
        journal = _bounded(path) if path.is_file() else b""
        if has_edits(ending, journal):
            found[ending] = journal
    return found


def _beside(path: Path, ending: str) -> Path | None:
    """The file of the same name with this ending, in small letters or capitals, if there is one."""
    for other in (path.with_suffix(ending), path.with_suffix(ending.upper())):
        if other.is_file():
            return other
    return None


def _bounded(path: Path) -> bytes:
    """The file's bytes, unless they are too many."""
    with path.open("rb") as file:
        require_size(path.stat().st_size, "this one is larger")
        return _all_of(file, "this one is larger")  # a pipe has no size


def _all_of(stream: io.BufferedIOBase, but: str = "this one unpacks to more") -> bytes:
    """A stream's bytes. One read of the most that is allowed would reserve that much memory."""
    data = io.BytesIO()
    while stretch := stream.read(_STRETCH):
        data.write(stretch)
        require_size(data.tell(), but)
    return data.getvalue()


def table_of(files: dict[str, bytes], asked: Mapping[str, str]) -> Table:
    """The table in what `contents` gave.

    The file is taken out of `files`, so that its memory is free once it is decoded.
    """
    _require_known(files[_MAIN])
    if files[_MAIN].startswith(_GZIP):
        with unpacking():
            files[_MAIN] = _all_of(gzip.GzipFile(fileobj=io.BytesIO(files[_MAIN])))
    elif files[_MAIN].startswith(_ZIP) and not _is_workbook(files[_MAIN]):
        return _archive_table(Archive(_opened(files.pop(_MAIN))), asked)
    return _unpacked_table(files, asked, packed=None)


def _unpacked_table(
    files: dict[str, bytes], asked: Mapping[str, str], packed: Packed | None
) -> Table:
    """The same for a file that is no archive. `packed` is its place in a zip, if it has one."""
    data = files.pop(_MAIN)
    _require_known(data)
    if data.startswith(_ZIP) and _is_workbook(data):
        with unpacking():
            return workbook_table(data, _opened(data), asked)
    if data.startswith((_GZIP, *_ZIP)):
        raise ValueError("it is an archive inside an archive; unpack it first")
    if data.startswith(_SHAPEFILE):
        return gis_table(".shp", data, files, asked)
    if data.startswith(_SQLITE):
        return gis_table(".gpkg", data, files, asked)
    if re.match(_MARKUP, head_of(data)):
        return _markup_table(data, asked, packed)

    text, notes = as_utf8(data, asked)
    del data
    table = json_table(text, asked) if re.match(_JSON, text) else text_table(text, asked)
    table.notes += notes
    return table


def _require_known(data: bytes) -> None:
    """Refuse, by its name, a format that is not read."""
    for start, what in _UNREAD.items():
        if re.match(start, data[:200], re.DOTALL):
            raise ValueError(f"it is {what}")


def _markup_table(data: bytes, asked: Mapping[str, str], packed: Packed | None) -> Table:
    """The table in KML or GPX, as the root element tells."""
    root = re.search(rb"<(?:\w+:)?(kml|gpx)\b", head_of(data))
    if not root:
        raise ValueError("it is XML or HTML, but neither KML nor GPX; save its table as CSV")
    if root[1] == b"kml":
        return kml_table(data, asked, packed)
    text, notes = xml_as_utf8(data, asked)  # GDAL knows few encodings
    table = gis_table(".gpx", text, {}, asked)
    table.notes += notes
    return table


def _opened(data: bytes) -> zipfile.ZipFile:
    with unpacking():
        return zipfile.ZipFile(io.BytesIO(data))


def _is_workbook(data: bytes) -> bool:
    """Whether this zip archive is an xlsx file."""
    return "[Content_Types].xml" in _opened(data).namelist()


def _packed_contents(archive: Archive, entry: zipfile.ZipInfo) -> dict[str, bytes]:
    """What `contents` gives, for a file in a zip archive."""
    files = {_MAIN: archive.read(entry)}
    path = path_of(entry)
    parts = {}
    if files[_MAIN].startswith(_SHAPEFILE):
        parts = {ending: archive.find(path.with_suffix(ending)) for ending in SHAPEFILE_PARTS}
    elif files[_MAIN].startswith(_SQLITE):
        parts = {ending: archive.find(path.with_name(path.name + ending)) for ending in JOURNALS}
    for ending, part in parts.items():
        if part is None:
            continue
        archive.find(path)  # refuses a namesake, to which the part might belong
        content = archive.read(part)
        if ending not in JOURNALS or has_edits(ending, content):
            files[ending] = content
    return files


def _archive_table(archive: Archive, asked: Mapping[str, str]) -> Table:
    """The table of the one file of sites in a zip archive, or of the one that is asked for."""
    entry, took_sheet = archive.chosen(asked)
    files = _packed_contents(archive, entry)
    packed = Packed(archive, entry)
    if not took_sheet:
        return _unpacked_table(files, asked, packed)

    asked = {option: value for option, value in asked.items() if option != "sheet"}
    if files[_MAIN].startswith(_SQLITE):  # of several layers, the one that is named as the file
        asked["sheet"] = path_of(entry).stem
    try:
        return _unpacked_table(files, asked, packed)
    except Unclear as unclear:
        if "{sheet}" not in unclear.remedy:
            raise
        raise Unclear(unclear.problem, f"unpack it, and then {unclear.remedy}") from None
