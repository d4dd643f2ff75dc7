"""KML as a table, with a row for each placemark.

The text is parsed once, as a stream, and only one placemark at a time becomes a tree. Overlays
are pictures, and no sites. A network link is followed only to a KML file in the same archive.
What is left out gets a note.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zipfile import ZipInfo

from .archives import Archive, told_apart
from .decoding import xml_as_utf8
from .features import CENTROIDS, Feature, feature_table
from .headers import MAX_COLUMNS
from .placemarks import Placemark, placemark_of, text_of
from .remedies import Note, Unclear, note_once, only_one
from .tables import MAX_VERTICES, Table, require_rows, require_vertices

_FOLDERS = "kml", "Document", "Folder"
_OVERLAYS = "GroundOverlay", "PhotoOverlay", "ScreenOverlay"
_NO_PICTURES = Note("its overlays are pictures, and are left out")
_BY_TITLE = "name", "weight", "receiver"  # the options that name a column
_MAX_DEPTH = 1000  # of elements inside elements; each open one takes memory
_MOST_NAMED = 5  # links or files in one note
_STRETCH = 2**20  # bytes that are parsed at once


class Packed(NamedTuple):
    """Where a KML file lies in an archive."""

    archive: Archive
    entry: ZipInfo


@dataclass
class _Folder:
    """A folder or document, with the placemarks that stand directly in it."""

    name: str = "unnamed"
    placemarks: list[Placemark] = field(default_factory=list)


class _Reader:
    """Gathers the folders of one file after another, from the parser's events."""

    def __init__(self) -> None:
        self.folders: list[_Folder] = []
        self.notes: list[Note] = []
        self._addresses: list[str] = []
        self._placemarks = 0
        self._points = 0
        self._open: list[_Folder] = []  # the folders around the parser's place
        self._depth = 0  # of that place in the innermost folder
        self._tree = TreeBuilder()  # of that folder's current child
        self._elements = 0  # in that tree

    def read(self, data: bytes, asked: Mapping[str, str]) -> list[str]:
        """Take in a file. Returns the addresses of its network links."""
        text, notes = xml_as_utf8(data, asked)
        for note in notes:
            note_once(self.notes, note)
        self._placemarks += text.count(b"<Placemark")
        self._points += text.count(b",") // 2  # as in "lon,lat,height"
        require_rows(self._placemarks, slack=0)
        require_vertices(self._points)
        self._addresses = []
        parser = expat.ParserCreate()  # blind to namespaces, which many files fail to declare
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = _refuse_entity
        try:
            for start in range(0, len(text), _STRETCH):
                parser.Parse(text[start : start + _STRETCH])
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise ValueError(f"it cannot be read as KML: {error}") from None
        return self._addresses

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _without_prefix(tag)
        if self._depth + len(self._open) > _MAX_DEPTH or self._elements > MAX_VERTICES:
            raise ValueError(
                f"an element of KML may hold at most {MAX_VERTICES:,} others, {_MAX_DEPTH:,} deep"
            )
        if self._depth == 0 and tag in _FOLDERS:
            self._open.append(_Folder())
            self.folders.append(self._open[-1])
            require_rows(len(self.folders))
            return
        self._depth += 1
        self._elements += 1
        self._tree.start(tag, attributes)

    def _text(self, text: str) -> None:
        if self._depth:
            self._tree.data(text)

    def _end(self, tag: str) -> None:
        if self._depth == 0:
            self._open.pop()
            return
        element = self._tree.end(_without_prefix(tag))
        self._depth -= 1
        if self._depth == 0 and self._open:
            self._take(element, self._open[-1])
            self._tree = TreeBuilder()
            self._elements = 0

    def _take(self, child: Element, folder: _Folder) -> None:
        if child.tag == "Placemark":
            folder.placemarks.append(placemark_of(child))
        elif child.tag == "name":
            folder.name = text_of(child) or folder.name
        elif child.tag == "NetworkLink":
            self._addresses.append(text_of(child.find("*/href")))
        elif child.tag in _OVERLAYS:
            note_once(self.notes, _NO_PICTURES)


def _without_prefix(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_entity(name: str, *_: object) -> None:
    """An entity can stand for another file, or for text without bound."""
    raise ValueError(f"it cannot be read as KML: it defines the entity {name!r:.40}")


def kml_table(data: bytes, asked: Mapping[str, str], packed: Packed | None) -> Table:
    """The table of all placemarks, or of those in the folder that is asked for."""
    reader = _Reader()
    addresses = reader.read(data, asked)
    if packed:
        addresses = _follow(addresses, packed, reader, asked)
    if addresses:
        links = f"its links to {_listed(addresses)} are not followed"
        reader.notes.append(Note(links, "if they lead to sites, save those to a file and give it"))
    folders = [folder for folder in reader.folders if folder.placemarks]
    if not folders:
        problem = "; ".join(["it holds no sites", *(note.text for note in reader.notes)])
        remedies = [note.remedy for note in reader.notes if note.remedy]
        raise Unclear(problem, "; ".join(remedies) or "only placemarks are sites")
    if len(folders) > 1 and "sheet" in asked:
        names = told_apart(folder.name for folder in folders)
        folders = [folders[only_one("folder", names, asked)]]
    return _table(folders, reader.notes, asked)


def _follow(
    addresses: list[str], main: Packed, reader: _Reader, asked: Mapping[str, str]
) -> list[str]:
    """Read, once each, the archive's files that links lead to. Returns the other addresses."""
    done = {main.entry}
    elsewhere = []
    links = [(main.entry, address) for address in addresses]
    for source, address in links:  # which grows on the way
        target = main.archive.linked(source, address)
        if target is None:
            elsewhere.append(address)
        elif target not in done:
            done.add(target)
            try:
                further = reader.read(main.archive.read(target), asked)
            except ValueError as error:
                raise _inside(target, error) from None
            links += [(target, address) for address in further]
    unread = [entry.filename for entry in main.archive.ending_in((".kml",)) if entry not in done]
    if unread:
        left = f"its files {_listed(unread)} are not read, since no link leads to them"
        reader.notes.append(Note(left, "to read one, give {sheet}"))
    return elsewhere


def _inside(entry: ZipInfo, error: ValueError) -> ValueError:
    """The error, with the name of the linked file that has caused it."""
    where = f"in {entry.filename!r:.80}"
    if isinstance(error, Unclear):
        return Unclear(f"{where}, {error.problem}", error.remedy)
    return ValueError(f"{where}, {error}")


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    listed = ", ".join(f"{name!r:.120}" for name in distinct[:_MOST_NAMED])
    if len(distinct) > _MOST_NAMED:
        listed += f" and {len(distinct) - _MOST_NAMED:,} more"
    return listed


def _table(folders: list[_Folder], notes: list[Note], asked: Mapping[str, str]) -> Table:
    """One table of the folders' placemarks. A value that a placemark lacks is blank."""
    placemarks = [placemark for folder in folders for placemark in folder.placemarks]
    all_keys = dict.fromkeys(key for placemark in placemarks for key in placemark.values)
    keys = list(islice(all_keys, MAX_COLUMNS))

    def features() -> Iterator[Feature]:
        for placemark in placemarks:
            yield Feature(placemark.places, [placemark.values.get(key) for key in keys])

    if any(placemark.is_outline for placemark in placemarks):
        notes.append(CENTROIDS)
    return feature_table(features(), [_title(key, asked) for key in keys], "EPSG:4326", notes)


def _title(key: str, asked: Mapping[str, str]) -> str:
    """The key, or the form in which a GIS shows it, such as Pop_2020, if that is asked for."""
    plain = re.sub(rb"\W", b"_", key.encode()).decode()
    wanted = [asked[option].casefold() for option in _BY_TITLE if option in asked]
    return plain if plain.casefold() in wanted else key
