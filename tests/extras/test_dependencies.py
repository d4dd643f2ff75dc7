"""In the extras, heavy packages load only for what needs them."""

import os
import subprocess
import sys

import pytest

from relaylib_extras.cli.planning import FILE_OPTIONS
from relaylib_extras.planning.sites.reader import OPTIONS

pytestmark = pytest.mark.long
BLOCK = """
import sys
for name in "numba llvmlite pyproj shapely clarabel openpyxl chardet pyogrio sympy".split():
    sys.modules[name] = None  # importing it now raises ImportError
"""
LINE = """
import relaylib as rl
for gt in (rl.Uniform(0, 1), rl.Gaussian(0, 1)):
    for r, h in ((1, 0), (1, 0.3), (1.5, 0), (3, 0), (4, 0.5)):
        for rule in ("centralized", "distributed"):
            assert rl.deploy(rl.Network(gt, rl.Uniform(0.5, 3), r, h), 3, 0.6, rule).converged
"""
COMMAND = """
from relaylib.cli import main
sys.exit(main(sys.argv[1:]))
"""


def run_blocked(code, *arguments):
    command = [sys.executable, "-c", BLOCK + code, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | {"MPLBACKEND": "Agg"}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_uniform_and_gaussian_terminals_on_a_line_at_any_exponent():
    run_blocked(LINE)


@pytest.mark.parametrize("command", ["reproduce", "run", "sweep", "plan"])
def test_starting_a_command(command):
    run_blocked(COMMAND, command, "--help")


def test_running_a_notebook(tmp_path):
    run_blocked(COMMAND, "run", "00", "--out", tmp_path)


def test_the_command_line_has_a_flag_for_each_option_of_the_reader():
    """It lists them itself, because importing the reader would load pyproj and shapely."""
    assert {*FILE_OPTIONS, "receiver"} == set(OPTIONS)  # only GTs have receivers
