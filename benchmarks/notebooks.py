"""The paper's notebooks, and a sweep against a shell loop over papermill."""

import subprocess
import sys
import tempfile
from itertools import product

from common import report, timed

from relaylib_extras.compendium.parameters import load, locate
from relaylib_extras.compendium.runner import cores, each_finished, execute


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", *arguments], check=True, capture_output=True)


def seven() -> None:
    slowest_first = "03", "01", "04", "05", "06", "02", "00"  # so that the workers end together
    notebooks = [load(locate(number)) for number in slowest_first]
    with each_finished(
        lambda nb, stop: execute(nb, {}, stop, threads=1), notebooks, cores()
    ) as ran:
        assert not any(outcome.error for _, outcome in ran)


def loop(folder: str) -> None:
    for k, (r, h) in enumerate(product("234", ("0", "0.5"))):
        given = "-p", "r", r, "-p", "h", h, "-p", "out_dir", f"{folder}/{k}"
        python("papermill", str(locate("05")), f"{folder}/{k}.ipynb", *given)


report("notebooks 00 to 06", f"{timed(seven)[0]:.0f} s")
with tempfile.TemporaryDirectory() as folder:
    report(
        "relaylib reproduce",
        f"{timed(lambda: python('relaylib', 'reproduce', '--out', folder))[0]:.0f} s",
    )
    sweep = (
        "relaylib",
        "sweep",
        "05",
        "--grid",
        "r=2,3,4",
        "--grid",
        "h=0,0.5",
        "--out",
        f"{folder}/study",
    )
    serial, ours, again = (
        timed(work)[0] for work in (lambda: loop(folder), *[lambda: python(*sweep)] * 2)
    )
report("papermill in a loop, 6 points", f"{serial:.0f} s")
report(
    "relaylib sweep",
    f"{ours:.0f} s = {serial / ours:.2f}x the throughput",
    "1.6x",
    serial >= 1.6 * ours,
)
report("the finished sweep again", f"{again:.1f} s")
