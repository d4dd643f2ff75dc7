"""What every format is turned into, and the limits that they share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .headers import Layout
from .remedies import Note

MAX_BYTES = 512 * 2**20
MAX_ROWS = 2_000_000
MAX_VERTICES = 5_000_000
_MAX_REMARKS = 5000  # that are looked at, to bound the time
SAMPLE = 200
"""The rows among which a header is looked for."""


@dataclass
class Table:
    """A header, and the rows below it. A row that is already known to be bad is a message."""

    layout: Layout
    rows: Iterable[tuple[int, Any]]
    """Each row's number, and its cells or that message. They can be gone through only once."""
    unit: str = "line"
    """What messages call a row: "line", "row" or "feature"."""
    delimiter: str = ""
    notes: list[Note] = field(default_factory=list)
    """What was assumed. Each step of the reading may add to them."""
    crs: Any = None
    """The reference system that the file declares."""
    remarks: list[Sequence[Any]] = field(default_factory=list)
    """The cells of rows below the header that have no place, as far as the rows were read."""

    def keep_remark(self, cells: Sequence[Any]) -> None:
        if len(self.remarks) < _MAX_REMARKS:
            self.remarks.append(cells)


def require_size(size: int, but: str = "this one unpacks to more") -> None:
    if size > MAX_BYTES:
        raise ValueError(f"a file may have at most {MAX_BYTES // 2**20} MiB, and {but}")


def require_rows(rows: int, slack: int = SAMPLE) -> None:
    """Refuse too many rows. The `slack` is for a count that includes titles and blank lines."""
    if rows > MAX_ROWS + slack:
        raise ValueError(f"a file may have at most {MAX_ROWS:,} rows, got {rows:,} or more")


def require_vertices(count: int) -> None:
    if count > MAX_VERTICES:
        raise ValueError(
            f"a file may have at most {MAX_ROWS:,} sites and {MAX_VERTICES:,} points in all of "
            f"its shapes, got about {count:,} points"
        )


@contextmanager
def within_memory() -> Iterator[None]:
    """Make a clear error of a lack of memory in the block, or in the function that it decorates."""
    try:
        yield
    except MemoryError:
        raise ValueError(
            "there is not enough memory to read it; save only the rows and columns that are "
            "needed, as CSV"
        ) from None


def filled(cells: Iterable[Any]) -> bool:
    """Whether any of the cells is not blank."""
    return any(cell is not None and str(cell).strip() for cell in cells)
