"""The notebooks in JupyterLab."""

import csv
import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from relaylib_extras.compendium.parameters import FOLDER

pytestmark = pytest.mark.browser


SCROLL_TO = """start => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const k = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.startsWith(start));
    return notebook.scrollToItem(k);
}"""
# Replaces some text in the cell that begins with `start`, runs that cell, and gives its outputs.
RUN = """async ([start, before, after]) => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const k = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.startsWith(start));
    const { model } = notebook.widgets[k];
    if (before) model.sharedModel.setSource(model.sharedModel.source.replace(before, after));
    notebook.activeCellIndex = k;
    notebook.deselectAll();
    await jupyterapp.commands.execute("notebook:run-cell");
    return model.outputs.toJSON();
}"""


def open_and_run(page, address):
    page.set_default_timeout(120_000)
    page.goto(address)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


@pytest.fixture
def run_all(page, tmp_path):
    """A function that opens a notebook in JupyterLab, and runs all of its cells."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    env = os.environ | {
        f"JUPYTER{name}_DIR": str(tmp_path / name)
        for name in ("_RUNTIME", "_CONFIG", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    token = secrets.token_hex()
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
    ]
    command += [
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=env) as server:
        try:
            while not (
                files := [
                    path
                    for path in tmp_path.glob("_RUNTIME/jpserver-*.json")
                    if path.stat().st_size
                ]
            ):
                assert server.poll() is None
                time.sleep(0.1)
            url = json.loads(files[0].read_bytes())["url"]
            yield lambda name: open_and_run(page, f"{url}lab/tree/{name}.ipynb?token={token}")
        finally:
            server.terminate()


def test_moving_a_slider_in_jupyterlab_changes_the_numbers_and_the_picture(page, run_all):
    from playwright.sync_api import expect

    run_all("11_explore")
    readout, picture = (
        page.locator(".widget-label", has_text="GT power"),
        page.locator(".widget-image"),
    )
    expect(readout).to_contain_text("cost 2.0911", timeout=60_000)
    expect(page.locator(".jp-OutputArea img")).to_have_count(1)
    before = picture.get_attribute("src")

    page.locator(".widget-slider .noUi-handle").first.press("Home")  # n = 1: Example 1
    expect(readout).to_have_text("GT power 1.0833, UAV power 1.0833, cost 2.1667", timeout=60_000)
    page.locator(".widget-slider .noUi-handle").nth(1).press("Home")  # λ = 0
    expect(readout).to_contain_text("GT power 0.0833, UAV power 4.0833", timeout=60_000)
    expect(picture).not_to_have_attribute("src", before, timeout=60_000)


def test_run_all_leaves_the_solutions_shut_until_they_are_asked_for(page, run_all):
    from playwright.sync_api import expect

    run_all("02_example1_single_uav")
    expect(page.get_by_text("ok  compared:")).to_be_attached(timeout=60_000)
    page.evaluate(SCROLL_TO, "<details>\n<summary>Solution 2")
    solution = page.locator("details", has_text="Solution 2")
    expect(solution.locator("summary")).to_be_visible()
    expect(solution.locator("p")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator("p")).to_be_visible()


def test_a_partial_rerun_writes_a_whole_figure_and_a_slip_is_one_line(page, run_all, tmp_path):
    run_all("05_figure2_centralized")
    page.evaluate(RUN, ["ns: list", "[1, 2, 4, 8, 16]", "[2, 3, 6]"])
    page.evaluate(RUN, ["ns: list", 'str = ""', 'str = "mine"'])
    [error] = page.evaluate(RUN, ["prices = "])
    assert "Run the cell under the parameters" in error["traceback"][0]
    assert not (tmp_path / "mine").exists()
    page.evaluate(RUN, ["import matplotlib"])
    outputs = page.evaluate(RUN, ["prices = "])
    assert [output.get("name") for output in outputs] == ["stdout", None]  # a note, and a picture
    rows = csv.DictReader((tmp_path / "mine/figure2.csv").read_text().splitlines())
    floors = {int(row["n"]): float(row["floor"]) for row in rows}
    assert floors == pytest.approx({2: 1 / 48, 3: 1 / 108, 6: 1 / 432})

    page.evaluate(RUN, ["ns: list", "[2, 3, 6]", "[1, 2.5]"])
    [error] = page.evaluate(RUN, ["import matplotlib"])
    [line] = error["traceback"]
    assert line.startswith("ParameterError: each value of ns must be a whole number")
