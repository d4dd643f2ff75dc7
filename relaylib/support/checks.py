"""Limits, and checks whose errors give the name, the rule and the value."""

import math
from numbers import Real
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

MAX_UAVS = 1024
MAX_POINTS = 4_000_000
MAX_PLAIN = 30_000_000  # pairs times UAVs in the plain loop, which holds all of their costs
MAX_LENGTH = 1e25
MAX_EXPONENT = 10
Selection = Literal["centralized", "distributed"]


class NotApplicable(ValueError):
    """A formula was asked for outside its assumptions."""


def number(
    name: str,
    value: Any,
    least: float = -math.inf,
    *,
    most: float = math.inf,
    strict: bool = False,
    finite: bool = True,
) -> float:
    """`value` as a float from `least`, or from above it if `strict`, to `most`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    x = float(value)
    large_enough = x > least if strict else x >= least  # NaN is neither
    if not large_enough or (finite and math.isinf(x)):
        kind = "a finite number" if finite else "a number"
        relation = ">" if strict else ">="
        bound = f" {relation} {least:g}" if least > -math.inf else ""
        raise ValueError(f"{name} must be {kind}{bound}, got {value}")
    if x > most:
        raise ValueError(f"{name} must be at most {most:g}, got {x:g}")
    return x


def count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """`value` as a whole number from `least` to `most`."""
    rule = f"from {least} to {most}" if most < math.inf else f">= {least}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number {rule}, got {value!r}")
    whole: Any = value
    if not least <= whole <= most or whole == math.inf or whole != int(whole):
        raise ValueError(f"{name} must be a whole number {rule}, got {value}")
    return int(whole)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """`value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, got {value!r}")
    return value


def uav_count(value: Any) -> int:
    return count("n", value, 1, MAX_UAVS)


def multiplier(value: Any) -> float:
    return number("lam", value, 0, finite=False)


def rule(value: Any) -> Selection:
    return cast(Selection, choice("selection", value, get_args(Selection)))


def finite_array(name: str, value: ArrayLike) -> Array:
    """A new float array without NaN, infinity or masked values."""
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} must have no masked values: drop or fill them first")
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    bad = ~np.isfinite(array)
    if bad.any():
        where = f" at index {np.argwhere(bad)[0][0]}" if array.ndim else ""
        raise ValueError(f"{name} must be finite, got {array[bad][0]}{where}")
    return array


def lengths(name: str, value: ArrayLike) -> Array:
    """A finite array whose tenth power is finite too."""
    array = finite_array(name, value)
    if (largest := np.abs(array).max(initial=0)) > MAX_LENGTH:
        raise ValueError(f"{name} must be at most {MAX_LENGTH:g} in size, got {largest:g}")
    return array


def location(name: str, value: ArrayLike) -> Array:
    """One point, of shape (1,) or (2,)."""
    point = np.atleast_1d(lengths(name, value))
    if point.shape not in ((1,), (2,)):
        raise ValueError(f"{name} must be a number or a pair (x, y), got {value!r}")
    return frozen(point)


def coordinates(name: str, value: Any, dim: int | None = None) -> Array:
    """Points of shape (m, dim). A flat array is m points on a line, or one in the plane."""
    has_length = hasattr(value, "__len__") and getattr(value, "ndim", None) != 0
    if has_length and len(value) > MAX_POINTS:
        raise ValueError(f"{name} must hold at most {MAX_POINTS:,} points, got {len(value):,}")
    points = lengths(name, value)
    shape = points.shape
    if points.size == 0:
        raise ValueError(f"{name} must hold at least one point, got none")
    if dim == 2 and shape == (2,):
        points = points.reshape(1, 2)
    elif points.ndim < 2:
        points = points.reshape(-1, 1)
    allowed_dims = (dim,) if dim else (1, 2)
    if points.ndim != 2 or points.shape[1] not in allowed_dims:
        wanted = f"(m, {dim}), the network's dimension" if dim else "(m,), (m, 1) or (m, 2)"
        raise ValueError(f"{name} must have shape {wanted}, got shape {shape}")
    return points


def require_few_pairs(pairs: int, n: int) -> None:
    if pairs * n > MAX_PLAIN:
        raise ValueError(
            f"lloyd builds every pair, so pairs times UAVs must be at most {MAX_PLAIN:,}, got "
            f"{pairs:,} x {n}: use relaylib.deploy, which builds none"
        )


def probabilities(weights: ArrayLike | None, size: int) -> Array:
    """`size` weights, scaled to sum to one; equal if not given."""
    w = np.ones(size) if weights is None else finite_array("weights", weights)
    if w.shape != (size,):
        raise ValueError(f"weights must have shape ({size},), got shape {w.shape}")
    if w.min() < 0:
        raise ValueError(f"weights must not be negative, got {w.min()} at index {w.argmin()}")
    if w.max() == 0:
        raise ValueError("weights must not all be zero")
    w = w / w.max()  # so that the sum cannot overflow
    return frozen(w / w.sum())


def frozen(array: Any) -> Any:
    """A read-only view or copy of `array`."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view
