"""The part of a `Record` that keeps things: numbers, figures, and the file that lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import Image, display
from matplotlib import pyplot
from matplotlib.animation import Animation
from matplotlib.figure import Figure

from .. import extras
from ..support.files import as_csv, as_json, as_picture, rounded, storable
from ..support.writing import require_folder, write_whole
from ..versions import versions
from .layouts import Sheet
from .parameters import Parameters, checking

_STORED_DIGITS = 10  # the solver's positions are good to about 1e-11


class _NotSaved(PermissionError):
    """A file is in use. Jupyter shows this as one line, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"Nothing was saved. {self.filename}: {self.strerror}"]


class Keeper:
    """All that a notebook has found so far. Each change is written to `out_dir` at once."""

    def __init__(self, name: str, out_dir: Any, parameters: Parameters | None) -> None:
        self.name = name
        self.out_dir = "" if out_dir is None else str(out_dir)
        if self.out_dir:
            with checking("out_dir"):
                require_folder(Path(self.out_dir).expanduser())
        self._parameters = parameters
        self._numbers: dict[str, dict[str, Any]] = {}  # by their figure's name, or by ""
        self._claims: dict[tuple[str, str], dict[str, Any]] = {}
        self._failures: dict[str, str] = {}  # for each comparison and check; "" if it passed
        if parameters:
            parameters.guard(self)

    def numbers(self, **values: float) -> None:
        """Keep results by name; a sweep gathers them in its table."""
        self._require_unchanged()
        self._numbers.setdefault("", {}).update(values)
        self._write({})

    def figure(
        self,
        figure: Figure,
        name: str,
        data: Sheet | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        numbers: Mapping[str, float] | None = None,
    ) -> None:
        """Show a figure, and keep it as PNG and PDF. All of its files are replaced, or none.

        Args:
            data: What is drawn, for a CSV file: columns by their names, or a list of rows.
                Or a sheet from `layouts`, which brings its numbers too.
            numbers: Results that go with the figure, as for `numbers`.
        """
        self._require_unchanged()
        self._numbers[name] = dict(numbers or {})
        if isinstance(data, Sheet):
            self._numbers[name] |= data.numbers
            data = data.rows
        if self.out_dir:
            contents = {f"{name}.{kind}": as_picture(figure, kind) for kind in ("png", "pdf")}
            if data:
                contents[f"{name}.csv"] = _as_table(data)
            self._write(contents)
        pyplot.show()

    def animation(self, animation: Animation, name: str, fps: int = 8, dpi: int = 90) -> None:
        """Show an animation, and keep it, as a GIF: that plays without a kernel or a script."""
        self._require_unchanged()
        data = extras.drawing.as_gif(animation, fps, dpi)
        pyplot.close("all")
        self._write({f"{name}.gif": data})
        display(Image(data, alt=name))

    def _require_unchanged(self) -> None:
        if self._parameters:
            self._parameters.require_unchanged()

    def _write(self, contents: Mapping[str, bytes]) -> None:
        """Write these files, and the record as it now is."""
        if not self.out_dir:
            return
        numbers: dict[str, Any] = {}
        for group in self._numbers.values():
            numbers |= {name: np.asarray(value).item() for name, value in group.items()}
        stored = {
            "format_version": 1,
            **_made_with(),
            "numbers": storable(numbers),
            "claims": list(self._claims.values()),
            "checks": [name for name, failure in self._failures.items() if not failure],
        }
        folder = Path(self.out_dir).expanduser()  # not made absolute: nbval compares what we print
        try:
            write_whole(folder, {**contents, f"{self.name}.record.json": as_json(stored)})
        except PermissionError as error:
            raise _NotSaved(error.errno, error.strerror, error.filename) from None
        if contents:
            print(f'Saved {", ".join(contents)} in the folder "{folder}"')


@cache
def _made_with() -> dict[str, Any]:
    """The versions, and a digest of the library's source."""
    return {"versions": versions(), "source_sha256": extras.library_checksum()}


def _as_table(data: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> bytes:
    if not isinstance(data, Mapping):
        rows = data
        names = dict.fromkeys(name for row in rows for name in row)
        data = {name: [row.get(name) for row in rows] for name in names}
    columns = [[rounded(value, _STORED_DIGITS) for value in column] for column in data.values()]
    return as_csv(list(data), zip(*columns, strict=True))
