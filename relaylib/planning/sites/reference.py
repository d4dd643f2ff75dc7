"""What a file's x and y are: metres on a plane, degrees, or a map projection's coordinates.

A reference system that the file declares or the user gives settles it, and so do titles that
speak of degrees. Otherwise they are taken for metres. Degrees that were taken for metres would
give a wrong plan and no error, so numbers that look like degrees are refused.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ...support.checks import Array
from .definitions import require_no_file
from .editions import first_edition
from .remedies import Note, Unclear
from .tables import Table
from .titles import ANGLES, axis_of, words

_METRES = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048, "mi": 1609.344}
_METRES |= dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
WGS84 = "OGC:CRS84"
SETTLE = "if they are degrees, give {crs} EPSG:4326; if metres, name them with {x} and {y}"
_SAME_UNIT = 1e-5  # units that differ by less are one: a survey foot is a foot
_ROUNDING = 1e-11  # a smaller difference is no further decimal
_SURELY_METRES = 1e4  # far above any angle, and usual in a map projection
_OPEN_SEA = 4  # degrees around 0, 0; the nearest land is 4.8° from there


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


def _unit(title: str) -> float | None:
    """The length in metres of the last unit that a title names, if any."""
    units = [word for word in words(title).split() if word in _METRES]
    return _METRES[units[-1]] if units else None


def as_degrees(xy: Array, crs: CRS, titles: Mapping[str, str], table: Table) -> Array:
    """Longitudes and latitudes on WGS 84; not finite where the projection has no such place."""
    if crs.equals(WGS84, ignore_axis_order=True):
        return xy
    if crs.is_projected:
        xy = xy * [_to_unit_of(crs, title) for title in titles.values()]
        finite = np.isfinite(xy).all(axis=1)
        if not table.crs and looks_like_degrees(xy[finite]):
            raise Unclear(
                f"x and y look like degrees, not like {_name(crs)}", "give {crs} EPSG:4326"
            )
    note = f"converted from {_name(crs)}"
    if table.crs:
        note += ", which it declares"
    table.notes.append(Note(note))
    x, y = xy.T.tolist()
    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
        return np.column_stack(transformer.transform(x, y))
    except ProjError as error:
        raise ValueError(f"{_name(crs)} cannot be converted to WGS 84: {error}") from None


def _to_unit_of(projection: CRS, title: str) -> float:
    """The factor from the unit in a column's title, if it has one, to the projection's own."""
    unit = _unit(title)
    if unit is None:
        return 1.0
    factor = unit / projection.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < _SAME_UNIT else factor


def as_metres(
    xy: Array, titles: Mapping[str, str], table: Table, asked: Mapping[str, str]
) -> Array:
    """x and y in metres. They are refused if nothing says so, and they look like degrees."""
    units = [_unit(title) for title in titles.values()]
    if not first_edition(asked) and not all(units):
        require_one_unit(xy)
        named = "x" in asked or "y" in asked
        from_gis = all(title.isupper() or title == "geometry" for title in titles.values())
        if not named and looks_like_degrees(xy, from_gis):
            raise Unclear("x and y look like degrees, but nothing says so", SETTLE)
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
