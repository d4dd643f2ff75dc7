"""Defaults that are no literals. The cells run in this process, except in one long test."""

import csv
import json
from datetime import date, datetime
from pathlib import Path

import nbformat
import pytest

from relaylib_extras.cli import main
from relaylib_extras.compendium import runner, sweep
from relaylib_extras.compendium.documents import with_parameters
from relaylib_extras.compendium.runner import Outcome

IMPORTS = """
import enum, math, os
from datetime import date, datetime
import numpy as np
from pathlib import Path
HERE = Path()
Side = enum.Enum("Side", "left right")
"""


def write_notebook(parameters, body):
    cells = [nbformat.v4.new_code_cell(text) for text in (IMPORTS, parameters, body)]
    cells[1].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "toy.ipynb")


@pytest.fixture
def seen(tmp_path, monkeypatch):
    """The values that the runs of a notebook add to its variable `seen`."""
    values = []

    def execute(notebook, parameters, *_, **__):
        scope = {"seen": values}
        try:
            for cell in with_parameters(notebook, parameters).cells:
                exec(cell.source, scope)
        except ImportError as error:
            return Outcome({}, str(error))
        return Outcome({})

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "execute", execute)
    monkeypatch.setattr(sweep, "execute", execute)
    return values


def run_sweep(*options):
    return main(["sweep", "toy.ipynb", "--out", "study", "--jobs", "1", *options])


def column(name):
    return [row[name] for row in csv.DictReader(Path("study/results.csv").read_text().splitlines())]


@pytest.mark.parametrize(
    "line",
    [
        'data: Path = Path("in.txt")',
        'data = HERE / "in.txt"',
        'data = os.path.join(os.getcwd(), "in.txt")',
        'data = "in" + ".txt"',
    ],
)
def test_a_file_that_a_computed_default_names_is_an_input(seen, line):
    write_notebook(f"k = 1\n{line}", "seen.append(Path(data).read_text())")
    for text in ("one", "one", "two"):
        Path("in.txt").write_text(text)
        assert run_sweep("--grid", "k=2") == 0
    assert seen == ["one", "two"]


@pytest.mark.parametrize(
    ("line", "text", "value"),
    [
        ('x: Path = Path("in.txt")', "x.txt", Path("x.txt")),
        ('x = HERE / "in.txt"', "007", Path("007")),
        ('x = [Path("a")]', "b,c", [Path("b"), Path("c")]),
        ('x = "a" * 2', "007", "007"),
        ("x = np.sqrt(2)", "3", 3.0),
        ("class Own: pass\nx = {Own(): 1}", "3", 3),
        ("x = np.zeros(2)", "[1,2]", [1, 2]),
    ],
)
def test_a_value_gets_the_type_of_a_computed_default(seen, line, text, value):
    write_notebook(line, "seen.append(x)")
    assert main(["run", "toy.ipynb", "-p", "x", text, "--out", "out"]) == 0
    assert repr(seen) == repr([value])


def test_null_is_another_point_than_a_computed_default(seen):
    write_notebook("g: float | None = math.pi", "seen.append(g)")
    Path("sets.yml").write_text("[{}, {g: null}, {g: 2}]")
    assert run_sweep("--sets", "sets.yml") == 0
    assert seen == [pytest.approx(3.14159265), None, 2]
    assert column("g") == ["math.pi", "", "2.0"]


def test_a_path_is_no_formula_in_the_table(seen):
    write_notebook('data: Path = Path("a")', "")
    assert run_sweep("--grid", "data==1+1") == 0
    assert column("data") == ["'=1+1"]


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("data = HERE", "data names a folder"),
        ("import absent\ndata = absent.FILE", "of data could not be computed here: No module"),
    ],
)
def test_a_sweep_says_what_it_cannot_keep_track_of(seen, capsys, line, note):
    write_notebook(f"k = 1\n{line}", "")
    run_sweep("--grid", "k=2")
    assert note in capsys.readouterr().err


@pytest.mark.long
def test_a_kernel_computes_the_defaults_and_is_given_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_notebook(
        '%xmode Plain\ndata = HERE / "in.txt"\nout_dir = Path("mine")',
        '(out_dir / "copy.txt").write_text(data.read_text())',
    )
    Path("x.txt").write_text("read")
    assert main(["run", "toy.ipynb", "-p", "data", "x.txt", "--out", "out"]) == 0
    assert Path("out/copy.txt").read_text() == "read"
    stored = json.loads(Path("out/toy.ipynb").read_bytes())
    assert stored["metadata"]["papermill"]["parameters"] == {"data": "x.txt"}


@pytest.mark.parametrize(
    ("line", "text", "value"),
    [
        ("day: date = date(2020, 1, 1)", "2026-12-24", date(2026, 12, 24)),
        ("day = date(2020, 1, 1)", "2026-12-24", date(2026, 12, 24)),
        ("day: date | None = None", "2026-12-24", date(2026, 12, 24)),
        ("day = datetime(2020, 1, 1)", "2026-12-24 18:30", datetime(2026, 12, 24, 18, 30)),
    ],
)
def test_a_date_arrives_as_a_date(seen, line, text, value):
    write_notebook(line, "seen.append(day)")
    assert main(["run", "toy.ipynb", "-p", "day", text, "--out", "out"]) == 0
    assert run_sweep("--grid", f"day={text}") == 0
    assert seen == [value, value]


@pytest.mark.parametrize("line", ["side = Side.left", "side: Side = Side.left"])
def test_text_for_a_type_that_cannot_be_made_is_refused(seen, line, capsys):
    write_notebook(line, "seen.append(side)")
    assert main(["run", "toy.ipynb", "-p", "side", "right", "--out", "out"]) == 2
    assert run_sweep("--grid", "side=right") == 2
    assert capsys.readouterr().err.count("side is a Side, which cannot be made from 'right'") == 2
    assert not seen


def test_a_tilde_in_the_output_folder_is_the_home_folder(seen, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    write_notebook("k = 1", "")
    assert main(["sweep", "toy.ipynb", "--grid", "k=2", "--out=~/study"]) == 0
    assert (tmp_path / "home/study/results.csv").exists()
    assert not Path("~").exists()
