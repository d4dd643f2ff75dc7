"""Writing several files together: all of them are replaced, or none.

Each file's new contents, and a copy of its old ones, are first written beside it as hidden drafts.
Only renames follow. If one of them fails, the copies are put back.
"""

import errno
import os
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
_PAUSES = 0, 0.05, 0.1, 0.2, 0.4, 0.8  # seconds before each try; a scanner soon lets a file go
_DRAFT = ".relaylib-draft-"
_ABANDONED = 600  # seconds after which a draft can only be that of a killed process


def require_folder(path: PathLike) -> Path:
    """Refuse, before any work is done, a place that cannot become an output folder."""
    folder = Path(path)
    upwards = (folder, *folder.absolute().parents)
    existing = next((place for place in upwards if place.exists() or place.is_symlink()), None)
    if existing is None:
        raise ValueError(f"the output folder must be on a drive that exists, got {folder}")
    if not existing.is_dir():
        raise ValueError(f"the output must be a folder, but {existing} is a file")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"the output folder must be writable, but {existing} is not")
    return folder


def write_whole(folder: PathLike, contents: Mapping[str, bytes | None]) -> None:
    """Replace all of the named files in `folder`, or none of them. `None` removes a file."""
    for name in contents:
        if Path(folder, name).is_dir():
            raise ValueError(f"cannot write {Path(folder, name)}: a folder has that name")
    Path(folder).mkdir(parents=True, exist_ok=True)
    _clear_abandoned(Path(folder))
    changes = [_Change(Path(folder, name), data) for name, data in contents.items()]
    try:
        for change in changes:
            change.prepare()
        with _uninterrupted():
            _make_all(changes)
    finally:
        for change in changes:
            change.discard_drafts()


class _Change:
    """One file that is to get new contents, or to be removed."""

    def __init__(self, path: Path, data: bytes | None) -> None:
        self.path, self.data = path, data
        self.target = path if data is None else path.resolve()  # a symbolic link stays one
        draft = _DRAFT + secrets.token_hex(6)
        self.new = self.target.with_name(f"{draft}.new")
        self.old = self.target.with_name(f"{draft}.old")

    def prepare(self) -> None:
        with naming(self.path):
            self.target.parent.mkdir(parents=True, exist_ok=True)
            drafts = {} if self.data is None else {self.new: self.data}
            exists = self.target.exists()
            if exists:
                drafts[self.old] = self.target.read_bytes()
            for draft, data in drafts.items():
                draft.write_bytes(data)
                if exists:
                    draft.chmod(self.target.stat().st_mode)

    def put(self, draft: Path) -> None:
        """Move a draft into place. If there is no such draft, no file is left either."""
        with naming(self.path):
            if draft.exists():
                patiently(lambda: draft.replace(self.target), self.path)
            else:
                patiently(lambda: self.target.unlink(missing_ok=True), self.path)

    def discard_drafts(self) -> None:
        for draft in (self.new, self.old):
            with suppress(OSError):
                draft.unlink()


def _make_all(changes: list[_Change]) -> None:
    made = []
    try:
        for change in changes:
            change.put(change.new)
            made.append(change)
    except BaseException:
        for change in made:
            change.put(change.old)
        raise


def patiently(move: Callable[[], object], path: Path) -> None:
    """Rename or remove `path`. Windows refuses that while another program has it open."""
    for pause in _PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            move()
            return
    reason = "In use by another program, or read-only; close it, and try again"
    raise PermissionError(errno.EACCES, reason, str(path))


def _clear_abandoned(folder: Path) -> None:
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError):  # someone else's, or just gone
            if time.time() - draft.stat().st_mtime > _ABANDONED:
                draft.unlink()


@contextmanager
def naming(path: Path, always: bool = True) -> Iterator[None]:
    """Make the block's system errors name `path`: `always`, or only those that name no file.

    A full disk's error names no file, and others name one that the user never sees.
    """
    try:
        yield
    except OSError as error:
        if error.errno and (always or error.filename is None):
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a polite kill back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield  # only the main thread may set handlers, and only it is interrupted
        return
    caught: list[int] = []

    def hold(number: int, _frame: Any) -> None:
        caught.append(number)

    previous = {kind: signal.signal(kind, hold) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler or signal.SIG_DFL)
        for number in caught:
            signal.raise_signal(number)
