"""A notebook's cells, run in this process, and what each of them shows and saves."""

import contextlib
import io
import json
import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.text import Text

import relaylib as rl
from relaylib.notebook import Record

FOLDER = Path(__file__).parents[1] / "notebooks"
PAPER = ["00", "01", "02", "13", "03", "04", "05", "06"]


def cells_of(number):
    """Each cell as it is stored, but with its source as one text."""
    [path] = FOLDER.glob(f"{number}_*.ipynb")
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return [cell | {"source": "".join(cell["source"])} for cell in cells]


def has_tag(cell, tag):
    return tag in cell["metadata"].get("tags", [])


def is_folded(cell):
    return (
        "jupyter" in cell["metadata"] or has_tag(cell, "hide-input") or has_tag(cell, "hide-cell")
    )


def drawn(figure):
    """The lines, markers, images and words of a figure."""
    found = [[text.get_text() for text in figure.findobj(Text)]]
    for ax in figure.findobj(Axes):
        arrays = [line.get_xydata() for line in ax.lines]
        arrays += [each.get_offsets() for each in ax.collections]
        arrays += [image.get_array() for image in ax.images]
        found.append([hash(np.asarray(array, float).tobytes()) for array in arrays])
    return found


class Kernel:
    """Runs a notebook's code cells by their number. Figures are looked at, and not saved."""

    def __init__(self, number, parameters=None, sides=None, look=drawn):
        self.cells = [cell for cell in cells_of(number) if cell["cell_type"] == "code"]
        self.parameters, self.sides, self.look = parameters or {}, sides, look
        self.scope = {}
        [self.parameter_cell] = [k for k, c in enumerate(self.cells) if has_tag(c, "parameters")]

    def source(self, k):
        """With other `sides`, if any, in the line that defines the network."""
        if not self.sides:
            return self.cells[k]["source"]
        line = f"from scipy import stats\nnet = rl.Network({self.sides}, r="
        return re.sub(r"^net = rl.Network\(gt=.*, r=", line, self.cells[k]["source"], flags=re.M)

    def run(self, k):
        """What the cell prints, and each figure that it shows, with its numbers."""
        shown = []

        def figure(record, figure, name, data=None, numbers=None):
            record._require_unchanged()
            self.folder = record.out_dir
            shown.append((name, self.look(figure), repr(data), numbers))
            plt.close("all")

        def animation(record, film, name, **options):
            plt.gcf().canvas.draw()  # its first frame
            show()

        def show():
            shown.extend(("", self.look(plt.figure(k)), None, None) for k in plt.get_fignums())
            plt.close("all")

        with (
            pytest.MonkeyPatch.context() as patch,
            contextlib.redirect_stdout(io.StringIO()) as out,
        ):
            patch.setattr(Record, "figure", figure)
            patch.setattr(Record, "animation", animation)
            patch.setattr(plt, "show", show)
            exec(self.source(k), self.scope)
        if k == self.parameter_cell:
            declared = re.findall(r"^(\w+):", self.source(k), re.M)
            self.scope |= {
                name: value for name, value in self.parameters.items() if name in declared
            }
        return out.getvalue(), shown

    def run_all(self):
        return [self.run(k) for k in range(len(self.cells))]


def remember_results(patch, owner=rl, names=("deploy", "tradeoff", "deploy_within", "quantize")):
    """The solvers give the same for the same arguments, so a test of reruns need not wait again."""

    def remembering(function):
        results = {}

        def call(*arguments, **options):
            try:
                key = pickle.dumps((arguments, options))
            except (pickle.PicklingError, AttributeError):  # a notebook's own function
                return function(*arguments, **options)
            if key not in results:
                results[key] = function(*arguments, **options)
            return results[key]

        return call

    for name in names:
        patch.setattr(owner, name, remembering(getattr(owner, name)), raising=False)


def assert_each_cell_can_run_again(number):
    """Twice in a row, and once more after all the others, each time with the same result."""
    kernel, first = Kernel(number), []
    for k in range(len(kernel.cells)):
        first.append(kernel.run(k))
        assert kernel.run(k) == first[k], f"run twice:\n{kernel.source(k)}"
    after_all = dict(kernel.scope)
    for k in range(len(kernel.cells)):
        kernel.scope.update(after_all)
        assert kernel.run(k) == first[k], f"run after all:\n{kernel.source(k)}"


def shows_something(ax):
    """Whether an image, an area or a bar is drawn, or a point of a line lies inside the Axes."""
    if ax.images or ax.collections or ax.patches:
        return True
    ax.autoscale_view()
    to_axes = ax.transAxes.inverted()
    drawn = [line for line in ax.lines if len(line.get_xydata())]
    points = [(line.get_transform() + to_axes).transform(line.get_xydata()) for line in drawn]
    return any((abs(each - 0.5) <= 0.5 + 1e-9).all(axis=1).any() for each in points)


def empty_figures(number, parameters, sides=None, scope=None):
    """Runs a notebook in this process, and gives the names of its figures with an empty panel."""
    kernel = Kernel(number, parameters, sides, lambda fig: all(map(shows_something, fig.axes)))
    kernel.scope = {} if scope is None else scope
    figures = [figure for _, shown in kernel.run_all() for figure in shown]
    return [name for name, is_full, *_ in figures if not is_full]


FEW = {"n": 3, "ns": [1, 3], "lams": [0, 0.3, 2]}
