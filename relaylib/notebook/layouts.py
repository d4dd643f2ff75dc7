"""What goes with each figure: the rows of its CSV file, and the numbers that a sweep gathers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .. import theory
from ..model import has_square_law, lagrangian
from ..results import Deployment, Tradeoff
from ..solve import evaluate, quantize
from ..support.checks import Array
from .lessons import analytical_positions


class Sheet(NamedTuple):
    """For `Record.figure`."""

    rows: list[dict[str, Any]]
    """Each by its columns' names."""
    numbers: dict[str, float]
    """What the record keeps, and a sweep gathers."""


def powers(d: Deployment) -> Sheet:
    """No table, but the two powers and the cost."""
    return Sheet([], {"p_gt": d.p_gt, "p_uav": d.p_uav, "cost": d.cost})


def one_uav(curve: Tradeoff) -> Sheet:
    """A row for each price, with Proposition 1 where it holds."""
    rows = []
    for d in curve.deployments:
        row = {"lam": d.lam, "position": d.positions[0, 0], "p_gt": d.p_gt, "p_uav": d.p_uav}
        if has_square_law(d.network):
            formula = theory.proposition1(d.network).powers(d.lam)
            row["p_gt (formula)"], row["p_uav (formula)"] = formula
        rows.append(row)
    return Sheet(rows, {"least_p_gt": curve.p_gt.min(), "least_p_uav": curve.p_uav.min()})


def costs_against_n(fleets: Mapping[str, Sequence[Deployment]]) -> Sheet:
    """A row for each n, from a list of deployments for each rule. The numbers are the last's."""
    rows = []
    for same_n in zip(*fleets.values(), strict=True):
        costs = {f"{d.selection}_cost": d.cost for d in same_n}
        limits = {f"{d.selection}_limit": _limit(d) for d in same_n}
        rows.append({"n": same_n[0].n, "lam": same_n[0].lam} | costs | limits)
    return Sheet(rows, costs | limits)


def _limit(d: Deployment) -> float:
    return lagrangian(*theory.limit(d.network, d.lam, d.selection), d.lam)


def figure1(curve: Tradeoff) -> Sheet:
    """A row for each price and UAV, with the analytical position where there is one."""
    simulated = curve.positions[:, :, 0]
    columns = {"simulated": simulated}
    numbers = {"lowest_position": simulated.min(), "highest_position": simulated.max()}
    with suppress(theory.NotApplicable):
        columns["analytical"] = analytical = analytical_positions(curve)
        numbers["largest_gap"] = np.abs(simulated - analytical).max().round(9)
        extra = max(map(_extra_distortion, curve.deployments, analytical))
        numbers["largest_extra_distortion_percent"] = round(100 * extra, 3)
    rows = []
    for k, lam in enumerate(curve.lams):
        for i in range(curve.n):
            positions = {name: values[k, i] for name, values in columns.items()}
            rows.append({"lam": lam, "uav": i + 1} | positions)
    return Sheet(rows, numbers)


def _extra_distortion(best: Deployment, positions: Array) -> float:
    """What other positions lose, as a part of the best deployment's cost above the limit."""
    lost = evaluate(best.network, positions, best.lam, best.selection).cost - best.cost
    rounding = 1e-14 * best.cost
    return lost / max(best.cost - _limit(best), rounding)


def figure2(curves: Sequence[Tradeoff], lams: Sequence[float]) -> Sheet:
    """A row for each n, and each price in `lams`. The curves must begin at λ = 0."""
    rows = []
    for curve in curves:
        for d in _at_prices(curve, lams):
            rows.append(_point(d) | {"floor": curve.p_gt[0]} | _limit_powers(d))
    numbers = {f"least_p_gt_n{curve.n}": curve.p_gt[0] for curve in curves}
    numbers |= {f"p_gt_at_last_lam_n{curve.n}": curve.p_gt[-1] for curve in curves}
    numbers |= {f"p_uav_at_last_lam_n{curve.n}": curve.p_uav[-1] for curve in curves}
    return Sheet(rows, numbers)


def figure3(curves: Sequence[Tradeoff], lams: Sequence[float], seed: int | None = 0) -> Sheet:
    """A row for each n, and each price in `lams`. The curves must end at λ = ∞.

    For r = 2 the rows have the exact curve too, from the GTs' quantizer with this `seed`.
    """
    rows = []
    numbers = {"wall": curves[0].p_uav[-1]}
    for curve in curves:
        net = curve.network
        if has_square_law(net):
            _, distortion = quantize(net.gt, curve.n, seed)
            exact = theory.distributed_exact(net, distortion)
        for d in _at_prices(curve, lams):
            row = _point(d)
            if has_square_law(net):
                row["p_gt_exact"], row["p_uav_exact"] = exact.powers(d.lam)
            rows.append(row | _limit_powers(d))
            numbers.setdefault(f"least_p_gt_n{d.n}", d.p_gt)
    return Sheet(rows, numbers)


def _at_prices(curve: Tradeoff, lams: Sequence[float]) -> Iterator[Deployment]:
    return (d for d in curve.deployments if d.lam in lams)


def _point(d: Deployment) -> dict[str, Any]:
    return {"n": d.n, "lam": d.lam, "p_uav": d.p_uav, "p_gt": d.p_gt}


def _limit_powers(d: Deployment) -> dict[str, float]:
    limit = theory.limit(d.network, d.lam, d.selection)
    return {"p_gt_limit": limit.p_gt, "p_uav_limit": limit.p_uav}
