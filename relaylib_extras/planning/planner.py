"""`plan`: from sites and a radio to a deployment, and what a planner wants to know of it."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from relaylib import __version__
from relaylib.densities import Points
from relaylib.model import Network
from relaylib.results import Deployment, Schedule
from relaylib.support import checks
from relaylib.support.checks import Selection
from relaylib.support.files import PathLike, storable

from ..channels import AirToGround, Radio, Rayleigh, Rician
from ..solver import Certificate, Options, height_solver, make_task, require_certifiable, within
from ..solver import certify as prove
from ..support.files import require_version
from ..support.terminal import one_line
from . import appraisal
from .exports import require_room, save
from .frame import Frame, frame_for
from .receivers import SendTo, sending_rule, traffic_of
from .result import FORMAT_VERSION, Document, PlanData, Scene
from .sites import Sites, read_again, read_sites
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_HEIGHT = 120.0
_POWER = re.compile(
    r"\s*(?P<size>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>|m?[wW]|(?i:dBm))\s*"
)
_MAX_EXPONENT = 300  # a much higher power of ten would overflow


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
            again = read_again(files.get(side, source["file"]), source)
            if again.source["sha256"] != source["sha256"]:
                file = one_line(again.source["file"])
                raise ValueError(f"{file} is not the file that the plan was made from")
            sites[side] = again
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
        raise ValueError(one_line(f"{file} cannot be read as a plan: {error}")) from None
    require_version(stored, FORMAT_VERSION, file)
    stored.setdefault("certificate", None)  # the one field that a plan may lack
    try:
        loaded = Plan(**{name: stored[name] for name in Plan._stored_fields()})
        repr(loaded)  # the summary reads nearly every field
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(one_line(f"{file} is not a whole plan: {cause}")) from None
    return loaded


def watts(name: str, power: Any) -> float | None:
    """A power in watts, from a number of watts or from text in W, mW or dBm.

    >>> watts("budget", "20 dBm"), watts("budget", "250mW")
    (0.1, 0.25)
    """
    if power is None:
        return None
    if isinstance(power, str):
        power = _parsed_watts(name, power)
    return checks.number(name, power, 0)


def _parsed_watts(name: str, text: str) -> float:
    found = _POWER.fullmatch(text)
    if not found:
        raise ValueError(f"{name} must be a power such as 2W, 500mW or 20dBm, got {text!r}")
    size = float(found["size"])
    unit = found["unit"].lower()
    if unit == "dbm":
        return 10 ** min(size / 10 - 3, _MAX_EXPONENT)
    if unit == "mw":
        return size / 1000
    return size


def plan(
    gt: Sites | PathLike,
    gr: Sites | PathLike,
    n: int,
    *,
    lam: float | None = None,
    max_p_uav: float | str | None = None,
    max_p_gt: float | str | None = None,
    selection: Selection = "centralized",
    send_to: SendTo | None = None,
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
        gt: The transmitters: a file, a data frame, or what `read_sites` returned.
        gr: The receivers, in any of these forms.
        n: The number of relays, those in `fixed` included.
        lam: The price of UAV power; by default 1.
        max_p_uav: In place of a price, a budget of UAV power: in watts, or as text such as
            "500 mW" or "20 dBm".
        max_p_gt: In place of both, a budget of GT power.
        selection: "centralized" or "distributed".
        send_to: "all" shares each GT's traffic among all GRs, by their weights. "nearest" sends it
            to the nearest GR, and "named" to the one in the GTs' `receivers`. The default is
            "all", unless the GTs were read with a column of receivers.
        height: The height in metres; by default 120.
        height_bounds: In place of a height, the bounds between which the best is sought.
        r: The path loss exponent; by default 2.
        environment: In place of an exponent, an environment of `AirToGround`.
        average: How that environment averages its two losses: "db" or "linear".
        radio: The radio's figures; by default `Radio()`.
        outage: The outage probability per hop, under Rayleigh fading.
        rician_k: With `outage`, the factor K of Rician fading in its place.
        fixed: Relays that are in place already. They are taken to be at the common height.
        seed: The seed of the search, as in `deploy`.
        effort: How long to search, as in `deploy`.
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
    max_p_uav = watts("max_p_uav", max_p_uav)
    max_p_gt = watts("max_p_gt", max_p_gt)
    if max_p_uav is None and max_p_gt is None:
        lam = checks.multiplier(1.0 if lam is None else lam)
    elif certify:
        raise ValueError("certify proves a bound on the cost at one lam, so it takes no budget")
    if height_bounds is None:
        height = checks.number("height", DEFAULT_HEIGHT if height is None else height, 0)
    if rician_k is not None and outage is None:
        raise ValueError(f"outage must be given with rician_k={rician_k}")
    if average != "db" and environment is None:
        raise ValueError(f"environment must be given with average={average!r}")
    fading = _fading(outage, rician_k)
    channel = None if environment is None else AirToGround(environment, average)
    n = checks.uav_count(n)
    radio = radio or Radio()
    options = Options(seed, effort)

    sites = {"gt": _as_sites(gt), "gr": _as_sites(gr)}
    if fixed is not None:
        sites["fixed"] = _as_sites(fixed)
    if out is not None:
        require_room(out, sites)
    frame = frame_for(sites)
    flat = {side: frame.to_metres(given.xy) for side, given in sites.items()}
    send_to = sending_rule(send_to, sites["gt"])
    traffic = traffic_of(send_to, sites, frame)
    gts = Points(flat["gt"], sites["gt"].weights if traffic is None else None)
    grs = Points(flat["gr"], sites["gr"].weights if traffic is None else None)
    exponent = 2.0 if r is None else r
    net = Network(gts, grs, exponent, channel=channel, fading=fading, radio=radio, traffic=traffic)

    task = make_task(net, n, 1.0, selection, flat.get("fixed"))  # the solver takes its own λ
    bounds: Any = (height, height) if height_bounds is None else height_bounds
    solver = height_solver(task, options, bounds)
    proof = None
    if lam is None:
        schedule = _longest_first(within(solver, max_p_uav, max_p_gt, progress=None))
    elif certify:
        require_certifiable(replace(task, lam=lam))
        proof = prove(solver(lam, []), seed=options.seed, effort=effort)
        schedule = _all_the_time(proof.deployment)
    else:
        schedule = _all_the_time(solver(lam, []))

    if channel is not None and not isinstance(environment, str):
        stored_environment: Any = list(channel.constants)
    else:
        stored_environment = environment
    settings = {
        "n": n,
        "lam": storable(lam),
        "max_p_uav": max_p_uav,
        "max_p_gt": max_p_gt,
        "selection": selection,
        "send_to": send_to,
        "height": height,
        "height_bounds": None if height_bounds is None else [float(end) for end in bounds],
        "r": None if channel else net.r,
        "environment": stored_environment,
        "average": average,
        "radio": {key: float(value) for key, value in asdict(radio).items()},
        "outage": None if outage is None else float(outage),
        "rician_k": None if rician_k is None else float(rician_k),
        "seed": options.seed,
        "effort": float(effort),
    }
    if certify:
        settings["certify"] = True
    made = _appraised(Scene(sites, frame, schedule), settings, options, proof)
    if out is not None:
        made.save(out)
    return made


def _appraised(
    scene: Scene, settings: Document, options: Options, proof: Certificate | None
) -> Plan:
    """The plan for a solved scene, with all that `appraisal` has to say of it."""
    sites, frame, schedule = scene
    deployments = [
        {"fraction": fraction, **appraisal.powers(d), "uavs": _uavs(d, frame, sites.get("fixed"))}
        for fraction, d in zip(schedule.fractions.tolist(), schedule.deployments, strict=True)
    ]
    worst, warnings = appraisal.links(schedule, sites)
    if settings["height_bounds"] is not None and settings["environment"] is None:
        warnings.append("without an environment, the lowest height is always the best")
    if settings["send_to"] != "all" and sites["gr"].weights is not None:
        warnings.append("the GRs' weights do not set their traffic, since each GT has its own GR")
    return Plan(
        gt_count=len(sites["gt"]),
        gr_count=len(sites["gr"]),
        p_gt_w=schedule.p_gt,
        p_uav_w=schedule.p_uav,
        uavs=deployments[0]["uavs"],
        deployments=deployments,
        worst_links=worst,
        max_saving=appraisal.saving(schedule, settings["max_p_uav"], settings["max_p_gt"]),
        tradeoff=appraisal.curve(schedule, options),
        frame=frame.described(),
        warnings=warnings,
        settings=settings,
        inputs={side: given.source | {"count": len(given)} for side, given in sites.items()},
        relaylib_version=__version__,
        certificate=None if proof is None else appraisal.proved(proof),
        scene=scene,
    )


def _at_most_one(**options: Any) -> None:
    given = [f"{name}={value!r}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ValueError(
            f"only one of {', '.join(options)} may be given, got {' and '.join(given)}"
        )


def _fading(outage: float | None, rician_k: float | None) -> Rayleigh | Rician | None:
    if outage is None:
        return None
    return Rayleigh(outage) if rician_k is None else Rician(rician_k, outage)


def _as_sites(given: Sites | PathLike) -> Sites:
    return given if isinstance(given, Sites) else read_sites(given)


def _all_the_time(d: Deployment) -> Schedule:
    """The schedule that has no other deployment."""
    return Schedule((d,), np.ones(1))


def _longest_first(schedule: Schedule) -> Schedule:
    """The same schedule, with the deployment that is in use longest in front."""
    if schedule.fractions[0] >= schedule.fractions[-1]:
        return schedule
    return replace(
        schedule, deployments=schedule.deployments[::-1], fractions=schedule.fractions[::-1]
    )


def _uavs(d: Deployment, frame: Frame, fixed: Sites | None) -> list[Document]:
    """Each UAV as plan.json has it, in the coordinates of the sites' files."""
    places = np.array(frame.from_metres(d.positions))
    if fixed is not None:  # as they were given, not as the projection rounds them
        flat = frame.to_metres(fixed.xy)
        for i in np.flatnonzero(d.fixed).tolist():
            nearest = np.abs(flat - d.positions[i]).sum(axis=1).argmin()
            places[i] = fixed.xy[nearest]
    uavs = []
    for i, (x, y) in enumerate(places.tolist()):
        uav = {"lat": y, "lon": x} if frame.centre else {"x": x, "y": y}
        uav |= {"height_m": d.network.h, "share": float(d.shares[i]), "fixed": bool(d.fixed[i])}
        uavs.append(uav)
    return uavs
