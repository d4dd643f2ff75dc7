"""`relaylib plan`."""

import inspect
import sys
from argparse import SUPPRESS, Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ..channels import ENVIRONMENTS, Radio

if TYPE_CHECKING:  # `planning` loads pyproj and shapely, which no other command needs
    from ..planning import Sites

_SIDES = ("gt", "gr", "fixed")
_READING = """\
Each file has its own options. For --gr and --fixed they begin with --gr- and --fixed-.
Columns are given by title, or by number from 1."""
FILE_OPTIONS = {  # each with what it takes, and its help
    "lat": ("COLUMN", None),
    "lon": ("COLUMN", None),
    "x": ("COLUMN", None),
    "y": ("COLUMN", None),
    "weight": ("COLUMN", "traffic weights; only a column titled just 'weight' is used unasked"),
    "name": ("COLUMN", None),
    "sheet": ("NAME", "the sheet, layer or packed file"),
    "encoding": ("NAME", "such as cp1250"),
    "decimal": ("MARK", ". or , where 1,234 could mean either"),
    "crs": ("CODE", "the reference system of x and y, such as EPSG:3857"),
}


def add_command(commands: Any) -> None:
    parser = commands.add_parser("plan", help="place relays between your own sites")
    parser.set_defaults(command=_plan)
    add = parser.add_argument
    add(
        "--gt",
        metavar="FILE",
        help="the transmitters: CSV, xlsx, GeoJSON, KML, GPX, GeoPackage, shapefile",
    )
    add("--gr", metavar="FILE", help="the receivers")
    add("--example", action="store_true", help="use Puerto Rico's towns and airports instead")
    add("--fixed", metavar="FILE", help="relays already in place; they count in N")
    add("-n", type=int, required=True, help="the number of relays")
    add("--out", required=True, metavar="DIR", help="the folder for the plan")
    add("--json", action="store_true", help="print plan.json, alone, on standard output")

    add = parser.add_argument_group("goal").add_argument
    add("--lam", type=float, metavar="X", help="the weight of the UAV power; default: 1")
    add("--max-p-uav", metavar="POWER", help="or a UAV power budget: 2W, 500mW, 20dBm")
    add("--max-p-gt", metavar="POWER", help="or a GT power budget")
    add(
        "--selection",
        default="centralized",
        metavar="RULE",
        help="centralized (default) or distributed",
    )
    add("--certify", action="store_true", help="prove how near the plan is to the best possible")
    add("--seed", type=int, default=0)
    add("--effort", type=float, default=1.0, help="scales the search; default: 1")

    add = parser.add_argument_group("height and channel").add_argument
    add("--height", type=float, metavar="M", help="default: 120")
    add(
        "--height-bounds",
        type=float,
        nargs=2,
        metavar=("LO", "HI"),
        help="or the best within these",
    )
    add("-r", "--r", "--exponent", type=float, help="the path loss exponent; default: 2")
    add("--environment", metavar="NAME", help=f"or air to ground: {', '.join(ENVIRONMENTS)}")
    add("--average", default="db", help="of that channel's two losses: db (default) or linear")
    add("--outage", type=float, metavar="P", help="add a Rayleigh fading margin for this outage")
    add("--rician-k", type=float, metavar="K", help="make that fading Rician")

    add = parser.add_argument_group("radio").add_argument
    for figure in fields(Radio):
        flag = "--" + figure.name.replace("_", "-")
        add(flag, type=float, default=figure.default, metavar="X", help="default: %(default)g")

    add = parser.add_argument_group("reading the files", _READING).add_argument
    add("--skip-bad-rows", action="store_true", help="count rows with a bad value, and go on")
    for side in _SIDES:
        for option, (kind, text) in FILE_OPTIONS.items():
            add(_flag(side, option), metavar=kind, help=text if side == "gt" else SUPPRESS)


def _flag(side: str, option: str) -> str:
    return f"--{side}-{option}" if option in FILE_OPTIONS else "--" + option.replace("_", "-")


def _read(given: Namespace, side: str) -> "Sites":
    from ..planning.sites.reader import read

    options = {option: getattr(given, f"{side}_{option}") for option in FILE_OPTIONS}
    return read(
        getattr(given, side), options, given.skip_bad_rows, lambda option: _flag(side, option)
    )


def _plan(given: Namespace) -> int:
    from ..planning import plan, puerto_rico

    if (given.gt is None, given.gr is None) != (given.example, given.example):
        raise ValueError("a plan needs both --gt and --gr, or else --example")
    radio = Radio(**{figure.name: getattr(given, figure.name) for figure in fields(Radio)})
    gt, gr = puerto_rico() if given.example else (_read(given, "gt"), _read(given, "gr"))
    named = inspect.signature(plan).parameters.keys() - {*_SIDES, "n", "radio"}
    options = {name: getattr(given, name) for name in named}
    fixed = None if given.fixed is None else _read(given, "fixed")
    made = plan(gt, gr, given.n, radio=radio, fixed=fixed, **options)
    flat = (
        "" if made.frame["centre"] else " (no GeoJSON or KML: those need latitudes and longitudes)"
    )
    print(
        f"{made}\nWrote the plan to {given.out}{flat}",
        file=sys.stderr if given.json else sys.stdout,
    )
    if given.json:
        print(made.to_json(), end="")
    return 0
