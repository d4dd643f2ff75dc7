"""A displayed formula in pieces, which stand on one line if they fit, and wrap like words if not.

MathJax cannot break a line. So each piece is a formula of its own, and the page's style lays them
out. A *clause* begins at a relation, and is kept together if it can be. Its *terms* begin at a plus
sign, or at a dot of multiplication.
"""

import re
from html import escape
from itertools import pairwise
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_TAG = re.compile(r"\\tag\{(\d+)\}")
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_OPENING = {"{", "(", "[", r"\left", r"\begin", r"\lVert"}
_CLOSING = {"}", ")", "]", r"\right", r"\end", r"\rVert"}
_RELATIONS = {"=", r"\approx", r"\qquad"}
_OPERATORS = {"+", r"\cdot"}


def _cut(tex: str, marks: set[str]) -> list[str]:
    """The pieces that begin at those of the `marks` that stand outside all brackets."""
    starts, depth = [0], 0
    for token in _TOKEN.finditer(tex):
        depth += (token[0] in _OPENING) - (token[0] in _CLOSING)
        if depth == 0 and token[0] in marks and token.start() > 0:
            starts.append(token.start())
    return [tex[start:end] for start, end in pairwise([*starts, len(tex)])]


def _as_html(tex: str) -> str:
    clauses = []
    for clause in _cut(_TAG.sub("", tex).strip(), _RELATIONS):
        # The empty braces give a leading sign the space that it has between two terms.
        terms = [rf"\(\displaystyle {{}}{escape(term)}\)" for term in _cut(clause, _OPERATORS)]
        clauses.append("".join(f"<span>{term}</span>" for term in terms))
    spans = "".join(f'<span class="clause">{clause}</span>' for clause in clauses)
    number = "".join(f'<span class="number">({each})</span>' for each in _TAG.findall(tex))
    return f'<span class="clauses">{spans}</span>{number}'


def _write(translator: Any, formula: nodes.math_block) -> None:
    opening = translator.starttag(formula, "div", CLASS="math notranslate")
    translator.body.append(f"{opening}{_as_html(formula.astext())}</div>\n")
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_node(nodes.math_block, override=True, html=(_write, None))
