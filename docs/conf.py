"""The book. Its source is the whole repository, so that a link works there and here alike."""

import json
import posixpath
import re
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))  # for the extensions in book/

project = html_title = "relaylib"
root_doc = "notebooks/00_overview"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "notebooks/*.ipynb",
    "figures/*.md",
    "relaylib_extras/data/CREDITS.md",
]
exclude_patterns = [".*", "**/.*"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
extensions += ["book.reference"]  # before any that imports relaylib
extensions += ["book.equations", "book.formulas", "book.notebooks", "book.sources"]
html_theme = "furo"
html_static_path = ["book/static"]
html_css_files = ["book.css"]
html_js_files = [("book.js", {"defer": "defer"})]
html_theme_options = {  # how much white is mixed into the curves of a live figure
    "light_css_variables": {"live-lightening": "0%"},
    "dark_css_variables": {"live-lightening": "45%"},
}
html_show_copyright = False
html_copy_source = False
html_domain_indices = False  # the API page lists all the modules

nb_execution_mode = "off"  # the stored outputs are the ones that the tests check
myst_enable_extensions = ["dollarmath", "html_image"]
mathjax_path = "mathjax/tex-chtml.js"
myst_heading_anchors = 3
default_role = "code"
# A distribution's other methods serve the solver, and are not for users.
_INTERNAL = (
    "centroids, distinct, edges, kind, mass, nodes, parts, require_moment, rule, shifted, "
    "simplified"
)
autodoc_default_options = {"members": True, "exclude-members": _INTERNAL}
napoleon_numpy_docstring = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"

_MANUAL = "library", "studies", "planning", "method", "architecture", "api"
_CONTENTS = {
    "The paper": [
        "self",
        "/notebooks/0[12]_*",
        "/notebooks/13_*",
        "/notebooks/0[3-7]_*",
        "/notebooks/1[45]_*",
        "/docs/figures",
        "/figures/equations",
        "/figures/claims",
    ],
    "Extensions": ["/notebooks/0[89]_*", "/notebooks/1[0-2]_*"],
    "Manual": [
        "Installing and running </README>",
        *(f"/docs/{page}" for page in _MANUAL),
        "/CONTRIBUTING",
        "/relaylib_extras/data/CREDITS",
    ],
}


def _add_contents(app: Any, name: str, source: list[str]) -> None:
    """The front page is a notebook. The sidebar's lists go at the end of its first cell."""
    if name != root_doc:
        return
    notebook = json.loads(source[0])
    text = "".join(notebook["cells"][0]["source"])
    for caption, pages in _CONTENTS.items():
        options = ":hidden:", ":glob:", f":caption: {caption}"
        text += "\n".join(["\n\n```{toctree}", *options, *pages, "```"])
    notebook["cells"][0]["source"] = text
    source[0] = json.dumps(notebook)


def _add_index(app: Any, error: Exception | None) -> None:
    """A copy of the front page, one folder up, with its relative addresses moved to suit."""

    def moved(attribute: re.Match[str]) -> str:
        return f'{attribute[1]}="{posixpath.join("notebooks", attribute[2])}"'

    if error is None:
        page = Path(app.outdir, f"{root_doc}.html").read_text("utf-8")
        page = re.sub(r'\b(href|src|action|data-content_root)="(?!#|\w+:)([^"]*)"', moved, page)
        Path(app.outdir, "index.html").write_text(page, "utf-8")


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
