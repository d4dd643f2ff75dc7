"""GeoJSON as a table, and what other JSON is. Any member may be missing or of the wrong type."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import shapely

from .definitions import require_no_file
from .editions import first_edition
from .features import MISSING, Feature, Position, feature_table, positions
from .headers import MAX_COLUMNS
from .records import records_table
from .reference import WGS84, has_angles
from .remedies import Note
from .tables import MAX_VERTICES, Table, require_rows, require_vertices
from .titles import FEATURE_ID

_SITES = "Point", "MultiPoint", "Polygon", "MultiPolygon"
_TYPES = (
    *_SITES,
    "LineString",
    "MultiLineString",
    "GeometryCollection",
    "Feature",
    "FeatureCollection",
)
_CONVERT = "save it as GeoJSON, in a GIS or with `ogr2ogr sites.geojson FILE`"
_MAX_VALUES = 10 * MAX_VERTICES
_OBJECT_COST = 3  # a parsed object takes the memory of several values
_EPSG_CODE = re.compile(
    r"EPSG\W+(?:[\d.]+[:/]|code\W+)?(?P<code>\d{4,6})\b|\b(?P<bare>4326)\b", re.IGNORECASE
)


class _Rules(NamedTuple):
    """How geometries become sites."""

    polygons: bool  # whether a polygon is one
    in_degrees: bool


def json_table(text: bytes, asked: Mapping[str, str]) -> Table:
    """The table in GeoJSON, or in JSON that holds a list of records."""
    document = _parsed(text)
    if isinstance(document, list) and document and _kind(document[0]) == "Feature":
        document = {"type": "FeatureCollection", "features": document}
    if _kind(document) in _TYPES:
        return _geojson_table(document, asked)
    if _kind(document) == "Topology":
        raise ValueError(f"it is TopoJSON; {_CONVERT}")
    if _is_esri(document):
        raise ValueError(f"it is Esri JSON; ask its service for f=geojson, or {_CONVERT}")
    return records_table(document, asked)


def _kind(value: Any) -> Any:
    return _as_object(value).get("type")


def _is_esri(document: Any) -> bool:
    members = _as_object(document)
    features = members.get("features")
    if not isinstance(features, list):
        return False
    has_attributes = any("attributes" in _as_object(feature) for feature in features)
    return has_attributes or "geometryType" in members


def _geojson_table(document: dict[str, Any], asked: Mapping[str, str]) -> Table:
    """The table of the features: a column for each property, and one for their ids if any."""
    crs = _declared(document.get("crs"))
    if crs is None and "crs" not in asked:
        crs = WGS84  # as the standard says
    rules = _Rules(polygons=not first_edition(asked), in_degrees=has_angles(crs or asked["crs"]))
    features = _features(document)
    properties = [_as_object(feature.get("properties")) for feature in features]
    keys = list(dict.fromkeys(key for own in properties for key in own))[:MAX_COLUMNS]
    has_ids = any("id" in feature for feature in features)
    titles = [*keys, FEATURE_ID] if has_ids else keys
    notes: list[Note] = []

    def rows() -> Iterator[Feature]:
        for feature, own in zip(features, properties, strict=True):
            cells = [own.get(key) for key in keys]
            if has_ids:
                cells.append(feature.get("id"))
            yield Feature(_places(feature.get("geometry"), notes, rules), cells)

    return feature_table(rows(), titles, crs, notes)


def _parsed(text: bytes) -> Any:
    """The document. Its size is judged from the text, since parsing takes far more memory."""
    require_rows(text.count(b'"coordinates"'))
    require_vertices(text.count(b"["))
    if text.count(b",") + _OBJECT_COST * text.count(b"{") > _MAX_VALUES:
        raise ValueError(f"a file may have at most {_MAX_VALUES:,} values")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None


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


def _places(geometry: Any, notes: list[Note], rules: _Rules) -> list[Position]:
    """The sites that a feature's geometry stands for."""
    parts = []
    pending = [geometry]
    for part in pending:  # which grows on the way
        if _kind(part) != "GeometryCollection":
            parts.append(_as_object(part))
        elif isinstance(part.get("geometries"), list):
            pending += part["geometries"]
    pins = [part for part in parts if "Point" in str(part.get("type"))]
    places = []
    for part in pins or parts:  # an outline may come with its own pin
        places += _places_of_part(part, notes, rules)
    return places or [MISSING]


def _places_of_part(geometry: dict[str, Any], notes: list[Note], rules: _Rules) -> list[Position]:
    """The same, for a geometry that is no collection."""
    kind = geometry.get("type")
    coordinates = geometry.get("coordinates")
    if not kind or (kind in _SITES and not isinstance(coordinates, list)):
        return [MISSING]
    if kind == "Point":
        return [_position(coordinates)]
    if kind == "MultiPoint":
        return [_position(point) for point in geometry["coordinates"]] or [MISSING]
    if kind in ("Polygon", "MultiPolygon") and rules.polygons:
        try:
            return positions(shapely.geometry.shape(geometry), notes, rules.in_degrees)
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
