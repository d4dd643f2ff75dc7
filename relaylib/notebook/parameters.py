"""Reading a notebook's parameters, which papermill may deliver as text."""

import ast
import copy
import math
import os
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from IPython import get_ipython
from IPython.core.error import InputRejected

from .. import extras
from ..densities import Gaussian, Uniform
from ..support import checks
from ..support.text import list_of, scalar

_SHAPES = "uniform", "gaussian", "laplace", "two_humps", "exponential"


class ParameterError(ValueError):
    """A notebook's parameter is not valid. Jupyter shows this as one line, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"ParameterError: {self}"]


class ChangedParameter(ParameterError, InputRejected):
    """A parameter is not what it was when it was read."""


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


def _dimension(name: str, value: Any) -> Any:
    """`terminals` checks it. Here only text is read, as a notebook may use the name otherwise."""
    return scalar(name, value, "int") if isinstance(value, str) else value


def _switch(name: str, value: Any) -> Any:
    """papermill passes `false` on as text, which Python would take for true."""
    if isinstance(value, str):
        return checks.choice(name, value.lower(), ("true", "false")) == "true"
    return value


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
    "dim": _dimension,
    "decibels": _switch,
    "environment": lambda _, value: value,  # `AirToGround` checks it
    "mus": partial(_several, _number),
    "max_step": partial(_number, finite=False),
    **dict.fromkeys(["mu", "outage"], _number),
    **dict.fromkeys(["gt_interval", "gr_interval", "bounds"], _interval),
    **dict.fromkeys(["gt_shape", "gr_shape"], partial(checks.choice, options=_SHAPES)),
    **dict.fromkeys(["out_dir", "gt_file", "gr_file"], _path),
}


class Parameters:
    """A notebook's parameters as they were read, and its variables as they are now."""

    def __init__(self, variables: MutableMapping[str, Any], names: Sequence[str]) -> None:
        self._variables = variables
        self._as_read = {name: copy.copy(variables[name]) for name in names}

    def require_unchanged(self) -> None:
        """Stop with one line if a parameter has changed since."""
        for name, value in self._as_read.items():
            try:
                is_same = _READERS[name](name, self._variables[name]) == value
            except (KeyError, TypeError, ValueError):
                is_same = False
            if not is_same:
                raise ChangedParameter(
                    f"{name} has changed. Run the cell under the parameters, and all cells below."
                )

    def guard(self, record: object) -> None:
        """In a notebook, stop a cell that uses the `record` before its first line, in that case.

        Otherwise the cell might fail on a mistyped value long before it came to the record.
        """
        shell = get_ipython()
        if shell is not None:
            others = [each for each in shell.ast_transformers if not isinstance(each, _Guard)]
            shell.ast_transformers = [*others, _Guard(self, record, shell.user_ns)]


class _Guard(ast.NodeTransformer):
    """IPython shows it each cell before running it. The cell that reads the parameters may run."""

    def __init__(self, parameters: Parameters, record: object, variables: dict[str, Any]) -> None:
        self.parameters, self.record, self.variables = parameters, record, variables

    def visit(self, node: ast.AST) -> ast.AST:
        names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
        uses_record = any(self.variables.get(name) is self.record for name in names)
        if uses_record and read_parameters.__name__ not in names:
            self.parameters.require_unchanged()
        return node


def read_parameters(variables: MutableMapping[str, Any]) -> Parameters:
    """Check the parameters among a notebook's variables, and give each its type, in place.

    Text such as "[1, inf]" becomes numbers, and a list is sorted. The parameters are the variables
    that exist at the first call, and have a name that the compendium's notebooks use for one.

    Args:
        variables: The notebook's `globals()`.

    Returns:
        The values as they were read, with which a `Record` can tell if one changes.

    Raises:
        ParameterError: For the first that is not valid.

    >>> variables = {"ns": "4, 2", "lam": "inf"}
    >>> parameters = read_parameters(variables)
    >>> variables["ns"], variables["lam"]
    ([2, 4], inf)
    """
    names = variables.setdefault("_parameters", [name for name in _READERS if name in variables])
    for name in names:
        with checking(name):
            variables[name] = _READERS[name](name, variables[name])
    return Parameters(variables, names)


def terminals(shape: str, interval: Sequence[float], dim: int = 1) -> Any:
    """A density with the mean and the variance of the uniform one on an interval, or its square.

    Args:
        shape: "uniform" or "gaussian". On a line also "laplace", "two_humps", or "exponential",
            which is skewed.
        interval: The interval's two ends.
        dim: 1 for a line, or 2 for the plane.
    """
    with checking("dim"):
        dim = checks.count("dim", dim, 1, 2)
    lo, hi = interval
    flat = Uniform(lo, hi) if dim == 1 else Uniform((lo, lo), (hi, hi))
    if checks.choice("shape", shape, _SHAPES) == "uniform":
        return flat
    if shape == "gaussian":
        return Gaussian(flat.mean, Uniform(lo, hi).spread)
    if dim == 2:
        raise ParameterError(f"with dim = 2 a shape must be 'uniform' or 'gaussian', got {shape!r}")
    return extras.distributions.named(shape, flat.mean[0], flat.spread)
