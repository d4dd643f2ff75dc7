import csv
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse

import matplotlib
import pytest

import relaylib as rl

ROOT = Path(__file__).parents[1]
CHROMIUM_OPTIONS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


with suppress(ModuleNotFoundError):  # the paper's own tests do without hypothesis
    from hypothesis import HealthCheck, settings

    unhurried = {"deadline": None, "suppress_health_check": list(HealthCheck)}
    settings.register_profile("seeded", derandomize=True, database=None, **unhurried)
    settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder with the published reference values and site files."""
    folder = os.environ.get("RELAYLIB_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RELAYLIB_SHARED does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(shared):
    """Reads a reference table as a list of dictionaries."""
    return lambda name: list(csv.DictReader((shared / "reference" / name).read_text().splitlines()))


@pytest.fixture(scope="module", autouse=True)
def own_matplotlib_settings():
    """A notebook that runs in this process sets the style, which later files must not inherit."""
    with matplotlib.rc_context():
        yield


@pytest.fixture
def example1():
    return rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "sites"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rl.read_sites(path, **options)

    return write_and_read


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A background job ignores Ctrl-C, and so would the children that the tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def chromium():
    """One browser for a file's tests. Each of its pages has its own storage and history."""
    from playwright.sync_api import sync_playwright

    names = os.environ.get("RELAYLIB_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or name it in RELAYLIB_CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=CHROMIUM_OPTIONS)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A page that can reach only this machine. `page.refused` lists what else it asked for."""
    page = chromium.new_page(viewport={"width": 1300, "height": 1000})
    page.refused, page.errors = [], []
    page.on("pageerror", lambda error: page.errors.append(error))

    def refuse(route):
        page.refused.append(route.request.url)
        route.abort()

    page.route(lambda url: urlparse(url).hostname not in (None, "127.0.0.1"), refuse)
    yield page
    page.close()


@pytest.fixture
def book():
    """The folder of the built book. Its pages are opened as files, as a reader opens them."""
    assert (ROOT / "build/book/index.html").exists(), "run `make book` first"
    return ROOT / "build/book"
