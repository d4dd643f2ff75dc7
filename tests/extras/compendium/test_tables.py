"""A sweep gathers a plain table whole, and says why it leaves any other."""

import pytest

from relaylib.support.writing import write_whole
from relaylib_extras.compendium.tables import write_tables


def gathered(study, content):
    write_whole(study, {"points/a/t.csv": content})
    notes = write_tables(study, {study / "points/a": {"point": "a", "k": 1}})
    target = study / "tables/t.csv"
    return target.read_text("utf-8").splitlines() if target.exists() else None, notes


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (b"x,y\n+2.5,-1e3\n-007,-inf\n", ["point,k,x,y", "a,1,+2.5,-1e3", "a,1,-007,-inf"]),
        ('\ufeff,é\r\n0,"a,b"\r\n\r\n'.encode(), ["point,k,,é", 'a,1,0,"a,b"']),
        (b"x\n=1+1\n", ["point,k,x", "a,1,'=1+1"]),
        (b"k,recorded_k\n5,6\n", ["point,k,recorded_recorded_k,recorded_k", "a,1,5,6"]),
    ],
)
def test_a_plain_table_is_gathered_as_it_was_written(tmp_path, content, lines):
    assert gathered(tmp_path, content) == (lines, [])


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (b"1,2\n3,4\n", "no header"),
        (b"1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n", "no header"),
        (b"x,y,x,y\n1,2,3,4\n", "the same name"),
        (b"x;y\n1,5;2,5\n", "not separated by commas"),
        ("x\né\n".encode("cp1252"), "not UTF-8"),
        ("x,y\n1,2\n".encode("utf-16-le"), "not UTF-8"),
        (b"a title\nx,y\n1,2\n", "not all as long"),
        (b"", "empty"),
    ],
)
def test_any_other_stays_in_its_folder_with_a_line_that_says_why(tmp_path, content, why):
    gathered(tmp_path, b"x\n1\n")  # an earlier command's table must not stay
    lines, [note] = gathered(tmp_path, content)
    assert lines is None
    assert why in note
    assert (tmp_path / "points/a/t.csv").read_bytes() == content


def test_a_hidden_file_is_no_table(tmp_path):
    write_whole(tmp_path, {"points/a/._t.csv": b"x\n1\n"})
    assert gathered(tmp_path, b"x\n2\n") == (["point,k,x", "a,1,2"], [])
    assert [path.name for path in (tmp_path / "tables").iterdir()] == ["t.csv"]
