"""A link to a Python file opens a page with its source. Sphinx would offer it for download."""

import ast
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx import addnodes
from sphinx.application import Sphinx


def _page_of(file: Path, app: Sphinx) -> str:
    return f"source/{file.relative_to(app.srcdir).with_suffix('').as_posix()}"


def _anchor(file: Path, link_text: str) -> str:
    """The line of the function that a link such as `model.loss` names, if it names one."""
    wanted = link_text.rpartition(".")[2]
    for statement in ast.parse(file.read_text("utf-8")).body:
        if isinstance(statement, ast.FunctionDef) and statement.name == wanted:
            return f"#line-{statement.lineno}"
    return ""


def setup(app: Sphinx) -> None:
    linked: set[Path] = set()

    def relink(app: Sphinx, page: nodes.document) -> None:
        name = app.env.docname
        for download in list(page.findall(addnodes.download_reference)):
            file = Path(app.env.relfn2path(download["reftarget"], name)[1]).resolve()
            if file.suffix == ".py":
                linked.add(file)
                address = app.builder.get_relative_uri(name, _page_of(file, app))
                address += _anchor(file, download.astext())
                link = nodes.reference("", "", *download.children, refuri=address, internal=True)
                download.parent.replace(download, link)

    def pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
        for file in sorted(linked):
            title = escape(file.relative_to(app.srcdir).as_posix())
            code = highlight(
                file.read_text("utf-8"), PythonLexer(), HtmlFormatter(linespans="line")
            )
            body = f'<h1>{title}</h1><div class="source">{code}</div>'
            yield _page_of(file, app), {"title": title, "body": body}, "page.html"

    app.connect("doctree-read", relink, priority=400)  # before Sphinx collects the downloads
    app.connect("html-collect-pages", pages)
