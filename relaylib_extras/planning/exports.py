"""A plan's files."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from relaylib.support.files import PathLike, as_csv, as_json
from relaylib.support.writing import require_folder, write_whole

from ..support.terminal import one_line
from .appraisal import relays_of, terminals
from .receivers import own_grs
from .result import Document, PlanData
from .sites import Sites

Columns = dict[str, Sequence[Any]]

# Control characters, line separators and marks of direction: in a name they would garble its row.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")
_NAMES = (
    "uavs.csv",
    "uavs.geojson",
    "uavs.kml",
    "gt_relays.csv",
    "map.png",
    "tradeoff.png",
    "plan.json",
)


def require_room(out: PathLike, sites: Mapping[str, Sites]) -> None:
    """Refuse a folder in which one of the plan's files would replace one of its inputs."""
    folder = require_folder(out)
    targets = [folder / name for name in _NAMES if (folder / name).exists()]
    for side, given in sites.items():
        if given.path and given.path.exists() and any(map(given.path.samefile, targets)):
            file = one_line(given.source["file"])
            raise ValueError(
                f"the plan would overwrite its {side} input, {file}: choose another folder"
            )


def save(plan: PlanData, out: PathLike) -> list[str]:
    """Write the plan's files, and return their names.

    Files that this plan does not have are removed, so that none is left from an earlier one.
    """
    from .pictures import pictures

    out = Path(out).expanduser()
    require_room(out, plan.solved().sites)
    uavs = [
        {"uav": i, **uav, "deployment": k, "time_fraction": d["fraction"]}
        for k, d in enumerate(plan.deployments, 1)
        for i, uav in enumerate(d["uavs"], 1)
    ]
    contents: dict[str, bytes | None] = dict.fromkeys(_NAMES)
    contents.update(pictures(plan))
    contents["plan.json"] = plan.to_json().encode()
    contents["uavs.csv"] = as_csv(list(uavs[0]), [list(uav.values()) for uav in uavs])
    if plan.frame["centre"]:  # both formats are for places on the globe
        contents["uavs.geojson"] = _geojson(uavs)
        contents["uavs.kml"] = _kml(uavs, time_shared=len(plan.deployments) > 1)
    # Otherwise a GT's relay depends on the GR, and it has no one of its own.
    if plan.settings["selection"] == "distributed" or plan.settings["send_to"] != "all":
        contents["gt_relays.csv"] = _relays(plan)
    write_whole(out, contents)
    return [name for name, data in contents.items() if data is not None]


def _geojson(uavs: list[Document]) -> bytes:
    """A point for each UAV.

    The height is a property: RFC 7946 would read a third coordinate as above the ellipsoid.
    """
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [uav["lon"], uav["lat"]]},
            "properties": {key: value for key, value in uav.items() if key not in ("lat", "lon")},
        }
        for uav in uavs
    ]
    return as_json({"type": "FeatureCollection", "features": features})


def _kml(uavs: list[Document], time_shared: bool) -> bytes:
    """A placemark for each UAV, at its height above the ground."""

    def add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag)
        child.text = text
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", "UAV relays")
    for uav in uavs:
        name = f"UAV {uav['uav']}"
        if time_shared:
            name += f", deployment {uav['deployment']}"
        use = f"{uav['share']:.1%} of the traffic, {uav['time_fraction']:.1%} of the time"
        mark = add(document, "Placemark")
        add(mark, "name", name)
        add(mark, "description", use)
        point = add(mark, "Point")
        add(point, "extrude", "1")
        add(point, "altitudeMode", "relativeToGround")
        add(point, "coordinates", f"{uav['lon']:.9f},{uav['lat']:.9f},{uav['height_m']:.2f}")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _relays(plan: PlanData) -> bytes:
    """The table of which UAV each GT selects, in each deployment."""
    gts = plan.solved().sites["gt"]
    x, y = gts.xy.T.tolist()
    of_gts: Columns = {"name": _names(gts)}
    of_gts |= {"lat": y, "lon": x} if gts.geographic else {"x": x, "y": y}
    tables = [of_gts | choices for choices in _choices(plan)]
    rows = (row for table in tables for row in zip(*table.values(), strict=True))
    text = as_csv(list(tables[0]), rows)
    return text if text.isascii() else codecs.BOM_UTF8 + text  # or Excel assumes a code page


def _choices(plan: PlanData) -> Iterator[Columns]:
    """For each deployment, each GT's UAV. If it has one GR, also that and the power it needs."""
    sites, frame, schedule = plan.solved()
    send_to = plan.settings["send_to"]
    grs = None if send_to == "all" else own_grs(send_to, sites, frame)
    for k, d in enumerate(schedule.deployments, 1):
        xy = terminals(d)["gt"].xy
        uavs = d.select(xy) if grs is None else relays_of(d, np.arange(len(xy)), grs)
        columns: Columns = {"uav": (uavs + 1).tolist(), "deployment": [k] * len(xy)}
        if grs is not None:
            gr_names = _names(sites["gr"])
            distance = np.linalg.norm(xy - d.positions[uavs], axis=1)
            columns["gr"] = [gr_names[j] for j in grs.tolist()]
            columns["distance_m"] = distance.tolist()
            columns["power_w"] = d.network.power(distance).tolist()
        yield columns


def _names(sites: Sites) -> Sequence[Any]:
    """The sites' names, or else their numbers from 1."""
    if not sites.names:
        return range(1, len(sites) + 1)
    return [_CONTROLS.sub(" ", name) for name in sites.names]
