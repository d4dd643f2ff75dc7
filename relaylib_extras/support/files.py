"""Output folders: replacing many files or none, and scratch folders that never outlive a run."""

import hashlib
import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from relaylib.support.files import PathLike, write_whole

_OWNED = ".relaylib-scratch"
_PRIVATE = 0o700  # the mode of a folder that only its owner may enter
_INHERITED = 0o777  # that of an ordinary one: its parent and the umask decide
_NAME_BYTES = 6  # of chance in a scratch folder's name, so that no two ever get the same


def checksum(*parts: bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def require_version(stored: Any, newest: int, path: PathLike) -> None:
    """Refuse a stored document that this release cannot read."""
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or not 1 <= version <= newest:
        raise ValueError(
            f"{path} has format_version {version!r}, and this relaylib reads up to {newest}"
        )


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


def write_all(folder: PathLike, contents: Mapping[str, bytes | None]) -> None:
    """Replace all of the named files in `folder`, or none of them. `None` removes a file.

    Everything is written aside first. Only renames follow, and those are undone on failure.
    """
    folder = Path(folder)
    for name in contents:
        if (folder / name).is_dir():
            raise ValueError(f"cannot write {folder / name}: a folder has that name")
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(".writing-", folder) as aside:
        new, old = Path(aside, "new"), Path(aside, "old")
        for name, data in contents.items():
            with _naming(folder / name):
                for root in (new, old, folder):
                    (root / name).parent.mkdir(parents=True, exist_ok=True)
                if data is not None:
                    (new / name).write_bytes(data)
                if (folder / name).exists():
                    shutil.copy2(folder / name, old / name)
                    if data is not None:
                        shutil.copymode(folder / name, new / name)
        with _uninterrupted():
            _move_in(contents, folder, new, old)


def _move_in(names: Iterable[str], folder: Path, new: Path, old: Path) -> None:
    """Move the named files from `new` into `folder`. On failure, put back those from `old`."""
    done = []
    try:
        for name in names:
            with _naming(folder / name):
                _replace(new / name, folder / name)
            done.append(name)
    except BaseException:
        for name in done:
            _replace(old / name, folder / name)
        raise


@contextmanager
def _naming(path: Path, always: bool = True) -> Iterator[None]:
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
def scratch_folder(prefix: str = "relaylib-", parent: PathLike | None = None) -> Iterator[Path]:
    """A temporary folder. Those that killed processes have left beside it are cleared.

    Its owner holds a lock in it, which the system releases however the owner ends.

    Among the system's temporary files it is private. In a given `parent` it has the permissions
    of any new folder there, since on Windows a file that is moved out keeps those it inherited.
    """
    home = Path(parent or tempfile.gettempdir())
    folder = home.absolute() / (prefix + secrets.token_hex(_NAME_BYTES))
    _clear_abandoned(home, prefix)
    with _naming(home, always=False):
        with _naming(home):
            folder.mkdir(_INHERITED if parent else _PRIVATE)
        lock = FileLock(folder / ".lock")
        try:
            with suppress(OSError, NotImplementedError):  # some file systems have no locks
                lock.acquire(timeout=0)
                (folder / _OWNED).touch()
            yield folder
        finally:
            lock.release()
            shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(home: Path, prefix: str) -> None:
    """Remove the scratch folders in `home` whose lock nobody holds any more."""
    for marker in home.glob(f"{prefix}*/{_OWNED}"):
        with suppress(OSError):  # in use, someone else's, or just gone
            with FileLock(marker.with_name(".lock"), timeout=0):
                pass
            shutil.rmtree(marker.parent)


def _replace(source: Path, target: Path) -> None:
    """Move `source` onto `target`. If there is no source, no target is left either."""
    if not source.exists():
        target.unlink(missing_ok=True)
    elif target.is_symlink():  # the link stays, and its file may be on another disk
        write_whole(target.parent, {target.name: source.read_bytes()})
    else:
        source.replace(target)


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
