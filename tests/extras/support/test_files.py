import csv
import io
import os
import stat
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from relaylib.notebook import Record
from relaylib.support.files import as_csv
from relaylib.support.writing import require_folder, write_whole
from relaylib_extras.support.files import scratch_folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_are_replaced_and_removed_together(tmp_path):
    write_whole(tmp_path, {"a": b"1", "b": b"2", "kept": b"3"})
    write_whole(tmp_path, {"a": b"4", "b": None, "c": b"5", "absent": None})
    assert contents(tmp_path) == {"a": b"4", "c": b"5", "kept": b"3"}


@pytest.mark.parametrize("method", ["write_bytes", "replace"])
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failure_midway_leaves_the_earlier_files_whole(tmp_path, monkeypatch, method, error):
    write_whole(tmp_path, {"a": b"1", "b": b"2", "d": b"3"})
    before, real = contents(tmp_path), getattr(Path, method)

    def failing(path, argument):
        if argument == b"6" or argument == tmp_path / "d":
            raise error
        return real(path, argument)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(error):
        write_whole(tmp_path, {"a": b"4", "b": None, "c": b"5", "d": b"6"})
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
        write_whole(tmp_path, {"a": b"1"})
    assert caught.value.filename == str(tmp_path / "a")


@pytest.mark.skipif(os.name == "nt", reason="reads POSIX modes")
def test_scratch_among_the_systems_temporary_files_is_private():
    with scratch_folder() as folder:
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.skipif(os.name == "nt", reason="reads POSIX modes, and links need privileges")
def test_a_replaced_file_keeps_its_mode_and_a_link_stays_one(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    write_whole(out, {"private": b"1"})
    elsewhere.write_bytes(b"2")
    (out / "link").symlink_to(elsewhere)
    for path in (out / "private", elsewhere):
        path.chmod(0o600)
    write_whole(out, {"private": b"3", "link": b"4"})
    assert contents(out) == {"private": b"3", "link": b"4"}
    assert (out / "link").is_symlink()
    assert [stat.S_IMODE(path.stat().st_mode) for path in (out / "private", elsewhere)] == [
        0o600
    ] * 2


def test_a_notebooks_files_stay_as_they_were_if_one_cannot_be_written(tmp_path):
    write_whole(tmp_path, {"a": b"1"})
    with pytest.raises(TypeError):
        write_whole(tmp_path, {"a": b"2", "b": "no bytes"})
    assert contents(tmp_path) == {"a": b"1"}


def test_a_drive_that_does_not_exist_is_refused(monkeypatch):
    monkeypatch.setattr(Path, "exists", lambda _: False)  # as for Q:\ on Windows
    with pytest.raises(ValueError, match="a drive that exists"):
        require_folder("out")


def refuse(monkeypatch, name, times):
    """As Windows does while another program has the file open."""
    left, replace = iter(range(times)), Path.replace

    def refusing(draft, target):
        if target.name == name and next(left, None) is not None:
            raise PermissionError(13, "Access is denied", str(draft))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_a_file_that_is_briefly_in_use_is_tried_again(tmp_path, monkeypatch):
    refuse(monkeypatch, "b", 2)
    write_whole(tmp_path, {"a": b"1", "b": b"2"})
    assert contents(tmp_path) == {"a": b"1", "b": b"2"}


def test_a_figure_whose_pdf_is_open_keeps_all_its_old_files(tmp_path, monkeypatch):
    record = Record("mine", tmp_path)
    record.figure(Figure((1, 1)), "figure1", {"x": [1]})
    before = contents(tmp_path)
    refuse(monkeypatch, "figure1.pdf", 100)
    with pytest.raises(PermissionError, match="In use") as caught:
        record.figure(Figure((2, 1)), "figure1", {"x": [2]})
    assert caught.value.filename == str(tmp_path / "figure1.pdf")
    assert contents(tmp_path) == before


def test_an_out_dir_that_is_a_file_is_one_line(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ValueError, match=r"out_dir: .* is a file") as caught:
        Record("mine", tmp_path / "taken")
    assert len(caught.value._render_traceback_()) == 1


def test_only_old_drafts_are_taken_for_abandoned(tmp_path):
    for name in (".relaylib-draft-killed", ".relaylib-draft-busy"):
        (tmp_path / name).touch()
    os.utime(tmp_path / ".relaylib-draft-killed", (0, 0))
    write_whole(tmp_path, {"a": b"1"})
    assert set(contents(tmp_path)) == {"a", ".relaylib-draft-busy"}
