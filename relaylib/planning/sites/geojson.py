"""GeoJSON as a table."""

import json
import re
from collections.abc import Mapping
from typing import Any

import shapely

from .features import Position, feature_table, positions
from .headers import MAX_COLUMNS
from .tables import MAX_VERTICES, Table, require_rows, require_vertices

FEATURE_ID = "feature id"


def geojson_table(text: str, asked: Mapping[str, str]) -> Table:
    require_rows(text.count('"coordinates"'))
    require_vertices(text.count("["))
    if text.count(",") + 3 * text.count("{") > 10 * MAX_VERTICES:
        raise ValueError(f"a file may have at most {10 * MAX_VERTICES:,} values")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    kind = document.get("type") if isinstance(document, dict) else None
    if not isinstance(kind, str):
        raise ValueError('it is JSON but not GeoJSON: it has no "type"')
    wrapped = {"FeatureCollection": document.get("features"), "Feature": [document]}
    if not isinstance(features := wrapped.get(kind, [{"geometry": document}]), list):
        raise ValueError('its "features" must be a list')
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    properties = [p if isinstance(p := f.get("properties"), dict) else {} for f in features]
    keys = list(dict.fromkeys(key for own in properties for key in own))[:MAX_COLUMNS]
    ids = ["id"] * any("id" in feature for feature in features)
    notes: list[tuple[str, str]] = []
    rows = (
        (
            _listed(f.get("geometry"), notes, "edition" not in asked),
            [*map(own.get, keys), *map(f.get, ids)],
        )
        for f, own in zip(features, properties, strict=True)
    )
    crs = _declared(document.get("crs")) or asked.get("crs", "OGC:CRS84")
    return feature_table(rows, keys + [FEATURE_ID] * len(ids), crs, notes)


def _listed(
    geometry: Any, notes: list[tuple[str, str]], polygons: bool, nested: bool = False
) -> list[Position]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    found: list[Any] = []
    if kind == "Point":
        found = [geometry.get("coordinates")]
    elif kind == "MultiPoint" and isinstance(geometry.get("coordinates"), list):
        found = geometry["coordinates"]
    elif (
        kind == "GeometryCollection"
        and isinstance(parts := geometry.get("geometries"), list)
        and not nested
    ):
        pins = [
            part for part in parts if isinstance(part, dict) and "Point" in str(part.get("type"))
        ]
        return [
            p for part in pins or parts for p in _listed(part, notes, polygons, True)
        ] or _listed(None, notes, polygons)
    elif kind in ("Polygon", "MultiPolygon") and polygons:
        try:
            return positions(shapely.geometry.shape(geometry), notes)
        except Exception as error:  # whatever shapely makes of lists that are no rings
            return [f"its polygon is damaged: {error!s:.80}"]
    elif kind:
        return [f"its geometry must be a Point or a Polygon, got {kind!r:.40}"]
    return [
        p if isinstance(p, list) and len(p) >= 2 else "its coordinates are missing"
        for p in found or [None]
    ]


def _declared(crs: Any) -> str | None:
    """GeoJSON from before RFC 7946 may declare another reference system than WGS 84."""
    if crs is None or re.search(r"CRS:?84", declared := str(crs)):
        return crs and "OGC:CRS84"
    if not (
        code := re.search(
            r"EPSG\W+(?:[\d.]+[:/]|code\W+)?(\d{4,6})\b|\b(4326)\b", declared, re.IGNORECASE
        )
    ):
        raise ValueError(f"its crs must be WGS 84 or have a known EPSG code, got {declared:.100}")
    return f"EPSG:{code[1] or code[2]}"
