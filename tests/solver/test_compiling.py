"""The compiled kernels' cache follows their sources, and never stops a solve."""

import os
import shutil
import subprocess
import sys

import pytest

from relaylib.solver.compiled import compiling

pytestmark = pytest.mark.long
CALLEE = "from compiled.compiling import compiled\n@compiled\ndef inner(): return {}\n"
CALLER = """from compiled.compiling import compiled
from callee import inner
@compiled
def outer(): return inner()
print(outer(), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel that calls one in another file. Gives its result, and if it was cached."""
    (tmp_path / "compiled").mkdir()
    shutil.copy(compiling.__file__, tmp_path / "compiled")
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER)

    def run(**changes):
        env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | changes
        command = [sys.executable, "-B", "caller.py"]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    return run


def test_an_edit_in_another_file_is_noticed(run, tmp_path):
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run() == ["2", "0"]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_emptied_file_is_compiled_again(run, tmp_path, ending):
    run()
    for path in tmp_path.rglob(f"*.{ending}"):
        path.write_bytes(b"")
    assert [run(), run()] == [["1", "0"], ["1", "1"]]


def test_no_writable_folder_is_no_obstacle(run, tmp_path):
    (tmp_path / "__pycache__").touch()  # a file, which stops even a superuser
    blocked = str(tmp_path / "__pycache__/home")
    assert run(HOME=blocked, XDG_CACHE_HOME=blocked) == ["1", "0"]


@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.ccallback; del caching.FunctionCache",
        "caching.Cache.__init__ = lambda self, function: None",
        "caching.Cache.__init__ = lambda self, function, new_argument: None",
    ],
)
def test_a_numba_without_our_private_hook_compiles_without_a_cache(run, tmp_path, change):
    (tmp_path / "caller.py").write_text(f"from numba.core import caching\n{change}\n{CALLER}")
    assert [run(), run()] == [["1", "0"], ["1", "0"]]


def test_someone_who_watches_is_told_of_compiling_once(run, tmp_path):
    watching = "import sys\nfrom compiled import compiling\n"
    watching += "compiling.watched = lambda: True\nsys.stderr = sys.stdout\n"
    (tmp_path / "caller.py").write_text(watching + CALLER)
    assert [run().count("compiling"), run().count("compiling")] == [1, 0]
