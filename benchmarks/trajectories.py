"""A day of 250 x 250 points in each slot and 8 UAVs, against one `deploy` for each slot."""

import tracemalloc
from functools import partial

import numpy as np
from common import report, timed

import relaylib as rl


def day(slots: int, r: float = 2) -> list[rl.Network]:
    """Fresh points in each slot; half of the GTs are a crowd that goes round the square."""
    rng, networks = np.random.default_rng(0), []
    for angle in np.linspace(0, 2 * np.pi, slots, endpoint=False):
        crowd = rng.normal(0.5 + 0.3 * np.array([np.cos(angle), np.sin(angle)]), 0.08, (125, 2))
        gt, gr = np.vstack([crowd, rng.random((125, 2))]), rng.random((250, 2))
        networks.append(rl.Network(rl.Points(gt), rl.Points(gr), r, h=0.1))
    return networks


def shifting_crowds(seed: int) -> list[rl.Network]:
    """Thirty GTs in five clusters, with new weights in each of eight slots, and two GRs."""
    rng = np.random.default_rng(seed)
    gts = rng.random((5, 2))[rng.integers(5, size=30)] + rng.normal(0, 0.05, (30, 2))
    grs = rl.Points(rng.random((2, 2)))
    return [rl.Network(rl.Points(gts, weights), grs) for weights in rng.lognormal(size=(8, 30))]


def part_of_gain(networks: list[rl.Network]) -> float:
    fly = partial(rl.trajectories, networks, 10, mu=3e-4)
    hovering = fly(max_step=0).cost
    return (hovering - fly().cost) / (hovering - fly(effort=10).cost)


def apart(r: float) -> list[rl.Deployment]:
    return [rl.deploy(net, 8) for net in day(24, r)]


def together(slots: int, r: float, mu: float, step: float | None) -> rl.Trajectories:
    return rl.trajectories(day(slots, r), 8, mu=mu, max_step=step, progress=False)


def peak(slots: int) -> int:
    tracemalloc.start()
    together(slots, 2, 1e-3, None)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


rl.trajectories(day(2, 3), 2, mu=0.01, effort=0.01)  # loads the compiled code
for r, mu, step in (
    (2, 1e-4, None),
    (2, 1e-3, None),
    (2, 1e-2, None),
    (2, 0, 0.02),
    (3, 1e-3, None),
):
    theirs, (ours, f) = timed(partial(apart, r))[0], timed(partial(together, 24, r, mu, step))
    measured = f"{ours:.1f} s = {ours / theirs:.2f}x 24 deploys; "
    measured += f"{f.cost / f.floor - 1:.2%} above the floor"
    report(f"r = {r}, mu = {mu:g}, max_step = {step}", measured, "4x", ours <= 4 * theirs)
small = [shifting_crowds(seed) for seed in range(8)]
theirs = timed(lambda: [rl.deploy(net, 10) for crowds in small for net in crowds])[0]
ours = timed(lambda: [rl.trajectories(crowds, 10, mu=3e-4) for crowds in small])[0]
measured = f"{ours / len(small):.2f} s = {ours / theirs:.1f}x 8 deploys"
report("8 slots of 30 x 2 points, n = 10", measured, "4x", ours <= 4 * theirs)
least = min(map(part_of_gain, small))
report("  gain over hovering, against effort 10", f"at least {least:.1%}", "95%", least >= 0.95)
growth = peak(96) / peak(24)
report("peak memory, 96 slots against 24", f"{growth:.1f}x", "4x", growth <= 4)
