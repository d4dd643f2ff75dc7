"""Run the notebooks, or those named by number, and store their outputs in place."""

import sys

from relaylib.support.files import visible
from relaylib.support.writing import write_whole
from relaylib_extras.compendium.parameters import FOLDER, Notebook, load, locate
from relaylib_extras.compendium.runner import Outcome, Stop, cores, each_finished, execute


def work(notebook: Notebook, stop: Stop) -> Outcome:
    return execute(notebook, {}, stop, keep=False, cwd=FOLDER, threads=1)


paths = [locate(name) for name in sys.argv[1:]] or visible(FOLDER, "*.ipynb")
failures = 0
with each_finished(work, [load(path) for path in paths], cores()) as finished:
    for notebook, outcome in finished:
        print(notebook.name, outcome.error or "ok")
        failures += bool(outcome.error)
        if not outcome.error:
            write_whole(FOLDER, outcome.files)
sys.exit(bool(failures))
