"""Each control is moved by keyboard, offline, and what is then drawn is compared with the library.

Values are read off the screen, as a reader would: by a mark's place between the axes' ticks.
"""

import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.path import Path
from scipy import integrate, stats

import relaylib as rl
from relaylib import theory
from relaylib.lloyd import lloyd
from relaylib.plots import cell_colours

pytestmark = pytest.mark.browser
EXAMPLE_1 = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))
OVERLAP = rl.Network(rl.Uniform(0, 3), rl.Uniform(1, 5))
PAGES = ["00", "01", "02", "03", "06", "11", "13"]

# Each axis's ticks as pairs of a value and a pixel, and each mark with its corners in pixels.
PANEL = """panel => {
    const onScreen = (element, x, y) => new DOMPoint(x, y).matrixTransform(element.getScreenCTM());
    const axes = [...panel.querySelectorAll(".role-axis")].map(axis => {
        const across = axis.getAttribute("aria-label").startsWith("X");
        const labels = [...axis.querySelectorAll(".role-axis-label text")];
        return [...axis.querySelectorAll(".role-axis-tick line")].map((tick, k) => [
            Number(labels[k].textContent.replace("−", "-")),
            onScreen(tick, 0, 0)[across ? "x" : "y"],
        ]);
    });
    const marks = [...panel.querySelectorAll(".role-mark path")].map(mark => {
        const symbol = mark.parentElement.classList.contains("mark-symbol");
        const corners = symbol ? ["0,0"] : mark.getAttribute("d").split(/[MLZ]/).filter(Boolean);
        const points = corners.map(corner => onScreen(mark, ...corner.split(",").map(Number)));
        const style = getComputedStyle(mark);
        return {
            name: mark.getAttribute("aria-label"),
            fill: style.fill,
            area: style.fillOpacity < 1,
            points: points.map(point => [point.x, point.y]),
        };
    });
    return {axes, marks};
}"""


class Panel:
    def __init__(self, element, power):
        """The axes are linear in a value to this `power`."""
        found = element.evaluate(PANEL)
        self.marks, self.power = found["marks"], power
        self.axes = [np.transpose(ticks) for ticks in found["axes"]]
        self.lines = [np.polyfit(pixels, values**power, 1) for values, pixels in self.axes]

    def points(self, mark):
        pixels = np.transpose(mark["points"])
        return np.transpose([np.polyval(*each) for each in zip(self.lines, pixels, strict=False)])

    def named(self, name):
        return np.vstack([self.points(mark) for mark in self.marks if mark["name"] == name])

    def areas(self):
        return [mark for mark in self.marks if mark["area"]]

    def assert_shows(self, name, wanted):
        """To a pixel and a half. Ticks are drawn on whole pixels."""
        shown = self.named(name)
        wanted = np.reshape(wanted, (len(shown), -1)) ** self.power
        pixel = np.abs([slope for slope, _ in self.lines])
        columns = slice(wanted.shape[1])
        assert (np.abs(shown[:, columns] - wanted) <= 1.5 * pixel[columns]).all(), (shown, wanted)

    def assert_cells(self, deployment):
        """Random pairs that are not near a border lie in a polygon of their UAV's colour."""
        net, rng = deployment.network, np.random.default_rng(0)
        pairs = np.column_stack(
            [rng.uniform(*side.edges()[[0, -1]], 500) for side in (net.gt, net.gr)]
        )
        shown = np.full(len(pairs), "", dtype=object)
        for mark in self.areas():
            rgb = np.array(re.findall(r"\d+", mark["fill"]), dtype=int) / 255
            shown[Path(self.points(mark)).contains_points(pairs)] = to_hex(rgb).upper()
        margin = 1.5 * np.abs([slope for slope, _ in self.lines])
        below, above = (deployment.select(*(pairs + shift).T) for shift in (-margin, margin))
        clear = below == above
        assert clear.mean() > 0.5
        assert (shown == np.take(cell_colours(deployment.n), below))[clear].all()


class Figure:
    def __init__(self, page, book, number):
        page.context.set_offline(True)
        [path] = book.glob(f"notebooks/{number}_*.html")
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        self.root = page.locator("figure.live.ready")
        self.root.wait_for()

    def set(self, label, value):
        control = self.root.get_by_label(label, exact=True)
        if isinstance(value, str):
            texts, key = control.locator("option").all_text_contents(), "ArrowDown"
        else:
            texts, key = control.get_attribute("data-texts").split(), "ArrowRight"
            value = f"{value:g}".replace("inf", "∞")
        control.press("Home")
        for _ in range(texts.index(value)):
            control.press(key)

    def panel(self, index, power=1.0):
        return Panel(self.root.locator(".live-panel").nth(index), power)

    def readout(self):
        text = self.root.locator(".live-readout").text_content()
        return [float(number) for number in re.findall(r"\d+\.\d+", text)]

    def assert_powers(self, deployment):
        wanted = deployment.p_gt, deployment.p_uav, deployment.cost
        assert self.readout() == pytest.approx(wanted, abs=5.1e-5)


@pytest.fixture(params=[1300, 390], ids=["desk", "phone"])
def figure(request, page, book):
    page.set_viewport_size({"width": request.param, "height": 900})
    yield lambda number: Figure(page, book, number)
    assert page.errors == page.refused == []


def test_the_quantizer(figure):
    live = figure("13")
    for n, name, density in ((3, "Gaussian", stats.norm()), (7, "Laplace", stats.laplace(0, 0.6))):
        live.set("levels n", n)
        live.set("density", name)
        levels, distortion = rl.quantize(density, n)
        assert live.readout() == pytest.approx([distortion], abs=5.1e-6)
        live.panel(1).assert_shows("levels", levels)
        ends = [-4.5, *(levels[1:, 0] + levels[:-1, 0]) / 2, 4.5]
        corners = np.column_stack([np.repeat(ends, 2)[1:-1], np.repeat(levels, 2)])
        live.panel(0).assert_shows("the quantizer", corners)

        ends[0], ends[-1] = -30, 30
        parts = [
            integrate.quad(lambda z, u=u, f=density.pdf: (z - u) ** 2 * f(z), *ends[i : i + 2])[0]
            for i, u in enumerate(levels[:, 0])
        ]
        bars = live.panel(2)
        heights = [bars.points(bar)[:, 1].max() for bar in bars.areas()]
        assert heights == pytest.approx(n * np.array(parts) / distortion, abs=0.02)


def test_the_overview(figure):
    live = figure("00")
    live.set("price λ", 3)
    live.set("UAVs n", 2)
    best = rl.deploy(EXAMPLE_1, 2, 3)
    live.assert_powers(best)
    live.panel(0).assert_shows("UAVs", best.positions)
    live.panel(1).assert_shows("this deployment", [best.p_uav, best.p_gt])


def test_lloyds_algorithm(figure):
    towns = rl.Network(rl.Mixture([rl.Uniform(0, 2), rl.Uniform(4.6, 5)]), rl.Uniform(2.5, 3.5))
    live = figure("01")
    for iteration, name, start in ((2, "good", [0.2, 0.5, 4.2]), (1, "poor", [0.2, 4.2, 5])):
        live.set("iteration", iteration)
        live.set("start", name)
        step = lloyd(towns, start, 0.1, iterations=iteration)[-1]
        assert live.readout() == pytest.approx([step.cost], abs=5.1e-5)
        live.panel(0).assert_shows("UAVs", step.positions)
        live.panel(1).assert_cells(rl.evaluate(towns, step.positions, 0.1))
        live.panel(2).assert_shows(f"{name} start", [iteration, step.cost])


def test_one_uav_and_its_tangent(figure):
    live = figure("02")
    for lam in (0, 0.3, 3):
        live.set("price λ", lam)
        best = rl.deploy(EXAMPLE_1, 1, lam)
        live.assert_powers(best)
        live.panel(0).assert_shows("UAVs", best.positions)
        tradeoff = live.panel(1)
        tradeoff.assert_shows("this deployment", [best.p_uav, best.p_gt])
        slope, intercept = np.polyfit(*tradeoff.named("equal cost: slope −λ").T, 1)
        assert (slope, intercept) == pytest.approx((-lam, best.cost), rel=0.02, abs=0.04)


def test_the_reduction(figure):
    live = figure("03")
    for lam, n in ((0.2, 3), (5, 12)):
        live.set("price λ", lam)
        live.set("UAVs n", n)
        best = rl.deploy(OVERLAP, n, lam)
        live.assert_powers(best)
        live.panel(0).assert_cells(best)
        axis = live.panel(1)
        axis.assert_shows("UAVs", best.positions)
        z = best.positions[:, 0]
        shown = np.interp(z, *axis.named("point density ℓ").T)
        assert shown == pytest.approx(theory.point_density(OVERLAP, lam, z), abs=0.01)
        shown = [
            np.interp(u, *axis.points(area)[1:-1].T)
            for u, area in zip(z, axis.areas(), strict=True)
        ]
        assert shown == pytest.approx(theory.density_z(OVERLAP, lam, z), abs=0.01)


def test_the_wall(figure):
    live = figure("06")
    for lam, rule in ((np.inf, "distributed"), (10, "centralized")):
        live.set("price λ", lam)
        live.set("rule", rule)
        best = rl.deploy(OVERLAP, 8, lam, rule)
        live.assert_powers(best)
        live.panel(0).assert_shows("UAVs", best.positions)
        live.panel(1).assert_shows("this deployment", [best.p_uav, best.p_gt])
        live.panel(1).assert_shows("the wall", [4 / 3, 4 / 3])


def test_the_explorer(figure):
    live = figure("11")
    for lam, n, r, rule in ((0.1, 6, 4, "centralized"), (2, 3, 1.5, "distributed")):
        for label, value in (("price λ", lam), ("UAVs n", n), ("exponent r", r), ("rule", rule)):
            live.set(label, value)
        best = rl.deploy(rl.Network(EXAMPLE_1.gt, EXAMPLE_1.gr, r), n, lam, rule)
        live.assert_powers(best)
        live.panel(0).assert_shows("UAVs", best.positions)
        live.panel(1).assert_cells(best)
        unit = rl.deploy(best.network, n, 0).p_uav
        tradeoff = live.panel(2, power=0.5)
        tradeoff.assert_shows("this deployment", [best.p_uav / unit, best.p_gt / unit])
    tradeoff.assert_shows("the wall", [rl.deploy(best.network, 1, np.inf).p_uav / unit] * 2)
    live.set("price λ", np.inf)
    assert "the UAV power alone" in live.root.locator(".live-readout").text_content()


@pytest.mark.parametrize("number", PAGES)
def test_the_axes_stay_and_the_ink_follows_the_dark_theme(page, book, number):
    page.emulate_media(color_scheme="dark")
    live = Figure(page, book, number)
    live.root.scroll_into_view_if_needed()
    seen = []
    for key in ("Home", "End"):
        for control in live.root.locator("input, select").all():
            control.press(key)
        top = live.root.bounding_box()["y"]
        across, up = live.panel(1).axes
        seen.append([*across.ravel(), *up[0], *(up[1] - top)])
    assert seen[0] == pytest.approx(seen[1], abs=0.1)
    ink = live.root.locator(".role-axis-label text").first.evaluate("e => getComputedStyle(e).fill")
    assert min(map(int, re.findall(r"\d+", ink))) > 150


@pytest.mark.parametrize("number", ["00", "06"])  # sliders alone, and a choice too
def test_after_back_the_controls_and_the_picture_agree(page, book, number):
    state = """figure => [
        [...figure.querySelectorAll("input, select")].map(control => control.value),
        figure.querySelector(".live-readout").textContent,
    ]"""
    [path] = book.glob(f"notebooks/{number}_*.html")
    page.goto(path.as_uri())
    figure = page.locator("figure.live.ready")
    at_first = figure.evaluate(state)
    for control in figure.locator("input, select").all():
        control.press("Home")
    changed = figure.evaluate(state)
    assert changed != at_first
    page.goto((book / "docs/figures.html").as_uri())
    page.go_back()
    page.wait_for_timeout(500)  # a browser restores a form some time after the page has loaded
    assert figure.evaluate(state) in (at_first, changed)


@pytest.mark.parametrize(("number", "name"), [("06", "Theorem 1"), ("00", "this deployment")])
def test_in_the_dark_theme_a_curve_stands_out(page, book, number, name):
    luminance = """mark => {
        const style = getComputedStyle(mark);
        const canvas = document.createElement("canvas").getContext("2d");
        canvas.fillStyle = style.stroke == "none" ? style.fill : style.stroke;
        canvas.fillRect(0, 0, 1, 1);
        const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(v => (v / 255) ** 2.2);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b;
    }"""
    page.emulate_media(color_scheme="dark")
    [path] = book.glob(f"notebooks/{number}_*.html")
    page.goto(path.as_uri())
    mark = page.locator(f"figure.live.ready .role-mark path[aria-label='{name}']").first
    page_luminance = 0.007
    assert (mark.evaluate(luminance) + 0.05) / (page_luminance + 0.05) > 4.5
