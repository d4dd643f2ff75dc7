"""Finding a notebook, and checking values against its parameters cell.

papermill only warns of a misspelled name and delivers many values as text, so both are
settled here, before a kernel starts.
"""

import ast
import difflib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..support.conversion import convert, is_known, kind_of
from .values import items_in

EXTRAS = Path(__file__).resolve().parents[1]
PACKAGE = EXTRAS.with_name("relaylib")
FOLDER = PACKAGE / "notebooks" if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent / "notebooks"
INJECTED = "injected-parameters"  # papermill's tag for the cell that holds a run's values


@dataclass(frozen=True)
class Notebook:
    """A notebook's text, and the type and default of each of its parameters."""

    name: str
    text: str
    kinds: dict[str, str]
    defaults: dict[str, Any]
    """The values that are known. Those of `expressions` are missing until they are computed."""
    expressions: dict[str, str]
    """The source of each default that is no literal."""
    injected: dict[str, str] = field(default_factory=dict)
    """In the output of an earlier run: the source of each value that it was given."""
    objects: dict[str, str] = field(default_factory=dict)
    """The type of each computed default that is not made of numbers, text, paths and dates."""

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, with each value converted to its parameter's type."""
        known = [f"{name} ({kind})" for name, kind in self.kinds.items() if name != "out_dir"]
        listing = f"The parameters of {self.name} are: {', '.join(known) or 'none'}"
        values = {}
        for name, value in given.items():
            if name == "out_dir":
                raise ValueError(f"out_dir is set by --out, got out_dir={value!r}. {listing}")
            if name not in self.kinds:
                near = difflib.get_close_matches(str(name), self.kinds, 1)
                hint = f" (did you mean {near[0]}?)" if near else ""
                raise ValueError(f"unknown parameter {name!r}{hint}. {listing}")
            try:
                values[name] = convert(name, value, self.kinds[name])
            except ValueError as error:
                raise ValueError(f"{error}. {listing}") from None
            has_text = any(isinstance(item, str) for item in items_in(values[name]))
            if has_text and name in self.objects and not is_known(self.kinds[name]):
                raise ValueError(
                    f"{name} is a {self.objects[name]}, which cannot be made from {value!r}: "
                    "declare it as text, and convert it in a later cell"
                )
        return values

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The known values of the parameters in a run with those `given`, but for `out_dir`."""
        values = {**self.defaults, **given}
        return {name: values[name] for name in self.kinds if name in values and name != "out_dir"}

    def as_out_dir(self, folder: Path) -> Any:
        """`folder` as a path if the notebook declares its `out_dir` as one, and else as text."""
        try:
            return convert("out_dir", str(folder), self.kinds["out_dir"])
        except ValueError:
            return str(folder)


def locate(wanted: str) -> Path:
    """The notebook with this path, name or number."""
    bundled = sorted(FOLDER.glob("[0-9][0-9]_*.ipynb"))
    if Path(wanted).is_file():
        return Path(wanted)
    for path in bundled:
        number, _, title = path.stem.partition("_")
        if wanted.zfill(2) in (path.name, path.stem, number, title):
            return path
    names = ", ".join(path.stem for path in bundled)
    raise ValueError(f"the notebook must be a file, or one of {names}; got {wanted!r}")


def load(path: Path) -> Notebook:
    """The notebook at `path`. Its parameters cell is read, but not run."""
    import nbformat

    try:
        text = path.read_text(encoding="utf-8-sig")
        cells = nbformat.reads(text, as_version=4).cells
        declared, injected = _assignments(cells, "parameters"), _assignments(cells, INJECTED)
    except Exception as error:  # nbformat raises whatever the broken structure leads to
        raise ValueError(f"{path} is not a readable Python notebook: {error}") from None
    kinds, defaults, expressions = {}, {}, {}
    for name, (value, annotation) in declared.items():
        kinds[name] = ast.unparse(annotation) if annotation else kind_of(_literal(value))
        if name in injected:  # an earlier run's value is this notebook's default
            value = injected[name].value
        try:
            defaults[name] = ast.literal_eval(value)
        except (ValueError, TypeError):  # it would have to be run
            expressions[name] = ast.unparse(value)
        if name in injected and name in defaults:
            with suppress(ValueError):  # papermill may have delivered it as text
                defaults[name] = convert(name, defaults[name], kinds[name])
    sources = {name: ast.unparse(value) for name, (value, _) in injected.items()}
    return Notebook(path.stem, text, kinds, defaults, expressions, sources)


def _literal(value: ast.expr) -> Any:
    """The value, or None if it would have to be run."""
    try:
        return ast.literal_eval(value)
    except (ValueError, TypeError):
        return None


class _Assignment(NamedTuple):
    value: ast.expr
    annotation: ast.expr | None


def _assignments(cells: list[Any], tag: str) -> dict[str, _Assignment]:
    """The last assignment to each name, in the first cell that has the `tag`."""
    from IPython.core.inputtransformer2 import TransformerManager

    source = next((cell.source for cell in cells if tag in cell.metadata.get("tags", [])), "")
    python = TransformerManager().transform_cell(source)  # lines with % and ! become Python
    found = {}
    for statement in ast.parse(python).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name), *_], value=value):
                found[name] = _Assignment(value, None)
            case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value):
                found[name] = _Assignment(value, statement.annotation)
    return found
