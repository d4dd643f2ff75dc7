"""The paper's figures and claims, computed afresh, and compared with stored ones."""

import csv
import io
import math
import platform
from importlib.metadata import version
from pathlib import Path

from .. import __version__
from ..support.files import (
    PathLike,
    as_json,
    checksum,
    require_folder,
    scratch_folder,
    storable,
    write_all,
)
from ..support.progress import bar
from .parameters import Notebook, load, locate
from .reports import Claim, claim_files, equation_files
from .runner import NotebookFailed, Outcome, Stop, cores, each_finished, execute

_PAPER = ("00", "01", "02", "03", "04", "05", "06", "07")
_FIGURES = ("figure1", "figure2", "figure3")
_PACKAGES = ("matplotlib", "numba", "numpy", "papermill", "scipy")


def reproduce(out: PathLike) -> list[Claim]:
    """Write the figures, the table of claims and their manifest to `out`."""
    require_folder(out)
    files, claims = _compute()
    write_all(out, files)
    return claims


def differences(out: PathLike) -> list[str]:
    """Recompute everything, write nothing, and list the stored numbers that differ.

    Pictures embed the versions of the libraries that drew them, so they need only exist.
    """
    folder = Path(out)
    if not any(folder.glob("figure?.csv")):
        raise ValueError(f"{folder} holds no stored results to check: run `relaylib reproduce`")
    files, _ = _compute()
    found = [f"{name} is missing" for name in files if not (folder / name).is_file()]
    for name, data in files.items():
        if name.endswith(".csv") and (folder / name).is_file():
            found += _compare(name, (folder / name).read_bytes(), data)
    return found


def _compare(name: str, stored: bytes, fresh: bytes) -> list[str]:
    old, new = (
        list(csv.reader(io.StringIO(d.decode("utf-8-sig", "replace"), newline="")))
        for d in (stored, fresh)
    )
    if list(map(len, old)) != list(map(len, new)):
        return [f"{name} has other rows or columns: {len(old)} rows stored, {len(new)} computed"]
    return [
        f"{name}, line {k + 1}, {column}: stored {a}, computed {b}"
        for k, rows in enumerate(zip(old, new, strict=True))
        for column, a, b in zip(new[0], *rows, strict=True)
        if not _same(a, b)
    ]


def _same(a: str, b: str) -> bool:
    try:
        return math.isclose(float(a), float(b), rel_tol=1e-9, abs_tol=1e-10)
    except ValueError:
        return a == b


def _compute() -> tuple[dict[str, bytes], list[Claim]]:
    notebooks, outcomes = [load(locate(number)) for number in _PAPER], {}
    jobs = min(cores(), len(notebooks))
    with scratch_folder() as empty, bar(len(notebooks), "notebooks", None) as shown:

        def work(notebook: Notebook, stop: Stop) -> Outcome:
            return execute(notebook, {}, stop, cwd=empty, threads=cores() // jobs)

        with each_finished(work, notebooks[::-1], jobs) as finished:  # the slowest is the last
            for notebook, outcome in finished:
                if outcome.error:
                    raise NotebookFailed(f"{notebook.name} failed: {outcome.error}")
                outcomes[notebook.name] = outcome
                shown.update()
    files = {}
    makers = {}  # the notebooks behind each file
    claims = []
    passed = {}  # the names of each notebook's checks
    for notebook in notebooks:
        outcome = outcomes[notebook.name]
        [record] = outcome.recorded()
        claims += record["claims"]
        passed[notebook.name] = record["checks"]
        for name in outcome.files:
            if Path(name).stem in _FIGURES:
                files[name], makers[name] = outcome.files[name], [notebook.name]
    for name, data in (claim_files(claims) | equation_files(passed)).items():
        files[name], makers[name] = data, sorted({claim["notebook"] for claim in claims})
    versions = {"python": platform.python_version(), "relaylib": __version__}
    manifest = {
        "format_version": 1,
        "versions": versions | {name: version(name) for name in _PACKAGES},
        "files": {
            name: {"notebooks": makers[name], "sha256": checksum(data)}
            for name, data in files.items()
        },
        "parameters": {notebook.name: storable(notebook.defaults) for notebook in notebooks},
    }
    return files | {"manifest.json": as_json(manifest)}, claims
