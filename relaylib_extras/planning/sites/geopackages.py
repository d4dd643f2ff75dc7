"""What is done to the copy of a GeoPackage before GDAL sees it.

A GeoPackage is an SQLite database. While a program has it open, or after that program has
crashed, its saved state is spread over two files: a "-wal" file holds edits that were saved, and
a "-journal" file undoes edits that were not. SQLite puts them together, in the copy.
"""

import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from .definitions import require_no_file

JOURNALS = "-wal", "-journal"
"""What is added to a GeoPackage's name, for the files that belong to it."""
_JOURNAL_MARK = bytes.fromhex("d9d505f920a163d7")  # begins a journal that has something to undo
_EMPTY_WAL = 32  # bytes of its header


def has_edits(ending: str, journal: bytes) -> bool:
    """Whether one of the `JOURNALS` has anything to say. Programs leave idle ones behind."""
    if ending == "-wal":
        return len(journal) > _EMPTY_WAL
    return journal.startswith(_JOURNAL_MARK)


def prepare(copy: Path, journals: Mapping[str, bytes]) -> None:
    """Bring the copy to its saved state, and refuse it if it refers to other files."""
    if journals.get("-journal", b"").endswith(_JOURNAL_MARK):
        # It names the journal of a write to several databases, which SQLite would open and delete.
        raise ValueError(
            "its -journal file belongs to an unfinished write to several files; "
            "open and close it in the program that wrote it"
        )
    for ending, journal in journals.items():
        copy.with_name(copy.name + ending).write_bytes(journal)
    try:
        with closing(sqlite3.connect(copy)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute("PRAGMA journal_mode = DELETE")  # which takes the edits in
            _require_no_virtual_table(database)
            _require_no_file_in_systems(database)
    except sqlite3.Error as error:
        raise ValueError(f"it cannot be read as a GeoPackage: {error}") from None


def _require_no_virtual_table(database: sqlite3.Connection) -> None:
    """Refuse a virtual table, other than an index: it can stand for another file's contents."""
    index = r"""CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING (rtree|fts\d)\("""
    ordinary = rf"CREATE (TABLE|INDEX|UNIQUE|TRIGGER|VIEW) |{index}"
    for (sql,) in database.execute("SELECT sql FROM sqlite_master WHERE sql LIKE '%virtual%'"):
        if not re.match(ordinary, str(sql), re.IGNORECASE):
            raise ValueError(
                "it has a virtual table, which may refer to other files; export the layer anew"
            )


def _require_no_file_in_systems(database: sqlite3.Connection) -> None:
    """Look at every cell in the table of reference systems, since two columns may define one."""
    query = "SELECT type FROM sqlite_master WHERE name = 'gpkg_spatial_ref_sys' COLLATE NOCASE"
    if database.execute(query).fetchall() != [("table",)]:  # a view's rows might have no end
        raise ValueError("it is an SQLite database but no GeoPackage; export the layer as one")
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        for cell in row:
            require_no_file(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))
