"""What one placemark of KML holds: its places, and its values."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

import shapely

from .features import MISSING, Position, positions
from .remedies import Note

_NO_SITES = "LineString", "LinearRing", "Track", "MultiTrack", "Model"
# The tags of the values that KML itself defines, and their columns' titles.
_TITLES = {tag: tag for tag in ("description", "snippet", "address", "begin", "end")}
_TITLES["when"] = "timestamp"


class Placemark(NamedTuple):
    places: list[Position]
    values: dict[str, str]  # by their titles
    is_outline: bool  # whether a polygon's centroid stands for it


def text_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def placemark_of(element: Element) -> Placemark:
    """A placemark's points, or else the centroid of its polygons, and its values."""
    values = _values(element)
    parts = list(element)
    for part in parts:  # which grows on the way
        if part.tag == "MultiGeometry":
            parts.extend(part)
    pins = [_pin(part) for part in parts if part.tag == "Point"]
    if pins:  # an outline often comes with its own pin
        return Placemark(pins, values, is_outline=False)
    outlines = [part for part in parts if part.tag == "Polygon"]
    if outlines:
        return Placemark(_centroid(outlines), values, is_outline=True)
    for part in parts:
        if part.tag in _NO_SITES:
            problem = f"its geometry must be a Point or a Polygon, got {part.tag!r}"
            return Placemark([problem], values, is_outline=False)
    return Placemark([MISSING], values, is_outline=False)


def _values(placemark: Element) -> dict[str, str]:
    """Its id, its name, the other values that KML defines, and its extended data."""
    values = {"id": placemark.get("id", ""), "Name": text_of(placemark.find("name"))}
    for part in placemark.iter():
        if part.tag in ("Data", "SimpleData"):
            title = part.get("name", "")
            value = text_of(part.find("value") if part.tag == "Data" else part)
            if title.lower() == "name":
                values["Name"] = value or values["Name"]
            else:
                values[title] = value
        elif part.tag in _TITLES:
            values.setdefault(_TITLES[part.tag], text_of(part))
    return values


def _tuples(geometry: Element) -> list[list[str]]:
    """The numbers of each point, as text. Spaces set points apart, unless they touch a comma."""
    text = " ".join(text_of(geometry.find(".//coordinates")).split())
    points = re.sub(" ?, ?", ",", text).split()
    tuples = [point.rstrip(",").split(",") for point in points]
    for numbers in tuples:
        may_be_decimal_commas = "." not in "".join(numbers) and numbers[2:] != ["0", "0"]
        if len(numbers) == 4 and not may_be_decimal_commas:
            del numbers[3]  # a measure, which some programs add
    return tuples


def _pin(point: Element) -> Position:
    tuples = _tuples(point)
    if not tuples:
        return MISSING
    if any(len(numbers) not in (2, 3) for numbers in tuples):
        written = " ".join(map(",".join, tuples))
        return f"its coordinates must be lon,lat or lon,lat,height, got {written!r:.60}"
    return tuples[0]


def _centroid(outlines: list[Element]) -> list[Position]:
    """The one place of these polygons, or why there is none."""
    try:
        polygons = [_polygon(outline) for outline in outlines]
        notes: list[Note] = []  # the table gets its note once its folders are chosen
        return positions(shapely.MultiPolygon(polygons), notes)
    except (ValueError, shapely.errors.ShapelyError) as error:
        return [f"its polygon is damaged: {error!s:.80}"]


def _polygon(outline: Element) -> shapely.Polygon:
    shell = outline.find("outerBoundaryIs")
    if shell is None:
        return shapely.Polygon()
    holes = outline.findall("innerBoundaryIs/LinearRing")
    return shapely.Polygon(_corners(shell), [_corners(hole) for hole in holes])


def _corners(ring: Element) -> list[tuple[float, float]]:
    corners = []
    for numbers in _tuples(ring):
        for k in range(0, len(numbers), 3):  # some programs put a comma after each height too
            lon, lat = numbers[k : k + 2]
            corners.append((float(lon), float(lat)))
    return corners
