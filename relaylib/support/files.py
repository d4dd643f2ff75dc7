"""Numbers and pictures as the bytes of a file, and finding files."""

import csv
import glob
import io
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .writing import PathLike as PathLike
from .writing import write_whole as write_whole  # released programs find it here

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA_STARTS = tuple("=+-@\t\r\n")


def rounded(value: Any, digits: int = 12) -> Any:
    """A float without the digits that depend on the processor; anything else as it is.

    It is rounded twice, so that 0.125 to two digits is the same whichever way its last bit fell.
    """
    if not isinstance(value, float):
        return value
    once = float(f"{value:.{digits + 2}g}")
    twice = float(f"{once:.{digits}g}")
    return twice + 0.0  # which turns -0.0 into 0.0


def storable(value: Any) -> Any:
    """`value` with infinity as text, since JSON has no word for it."""
    if isinstance(value, dict):
        return {str(key): storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or isinstance(value, str | int | None) else str(value)


def as_json(value: Any) -> bytes:
    return (json.dumps(value, indent=2, allow_nan=False) + "\n").encode()


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """A table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, header))
    writer.writerows(map(inert, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def as_picture(figure: "Figure", kind: str, dpi: int = 300) -> bytes:
    """A figure as "png" or "pdf", with no date in it."""
    data = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else {}
    figure.savefig(data, format=kind, dpi=dpi, metadata=metadata)
    return data.getvalue()


def visible(folder: PathLike, pattern: str) -> list[Path]:
    """The paths in `folder` that match, in order, without hidden files and folders.

    Jupyter keeps copies in `.ipynb_checkpoints`, and macOS puts `._NAME` beside a file.
    """
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (`Path` finds them)
    return sorted((Path(folder, name) for name in names), key=Path.as_posix)
