"""One flat frame in metres for all of a plan's sites.

Sites in metres are in such a frame already. Sites in degrees are projected about their middle,
by the azimuthal equidistant projection. That is true along rays from its centre, and stretches
by c / sin c across them, at the arc c from the centre. So the farthest site bounds the error.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod, Proj

from relaylib.support.checks import Array

from .sites import Sites, where

MAX_EXTENT = 1_000_000.0  # metres
_POLAR_RADIUS = 6_356_752  # the Earth's least, which gives the largest arc for a distance
_DIRECTIONS = 32  # in which a scene's width is measured; the widest misses at most 0.12 %
_STRAYS_NAMED = 3  # more would bury the message


@dataclass(frozen=True)
class Frame:
    """Azimuthal equidistant about `centre` (longitude, latitude), or the files' own plane."""

    centre: tuple[float, float] | None
    extent: float = 0.0
    """The scene's diameter in metres."""
    distance_error: float = 0.0
    """The most by which the projection stretches any distance in the scene, as a fraction."""

    @property
    def projection(self) -> Proj:
        assert self.centre is not None
        return Proj(proj="aeqd", lon_0=self.centre[0], lat_0=self.centre[1], ellps="WGS84")

    def to_metres(self, xy: Array) -> Array:
        """Places as the files give them, of shape (m, 2), in the flat frame."""
        if self.centre is None:
            return xy
        lon, lat = xy.T.tolist()
        return np.column_stack(self.projection(lon, lat))

    def from_metres(self, xy: Array) -> Array:
        """Places in the flat frame, of shape (m, 2), as the files would give them."""
        if self.centre is None:
            return xy
        x, y = xy.T.tolist()
        return np.column_stack(self.projection(x, y, inverse=True))

    def described(self) -> dict[str, Any]:
        """The frame as plan.json has it."""
        centre = None
        if self.centre is not None:
            lon, lat = self.centre
            centre = {"lat": lat, "lon": lon}
        return {"centre": centre, "extent_m": self.extent, "distance_error": self.distance_error}


def frame_for(sides: Mapping[str, Sites]) -> Frame:
    """The frame for these sites. Refuses what no flat model fits."""
    in_degrees = [side for side, sites in sides.items() if sites.geographic]
    in_metres = [side for side, sites in sides.items() if not sites.geographic]
    if in_degrees and in_metres:
        raise ValueError(
            f"the {in_degrees[-1]} sites are in degrees and the {in_metres[-1]} sites in metres: "
            "all must be of one kind. The lat, lon, x and y options choose a file's columns"
        )
    xy = np.concatenate([sites.xy for sites in sides.values()])
    centre = _middle(xy) if in_degrees else None
    flat = Frame(centre).to_metres(xy)
    extent = _diameter(flat)
    if not extent <= MAX_EXTENT:  # NaN is refused too
        question = "Is each file's unit the metre"
        if in_degrees:
            question = "Are one file's latitudes and longitudes swapped"
        raise ValueError(
            f"the sites span {extent / 1000:,.0f} km, too large for a flat model, which allows "
            f"{MAX_EXTENT / 1000:,.0f} km. {_medians(sides)}. {_farthest(sides)}. "
            f"{question}, or is a site far astray?"
        )
    if centre is None:
        return Frame(None, extent)
    arc = float(np.linalg.norm(flat, axis=1).max()) / _POLAR_RADIUS
    stretch = 1 / np.sinc(arc / np.pi)  # c / sin c, also at c = 0
    return Frame(centre, extent, float(stretch - 1))


def _diameter(flat: Array) -> float:
    """The scene's largest width in any direction."""
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    return max(float(np.ptp(flat @ (np.cos(angle), np.sin(angle)))) for angle in angles)


def _medians(sides: Mapping[str, Sites]) -> str:
    """The sentence on where each side lies."""
    places = []
    for side, sites in sides.items():
        median = _median(sites.xy, sites.geographic)
        places.append(f"of {side} is at {_place(median, sites.geographic)}")
    return f"The median {'; that '.join(places)}"


class _Stray(NamedTuple):
    distance: float
    described: str


def _farthest(sides: Mapping[str, Sites]) -> str:
    """The sentence on the sites that are too far from the median of all."""
    geographic = all(sites.geographic for sites in sides.values())
    median = _median(np.concatenate([sites.xy for sites in sides.values()]), geographic)
    distances = {side: _distances(sites, median) for side, sites in sides.items()}
    too_far = min(MAX_EXTENT / 2, max(metres.max() for metres in distances.values()))
    strays = []
    for side, metres in distances.items():
        for k in np.argsort(-metres, kind="stable")[:_STRAYS_NAMED].tolist():
            if metres[k] >= too_far:
                strays.append(_Stray(metres[k], f"{side} {_site(sides[side], k)}"))
    named = sorted(strays, key=lambda stray: -stray.distance)[:_STRAYS_NAMED]
    phrases = [f"{stray.described}, {stray.distance / 1000:,.0f} km off" for stray in named]
    others = sum((metres >= too_far).sum() for metres in distances.values()) - len(named)
    if others:
        phrases.append(f"and {others:,} more")
    return f"Farthest from the rest: {'; '.join(phrases)}"


def _site(sites: Sites, k: int) -> str:
    """Such as: line 7 ('Quay') at lat 50.41, lon -3.91."""
    name = f" ({sites.names[k][:40]!r})" if sites.names and sites.names[k] else ""
    return f"{where(sites, k)}{name} at {_place(sites.xy[k], sites.geographic)}"


def _place(xy: Array, geographic: bool) -> str:
    x, y = xy
    return f"lat {y:.2f}, lon {x:.2f}" if geographic else f"x {x:.0f}, y {y:.0f}"


def _median(xy: Array, geographic: bool) -> Array:
    """The median of each coordinate. Longitudes are counted from the widest gap among them."""
    if not geographic:
        return np.median(xy, axis=0)
    lon, lat = xy.T
    ascending = np.sort(lon)
    gaps = np.diff(ascending, prepend=ascending[-1] - 360)
    start = ascending[gaps.argmax()]
    median_lon = start + np.median((lon - start) % 360)
    return np.array([(median_lon + 180) % 360 - 180, np.median(lat)])


def _distances(sites: Sites, place: Array) -> Array:
    """From each site to a place in the same coordinates, in metres."""
    if not sites.geographic:
        return np.linalg.norm(sites.xy - place, axis=1)
    ends = np.column_stack([sites.xy, np.broadcast_to(place, sites.xy.shape)])
    _, _, metres = Geod(ellps="WGS84").inv(*ends.T.tolist())
    return np.array(metres)


def _middle(lon_lat: Array) -> tuple[float, float]:
    """The middle of the box around the sites in space, which knows no antimeridian and no pole."""
    lon, lat = np.radians(lon_lat).T
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    x, y, z = (axis.min() + axis.max() for axis in axes)
    lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(4)
    return float(lon_0), float(lat_0)
