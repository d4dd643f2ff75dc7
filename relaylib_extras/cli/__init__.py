"""The `relaylib` command. Its exit status is 2 for bad input, and 1 for work that failed."""

import argparse
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import relaylib
from relaylib import __version__

from ..support.terminal import one_line
from . import notebooks, planning


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -10dBm is a value, not an option

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def _warn_of_another_checkout() -> None:
    """Someone who works in a checkout expects its code to run."""
    running = Path(relaylib.__file__)
    for folder in (Path.cwd(), *Path.cwd().parents):
        found = folder / "relaylib" / running.name
        if os.path.isfile(found):  # noqa: PTH113 (`Path` raises in a folder that we may not read)
            if not found.samefile(running):
                warning = f"this runs the code in {running.parent}, not that in {found.parent}"
                print(f"relaylib: warning: {one_line(warning)}", file=sys.stderr)
            return


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="relaylib", description="Power-efficient deployment of UAVs as relays.")
    parser.add_argument("--version", action="version", version=f"relaylib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    notebooks.add_commands(commands)
    planning.add_command(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        given = parser.parse_args(arguments)
        given.out = os.path.expanduser(given.out)  # noqa: PTH111 (a shell leaves --out=~/x alone)
        _warn_of_another_checkout()
        return given.command(given)
    except (ValueError, TypeError, OSError, notebooks.NotebookFailed) as error:
        print(f"relaylib: error: {one_line(str(error))}", file=sys.stderr)
        return 1 if isinstance(error, notebooks.NotebookFailed) else 2
    except KeyboardInterrupt:
        print("relaylib: interrupted", file=sys.stderr)
        return 130
