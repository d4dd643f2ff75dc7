"""The files in a zip archive. They are read into memory, so no name ever becomes a path."""

import posixpath
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from .remedies import only_one
from .tables import require_size

# The endings of an archive's file of sites, the likeliest first: a .txt may be a mere readme.
_OF_SITES = (".shp", ".kml", ".gpkg", ".gpx", ".geojson"), (".csv", ".tsv"), (".json", ".txt")
_WITH_LAYERS = ".kml", ".gpkg"
_MAIN_OF_KMZ = "doc.kml"


class Choice(NamedTuple):
    """The file to read."""

    entry: zipfile.ZipInfo
    took_sheet: bool  # whether the option "sheet" has named it, rather than one of its layers


@contextmanager
def unpacking() -> Iterator[None]:
    """Make a clear error of whatever a damaged or encrypted archive raises in the block."""
    try:
        yield
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it cannot be unpacked as xlsx, zip or gzip: {error}") from None


def told_apart(names: Iterable[str]) -> list[str]:
    """The names, with a number behind each that repeats an earlier one in any letter case.

    >>> told_apart(["a", "b", "A"])
    ['a', 'b', 'A (#2)']
    """
    seen: Counter[str] = Counter()
    labels = []
    for name in names:
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        labels.append(name if count == 1 else f"{name} (#{count})")
    return labels


def path_of(entry: zipfile.ZipInfo) -> PurePosixPath:
    """A file's path in its archive, in small letters. Some programs write it with backslashes."""
    return PurePosixPath(entry.filename.lower().replace("\\", "/"))


class Archive:
    """A zip archive, of which only so much is unpacked as one file may have."""

    def __init__(self, zipped: zipfile.ZipFile) -> None:
        self._zipped = zipped
        self._unpacked = 0
        self._by_path: dict[PurePosixPath, list[zipfile.ZipInfo]] = {}
        for entry in zipped.infolist():
            if entry.filename.endswith("/"):  # a folder
                continue
            namesakes = self._by_path.setdefault(path_of(entry), [])
            if not namesakes or entry.CRC != namesakes[-1].CRC:  # a mere copy raises no doubt
                namesakes.append(entry)

    def read(self, entry: zipfile.ZipInfo) -> bytes:
        self._unpacked += entry.file_size
        require_size(self._unpacked)
        with unpacking():  # a read of a stated size unpacks no more, whatever the archive holds
            return self._zipped.open(entry).read(entry.file_size + 1)

    def find(self, path: PurePosixPath) -> zipfile.ZipInfo | None:
        """The one file with this path, if there is any."""
        namesakes = self._by_path.get(path, [])
        if len(namesakes) > 1:
            raise ValueError(
                f"it holds {len(namesakes)} different files called {str(path)!r:.80}; "
                "pack it anew with only the right one"
            )
        return namesakes[0] if namesakes else None

    def linked(self, source: zipfile.ZipInfo, address: str) -> zipfile.ZipInfo | None:
        """The KML file that an address in the file `source` means, if it is in this archive."""
        relative = address.replace("\\", "/")
        for folder in (path_of(source).parent, PurePosixPath()):  # programs differ in this
            for spelling in (relative, unquote(relative)):
                path = PurePosixPath(posixpath.normpath(folder / spelling.lower()))
                if path.suffix == ".kml" and path in self._by_path:
                    return self.find(path)
        return None

    def ending_in(self, endings: tuple[str, ...]) -> list[zipfile.ZipInfo]:
        """The files with one of these endings, other than hidden ones."""
        found = []
        for path, namesakes in self._by_path.items():
            if path.suffix in endings and not path.name.startswith("."):
                found += namesakes
        return found

    def _likeliest(self) -> list[zipfile.ZipInfo]:
        """The files that are likeliest to hold sites. There is at least one."""
        if not self._by_path:
            raise ValueError("it is a zip archive with no file in it; pack the sites anew")
        for endings in _OF_SITES:
            found = self.ending_in(endings)
            if found:
                return found
        some = ", ".join(f"{str(path)!r:.60}" for path in list(self._by_path)[:5])
        raise ValueError(
            "it is a zip archive with no shapefile, KML, GPX, GeoPackage, JSON or CSV in it "
            f"(it has {some}); unpack it, and give the file of sites itself"
        )

    def chosen(self, asked: Mapping[str, str]) -> Choice:
        """The file that "sheet" names, or else the one that holds sites."""
        wanted = asked.get("sheet", "").lower()
        likeliest = self._likeliest()
        for entries in (likeliest, *map(self.ending_in, _OF_SITES)):
            for entry, full_name in zip(entries, _full_names(entries), strict=True):
                if wanted == full_name:
                    return Choice(entry, took_sheet=True)
            named = [entry for entry in entries if wanted == path_of(entry).stem]
            if len(named) == 1:
                return Choice(named[0], took_sheet=True)
        mains = [entry for entry in likeliest if str(path_of(entry)) == _MAIN_OF_KMZ]
        entries = mains or likeliest
        if len(entries) == 1 and path_of(entries[0]).suffix in _WITH_LAYERS:
            return Choice(entries[0], took_sheet=False)
        return Choice(entries[only_one("file", _full_names(entries), asked)], took_sheet=False)


def _full_names(entries: list[zipfile.ZipInfo]) -> list[str]:
    return told_apart(str(path_of(entry)) for entry in entries)
