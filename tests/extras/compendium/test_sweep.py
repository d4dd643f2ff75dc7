import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import psutil
import pytest

from relaylib.support.files import as_csv
from relaylib.support.writing import write_whole
from relaylib_extras.cli import main
from relaylib_extras.compendium import cluster, study, sweep
from relaylib_extras.compendium import kernel as kernels

pytestmark = pytest.mark.long

posix = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

PARAMETERS = 'k: int = 1\nlabel: str = "a"\nsource: str = ""\nout_dir: str = ""'
BODY = """
import json, os, pathlib, time
home = pathlib.Path(HOME)
(home / f"started-{k}").write_text(str(os.getpid()))
while (home / f"hold-{k}").exists():
    time.sleep(0.05)
if k < 0:
    os._exit(1) if k == -2 else 1 / 0
numbers = {"square": k * k, "read": pathlib.Path(source).read_text() if source else ""}
numbers["threads"] = os.environ["NUMBA_NUM_THREADS"]
pathlib.Path(out_dir, "toy.csv").write_text(f"k,text\\n{-k},{label}\\n")
pathlib.Path(out_dir, "toy.record.json").write_text(json.dumps({"numbers": numbers}))
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A quick notebook that says when it starts, and waits while a file holds it."""
    monkeypatch.chdir(tmp_path)
    cells = [
        nbformat.v4.new_code_cell(text)
        for text in (PARAMETERS, BODY.replace("HOME", repr(str(tmp_path))))
    ]
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "toy.ipynb")
    return tmp_path


def run(*options, out="study"):
    return main(["sweep", "toy.ipynb", "--out", out, *options])


def table(folder, name="results.csv"):
    with (folder / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def until(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def kernel_of(toy, k):
    path = toy / f"started-{k}"
    return psutil.Process(int(until(lambda: path.exists() and path.read_text())))


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def clock_that_races_once(condition):
    """Stands in for the module `time`. Once `condition()` holds, a second counts as a hundred."""
    since = []

    def monotonic():
        now = time.monotonic()
        if not since and condition():
            since.append(now)
        return now + 99 * (now - since[0]) if since else now

    return SimpleNamespace(monotonic=monotonic)


@contextmanager
def python(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_real_notebook_gives_one_row_and_its_figures_for_each_point(tmp_path):
    grid = "--grid", "h=0,0.5", "--grid", "ns=[2,4]", "--grid", "lams=[0,1]"
    assert main(["sweep", "05", *grid, "--out", str(tmp_path)]) == 0
    rows = table(tmp_path)
    assert [float(row["least_p_gt_n4"]) for row in rows] == pytest.approx([1 / 192, 1 / 192 + 0.25])
    for row in rows:
        kept = {path.name for path in (tmp_path / "points" / row["point"]).iterdir()}
        assert kept >= {"05_figure2_centralized.ipynb", "figure2.pdf", "figure2.csv"}
    gathered = table(tmp_path, "tables/figure2.csv")
    assert list(gathered[0])[:4] == ["point", "h", "n", "lam"]
    floors = [(row["h"], float(row["p_gt"])) for row in gathered if float(row["lam"]) == 0]
    assert [h for h, _ in floors] == ["0.0", "0.0", "0.5", "0.5"]
    assert [p for _, p in floors] == pytest.approx([1 / 48, 1 / 192, 13 / 48, 49 / 192])


def test_the_manuals_lines_plot_every_curve_of_a_sweep(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/studies.md").read_text("utf-8")
    [code] = re.findall(r"```python\n(import matplotlib.*?)```", manual, re.DOTALL)
    rows = [(r, 0, n, lam, 1 - lam, lam / n) for r in (2, 3) for n in (1, 2) for lam in (0.1, 0.5)]
    table = as_csv(["r", "h", "n", "lam", "p_uav", "p_gt"], rows)
    write_whole(tmp_path, {"study/tables/figure2.csv": table})
    monkeypatch.chdir(tmp_path)
    figure = plt.figure()
    exec(code, {})
    plt.close(figure)
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines] == [
        [0.1, 0.5],
        [0.05, 0.25],
    ] * 2


def test_tables_hold_the_last_commands_points_and_spare_the_users_own(toy, capsys):
    assert run("--grid", "k=2,3", "--grid", "label==a") == 0
    rows = table(toy / "study", "tables/toy.csv")
    assert [list(row.values())[1:] for row in rows] == [["2", "-2", "'=a"], ["3", "-3", "'=a"]]
    assert list(rows[0]) == ["point", "k", "recorded_k", "text"]
    assert run("--grid", "k=3", "--grid", "label==a") == 0
    assert [row["k"] for row in table(toy / "study", "tables/toy.csv")] == ["-3"]
    (toy / "study/tables/toy.csv").write_text("mine")
    assert run("--grid", "k=3", "--grid", "label==a") == 0
    assert (toy / "study/tables/toy.csv").read_text() == "mine"
    assert "toy.csv was not replaced" in capsys.readouterr().err


def test_a_point_runs_again_if_a_module_of_the_users_has_changed(toy, capsys):
    notebook = nbformat.read("toy.ipynb", 4)
    notebook.cells[1].source = f"from helper import K\nk *= K\n{notebook.cells[1].source}"
    notebook.cells[1].source += "raise SystemExit"
    nbformat.write(notebook, "toy.ipynb")
    (toy / "mine").mkdir()
    (toy / "helper.py").write_text("from mine.values import K")
    for factor, kept in ((3, 0), (3, 1), (100, 0)):
        (toy / "mine/values.py").write_text(f"K = {factor}")
        assert run("--grid", "k=2") == 0
        assert f"{kept} kept" in capsys.readouterr().out
        assert table(toy / "study")[0]["square"] == str((2 * factor) ** 2)
    [stored] = toy.glob("study/points/*/point.json")
    assert list(json.loads(stored.read_text())["modules"]) == ["helper.py", "mine/values.py"]


@pytest.mark.parametrize(
    ("loading", "file"),
    [
        ("%run values.py", "values.py"),
        ("import sys; sys.path.append('../lib'); from values import K", "../lib/values.py"),
    ],
)
def test_a_point_runs_again_if_a_script_or_a_module_elsewhere_has_changed(
    toy, monkeypatch, capsys, loading, file
):
    notebook = nbformat.read("toy.ipynb", 4)
    notebook.cells[1].source = f"{loading}\nk *= K\n{notebook.cells[1].source}"
    for folder in ("lib", "work"):
        (toy / folder).mkdir()
    monkeypatch.chdir(toy / "work")
    nbformat.write(notebook, "toy.ipynb")
    for factor, kept in ((3, 0), (3, 1), (100, 0)):
        Path(file).write_text(f"K = {factor}")
        assert run("--grid", "k=2") == 0
        assert f"{kept} kept" in capsys.readouterr().out
        assert table(Path("study"))[0]["square"] == str((2 * factor) ** 2)


def test_a_value_for_all_points_stays_out_of_their_readable_names(toy):
    assert run("--grid", "k=2", "-p", "label", "b") == 0
    assert run("--grid", "k=2", "-p", "label", "c") == 0
    assert table(toy / "study")[0]["label"] == "c"
    assert [path.name[:-8] for path in toy.glob("study/points/*")] == ["k=2-"] * 2


def test_points_that_fail_die_or_run_late_do_not_stop_the_rest(toy, capsys, monkeypatch):
    def only_one_is_left():
        return (toy / "started-5").exists() and any(toy.glob("study/points/k=3-*"))

    (toy / "hold-5").touch()
    with monkeypatch.context() as patch:
        patch.setattr(kernels, "time", clock_that_races_once(only_one_is_left))
        assert run("--grid", "k=5,-1,-2,3", "--timeout", "60", "--jobs", "2") == 1
    rows = table(toy / "study")
    assert [row["status"] for row in rows] == ["timeout", "failed", "failed", "ok"]
    assert "ZeroDivisionError" in rows[1]["error"] in capsys.readouterr().err
    assert int(rows[3]["threads"]) == max(1, sweep.cores() // 2)
    assert not psutil.pid_exists(int((toy / "started-5").read_text()))
    (toy / "hold-5").unlink()
    assert run("--grid", "k=5,3") == 0
    assert "1 kept, 1 run" in capsys.readouterr().out


def test_only_points_whose_notebook_library_or_input_changed_run_again(toy, capsys, monkeypatch):
    def ran():
        assert run("--grid", "source=a.txt,b.txt") == 0
        return int(capsys.readouterr().out.split("kept, ")[1].split()[0])

    (toy / "a.txt").write_text("one")
    (toy / "b.txt").write_text("two")
    assert ran() == 2
    with monkeypatch.context() as patch:
        patch.setattr(sweep, "execute", lambda *_, **__: pytest.fail("a kernel was started"))
        assert ran() == 0
    (toy / "b.txt").write_text("new")
    assert ran() == 1
    assert [row["read"] for row in table(toy / "study")] == ["one", "new"]
    next(toy.glob("study/points/*/toy.ipynb")).write_text("cut")
    assert ran() == 1
    (toy / "toy.ipynb").write_text((toy / "toy.ipynb").read_text().replace("k * k", "k**2"))
    assert ran() == 2
    monkeypatch.setattr(study, "library_checksum", lambda: "another")
    assert ran() == 2


def test_yaml_sets_keep_text_as_text(toy):
    (toy / "sets.yml").write_text(
        "- {k: 2, label: no}\n- {k: 1e1, label: '=\"); 1/0 #{k}/../é'}", "utf-16"
    )
    assert run("--sets", "sets.yml") == 0
    rows = [(row["label"], row["square"]) for row in table(toy / "study")]
    assert rows == [("no", "4"), ("'=\"); 1/0 #{k}/../é", "100")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--grid", "kk=1"], "unknown parameter 'kk'"),
        (["--grid", "k=1,two"], "k must be a whole number, got 'two'"),
        (["--grid", "k=1", "-p", "k", "2"], "not both"),
        (["--grid", "k"], "NAME=A,B"),
        (["--grid", "k=1", "--grid", "k=2"], "given once"),
        (["--grid", "k=1", "--jobs", "0"], "jobs must"),
        (
            ["--grid", "k=" + "1," * 200 + "1", "--grid", "label=" + "a," * 200],
            "at most 10,000 points",
        ),
        (["--sets", "toy.ipynb"], "must hold a list"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(toy, capsys, options, message):
    assert run(*options) == 2
    assert message in capsys.readouterr().err
    assert not (toy / "study").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("study.json", '{"format_version": 2}', "reads up to 1"),
        ("study.json", '{"format_version": 1, "notebook": "other"}', "a study of other"),
        ("results.csv", "mine", "no study's"),
    ],
)
def test_a_folder_that_is_not_this_study_is_left_alone(toy, capsys, name, text, message):
    (toy / "study").mkdir()
    (toy / "study" / name).write_text(text)
    assert run("--grid", "k=1") == 2
    assert message in capsys.readouterr().err
    assert (toy / "study" / name).read_text() == text


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_study_leaves_no_kernel_and_resumes(toy, capsys, monkeypatch, how):
    monkeypatch.setenv("TMPDIR", str(toy))  # where no other test clears what is left
    monkeypatch.setattr(tempfile, "tempdir", str(toy))
    (toy / "hold-2").touch()
    grid = "--grid", "k=1,2", "--jobs", "1"
    with python("relaylib", "sweep", "toy.ipynb", "--out", "study", *grid) as first:
        kernel = kernel_of(toy, 2)
        scratch = Path(next(word for word in kernel.cmdline() if "kernel.json" in word)).parent
        assert run(*grid) == 2
        assert "another sweep is running" in capsys.readouterr().err
        first.send_signal(getattr(signal, how))
        assert first.wait(60) != 0
    until(lambda: gone(kernel))
    (toy / "hold-2").unlink()
    assert (scratch.exists(), run(*grid), scratch.exists()) == (how == "SIGKILL", 0, False)
    assert "1 kept, 1 run" in capsys.readouterr().out
    assert [row["square"] for row in table(toy / "study")] == ["1", "4"]


@posix
def test_a_cluster_that_loses_a_worker_gives_the_local_table(toy, monkeypatch):
    pytest.importorskip("distributed")
    (toy / "elsewhere").mkdir()  # the workers cannot find the input by its path
    (toy / "input.txt").write_text("shipped")
    grid = "--grid", "k=1,2,3,4", "--grid", "source=input.txt"
    assert run(*grid, "--jobs", str(sweep.cores()), out="local") == 0
    for path in toy.glob("started-*"):
        path.unlink()
    loopback = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        toy / "scheduler.json",
    )
    with ThreadPoolExecutor(1) as background, ExitStack() as stack:
        stack.enter_context(python("distributed.cli.dask_scheduler", "--port", "0", *loopback))
        single = "--nthreads", "1", "--no-nanny"
        workers = [
            stack.enter_context(
                python("distributed.cli.dask_worker", *single, *loopback, cwd="elsewhere")
            )
            for _ in range(2)
        ]
        text = until(
            lambda: (toy / "scheduler.json").exists() and (toy / "scheduler.json").read_text()
        )
        address = text.split('"address": "')[1].split('"')[0]
        command = "relaylib", "sweep", "toy.ipynb", "--scheduler", address

        (toy / "hold-3").touch()
        client = background.submit(run, "--scheduler", address, *grid, out="remote")
        kernel = kernel_of(toy, 3)
        [victim] = [worker for worker in workers if worker.pid == kernel.ppid()]
        victim.kill()
        victim.wait()
        until(lambda: gone(kernel))
        (toy / "hold-3").unlink()
        assert client.result(120) == 0
        assert table(toy / "remote") == [row | {"threads": "1"} for row in table(toy / "local")]

        (toy / "hold-9").touch()
        client = stack.enter_context(python(*command, "--grid", "k=9", "--out", "remote"))
        kernel = kernel_of(toy, 9)
        client.kill()
        until(lambda: gone(kernel))

        (toy / "started-9").unlink()
        [survivor] = [worker for worker in workers if worker is not victim]
        monkeypatch.setattr(cluster, "time", clock_that_races_once(survivor.poll))
        last = "--grid", "k=9", "--timeout", "60"
        client = background.submit(run, "--scheduler", address, *last, out="remote")
        kernel_of(toy, 9).parent().kill()
        assert client.result(60) == 1
        assert "no workers left" in table(toy / "remote")[0]["error"]


def test_a_table_that_is_open_elsewhere_does_not_stop_the_sweep(toy, capsys, monkeypatch):
    def locked(path, target):
        if target.name == "results.csv":
            raise PermissionError(13, "Permission denied")
        return os.replace(path, target)  # noqa: PTH105

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        assert run("--grid", "k=2") == 0
    assert "results.new.csv" in capsys.readouterr().out
    assert ",ok," in (toy / "study/results.new.csv").read_text()
    assert run("--grid", "k=2") == 0
    assert [path.name for path in toy.glob("study/*.csv")] == ["results.csv"]


@pytest.mark.parametrize(("refusals", "status"), [(2, "ok"), (100, "failed")])
def test_a_refused_rename_of_a_point_does_not_end_the_sweep(toy, monkeypatch, refusals, status):
    left, rename = iter(range(refusals)), Path.rename

    def scanned(path, target):
        if target.name.startswith("k=2") and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", scanned)
    run("--grid", "k=2,3")
    first, second = table(toy / "study")
    assert (first["status"], second["status"]) == (status, "ok")
    assert status == "ok" or f"{first['point']}: In use" in first["error"]
