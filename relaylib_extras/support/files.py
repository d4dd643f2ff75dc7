"""Checksums and versions of stored files, and scratch folders that never outlive a run."""

import hashlib
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from relaylib.support.files import PathLike
from relaylib.support.writing import naming

_PREFIX = "relaylib-"
_OWNED = ".relaylib-scratch"
_PRIVATE = 0o700  # the mode of a folder that only its owner may enter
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


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private, temporary folder. Those that killed processes have left beside it are cleared.

    Its owner holds a lock in it, which the system releases however the owner ends.
    """
    home = Path(tempfile.gettempdir())
    folder = home.absolute() / (_PREFIX + secrets.token_hex(_NAME_BYTES))
    _clear_abandoned(home)
    with naming(home, always=False):
        with naming(home):
            folder.mkdir(_PRIVATE)
        lock = FileLock(folder / ".lock")
        try:
            with suppress(OSError, NotImplementedError):  # some file systems have no locks
                lock.acquire(timeout=0)
                (folder / _OWNED).touch()
            yield folder
        finally:
            lock.release()
            shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(home: Path) -> None:
    """Remove the scratch folders in `home` whose lock nobody holds any more."""
    for marker in home.glob(f"{_PREFIX}*/{_OWNED}"):
        with suppress(OSError):  # in use, someone else's, or just gone
            with FileLock(marker.with_name(".lock"), timeout=0):
                pass
            shutil.rmtree(marker.parent)
