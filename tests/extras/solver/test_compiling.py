"""The compiled kernels' cache follows their sources, and never stops a solve."""

import os
import shutil
import subprocess
import sys

import pytest

from relaylib_extras.solver.compiled import compiling

pytestmark = pytest.mark.long
CALLEE = "from compiled.compiling import compiled\n@compiled\ndef inner(): return {}\n"
CALLER = """from compiled.compiling import compiled
from callee import inner
@compiled
def outer(): return inner()
print(outer(), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def folder(tmp_path):
    """Stands for the solver's folder."""
    (tmp_path / "solver").mkdir()
    return tmp_path / "solver"


@pytest.fixture
def run(folder):
    """Runs a kernel that calls one in another file. Gives its result, and if it was cached."""
    (folder / "compiled").mkdir()
    shutil.copy(compiling.__file__, folder / "compiled")
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)

    def run(**changes):
        env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | changes
        command = [sys.executable, "-B", "caller.py"]
        return subprocess.check_output(command, cwd=folder, env=env, text=True).split()

    return run


def test_an_edit_in_another_file_is_noticed(run, folder):
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (folder / "callee.py").write_text(CALLEE.format(2))
    assert run() == ["2", "0"]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_emptied_file_is_compiled_again(run, folder, ending):
    run()
    for path in folder.rglob(f"*.{ending}"):
        path.write_bytes(b"")
    assert [run(), run()] == [["1", "0"], ["1", "1"]]


def test_no_writable_folder_is_no_obstacle(run, folder):
    (folder / "__pycache__").touch()  # a file, which stops even a superuser
    blocked = str(folder / "__pycache__/home")
    assert run(HOME=blocked, XDG_CACHE_HOME=blocked) == ["1", "0"]


@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.ccallback; del caching.FunctionCache",
        "caching.Cache.__init__ = lambda self, function: None",
        "caching.Cache.__init__ = lambda self, function, new_argument: None",
    ],
)
def test_a_numba_without_our_private_hook_compiles_without_a_cache(run, folder, change):
    (folder / "caller.py").write_text(f"from numba.core import caching\n{change}\n{CALLER}")
    assert [run(), run()] == [["1", "0"], ["1", "0"]]


def test_someone_who_watches_is_told_of_compiling_once(run, folder):
    watching = "import sys\nfrom compiled import compiling\n"
    watching += "compiling.watched = lambda: True\nsys.stderr = sys.stdout\n"
    (folder / "caller.py").write_text(watching + CALLER)
    assert [run().count("compiling"), run().count("compiling")] == [1, 0]


def test_a_thread_that_outlives_the_main_thread_can_share_out_work(run, folder):
    (folder / "caller.py").write_text("""import threading
def late():
    threading.main_thread().join()
    from compiled.compiling import in_parallel
    print(*in_parallel(lambda part: part**2, 4))
threading.Thread(target=late).start()
""")
    assert run(NUMBA_NUM_THREADS="2") == ["0", "1", "4", "9"]


def test_an_index_that_outlives_a_failed_write_loads_no_older_code(run, folder):
    run()
    older = {path: path.read_bytes() for path in folder.rglob("*.nbc")}
    (folder / "callee.py").write_text(CALLEE.format(2))
    run()
    for path, data in older.items():  # as if the disk had filled up after the index was written
        path.write_bytes(data)
    assert [run(), run()] == [["2", "0"], ["2", "1"]]
