"""How long the book takes to build, and how soon each live figure follows its slider."""

import os
import shutil
import subprocess
from pathlib import Path

from common import report, timed
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]

# With all other sliders at their ends, the first one is moved through its whole range. Each move
# is timed up to the second animation frame after it, by when the browser has painted the first.
SLOWEST_MOVE = """async figure => {
    const frame = () => new Promise(requestAnimationFrame);
    const [slider, ...others] = figure.querySelectorAll("input");
    others.forEach(other => other.value = other.max);
    let slowest = 0;
    for (let value = 0; value <= slider.max; value++) {
        const start = performance.now();
        slider.value = value;
        slider.dispatchEvent(new Event("input", {bubbles: true}));
        await frame();
        await frame();
        slowest = Math.max(slowest, performance.now() - start);
    }
    return slowest;
}"""

seconds, _ = timed(
    lambda: subprocess.run(["make", "book"], cwd=ROOT, check=True, capture_output=True)
)
report("make book", f"{seconds:.0f} s", "120 s", seconds < 120)
with sync_playwright() as playwright:
    program = shutil.which(os.environ.get("RELAYLIB_CHROMIUM", "chromium"))
    quiet = ["--disable-background-networking", "--disable-component-update"]
    page = playwright.chromium.launch(executable_path=program, args=quiet).new_page(offline=True)
    for path in sorted(ROOT.glob("build/book/notebooks/*.html")):
        if '<figure class="live"' in path.read_text("utf-8"):
            page.goto(path.as_uri())
            page.evaluate("window.MathJax?.startup?.promise")
            figure = page.locator("figure.live.ready")
            figure.scroll_into_view_if_needed()
            slowest = figure.evaluate(SLOWEST_MOVE)
            report(f"{path.stem}: slowest move", f"{slowest:.0f} ms", "100 ms", slowest < 100)
