"""A study's folder: which points are finished, and the table of their results.

study.json       the format version and the notebook's name
results.csv      one row for each point that has ended
results.new.csv  the same, while results.csv cannot be replaced
tables/NAME.csv  the rows of the file NAME.csv of all finished points
points/NAME/     a finished point; it appears by one rename, with its point.json
failed/NAME/     what a failed point left, until it succeeds

A point is named for its parameters, and carries a fingerprint of all that its results depend on:
those parameters, the notebook's cells, relaylib itself and the input files. It counts as finished
if its stored fingerprint is the present one, its files are whole, and the user's source files that
it ran are unchanged. So a sweep can be stopped at any moment, and the next one runs only what is
missing or out of date.
"""

import json
import re
import secrets
import shutil
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from relaylib.extras import library_checksum
from relaylib.support.files import PathLike, as_csv, as_json, storable
from relaylib.support.writing import patiently, require_folder, write_whole

from ..support.files import checksum, require_version
from .inputs import files_named, input_checksum
from .modules import module_checksum
from .parameters import Notebook
from .runner import Outcome
from .tables import write_tables
from .values import paths_as_text

FORMAT_VERSION = 1
_SPARE = "results.new.csv"
_LABEL_LENGTH = 60  # of the readable part of a point's name, since paths are limited
_DIGEST_LENGTH = 8  # of the part that tells points with one label apart


@dataclass(frozen=True)
class Point:
    """One set of parameters. Its `fingerprint` covers everything that its results depend on."""

    name: str
    parameters: dict[str, Any]
    fingerprint: str


def points_of(
    notebook: Notebook, sets: Sequence[dict[str, Any]], common: Container[str] = ()
) -> list[Point]:
    """The distinct points. Each is named for the values in which it departs from the defaults.

    The parameters that are `common` to all of them only enter the names' digests.
    """
    stored_cells = json.loads(notebook.text)["cells"]
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in stored_cells]
    code_checksum = checksum(as_json([cells, library_checksum()]))
    checksum_once = cache(input_checksum)
    points: dict[str, Point] = {}
    for given in sets:
        departures = _departures(notebook, given)
        name = _point_name(departures, common)
        input_checksums = [checksum_once(file) for file in files_named(notebook.values(given))]
        fingerprint = checksum(as_json([code_checksum, departures, input_checksums]))
        points.setdefault(name, Point(name, given, fingerprint))
    return list(points.values())


def _departures(notebook: Notebook, given: dict[str, Any]) -> dict[str, Any]:
    """The `given` values that are not the defaults, in the notebook's order, fit for JSON.

    An expression may have another value in each run, so whatever replaces one is a departure.
    """
    departures = {}
    for name in notebook.kinds:
        if name not in given:
            continue
        if name in notebook.expressions or paths_as_text(given[name]) != notebook.defaults[name]:
            departures[name] = given[name]
    return storable(departures)


def _point_name(departures: dict[str, Any], common: Container[str]) -> str:
    """A name for a folder: the values, in characters that any file system takes, and a digest."""
    label = ",".join(f"{name}={value}" for name, value in departures.items() if name not in common)
    label = re.sub(r"[^\w=.,+-]+", "_", label, flags=re.ASCII)
    label = label[:_LABEL_LENGTH] or "defaults"
    digest = checksum(as_json(departures))[:_DIGEST_LENGTH]
    return f"{label}-{digest}"


class Study:
    """The rows of the points that have ended, and the folder that keeps them.

    Attributes:
        ended: For each point that has ended, by name, what its point.json holds.
        table: The file that `write_table` last wrote the results to.
        notes: A line on each table that `finish` could not gather whole.
    """

    def __init__(self, folder: Path, notebook: Notebook, points: list[Point]) -> None:
        self.folder = folder
        self.notebook = notebook
        self.points = points
        self.ended: dict[str, dict[str, Any]] = {}
        for point in points:
            row = self._finished(point)
            if row:
                self.ended[point.name] = row

    def _finished(self, point: Point) -> dict[str, Any] | None:
        """The point's stored row, or None unless its results are whole and up to date."""
        place = self.folder / "points" / point.name
        try:
            stored = json.loads((place / "point.json").read_bytes())
            whole = all(
                (place / name).stat().st_size == size for name, size in stored["files"].items()
            )
            modules = stored.get("modules", {})
            same_modules = all(module_checksum(path) == modules[path] for path in modules)
            is_current = stored["fingerprint"] == point.fingerprint and same_modules
            return stored if whole and is_current else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def add(self, point: Point, outcome: Outcome) -> None:
        """Store a point. Results of an earlier version stay until new ones replace them."""
        row = _row(point, outcome)
        failed = self.folder / "failed" / point.name
        succeeded = self.folder / "points" / point.name
        place = failed if outcome.error else succeeded
        # Whole folders are only ever renamed, so a kill leaves none of them half there.
        aside = self.folder / ".unfinished" / secrets.token_hex(2)
        try:
            write_whole(aside / "new", outcome.files | {"point.json": as_json(row)})
            _replace_folder(place, aside)
        except PermissionError as error:  # this point fails, and the others go on
            row = _row(point, Outcome({}, f"not stored. {error.filename}: {error.strerror}"))
        if row["status"] == "ok":
            with suppress(OSError):  # there is none, or it is open
                failed.rename(aside / "failed")
        shutil.rmtree(aside.parent, ignore_errors=True)
        self.ended[point.name] = row

    def write_table(self) -> None:
        """Write results.csv, or the spare table if that cannot be replaced."""
        table = self._results()
        self.table = self.folder / "results.csv"
        spare = None  # which removes an earlier one
        try:
            write_whole(self.folder, {self.table.name: table})
        except (OSError, ValueError):  # Excel locks the files that it has open
            self.table = self.folder / _SPARE
            spare = table
        with suppress(PermissionError):  # the points are safe, whatever becomes of the table
            write_whole(self.folder, {_SPARE: spare})

    def finish(self) -> None:
        """Write the table of results, and gather the points' own tables."""
        self.write_table()
        values = {point.name: self._shown_values(point) for point in self.points}
        first = values[self.points[0].name]
        varying = [name for name in first if any(v[name] != first[name] for v in values.values())]
        labels = {}
        for point, shown in values.items():
            if self.ended.get(point, {}).get("status") == "ok":
                label = {"point": point} | {name: shown[name] for name in varying}
                labels[self.folder / "points" / point] = label
        self.notes = write_tables(self.folder, labels)

    def _shown_values(self, point: Point) -> dict[str, Any]:
        """A point's parameters for a table. A default that is an expression stands as written."""
        values = self.notebook.defaults | self.notebook.expressions | point.parameters
        names = [name for name in self.notebook.kinds if name != "out_dir"]
        return {name: paths_as_text(values[name]) for name in names}

    def _results(self) -> bytes:
        """A CSV table of the points that have ended: their parameters and recorded numbers."""
        ended = [point for point in self.points if point.name in self.ended]
        parameters = [name for name in self.notebook.kinds if name != "out_dir"]
        recorded = [name for point in ended for name in self.ended[point.name]["numbers"]]
        numbers = list(dict.fromkeys(recorded))  # each once, in order of appearance
        taken = {"point", "status", "error", *parameters}
        number_headings = [f"recorded_{name}" if name in taken else name for name in numbers]
        lines = []
        for point in ended:
            row = self.ended[point.name]
            given = self._shown_values(point).values()
            found = [row["numbers"].get(name) for name in numbers]
            lines.append([point.name, row["status"], *given, *found, row["error"]])
        return as_csv(["point", "status", *parameters, *number_headings, "error"], lines)


def _replace_folder(place: Path, aside: Path) -> None:
    """Move the folder "new" from `aside` to `place`. If that is refused, the old one stays."""
    new, old = aside / "new", aside / "old"
    place.parent.mkdir(exist_ok=True)
    if place.exists():
        patiently(lambda: place.rename(old), place)
    try:
        patiently(lambda: new.rename(place), place)
    except PermissionError:
        if old.exists():
            patiently(lambda: old.rename(place), place)
        raise


def _row(point: Point, outcome: Outcome) -> dict[str, Any]:
    """What a point's point.json holds."""
    numbers: dict[str, Any] = {}
    for record in outcome.recorded():
        numbers |= record["numbers"]
    if outcome.timed_out:
        status = "timeout"
    elif outcome.error:
        status = "failed"
    else:
        status = "ok"
    return {
        "format_version": FORMAT_VERSION,
        "parameters": storable(point.parameters),
        "fingerprint": point.fingerprint,
        "modules": outcome.modules,
        "status": status,
        "error": outcome.error,
        "numbers": {} if outcome.error else numbers,
        "files": {name: len(data) for name, data in outcome.files.items()},
    }


@contextmanager
def opened(out: PathLike, notebook: Notebook, points: list[Point]) -> Iterator[Study]:
    """The study in `out`, new or resumed, locked against other sweeps."""
    folder = require_folder(out)
    marker = folder / "study.json"
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")  # the system releases it when its holder dies
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"another sweep is running in {folder}: wait, or choose another --out"
        ) from None
    try:
        if marker.exists():
            _require_same_study(marker, notebook)
        else:
            _start_study(marker, notebook)
        shutil.rmtree(folder / ".unfinished", ignore_errors=True)
        yield Study(folder, notebook, points)
    finally:
        lock.release()


def _start_study(marker: Path, notebook: Notebook) -> None:
    """Write the `marker`, unless its folder holds something that a study would overwrite."""
    folder = marker.parent
    for name in ("results.csv", "points", "failed"):
        if (folder / name).exists():
            raise ValueError(f"{folder} holds a {name} that is no study's: choose another --out")
    header = {"format_version": FORMAT_VERSION, "notebook": notebook.name}
    write_whole(folder, {marker.name: as_json(header)})


def _require_same_study(marker: Path, notebook: Notebook) -> None:
    try:
        stored = json.loads(marker.read_bytes())
    except ValueError as error:
        raise ValueError(f"{marker} is damaged: {error}") from None
    require_version(stored, FORMAT_VERSION, marker)
    if stored.get("notebook") != notebook.name:
        raise ValueError(
            f"{marker.parent} holds a study of {stored.get('notebook')}, not of {notebook.name}: "
            "choose another --out"
        )
