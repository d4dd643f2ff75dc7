"""A notebook at every point of a grid, here or on a cluster."""

import itertools
import json
import math
import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from relaylib.support import checks
from relaylib.support.files import PathLike

from ..support.progress import bar
from . import NotebookFailed
from .defaults import with_computed_defaults
from .inputs import names_a_folder
from .parameters import Notebook, load, locate
from .runner import Outcome, Stop, cores, each_finished, execute
from .study import Point, Study, opened, points_of

MAX_POINTS = 10_000
MAX_SETS_BYTES = 2**21
_MOST_JOBS = 1024  # each is a thread on this machine
_CLUSTER_JOBS = 256  # points that are on a cluster at a time, unless the user says otherwise
_TABLE_INTERVAL = 5  # seconds between two writes of the table, which is written whole each time
_UNTRACKED = "A file is checked for changes, and sent to workers, only if a value is its own path."


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text for the notebook's types to settle: YAML reads `no` as false."""

    def construct_scalar(self, node: Any) -> Any:
        """Only YAML has these spellings of infinity and of None, so no type would know them."""
        text = super().construct_scalar(node)
        if node.style is not None:  # in quotation marks
            return text
        return None if text == "~" else re.sub(r"^([-+]?)\.(inf|Inf|INF)$", r"\1inf", str(text))

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise yaml.MarkedYAMLError(
                problem="a name is given twice", problem_mark=node.start_mark
            )
        inherited = mapping.pop("<<", {})  # YAML's merge key, which the base loader leaves alone
        return {**inherited, **mapping} if isinstance(inherited, dict) else mapping


def read_sets(path: PathLike) -> list[dict[str, Any]]:
    """The parameter sets in a YAML file: a list of mappings from names to values."""
    if (size := Path(path).stat().st_size) > MAX_SETS_BYTES:
        raise ValueError(f"{path} must be at most {MAX_SETS_BYTES:,} bytes, got {size:,}")
    try:
        sets = yaml.load(_text_of(path), _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not (isinstance(sets, list) and sets and all(isinstance(one, dict) for one in sets)):
        raise ValueError(f"{path} must hold a list of parameter sets, such as `- {{r: 3, h: 0.5}}`")
    return sets


def _text_of(path: PathLike) -> str:
    """The text of a YAML file. That is in UTF-8, unless its first bytes show UTF-16 or UTF-32."""
    data = Path(path).read_bytes()
    encoding = json.detect_encoding(data)  # YAML has JSON's rule
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        readable = error.object[: error.start].decode(encoding, "replace")
        line = readable.count("\n") + 1
        byte = error.object[error.start]
        raise ValueError(
            f"{path} is not UTF-8 text (line {line} has the byte {byte:#04x}): "
            "open it in a text editor, and save it with the encoding UTF-8"
        ) from None


def _combined(
    notebook: Notebook, grid: Mapping[str, Sequence[Any]], sets: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Each set at each point of the grid, with checked names and types."""
    size = len(sets) * math.prod(len(values) for values in grid.values())
    if size > MAX_POINTS:
        raise ValueError(f"a study must have at most {MAX_POINTS:,} points, got {size:,}")
    twice = [name for one in sets for name in one if name in grid]
    if twice:
        raise ValueError(f"{twice[0]} must be in the grid or in the sets, not in both")
    axes = []
    for name, values in grid.items():
        axes.append([notebook.checked({name: value})[name] for value in values])
    combined = []
    for one in sets:
        checked = notebook.checked(one)
        for grid_point in itertools.product(*axes):
            combined.append(checked | dict(zip(grid, grid_point, strict=True)))
    return combined


def sweep(
    wanted: str,
    grid: Mapping[str, Sequence[Any]],
    sets: Sequence[Mapping[str, Any]],
    out: PathLike,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
    note: Callable[[str], None] = lambda _: None,
    common: Mapping[str, Any] | None = None,
) -> tuple[Study, int]:
    """Run the points that `out` does not hold yet. Returns the study, and how many those were.

    `note` is told of what the results may depend on, but the study cannot keep track of.
    `common` holds values for all points.
    """
    notebook = load(locate(wanted))
    if jobs is not None:
        checks.count("jobs", jobs, 1, _MOST_JOBS)
    if timeout is not None:
        checks.number("timeout", timeout, 0, strict=True, finite=False)
    try:
        notebook = with_computed_defaults(notebook, timeout)
    except NotebookFailed as error:  # a cluster's workers may have packages that we lack
        names = ", ".join(notebook.expressions)
        note(f"the defaults of {names} could not be computed here: {error}. {_UNTRACKED}")
    common = notebook.checked(common or {})
    combined = _combined(notebook, grid, sets or [{}])
    for name in common:
        if any(name in values for values in combined):
            raise ValueError(f"{name} must be given by -p, or vary in the sweep, not both")
    points = points_of(notebook, [common | values for values in combined], common)
    for name in _naming_folders(notebook, points):
        note(f"{name} names a folder. {_UNTRACKED}")
    with opened(out, notebook, points) as study:
        waiting = [point for point in points if point.name not in study.ended]
        if waiting:
            _run_on(study, waiting, jobs, timeout, scheduler)
        else:
            study.finish()
        for line in study.notes:
            note(line)
    return study, len(waiting)


def _run_on(
    study: Study,
    points: list[Point],
    jobs: int | None,
    timeout: float | None,
    scheduler: str | None,
) -> None:
    """Run the points on the cluster, if there is a scheduler, and otherwise here."""
    if jobs is None:
        jobs = _CLUSTER_JOBS if scheduler else cores()
    jobs = min(jobs, len(points))
    if scheduler:
        from .cluster import connected

        with connected(scheduler, study.notebook, timeout) as work_on_cluster:
            _run_points(study, points, work_on_cluster, jobs)
        return
    threads = max(1, cores() // jobs)

    def work_here(point: Point, stop: Stop) -> Outcome:
        return execute(study.notebook, point.parameters, stop, threads=threads, timeout=timeout)

    _run_points(study, points, work_here, jobs)


def _naming_folders(notebook: Notebook, points: list[Point]) -> list[str]:
    """The parameters that name a folder at any of the points."""
    names = set()
    for point in points:
        values = notebook.values(point.parameters)
        names |= {name for name, value in values.items() if names_a_folder(value)}
    return sorted(names)


def _run_points(
    study: Study, points: list[Point], work: Callable[[Point, Stop], Outcome], jobs: int
) -> None:
    """Store each point as it ends. The table is written first, now and then, and last."""
    study.write_table()
    last_written = time.monotonic()
    try:
        with bar(len(points), "points", None) as shown, each_finished(work, points, jobs) as ended:
            for point, outcome in ended:
                study.add(point, outcome)
                shown.update()
                if time.monotonic() > last_written + _TABLE_INTERVAL:
                    study.write_table()
                    last_written = time.monotonic()
    finally:
        study.finish()
