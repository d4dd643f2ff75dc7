"""What a file's x and y are: metres on a plane, degrees, or a map projection's coordinates.

A reference system that the file declares or the user gives settles it, and so do titles that
speak of degrees. Otherwise they are taken for metres. Degrees that were taken for metres would
give a wrong plan and no error, so numbers that look like degrees are refused.

The first coordinate is always taken for east. Some national systems have the northing first, so
the converted places are compared with the system's area of use.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from relaylib.support.checks import Array

from .areas import Area, area_of
from .definitions import require_no_file
from .editions import first_edition
from .qualifiers import is_understood
from .remedies import Note, Unclear, braceless
from .tables import Table
from .titles import ANGLES, LENGTHS, axis_of, words
from .units import GRADS, metres_in, other_angle_unit

WGS84 = "OGC:CRS84"
SETTLE = "if they are degrees, give {crs} EPSG:4326; if metres, name them with {x} and {y}"
_SAME_UNIT = 1e-5  # units that differ by less are one: a survey foot is a foot
_ROUNDING = 1e-11  # a smaller difference is no further decimal
_SURELY_METRES = 1e4  # far above any angle, and usual in a map projection
_SAMPLE = 25  # places, spread over the file, by which its position is judged
_NEAR_KM = 10  # outside an area of use counts as inside: a border town, or a site off the coast
_USUAL_KM = 300  # a zone is often used that far beyond its edge, so it needs no note
_FAR_KM = 1500  # a whole country may use one zone of UTM, as Spain does for the Canary Islands
_OPEN_SEA = 4  # degrees around 0, 0; the nearest land is 4.8° from there


class _Outside(NamedTuple):
    """How many km a typical site lies outside an area of use."""

    as_read: float
    swapped: float  # with east and north the other way round


def system(table: Table, titles: Mapping[str, str], asked: Mapping[str, str]) -> CRS | None:
    """The reference system of the two coordinates with these `titles`; None for plain metres."""
    own = _parsed(table.crs)
    given = _parsed(asked.get("crs"))
    if own and given and not own.equals(given, ignore_axis_order=True):
        raise Unclear(f"it declares {_name(own)}, not {_name(given)}", "leave {crs} out")
    if "lat" in titles and given and not given.is_geographic:
        raise Unclear(
            f"it has latitudes, and {_name(given)} is a projection",
            "leave {crs} out, or name the projected columns with {x} and {y}",
        )
    if own or given:
        return own or given
    if "lat" in titles:
        return CRS(WGS84)
    if first_edition(asked):
        return None
    angular = [in_degrees(title) for title in titles.values()]
    if "point" in titles or (all(angular) and "x" not in asked):
        return CRS(WGS84)
    if any(angular) and not all(angular):
        raise ValueError(
            f"of {' and '.join(map(repr, titles.values()))}, one is in degrees and one is not"
        )
    return None


def has_angles(crs: Any) -> bool:
    """Whether a code or a definition names a system of longitude and latitude."""
    found = _parsed(crs)
    return found is not None and found.is_geographic


def in_degrees(title: str) -> bool:
    """Whether a coordinate's title says so."""
    if axis_of(title) in ANGLES:
        return True
    return bool(re.search(r"°|\bdeg(ree)?s?\b", f"{title} {words(title)}"))


def _parsed(crs: Any) -> CRS | None:
    """The system that a code or a definition names, without heights; None if it names none."""
    if not crs:
        return None
    require_no_file(str(crs))
    try:
        found = CRS(f"EPSG:{crs}" if str(crs).isdecimal() else crs)
    except ProjError:
        raise Unclear(
            f"{crs!r:.80} is no known reference system", "{crs} takes a code such as EPSG:3857"
        ) from None
    require_no_file(found.to_wkt())  # PROJ's own spelling of it, before any transformation
    if found.name.startswith("Undefined"):  # a GeoPackage's way to declare none
        return None
    if not (found.is_geographic or found.is_projected):
        raise ValueError(f"{found.name!r} is neither a map projection nor latitude and longitude")
    return found.to_2d()


def _name(crs: CRS) -> str:
    """Its code, such as EPSG:3857, or else its name."""
    return ":".join(crs.to_authority() or [crs.name])


def require_known_angles(titles: Mapping[str, str], crs: CRS | None) -> None:
    """Refuse a title with a unit of angles that is neither degrees nor the system's own."""
    in_grads = crs is not None and crs.axis_info[0].unit_name == "grad"
    for title in titles.values():
        unit = other_angle_unit(title)
        if unit and not (in_grads and re.fullmatch(GRADS, unit)):
            name = "radians" if unit == "rad" else unit
            raise ValueError(f"{title!r} is in {name}; convert it to degrees, and title it so")


def as_degrees(xy: Array, crs: CRS, titles: Mapping[str, str], table: Table) -> Array:
    """Longitudes and latitudes on WGS 84; not finite where the projection has no such place."""
    if crs.equals(WGS84, ignore_axis_order=True):
        return xy
    if crs.is_projected:
        xy = xy * [_to_unit_of(crs, title) for title in titles.values()]
    filled_in = xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    if crs.is_projected and not table.crs:
        _require_no_degrees(filled_in, crs)
    note = f"converted from {_name(crs)}"
    if table.crs:
        note += ", which it declares"
    table.notes.append(Note(note))
    if not table.crs and crs.is_projected and _x_is_north(crs):
        table.notes.append(_axis_note(crs, titles))
    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError as error:
        raise ValueError(f"{_name(crs)} cannot be converted to WGS 84: {error}") from None
    degrees = _transformed(xy, transformer)
    sample = filled_in[:: len(filled_in) // _SAMPLE + 1]
    area = area_of(crs)
    if area and len(sample):
        km = _Outside(
            as_read=area.typical_km_outside(_transformed(sample, transformer)),
            swapped=area.typical_km_outside(_transformed(sample[:, ::-1], transformer)),
        )
        _require_in_area(km, area, crs, titles, table)
        if crs.is_projected and not table.crs:
            degrees[area.km_outside(degrees) > _FAR_KM] = np.inf  # a stray row is off this map
    _note_no_datum_shift(sample, transformer, crs, table)
    return degrees


def _transformed(xy: Array, transformer: Transformer) -> Array:
    x, y = xy.T.tolist()
    return np.column_stack(transformer.transform(x, y))


def _require_no_degrees(xy: Array, projection: CRS) -> None:
    """Refuse degrees under a projection. Only a user's own one has its origin among the sites."""
    could_be_degrees = len(xy) > 0 and (np.abs(xy) <= 180).all()
    if looks_like_degrees(xy) or (could_be_degrees and projection.to_authority()):
        raise Unclear(
            f"x and y look like degrees, not like {_name(projection)}", "give {crs} EPSG:4326"
        )


def _x_is_north(crs: CRS) -> bool:
    """Whether its definition has the northing first, or calls it x."""
    first, second = crs.axis_info
    if (first.direction, second.direction) == ("north", "east"):
        return True
    return second.direction == "north" and second.abbrev.lower() == "x"


def _axis_note(projection: CRS, titles: Mapping[str, str]) -> Note:
    east = repr(titles["x"]) if _has_two_columns(titles) else "the first number"
    return Note(
        f"in {_name(projection)} x points north, but {east} is taken for east",
        f"if it is the northing, {_how_to_swap(titles)}",
    )


def _has_two_columns(titles: Mapping[str, str]) -> bool:
    return len(set(titles.values())) == 2


def _how_to_swap(titles: Mapping[str, str]) -> str:
    """The remedy for two coordinates that are in the wrong order."""
    if not _has_two_columns(titles):
        return "swap the two coordinates in the file"
    east, north = ANGLES if "lat" in titles else LENGTHS
    as_east, as_north = braceless(repr(titles[north])), braceless(repr(titles[east]))
    return f"give {{{east}}} the column {as_east} and {{{north}}} the column {as_north}"


def _require_in_area(
    km: _Outside, area: Area, crs: CRS, titles: Mapping[str, str], table: Table
) -> None:
    """Refuse sites that are mostly outside the system's area of use, or else note that they are.

    A file that declares its system is taken at its word, unless its axes seem to be swapped.
    """
    if km.as_read <= _NEAR_KM:
        return
    distance = f"about {km.as_read:,.0f} km " if np.isfinite(km.as_read) else ""
    problem = f"its sites lie {distance}outside the area of use of {_name(crs)} ({area})"
    fits_swapped = km.swapped <= _NEAR_KM
    is_far = km.as_read > _FAR_KM
    if fits_swapped:
        problem += ", but not with east and north swapped"
        if is_far or not table.crs:
            raise Unclear(problem, _how_to_swap(titles))
    if is_far and not table.crs:
        raise Unclear(problem, "give {crs} the system that they are in")
    if fits_swapped or km.as_read > _USUAL_KM:
        table.notes.append(Note(problem))


def _note_no_datum_shift(sample: Array, transformer: Transformer, crs: CRS, table: Table) -> None:
    if any(_lacks_datum_shift(place, transformer) for place in sample):
        unknown = f"no datum shift from {_name(crs)} to WGS 84 is known here, so none is made"
        table.notes.append(Note(unknown, "on an old datum, sites can be hundreds of metres off"))


def _lacks_datum_shift(place: Array, transformer: Transformer) -> bool:
    """Whether PROJ falls back on its "ballpark" transformation at this place."""
    transformer.transform(*place)
    used = transformer
    with suppress(ProjError):  # there is none where the transformation changes nothing
        used = transformer.get_last_used_operation()
    return "ballpark" in used.description.lower()


def _to_unit_of(projection: CRS, title: str) -> float:
    """The factor from the unit in a column's title, if it has one, to the projection's own."""
    unit = metres_in(title)
    if unit is None:
        return 1.0
    factor = unit / projection.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < _SAME_UNIT else factor


def as_metres(
    xy: Array, titles: Mapping[str, str], table: Table, asked: Mapping[str, str]
) -> Array:
    """x and y in metres. They are refused if nothing says so, and they look like degrees."""
    units = [metres_in(title) for title in titles.values()]
    if not first_edition(asked) and not all(units):
        require_one_unit(xy)
        named = "x" in asked or "y" in asked
        from_gis = all(title.isupper() or title == "geometry" for title in titles.values())
        if not named and looks_like_degrees(xy, from_gis):
            raise Unclear("x and y look like degrees, but nothing says so", SETTLE)
    for title, unit in zip(titles.values(), units, strict=True):
        bracketed = re.search(r"[(\[][a-z ]+[)\]]", title)  # capitals name a system, as UTM
        if bracketed and not unit and not is_understood(bracketed.group()):
            table.notes.append(Note(f"{bracketed.group()!r} in {title!r} is no known unit"))
    factors = [unit or 1 for unit in units]
    if any(factor != 1 for factor in factors):
        table.notes.append(Note("x and y are converted to metres from the unit in their titles"))
    table.notes.append(
        Note("plain metres are assumed", "for degrees or a map projection, give {crs}")
    )
    return xy * factors


def _finer(values: Array, decimals: int) -> bool:
    """Whether most values have more decimals than so many."""
    return bool((np.abs(values - values.round(decimals)) > _ROUNDING).mean() >= 0.5)


def looks_like_degrees(xy: Array, from_gis: bool = False) -> bool:
    """Whether the numbers are likelier to be degrees than metres.

    A small scene far from the origin, given to a fraction of a millimetre, is no laboratory.
    With fewer decimals it must be smaller and farther. If a GIS wrote it, it may be nearer.
    """
    if not len(xy):
        return False
    reach = np.abs(xy).max()
    if reach > 180:
        return False
    size = np.ptp(xy, axis=0).max()

    def small_and_far(largest: float, sizes_away: float) -> bool:
        return bool(size < min(largest, reach / sizes_away))

    if _finer(xy, decimals=3):
        if from_gis and small_and_far(largest=15, sizes_away=1.1):
            return True
        return small_and_far(largest=30, sizes_away=3)
    if size == 0 and not from_gis:  # a single place with few decimals could be anything
        return False
    return _finer(xy, decimals=1) and small_and_far(largest=2, sizes_away=12)


def require_one_unit(xy: Array) -> None:
    """Refuse places with one coordinate that looks like degrees, and one like metres."""
    x, y = xy.T
    for angles, lengths in ((x, y), (y, x)):
        if (
            np.abs(lengths).min() > _SURELY_METRES
            and _finer(angles, decimals=3)
            and looks_like_degrees(angles[:, None], from_gis=True)
        ):
            raise ValueError(
                f"one coordinate looks like degrees ({angles[0]:g}) and the other like metres "
                f"({lengths[0]:.0f}): both must be of one kind"
            )


def placeholders(xy: Array, degrees: bool) -> NDArray[np.bool_]:
    """Which rows are at 0, 0, far from all the others: a place that nobody filled in."""
    at_zero = (xy == 0).all(axis=1)
    others = xy[np.isfinite(xy).all(axis=1) & ~at_zero]
    if len(others) and _far_from_zero(others, degrees):
        return at_zero
    return np.zeros(len(xy), dtype=bool)


def _far_from_zero(xy: Array, degrees: bool) -> bool:
    """Whether 0, 0 is too far from these places to belong to their scene."""
    distance = np.linalg.norm(xy, axis=1).min()
    if degrees and distance > _OPEN_SEA:
        return True
    size = np.ptp(xy, axis=0).max()
    always_near = 1 if degrees else 1e4  # however small the scene is
    return bool(distance > max(5 * size, always_near))
