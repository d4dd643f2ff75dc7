import json
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy
from matplotlib.figure import Figure

import relaylib
from relaylib import extras
from relaylib.notebook import Record, verdicts
from relaylib.support.files import as_picture
from relaylib.support.writing import write_whole


def stored(folder):
    return json.loads((folder / "mine.record.json").read_bytes())


def test_a_comparison_prints_both_values_and_their_difference(capsys):
    Record("mine").compare("Theorem 1 (33)", [0.5, 1.25], [0.5 + 1e-13, 1], atol=1, n=4, lam=[0, 1])
    assert capsys.readouterr().out.splitlines() == [
        "Theorem 1 (33), at n = 4",
        "lam  simulation  closed form  difference",
        "  0         0.5          0.5      < 1e-9",
        "  1        1.25            1        0.25",
        "",
    ]


@pytest.mark.parametrize(
    ("tolerance", "words"),
    [
        ({}, "The relative error is 0.25, and the tolerance 1e-09."),
        ({"atol": 0.1}, "The absolute error is 0.5, and the tolerance 0.1."),
    ],
)
def test_a_mismatch_in_a_row_that_is_not_printed_stops_only_the_checks(capsys, tolerance, words):
    record, lams = Record("mine"), np.arange(10)
    record.compare(
        "Theorem 1, P_GT (33)", lams + 0.5 * (lams == 2), lams, n=4, lam=lams, **tolerance
    )
    values = "the simulation gives 2.5, but the closed form 2"
    line = f"Theorem 1, P_GT (33), at n = 4, lam = 2: {values}. {words}"
    assert line in capsys.readouterr().out
    with pytest.raises(AssertionError) as caught:
        record.check_comparisons()
    assert str(caught.value) == line
    record.compare(
        "Theorem 1, P_GT (33)", lams, lams
    )  # the reader mends it, and runs the cell again
    record.check_comparisons()


def test_nan_agrees_with_nothing():
    record = Record("mine")
    record.compare("a power", [1, np.nan], [1, 2], atol=np.inf)
    with pytest.raises(AssertionError, match="gives nan"):
        record.check_comparisons()


def test_each_kind_of_check_says_where_it_failed_and_by_which_values():
    record = Record("mine")
    with pytest.raises(
        AssertionError, match=r"at lam = 2: .* gives 3, but the reference 4\. The rel"
    ):
        record.check("a power", [1, 3], [1, 4], lam=[1, 2])
    with pytest.raises(
        AssertionError, match=r"Theorem 1, it holds, at n = 8: .* the paper 4\. The abs"
    ):
        record.claim("Theorem 1", "it holds", 4, 3, n=8)
    with pytest.raises(AssertionError, match="at lam = 2: the limit is 5, but the cost is 4"):
        record.check_order("in order", {"the limit": [1, 5], "the cost": [2, 4]}, lam=[1, 2])


@pytest.mark.parametrize(
    "true", [[], np.array([], bool), iter([False]), "no", None, np.nan, {0: 1}.keys()]
)
def test_confirm_needs_truth_values(true):
    with pytest.raises(AssertionError):
        Record("mine").confirm("it holds", true)


@pytest.mark.parametrize("true", [True, [True, True], iter([True]), np.ones((2, 2), bool), 3])
def test_confirm_takes_truth_values_in_any_container(true, capsys):
    Record("mine").confirm("it holds", true)
    assert capsys.readouterr().out == "ok  it holds\n"


def test_a_cell_that_stops_leaves_the_next_cells_count_alone(monkeypatch, capsys):
    record = Record("mine", quiet=True)
    for cell in (1, 2):
        monkeypatch.setattr(verdicts, "_cell_run", lambda cell=cell: cell)
        record.confirm(f"check {cell}", True)
    record.report()
    assert capsys.readouterr().out == "ok  1 check passed\n"


def test_a_cell_that_runs_again_replaces_its_claims_and_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    record = Record("mine", tmp_path)
    for n in (4, 8):
        record.claim("Example 1", "it holds", n, n)
        record.figure(Figure((1, 1)), "figure2", [{"n": n}], {f"floor_n{n}": 1 / n})
    assert stored(tmp_path)["numbers"] == {"floor_n8": 0.125}
    assert [claim["ours"] for claim in stored(tmp_path)["claims"]] == [8]
    assert (tmp_path / "figure2.csv").read_text().split() == ["n", "8"]


def test_recording_leaves_matplotlibs_settings_alone(tmp_path):
    with plt.rc_context({"font.size": 17}):
        before = dict(plt.rcParams)
        Record("mine", tmp_path).numbers(cost=1.0)
        assert dict(plt.rcParams) == before


@pytest.mark.parametrize("projection", ["polar", "mollweide", "rectilinear"])
def test_saving_a_figure_does_not_change_it(tmp_path, monkeypatch, caplog, projection):
    def figure():
        ax = Figure((2, 2)).add_subplot(projection=projection)
        ax.plot([0, 1 / 3], [0.1, 0.7])
        if projection == "rectilinear":
            ax.axis("equal")
        return ax.figure

    monkeypatch.setattr(plt, "show", lambda: None)
    Record("mine", tmp_path).figure(figure(), "own")
    assert (tmp_path / "own.png").read_bytes() == as_picture(figure(), "png")
    assert not caplog.records


def test_a_tilde_is_the_home_folder_and_the_notebook_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    Record("mine", "~/figs").figure(Figure((1, 1)), "own")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert f'own.png, own.pdf in the folder "{tmp_path / "home/figs"}"' in capsys.readouterr().out


def test_a_record_says_what_made_it(tmp_path):
    Record("mine", tmp_path).numbers(cost=1)
    stored = json.loads((tmp_path / "mine.record.json").read_text())
    modules = {"relaylib": relaylib, "numpy": np, "scipy": scipy, "matplotlib": matplotlib}
    versions = {name: module.__version__ for name, module in modules.items()}
    assert stored["versions"] == versions | {"python": sys.version.split()[0]}
    assert stored["source_sha256"] == extras.library_checksum()


def test_the_digest_follows_the_source_but_not_its_line_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "__file__", tmp_path / "relaylib/extras.py")
    digests = []
    for source in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        write_whole(tmp_path, {"relaylib_extras/solver/solve.py": source})
        digests.append(extras.library_checksum())
    assert digests[0] == digests[1] != digests[2]


def test_the_last_line_counts_what_was_compared_and_gives_no_verdict_on_nothing(capsys, example1):
    record = Record("mine")
    record.compare("unbounded", [1, 2], [3, 4], atol=np.inf)
    record.check_comparisons()
    printed = capsys.readouterr().out
    assert printed.count("No verdict") == 2
    assert "ok" not in printed
    record.compare("a power", [1, 2], [1, 2])
    record.referee(relaylib.deploy(example1, 2))
    record.check_comparisons()
    last_line = capsys.readouterr().out.splitlines()[-1]
    assert last_line == "ok  compared: 2 with a closed form, 1 with Lloyd's algorithm"


def test_a_claim_shows_no_zero_and_calls_no_number_of_ours_the_papers(capsys):
    record = Record("mine")
    record.claim("Theorem 1", "it holds", [0, 2], [1e-6, 2], 1e-5, derived=True)
    assert "derived 2, ours 2" in capsys.readouterr().out
    with pytest.raises(AssertionError, match="gives 3, but we derive 2"):
        record.claim("Theorem 1", "it holds", 2, 3, derived=True)


def test_a_solve_that_did_not_converge_fails_its_check(example1):
    restless = relaylib.evaluate(example1, [1.1, 1.2], lam=0.5)
    with pytest.raises(AssertionError, match=r"did not converge at n = 2, lam = 0\.5"):
        Record("mine").check_converged({"some": [relaylib.tradeoff(example1, 2, [1]), restless]})
