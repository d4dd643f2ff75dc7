"""Draw the README's animation: eight UAVs of Example 1 cross the gap as λ grows."""

from pathlib import Path

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

import relaylib as rl
from relaylib import plots
from relaylib.support.writing import write_whole
from relaylib_extras.support.files import scratch_folder

plots.use_style()
net = rl.Network(rl.Uniform(0, 1), rl.Uniform(2, 3))
curve = rl.tradeoff(net, 8, np.geomspace(0.01, 100, 41))

figure = Figure((6.4, 2.1))
side, powers = figure.subplots(1, 2, width_ratios=[2.1, 1])
plots.deployment(side, curve.deployments[0])
uavs, colours = side.lines[-1], side.collections[-1]
for terminals, name in ((net.gt, "transmitters (GTs)"), (net.gr, "receivers (GRs)")):
    side.text(terminals.mean[0], 0.5, name, ha="center", va="center")
plots.tradeoff(powers, curve, ls="-", marker="")
[point] = powers.plot([], [], "o", color="black", ms=6)


def show(index: int) -> list:
    deployment = curve.deployments[index]
    uavs.set_xdata(deployment.positions[:, 0])
    colours.set_offsets(uavs.get_xydata())
    point.set_data([deployment.p_uav], [deployment.p_gt])
    side.set_title(f"price of UAV power: λ = {deployment.lam:.3g}", loc="left")
    return [uavs, point]


show(0)
figure.draw_without_rendering()
figure.set_layout_engine("none")  # or the Axes would shift with the title's length
last = len(curve.lams) - 1
with scratch_folder() as folder:
    frames = [*[0] * 5, *range(last), *[last] * 8]  # with a pause at each end
    FuncAnimation(figure, show, frames).save(folder / "crossing.gif", "pillow", fps=10, dpi=110)
    write_whole(
        Path(__file__).parents[1] / "docs", {"crossing.gif": (folder / "crossing.gif").read_bytes()}
    )
