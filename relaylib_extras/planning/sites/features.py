"""Features with a geometry, and data frames, as tables.

A point is a site, a polygon stands as its centroid, and a feature with several points gives a
row for each. The table has the two coordinates first, and then the feature's own columns.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from relaylib.support.checks import Array

from .headers import Layout, find_layout, no_header
from .reference import has_angles
from .remedies import Note, note_once
from .tables import SAMPLE, Table, require_rows, require_vertices
from .titles import AXES

CENTROIDS = Note("each polygon stands as its centroid")
MISSING = "its coordinates are missing"
_POINT_BYTES = 21  # of one point in WKB

Position = Sequence[Any] | str
"""Two coordinates, or why there are none."""


class Feature(NamedTuple):
    """The sites that one geometry stands for, and the cells that they share."""

    places: list[Position]
    cells: Sequence[Any]


def positions(shape: Any, notes: list[Note], in_degrees: bool = True) -> list[Position]:
    """The sites that one of shapely's geometries stands for."""
    if shape is None or shape.is_empty:
        return [MISSING]
    parts = getattr(shape, "geoms", ())
    require_rows(len(parts))
    if shape.geom_type in ("Point", "MultiPoint"):
        return shapely.get_coordinates(shape).tolist()
    if shape.geom_type == "GeometryCollection":  # in KML, an outline often comes with its own pin
        pins = [part for part in parts if part.geom_type.endswith("Point")]
        return [place for part in pins or parts for place in positions(part, notes, in_degrees)]
    if not shape.geom_type.endswith("Polygon"):
        return [f"its geometry must be a Point or a Polygon, got {shape.geom_type!r}"]
    note_once(notes, CENTROIDS)
    return _centroid(shape, in_degrees).tolist() or [MISSING]


def _centroid(polygon: Any, in_degrees: bool) -> Array:
    """Of shape (1, 2), or (0, 2) if there is none."""
    west, south, east, north = polygon.bounds
    on_the_globe = in_degrees and south >= -90 and north <= 90
    crosses_antimeridian = -180 <= west < -170 and 170 < east <= 180
    if not (on_the_globe and crosses_antimeridian):
        return shapely.get_coordinates(polygon.centroid)

    def from_0_to_360(xy: Array) -> Array:
        lon, lat = xy.T
        return np.column_stack([np.where(lon < 0, lon + 360, lon), lat])

    in_one_piece = shapely.transform(polygon, from_0_to_360)
    lon, lat = shapely.get_coordinates(in_one_piece.centroid).T
    return np.column_stack([np.where(lon > 180, lon - 360, lon), lat])


def feature_table(
    features: Iterable[Feature], titles: Sequence[str], crs: Any, notes: list[Note]
) -> Table:
    """The table of these features, whose cells have these `titles`."""

    def rows() -> Iterator[tuple[int, Any]]:
        for k, feature in enumerate(features, 1):
            require_rows(len(feature.places))
            for place in feature.places:
                if isinstance(place, str):
                    yield k, place
                else:
                    yield k, [*place[:2], *feature.cells]

    layout = Layout(
        line=0, titles=["geometry", "geometry", *titles], candidates={"x": [0], "y": [1]}, sample=[]
    )
    return Table(layout, rows(), "feature", notes=notes, crs=crs)


def geometry_table(
    shapes: Sequence[Any], columns: Mapping[str, Sequence[Any]], crs: Any, asked: Mapping[str, str]
) -> Table:
    """The table of geometries as WKB, and of their columns. NaN in a column is a missing value."""
    require_vertices(sum(len(shape or b"") for shape in shapes) // _POINT_BYTES)
    notes: list[Note] = []
    in_degrees = has_angles(crs) or has_angles(asked.get("crs"))
    parsed = shapely.from_wkb(np.array(shapes, dtype=object), on_invalid="ignore")
    features = (
        Feature(positions(shape, notes, in_degrees), [_none_if_nan(cell) for cell in cells])
        for shape, *cells in zip(parsed, *columns.values(), strict=True)
    )
    return feature_table(features, list(columns), crs, notes)


def _none_if_nan(cell: Any) -> Any:
    return cell if cell == cell else None  # only NaN differs from itself


def frame_table(frame: Any, asked: Mapping[str, str]) -> Table:
    """The table of a frame of pandas or GeoPandas. Its rows are numbered from 1."""
    require_rows(len(frame), slack=0)
    geometry = getattr(frame, "active_geometry_name", None)
    rest = frame if geometry is None else frame.drop(columns=geometry)
    if rest.index.name not in (None, *rest.columns):  # a named index counts as a column
        rest = rest.reset_index()
    titles = [str(title) for title in rest.columns]
    cells = rest.astype(object).where(rest.notna(), None).to_numpy()
    if geometry is not None and not any(axis in asked for axis in AXES):
        columns = dict(zip(titles, cells.T.tolist(), strict=True))
        return geometry_table(frame.geometry.to_wkb().tolist(), columns, frame.crs, asked)
    rows = list(enumerate(cells.tolist(), 1))
    layout = find_layout([(0, titles), *rows[:SAMPLE]], asked)
    if layout is None:
        raise no_header(titles, asked)
    return Table(layout, ((line, row) for line, row in rows if line > layout.line), "row")
