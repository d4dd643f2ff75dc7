import numpy as np
import pytest
from matplotlib.figure import Figure

import relaylib as rl
from relaylib import plots


@pytest.fixture
def ax():
    return Figure().subplots()


def test_simulation_is_markers_and_theory_is_a_line(ax, example1):
    curve = rl.tradeoff(example1, 1, [0, 1, np.inf])
    assert plots.tradeoff(ax, curve) is plots.curve(ax, rl.theory.proposition1(example1)) is ax
    marks, line = ax.lines
    assert (marks.get_linestyle(), line.get_marker()) == ("None", "None")
    assert marks.get_xydata() == pytest.approx(np.column_stack([curve.p_uav, curve.p_gt]))
    assert line.get_xydata()[[0, -1]] == pytest.approx(marks.get_xydata()[[0, -1]])


def test_distributed_cells_on_a_line_do_not_depend_on_the_gr(ax, example1):
    image = plots.cells(ax, rl.deploy(example1, 3, selection="distributed")).images[0].get_array()
    assert (image == image[0]).all()
    assert len(np.unique(image[0], axis=0)) == 4  # three cells, and the borders


def test_a_formula_leaves_the_units_on_the_axes(ax):
    net = rl.Network(rl.Uniform(0, 100), rl.Uniform(200, 300), radio=rl.Radio())
    plots.curve(plots.tradeoff(ax, rl.tradeoff(net, 1, [1])), rl.theory.proposition1(net))
    assert ax.get_xlabel().endswith("(W)")
    assert ax.get_ylabel().endswith("(W)")


def test_uavs_have_one_height_on_axes_that_share_it(example1):
    axes = Figure().subplots(1, 2, sharey=True)
    heights = [plots.deployment(ax, rl.deploy(example1, 2)).lines[-1].get_ydata() for ax in axes]
    assert heights[0] == pytest.approx(heights[1])


def test_curves_that_coincide_take_turns_with_their_markers(ax, example1):
    curves = [rl.tradeoff(example1, n, [0.2, 0.5, 1, 2]) for n in (8, 16)]
    ax.set(xlim=(0, 4), ylim=(0, 4))
    assert [line.get_markevery() for line in plots.family(ax, curves).lines] == [[0, 2], [1, 3]]


def test_curves_that_lie_apart_keep_all_markers(ax, example1):
    curves = [rl.tradeoff(example1, n, [0, 0.1]) for n in (1, 4)]
    ax.set(xlim=(3, 4.5), yscale="log", ylim=(1e-3, 1))
    assert [line.get_markevery() for line in plots.family(ax, curves).lines] == [[0, 1], [0, 1]]


def test_each_uav_has_the_colour_of_its_cell_and_no_sides_or_rules(ax, example1):
    d = rl.deploy(example1, 3, selection="distributed")
    uavs = plots.deployment(ax, d).collections[-1].get_facecolors()[:, :3]
    row = plots.cells(ax, d, pixels=60).images[0].get_array()[0]
    assert np.array(row[[10, 30, 50], :3]) == pytest.approx(uavs)
    meanings = [
        plots.GT_COLOUR,
        plots.GR_COLOUR,
        *plots.RULE_COLOURS.values(),
        *plots.CURVE_COLOURS,
    ]
    assert len({*meanings, *plots.cell_colours(8)}) == len(meanings) + 8
