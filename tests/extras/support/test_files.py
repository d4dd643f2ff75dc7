import csv
import io
import os
import stat
from pathlib import Path

import pytest

from relaylib.support.files import as_csv, write_whole
from relaylib_extras.support.files import require_folder, scratch_folder, write_all


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_are_replaced_and_removed_together(tmp_path):
    write_all(tmp_path, {"a": b"1", "b": b"2", "kept": b"3"})
    write_all(tmp_path, {"a": b"4", "b": None, "c": b"5", "absent": None})
    assert contents(tmp_path) == {"a": b"4", "c": b"5", "kept": b"3"}


@pytest.mark.parametrize("method", ["write_bytes", "replace"])
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failure_midway_leaves_the_earlier_files_whole(tmp_path, monkeypatch, method, error):
    write_all(tmp_path, {"a": b"1", "b": b"2", "d": b"3"})
    before, real = contents(tmp_path), getattr(Path, method)

    def failing(path, argument):
        if path.name == "d":
            raise error
        return real(path, argument)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(error):
        write_all(tmp_path, {"a": b"4", "b": None, "c": b"5", "d": b"6"})
    assert contents(tmp_path) == before


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ValueError, match="must be a folder"):
        require_folder(tmp_path / "taken" / "below")


def test_text_cannot_become_a_formula_and_numbers_keep_their_sign():
    text = as_csv(["a"] * 5, [["=1+1", "@x", "-2+3", -2.5, 'a,"b"\n']]).decode()
    assert list(csv.reader(io.StringIO(text)))[1] == ["'=1+1", "'@x", "'-2+3", "-2.5", 'a,"b"\n']


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(path, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(OSError, match="No space") as caught:
        write_all(tmp_path, {"a": b"1"})
    assert caught.value.filename == str(tmp_path / "a")


def test_outputs_are_staged_in_ordinary_folders_whose_permissions_they_may_keep(
    tmp_path, monkeypatch
):
    target = tmp_path / "out"
    target.mkdir()
    modes, replace = set(), Path.replace

    def watched(source, destination):
        staging = [folder for folder in source.parents if target in folder.parents]
        modes.update(folder.stat().st_mode for folder in staging)
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", watched)
    write_all(target, {"a": b"1", "below/b": b"2"})
    assert modes == {target.stat().st_mode}


@pytest.mark.skipif(os.name == "nt", reason="reads POSIX modes")
def test_scratch_among_the_systems_temporary_files_is_private():
    with scratch_folder() as folder:
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("write", [write_all, write_whole])
def test_a_replaced_file_keeps_its_mode_and_a_link_stays_one(tmp_path, write):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    write(out, {"private": b"1"})
    elsewhere.write_bytes(b"2")
    (out / "link").symlink_to(elsewhere)
    for path in (out / "private", elsewhere):
        path.chmod(0o600)
    write(out, {"private": b"3", "link": b"4"})
    assert contents(out) == {"private": b"3", "link": b"4"}
    assert (out / "link").is_symlink()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (out / "private", elsewhere)] == [
        0o600
    ] * 2


def test_a_notebooks_files_stay_as_they_were_if_one_cannot_be_written(tmp_path):
    write_whole(tmp_path, {"a": b"1"})
    with pytest.raises(TypeError):
        write_whole(tmp_path, {"a": b"2", "b": None})
    assert contents(tmp_path) == {"a": b"1"}


def test_a_drive_that_does_not_exist_is_refused(monkeypatch):
    monkeypatch.setattr(Path, "exists", lambda _: False)  # as for Q:\ on Windows
    with pytest.raises(ValueError, match="a drive that exists"):
        require_folder("out")
