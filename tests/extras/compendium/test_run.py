"""`relaylib run`, and the notebooks with other parameters than their own."""

import json
import os
import re
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import PurePath

import nbformat
import pytest

from relaylib_extras.cli import main
from relaylib_extras.compendium import runner
from relaylib_extras.compendium.parameters import FOLDER, load, locate
from relaylib_extras.support.conversion import convert

HIDING_NOTHING = {locate("14"), locate("15")}
LESSONS = sorted(set(FOLDER.glob("[0-9]*.ipynb")) - HIDING_NOTHING)


def strict_json(path):
    return json.loads(path.read_bytes(), parse_constant=pytest.fail)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_notebooks_are_stored_with_outputs_and_parameters_that_papermill_sees(path):
    import papermill

    notebook, cells = load(path), nbformat.read(path, 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert set(papermill.inspect_notebook(str(path))) == set(notebook.kinds) >= {"seed", "out_dir"}
    assert notebook.defaults["out_dir"] == ""
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any("ok  " in output.get("text", "") for output in outputs)
    assert not any(output.get("name") == "stderr" for output in outputs)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_cell_that_is_folded_in_the_book_is_folded_in_jupyter(path):
    for cell in nbformat.read(path, 4).cells:
        folded = bool({"hide-cell", "hide-input"} & set(cell.metadata.get("tags", [])))
        assert folded == cell.metadata.get("jupyter", {}).get("source_hidden", False)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_solutions_are_words_that_stay_shut_when_the_cells_run(path):
    texts = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
    exercises = "".join(texts).partition("## Exercises")[2].partition("<details>")[0]
    solutions = [text for text in texts if text.startswith("<details>\n<summary>Solution")]
    assert len(solutions) == len(re.findall(r"^\d\. ", exercises, re.MULTILINE))
    assert len(solutions) >= 2 or path.stem[:2] in ("00", "11")


def test_your_own_model_has_no_folded_cell_and_no_record():
    for cell in nbformat.read(locate("14"), 4).cells:
        assert set(cell.metadata.get("tags", [])) <= {"parameters", "nbval-ignore-output"}
        assert "Record" not in cell.source
        assert not any(output.get("name") == "stderr" for output in cell.get("outputs", []))


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("[1, 2]", "list[int]", [1, 2]),
        ("1e-6,inf", "list[float]", [1e-6, float("inf")]),
        ("false", "bool", False),
        ("007", "str", "007"),
        ("false", "bool | None", False),
        ("None", "Optional[float]", None),
        ("3", "str | int", 3),
        ("(1, 2)", "tuple[int, str]", (1, "2")),
        ("[1],[2,3]", "typing.List[list[int]] | None", [[1], [2, 3]]),
        ("1.txt", "pathlib.Path | None", PurePath("1.txt")),
        ("1,b", "list[os.PathLike[str]]", [PurePath("1"), PurePath("b")]),
        ("a", "Annotated[Path, 'the sites']", PurePath("a")),
        ("2", "Path | float", 2.0),
        ("s3://a", "Path | str", "s3://a"),
        ("b", "Literal['a', 'b']", "b"),
    ],
)
def test_text_becomes_the_parameters_type(text, kind, value):
    assert convert("p", text, kind) == value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["04", "-p", "lamz", "1"],
            "did you mean lams?). The parameters of 04_figure1_locations are: n (int), lams",
        ),
        (["4", "-p", "n", "2.5"], "n must be a whole number, got '2.5'. The parameters"),
        (["figure1_locations", "-p", "lams", "1,x"], "each value of lams must be a number"),
        (["04", "-p", "r", "nan"], "r must be a number"),
        (["99"], "one of 00_overview, 01_system_model"),
        ([__file__], "not a readable Python notebook"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_notebook_is_not_overwritten_by_its_own_run(capsys):
    assert main(["run", "00", "--out", str(FOLDER)]) == 2
    assert "must not overwrite" in capsys.readouterr().err


@pytest.mark.long
def test_where_no_formula_applies_a_run_is_compared_with_lloyds_algorithm(tmp_path):
    out = tmp_path / "{odd} name"
    given = (
        "-p",
        "r",
        "3",
        "-p",
        "ns",
        "1,3",
        "-p",
        "lams",
        "0,1,inf",
        "-p",
        "gt_interval",
        "-1,2.5",
    )
    assert main(["run", "05", *given, "--out", str(out)]) == 0
    executed = json.dumps(strict_json(out / "05_figure2_centralized.ipynb"))
    assert "Lloyd's algorithm, started at the solver's results" in executed
    assert len((out / "figure2.csv").read_text().splitlines()) == 7


def test_a_refused_value_gives_its_message_and_keeps_the_partial_notebook(tmp_path, capsys):
    assert main(["run", "00", "-p", "n", "0", "--out", str(tmp_path)]) == 2
    assert "n must be a whole number from 1 to 1024, got 0" in capsys.readouterr().err
    assert '"ename": "ParameterError"' in (tmp_path / "00_overview.ipynb").read_text("utf-8")


@pytest.mark.long
def test_plain_papermill_works_with_values_that_arrive_as_text(tmp_path):
    given = "-p", "ns", "[2,3]", "-y", "lams: [1e-6, 1, inf]", "-p", "h", "0.5"
    subprocess.run(
        [sys.executable, "-m", "papermill", locate("06"), "out.ipynb", *given],
        cwd=tmp_path,
        check=True,
    )
    wall_for_three = r"3 +0.333333 +0.333333 "
    assert re.search(wall_for_three, (tmp_path / "out.ipynb").read_text("utf-8"))
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]


@pytest.mark.long
def test_nbval_notices_a_changed_number(tmp_path):
    text = locate("00").read_text("utf-8")
    (tmp_path / "changed.ipynb").write_text(text.replace("1.206011", "1.206012"), "utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    assert (
        "1 failed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    )


@pytest.mark.long
def test_a_users_notebook_with_magics_an_expected_error_and_odd_paths(tmp_path):
    cells = {
        "parameters": "%matplotlib inline\nflag: bool | None = None\n"
        "size: tuple[int, int] = (1, 1)\n"
        "file: str = ''\nout_dir: str = ''",
        "raises-exception": "1 / 0",
        "last": "import warnings; warnings.warn(out_dir)\nprint([flag, size, open(file).read()])",
    }
    cells = [
        nbformat.v4.new_code_cell(text, metadata={"tags": [tag]}) for tag, text in cells.items()
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "mine.ipynb")
    (tmp_path / "Zürich.txt").write_text("read")
    (scratch := tmp_path / "scratch").mkdir()
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [
        "run",
        "mine.ipynb",
        "-p",
        "flag",
        "false",
        "-p",
        "size",
        "3,4",
        "-p",
        "file",
        "Zürich.txt",
        "--out",
        "Genève",
    ]
    env["TMPDIR"] = str(scratch)
    subprocess.run([sys.executable, "-m", "relaylib", *command], cwd=tmp_path, env=env, check=True)
    executed = json.dumps(strict_json(tmp_path / "Genève/mine.ipynb"))
    assert "[False, (3, 4), 'read']" in executed
    assert "scratch" not in executed


def test_a_kernel_failure_without_a_message_is_named_by_its_type(monkeypatch):
    from papermill.engines import papermill_engines

    def fail(*_, **__):
        raise TimeoutError

    no_kernel = nullcontext((None, threading.Event()))
    monkeypatch.setattr(runner, "running_kernel", lambda *_: no_kernel)
    monkeypatch.setattr(papermill_engines, "execute_notebook_with_engine", fail)
    assert runner.execute(load(locate("00")), {}).error == "the kernel stopped: TimeoutError"


@pytest.mark.long
@pytest.mark.parametrize("how", ["relaylib run", "papermill"])
def test_nbval_passes_on_an_output_notebook_wherever_it_lies(tmp_path, how):
    def python(*arguments, **settings):
        command = [sys.executable, "-m", *map(str, arguments)]
        env = os.environ | settings
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    given = "-p", "h", "0.3", "-p", "ns", "1,2"
    if how == "papermill":
        (tmp_path / "mine").mkdir()
        python("papermill", locate("05"), "mine/05.ipynb", *given, "-r", "out_dir", "figures")
    else:
        python("relaylib", "run", "05", *given, "--out", "mine")
    [notebook] = (tmp_path / "mine").rename(tmp_path / "moved").glob("*.ipynb")
    # Matplotlib cannot keep its settings in a file, and says so when it is imported.
    python("pytest", "-p", "no:cacheprovider", "--nbval", notebook, MPLCONFIGDIR=str(notebook))


@pytest.mark.long
def test_a_run_warns_of_nothing(tmp_path):
    command = [sys.executable, "-m", "relaylib", "run", "02", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_command_warns_only_in_another_checkout(tmp_path, monkeypatch, capsys):
    def warns_in(folder):
        monkeypatch.chdir(folder)
        main(["run", "no such notebook", "--out", str(tmp_path / "out")])
        return "warning: this runs the code in" in capsys.readouterr().err

    (tmp_path / "copy/relaylib").mkdir(parents=True)
    (tmp_path / "copy/relaylib/__init__.py").touch()
    assert warns_in(tmp_path / "copy")
    assert warns_in(tmp_path / "copy/relaylib")
    assert not warns_in(tmp_path)
    assert not warns_in(FOLDER)
