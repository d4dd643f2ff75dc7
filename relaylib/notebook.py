"""What the notebooks share: reading their parameters, and checking and recording results."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from IPython.display import Image, Markdown, display
from matplotlib import pyplot
from matplotlib.animation import Animation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from . import extras, plots
from .densities import Gaussian, Mixture, Uniform
from .model import Network, lagrangian
from .support import checks
from .support.checks import Array, list_of, scalar
from .support.files import as_csv, as_json, as_picture, rounded, storable, write_whole

__all__ = [
    "Record",
    "applicable",
    "cost",
    "grid_of_pairs",
    "in_order",
    "integers",
    "is_example1",
    "line_network",
    "numbers",
    "prices_between",
    "show_source",
    "table",
    "terminals",
    "whole_number",
]

T = TypeVar("T")
_SHAPES = "uniform", "gaussian", "laplace", "two_humps"
_NOTES = "correction", "typo", "remark"
_DRAWN_DIGITS = 7
_STORED_DIGITS = 10  # the solver's positions are good to about 1e-11


def numbers(value: Any) -> list[float]:
    """A list parameter, however papermill delivered it: as a list, a number or text.

    Args:
        value: The parameter as it arrived.

    Returns:
        The numbers.

    >>> numbers("[1e-6, inf]"), numbers(2)
    ([1e-06, inf], [2.0])
    """
    return list_of("a list parameter", value, "float")


def integers(value: Any) -> list[int]:
    """The same for whole numbers, sorted and without repeats.

    Args:
        value: The parameter as it arrived.

    Returns:
        The whole numbers.
    """
    return sorted(set(list_of("a list parameter", value, "int")))


def whole_number(name: str, value: Any) -> int:
    """A whole-number parameter, however papermill delivered it. 2.7 is refused.

    Args:
        name, value: The parameter's name, and its value as it arrived.

    Returns:
        The number.
    """
    return scalar(name, value, "int")


def terminals(shape: str, interval: Sequence[float]) -> Any:
    """A density on a line, with the mean and the variance of the uniform one on an interval.

    Args:
        shape: "uniform", "gaussian", "laplace" or "two_humps".
        interval: The interval's two ends.

    Returns:
        A side for a `Network`.
    """
    flat = Uniform(*interval)
    mean, deviation = flat.mean[0], flat.spread
    if checks.choice("shape", shape, _SHAPES) == "gaussian":
        return Gaussian(mean, deviation)
    if shape == "laplace":
        from scipy.stats import laplace  # here, since it is slow to import

        return laplace(mean, deviation / math.sqrt(2))
    if shape == "two_humps":  # (12/13)² + (5/13)² = 1, so the variance is kept
        centres = mean + deviation * np.array([-12, 12]) / 13
        return Mixture([Gaussian(centre, deviation * 5 / 13) for centre in centres])
    return flat


def line_network(
    gt_interval: Any,
    gr_interval: Any,
    r: Any,
    h: Any,
    gt_shape: str = "uniform",
    gr_shape: str = "uniform",
) -> Network:
    """The network that a notebook's parameters describe.

    Args:
        gt_interval, gr_interval: The two ends of each side's interval.
        r: The path loss exponent.
        h: The UAVs' height.
        gt_shape, gr_shape: As in `terminals`.

    Returns:
        The network.

    Raises:
        ValueError: If a parameter is not valid. The message names it.
    """
    sides = []
    for side, interval, shape in (("gt", gt_interval, gt_shape), ("gr", gr_interval, gr_shape)):
        ends = list_of(f"{side}_interval", interval, "float")
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ValueError(f"{side}_interval must be [lo, hi] with lo below hi, got {ends}")
        sides.append(terminals(checks.choice(f"{side}_shape", shape, _SHAPES), ends))
    return Network(sides[0], sides[1], scalar("r", r, "float"), scalar("h", h, "float"))


def is_example1(net: Network) -> bool:
    """Whether this is the setting of the paper's examples, for which it gives numbers.

    Args:
        net: The network in question.

    Returns:
        True for Example 1's intervals with r = 2 and h = 0.
    """
    return repr(net) == repr(Network(Uniform(0, 1), Uniform(2, 3)))


def grid_of_pairs(net: Network, size: int) -> tuple[Array, Array]:
    """The x and the y of a `size` by `size` grid of pairs over two uniform intervals.

    A plain mean over them checks an integral without any of the solver's code.

    Args:
        net: A network with uniform terminals on a line.
        size: The number of places on each side.

    Returns:
        Two flat arrays.
    """
    if not (isinstance(net.gt, Uniform) and isinstance(net.gr, Uniform)):
        raise ValueError("a grid of equally likely pairs needs uniform sides")
    ticks = (np.arange(size) + 0.5) / size
    ends = net.gt.edges(), net.gr.edges()
    x, y = np.meshgrid(*(lo + (hi - lo) * ticks for lo, hi in ends))
    return x.ravel(), y.ravel()


def prices_between(lams: Sequence[float], r: float) -> Array:
    """Prices that are close enough together for a smooth line through their points.

    Args:
        lams: The prices to span.
        r: The path loss exponent.

    Returns:
        The prices, in ascending order. They crowd towards the ends, where a curve bends most.
    """
    # A pair's relay lies the fraction t of its way, where λ = (t / (1 - t))^(r - 1).
    power = max(r - 1, 0.5)
    first, last = (1 - 1 / (1 + lam ** (1 / power)) for lam in (min(lams), max(lams)))
    angles = np.linspace(0, np.pi, 41 if last - first < 0.6 else 81)[1:-1]  # more for a long way
    t = first + (last - first) * (1 - np.cos(angles)) / 2
    with np.errstate(divide="ignore"):
        return np.union1d([min(lams), max(lams)], (t / (1 - t)) ** power)


def applicable(formula: Callable[..., T], *args: Any) -> T | None:
    """The formula's result, or None and a sentence on why it does not apply.

    Args:
        formula: A function that raises `ValueError` outside its assumptions.
        args: Its arguments.

    Returns:
        Its result, or None.
    """
    try:
        return formula(*args)
    except ValueError as reason:
        print(f"Left out: {reason}.")
        return None


def cost(powers: Sequence[float], lam: float) -> float:
    """P_GT + λ P_UAV for a pair of powers; P_UAV alone at λ = ∞.

    Args:
        powers: The GT power and the UAV power.
        lam: The weight λ of the UAV power, from 0 to infinity.

    Returns:
        The cost.
    """
    return lagrangian(powers[0], powers[1], lam)


def in_order(*values: ArrayLike, slack: float = 1e-9) -> bool:
    """Whether each value is at most the next one, but for a relative `slack` for rounding.

    Args:
        values: Numbers, or arrays that broadcast together.
        slack: The relative excess that still counts as in order.

    Returns:
        True if all are in order.
    """
    return all(np.all(a <= b + slack * np.abs(b)) for a, b in pairwise(map(np.asarray, values)))


def _text(value: Any, digits: int, noise: float = 0.0) -> str:
    if isinstance(value, str | int | np.integer):
        return str(value)
    return "0" if abs(value) <= noise else f"{rounded(value, digits):.{digits}g}"


def table(columns: Mapping[str, Any], digits: int = 6) -> None:
    """Print columns of numbers, to digits that any processor would print too.

    Args:
        columns: Each column's values, by its title.
        digits: The significant digits to print.
    """
    texts = []
    for name, values in columns.items():
        size = max((abs(v) for v in values if isinstance(v, float) and math.isfinite(v)), default=0)
        texts.append([name, *(_text(v, digits, 1e-13 * size) for v in values)])
    widths = [max(map(len, column)) for column in texts]
    print("\n".join("  ".join(map(str.rjust, row, widths)) for row in zip(*texts, strict=True)))


def show_source(*functions: Callable[..., Any], brief: bool = False) -> None:
    """Show the library's own code, so that a lesson cannot drift from it.

    Args:
        functions: The functions to show.
        brief: Whether to leave out their docstrings' lists of arguments and results.
    """
    code = "\n\n".join(map(inspect.getsource, functions))
    if brief:
        code = re.sub(r'\s+Args:\n.*?"""', '"""', code, flags=re.DOTALL)
    display(Markdown(f"```python\n{code}```"))


class Record:
    """A notebook's checks, numbers and figures. Creating one also sets the plot style.

    Args:
        name: The notebook's name. Its numbers and claims go to `NAME.record.json`.
        out_dir: Where to write. If it is empty, nothing is written.
        quiet: Whether a check that passes prints nothing, so that `report` can sum them up.
    """

    def __init__(self, name: str, out_dir: Any = "", *, quiet: bool = False) -> None:
        self.name, self.out_dir = name, "" if out_dir is None else str(out_dir)
        self._stored: dict[str, Any] = {
            "format_version": 1,
            "numbers": {},
            "claims": [],
            "checks": [],
        }
        self._quiet = quiet
        self._reported = 0
        plots.use_style()

    def _passed(self, statement: str, log: str) -> None:
        self._stored["checks"].append(statement)
        if not self._quiet:
            print(log)

    def report(self) -> None:
        """Print, in one line, how many checks and claims have passed since the last report."""
        count = len(self._stored["checks"]) - self._reported
        self._reported += count
        self._write({})
        if count:
            print(f"ok  {count} {'check' if count == 1 else 'checks'} passed")

    def _write(self, contents: Mapping[str, bytes]) -> None:
        if self.out_dir:
            write_whole(
                self.out_dir, {**contents, f"{self.name}.record.json": as_json(self._stored)}
            )

    def numbers(self, **values: float) -> None:
        """Keep results by name; a sweep gathers them in its table."""
        for name, value in values.items():
            self._stored["numbers"][name] = storable(np.asarray(value).item())
        self._write({})

    def figure(self, figure: Figure, name: str, data: Mapping[str, Any] | None = None) -> None:
        """Show a figure, and keep it as PNG and PDF, with the columns of `data` as CSV."""
        if self.out_dir:
            _steady(figure)
            contents = {f"{name}.{kind}": as_picture(figure, kind) for kind in ("png", "pdf")}
            if data:
                contents[f"{name}.csv"] = _as_table(data)
            self._write(contents)
        pyplot.show()

    def animation(self, animation: Animation, name: str, fps: int = 8, dpi: int = 90) -> None:
        """Show an animation, and keep it, as a GIF: that plays without a kernel or a script."""
        data = extras.drawing.as_gif(animation, fps, dpi)
        pyplot.close("all")
        self._write({f"{name}.gif": data})
        display(Image(data, alt=name))

    def confirm(self, statement: str, true: Any) -> None:
        """Assert a statement."""
        if not np.all(true):
            raise AssertionError(f"not true: {statement}")
        self._passed(statement, f"ok  {statement}")

    def check(
        self,
        what: str,
        ours: ArrayLike,
        theory: ArrayLike,
        tolerance: float = 1e-9,
        digits: int = 7,
    ) -> None:
        """Assert that `ours` is within `tolerance` of `theory`, relative to its largest value."""
        a, b, error = _worst(ours, theory)
        relative = error / (float(np.abs(theory).max()) or 1.0)
        if not relative <= tolerance:
            raise AssertionError(f"{what}: {a!r} against {b!r}, not within {tolerance:g}")
        many = np.broadcast(ours, theory).size
        shown = (
            f"{_text(a, digits, 1e-13 * (b == 0))} against {_text(b, digits)},"
            if many == 1
            else f"all {many}"
        )
        self._passed(what, f"ok  {what}: {shown} within {tolerance:g}")

    def claim(
        self,
        where: str,
        statement: str,
        paper: ArrayLike,
        ours: ArrayLike,
        tolerance: float = 1e-9,
        *,
        slip: bool = False,
        searched: bool = False,
        derived: bool = False,
        note: tuple[str, str] | None = None,
    ) -> None:
        """Assert a claim of the paper to an absolute `tolerance`, and keep it for the table.

        Of several values, the table shows the worst.

        Args:
            derived: The paper states no such number: `paper` is what we derive from its text.
            searched: `ours` comes from the random search, so only its bound is shown.
            note: For a passage that needs one: "correction", "typo" or "remark", and what to
                read. The numbers are then the evidence for that reading.
            slip: Assert that the claim does not hold.
        """
        a, b, error = _worst(ours, paper)
        holds = error <= checks.number("tolerance", tolerance, 0)
        source = "derived" if derived or note else "paper"
        if holds == slip or math.isnan(error):
            raise AssertionError(
                f"{where}, {statement}: {source} {b!r}, ours {a!r}, ±{tolerance:g}"
            )
        if slip:
            verdict = "slip"
        elif note:
            verdict = checks.choice("note", note[0], _NOTES)
        else:
            verdict = "holds"
        row = {"where": where, "claim": statement, "paper": None, "derived": None, source: b}
        row |= {"ours": a, "error": error, "tolerance": tolerance, "verdict": verdict}
        row |= {"notebook": self.name, "searched": searched, "note": note[1] if note else None}
        self._stored["claims"].append(row)
        ours_text = f"within {tolerance:g}" if searched else _text(a, 6, 1e-12)
        lines = [f"{verdict:5}  {where}: {statement}"]
        if note:
            lines.append(note[1])
        lines.append(f"{source} {_text(b, 6, 1e-12)}, ours {ours_text}")
        self._passed(statement, "\n       ".join(lines))
        self._write({})

    def note(self, where: str, statement: str, kind: str, reading: str) -> None:
        """Keep, for the table of claims, a note on the text that no number could support.

        Args:
            where: The section of the paper.
            statement: What the paper says there.
            kind: "correction", "typo" or "remark".
            reading: What to read instead.
        """
        row: dict[str, Any] = {"where": where, "claim": statement}
        row |= dict.fromkeys(("paper", "derived", "ours", "error", "tolerance"))
        row |= {"verdict": checks.choice("kind", kind, _NOTES), "notebook": self.name}
        self._stored["claims"].append(row | {"searched": False, "note": reading})
        self._write({})


def _as_table(data: Mapping[str, Any]) -> bytes:
    columns = [[rounded(value, _STORED_DIGITS) for value in column] for column in data.values()]
    return as_csv(list(data), zip(*columns, strict=True))


def _steady(figure: Figure) -> None:
    """Round what is drawn: a PDF keeps digits that differ between processors."""
    steady = np.vectorize(lambda value: rounded(float(value), _DRAWN_DIGITS), otypes=[float])
    for ax in figure.findobj(Axes):
        limits = [steady(ends) for ends in (ax.get_xlim(), ax.get_ylim())]
        if all(abs(hi - lo) > 1e-3 * abs(lo) for lo, hi in limits):  # else it would show
            ax.set(xlim=limits[0], ylim=limits[1])
            for line in ax.lines:
                line.set_data(*steady(line.get_xydata()).T)


def _worst(ours: ArrayLike, theory: ArrayLike) -> tuple[float, float, float]:
    """The pair that differs most, and the largest difference. Rounding does not pick the pair."""
    a, b = (np.ravel(v).astype(float) for v in np.broadcast_arrays(ours, theory))
    gaps = np.abs(a - b)
    close = gaps >= gaps.max() * (1 - 1e-6) - 1e-10 * np.abs(b).max()
    k = len(a) // 2 if close.all() else int(close.argmax())
    return float(a[k]), float(b[k]), float(gaps.max())
