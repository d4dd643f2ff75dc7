"""GeoJSON as a table. Any member may be missing or of the wrong type."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import shapely

from .definitions import require_no_file
from .editions import first_edition
from .features import MISSING, Feature, Position, feature_table, positions
from .headers import MAX_COLUMNS
from .reference import WGS84
from .remedies import Note
from .tables import MAX_VERTICES, Table, require_rows, require_vertices
from .titles import FEATURE_ID

_MAX_VALUES = 10 * MAX_VERTICES
_OBJECT_COST = 3  # a parsed object takes the memory of several values
_EPSG_CODE = re.compile(
    r"EPSG\W+(?:[\d.]+[:/]|code\W+)?(?P<code>\d{4,6})\b|\b(?P<bare>4326)\b", re.IGNORECASE
)


def geojson_table(text: bytes, asked: Mapping[str, str]) -> Table:
    """The table of the features: a column for each property, and one for their ids if any."""
    document = _parsed(text)
    features = _features(document)
    properties = [_as_object(feature.get("properties")) for feature in features]
    keys = list(dict.fromkeys(key for own in properties for key in own))[:MAX_COLUMNS]
    has_ids = any("id" in feature for feature in features)
    titles = [*keys, FEATURE_ID] if has_ids else keys
    polygons = not first_edition(asked)
    notes: list[Note] = []

    def rows() -> Iterator[Feature]:
        for feature, own in zip(features, properties, strict=True):
            cells = [own.get(key) for key in keys]
            if has_ids:
                cells.append(feature.get("id"))
            yield Feature(_places(feature.get("geometry"), notes, polygons), cells)

    crs = _declared(document.get("crs")) or asked.get("crs", WGS84)
    return feature_table(rows(), titles, crs, notes)


def _parsed(text: bytes) -> dict[str, Any]:
    """The document. Its size is judged from the text, since parsing takes far more memory."""
    require_rows(text.count(b'"coordinates"'))
    require_vertices(text.count(b"["))
    if text.count(b",") + _OBJECT_COST * text.count(b"{") > _MAX_VALUES:
        raise ValueError(f"a file may have at most {_MAX_VALUES:,} values")
    try:
        document = _as_object(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    if not isinstance(document.get("type"), str):
        raise ValueError('it is JSON but not GeoJSON: it has no "type"')
    return document


def _as_object(value: Any) -> dict[str, Any]:
    """The value if it is a JSON object, and else an empty one."""
    return value if isinstance(value, dict) else {}


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The features of a collection. A lone feature or a bare geometry counts as one."""
    if document["type"] == "Feature":
        return [document]
    if document["type"] != "FeatureCollection":
        return [{"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list):
        raise ValueError('its "features" must be a list')
    return [_as_object(feature) for feature in features]


def _places(geometry: Any, notes: list[Note], polygons: bool) -> list[Position]:
    """The sites that a feature's geometry stands for. A polygon is one only if `polygons`."""
    geometry = _as_object(geometry)
    parts = geometry.get("geometries")
    if geometry.get("type") != "GeometryCollection" or not isinstance(parts, list):
        return _places_of_part(geometry, notes, polygons)
    parts = [_as_object(part) for part in parts]
    pins = [part for part in parts if "Point" in str(part.get("type"))]
    places = []
    for part in pins or parts:  # an outline may come with its own pin
        places += _places_of_part(part, notes, polygons)
    return places or [MISSING]


def _places_of_part(geometry: dict[str, Any], notes: list[Note], polygons: bool) -> list[Position]:
    """The same, for a geometry that is no collection."""
    kind = geometry.get("type")
    coordinates = geometry.get("coordinates")
    if not kind:
        return [MISSING]
    if kind == "Point":
        return [_position(coordinates)]
    if kind == "MultiPoint" and isinstance(coordinates, list):
        return [_position(point) for point in coordinates] or [MISSING]
    if kind in ("Polygon", "MultiPolygon") and polygons:
        try:
            return positions(shapely.geometry.shape(geometry), notes)
        except Exception as error:  # whatever shapely makes of lists that are no rings
            return [f"its polygon is damaged: {error!s:.80}"]
    return [f"its geometry must be a Point or a Polygon, got {kind!r:.40}"]


def _position(coordinates: Any) -> Position:
    return coordinates if isinstance(coordinates, list) and len(coordinates) >= 2 else MISSING


def _declared(crs: Any) -> str | None:
    """The reference system that a "crs" member names, as GeoJSON from before RFC 7946 may."""
    if crs is None:
        return None
    declared = str(crs)
    require_no_file(declared)
    if re.search(r"CRS:?84", declared):
        return WGS84
    found = _EPSG_CODE.search(declared)
    if not found:
        raise ValueError(f"its crs must be WGS 84 or have a known EPSG code, got {declared:.100}")
    return f"EPSG:{found['code'] or found['bare']}"
