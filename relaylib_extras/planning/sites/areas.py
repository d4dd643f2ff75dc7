"""How far places lie from the area that a reference system is meant for."""

from typing import NamedTuple

import numpy as np
from pyproj import CRS

from relaylib.support.checks import Array

KM_PER_DEGREE = 111.2
_LIKE_IN_NAME = 25  # PROJ's confidence in a match that may differ in the order of its axes


class Area(NamedTuple):
    """A box in degrees. If it crosses the antimeridian, `west` is greater than `east`."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return f"lat {self.south:g} to {self.north:g}, lon {self.west:g} to {self.east:g}"

    def km_outside(self, degrees: Array) -> Array:
        """Roughly how far each of m places lies outside; infinite for one that is off the map."""
        on_map = (np.abs(degrees) <= (180, 90)).all(axis=1)
        lon, lat = degrees[on_map].T
        width = self.east - self.west
        if width < 0:
            width += 360
        from_west = (lon - self.west) % 360
        lon_gap = np.minimum(from_west - width, 360 - from_west).clip(min=0)
        lat_gap = lat - lat.clip(self.south, self.north)
        km = np.full(len(degrees), np.inf)
        km[on_map] = KM_PER_DEGREE * np.hypot(lon_gap * np.cos(np.radians(lat)), lat_gap)
        return km

    def typical_km_outside(self, degrees: Array) -> float:
        """The median of that; of two middle values the lower, which may be the only finite one."""
        return float(np.quantile(self.km_outside(degrees), 0.5, method="lower"))


def area_of(crs: CRS) -> Area | None:
    """The system's area of use. A definition without one has that of its registered namesake."""
    if crs.area_of_use:
        return Area(*crs.area_of_use.bounds)
    for match in crs.list_authority(min_confidence=_LIKE_IN_NAME):
        registered = CRS.from_authority(match.auth_name, match.code)
        if registered.name == crs.name and registered.area_of_use:
            return Area(*registered.area_of_use.bounds)
    return None
