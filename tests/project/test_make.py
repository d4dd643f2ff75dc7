"""make finds a Python that will do, and keeps only an environment that fits."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="needs make")

# A Python that fails every question, as an old one fails that on its version.
UNFIT = "#!/bin/sh\nexit 1\n"


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path.resolve() / "a clone"
    for name in ("Makefile", "pyproject.toml", "requirements.lock", "scripts/venv.sh"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return folder


def make(clone, *words, path=os.environ["PATH"]):
    command = [shutil.which("make"), *words]
    return subprocess.run(command, cwd=clone, env={"PATH": path}, capture_output=True, text=True)


def renews(clone):
    return "venv.sh renew" in make(clone, "--dry-run", "figures").stdout


def path_with_an_unfit_python3(folder):
    folder.mkdir()
    for tool in ("sh", "rm", "mkdir", "touch", "grep", "ls"):
        (folder / tool).symlink_to(shutil.which(tool))
    (folder / "python3").write_text(UNFIT)
    (folder / "python3").chmod(0o755)
    return str(folder)


def test_without_a_fit_python_one_line_says_what_is_needed(clone, tmp_path):
    done = make(clone, "figures", path=path_with_an_unfit_python3(tmp_path / "bin"))
    assert done.returncode != 0
    assert "Python 3.11 or later" in done.stderr.splitlines()[0]
    assert "PYTHON=" in done.stderr.splitlines()[0]
    assert not (clone / ".venv").exists()


@pytest.mark.long
def test_an_environment_is_kept_only_if_it_is_finished_and_made_here(clone, tmp_path):
    path = path_with_an_unfit_python3(tmp_path / "bin")
    Path(path, "python3.12").symlink_to(sys._base_executable)
    assert make(clone, ".venv/installed", "INSTALL=exit 1 ;", path=path).returncode != 0
    assert (clone / ".venv/bin/python").exists()
    assert renews(clone)

    assert make(clone, ".venv/installed", "INSTALL=:", path=path).returncode == 0
    [packages] = clone.glob(".venv/lib/python*/site-packages")
    (packages / "_editable_impl_relaylib.pth").write_text(str(clone))  # as pip does
    assert not renews(clone)
    assert renews(clone.rename(tmp_path / "renamed"))
