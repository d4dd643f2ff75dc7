"""Continuous distributions of scipy.stats, prepared for quadrature.

Quadrature needs a finite range, in panels on which the density is smooth, and SciPy gives neither.
So we walk outwards from the median, in steps that grow geometrically, until the support ends or the
density stops mattering. These places, and a histogram's bins, are the first edges.
A panel is then halved while its rule disagrees with a finer one, or with the distribution function.
The walk can step over a distant part of the density. If mass is missing in the end, we refuse.

A heavy tail may still matter where floating point ends. It is cut there, and we note the power law
that it follows. That law tells how much of a moment lies beyond the cut. If that is more than a
trace, the moment is refused.
"""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relaylib.densities import Density, Mixture
from relaylib.support.checks import Array, NotApplicable, frozen
from relaylib.support.quadrature import gauss

from ..support.integrals import OFF_CENTRE, by_gauss, refine
from .exponentials import Exponential, Laplace

_BY_FORMULA = {
    "scipy.stats._continuous_distns.expon_gen": Exponential,
    "scipy.stats._continuous_distns.laplace_gen": Laplace,
}
_LOST = 1e-9  # the part of a moment that may lie beyond the last panel
_MISSING = 1e-7  # the mass that may go unfound: some of SciPy's densities are no more precise
_FARTHEST = 1e150  # squares of distances must stay finite
_FAINTEST = 1e-295  # and densities above the floats that lose digits

_GROWTH = 4  # of the distance from the median, from one far place of the walk to the next
# The walk's distances, in interquartile ranges. The first few only double.
_WALK = np.concatenate([2.0 ** np.arange(5), float(_GROWTH) ** np.arange(3, 500)])
_HIGHEST_MOMENT = 10  # that is used
_NEGLIGIBLE = 1e-30  # a place that adds less to that moment does not matter
_SHORTEST_TAIL = 8  # a tail must outlast so many steps, for its slope to be measured twice
_PLUNGE = _GROWTH**60  # a density that falls by this factor in one step follows no power law
_STEADY = 1e-3  # two measurements of a power law's exponent agree to this
_ORDER_ERROR = 1e-6  # that is allowed for in the order at which a tail's moments end

_PANEL_TOLERANCE = 1e-14  # of a panel's mass
_CDF_TOLERANCE = 1e-8  # looser, since SciPy integrates some distribution functions numerically
_STEEP = 100  # a standard density above this may be next to a pole
_SHIFT_ROUNDING = 1e-15  # the relative error that moving by loc, and back, may leave


def from_scipy(value: Any, name: str) -> Density:
    """A distribution of SciPy as a `Density`. `name` is for the error if it is none."""
    if hasattr(value, "icdf") and hasattr(value, "components") and not isinstance(value, type):
        return Mixture(value.components, value.weights)  # each part gets its own quadrature
    if hasattr(value, "_hbins"):  # an rv_histogram, which has no parameters to wait for
        value = value.freeze()
    family = getattr(value, "dist", None)
    if hasattr(family, "pdf"):
        return _from_frozen(value)
    discrete = any("Discrete" in kind.__name__ for kind in type(value).__mro__)
    if hasattr(value, "icdf") and not (discrete or isinstance(value, type)):
        return ScipyDensity(_Renamed(value), name=" ".join(str(value).split()))
    raise TypeError(
        f"{name} must be a Uniform, Gaussian, Disc, Mixture, Points or a frozen continuous "
        f"scipy.stats distribution, got {type(value).__name__}"
    )


def _from_frozen(distribution: Any) -> Density:
    """A frozen distribution, with its location and scale split off."""
    family = distribution.dist
    if family.name == "vonmises":  # its density repeats for ever; take one turn of the circle
        from scipy.stats import vonmises_line as family  # type: ignore[no-redef]
    family_name = family.name or type(family).__name__
    if hasattr(family, "_hbins"):  # SciPy normalizes a histogram in the precision of its data
        heights, bins = (np.asarray(part, float) for part in (family._hpdf[1:-1], family._hbins))
        family = type(family)((heights, bins), density=True)
        family_name = "rv_histogram"
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], distribution.args, strict=False))
    given |= distribution.kwds
    shape_values = [given[shape] for shape in shapes]
    name = f"{family_name}({', '.join(map(str, shape_values))})"
    _require_scalar(distribution, f"{name}, with {given}")
    loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    if by_formula := _BY_FORMULA.get(f"{type(family).__module__}.{type(family).__name__}"):
        return by_formula(loc, scale)
    return ScipyDensity(family(*shape_values), name, loc, scale)


def _require_scalar(distribution: Any, name: str) -> None:
    ends = np.asarray(distribution.support())
    if ends.shape != (2,) or np.isnan(ends).any():
        raise ValueError(f"a distribution must have valid scalar parameters, got {name}")


class _Renamed:
    """One of SciPy's newer distribution objects, with the method names of a frozen one."""

    def __init__(self, variable: Any) -> None:
        _require_scalar(variable, str(variable))
        self.pdf = variable.pdf
        self.cdf = variable.cdf
        self.sf = variable.ccdf
        self.ppf = variable.icdf
        self.support = variable.support


class _Tail(NamedTuple):
    """A tail that had to be cut short, and the power law that it follows at the cut."""

    distance: float  # of the cut from the median
    density: float  # at the cut
    order_limit: float  # the law has only the moments below this order
    steady: bool  # whether the law was the same some steps before the cut


@contextmanager
def _quiet() -> Iterator[None]:
    """SciPy's densities overflow, harmlessly, far out in their tails."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class ScipyDensity(Density):
    """The distribution of loc + scale * S. Keeping S apart makes large offsets harmless.

    The private methods, and the edges and tails that they keep, are in the units of S.
    """

    def __init__(self, standard: Any, name: str, loc: float = 0.0, scale: float = 1.0) -> None:
        self._standard = standard
        self._name = name
        self._loc = loc
        self._scale = scale
        with _quiet():
            low, self._median, high = standard.ppf(np.array([0.25, 0.5, 0.75]))
            self._width = float(high - low) or 1e-30  # the walk's unit, so never zero
            edges, self._tails = self._first_edges()
            self._range = edges[0], edges[-1]
            self._edges = refine(self._roughness, edges, _PANEL_TOLERANCE)
            x, w = self._standard_rule(self._edges[:-1], self._edges[1:], 16, clustered=False)
            self._require_all_mass(float(w.sum()))
            self._offsets = np.abs(x - self._median)
            self._weights = w
            centre = (w * x).sum() / w.sum()
            self.mean = frozen([loc + scale * centre])
            self.variance = float(scale**2 * (w * (x - centre) ** 2).sum())
            # The mean distance from the mean, scaled to be a Gaussian's standard deviation.
            self._spread = float(scale * (w * np.abs(x - centre)).sum() * np.sqrt(np.pi / 2))
        if self._lost(2) > _LOST:
            self.variance = np.inf

    def _require_all_mass(self, found: float) -> None:
        if not abs(found - 1) <= _MISSING:
            raise ValueError(
                f"a density must integrate to 1, but {found:.9g} was found for {self!r}; if it has "
                "parts that lie far apart, give them as a relaylib.Mixture"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._tails = [_Tail(*tail) for tail in self._tails]  # a pickle may hold plain tuples

    def __repr__(self) -> str:
        text = self._name
        if self._scale != 1:
            text += f" * {self._scale:.15g}"
        if self._loc != 0:
            text += f" + {self._loc:.15g}"
        return text

    @cached_property
    def kind(self) -> str:
        return self._name.removesuffix("()")

    @property
    def spread(self) -> float:
        return self._spread

    def shifted(self, offset: Array) -> "ScipyDensity":
        moved = copy.copy(self)
        moved._loc = self._loc + float(offset[0])
        moved.mean = frozen(self.mean + offset)
        return moved

    def require_moment(self, order: float, name: str) -> None:
        if self._lost(order) <= _LOST:
            return
        limit = min((tail.order_limit for tail in self._tails if tail.steady), default=np.inf)
        if limit <= order + _ORDER_ERROR:
            raise NotApplicable(
                f"{name} must have a finite moment of order {order:g}, got {self!r}, whose "
                f"moments end at order {limit:.3g}"
            )
        raise NotApplicable(
            f"{name} has too heavy a tail: the moment of order {order:g} of {self!r} depends on "
            "places too far out, or too unlikely, for floating point"
        )

    def _lost(self, order: float) -> float:
        """The part of a moment that lies beyond the panels, if the tails go on as they end."""
        with _quiet():
            total = (self._weights * self._offsets**order)[self._weights > 0].sum()
            if not total < np.inf:
                return 1.0
            beyond = sum(_moment_beyond(tail, order) for tail in self._tails)
            return float(np.nan_to_num(beyond / total, nan=1))

    def pdf(self, x: Array) -> Array:
        return self._pdf((x - self._loc) / self._scale) / self._scale

    def edges(self) -> Array:
        return self._loc + self._scale * self._edges

    def mass(self, lo: Array, hi: Array) -> Array:
        return self._mass((lo - self._loc) / self._scale, (hi - self._loc) / self._scale)

    def rule(
        self, lo: Array, hi: Array, order: int = 16, clustered: bool = False
    ) -> tuple[Array, Array]:
        # Shifting rounds the ends, and where the density is infinite that loses real mass.
        standard_lo = self._snapped((lo - self._loc) / self._scale)
        standard_hi = self._snapped((hi - self._loc) / self._scale)
        _, weights = self._standard_rule(standard_lo, standard_hi, order, clustered)
        nodes, _ = gauss(lo, hi, order, clustered)
        return nodes, weights

    def _snapped(self, s: Array) -> Array:
        """`s`, with the values that only rounding keeps from an end of the range put on it."""
        for end in self._edges[[0, -1]]:
            rounding = _SHIFT_ROUNDING * (abs(end) + abs(self._loc / self._scale))
            s = np.where(abs(s - end) <= rounding, end, s)
        return s

    def _standard_rule(
        self, lo: Array, hi: Array, order: int, clustered: bool
    ) -> tuple[Array, Array]:
        """Nodes and probabilities for S, of shape (panels, order)."""
        s, w = gauss(lo, hi, order, clustered)
        density = self._pdf(s)
        w = w * density
        # Next to a pole no polynomial fits, but the distribution function knows the mass.
        steep = density.max(axis=1) * max(self._width, 1) > _STEEP
        steep &= w.sum(axis=1) > 0
        if steep.any():
            correction = self._mass(lo[steep], hi[steep]) / w[steep].sum(axis=1)
            w[steep] *= correction[:, None]
        return s, w

    def _pdf(self, s: Array) -> Array:
        with _quiet():
            return np.nan_to_num(self._standard.pdf(s), nan=0.0, posinf=0.0)

    def _mass(self, lo: Array, hi: Array) -> Array:
        """P(lo < S <= hi), within the range that the panels cover."""
        lo, hi = (np.clip(end, *self._range) for end in np.broadcast_arrays(lo, hi))
        # Above the median the distribution function nears 1, and its differences lose digits.
        upper = (hi > lo) & (lo > self._median)
        lower = (hi > lo) & ~upper
        mass = np.zeros(lo.shape)
        with _quiet():
            if upper.any():
                mass[upper] = self._standard.sf(lo[upper]) - self._standard.sf(hi[upper])
            if lower.any():
                mass[lower] = self._standard.cdf(hi[lower]) - self._standard.cdf(lo[lower])
        return np.maximum(np.nan_to_num(mass), 0)

    def _first_edges(self) -> tuple[Array, list[_Tail]]:
        """Ascending edges that cover the density, and the tails that had to be cut short."""
        family = getattr(self._standard, "dist", None)
        histogram_bins = getattr(family, "_hbins", ())
        known = np.array([self._median, *histogram_bins])
        found = [known[np.isfinite(known)]]
        tails = []
        distances = self._width * _WALK
        distances = distances[distances * max(self._scale, 1) < _FARTHEST]
        for direction, end in zip((-1, 1), self._standard.support(), strict=True):
            places = self._median + direction * distances
            if np.isfinite(end):
                before_end = direction * places < direction * end
                found.append(np.append(places[before_end], end))
                continue
            density = self._pdf(places)
            last = _last_that_matters(distances, density, self._width)
            tail = _cut_tail(distances, density, last)
            if tail is None:
                found.append(places[: last + 2])  # up to the first place that does not matter
            else:
                found.append(places[: last + 1])
                tails.append(tail)
        return np.unique(np.concatenate(found)), tails

    def _roughness(self, lo: Array, hi: Array) -> Array:
        """An estimate of the error in each panel's mass by quadrature."""
        # An uneven split, since errors at a jump can cancel between equal halves.
        cut = lo + OFF_CENTRE * (hi - lo)
        whole = by_gauss(self._pdf, lo, hi)
        split = by_gauss(self._pdf, lo, cut) + by_gauss(self._pdf, cut, hi)
        missed = np.abs(whole - self._mass(lo, hi))  # a peak or a jump that no node saw
        return np.maximum(np.abs(whole - split), np.where(missed > _CDF_TOLERANCE, missed, 0))


def _last_that_matters(distances: Array, density: Array, width: float) -> int:
    """The index of the walk's last place that adds to the highest moment, or 0 if none does."""
    log_mass = np.log(density) + np.log(distances)  # a step is about as long as its distance
    log_moment = log_mass + _HIGHEST_MOMENT * np.log(distances / width)
    matters = np.flatnonzero((log_moment > np.log(_NEGLIGIBLE)) & (density > _FAINTEST))
    return int(matters[-1]) if len(matters) else 0


def _cut_tail(distances: Array, density: Array, last: int) -> _Tail | None:
    """The tail, if floating point ends it at the place `last`. None if it dies out by itself."""
    if last <= _SHORTEST_TAIL:
        return None
    out_of_floats = last + 1 == len(distances) or density[last + 1] <= _FAINTEST
    plunges = density[last - 1] >= _PLUNGE * density[last]  # as an exponential does
    if plunges or not out_of_floats:
        return None
    # A density that falls like distance^(-p) has the moments below the order p - 1.
    steps = np.array([last - 5, last])
    earlier_p, p = np.log(density[steps - 1] / density[steps]) / np.log(_GROWTH)
    steady = bool(abs(p - earlier_p) < _STEADY)
    return _Tail(distances[last], density[last], order_limit=p - 1, steady=steady)


def _moment_beyond(tail: _Tail, order: float) -> float:
    """What the tail's power law adds to a moment beyond the cut; infinite if that diverges."""
    # In logarithms, since the distance's power alone could overflow.
    at_cut = np.exp(np.log(tail.density) + (order + 1) * np.log(tail.distance))
    return at_cut / max(tail.order_limit - order, 0)
