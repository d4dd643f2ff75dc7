"""The YAML file of a sweep's parameter sets."""

import math

import pytest

from relaylib_extras.compendium.sweep import read_sets
from relaylib_extras.support.conversion import convert

TEXT = "- {town: Bern}\r\n- {town: Genève}\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_sets_are_read_in_any_form_of_unicode(tmp_path, encoding):
    (tmp_path / "sets.yml").write_bytes(TEXT.encode(encoding))
    assert read_sets(tmp_path / "sets.yml") == [{"town": "Bern"}, {"town": "Genève"}]


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman"])
def test_sets_in_a_code_page_are_refused_with_the_line_and_the_way_out(tmp_path, encoding):
    (tmp_path / "sets.yml").write_bytes(TEXT.encode(encoding))
    with pytest.raises(ValueError, match=r"not UTF-8 text \(line 2 .* with the encoding UTF-8"):
        read_sets(tmp_path / "sets.yml")


def test_yamls_own_infinity_and_null(tmp_path):
    (tmp_path / "sets.yml").write_text("- {lam: .inf, lams: [-.Inf, 1], step: ~, name: '~'}")
    [one] = read_sets(tmp_path / "sets.yml")
    assert convert("lam", one["lam"], "float") == math.inf
    assert convert("lams", one["lams"], "list[float]") == [-math.inf, 1]
    assert convert("step", one["step"], "float | None") is None
    assert convert("name", one["name"], "str | None") == "~"
