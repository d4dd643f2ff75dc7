"""Limits, and checks whose errors give the name, the rule and the value."""

import math
from collections.abc import Iterator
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
Selection = Literal["centralized", "distributed"]
WORDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "str": "text"}

_COSTS_PER_BATCH = 2**20  # keeps a table of terminals by UAVs to a few megabytes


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


def scalar(name: str, value: Any, kind: str) -> Any:
    """A notebook's parameter, which papermill may deliver as text, as one of the kinds in WORDS."""
    if kind == "str" and isinstance(value, str):
        return value
    if kind == "bool" and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if kind in ("int", "float") and isinstance(value, str | Real) and not isinstance(value, bool):
        try:
            x = float(value)
        except (ValueError, OverflowError):
            x = math.nan
        if kind == "float" and not math.isnan(x):
            return x
        if x.is_integer():
            # Digits are read as they stand, since a float would round a long number.
            return int(str(value)) if str(value).isdecimal() else int(x)
    raise ValueError(f"{name} must be {WORDS[kind]}, got {value!r}")


def list_of(name: str, value: Any, kind: str) -> list[Any]:
    """The same for a list. It may arrive as a single value, or as text such as "[1, inf]"."""
    items = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if isinstance(value, str):
        items = [item.strip(" '\"") for item in value.strip("[](), \n").split(",")]
    if list(items) in ([], [""]):
        raise ValueError(f"{name} must hold at least one value, got {value!r}")
    return [scalar(f"each value of {name}", item, kind) for item in items]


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


def batches(n: int, dim: int, **terminals: Any) -> Iterator[list[Array]]:
    """Terminals that go in pairs, in batches whose costs through `n` UAVs are a small table.

    A batch holds one array of shape (m, dim) for each keyword. A single terminal is repeated.
    """
    for name, value in terminals.items():
        if value is None:
            raise ValueError(f"{name} must be given for this selection rule, got None")
    sides = [coordinates(name, value, dim) for name, value in terminals.items()]
    counts = {len(side) for side in sides if len(side) != 1}
    if len(counts) > 1:
        raise ValueError(f"x and y must be equally many, got {len(sides[0])} and {len(sides[1])}")
    sides = list(np.broadcast_arrays(*sides))
    size = _COSTS_PER_BATCH // n + 1
    starts = range(0, len(sides[0]), size)
    return ([side[start : start + size] for side in sides] for start in starts)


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
