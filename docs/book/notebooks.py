"""A notebook as a page: with its live figures, and a link to download it."""

import json
import re
from pathlib import Path
from typing import Any

import vl_convert
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from relaylib.support.files import visible

from .figures import FIGURES
from .live import as_html

# In Jupyter and on a code host, this mark is an invisible comment.
_MARK = re.compile(r"<!-- live figure: ([\w-]+) -->")


class LiveFigureDirective(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        [name] = self.arguments
        if name not in FIGURES:
            raise self.error(f"the live figure must be one of {list(FIGURES)}, got {name!r}")
        return [nodes.raw("", as_html(name, FIGURES[name]), format="html")]


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("notebooks/"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _MARK.sub(r"```{live-figure} \1\n```", "".join(cell["source"]))
    title, _, rest = notebook["cells"][0]["source"].partition("\n")
    link = f"{{download}}`Download this notebook <{Path(page).name}.ipynb>`"
    notebook["cells"][0]["source"] = f"{title}\n\n{link}\n{rest}"
    source[0] = json.dumps(notebook)


def _add_scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Vega is nearly a megabyte, so only pages with a live figure load it."""
    if '<figure class="live"' in context.get("body", ""):
        app.add_js_file("vega.js", defer="defer")
        app.add_js_file("live.js", defer="defer")


def _write_vega(app: Sphinx) -> None:
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    # The function keeps the bundle's short names from clashing with those of Sphinx's scripts.
    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]  # its stub lacks the default
    script = f"(function () {{\n{bundle}\n}})();"
    (static / "vega.js").write_text(script, "utf-8")


def _write_downloads(app: Sphinx) -> None:
    """Each notebook as a script that saves it: see `static/book.js`."""
    folder = Path(app.outdir, "_static/notebooks")
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in visible(app.srcdir, "notebooks/*.ipynb"):
        arguments = json.dumps([notebook.name, notebook.read_bytes().decode()])
        (folder / f"{notebook.name}.js").write_text(f"saveNotebook(...{arguments});")


def setup(app: Sphinx) -> None:
    app.add_directive("live-figure", LiveFigureDirective)
    app.connect("builder-inited", _write_vega)
    app.connect("builder-inited", _write_downloads)
    app.connect("source-read", _adapt)
    app.connect("html-page-context", _add_scripts)
