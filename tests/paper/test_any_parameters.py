"""The paper's notebooks pass their checks, and draw something, whatever a reader changes."""

import re

import numpy as np
import pytest
from cells import FEW, PAPER, cells_of, empty_figures

from relaylib.notebook import is_example1, layouts

pytestmark = pytest.mark.long
NOTEBOOKS = ["00", "01", "02", "03", "04", "05", "06"]
LAYOUTS = ["equal", "overlapping", "nested", "reversed"]


def random_parameters(layout, rng):
    lo, length = round(rng.uniform(-5, 5), 2), round(rng.uniform(0.3, 4), 2)
    shift, stretch = {
        "equal": (0, 1),
        "overlapping": (rng.uniform(0.2, 0.8), rng.uniform(0.9, 2)),
        "nested": (0.25, 0.5),  # the two means coincide
        "reversed": (-rng.uniform(2, 4), rng.uniform(0.2, 2)),  # the GRs lie to the left
    }[layout]
    prices = [0.0, np.inf, *np.round(10 ** rng.uniform(-2, 2, 2), 3)]
    return {
        "gt_interval": [lo, lo + length],
        "gr_interval": [lo + shift * length, lo + (shift + stretch) * length],
        "r": float(rng.choice([2, 2, 2, 1.5, 3, 4])),
        "h": float(rng.choice([0, 0.3])),
        "n": int(rng.integers(1, 7)),
        "ns": rng.choice(np.arange(1, 9), rng.integers(1, 3), replace=False).tolist(),
        "lam": float(rng.choice(prices)),
        "lams": rng.choice(prices, rng.integers(1, 5), replace=False).tolist(),
        "seed": int(rng.integers(100)),
    }


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("number", NOTEBOOKS)
def test_random_parameters(number, layout):
    parameters = random_parameters(
        layout, np.random.default_rng([int(number), LAYOUTS.index(layout)])
    )
    assert empty_figures(number, parameters) == [], parameters


@pytest.mark.parametrize(
    ("number", "parameters"),
    [
        ("03", {"r": 3, "ns": [1, 4]}),
        ("03", {"lam": np.inf, "ns": [2]}),
        ("04", {"lams": [0, np.inf]}),
        (
            "04",
            {"r": 6, "gr_shape": "gaussian", "gr_interval": [0.1, 1.1], "n": 3, "lams": [1, 100]},
        ),
        ("05", {"gr_interval": [0, 1]}),
        ("06", {"lams": [np.inf], "ns": [1]}),
        ("13", {"n": 1}),
    ],
)
def test_the_ends_of_the_ranges(number, parameters):
    assert empty_figures(number, parameters) == []


def test_figure1_has_its_analysis_at_any_exponent():
    scope = {}
    empty_figures("04", {"r": 4, "lams": [0.3, 1]}, scope=scope)
    a_fifth_of_the_spacing = 1 / 8 / 5
    assert 0 < layouts.figure1(scope["curve"]).numbers["largest_gap"] < a_fifth_of_the_spacing


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("number", "sides"),
    [
        *((number, "rl.Gaussian(0.5, 0.3), rl.Uniform(2, 3)") for number in NOTEBOOKS),
        ("01", "stats.beta(0.5, 0.5), stats.expon(2, 0.5)"),
        ("02", "stats.t(5), stats.lognorm(0.5)"),
        ("03", "rl.Mixture([rl.Uniform(0, 1), rl.Uniform(5, 5.2)]), rl.Uniform(2, 3)"),
        ("04", "rl.Uniform(0, 1), rl.Points([2.5])"),
        ("05", "stats.expon(), rl.Points([2, 4])"),
    ],
)
def test_other_densities_in_the_visible_line(number, sides):
    scope = {}
    assert empty_figures(number, FEW, sides, scope=scope) == []
    assert not is_example1(scope["net"])


def test_figure3_is_exact_for_another_shape():
    scope = {}
    empty_figures(
        "06", FEW | {"ns": [2], "gt_shape": "laplace", "gr_shape": "two_humps"}, scope=scope
    )
    # Two levels leave half of a Laplace density's variance.
    [first, *_] = layouts.figure3(scope["curves"], scope["lams"]).rows
    assert first["p_gt_exact"] == pytest.approx(1 / 24, rel=1e-9)


@pytest.mark.parametrize("number", [*NOTEBOOKS, "07", "08", "09", "10", "12", "13", "14"])
def test_the_checks_stand_together_at_the_end(number):
    cells = cells_of(number)
    first = next(k for k, cell in enumerate(cells) if cell["source"].startswith("# Checks"))
    assert "## Checks" in cells[first - 1]["source"]
    assert all(cell["source"].startswith("# Checks") for cell in cells[first:])
    lesson = "\n".join(cell["source"] for cell in cells[:first] if cell["cell_type"] == "code")
    assert not re.search(r"record\.(check|confirm)", lesson)
    assert number == "07" or "record.claim" not in lesson
    assert number not in PAPER or len(cells[first:]) == 1
