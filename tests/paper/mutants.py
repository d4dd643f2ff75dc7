"""Plausible mistakes in the library, and which of the notebooks' claims each turns red.

`python tests/paper/mutants.py` tries them all, and lists the claims that none could break.
"""

import contextlib
import inspect
import sys
import textwrap
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cells import PAPER, Kernel, is_folded

import relaylib as rl
from relaylib import lloyd, model, quantizer, solve, theory
from relaylib.notebook import Record
from relaylib.support import checks
from relaylib.theory import closed_forms, high_resolution
from relaylib_extras.ideal import curvature


def changed(owner, name, change):
    """A mutant that passes a function's results through `change`."""
    right = getattr(owner, name)
    return lambda patch: patch.setattr(owner, name, lambda *a, **k: change(right(*a, **k)))


def mistyped(function, right, wrong):
    """A mutant with `wrong` in place of `right` in a function's own source."""
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(right) == 1, f"{function.__name__} no longer holds {right}"
    scope = dict(function.__globals__)
    exec(source.replace(right, wrong), scope)
    return lambda patch: patch.setattr(function, "__code__", scope[function.__name__].__code__)


def square_grid(patch):
    def deploy(net, n, *arguments, **options):
        d = right(net, n, *arguments, **options)
        grid = (np.indices((10, 10)).reshape(2, -1).T + 0.5) / 10
        return (
            rl.evaluate(net, grid + 1e-6 * np.random.default_rng(0).random((100, 2)), 0)
            if n == 100
            else d
        )

    right = rl.deploy
    patch.setattr(rl, "deploy", deploy)


def square_root_density(patch):
    mistyped(high_resolution._IdealRelay.cube_root, "np.cbrt", "np.sqrt")(patch)
    patch.setattr(high_resolution, "_remembered", high_resolution._remembered.__wrapped__)


def one_rule_for_both(patch):
    patch.setattr(checks, "rule", lambda _: "centralized")


def closest_uav(patch):
    right = rl.Deployment.select
    patch.setattr(rl.Deployment, "select", lambda d, *xy: right(replace(d, lam=0), *xy))


def shifted(by):
    """A solver whose UAVs stop short, and which reports their true powers."""

    def off(z, n):
        levels = right(z, n)[-1].levels
        return [quantizer.select(z, levels + by * (1 + np.arange(n) / n))]

    right = quantizer.descend
    return lambda patch: patch.setattr(quantizer, "descend", off)


def drawn_in(curve):
    """A solver that keeps its UAVs too close together, and reports their true powers."""
    deployments = []
    for d in curve.deployments:
        centre = d.shares @ d.positions
        positions = centre + 0.8 * (d.positions - centre)
        deployments.append(rl.evaluate(d.network, positions, d.lam, d.selection))
    return replace(curve, deployments=tuple(deployments))


MUTANTS = {
    "the UAVs are a millionth off": shifted(1e-6),
    "the UAVs are far off": shifted(0.25),
    "the two powers are swapped": changed(
        solve, "_deployment", lambda d: replace(d, p_gt=d.p_uav, p_uav=d.p_gt)
    ),
    "the powers are a little high": changed(
        solve,
        "_deployment",
        lambda d: replace(d, p_gt=1.01 * d.p_gt + 0.01 * (d.selection == "distributed")),
    ),
    "the point density is the square root": square_root_density,
    "the distributed rule is the centralized one": one_rule_for_both,
    "the closest UAV is selected": closest_uav,
    "the UAVs are drawn in by a fifth": changed(rl, "tradeoff", drawn_in),
    "the plain move overshoots": changed(lloyd, "move", lambda u: u + 0.3),
    "the loss has r for r/2": lambda patch: (
        changed(rl.Network, "power", np.square)(patch),
        changed(lloyd, "losses", np.square)(patch),
    ),
    "the density of Z is not normalised": changed(theory, "density_z", lambda f: 2 * f),
    "Proposition 1 has c_X and c_Y swapped": mistyped(
        theory.proposition1, "c.c_x, c.c_y", "c.c_y, c.c_x"
    ),
    "Theorem 1 has c2 for c0": mistyped(theory.theorem1, ".c0", ".c2"),
    "Theorem 2 has c0 for c2": mistyped(theory.theorem2, "wall, c2)", "wall, c2 + wall)"),
    "Proposition 1 has c0 for c1": mistyped(theory.proposition1, "c.c1", "c.c0"),
    "Theorem 2 has its wall at c_X": mistyped(theory.theorem2, "0, wall", "0, net.gt.variance"),
    "the exact curve has its wall at c_X": mistyped(theory.distributed_exact, "c.c_y", "c.c_x"),
    "c2 has c_Y for c_X": mistyped(theory.constants, "c1, c2,", "c1, c1 + unknown,"),
    "the curves have h for h²": mistyped(closed_forms._parabola, "net.h**2", "net.h"),
    "the loss has h for h²": mistyped(model.loss, "net.h**2", "net.h"),
    "the powers have h for h²": mistyped(
        solve._powers, "net.h**2 + cells.first", "net.h + cells.first"
    ),
    "Zador's cost has h for h²": mistyped(theory.high_resolution_cost, "net.h**2", "net.h"),
    "(41) has λ for λ²": mistyped(theory.high_resolution_cost, "lam**2", "lam"),
    "the plain distributed rule forgets λ": mistyped(
        lloyd.select_distributed, "b * second_hop", "second_hop"
    ),
    "the law forgets dx/dz": mistyped(curvature._balanced, " * (both / own_curvature)", ""),
    "κ is a square's": changed(theory, "kappa", lambda _: 1 / 6),
    "the UAVs form a square grid": square_grid,
    "time is shared equally": changed(
        rl, "deploy_within", lambda s: replace(s, fractions=0 * s.fractions + 1 / len(s.fractions))
    ),
}


def verdicts(number, mutant=None, parameters=None):
    """Runs a notebook in this process. For each comparison, claim and check, whether it passed."""
    found = {}

    def watched(method, place):
        def run(self, *arguments, **options):
            name = f"{number} {method.__name__}: {arguments[place]}"
            try:
                method(self, *arguments, **options)
                found.setdefault(name, not self._failures.get(arguments[place]))
            except (AssertionError, ValueError):
                found[name] = False

        return run

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(Record, "claim", watched(Record.claim, 1))
        for method in (Record.compare, Record.check, Record.check_order, Record.confirm):
            patch.setattr(Record, method.__name__, watched(method, 0))
        patch.setattr(Record, "_judge", watched(Record._judge, 0))  # also for the referee
        if mutant:
            MUTANTS[mutant](patch)
        kernel = Kernel(number, parameters, look=id)
        for k, cell in enumerate(kernel.cells):
            # A mutant may break a cell before its checks; the others still count.
            with contextlib.suppress(*[Exception] * bool(mutant)):
                if not (number in PAPER and is_folded(cell)):
                    kernel.run(k)
    return found


if __name__ == "__main__":
    plt.switch_backend("Agg")
    unbroken = set()
    for number in sys.argv[1:] or ["15", "07"]:
        green = {name for name in verdicts(number) if " claim: " in name}
        for mutant in MUTANTS:
            green -= {
                name for name, ok in (verdicts(number, mutant) if green else {}).items() if not ok
            }
        unbroken |= green
    print("\n".join(sorted(unbroken)) or "Every claim was turned red.")
    sys.exit(bool(unbroken))
