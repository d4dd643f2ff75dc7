"""A plan in a few lines of text.

`load_plan` tests a stored plan by making its summary. So some phrases are made before it is known
whether they will be shown: a field that is missing or damaged must fail either way.
"""

import math
from pathlib import Path

from relaylib.results import aligned

from ..channels import dbm
from ..support.terminal import one_line
from .result import Document, PlanData

_SIDE_LABELS = {"gt": "GTs", "gr": "GRs", "fixed": "Fixed"}
_TRAFFIC = {
    "all": "each GT sends to all GRs",
    "nearest": "each GT sends to its nearest GR",
    "named": "each GT sends to the GR that it names as its receiver",
}


def summary(plan: PlanData) -> str:
    """The text that a plan prints as."""
    lines = []
    for side, source in plan.inputs.items():
        lines += _input(side, source)
    lines += _model(plan)
    lines.append("")
    for k, d in enumerate(plan.deployments, 1):
        heading = f"Deployment {k}, for {d['fraction']:.1%} of the time"
        if len(plan.deployments) > 1:
            lines.append(heading)
        lines += [*_positions(d["uavs"]).split("\n"), ""]
    lines.append(_hop("gt", plan.p_gt_w, plan.worst_links["gt"]))
    lines.append(_hop("uav", plan.p_uav_w, plan.worst_links["uav"]))
    what = _minimised(plan.settings)
    lines.append(
        f"Further UAVs at this height could save at most {plan.max_saving:.1%} of the {what}."
    )
    if plan.certificate:
        lines.append(_proof(plan.certificate, plan.settings))
    lines += [f"Warning: {warning}." for warning in plan.warnings]
    return "\n".join(map(one_line, lines))


def _power(watts: float) -> str:
    return f"{watts:.4g} W ({dbm(watts):.1f} dBm)"


def _length(metres: float) -> str:
    return f"{metres / 1000:.4g} km" if metres >= 1000 else f"{metres:.3g} m"


def _input(side: str, source: Document) -> list[str]:
    """The lines on where one side's sites came from, and how they were read."""
    label = _SIDE_LABELS[side]
    if "columns" not in source:
        return [f"{label:9}{source['count']:,} sites"]
    used = ", ".join(f"{role} = {title!r}" for role, title in source["columns"].items())
    origin = Path(source.get("file", "a frame")).name
    heading = f"{label:9}{source['count']:,} from {origin}: {used}"
    skipped = f"{source['skipped']:,} bad rows skipped"
    notes = [skipped] if source["skipped"] > 0 else []
    return [heading] + [f"{'':9}note: {note}" for note in notes + source["notes"]]


def _model(plan: PlanData) -> list[str]:
    """The lines on what was solved."""
    settings = plan.settings
    return [
        f"Scene    {_scene(plan.frame)}",
        f"Traffic  {_TRAFFIC[settings.get('send_to', 'all')]}",  # older plans had no choice
        f"Radio    {_radio(settings['radio'])}",
        f"Channel  {_channel(settings)}",
        f"Goal     {_goal(settings)}, {settings['selection']} selection",
    ]


def _scene(frame: Document) -> str:
    error = f"the projection errs by at most {100 * frame['distance_error']:.2g}% in distance"
    size = f"{_length(frame['extent_m'])} across"
    return f"{size}; {error}" if frame["centre"] else size


def _radio(radio: Document) -> str:
    return (
        f"{radio['frequency_hz'] / 1e6:g} MHz, "
        f"{radio['bandwidth_hz'] / 1e6:g} MHz bandwidth, "
        f"{radio['bit_rate'] / 1e6:g} Mbit/s, noise figure {radio['noise_figure_db']:g} dB, "
        f"gains {radio['tx_gain_dbi']:g} and {radio['rx_gain_dbi']:g} dBi"
    )


def _channel(settings: Document) -> str:
    if settings["r"]:
        text = f"exponent r = {settings['r']:g}"
    else:
        text = f"air to ground, {settings['environment']}"
    if settings["average"] == "linear":
        text += ", linear average"
    if settings["outage"]:
        k = settings["rician_k"]
        kind = "Rayleigh" if k is None else f"Rician (K = {k:g})"
        text += f", {kind} fading at {settings['outage']:g} outage"
    return text


def _goal(settings: Document) -> str:
    lam = float(settings["lam"] or 0)  # it is None under a budget, and text if infinite
    goal = f"least GT power + {lam:g} x UAV power"
    if settings["max_p_uav"] is not None:
        goal = f"least GT power with UAV power up to {_power(settings['max_p_uav'])}"
    if settings["max_p_gt"] is not None:
        goal = f"least UAV power with GT power up to {_power(settings['max_p_gt'])}"
    return goal


def _minimised(settings: Document) -> str:
    """The name of what the plan makes least."""
    if settings["lam"] is not None:
        return "cost"
    return "GT power" if settings["max_p_gt"] is None else "UAV power"


def _positions(uavs: list[Document]) -> str:
    """The table of one deployment's UAVs."""
    geographic = "lat" in uavs[0]
    axes = ("lat", "lon") if geographic else ("x", "y")
    digits = 5 if geographic else 1  # to about a metre, or a tenth of one
    rows = []
    for k, uav in enumerate(uavs, 1):
        place = [f"{uav[axis]:.{digits}f}" for axis in axes]
        height = f"{uav['height_m']:.0f} m"
        share = f"{uav['share']:.1%}"
        rows.append((str(k), *place, height, share, _remark(uav)))
    return aligned(("UAV", *axes, "height", "share", ""), rows)


def _remark(uav: Document) -> str:
    """Says if the UAV is fixed, idle or both."""
    if not isinstance(uav["fixed"], int):
        raise TypeError(f"fixed must be true or false, got {uav['fixed']!r}")
    remark = "fixed" if uav["fixed"] else ""
    if not uav["share"]:
        remark += " idle"
    return remark


def _hop(hop: str, average: float, worst: Document) -> str:
    """The line on one hop's average power and its worst link."""
    label = f"{hop.upper()} power"
    text = (
        f"{label:11}average {_power(average)}, "
        f"worst link {_power(worst['power_w'])} over {_length(worst['distance_m'])}"
    )
    if "site" in worst:
        direction = "from" if hop == "gt" else "to"
        text += f", {direction} {worst['site']:.40}"
    return text


def _proof(proof: Document, settings: Document) -> str:
    """The sentence on the certificate. The gap is rounded up, so that it stays true."""
    hundredths_of_percent = max(math.ceil(1e4 * proof["gap"]), 1)
    text = (
        f"Proven: within {hundredths_of_percent / 100:g} % of the best possible "
        f"for {settings['n']} relays at this height"
    )
    if settings["height_bounds"] is not None:
        text += " (the bound covers no other height)"
    wanted = f"{100 * proof['tolerance']:g} %"
    if proof["gap"] > proof["tolerance"]:
        text += f"; the proof could not close the gap to {wanted}"
    return text + "."
