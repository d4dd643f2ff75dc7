"""Pictures of results. Each function draws on the Axes that it is given, and returns it."""

from typing import TYPE_CHECKING

from .. import extras
from .figures import figure1, figure2, figure3, limit
from .framing import setting
from .pictures import cells, curve, deployment, levels, tradeoff
from .style import (
    COLOURS,
    COLUMN,
    CURVE_COLOURS,
    GR_COLOUR,
    GT_COLOUR,
    RULE_COLOURS,
    cell_colours,
    series,
    use_style,
)
from .style import STYLE as STYLE

if TYPE_CHECKING:
    convergence, family = extras.drawing.convergence, extras.drawing.family
    floor = extras.drawing.floor
else:
    __getattr__ = extras.lookup(__name__)

__all__ = [
    "COLOURS",
    "COLUMN",
    "CURVE_COLOURS",
    "GR_COLOUR",
    "GT_COLOUR",
    "RULE_COLOURS",
    "cell_colours",
    "cells",
    "convergence",
    "curve",
    "deployment",
    "family",
    "figure1",
    "figure2",
    "figure3",
    "floor",
    "levels",
    "limit",
    "series",
    "setting",
    "tradeoff",
    "use_style",
]
