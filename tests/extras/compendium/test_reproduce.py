import csv
import hashlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pytest

from relaylib_extras.cli import main
from relaylib_extras.compendium import NotebookFailed, reproduce
from relaylib_extras.compendium.parameters import locate
from relaylib_extras.compendium.reports import equation_files

pytestmark = pytest.mark.xdist_group("reproduce")  # one worker computes for all of these tests
ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def computed():
    return reproduce._compute()


@pytest.fixture
def check(computed, monkeypatch, capsys):
    """Runs --check against one computation, which all of these tests share."""
    monkeypatch.setattr(reproduce, "_compute", lambda: computed)
    return lambda folder: (
        main(["reproduce", "--check", "--out", str(folder)]),
        capsys.readouterr().out,
    )


@pytest.mark.long
def test_the_committed_figures_are_reproduced(check):
    assert check(ROOT / "figures") == (0, f"The numbers in {ROOT / 'figures'} are reproduced.\n")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("figure2.csv", "0.02083333333", "0.02083433333"),
        ("claims.csv", "typo", "holds"),
        ("figure1.csv", "\n", "\n\n"),
    ],
)
@pytest.mark.long
def test_check_fails_on_a_difference_and_writes_nothing(check, tmp_path, name, old, new):
    folder = shutil.copytree(ROOT / "figures", tmp_path / "figures")
    changed = (folder / name).read_bytes().replace(old.encode(), new.encode(), 1)
    (folder / name).write_bytes(changed)
    status, printed = check(folder)
    assert status == 1
    assert printed.startswith(name)
    assert (folder / name).read_bytes() == changed


@pytest.mark.long
def test_every_part_of_the_paper_has_claims(computed):
    rows = list(csv.DictReader(computed[0]["claims.csv"].decode().splitlines()))
    wanted = {"Proposition 1", "Theorem 1", "Theorem 2", "Example 1", "Example 2", "Section III-A"}
    assert {row["where"] for row in rows} >= wanted | {f"Section V, Fig. {k}" for k in "123"}
    measured = [row for row in rows if row["error"] or row["verdict"] == "holds"]
    assert all(float(row["error"]) <= float(row["tolerance"]) for row in measured)
    assert all(bool(row["paper"]) != bool(row["derived"]) for row in measured)
    assert not [row for row in measured if row["verdict"] == "typo"]
    notes = sorted((row["verdict"], row["where"].split(",")[0]) for row in rows if row["note"])
    assert [kind for kind, _ in notes] == sorted(["correction", "remark"] * 2 + ["typo"] * 3)
    listed = re.findall(r"\| (correction|typo|remark) \| (.*?) \|", locate("00").read_text("utf-8"))
    assert sorted(listed) == notes


@pytest.mark.long
def test_every_equation_is_cited_and_implemented_where_the_table_says(computed):
    rows = list(csv.DictReader(computed[0]["equations.csv"].decode().splitlines()))
    assert [int(row["equation"]) for row in rows] == list(range(1, 47))
    for row in rows:
        cells = nbformat.read(locate(row["notebook"]), 4).cells
        prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
        as_shown = re.sub(r"\\tag\{(\d+)\}", r"(\1)", prose)
        assert f"({row['equation']})" in as_shown, row
        if row["function"]:
            source = inspect.getsource(pkgutil.resolve_name(row["function"]))
            assert f"({row['equation']})" in source, row


def test_a_check_that_the_table_names_must_have_run():
    with pytest.raises(NotebookFailed, match=r"no notebook ran the check of \(2\)"):
        equation_files([])


def test_the_committed_manifest_matches_the_committed_files():
    manifest = json.loads((ROOT / "figures/manifest.json").read_bytes())
    assert manifest["files"]["figure1.pdf"]["notebooks"] == ["04_figure1_locations"]
    assert manifest["parameters"]["04_figure1_locations"]["n"] == 8
    for name, entry in manifest["files"].items():
        assert hashlib.sha256((ROOT / "figures" / name).read_bytes()).hexdigest() == entry["sha256"]


@pytest.mark.long
def test_the_wheel_reproduces_the_same_bytes_elsewhere(computed, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"relaylib/notebooks/11_explore.ipynb", "relaylib_extras/data/CREDITS.md"} <= set(
            wheel.namelist()
        )
        wheel.extractall(tmp_path / "site")
    # A registered "python3" kernel that leads nowhere must not be the one that is used.
    (spec := tmp_path / "kernels/python3").mkdir(parents=True)
    (spec / "kernel.json").write_text(
        '{"argv": ["absent"], "language": "python", "display_name": ""}'
    )
    env = os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "JUPYTER_PATH": str(tmp_path),
        "MPLBACKEND": "Agg",
        "OPENBLAS_CORETYPE": "Nehalem",  # with the next, another processor's rounding
        "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"]["found"]),
    }
    subprocess.run(
        [sys.executable, "-m", "relaylib", "reproduce", "--out", "out"],
        cwd=tmp_path,
        env=env,
        check=True,
    )
    assert list((tmp_path / "site").rglob("*.nbi"))  # the wheel's copy did the work
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == computed[0]


@pytest.mark.parametrize(
    ("stored", "computed", "same"),
    [("nan", "nan", True), ("NaN", "nan", True), ("inf", "inf", True), ("nan", "1", False)],
)
def test_a_cell_that_is_no_finite_number_equals_only_itself(stored, computed, same):
    assert (reproduce._compare("a.csv", stored.encode(), computed.encode()) == []) == same
