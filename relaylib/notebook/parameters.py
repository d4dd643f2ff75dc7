"""Reading a notebook's parameters, which papermill may deliver as text."""

import math
import os
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from .. import extras
from ..densities import Gaussian, Uniform
from ..support import checks
from ..support.text import list_of, scalar

_SHAPES = "uniform", "gaussian", "laplace", "two_humps", "exponential"


class ParameterError(ValueError):
    """A notebook's parameter is not valid. Jupyter shows this as one line, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"ParameterError: {self}"]


@contextmanager
def checking(name: str) -> Iterator[None]:
    """A block in which bad input becomes a `ParameterError` that names a parameter."""
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        reason = " ".join(str(error).split())
        raise ParameterError(reason if name in reason.split() else f"{name}: {reason}") from None


def _count(name: str, value: Any, least: int = 1, most: float = checks.MAX_UAVS) -> int:
    return checks.count(name, scalar(name, value, "int"), least, most)


def _number(name: str, value: Any, least: float = 0, **limits: Any) -> float:
    return checks.number(name, scalar(name, value, "float"), least, **limits)


def _several(read: Callable[[str, Any], Any], name: str, value: Any) -> list[Any]:
    """A list, sorted and without repeats, of what `read` makes of each value."""
    return sorted({read(f"each value of {name}", item) for item in list_of(name, value, "float")})


def _interval(name: str, value: Any) -> list[float]:
    ends = checks.lengths(name, list_of(name, value, "float")).tolist()
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be [lo, hi] with lo below hi, got {ends}")
    return ends


def _path(name: str, value: Any) -> str:
    """papermill makes a number of a name such as 2026."""
    if not isinstance(value, str | os.PathLike | int | float | None):
        raise TypeError(f"{name} must be a path, got {value!r}")
    return "" if value is None else os.path.expanduser(str(value))  # noqa: PTH111 ("" stays "")


_price = partial(_number, finite=False)
_exponent = partial(_number, least=1, most=checks.MAX_EXPONENT)
# How to read each parameter. A name means the same in all notebooks.
_READERS: dict[str, Callable[[str, Any], Any]] = {
    "n": _count,
    "ns": partial(_several, _count),
    "lam": _price,
    "lams": partial(_several, _price),
    "r": _exponent,
    "rs": partial(_several, _exponent),
    "h": partial(_number, most=checks.MAX_LENGTH),
    "selection": lambda _, value: checks.rule(value),
    "seed": partial(_count, least=0, most=math.inf),
    "mus": partial(_several, _number),
    "max_step": partial(_number, finite=False),
    **dict.fromkeys(["mu", "outage"], _number),
    **dict.fromkeys(["gt_interval", "gr_interval", "bounds"], _interval),
    **dict.fromkeys(["gt_shape", "gr_shape"], partial(checks.choice, options=_SHAPES)),
    **dict.fromkeys(["out_dir", "gt_file", "gr_file"], _path),
}


def read_parameters(variables: MutableMapping[str, Any]) -> None:
    """Check the parameters among a notebook's variables, and give each its type, in place.

    Text such as "[1, inf]" becomes numbers, and a list is sorted. The parameters are the variables
    that exist at the first call, and have a name that the compendium's notebooks use for one.

    Args:
        variables: The notebook's `globals()`.

    Raises:
        ParameterError: For the first that is not valid.

    >>> variables = {"ns": "4, 2", "lam": "inf"}
    >>> read_parameters(variables)
    >>> variables["ns"], variables["lam"]
    ([2, 4], inf)
    """
    names = variables.setdefault("_parameters", [name for name in _READERS if name in variables])
    for name in names:
        with checking(name):
            variables[name] = _READERS[name](name, variables[name])


def terminals(shape: str, interval: Sequence[float]) -> Any:
    """A density on a line, with the mean and the variance of the uniform one on an interval.

    Args:
        shape: "uniform", "gaussian", "laplace", "two_humps", or "exponential", which is skewed.
        interval: The interval's two ends.
    """
    flat = Uniform(*interval)
    if checks.choice("shape", shape, _SHAPES) == "uniform":
        return flat
    if shape == "gaussian":
        return Gaussian(flat.mean, flat.spread)
    return extras.distributions.named(shape, flat.mean[0], flat.spread)
