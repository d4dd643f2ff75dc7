"""The paper's figures and claims, computed afresh, and compared with stored ones."""

import csv
import io
import json
import math
from dataclasses import replace
from pathlib import Path

from relaylib.support.files import PathLike, as_json, storable
from relaylib.support.writing import require_folder, write_whole
from relaylib.versions import versions

from ..support.files import checksum, scratch_folder
from ..support.progress import bar
from . import NotebookFailed
from .parameters import Notebook, load, locate
from .reports import Claim, claim_files, equation_files
from .runner import Outcome, Stop, cores, each_finished, execute

_MAKERS = ("07", "15", "04", "05", "06")  # the slowest first, so that the workers end together
_NEEDED = {"parameters", "reproduce"}  # the tags of the cells that a lesson's files need
_FIGURES = ("figure1", "figure2", "figure3")
# Two numbers are the same if they differ by no more than another processor could make them.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-10


def reproduce(out: PathLike) -> list[Claim]:
    """Write the figures, the table of claims and their manifest to `out`."""
    require_folder(out)
    files, claims = _compute()
    write_whole(out, files)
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
    """A line for each cell in which two CSV files differ, or one line if their shapes do."""
    old, new = _rows(stored), _rows(fresh)
    if [len(row) for row in old] != [len(row) for row in new]:
        return [f"{name} has other rows or columns: {len(old)} rows stored, {len(new)} computed"]
    found = []
    for line, (old_row, new_row) in enumerate(zip(old, new, strict=True), start=1):
        header = new[0]
        for column, a, b in zip(header, old_row, new_row, strict=True):
            if not _same(a, b):
                found.append(f"{name}, line {line}, {column}: stored {a}, computed {b}")
    return found


def _rows(data: bytes) -> list[list[str]]:
    text = data.decode("utf-8-sig", "replace")
    return list(csv.reader(io.StringIO(text, newline="")))


def _same(a: str, b: str) -> bool:
    try:
        x, y = float(a), float(b)
    except ValueError:
        return a == b
    if math.isnan(x) and math.isnan(y):
        return True
    return math.isclose(x, y, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)


def _compute() -> tuple[dict[str, bytes], list[Claim]]:
    """The contents of all files that `reproduce` writes, by name, and the claims."""
    notebooks = [_needed_part(load(locate(number))) for number in _MAKERS]
    outcomes = _run_all(notebooks)
    files = {}
    makers = {}  # the notebooks behind each file
    claims: list[Claim] = []
    passed = []  # the names of all checks
    with_claims = []
    notebooks.sort(key=lambda notebook: notebook.name)
    for notebook in notebooks:
        outcome = outcomes[notebook.name]
        [record] = outcome.recorded()
        if record["claims"]:
            claims = record["claims"] + claims  # those on a line lead
            with_claims.append(notebook.name)
        passed += record["checks"]
        for name, data in outcome.files.items():
            if Path(name).stem in _FIGURES:
                files[name] = data
                makers[name] = [notebook.name]
    claims.sort(key=lambda claim: claim["notebook"])
    tables = claim_files(claims) | equation_files(passed)
    for name, data in tables.items():
        files[name] = data
        makers[name] = with_claims
    files["manifest.json"] = _manifest(notebooks, files, makers)
    return files, claims


def _needed_part(notebook: Notebook) -> Notebook:
    """A lesson without the cells that make none of our files. The notebook of claims is whole."""
    document = json.loads(notebook.text)
    cells = [cell for cell in document["cells"] if _NEEDED & set(cell["metadata"].get("tags", []))]
    if len(cells) > 1:
        document["cells"] = cells
    return replace(notebook, text=json.dumps(document))


def _run_all(notebooks: list[Notebook]) -> dict[str, Outcome]:
    """Each notebook's outcome, by its name. The first failure stops the others."""
    jobs = min(cores(), len(notebooks))
    outcomes = {}
    with scratch_folder() as empty, bar(len(notebooks), "notebooks", None) as shown:

        def work(notebook: Notebook, stop: Stop) -> Outcome:
            return execute(notebook, {}, stop, cwd=empty, threads=cores() // jobs)

        with each_finished(work, notebooks, jobs) as finished:
            for notebook, outcome in finished:
                if outcome.error:
                    raise NotebookFailed(f"{notebook.name} failed: {outcome.error}")
                outcomes[notebook.name] = outcome
                shown.update()
    return outcomes


def _manifest(
    notebooks: list[Notebook], files: dict[str, bytes], makers: dict[str, list[str]]
) -> bytes:
    """What made each of the `files`: notebooks, parameters and versions, as JSON."""
    manifest = {
        "format_version": 1,
        "versions": versions("numba", "papermill"),
        "files": {
            name: {"notebooks": makers[name], "sha256": checksum(data)}
            for name, data in files.items()
        },
        "parameters": {notebook.name: storable(notebook.defaults) for notebook in notebooks},
    }
    return as_json(manifest)
