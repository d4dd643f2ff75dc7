"""`relaylib` is the paper without `relaylib_extras` and without other packages."""

import os
import pydoc
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import relaylib as rl
from relaylib.support.files import visible

ROOT = Path(__file__).parents[2]
PAPER = "00", "01", "02", "13", "03", "04", "05", "06", "15"
ABSENT = (
    "relaylib_extras numba llvmlite pyproj shapely clarabel openpyxl chardet pyogrio filelock "
    "ipywidgets xdist hypothesis"
)


def test_only_the_door_names_the_extras():
    files = visible(ROOT, "relaylib/**/*.py")
    naming = [file.name for file in files if "relaylib_extras" in file.read_text("utf-8")]
    assert naming == ["extras.py"]


@pytest.fixture
def alone(tmp_path):
    """Runs Python in a copy of the project, where it and its kernels lack these packages."""
    for name in ("relaylib", "notebooks", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "conftest.py"):
        shutil.copy(ROOT / name, tmp_path)

    def run(*arguments, absent=ABSENT):
        blocking = f"import sys\nsys.modules.update(dict.fromkeys({absent.split()}))\n"
        (tmp_path / "sitecustomize.py").write_text(blocking)
        env = os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


@pytest.mark.long
@pytest.mark.parametrize("number", PAPER)
def test_plain_papermill_runs_the_paper_and_writes_todays_numbers(alone, tmp_path, number):
    [notebook] = tmp_path.glob(f"notebooks/{number}_*.ipynb")
    done = alone("-m", "papermill", notebook, "out.ipynb", "-p", "out_dir", "out")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / f"out/{notebook.stem}.record.json").exists()
    if number in ("04", "05", "06"):
        name = f"figure{int(number) - 3}.csv"
        assert (tmp_path / "out" / name).read_bytes() == (ROOT / "figures" / name).read_bytes()


@pytest.mark.long
def test_plain_nbval_needs_no_other_plugin(alone):
    notebook = "notebooks/02_example1_single_uav.ipynb"
    done = alone("-m", "pytest", "-p", "nbval.plugin", "--nbval", notebook)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
def test_with_six_packages_a_bare_pytest_takes_the_paper_alone(alone):
    absent = ABSENT.removeprefix("relaylib_extras")
    done = alone("-m", "pytest", "-p", "nbval.plugin", "--nbval", "--co", "-q", absent=absent)
    assert done.returncode == 0, done.stdout + done.stderr
    files = {line.partition("::")[0] for line in done.stdout.splitlines() if "::" in line}
    assert {Path(file).name[:2] for file in files if file.endswith(".ipynb")} == set(PAPER)
    assert {Path(file).parent.name for file in files if file.startswith("tests")} == {"paper"}


COMMAND = "from relaylib.__main__ import main; raise SystemExit(main())"
ON_POINTS = "rl.Network(rl.Points([[0, 0], [1, 2]]), rl.Points([[3, 3]]))"


@pytest.mark.long
@pytest.mark.parametrize(
    ("package", "call"),
    [
        ("relaylib_extras", f"rl.deploy({ON_POINTS}, 1)"),
        ("relaylib_extras", "from relaylib.channels import Radio"),
        ("numba", f"rl.deploy({ON_POINTS}, 1)"),
        ("clarabel", f"rl.trajectories([{ON_POINTS}, {ON_POINTS.replace('3', '9')}], 1, mu=0.1)"),
        ("pyproj", "rl.plan('gt.csv', 'gr.csv', 1)"),
        ("filelock", "from relaylib import *; puerto_rico()"),
        ("filelock", f"import sys; sys.argv[1:] = ['reproduce']; {COMMAND}"),
    ],
)
def test_a_call_names_the_package_that_it_lacks(alone, package, call):
    done = alone("-c", f"import relaylib as rl; {call}", absent=package)
    last_line = done.stderr.splitlines()[-1]
    assert f"needs the package {package}" in last_line
    assert "pip install" in last_line


LOOKING_AROUND = """
import inspect, pydoc
import relaylib as rl
from relaylib import *
assert "needs the package" in dict(inspect.getmembers(rl))["plan"].__doc__
assert "Place `n` UAVs" in pydoc.render_doc(rl)
"""


@pytest.mark.long
def test_help_and_the_version_need_only_the_six_packages(alone):
    absent = ABSENT.removeprefix("relaylib_extras")
    done = alone("-c", LOOKING_AROUND, absent=absent)
    assert done.returncode == 0, done.stderr
    assert alone("-m", "relaylib", "--version", absent=absent).stdout.split()[1] == rl.__version__


def test_importing_loads_nothing_heavy():
    heavy = "relaylib_extras", "matplotlib", "numba", "papermill"
    code = f"import sys, relaylib; sys.exit(any(name in sys.modules for name in {heavy}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_moved_module_is_one_module_under_both_names():
    from relaylib.solver.results import Certificate, Deployment

    from relaylib_extras import channels

    assert (Certificate, Deployment) == (rl.Certificate, rl.Deployment)
    assert rl.channels is channels
    assert channels.__spec__.name == "relaylib_extras.channels"
    assert find_spec("relaylib.solver.nonsense") is find_spec("relaylib.nonsense") is None
    assert pydoc.locate("relaylib.planning.plan") is rl.plan


IN_THREADS = """
from concurrent.futures import ThreadPoolExecutor
import relaylib

def fetch(_):
    from relaylib.planning import puerto_rico
    return puerto_rico

assert set(ThreadPoolExecutor(4).map(fetch, range(4))) == {relaylib.puerto_rico}
"""


def test_threads_that_import_an_old_path_together_all_get_the_module():
    assert subprocess.run([sys.executable, "-c", IN_THREADS]).returncode == 0


def test_hidden_files_change_neither_the_digest_nor_the_tests(alone, tmp_path):
    def seen():
        digest = alone("-c", "import relaylib; print(relaylib.extras.library_checksum())")
        tests = alone("-m", "pytest", "-p", "nbval.plugin", "--co", "-q", "relaylib/support")
        return digest.stdout, tests.returncode

    before = seen()
    for name in (".ipynb_checkpoints/model-checkpoint.py", "support/._text.py", "data/._a.csv"):
        (tmp_path / "relaylib" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "relaylib" / name).write_bytes(b"\0\5\26\7")
    assert seen() == before
    (tmp_path / "relaylib/mine.py").touch()
    assert seen() != before
