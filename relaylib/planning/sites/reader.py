"""`read_sites`: from a table's cells to checked coordinates, weights and names."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...support import checks
from ...support.files import PathLike, checksum
from .base import Sites
from .conversion import converted
from .features import frame_table
from .formats import contents, table_of
from .remedies import Unclear
from .titles import PAIRS

OPTIONS = ("lat", "lon", "x", "y", "weight", "name", "sheet", "encoding", "decimal", "crs")
EDITION = 2
"""Of the reading rules. A plan that was stored without one is repeated by the first edition's:
x and y are metres whatever they look like, 0, 0 is a site, and a polygon is a bad row."""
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
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
) -> Sites:
    """Read sites from a table, a workbook, a file of a GIS, or a data frame.

    Args:
        path: The file, of at most 512 MiB and 2,000,000 rows: CSV, TSV, text, xlsx or
            GeoJSON; with the geo extra KML, GPX, GeoPackage or a shapefile; or one of those
            in a zip or gzip archive. Or a frame of pandas or GeoPandas.
        lat, lon, x, y: The coordinates' columns, by title or by number from 1.
            The usual titles are found without them.
        weight: The column of weights. Only one titled just "weight" is used unasked.
        name: The column of names.
        sheet: The sheet, layer or packed file, where several hold sites.
        encoding: The text encoding, such as "cp1250".
        decimal: "." or ",": the decimal mark, where 1,234 could mean either.
        crs: The reference system of x and y, such as "EPSG:3857", if the file declares none.
        skip_bad_rows: Count the rows with a missing or impossible value, and go on.

    Returns:
        The sites' coordinates, weights and names.

    Raises:
        ValueError: If the file cannot be read with certainty. The message names the cause.
    """
    given = dict(
        zip(OPTIONS, (lat, lon, x, y, weight, name, sheet, encoding, decimal, crs), strict=True)
    )
    return read(path, given, skip_bad_rows, "{}=".format)


def read_again(path: PathLike, source: Mapping[str, Any]) -> Sites:
    """Read a file as it was read when its `Sites.source` was stored."""
    options = dict(source["options"])
    if source.get("edition", 1) < EDITION:
        plain = "x" in source["columns"]  # titles in more scripts are known now, and would win
        options = (
            {axis: source["columns"][axis] for axis in PAIRS[1] if plain} | options | {"edition": 1}
        )
    return read(path, options, options.pop("skip_bad_rows", False), "{}=".format)


def read(path: Any, options: Mapping[str, Any], skip: bool, spell: Callable[[str], str]) -> Sites:
    """`read_sites`, with messages that name each option as `spell` does."""
    asked = {key: str(value) for key, value in options.items() if value is not None}
    spelled = {key: spell(key) for key in (*OPTIONS, "skip_bad_rows")}
    frame = hasattr(path, "columns")
    called = "the frame" if frame else str(path)
    try:
        if all(set(pair) & set(asked) for pair in PAIRS):
            raise Unclear(
                "both kinds of coordinates are named", "give {lat} and {lon}, or {x} and {y}"
            )
        checks.choice("decimal", asked.get("decimal", "."), (".", ","))
        origin: dict[str, Any] = {}
        if frame:
            table = frame_table(path, asked)
        else:
            files = contents(Path(path))
            options = {key: value for key, value in asked.items() if key in OPTIONS}
            origin = {"file": called, "sha256": checksum(*files.values())}
            origin |= {
                "options": options | {"skip_bad_rows": skip},
                "edition": int(asked.get("edition", EDITION)),
            }
            table = table_of(files, asked)
        xy, geographic, weights, names, source = converted(table, asked, skip)
        source["notes"] = [
            note + f"; {fix.format(**spelled)}" * bool(fix) for note, fix in table.notes
        ]
        return Sites(
            xy,
            geographic,
            weights,
            names,
            source | origin,
            None if frame else Path(path).absolute(),
        )
    except Unclear as unclear:
        raise ValueError(
            f"{called}: {unclear.problem}; {unclear.remedy.format(**spelled)}"
        ) from None
    except OSError as error:
        raise ValueError(f"{called}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{called}: {error}") from None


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
