"""Places on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from relaylib.support import checks
from relaylib.support.checks import Array, Indices

from .reference import require_one_unit
from .titles import ANGLES, LENGTHS, axis_of


@dataclass(frozen=True, eq=False, repr=False)
class Sites:
    """Places on the ground, read by `read_sites` or given directly."""

    xy: Array
    """Of shape (m, 2): longitude and latitude in degrees if `geographic`, else metres.

    The two columns of a data frame are put in that order by their titles.
    """
    geographic: bool
    """Whether `xy` is in degrees on WGS 84."""
    weights: Array | None = None
    """Each site's traffic; equal if None."""
    names: Sequence[str] | None = None
    """Each site's name."""
    source: dict[str, Any] = field(default_factory=dict)
    """The `file`, its `sha256`, the `options`, the `columns` used, rows `skipped`, and `notes`."""
    path: Path | None = None
    """The file's absolute path, which no plan will overwrite."""
    lines: Indices | None = None
    """The number of each site's line in its file, from 1."""
    line_kind: str = "line"
    """What `lines` counts: "line" in text, "row" in a workbook or a frame, or "feature"."""
    receivers: Sequence[str] | None = None
    """For GTs: the name of the GR that each sends to."""

    def __post_init__(self) -> None:
        xy = _east_first(self.xy, self.geographic)
        if not (self.geographic or self.source):
            require_one_unit(xy)
        if self.geographic and (np.abs(xy) > (180, 90)).any():
            raise ValueError(f"xy must be longitudes and latitudes, got up to {np.abs(xy).max(0)}")
        object.__setattr__(self, "xy", checks.frozen(xy))
        if self.weights is not None:
            checks.probabilities(self.weights, len(xy))
            object.__setattr__(self, "weights", checks.frozen(np.array(self.weights, dtype=float)))
        for kind, texts in (("names", self.names), ("receivers", self.receivers)):
            if texts is not None:
                object.__setattr__(self, kind, tuple(map(str, texts)))
                checks.count(f"the number of {kind}", len(getattr(self, kind)), len(xy), len(xy))
        if self.lines is not None:
            object.__setattr__(self, "lines", checks.frozen(np.array(self.lines, dtype=np.intp)))
            checks.count("the number of lines", len(self.lines), len(xy), len(xy))

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        return f"Sites({len(self):,} in {'degrees' if self.geographic else 'metres'})"


def where(sites: Sites, k: int) -> str:
    """Where the user finds the site of index k: such as "line 7", or "site 6" if in no file."""
    if sites.lines is None:
        return f"site {k + 1}"
    return f"{sites.line_kind} {sites.lines[k]}"


def _east_first(given: Any, geographic: bool) -> Array:
    """The places, of shape (m, 2), with a data frame's columns ordered by their titles."""
    xy = checks.coordinates("xy", given, 2)
    axes = [axis_of(title) for title in getattr(given, "columns", ())]
    has_angle = any(axis in ANGLES for axis in axes)
    has_length = any(axis in LENGTHS for axis in axes)
    if has_angle and (has_length or not geographic):
        raise ValueError(
            f"xy must be in {'degrees' if geographic else 'metres'} on both axes, as "
            f"geographic={geographic} says, got the columns {list(given.columns)}"
        )
    if axes and (axes[0] in ("lat", "y") or axes[1] in ("lon", "x")):
        return xy[:, ::-1].copy()
    return xy
