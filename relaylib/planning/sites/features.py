"""Features with a geometry, and data frames, as tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import shapely

from .headers import Layout, find_layout, no_header
from .tables import SAMPLE, Table, require_rows, require_vertices

CENTROIDS = "each polygon stands as its centroid", ""
Position = Sequence[Any] | str
"""Two coordinates, or why there are none."""


def positions(shape: Any, notes: list[tuple[str, str]]) -> list[Position]:
    """The sites that one of shapely's geometries stands for."""
    if shape is None or shape.is_empty:
        return ["its coordinates are missing"]
    require_rows(len(parts := getattr(shape, "geoms", ())))
    if shape.geom_type in ("Point", "MultiPoint"):
        return shapely.get_coordinates(shape).tolist()
    if shape.geom_type == "GeometryCollection":  # in KML, an outline often comes with its own pin
        pins = [part for part in parts if part.geom_type.endswith("Point")]
        return [p for part in pins or parts for p in positions(part, notes)]
    if not shape.geom_type.endswith("Polygon"):
        return [f"its geometry must be a Point or a Polygon, got {shape.geom_type!r}"]
    west, _, east, _ = shape.bounds
    if wraps := -180 <= west < -170 and 170 < east <= 180:  # on both sides of the antimeridian
        shape = shapely.transform(shape, lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0]))
    notes += [CENTROIDS] * (CENTROIDS not in notes)
    centre = shapely.get_coordinates(shape.centroid)
    centre[:, 0] -= 360 * (wraps & (centre[:, 0] > 180))
    return centre.tolist() or ["its coordinates are missing"]


def feature_table(
    features: Iterable[tuple[list[Position], Sequence[Any]]],
    titles: Sequence[str],
    crs: Any,
    notes: list[tuple[str, str]],
) -> Table:
    def rows() -> Iterator[tuple[int, Any]]:
        for k, (places, cells) in enumerate(features, 1):
            require_rows(len(places))
            for place in places:
                yield k, place if isinstance(place, str) else [*place[:2], *cells]

    layout = Layout(0, ["geometry", "geometry", *titles], {"x": [0], "y": [1]}, [])
    return Table(layout, rows(), "feature", notes=notes, crs=crs)


def geometry_table(shapes: Sequence[Any], columns: Mapping[str, Sequence[Any]], crs: Any) -> Table:
    """For geometries as WKB. NaN in a column is a missing value."""
    require_vertices(sum(len(shape or b"") for shape in shapes) // 21)  # the bytes of one point
    notes: list[tuple[str, str]] = []
    parsed = shapely.from_wkb(np.array(shapes, dtype=object), on_invalid="ignore")
    features = (
        (positions(shape, notes), [cell if cell == cell else None for cell in cells])
        for shape, *cells in zip(parsed, *columns.values(), strict=True)
    )
    return feature_table(features, list(columns), crs, notes)


def frame_table(frame: Any, asked: Mapping[str, str]) -> Table:
    """For a frame of pandas or GeoPandas. Its rows are numbered from 1."""
    require_rows(len(frame), slack=0)
    geometry = getattr(frame, "active_geometry_name", None)
    rest = frame if geometry is None else frame.drop(columns=geometry)
    rest = rest if rest.index.name in (None, *rest.columns) else rest.reset_index()
    cells, titles = rest.astype(object).where(rest.notna(), None), list(map(str, rest.columns))
    if geometry is not None and not {"lat", "lon", "x", "y"} & set(asked):
        columns = dict(zip(titles, cells.to_numpy().T.tolist(), strict=True))
        return geometry_table(frame.geometry.to_wkb().tolist(), columns, frame.crs)
    rows = list(enumerate(cells.to_numpy().tolist(), 1))
    if not (layout := find_layout([(0, titles), *islice(rows, SAMPLE)], asked)):
        raise no_header(titles, asked)
    return Table(layout, (row for row in rows if row[0] > layout.line), "row")
