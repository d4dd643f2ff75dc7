"""How good a schedule is: its worst links, what more UAVs could save, and the curve around it.

The saving is measured against unlimited UAVs, whose two powers are known for every λ. Under a
budget, each λ gives a lower bound on the other power (weak duality), and the best bound is used.

The curve is for a picture, so it is searched quickly, on merged sites. Its deployments are then
measured on all sites, and only those that fall in line with the schedule's own are kept.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.optimize import minimize_scalar

from relaylib.densities import Points
from relaylib.model import Network, select
from relaylib.results import Deployment, Schedule
from relaylib.support.checks import Array, Indices
from relaylib.support.files import storable
from relaylib.theory import max_saving

from ..distributions.pairs import given_the_gt, senders_of
from ..ideal import limit_function
from ..solver import Certificate, Options, dominates, evaluate, settled_cells, tradeoff
from .result import Document
from .sites import Sites

_EFFECTIVE_RADIUS = 4 / 3 * 6_371_000  # of the Earth, under standard refraction
_LOG_LAM_RANGE = (-16, 16)  # λ from about 1e-7 to 1e7
_LOG_LAM_TOLERANCE = 0.02  # every λ gives a true bound, so the best need not be met exactly
_CURVE_NODES = 600  # that each side's sites are merged into, to make the search quick
_CURVE_GTS = 4000  # that are drawn instead, where each GT has its own GR
_CURVE_POINTS = 13  # enough for a smooth picture
_APART = 0.01  # of the curve's size: points that are closer would be drawn over each other
_SAME_LAM = 0.02  # multipliers that differ by less than this fraction count as one


def powers(d: Deployment) -> Document:
    """A deployment's λ and its two powers, as plan.json has them."""
    return {"lam": storable(d.lam), "p_gt_w": d.p_gt, "p_uav_w": d.p_uav}


def proved(proof: Certificate) -> Document:
    """A certificate as plan.json has it."""
    return {
        "lower_bound_w": proof.lower_bound,
        "cost_w": proof.deployment.cost,
        "gap": proof.gap,
        "tolerance": proof.tolerance,
    }


class Links(NamedTuple):
    """The links in use on one hop: each joins a `site`, by its row, to a `uav`."""

    site: Indices
    uav: Indices
    traffic: Array
    distance: Array


def terminals(d: Deployment) -> dict[str, Points]:
    """The sites in the flat frame, under "gt" and "gr". A plan's network has no other kind."""
    return {"gt": cast(Points, d.network.gt), "gr": cast(Points, d.network.gr)}


def links_of(d: Deployment) -> dict[str, Links]:
    """The links of the GTs and of the GRs, under "gt" and "gr"."""
    if d.network.traffic is not None:
        return _given_links(d)
    cells = settled_cells(d)
    found = {}
    for k, (side, points) in enumerate(terminals(d).items()):
        places, weights = zip(*cells.marginals(k), strict=True)  # one of each for each UAV
        xy = np.concatenate(places)
        uav = np.repeat(np.arange(len(weights)), [len(w) for w in weights])
        distance = np.linalg.norm(xy - d.positions[uav], axis=1)
        found[side] = Links(_rows_at(points, xy), uav, np.concatenate(weights), distance)
    return found


def relays_of(d: Deployment, gts: Indices, grs: Indices) -> Indices:
    """The UAV between each of these GTs and its one GR. The two rules then choose alike."""
    gt, gr = terminals(d).values()
    return select(d.network, d.positions, gt.xy[gts], gr.xy[grs], d.lam)


def _given_links(d: Deployment) -> dict[str, Links]:
    """The links where each GT has one GR. Only pairs with traffic have any."""
    traffic = d.network.traffic
    ends = {"gt": senders_of(traffic), "gr": traffic.indices.astype(np.intp)}
    uavs = relays_of(d, ends["gt"], ends["gr"])
    found = {}
    for side, points in terminals(d).items():
        link_numbers, link_of_pair = np.unique(ends[side] * d.n + uavs, return_inverse=True)
        site, uav = np.divmod(link_numbers, d.n)
        distance = np.linalg.norm(points.xy[site] - d.positions[uav], axis=1)
        carried = np.bincount(link_of_pair, traffic.data).astype(float)
        found[side] = Links(site, uav, carried, distance)
    return found


def _rows_at(points: Points, xy: Array) -> Indices:
    """The row of the site at each place. Of sites in one place, it is the first with traffic."""
    as_complex = [1, 1j]  # a place as one number, x + iy, can be sorted and looked up
    rows = np.flatnonzero(points.weights)
    places, first = np.unique(points.xy[rows] @ as_complex, return_index=True)
    return rows[first][np.searchsorted(places, xy @ as_complex)]


def site_name(sites: Sites, row: int) -> str:
    """The site's own name, or else its number."""
    if sites.names and sites.names[row]:
        return sites.names[row]
    return f"site {row + 1}"


def links(schedule: Schedule, sites: Mapping[str, Sites]) -> tuple[Document, list[str]]:
    """Each hop's costliest link in use, and warnings."""
    worst: Document = {}
    warnings = []
    for d in schedule.deployments:
        used = links_of(d)
        longest = {
            "gt": _longest_link(d, used["gt"], sites["gt"]),
            "uav": _longest_link(d, used["gr"], sites["gr"]),
        }
        for hop, link in longest.items():
            if hop not in worst or link["power_w"] > worst[hop]["power_w"]:
                worst[hop] = link
        warnings += _warnings(d, max(link["distance_m"] for link in longest.values()))
    return worst, list(dict.fromkeys(warnings))


def _longest_link(d: Deployment, used: Links, sites: Sites) -> Document:
    """One hop's longest link, which is its costliest too, as plan.json has it."""
    k = used.distance.argmax()
    distance = float(used.distance[k])
    return {
        "distance_m": distance,
        "power_w": float(d.network.power(distance)),
        "site": site_name(sites, used.site[k]),
        "uav": int(used.uav[k]) + 1,
    }


def _warnings(d: Deployment, longest: float) -> list[str]:
    """What is wrong with a deployment whose longest link has this length."""
    warnings = []
    horizon = math.sqrt(2 * _EFFECTIVE_RADIUS * d.network.h)
    if longest > horizon:
        warnings.append(
            f"links of up to {longest / 1000:.3g} km pass the radio horizon, "
            f"{horizon / 1000:.3g} km at a height of {d.network.h:.4g} m, and would not work"
        )
    if len(d.idle):
        warnings.append(f"{len(d.idle)} of the {d.n} UAVs are idle: they carry no traffic")
    if not d.converged:
        warnings.append("Lloyd's algorithm did not converge")
    return warnings


def saving(schedule: Schedule, max_p_uav: float | None, max_p_gt: float | None) -> float:
    """The most that unlimited UAVs could save: of the cost, or of the power that has no budget."""
    d = schedule.deployments[0]
    if max_p_uav is None and max_p_gt is None:
        return max_saving(d)
    unlimited_powers = limit_function(d.network, d.selection)
    spent = schedule.p_gt if max_p_gt is None else schedule.p_uav

    def lower_bound(log_lam: float) -> float:
        lam = math.exp(log_lam)
        p_gt, p_uav = unlimited_powers(lam)
        if max_p_uav is not None:
            return p_gt + lam * (p_uav - max_p_uav)
        assert max_p_gt is not None
        return p_uav + (p_gt - max_p_gt) / lam

    search = minimize_scalar(
        lambda log_lam: -lower_bound(log_lam),
        bounds=_LOG_LAM_RANGE,
        options={"xatol": _LOG_LAM_TOLERANCE},
    )
    best_bound = -search.fun
    return float(np.clip(1 - best_bound / spent, 0, 1)) if spent else 0.0


def curve(schedule: Schedule, options: Options) -> list[Document]:
    """The `powers` along a quick tradeoff through the schedule, from the most UAV power down."""
    found = _quick_tradeoff(schedule.deployments[0], options)
    size = np.ptp([(d.p_uav, d.p_gt) for d in found], axis=0)
    ends = [d for d in found if d.lam in (0, math.inf)]
    between = [d for d in found if d.lam not in (0, math.inf)]
    kept = list(schedule.deployments)
    for d in ends + between:
        if all(_in_line(d, other, size) for other in kept):
            kept.append(d)
    return [powers(d) for d in sorted(kept, key=lambda d: -d.p_uav)]


def _quick_tradeoff(d: Deployment, options: Options) -> list[Deployment]:
    """Deployments like `d` for other λ, none of which is better than another in both powers."""
    rough = tradeoff(
        _smaller(d),
        d.n,
        selection=d.selection,
        seed=options.seed,
        points=_CURVE_POINTS,
        fixed=d.positions[d.fixed],
        effort=options.effort / 10,
    )
    found = [evaluate(d.network, e.positions, e.lam, d.selection) for e in rough.deployments]
    return [e for e in found if not any(dominates(other, e) for other in found)]


def _smaller(d: Deployment) -> Network:
    """The deployment's network with fewer sites: merged ones, or a sample of the given traffic."""
    net = d.network
    gt, gr = terminals(d).values()
    if net.traffic is None:
        return replace(net, gt=Points(*gt.nodes(_CURVE_NODES)), gr=Points(*gr.nodes(_CURVE_NODES)))
    if len(gt.xy) <= _CURVE_GTS:
        return net
    # A GT is drawn as often as its weight says, so each draw stands for equally much traffic.
    even_steps = (np.arange(_CURVE_GTS) + 0.5) / _CURVE_GTS
    drawn = np.searchsorted(np.cumsum(gt.weights), even_steps)
    traffic = given_the_gt(net.traffic[drawn])
    return replace(net, gt=Points(gt.xy[drawn]), gr=Points(gr.xy), traffic=traffic)


def _in_line(one: Deployment, other: Deployment, size: Array) -> bool:
    """Whether the one with the larger λ has less UAV power and more GT power, visibly.

    `size` is the whole curve's range of UAV power and of GT power.
    """
    if math.isclose(one.lam, other.lam, rel_tol=_SAME_LAM):
        return False
    smaller, larger = sorted((one, other), key=lambda d: d.lam)
    step = np.array([smaller.p_uav - larger.p_uav, larger.p_gt - smaller.p_gt])
    return bool((step > 0).all() and (step > _APART * size).any())
