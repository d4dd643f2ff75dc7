"""`plan`: from sites and a radio to a deployment, and what a planner wants to know of it."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from ..channels import AirToGround, Radio, Rayleigh, Rician
from ..densities import Points
from ..model import Network
from ..solver import (
    Deployment,
    Options,
    Schedule,
    height_solver,
    make_task,
    require_certifiable,
    within,
)
from ..solver import certify as prove
from ..support import checks
from ..support.checks import Selection
from ..support.files import PathLike, require_version, storable
from . import appraisal
from .exports import require_room, save
from .frame import Frame, frame_for
from .result import FORMAT_VERSION, Document, PlanData, Scene
from .sites import Sites, read_again, read_sites
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_HEIGHT = 120.0


class Plan(PlanData):
    """Where the UAVs go. The fields are those of plan.json, and printing it gives the summary."""

    def __repr__(self) -> str:
        return summary(self)

    def save(self, out: PathLike) -> list[str]:
        """Write all of the plan's files to the folder `out`, or none. Returns their names."""
        return save(self, out)

    def draw_map(self, ax: "Axes") -> "Axes":
        """Draw the sites and the UAVs on `ax`."""
        from .maps import plan_map

        return plan_map(ax, self)

    def draw_tradeoff(self, ax: "Axes") -> "Axes":
        """Draw the tradeoff curve on `ax`, with this plan marked."""
        from .pictures import plan_tradeoff

        return plan_tradeoff(ax, self)

    def repeat(self, **files: PathLike) -> "Plan":
        """Solve again from the same files, which must be unchanged.

        Give `gt=`, `gr=` or `fixed=` for a file that has moved.
        """
        sites: dict[str, Any] = {}
        for side, source in self.inputs.items():
            if "sha256" not in source:
                raise ValueError(
                    f"the {side} sites came from no file, so they cannot be read again"
                )
            sites[side] = read_again(files.get(side, source["file"]), source)
            if sites[side].source["sha256"] != source["sha256"]:
                raise ValueError(
                    f"{sites[side].source['file']} is not the file that the plan was made from"
                )
        settings: Document = {
            key: float(value) if value == "inf" else value for key, value in self.settings.items()
        }
        settings["radio"] = Radio(**settings["radio"])
        return plan(**sites, **settings)


def load_plan(path: PathLike) -> Plan:
    """The plan in a plan.json, or in the folder that holds one.

    Args:
        path: The file or the folder.

    Returns:
        The plan as it was stored.

    Raises:
        ValueError: If the file is no plan, or is from a later release.
    """
    file = Path(path, "plan.json") if Path(path).is_dir() else Path(path)
    try:
        stored = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise ValueError(f"{file} cannot be read as a plan: {error}") from None
    require_version(stored, FORMAT_VERSION, file)
    try:
        loaded = Plan(
            **{name: ({"certificate": None} | stored)[name] for name in Plan._stored_fields()}
        )
        repr(loaded)  # the summary reads nearly every field
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{file} is not a whole plan: {type(error).__name__}: {error}") from None
    return loaded


def watts(name: str, power: Any) -> float | None:
    """A power in watts, from a number of watts or from text in W, mW or dBm.

    >>> watts("budget", "20 dBm"), watts("budget", "250mW")
    (0.1, 0.25)
    """
    if isinstance(power, str):
        found = re.fullmatch(
            r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(|m?[wW]|(?i:dBm))\s*", power
        )
        if not found:
            raise ValueError(f"{name} must be a power such as 2W, 500mW or 20dBm, got {power!r}")
        size, unit = float(found[1]), found[2].lower()
        power = (
            10 ** min(size / 10 - 3, 300) if unit == "dbm" else size / (1000 if unit == "mw" else 1)
        )
    return None if power is None else checks.number(name, power, 0)


def plan(
    gt: Sites | PathLike,
    gr: Sites | PathLike,
    n: int,
    *,
    lam: float | None = None,
    max_p_uav: float | str | None = None,
    max_p_gt: float | str | None = None,
    selection: Selection = "centralized",
    height: float | None = None,
    height_bounds: tuple[float, float] | None = None,
    r: float | None = None,
    environment: str | tuple[float, float, float, float] | None = None,
    average: str = "db",
    radio: Radio | None = None,
    outage: float | None = None,
    rician_k: float | None = None,
    fixed: Sites | PathLike | None = None,
    seed: int = 0,
    effort: float = 1.0,
    certify: bool = False,
    out: PathLike | None = None,
) -> Plan:
    """Place `n` relays between your own sites.

    Args:
        gt, gr: The transmitters and the receivers: files, data frames, or what
            `read_sites` returned.
        n: The number of relays, those in `fixed` included.
        lam, max_p_uav, max_p_gt: At most one of these sets the goal; by default λ = 1.
            A budget is in watts, or text such as "500 mW" or "20 dBm".
        selection: "centralized" or "distributed".
        height, height_bounds: The height in metres (by default 120), or bounds for the best.
        r, environment: The path loss exponent (by default 2), or an `AirToGround`
            environment with its `average`.
        average: How that environment averages its two losses: "db" or "linear".
        radio: The radio's figures; by default `Radio()`.
        outage, rician_k: The outage probability per hop under Rayleigh fading, or under
            Rician fading if `rician_k` is given too.
        fixed: Relays that are in place already. They are taken to be at the common height.
        seed, effort: As in `deploy`.
        certify: Prove how near the plan is to the best one at its height, as `certify` does.
            That needs a λ, not a budget, and no environment.
        out: A folder to save the plan in.

    Returns:
        The relays' coordinates, their powers in watts, and the worst links.

    Raises:
        Infeasible: If a budget cannot be met.
    """
    _at_most_one(lam=lam, max_p_uav=max_p_uav, max_p_gt=max_p_gt)
    _at_most_one(height=height, height_bounds=height_bounds)
    _at_most_one(r=r, environment=environment)
    budgets = watts("max_p_uav", max_p_uav), watts("max_p_gt", max_p_gt)
    if budgets == (None, None):
        lam = checks.multiplier(1.0 if lam is None else lam)
    elif certify:
        raise ValueError("certify proves a bound on the cost at one lam, so it takes no budget")
    if height_bounds is None:
        height = checks.number("height", DEFAULT_HEIGHT if height is None else height, 0)
    if rician_k is not None and outage is None:
        raise ValueError(f"outage must be given with rician_k={rician_k}")
    if average != "db" and environment is None:
        raise ValueError(f"environment must be given with average={average!r}")
    fading = (
        None
        if outage is None
        else Rayleigh(outage)
        if rician_k is None
        else Rician(rician_k, outage)
    )
    channel = None if environment is None else AirToGround(environment, average)
    n, radio, options = checks.uav_count(n), radio or Radio(), Options(seed, effort)

    given = {"gt": gt, "gr": gr} | ({} if fixed is None else {"fixed": fixed})
    sites = {side: s if isinstance(s, Sites) else read_sites(s) for side, s in given.items()}
    if out is not None:
        require_room(out, sites)
    frame = frame_for(sites)
    flat = {side: frame.to_metres(s.xy) for side, s in sites.items()}
    gts, grs = (Points(flat[side], sites[side].weights) for side in ("gt", "gr"))
    net = Network(gts, grs, r=2.0 if r is None else r, channel=channel, fading=fading, radio=radio)
    task = make_task(net, n, 1.0, selection, flat.get("fixed"))
    bounds: Any = (height, height) if height_bounds is None else height_bounds
    solver = height_solver(task, options, bounds)
    proof = None
    if lam is None:
        schedule = _longest_first(within(solver, *budgets, None))
    elif certify:
        require_certifiable(replace(task, lam=lam))
        proof = prove(solver(lam, []), seed=options.seed, effort=effort)
        schedule = Schedule((proof.deployment,), np.ones(1))
    else:
        schedule = Schedule((solver(lam, []),), np.ones(1))

    settings = {
        "n": n,
        "lam": storable(lam),
        "max_p_uav": budgets[0],
        "max_p_gt": budgets[1],
        "selection": selection,
        "height": height,
        "height_bounds": None if height_bounds is None else [float(end) for end in bounds],
        "r": None if channel else net.r,
        "environment": channel
        and (environment if isinstance(environment, str) else [*channel.constants]),
        "average": average,
        "radio": {key: float(value) for key, value in asdict(radio).items()},
        "outage": outage and float(outage),
        "rician_k": None if rician_k is None else float(rician_k),
        "seed": options.seed,
        "effort": float(effort),
    } | ({"certify": True} if certify else {})
    shared = zip(schedule.fractions.tolist(), schedule.deployments, strict=True)
    deployments = [
        {"fraction": part, **appraisal.powers(d), "uavs": _uavs(d, frame, sites.get("fixed"))}
        for part, d in shared
    ]
    worst, warnings = appraisal.links(schedule, sites)
    if height_bounds is not None and channel is None:
        warnings.append("without an environment, the lowest height is always the best")
    made = Plan(
        gt_count=len(sites["gt"]),
        gr_count=len(sites["gr"]),
        p_gt_w=schedule.p_gt,
        p_uav_w=schedule.p_uav,
        uavs=deployments[0]["uavs"],
        deployments=deployments,
        worst_links=worst,
        max_saving=appraisal.saving(schedule, *budgets),
        tradeoff=appraisal.curve(schedule, options),
        frame=frame.described(),
        warnings=warnings,
        settings=settings,
        inputs={side: s.source | {"count": len(s)} for side, s in sites.items()},
        relaylib_version=__version__,
        certificate=None if proof is None else appraisal.proved(proof),
        scene=Scene(sites, frame, schedule),
    )
    if out is not None:
        made.save(out)
    return made


def _at_most_one(**options: Any) -> None:
    given = [f"{name}={value!r}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ValueError(
            f"only one of {', '.join(options)} may be given, got {' and '.join(given)}"
        )


def _longest_first(schedule: Schedule) -> Schedule:
    if schedule.fractions[0] >= schedule.fractions[-1]:
        return schedule
    return replace(
        schedule, deployments=schedule.deployments[::-1], fractions=schedule.fractions[::-1]
    )


def _uavs(d: Deployment, frame: Frame, fixed: Sites | None) -> list[Document]:
    places = np.array(frame.from_metres(d.positions))
    if fixed is not None:  # as they were given, not as the projection rounds them
        given = frame.to_metres(fixed.xy)
        places[d.fixed] = fixed.xy[
            [np.abs(given - u).sum(axis=1).argmin() for u in d.positions[d.fixed]]
        ]
    return [
        ({"lat": y, "lon": x} if frame.centre else {"x": x, "y": y})
        | {"height_m": d.network.h, "share": share, "fixed": held}
        for (x, y), share, held in zip(
            places.tolist(), d.shares.tolist(), d.fixed.tolist(), strict=True
        )
    ]
