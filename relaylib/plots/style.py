"""The compendium's look.

Each meaning has its own colours: the two sides, the UAVs with their cells, the two rules, and any
other curves. Most are from the colour-blind safe schemes of Okabe and Ito, and of Paul Tol.
"""

import re
import sys
from typing import Any

from matplotlib import get_backend, rcdefaults, rcParams
from matplotlib.rcsetup import cycler

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#F0E442")
GT_COLOUR, GR_COLOUR = COLOURS[:2]
RULE_COLOURS = {"centralized": "#5E2B97", "distributed": "#4D7C0F"}
CURVE_COLOURS = ("#882255", "#44AA99", "#CC6677", "#999933", "#6B4423", "#AA4499", "#555555")
_CELLS = ("#2FBF8F", "#E8C800", "#E377C2", "#8C6D5B", "#A6D854", "#9E9AC8", "#D1344B", "#8F8F8F")
COLUMN = (3.5, 3.0)
"""The size in inches of a figure that fills one column of a journal."""
_MARKERS = "os^DvP<X"
STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "figure.figsize": (4.6, 2.9),
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.8,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}


def use_style() -> None:
    """Make the compendium's look matplotlib's default, whatever the user's own settings are."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and not re.search("widget|ipympl", get_backend()):
        shell.run_line_magic("matplotlib", "inline")  # a notebook keeps its pictures, as PNG
        shell.run_line_magic("config", "InlineBackend.figure_formats = ['png']")
    rcdefaults()
    rcParams.update(STYLE | {"axes.prop_cycle": cycler(color=CURVE_COLOURS)})


def series(k: int, **style: Any) -> dict[str, Any]:
    """The style of the k-th simulated series: open markers that differ in shape and colour.

    Args:
        k: The number of the series, from 0.
        style: Options that replace the series' own.
    """
    own = {"color": CURVE_COLOURS[k % 7], "marker": _MARKERS[k % 8], "mfc": "none", "ls": "none"}
    return own | style


def cell_colours(n: int) -> list[str]:
    """The colours of `n` UAVs and their cells. They repeat after eight."""
    return [_CELLS[i % len(_CELLS)] for i in range(n)]
