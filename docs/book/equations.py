"""Each of the paper's equations gets an anchor, and each mention such as (17) a link to it."""

import json
import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from relaylib_extras.compendium.reports import equations

_HOME = {row.equation: f"notebooks/{row.notebook}" for row in equations()}
_RESULTS = {
    "proposition 1": "notebooks/02_example1_single_uav.html#proposition-1",
    "example 1": "notebooks/02_example1_single_uav.html",
    "theorem 1": "notebooks/03_example2_many_uavs.html#theorem-1",
    "theorem 2": "notebooks/03_example2_many_uavs.html#theorem-2",
    "example 2": "notebooks/03_example2_many_uavs.html#example-2",
    "figure 1": "notebooks/04_figure1_locations.html",
    "figure 2": "notebooks/05_figure2_centralized.html",
    "figure 3": "notebooks/06_figure3_distributed.html",
}
_MENTION = re.compile(r"(?<![\w)\]])\((\d\d?)\)")  # but not the argument in f(2)
_NOT_PROSE = (
    nodes.FixedTextElement,  # code, displayed formulas and raw HTML
    nodes.literal,
    nodes.math,
    nodes.reference,
    nodes.title,
)


def _numbered_rows(page: nodes.document) -> Iterator[tuple[str, nodes.row]]:
    """The rows of tables that start with an equation's number."""
    for row in page.findall(nodes.row):
        if mention := _MENTION.fullmatch(row[0].astext()):
            yield mention[1], row


def _add_anchors(page: nodes.document, name: str) -> None:
    """An equation stands in its notebook as a formula with a tag, or as a row of a table."""
    places: list[tuple[str, nodes.Element]] = list(_numbered_rows(page))
    for formula in page.findall(nodes.math_block):
        if tag := re.search(r"\\tag\{(\d+)\}", formula.astext()):
            places.append((tag[1], formula))
    for number, place in places:
        if _HOME[number] == name:
            place["ids"].append(f"equation-{number}")


def _is_prose(text: nodes.Node) -> bool:
    return text.parent is None or (
        not isinstance(text.parent, _NOT_PROSE) and _is_prose(text.parent)
    )


def _link_equations(app: Sphinx, page: nodes.document, name: str) -> None:
    def address(number: str) -> str:
        return f"{app.builder.get_relative_uri(name, _HOME[number])}#equation-{number}"

    _add_anchors(page, name)
    for number, row in _numbered_rows(page):  # the row's link to the notebook lands there too
        for link in row.findall(nodes.reference):
            if link.get("refuri") == address(number).partition("#")[0]:
                link["refuri"] = address(number)

    for text in list(filter(_is_prose, page.findall(nodes.Text))):
        pieces: list[nodes.Node] = []
        done = 0
        for mention in _MENTION.finditer(text):
            if mention[1] in _HOME:
                link = nodes.reference("", mention[0], refuri=address(mention[1]), internal=True)
                pieces += [nodes.Text(text[done : mention.start()]), link]
                done = mention.end()
        if pieces:
            text.parent.replace(text, [*pieces, nodes.Text(text[done:])])


def _add_to_search(app: Sphinx, page: str, *_: Any) -> None:
    if page == "search":
        addresses = {f"equation {k}": f"{home}.html#equation-{k}" for k, home in _HOME.items()}
        app.add_js_file(None, body=f"const PLACES = {json.dumps(addresses | _RESULTS)};")
        app.add_js_file("search.js")


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link_equations)
    app.connect("html-page-context", _add_to_search)
