"""`read_sites`: from a file or a data frame to `Sites`, with a record of how it was read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relaylib.support import checks
from relaylib.support.files import PathLike

from ...support.files import checksum
from ...support.terminal import one_line
from .base import Sites
from .conversion import converted
from .editions import EDITION
from .features import frame_table
from .formats import contents, table_of
from .remedies import Unclear
from .tables import Table, within_memory
from .titles import ANGLES, LENGTHS

_COLUMNS = "lat", "lon", "x", "y", "weight", "name", "receiver"
OPTIONS = (*_COLUMNS, "sheet", "encoding", "decimal", "crs")
_DATA = Path(__file__).resolve().parents[2] / "data"


def read_sites(
    path: PathLike | Any,
    *,
    lat: str | int | None = None,
    lon: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    weight: str | int | None = None,
    name: str | int | None = None,
    receiver: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
) -> Sites:
    """Read sites from a table, a workbook, a file of a GIS, or a data frame.

    Args:
        path: The file, of at most 512 MiB and 2,000,000 rows: CSV, TSV, text, xlsx, KML,
            GeoJSON or a JSON list of records; with the geo extra GPX, GeoPackage or a shapefile;
            or one of those in a zip or gzip archive. Or a frame of pandas or GeoPandas.
        lat: The column of latitudes, by title or by number from 1, as for all columns.
            The usual titles of coordinates are found unasked.
        lon: The column of longitudes.
        x: The column of eastings, for projected coordinates.
        y: The column of northings.
        weight: The column of weights. Only one titled just "weight" is used unasked.
        name: The column of names.
        receiver: For GTs: the column with the name of the GR that each sends to.
        sheet: The sheet, layer, folder, list or packed file, where several hold sites.
        encoding: The text encoding, such as "cp1250".
        decimal: "." or ",": the decimal mark, where 1,234 could mean either.
        crs: The reference system of x and y, such as "EPSG:3857", if the file declares none.
        skip_bad_rows: Count the rows with a missing or impossible value, and go on.

    Returns:
        The sites' coordinates, weights and names.

    Raises:
        ValueError: If the file cannot be read with certainty. The message names the cause.
    """
    given = (lat, lon, x, y, weight, name, receiver, sheet, encoding, decimal, crs)
    options = dict(zip(OPTIONS, given, strict=True))
    return read(path, options, skip_bad_rows, _as_keyword)


def _as_keyword(option: str) -> str:
    return f"{option}="


def read_again(path: PathLike, source: Mapping[str, Any]) -> Sites:
    """Read a file as it was read when its `Sites.source` was stored."""
    options = dict(source["options"])
    skip = options.pop("skip_bad_rows", False)
    options["edition"] = source.get("edition", 1)
    if options["edition"] == 1 and "x" in source["columns"]:
        # Later editions know more titles of degrees, which would win.
        options = {axis: source["columns"][axis] for axis in LENGTHS} | options
    return read(path, options, skip, _as_keyword)


def read(path: Any, options: Mapping[str, Any], skip: bool, spell: Callable[[str], str]) -> Sites:
    """`read_sites`, with messages that name each option as `spell` does."""
    asked = {key: str(value) for key, value in options.items() if value is not None}
    spelled = {key: spell(key) for key in (*OPTIONS, "skip_bad_rows")}
    called = "the frame" if _is_frame(path) else str(path)
    try:
        return _sites(path, asked, skip, spelled)
    except Unclear as unclear:
        cause = f"{unclear.problem}; {unclear.remedy.format(**spelled)}"
    except OSError as error:
        cause = str(error.strerror)
    except ValueError as error:
        cause = str(error)
    raise ValueError(one_line(f"{called}: {cause}"))


def _is_frame(path: Any) -> bool:
    return hasattr(path, "columns")


@within_memory()
def _sites(path: Any, asked: Mapping[str, str], skip: bool, spelled: Mapping[str, str]) -> Sites:
    """The sites in a file or a frame. Its errors do not yet say which file is meant."""
    if any(axis in asked for axis in ANGLES) and any(axis in asked for axis in LENGTHS):
        raise Unclear("both kinds of coordinates are named", "give {lat} and {lon}, or {x} and {y}")
    checks.choice("decimal", asked.get("decimal", "."), (".", ","))
    origin: dict[str, Any] = {}
    if _is_frame(path):
        table = frame_table(path, asked)
    else:
        table, origin = _file_table(path, asked, skip)
    found = converted(table, asked, skip)
    notes = [one_line(note.spelled(spelled)) for note in table.notes]
    return Sites(
        found.xy,
        found.geographic,
        found.weights,
        found.names,
        source={"columns": found.columns, "skipped": found.skipped, "notes": notes} | origin,
        path=None if _is_frame(path) else Path(path).absolute(),
        lines=found.lines,
        line_kind=table.unit,
        receivers=found.receivers,
    )


def _file_table(
    path: PathLike, asked: Mapping[str, str], skip: bool
) -> tuple[Table, dict[str, Any]]:
    """The file's table, and the record that `read_again` and `Plan.repeat` need."""
    files = contents(Path(path))
    options = {key: value for key, value in asked.items() if key in OPTIONS}
    origin = {
        "file": str(path),
        "sha256": checksum(*files.values()),
        "options": options | {"skip_bad_rows": skip},
        "edition": int(asked.get("edition", EDITION)),
    }
    return table_of(files, asked), origin


def puerto_rico() -> tuple[Sites, Sites]:
    """An example: Puerto Rico's towns, weighted by population, and its airports.

    The towns are from GeoNames (CC BY 4.0) and the airports from airportsdata (MIT).

    Returns:
        The towns, and the airports.

    >>> puerto_rico()
    (Sites(227 in degrees), Sites(15 in degrees))
    """
    towns = read_sites(_DATA / "puerto_rico_towns.csv", weight="population")
    return towns, read_sites(_DATA / "puerto_rico_airports.csv", name="icao")
