"""Example 1 with n = 8 and λ = 1, against komm's Lloyd-Max quantizer of the same triangle.

The paper's own solver is then set against the general engine. The slowest kinds of problem on a
line follow, each beside Example 1. Last come points on a line, against ckwrap's dynamic programme.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import ckwrap
import komm
import numpy as np
from common import report, timed
from scipy.optimize import fsolve
from scipy.stats import beta, logistic, rayleigh

import relaylib as rl
from relaylib.support.checks import Selection
from relaylib_extras import solver as engine


def triangle(z: np.ndarray) -> np.ndarray:
    return np.maximum(2 - 4 * np.abs(z - 1.5), 0)


def off_centre(half: np.ndarray) -> np.ndarray:
    """On the rising side the density is proportional to z - 1, so centroids have a formula."""
    cuts = np.concatenate([[0], (half[1:] + half[:-1]) / 2, [0.5]])
    return half - 2 / 3 * np.diff(cuts**3) / np.diff(cuts**2)


half = fsolve(off_centre, [0.12, 0.25, 0.35, 0.45], xtol=1e-13)
truth = np.concatenate([1 + half, 2 - half[::-1]])
net = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))
d, peer = rl.deploy(net, 8, 1.0), komm.LloydMaxQuantizer(triangle, (1, 2), 8)
turns = partial(rl.deploy, net, 8, 1.0), partial(komm.LloydMaxQuantizer, triangle, (1, 2), 8)
# By turns, so that both meet the same load on the machine.
ours, theirs = np.median([[timed(work, 5)[0] for work in turns] for _ in range(25)], axis=0)
error = np.abs(d.positions[:, 0] - truth).max()
report("relaylib", f"{1000 * ours:.1f} ms, {error:.0e} off", "1e-9", error <= 1e-9)
report("komm", f"{1000 * theirs:.1f} ms, {np.abs(peer.levels - truth).max():.0e} off")
report("speed-up", f"{theirs / ours:.1f}x", "8x", theirs >= 8 * ours)


def afresh(deploy: Callable[..., Any], gt: Any, gr: Any, *arguments: Any) -> None:
    """With new sides, since the engine remembers the quantizer of one that it has seen."""
    deploy(rl.Network(gt(), gr()), *arguments)


shapes = partial(rl.Uniform, 0, 1), partial(rl.Gaussian, 2, 1)
rules: tuple[Selection, ...] = "centralized", "distributed"
for n in (1, 8, 64, 1024):
    ratios = []
    for gt, gr, lam, rule in product(shapes, shapes, (0, 1), rules):
        solves = [partial(afresh, f, gt, gr, n, lam, rule) for f in (rl.deploy, engine.deploy)]
        own, general = (timed(solve, 3)[0] for solve in solves)
        ratios.append(own / general)
    measured = f"{min(ratios):.2f} to {max(ratios):.2f}x the engine's time"
    report(f"the paper's case, n = {n}", measured)


def explorer(net: rl.Network) -> None:
    """What notebook 11 solves when a slider moves."""
    rl.deploy(net, 4)
    rl.tradeoff(net, 4, points=9)


poles, cubic = rl.Network(beta(0.5, 0.5), beta(0.5, 0.5), r=3), rl.Network(net.gt, net.gr, r=3)
for name, work in {
    "poles on both sides, r = 3, n = 16": partial(rl.deploy, poles, 16),
    "r = 1.05, n = 64": partial(rl.deploy, rl.Network(net.gt, net.gr, r=1.05), 64),
    "the explorer, r = 3": partial(explorer, cubic),
}.items():
    seconds = timed(work, 3)[0]  # type: ignore[arg-type]
    report(name, f"{seconds:.2f} s = {seconds / ours:.0f}x Example 1")

towns = rl.Mixture([rl.Gaussian(9.5, 0.2), rl.Uniform(1.4, 1.55)], [7, 5])
for name, network, n, lam in (
    ("two towns, r = 4, n = 5", rl.Network(towns, net.gt, r=4), 5, 1),
    (
        "one GT among the GRs, r = 4, n = 256",
        rl.Network(rl.Points([2]), rl.Uniform(-1, 4), 4),
        256,
        1,
    ),
    ("Rayleigh GTs, r = 5, n = 128", rl.Network(rayleigh(), logistic(1, 0.5), r=5), 128, 0),
):
    seconds = timed(partial(rl.deploy, network, n, lam), 3)[0]
    report(name, f"{seconds:.2f} s = {seconds / ours:.0f}x Example 1")


def quantized(x: np.ndarray, n: int) -> float:
    return rl.quantize(rl.Points(x), n)[1] * len(x)


quantized(np.arange(9.0), 2)  # loads the compiled code
for size, most in ((2000, 5), (100_000, 2)):
    x = np.random.default_rng(0).normal(size=size)
    for n in (4, 16, 64):
        seconds, error = timed(partial(quantized, x, n), 5)
        theirs, clusters = timed(partial(ckwrap.ckmeans, x, n), 5)
        excess = error / clusters.withinss.sum() - 1
        measured = f"{1000 * seconds:.1f} ms = {seconds / theirs:.2f}x ckwrap, {excess:+.0e}"
        met = seconds <= most * theirs and excess < 1e-9
        report(f"{size:,} points, n = {n}", measured, f"{most}x, exact", met)
