"""The user's own modules that a notebook imports. Its results depend on them, as on input files.

Only the kernel knows which they are. It loads this file as an IPython extension, which lists them
after each cell. So a notebook that exits early has its list too.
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


def load_ipython_extension(shell: Any) -> None:
    """In the kernel: keep the list of modules from below the folder in which it starts."""
    home, listing = Path.cwd(), Path(os.environ[LISTING])
    seen: set[str] = set()
    own: list[str] = []

    def update(_result: Any) -> None:
        new = sys.modules.keys() - seen
        seen.update(new)
        for name in new:
            with suppress(AttributeError, KeyError, TypeError, ValueError):  # it has no file here
                # Its attributes are read directly, since some modules load their parts when asked.
                file = object.__getattribute__(sys.modules[name], "__dict__")["__file__"]
                path = Path(os.path.normpath(home / file))
                if _is_the_users(name, path):
                    own.append(path.relative_to(home).as_posix())
        listing.write_text(json.dumps(own))

    shell.events.register("post_run_cell", update)


def _is_the_users(name: str, path: Path) -> bool:
    is_ours = name.partition(".")[0] in ("relaylib", "relaylib_extras")
    is_pythons = path.is_relative_to(sysconfig.get_path("stdlib"))
    return not (is_ours or is_pythons or _INSTALLED.intersection(path.parts))


def imported(listing: Path, since: float) -> dict[str, str]:
    """The listed modules' checksums, by their paths from the current folder.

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
