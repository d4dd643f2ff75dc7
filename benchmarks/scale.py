"""Time and peak memory for large point sets, each in a process of its own. Not for Windows."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import report, timed
from scipy.sparse import coo_array

import relaylib as rl

Work = Callable[[np.ndarray, np.ndarray], None]


def independent(x: np.ndarray, y: np.ndarray) -> None:
    rl.deploy(rl.Network(rl.Points(x), rl.Points(y + np.array([2, 0]))), 32, progress=False)


def one_gr_each(x: np.ndarray, y: np.ndarray) -> None:
    own = np.random.default_rng(1).integers(len(y), size=len(x))
    traffic = coo_array((np.ones(len(x)), (np.arange(len(x)), own)), (len(x), len(y)))
    rl.deploy(rl.Network(rl.Points(x), rl.Points(y), traffic=traffic), 32, progress=False)


def quantize(x: np.ndarray, _: np.ndarray) -> None:
    rl.quantize(rl.Points(x), 32)


def measure(work: Work, gts: int, grs: int) -> tuple[float, float]:
    """Seconds, and the process's peak in GB."""
    rng = np.random.default_rng(0)
    work(rng.random((40, 2)), rng.random((2, 2)))  # loads the compiled code
    seconds = timed(partial(work, rng.random((gts, 2)), rng.random((grs, 2))))[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def alone(gts: int, grs: int, work: Work = independent) -> tuple[float, float]:
    with ProcessPoolExecutor(1) as process:
        return process.submit(measure, work, gts, grs).result()


if __name__ == "__main__":
    ours, peer = (alone(1_000_000, 100, work) for work in (one_gr_each, quantize))
    time_ratio, memory_ratio = np.divide(ours, peer)
    measured = (
        f"{ours[0]:.1f} s, {ours[1]:.2f} GB = {time_ratio:.2f}x, {memory_ratio:.2f}x quantize"
    )
    report("1,000,000 GTs with one of 100 GRs", measured, "2x", max(time_ratio, memory_ratio) <= 2)
    for small, large, gigabytes, most in (
        ((5_000, 5_000), (20_000, 20_000), 1, 16),
        ((250_000, 100), (1_000_000, 100), 2, 5),
    ):
        (before, _), (seconds, peak) = alone(*small), alone(*large)
        size, growth = "{:,} x {:,}".format, seconds / before
        report(size(*large), f"{seconds:.1f} s, {peak:.2f} GB", f"{gigabytes} GB", peak < gigabytes)
        report(
            f"  against {size(*small)}", f"{growth:.1f}x the time", f"under {most}x", growth < most
        )
