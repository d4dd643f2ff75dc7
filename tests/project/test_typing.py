"""What a user's type checker makes of the public interface."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.long
PROGRAM = """\
import scipy.stats

import relaylib as rl

gt, gr = rl.Uniform(0, 1), scipy.stats.laplace(3, 1)
net = rl.Network(gt, gr, 3, h=0.5, fading=rl.Rayleigh(0.01))
best = rl.deploy(net, 2, selection="distributed")
rl.evaluate(net, best.positions, best.lam, best.selection)
rl.lloyd.lloyd(net, [1, 2])
rl.plan("gt.csv", "gr.csv", 3).p_gt_w
rl.Network(gt, gr, hieght=3)  # wrong
rl.Network(gt, [0, 1])  # wrong
rl.deploy(net, 2, selection="centralised")  # wrong
rl.theory.limit(net, 1, "centralised")  # wrong
rl.deplyo  # wrong
rl.theory.theorem1(net).powers(1)
rl.theory.max_saving(best, 2)  # wrong
rl.plots.floor(level=1)  # wrong
rl.certify(best).gapp  # wrong
"""


def test_mypy_rejects_just_the_mistakes(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api", reason="mypy comes with the lint extra")
    monkeypatch.chdir(Path(__file__).parents[2])
    (program := tmp_path / "program.py").write_text(PROGRAM)
    report, _, _ = api.run([str(program)])  # with the cache that `make lint` uses too
    rejected = [int(line) for line in re.findall(r"program\.py:(\d+): error", report)]
    wrong = [k for k, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")]
    assert sorted(set(rejected)) == wrong, report
