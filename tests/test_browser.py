"""The book and the explorer, in headless Chromium. Run by `make test-browser`."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import pytest

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[1]
BOOK = ROOT / "build/book"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def page():
    """A page that can reach only this machine. `page.refused` lists what else it asked for."""
    from playwright.sync_api import sync_playwright

    names = os.environ.get("RELAYLIB_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or name it in RELAYLIB_CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.refused = []

        def refuse(route):
            page.refused.append(route.request.url)
            route.abort()

        page.route(lambda url: urlparse(url).hostname != "127.0.0.1", refuse)
        yield page
        browser.close()


@pytest.fixture
def book():
    assert (BOOK / "index.html").exists(), "run `make book` first"
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=BOOK)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


SURVEY = """async () => {
    await window.MathJax?.startup?.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const found = {
        formulas: all("mjx-container").length,
        errors: all("mjx-merror, .math:not(:has(mjx-container))").length,
        broken: all("img").filter(image => !image.naturalWidth).map(image => image.src),
        links: all("a[href]").map(link => link.href),
        ids: all("[id]").map(element => element.id),
    };
    all("pre, code, script, style, mjx-container").forEach(element => element.remove());
    return {...found, prose: document.body.textContent};
}"""


def test_the_book_has_no_raw_tex_broken_image_or_dead_link(page, book):
    missing, pages = [], {}
    page.on("response", lambda answer: answer.status >= 400 and missing.append(answer.url))
    for path in sorted(BOOK.rglob("*.html")):
        if not (name := path.relative_to(BOOK).as_posix()).startswith("_"):
            page.goto(f"{book}/{name}")
            pages[name] = page.evaluate(SURVEY)
    assert len([name for name in pages if name.startswith("notebooks/")]) == 14
    assert pages["notebooks/03_example2_many_uavs.html"]["formulas"] > 20
    for name, found in pages.items():
        assert (found["errors"], found["broken"]) == (0, []), name
        assert not re.findall(r".{0,20}(?:\$|\\[a-zA-Z(\[]).{0,20}", found["prose"]), name
        for link in (link for link in found["links"] if link.startswith(book)):
            target, anchor = map(unquote, urldefrag(link.removeprefix(f"{book}/")))
            assert (BOOK / target).is_file(), (name, link)
            assert not anchor or anchor in pages[target]["ids"], (name, link)
    assert [url for url in missing if "favicon" not in url] == page.refused == []


def test_the_books_search_finds_a_notebook(page, book):
    page.goto(f"{book}/search.html?q=hexagon")
    page.wait_for_selector("#search-results a[href*='07_plane_and_exponent']")


@pytest.fixture
def lab(tmp_path):
    shutil.copy(ROOT / "notebooks/11_explore.ipynb", tmp_path)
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
            yield f"{url}lab/tree/11_explore.ipynb?token={token}"
        finally:
            server.terminate()


def test_moving_a_slider_in_jupyterlab_changes_the_numbers_and_the_picture(page, lab):
    from playwright.sync_api import expect

    page.set_default_timeout(120_000)
    page.goto(lab)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    readout, picture = (
        page.locator(".widget-label", has_text="GT power"),
        page.locator(".widget-image"),
    )
    expect(readout).to_contain_text("cost 2.0911", timeout=60_000)
    before = picture.get_attribute("src")

    page.locator(".widget-slider .noUi-handle").first.press("Home")  # n = 1: Example 1
    expect(readout).to_have_text("GT power 1.0833, UAV power 1.0833, cost 2.1667", timeout=60_000)
    page.locator(".widget-slider .noUi-handle").nth(1).press("Home")  # λ = 0
    expect(readout).to_contain_text("GT power 0.0833, UAV power 4.0833", timeout=60_000)
    expect(picture).not_to_have_attribute("src", before, timeout=60_000)
