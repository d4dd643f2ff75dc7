"""The book's pages: their formulas, pictures and links, on a desk and on a phone."""

import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

import pytest

from relaylib_extras.compendium.parameters import FOLDER
from relaylib_extras.compendium.reports import equations

pytestmark = pytest.mark.browser

SURVEY = """async () => {
    await window.MathJax?.startup?.promise;
    document.body.offsetHeight; // laying the formulas out makes the browser ask for their fonts
    await document.fonts.ready;
    await new Promise(requestAnimationFrame);
    const all = selector => [...document.querySelectorAll(selector)];
    const overflows = element => element.scrollWidth > element.clientWidth + 1;
    const found = {
        formulas: all("mjx-container").length,
        errors: all("mjx-merror, .math:not(:has(mjx-container))").length,
        broken: all("img").filter(image => !image.naturalWidth).map(image => image.src),
        alts: all("img").map(image => image.alt),
        too_wide: all("html, .math-wrapper, div.math, .clauses, .table-wrapper")
            .filter(overflows).map(element => element.textContent.slice(0, 80)),
        shrunk: all(".clauses").map(formula => parseFloat(formula.style.fontSize) || 100),
        not_enlargeable: all(".cell_output img").filter(i => i.parentElement.href != i.src).length,
        links: all("a[href]").map(link => link.href),
        ids: all("[id]").map(element => element.id),
    };
    all("pre, code, script, style, div.math, mjx-container").forEach(element => element.remove());
    const prose = document.body.textContent;
    all("a, h1, h2, h3, summary").forEach(element => element.remove());
    return {...found, prose, unlinked: document.querySelector("article").textContent};
}"""


def file_of(address):
    return Path(url2pathname(urlparse(address).path))


def test_every_page_is_whole_on_a_phone(page, book):
    page.set_viewport_size({"width": 360, "height": 800})
    missing, pages = [], {}

    def note_failure(request):
        if request.failure != "net::ERR_ABORTED":  # that only means that we have left the page
            missing.append(request.url)

    page.on("requestfailed", note_failure)
    for path in sorted(book.rglob("*.html")):
        if not path.relative_to(book).parts[0].startswith("_"):
            page.goto(path.as_uri())
            pages[path] = page.evaluate(SURVEY)
    assert len([path for path in pages if path.parent.name == "notebooks"]) == 16
    assert pages[book / "notebooks/03_example2_many_uavs.html"]["formulas"] > 20
    for path, found in pages.items():
        assert (found["errors"], found["broken"], found["too_wide"]) == (0, [], []), path
        assert min(found["shrunk"], default=100) > 75, path
        assert found["not_enlargeable"] == 0, path
        assert all(len(alt.split()) >= 5 for alt in found["alts"]), path
        assert not re.findall(r".{0,20}(?:\$|\\[a-zA-Z(\[]).{0,20}", found["prose"]), path
        assert not re.findall(r".{0,20}\s\((?:[1-3]?\d|4[0-6])\)", found["unlinked"]), path
        for link in (link for link in found["links"] if link.startswith("file:")):
            target, anchor = file_of(link), urldefrag(link).fragment
            assert target.is_file(), (path, link)
            assert target.suffix != ".py", (path, link)
            assert not anchor or anchor in pages[target]["ids"], (path, link)
    assert missing == page.refused == page.errors == []


def test_each_row_of_the_table_lands_on_its_equation_and_its_function(page, book):
    page.goto((book / "figures/equations.html").as_uri())
    rows = page.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.querySelector('a')?.href))"
    )
    landings = []  # each link, and the text that must stand where it lands
    for row, (number, _, notebook, function, _) in zip(equations(), rows, strict=True):
        assert number == notebook
        assert file_of(number).stem == row.notebook
        landings.append((number, f"({row.equation})"))
        if row.function:
            landings.append((function, f"def {row.function.rpartition('.')[2]}("))
    assert len(rows) == 46
    for address, text in sorted(landings):  # in this order, each page is loaded once
        page.goto(address)
        page.evaluate("window.MathJax?.startup?.promise")
        assert text in page.locator(":target").text_content(), address


def test_a_link_from_the_table_scrolls_its_equation_into_view(page, book):
    from playwright.sync_api import expect

    page.goto((book / "figures/equations.html").as_uri())
    page.get_by_role("link", name="(44)", exact=True).first.click()
    page.wait_for_selector("figure.live.ready")
    page.evaluate("window.MathJax.startup.promise")
    page.wait_for_timeout(1500)  # typesetting and smooth scrolling both move the page
    expect(page.locator("#equation-44")).to_be_in_viewport(ratio=1)


def test_each_notebook_is_offered_for_download_and_shows_its_parameters(page, book):
    for notebook in FOLDER.glob("[0-9]*.ipynb"):
        page.goto((book / "notebooks" / f"{notebook.stem}.html").as_uri())
        with page.expect_download() as saved:
            page.locator("a.download", has_text="Download this notebook").click()
        assert saved.value.suggested_filename == notebook.name
        assert saved.value.path().read_bytes() == notebook.read_bytes()
        assert file_of(page.url).suffix == ".html"
        if notebook.stem != "11_explore":  # whose page has controls in place of code
            assert page.locator(".tag_parameters pre").is_visible()


def test_folded_cells_are_grey_on_the_pages_own_background(page, book):
    page.goto((book / "notebooks/00_overview.html").as_uri())
    title = page.locator("details.hide .admonition-title").first
    style = title.evaluate("e => [getComputedStyle(e).backgroundColor, getComputedStyle(e).color]")
    red, green, blue = map(int, re.findall(r"\d+", style[1]))
    assert style[0] == "rgba(0, 0, 0, 0)"
    assert max(red, green, blue) - min(red, green, blue) < 20


def test_the_books_search_finds_a_notebook(page, book):
    page.goto(f"{(book / 'search.html').as_uri()}?q=hexagon")
    page.wait_for_selector("#search-results a[href*='07_plane_and_exponent']")
    page.wait_for_selector("text=Search finished")
    assert page.errors == []


def test_a_search_for_an_equation_lands_on_it(page, book):
    page.goto(f"{(book / 'search.html').as_uri()}?q=(25)", wait_until="commit")
    page.wait_for_url("**/03_example2_many_uavs.html#equation-25")


def test_the_reference_is_not_garbled(page, book):
    page.goto((book / "docs/api.html").as_uri())
    text = page.locator("article").text_content()
    assert "(9): E|X - Y|²." in text
    assert "(ArrayLike)" in text
    entries = page.locator(".field-list li").all_text_contents()
    descriptions = [entry.partition(" – ")[2] for entry in entries if " – " in entry]
    assert len(descriptions) > 100
    assert not [text for text, following in pairwise(descriptions) if text == following]
    assert not re.findall(r"Type:|Alias for field|_SupportsArray|dtype\[", text)


def test_on_a_desktop_a_formula_has_one_line_and_a_table_its_columns(page, book):
    not_whole = """async () => {
        await window.MathJax?.startup?.promise;
        await document.fonts.ready;
        await new Promise(requestAnimationFrame);
        const isBroken = formula => {
            const terms = [...formula.querySelectorAll(".clause > span")];
            return terms.some((term, k) => k && term.offsetLeft <= terms[k - 1].offsetLeft);
        };
        const broken = [...document.querySelectorAll(".clauses")].filter(isBroken);
        return [...broken, ...document.querySelectorAll(".stacked")].map(e => e.textContent);
    }"""
    for path in [*book.glob("notebooks/0[0-3]_*.html"), *book.glob("figures/*.html")]:
        page.goto(path.as_uri())
        assert page.evaluate(not_whole) == [], path


def test_the_front_page_is_the_paper_with_a_live_figure(page, book):
    page.goto((book / "index.html").as_uri())
    page.wait_for_selector("figure.live.ready")
    assert "What the paper finds" in page.locator("article").text_content()
    assert "make book" not in page.locator("article").text_content()


@pytest.mark.parametrize(
    ("query", "heading"),
    [
        ("Figure 3", "Figure 3"),
        ("fig. 1", "Figure 1"),
        ("Fig 2", "Figure 2"),
        ("Example 1", "Example 1"),
        ("Example 2", "Example 2"),
        ("Thm. 1", "Theorem 1"),
        ("Theorem 2", "Theorem 2"),
        ("Proposition 1", "Proposition 1"),
    ],
)
def test_a_search_for_a_result_of_the_paper_lands_on_it(page, book, query, heading):
    page.goto(f"{(book / 'search.html').as_uri()}?q={query}", wait_until="commit")
    page.wait_for_url("**/notebooks/*")
    landing = ":target > h2" if "#" in page.url else "article h1"
    assert heading in page.locator(landing).text_content()


def test_back_returns_to_the_same_row_on_a_phone(page, book):
    from playwright.sync_api import expect

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((book / "figures/equations.html").as_uri())
    link = page.get_by_role("link", name="(25)", exact=True).first
    link.click()
    page.wait_for_url("**#equation-25")
    page.go_back()
    page.wait_for_timeout(1500)  # for whatever may still move the page
    expect(link).to_be_in_viewport()


def test_the_front_page_gives_the_answer_in_its_first_screen(page, book):
    from playwright.sync_api import expect

    page.set_viewport_size({"width": 1300, "height": 800})
    page.goto((book / "index.html").as_uri())
    expect(page.locator("p", has_text="The answer").first).to_be_in_viewport(ratio=1)
