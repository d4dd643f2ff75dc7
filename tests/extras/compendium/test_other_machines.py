"""Runs that must not say "ok", and results that must not depend on a user's settings."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from relaylib_extras.cli import main
from relaylib_extras.compendium.documents import as_file
from relaylib_extras.compendium.parameters import load, locate

ROOT = Path(__file__).parents[3]


def saved(path, *sources, parameters="h = 0.0\nn = 1\nout_dir = ''", injected=None):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    if injected:
        cells.append(new_code_cell(injected, metadata={"tags": ["injected-parameters"]}))
    nbformat.write(new_notebook(cells=[*cells, *map(new_code_cell, sources)]), path)
    return str(path)


def rows(folder):
    return list(csv.DictReader((folder / "results.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("%autoreload 2", "UsageError"),
        ("raise ExceptionGroup('two', [KeyError(1)])", "ExceptionGroup"),
    ],
)
def test_a_stop_that_leaves_no_error_output_is_a_failure(tmp_path, capsys, source, named):
    notebook = saved(tmp_path / "a.ipynb", source, "print('never')")
    assert main(["run", notebook, "--out", str(tmp_path / "run")]) == 1
    assert named in capsys.readouterr().err
    assert main(["sweep", notebook, "--grid", "n=2", "--out", str(tmp_path / "study")]) == 1
    assert [row["status"] for row in rows(tmp_path / "study")] == ["failed"]


@pytest.mark.long
def test_an_output_notebook_keeps_its_own_parameters(tmp_path):
    keeping = "import pathlib; pathlib.Path(out_dir, 'seen').write_text(f'{h} {n}')"
    notebook = saved(tmp_path / "a.ipynb", keeping, injected="h = 0.5\nn = 2\nout_dir = '.'")
    assert main(["run", notebook, "-p", "n", "3", "--out", str(tmp_path / "run")]) == 0
    assert (tmp_path / "run/seen").read_text() == "0.5 3"
    again = str(tmp_path / "run/a.ipynb")
    assert main(["sweep", again, "--grid", "n=4", "--out", str(tmp_path / "study")]) == 0
    [row], [seen] = rows(tmp_path / "study"), (tmp_path / "study").rglob("seen")
    assert (row["h"], row["n"], seen.read_text()) == ("0.5", "4", "0.5 4")


def test_values_that_papermill_injected_as_text_get_their_types(tmp_path):
    saved(tmp_path / "a.ipynb", parameters="ns: list[int] = [1]", injected='ns = "[2, 3]"')
    assert load(tmp_path / "a.ipynb").defaults == {"ns": [2, 3]}


@pytest.mark.parametrize("folder", ["/tmp/zoë/out", r"C:\Users\zoe\out"])
def test_the_temporary_folder_leaves_no_trace_in_the_notebook(folder):
    cell = new_code_cell(f"out_dir = {folder!r}")
    cell.outputs = [nbformat.v4.new_output("stream", text=f"wrote {folder}")]
    [stored] = json.loads(as_file(new_notebook(cells=[cell]), {}, Path(folder)))["cells"]
    assert (stored["source"], stored["outputs"][0]["text"]) == (["out_dir = '.'"], ["wrote ."])


@pytest.mark.long
def test_a_temporary_folder_that_is_long_in_bytes(tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory() as short:
        (folder := Path(short, "ж" * 40)).mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
        assert main(["run", saved(tmp_path / "a.ipynb"), "--out", str(tmp_path / "run")]) == 0


def python(folder, *arguments, **settings):
    command = [sys.executable, "-m", *map(str, arguments)]
    env = os.environ | settings
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.long
def test_plain_papermill_reads_whole_numbers_as_run_does(tmp_path):
    refused = python(tmp_path, "papermill", locate("13"), "a.ipynb", "-p", "n", "2.7")
    assert "n must be a whole number, got 2.7" in refused.stderr
    done = python(tmp_path, "papermill", locate("02"), "a.ipynb", "-r", "seed", "1")
    assert done.returncode == 0, done.stderr


@pytest.mark.long
def test_a_users_settings_change_no_picture(tmp_path):
    (tmp_path / "matplotlibrc").write_text(
        "savefig.bbox: tight\naxes.grid: True\ntext.usetex: True\nfont.family: Absent Sans\n"
    )
    (profile := tmp_path / "ipython/profile_default").mkdir(parents=True)
    (profile / "ipython_kernel_config.py").write_text(
        "c.InlineBackend.figure_formats = ['svg']\nc.InlineBackend.rc = {'lines.color': 'red'}\n"
    )
    settings = {
        "MATPLOTLIBRC": str(tmp_path),
        "IPYTHONDIR": str(profile.parent),
        "MPLBACKEND": "Agg",
    }
    done = python(
        tmp_path, "papermill", locate("06"), "a.ipynb", "-p", "out_dir", "out", **settings
    )
    assert done.returncode == 0, done.stderr
    plain = python(ROOT, "relaylib", "run", "06", "--out", tmp_path / "plain")
    assert plain.returncode == 0, plain.stderr
    for name in ("figure3.png", "figure3.pdf"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()
    checked = python(ROOT, "pytest", "-p", "no:cacheprovider", locate("00"), **settings)
    assert checked.returncode == 0, checked.stdout
