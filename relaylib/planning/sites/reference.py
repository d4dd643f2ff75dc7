"""What a file's x and y are: metres on a plane, degrees, or a map projection's coordinates."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ...support.checks import Array
from .remedies import Unclear
from .tables import Table
from .titles import PAIRS, axis_of, words

_METRES = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048, "mi": 1609.344}
_METRES |= dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_WGS84 = "OGC:CRS84"
SETTLE = "if they are degrees, give {crs} EPSG:4326; if metres, name them with {x} and {y}"


def system(table: Table, titles: Mapping[str, str], asked: Mapping[str, str]) -> CRS | None:
    """The reference system of the two coordinates with these `titles`; None for plain metres."""
    own, given = (_parsed(crs) for crs in (table.crs, asked.get("crs")))
    if own and given and not own.equals(given, ignore_axis_order=True):
        raise Unclear(f"it declares {_name(own)}, not {_name(given)}", "leave {crs} out")
    if "lat" in titles and given and not given.is_geographic:
        raise Unclear(
            f"it has latitudes, and {_name(given)} is a projection",
            "leave {crs} out, or name the projected columns with {x} and {y}",
        )
    angular = [in_degrees(title) for title in titles.values()]
    if own or given or "edition" in asked:
        return own or given or (CRS(_WGS84) if "lat" in titles else None)
    if "lat" in titles or "point" in titles or (all(angular) and "x" not in asked):
        return CRS(_WGS84)
    if any(angular) and not all(angular):
        raise ValueError(
            f"of {' and '.join(map(repr, titles.values()))}, one is in degrees and one is not"
        )
    return None


def in_degrees(title: str) -> bool:
    """Whether a coordinate's title says so."""
    return axis_of(title) in PAIRS[0] or bool(
        re.search(r"°|\bdeg(ree)?s?\b", title + " " + words(title))
    )


def _parsed(crs: Any) -> CRS | None:
    try:
        found = crs and CRS(f"EPSG:{crs}" if str(crs).isdecimal() else crs)
    except ProjError:
        raise Unclear(
            f"{crs!r:.80} is no known reference system", "{crs} takes a code such as EPSG:3857"
        ) from None
    if found and found.name.startswith("Undefined"):  # a GeoPackage's way to declare none
        return None
    if found and not (found.is_geographic or found.is_projected):
        raise ValueError(f"{found.name!r} is neither a map projection nor latitude and longitude")
    return found.to_2d() if found else None


def _name(crs: CRS) -> str:
    return ":".join(crs.to_authority() or [crs.name])


def _unit(title: str) -> float | None:
    return next((_METRES[word] for word in words(title).split()[::-1] if word in _METRES), None)


def as_degrees(xy: Array, crs: CRS, titles: Mapping[str, str], table: Table) -> Array:
    """Longitudes and latitudes on WGS 84; not finite where the projection has no such place."""
    if crs.equals(_WGS84, ignore_axis_order=True):
        return xy
    own = crs.axis_info[0].unit_conversion_factor
    units = [(_unit(title) or own) / own for title in titles.values()] if crs.is_projected else [1]
    xy = xy * [1 if abs(unit - 1) < 1e-5 else unit for unit in units]  # a survey foot is a foot
    if crs.is_projected and not table.crs and looks_like_degrees(xy[np.isfinite(xy).all(axis=1)]):
        raise Unclear(f"x and y look like degrees, not like {_name(crs)}", "give {crs} EPSG:4326")
    table.notes.append(
        (f"converted from {_name(crs)}" + ", which it declares" * bool(table.crs), "")
    )
    try:
        return np.column_stack(
            Transformer.from_crs(crs, _WGS84, always_xy=True).transform(*xy.T.tolist())
        )
    except ProjError as error:
        raise ValueError(f"{_name(crs)} cannot be converted to WGS 84: {error}") from None


def as_metres(
    xy: Array, titles: Mapping[str, str], table: Table, asked: Mapping[str, str]
) -> Array:
    """x and y in metres. They are refused if nothing says so, and they look like degrees."""
    units = [_unit(title) for title in titles.values()]
    if "edition" not in asked and not all(units):
        require_one_unit(xy)
        from_gis = all(title.isupper() or title == "geometry" for title in titles.values())
        if not {"x", "y"} & set(asked) and looks_like_degrees(xy, from_gis):
            raise Unclear("x and y look like degrees, but nothing says so", SETTLE)
    if set(units) - {None, 1}:
        table.notes.append(("x and y are converted to metres from the unit in their titles", ""))
    table.notes.append(("plain metres are assumed", "for degrees or a map projection, give {crs}"))
    return xy * [unit or 1 for unit in units]


def _finer(values: Array, decimals: int) -> bool:
    """Whether most values have more decimals than so many."""
    return bool((np.abs(values - values.round(decimals)) > 1e-11).mean() >= 0.5)


def looks_like_degrees(xy: Array, from_gis: bool = False) -> bool:
    """A small scene far from the origin, given to a fraction of a millimetre, is no laboratory."""
    if not len(xy) or (reach := np.abs(xy).max()) > 180:
        return False
    size = np.ptp(xy, axis=0).max()
    if _finer(xy, 3):
        return bool(size < min(30, reach / 3) or (from_gis and size < min(15, reach / 1.1)))
    return bool(_finer(xy, 1) and (size > 0 or from_gis) and size < min(2, reach / 12))


def require_one_unit(xy: Array) -> None:
    for angles, lengths in (xy.T, xy.T[::-1]):
        if (
            np.abs(lengths).min() > 1e4
            and _finer(angles, 3)
            and looks_like_degrees(angles[:, None], True)
        ):
            raise ValueError(
                f"one coordinate looks like degrees ({angles[0]:g}) and the other like metres "
                f"({lengths[0]:.0f}): both must be of one kind"
            )


def placeholders(xy: Array, degrees: bool) -> Any:
    """The rows at 0, 0 that lie far from all the others: a place that nobody filled in."""
    zero, others = (xy == 0).all(axis=1), xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    if not len(others):
        return zero & False
    apart = np.linalg.norm(others, axis=1).min()
    far = apart > max(5 * np.ptp(others, axis=0).max(), 1 if degrees else 1e4)
    return zero & (far or (degrees and apart > 4))  # the nearest land is 4.8° from there
