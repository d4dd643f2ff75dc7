"""Numbers and pictures as the bytes of a file, and writing files whole or not at all."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]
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


def write_whole(folder: PathLike, contents: Mapping[str, bytes]) -> None:
    """Write the named files. None is replaced until all of them have been written aside."""
    drafts = {}
    try:
        for name, data in contents.items():
            target = Path(folder, name).resolve()  # a symbolic link stays one
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{target.name}.{os.getpid()}.draft")
            drafts[target].write_bytes(data)
            if target.exists():
                drafts[target].chmod(target.stat().st_mode)
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
