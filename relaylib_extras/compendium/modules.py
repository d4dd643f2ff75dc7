"""The user's own source files that a notebook runs. Its results depend on them, as on input files.

Those are all that are not installed: modules from anywhere, and scripts or notebooks that it loads
by `%run`. Only the kernel knows which they are. It loads this file as an IPython extension, which
lists them after each cell. So a notebook that exits early has its list too.
"""

import hashlib
import json
import os
import sys
import sysconfig
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

LISTING = "RELAYLIB_MODULES"  # the environment variable that names the list's file
_INSTALLED = {"site-packages", "dist-packages"}  # as in a virtual environment below the folder
_SOURCES = ".py", ".ipy", ".ipynb"
_EXTRAS = Path(__file__).parents[1]
_NOT_THE_USERS = _EXTRAS, _EXTRAS.with_name("relaylib"), Path(sysconfig.get_path("stdlib"))


def load_ipython_extension(shell: Any) -> None:
    """In the kernel: keep the list of files, by their paths from the folder in which it starts."""
    home, listing = Path.cwd(), Path(os.environ[LISTING])
    seen_modules: set[str] = set()
    own: set[str] = set()

    def note(file: str) -> None:
        path = Path(os.path.abspath(file))  # noqa: PTH100 (it drops "..", and leaves links alone)
        if _is_the_users(path):
            own.add(_from(home, path))

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        """Python tells us of each file that is opened. A script leaves no other trace."""
        if event == "open" and isinstance(arguments[0], str) and arguments[0].endswith(_SOURCES):
            note(arguments[0])

    def update(_result: Any) -> None:
        """A module that was compiled before is imported without opening its source."""
        new = sys.modules.keys() - seen_modules
        seen_modules.update(new)
        for name in new:
            with suppress(AttributeError, KeyError, TypeError, ValueError):  # it has no file here
                # Its attributes are read directly, since some modules load their parts when asked.
                note(object.__getattribute__(sys.modules[name], "__dict__")["__file__"])
        listing.write_text(json.dumps(list(own)))

    sys.addaudithook(on_event)
    shell.events.register("post_run_cell", update)


def _is_the_users(path: Path) -> bool:
    if _INSTALLED.intersection(path.parts):
        return False
    return not any(map(path.is_relative_to, _NOT_THE_USERS))


def _from(home: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()


def imported(listing: Path, since: float) -> dict[str, str]:
    """The listed files' checksums, by their paths from the current folder.

    One that was edited `since` the run began gets none, for the run may have seen either text.
    """
    try:
        paths = [Path(name) for name in sorted(json.loads(listing.read_bytes()))]
    except (OSError, ValueError):  # no cell has ended
        return {}
    found = {}
    for path in filter(Path.is_file, paths):
        was_edited = since < path.stat().st_mtime <= time.time()
        found[path.as_posix()] = "" if was_edited else module_checksum(path)
    return found


def module_checksum(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
