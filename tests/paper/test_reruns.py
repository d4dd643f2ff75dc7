"""Readers run cells again, in any order, and never open a folded one."""

import ast
import inspect
import os
import re
import subprocess
import sys

import pytest
from cells import (
    PAPER,
    Kernel,
    assert_each_cell_can_run_again,
    cells_of,
    is_folded,
    remember_results,
)

from relaylib import lloyd
from relaylib.notebook import ParameterError

OTHERS = {"gr_interval": [2, 4], "n": 3, "ns": [2, 3, 6], "lam": 0.4, "lams": [0, 0.3, 2]}
SOLVERS = r"\b(deploy|deploy_within|tradeoff|evaluate|quantize|lloyd|move)\("


@pytest.mark.long
@pytest.mark.parametrize("number", PAPER)
def test_each_cell_can_run_again(number, monkeypatch):
    remember_results(monkeypatch)
    assert_each_cell_can_run_again(number)


@pytest.mark.long
@pytest.mark.parametrize("number", PAPER)
def test_after_new_parameters_a_cell_shows_all_new_results_or_all_old_ones(
    number, monkeypatch, tmp_path
):
    remember_results(monkeypatch)
    new, kernel = Kernel(number, OTHERS).run_all(), Kernel(number)
    old, after_all = kernel.run_all(), dict(kernel.scope)
    setup = kernel.parameter_cell + 1
    kernel.parameters = OTHERS | {"out_dir": str(tmp_path)}
    for k in range(setup + 1, len(kernel.cells)):
        if not kernel.source(k).startswith("# Checks"):
            kernel.scope.update(after_all)
            *_, shown = map(kernel.run, (setup - 1, setup, k))
            assert shown in (old[k], new[k]), kernel.source(k)
            assert not shown[1] or kernel.folder == str(tmp_path)


@pytest.mark.parametrize(("number", "figure"), [("05", "figure2"), ("06", "figure3")])
def test_the_figures_own_cell_solves_all_that_it_draws_and_saves(number, figure):
    kernel, full = Kernel(number, {"ns": [1, 2, 4]}), Kernel(number, {"ns": [2, 3]})
    cell = kernel.parameter_cell + 2
    assert f'record.figure(fig, "{figure}"' in kernel.source(cell)
    for k in range(cell + 1):
        kernel.run(k)
        expected = full.run(k)
    kernel.scope["ns"] = [2, 3]
    kernel.run(cell - 1)
    assert kernel.run(cell) == expected


@pytest.mark.parametrize("change", [{"gr_interval": [2, 4]}, {"out_dir": "new"}, {"r": "three"}])
def test_half_an_edit_saves_nothing_and_gives_no_verdict(change):
    kernel = Kernel("05", {"ns": [1, 2], "lams": [1]})
    kernel.run_all()
    kernel.run(kernel.parameter_cell)  # with the same values, which is no change
    kernel.run(len(kernel.cells) - 1)
    kernel.scope |= change
    for cell in (kernel.parameter_cell + 2, len(kernel.cells) - 1):
        with pytest.raises(ParameterError, match=f"{next(iter(change))} has changed. Run the cell"):
            kernel.run(cell)


def test_in_a_kernel_a_mistyped_value_stops_the_figure_before_it_solves():
    cells = [cell["source"] for cell in Kernel("05").cells[:3]]
    script = f"""
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
parameters, setup, figure = {cells!r}
for cell in (parameters, setup, "ns = [1, 2.5]", figure, "ns = [1]", setup, "print(record.name)"):
    shell.run_cell(cell)
"""
    env = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, "-"], input=script.encode(), env=env, capture_output=True
    )
    assert done.stdout.decode().splitlines() == [
        "ParameterError: ns has changed. Run the cell under the parameters, and all cells below.",
        "05_figure2_centralized",
    ]


@pytest.mark.parametrize("number", PAPER)
def test_a_folded_cell_only_draws(number):
    for cell in filter(is_folded, cells_of(number)):
        assert cell["source"].startswith("# Drawing")
        assert not re.search(SOLVERS, re.sub(r"plots\.\w+\(", "", cell["source"])), cell["source"]


@pytest.mark.long
@pytest.mark.parametrize("number", PAPER)
def test_no_cell_needs_a_name_from_a_folded_one(number, monkeypatch):
    remember_results(monkeypatch)
    kernel = Kernel(number)
    for k, cell in enumerate(kernel.cells):
        before = dict(kernel.scope)
        kernel.run(k)
        if is_folded(cell):
            kernel.scope.clear()
            kernel.scope.update(before)


def test_the_code_that_notebook_01_shows_is_todays_but_for_its_comments():
    def statements(source):
        [function] = ast.parse(source).body
        return [ast.dump(statement) for statement in function.body[1:]]

    [cell] = [cell for cell in cells_of("01") if cell["source"].startswith("show_source")]
    shown = "".join(cell["outputs"][0]["data"]["text/markdown"]).strip("`").removeprefix("python")
    assert statements(shown) == statements(inspect.getsource(lloyd.select_centralized))
