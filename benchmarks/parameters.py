"""Other parameters against the defaults: for each price, for whole notebooks, and as they grow."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from common import report, timed

import relaylib as rl
from relaylib.notebook import terminals

PRICES = [0, 0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.72, 0.9, 1]  # Figure 2's
SHAPES = "uniform", "gaussian", "laplace", "two_humps", "exponential"
SLOWEST = 4  # of all settings, so many go through the notebooks


def network(gt: str = "uniform", gr: str = "uniform", r: float = 2, h: float = 0) -> rl.Network:
    return rl.Network(terminals(gt, [0, 1]), terminals(gr, [2, 3]), r, h)


def curve(setting: tuple[Any, ...], rule: Any = "centralized") -> None:
    """From a new network, so that nothing is remembered from the run before."""
    rl.tradeoff(network(*setting), 8, PRICES, rule)


def for_each_price() -> None:
    for setting, rule in (
        (("uniform", "uniform", 3), "centralized"),
        (("laplace", "two_humps", 2), "centralized"),
        (("laplace", "two_humps", 2), "distributed"),
        (("two_humps", "laplace", 4, 0.3), "centralized"),
    ):
        turns = partial(curve, setting, rule), partial(curve, ())
        # By turns, so that both meet the same load on the machine.
        ours, example = np.transpose([[timed(work)[0] for work in turns] for _ in range(15)])
        ratio = np.median(ours / example)
        name = ", ".join(map(str, (*setting, rule)))
        report(name, f"{ratio:.1f}x Example 1")
    analysis = rl.theory.inverse_transform_positions
    seconds, _ = timed(lambda: analysis(network("two_humps", "laplace", 4, 0.3), 8, 1), 5)
    report("its analytical positions", f"{seconds:.2f} s")


def slowest_settings() -> list[tuple[Any, ...]]:
    """Of all pairs of shapes, those for which the solver and the theory take longest."""

    def work(setting: tuple[Any, ...]) -> None:
        net = network(*setting)
        rl.tradeoff(net, 16, [0.05, 0.3, 1])
        rl.theory.limit(net, [0.05, 0.3, 1])
        rl.theory.inverse_transform_positions(net, 8, 0.3)

    settings = list(product(SHAPES, SHAPES, (2, 2.5, 3, 4), (0, 0.3)))
    return sorted(settings, key=lambda setting: timed(partial(work, setting))[0])[-SLOWEST:]


def run(number: str, setting: tuple[Any, ...] = (), dim: int = 1) -> None:
    command = [sys.executable, "-m", "relaylib", "run", number]
    if dim != 1:
        command += ["-p", "dim", str(dim)]
    for name, value in zip(("gt_shape", "gr_shape", "r", "h"), setting, strict=False):
        command += ["-p", name, str(value)]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*command, "--out", folder], check=True, capture_output=True)


def whole_notebooks() -> None:
    settings = [("two_humps", "laplace", 4, 0.3), *slowest_settings()]
    for number in ("00", "02", "03", "04", "05", "06"):
        default, _ = timed(partial(run, number), 3)
        seconds, worst = max((timed(partial(run, number, each))[0], each) for each in settings)
        measured = f"{seconds / default:.1f}x the default's {default:.1f} s, at {worst}"
        report(f"notebook {number}, at worst", measured, "3x", seconds <= 3 * default)


def in_the_plane() -> None:
    for number in ("05", "06"):
        run(number, dim=2)  # which may compile
        default, _ = timed(partial(run, number), 3)
        seconds, _ = timed(partial(run, number, dim=2), 3)
        measured = f"{seconds / default:.1f}x the default's {default:.1f} s"
        report(f"notebook {number}, with dim = 2", measured, "3x", seconds <= 3 * default)


def towns(count: int, seed: int) -> rl.Mixture:
    rng = np.random.default_rng(seed)
    places, widths = rng.uniform(0, 1000, count), rng.uniform(2, 10, count)
    return rl.Mixture(list(map(rl.Gaussian, places, widths)))


def between_towns(count: int) -> None:
    rl.deploy(rl.Network(towns(count, 1), towns(count, 2)), 8)


def points_against_towns(count: int) -> None:
    gts = rl.Points(np.random.default_rng(0).uniform(0, 1000, count))
    rl.deploy(rl.Network(gts, towns(10, 2), r=3), 32)


def long_curve(count: int) -> None:
    rl.tradeoff(network(), 8, points=count)


def growth(name: str, work: Callable[[int], None], size: int) -> None:
    usual, large = (timed(partial(work, count))[0] for count in (size, 10 * size))
    tracemalloc.start()
    work(10 * size)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    measured = f"{usual:.2f} s, {large:.2f} s = {large / usual:.1f}x; {megabytes:.0f} MB"
    report(f"{size:,} and {10 * size:,} {name}", measured)


if __name__ == "__main__":
    for_each_price()
    growth("towns a side", between_towns, 10)
    growth("towns a side", between_towns, 100)
    growth("points, ten towns", points_against_towns, 200)
    growth("prices", long_curve, 300)
    in_the_plane()
    whole_notebooks()
