"""Headless Chromium, and the book. These tests are run by `make test-browser`."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlparse

import pytest

ROOT = Path(__file__).parents[2]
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
        page.refused, page.errors = [], []
        page.on("pageerror", lambda error: page.errors.append(error))

        def refuse(route):
            page.refused.append(route.request.url)
            route.abort()

        page.route(lambda url: urlparse(url).hostname not in (None, "127.0.0.1"), refuse)
        yield page
        browser.close()


@pytest.fixture
def book():
    """The folder of the built book. Its pages are opened as files, as a reader opens them."""
    assert (ROOT / "build/book/index.html").exists(), "run `make book` first"
    return ROOT / "build/book"
