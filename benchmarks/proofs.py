"""`certify` to a gap of 1e-4, beside the search that found the deployment."""

from functools import partial

from common import published, report, timed

import relaylib as rl
from relaylib.support.checks import Selection


def prove(
    name: str, net: rl.Network, n: int, lam: float, selection: Selection, most: float
) -> None:
    search, d = timed(partial(rl.deploy, net, n, lam, selection, progress=False))
    seconds, c = timed(partial(rl.certify, d, progress=False))
    measured = f"{seconds:.1f} s = {seconds / search:.0f}x the search; gap {c.gap:.1e}"
    if not c.closed:  # more work would narrow any other gap
        again = rl.certify(d, 1e-6, effort=10, progress=False).gap
        measured += f", and {again:.1e} at ten times the effort: a duality gap"
    report(f"{name}, n = {n}", measured, f"{most} s, 1e-4", seconds < most and c.closed)


few = rl.Points(published("ruspini"))
rl.certify(rl.deploy(rl.Network(few, few), 2, 0))  # loads the compiled code
for name, ns, most in (
    ("ruspini", range(2, 11), 10),
    ("gr202", range(2, 11), 10),
    ("u1060", [30], 30),
):
    side = rl.Points(published(name))
    for n in ns:
        prove(name, rl.Network(side, side), n, 0, "centralized", most)
for r in (2, 3):
    net = rl.plan(*rl.puerto_rico(), 1, height=2000, r=r).schedule.deployments[0].network
    for selection in ("centralized", "distributed"):
        prove(f"Puerto Rico, r = {r}, {selection}", net, 6, 1, selection, 20)
