"""The files that a point's parameters name: finding them, their checksums, and sending them.

An input is any text or path in a parameter's value that names a file. Some formats keep their
data in several files, of which the user names one. The others are part of that input too.
"""

from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from relaylib.support.files import as_json

from ..support.files import checksum
from .parameters import Notebook
from .values import items_in, with_items

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_START = b"\0\0\x27\x0a"  # by which the site reader knows one, whatever its name
# For the ending of the file that is named, those of the files that are read with it.
_PARTS = {
    ".shp": _SHAPEFILE,
    ".shx": _SHAPEFILE,
    ".dbf": _SHAPEFILE,
    ".tab": (".dat", ".map", ".id", ".ind"),  # MapInfo
    ".mif": (".mid",),  # MapInfo's text format
    ".gml": (".xsd",),
}
# An SQLite database, such as a GeoPackage, is only whole with these after its full name.
_LOGS = ("-wal", "-journal")
_FOLDER_NAME_LENGTH = 16  # of the digest that stands for a folder outside the current one


class Parcel(NamedTuple):
    """What a worker needs in order to run a point in an empty folder."""

    parameters: dict[str, Any]
    files: dict[str, bytes]  # by their paths from that folder


def files_named(value: Any) -> list[Path]:
    """The files that the items of `value` name, in their order."""
    return [Path(item) for item in items_in(value) if _names(item, Path.is_file)]


def names_a_folder(value: Any) -> bool:
    return any(_names(item, Path.is_dir) for item in items_in(value))


def _names(item: Any, is_there: Callable[[Path], bool]) -> bool:
    if not isinstance(item, str | PurePath) or item == "":
        return False
    try:
        return is_there(Path(item))
    except (OSError, ValueError):  # text that is too long for a path, say
        return False


def parts_of(file: Path) -> list[Path]:
    """The file itself, and then those beside it that hold the rest of its data."""
    parts = [file]
    for ending in _endings_of_parts(file):
        parts += _spelled(file.with_suffix(ending), file.with_suffix(ending.upper()))
    for ending in _LOGS:
        log = file.with_name(file.name + ending)
        if _names(log, Path.is_file) and log.stat().st_size > 0:  # mere reading leaves an empty one
            parts.append(log)
    return parts


def _spelled(*spellings: Path) -> list[Path]:
    """The first that exists, if any. Where names ignore case, the folder's list decides."""
    present = [path for path in spellings if path.is_file()]
    if len(present) > 1:
        listed = {entry.name for entry in present[0].parent.iterdir()}
        present.sort(key=lambda path: path.name not in listed)
    return present[:1]


def _endings_of_parts(file: Path) -> list[str]:
    own = file.suffix.lower()
    with file.open("rb") as opened:
        is_shapefile = opened.read(len(_SHAPEFILE_START)) == _SHAPEFILE_START
    endings = _SHAPEFILE if is_shapefile else _PARTS.get(own, ())
    return [ending for ending in endings if ending != own]


def input_checksum(file: Path) -> str:
    """Of the file and its other parts. It changes if a part is edited, added or removed."""
    parts = parts_of(file)
    if len(parts) == 1:
        return checksum(file.read_bytes())
    return checksum(as_json({part.name: checksum(part.read_bytes()) for part in parts}))


def packed(notebook: Notebook, given: Mapping[str, Any], read: Callable[[Path], bytes]) -> Parcel:
    """The `given` parameters and all inputs, those that defaults name too, for another machine."""
    parcel = Parcel(dict(given), {})
    for name, value in notebook.values(given).items():
        files = files_named(value)
        if files:
            parcel.parameters[name] = with_items(value, _moved)
        for file in files:
            parcel.files.update({_place(part): read(part) for part in parts_of(file)})
    return parcel


def _moved(item: Any) -> Any:
    """The item as a worker needs it."""
    if not _names(item, Path.is_file):
        return item
    place = _place(Path(item))
    return place if isinstance(item, str) else PurePath(place)


def _place(file: Path) -> str:
    """The file's path on a worker. It is the same as here, unless that leads out of the folder."""
    if not file.anchor and ".." not in file.parts:
        return file.as_posix()
    folder = checksum(bytes(file.parent))[:_FOLDER_NAME_LENGTH]
    return f"{folder}/{file.name}"
