"""`relaylib plan`."""

import inspect
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple

from ..channels import ENVIRONMENTS, Radio
from ..support.terminal import one_line

if TYPE_CHECKING:  # `planning` loads pyproj and shapely, which no other command needs
    from ..planning import Sites

_SIDES = ("gt", "gr", "fixed")
_READING = """\
Each file has its own options. For --gr and --fixed they begin with --gr- and --fixed-.
Columns are given by title, or by number from 1."""


class FileOption(NamedTuple):
    """How `--help` shows an option of `read_sites`."""

    metavar: str
    help: str | None = None


FILE_OPTIONS = {
    "lat": FileOption("COLUMN"),
    "lon": FileOption("COLUMN"),
    "x": FileOption("COLUMN"),
    "y": FileOption("COLUMN"),
    "weight": FileOption(
        "COLUMN", "traffic weights; only a column titled just 'weight' is used unasked"
    ),
    "name": FileOption("COLUMN"),
    "sheet": FileOption("NAME", "the sheet, layer, folder, list or packed file"),
    "encoding": FileOption("NAME", "such as cp1250"),
    "decimal": FileOption("MARK", ". or , where 1,234 could mean either"),
    "crs": FileOption("CODE", "the reference system of x and y, such as EPSG:3857"),
}


def add_command(commands: Any) -> None:
    parser = commands.add_parser("plan", help="place relays between your own sites")
    parser.set_defaults(command=_plan)
    _add_inputs_and_outputs(parser)
    _add_goal(parser)
    _add_height_and_channel(parser)
    _add_radio(parser)
    _add_reading(parser)


def _add_inputs_and_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--gt",
        metavar="FILE",
        help="the transmitters: CSV, xlsx, GeoJSON, KML, GPX, GeoPackage, shapefile",
    )
    add("--gr", metavar="FILE", help="the receivers")
    add("--example", action="store_true", help="use Puerto Rico's towns and airports instead")
    add("--send-to", metavar="GRS", help="where each GT's traffic goes: all (default) or nearest")
    add("--gt-receiver", metavar="COLUMN", help="or the column in --gt that names each GT's GR")
    add("--fixed", metavar="FILE", help="relays already in place; they count in N")
    add("-n", type=int, required=True, help="the number of relays")
    add("--out", required=True, metavar="DIR", help="the folder for the plan")
    add("--json", action="store_true", help="print plan.json, alone, on standard output")


def _add_goal(parser: ArgumentParser) -> None:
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


def _add_height_and_channel(parser: ArgumentParser) -> None:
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


def _add_radio(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    for figure in fields(Radio):
        flag = "--" + figure.name.replace("_", "-")
        add(flag, type=float, default=figure.default, metavar="X", help="default: %(default)g")


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the files", _READING).add_argument
    add("--skip-bad-rows", action="store_true", help="count rows with a bad value, and go on")
    for side in _SIDES:
        for option, shown in FILE_OPTIONS.items():
            text = shown.help if side == "gt" else SUPPRESS  # one side's help stands for all
            add(_flag(side, option), metavar=shown.metavar, help=text)


def _flag(side: str, option: str) -> str:
    """The flag for an option of `read_sites`, such as --gt-lat or --skip-bad-rows."""
    for_one_file = option in FILE_OPTIONS or option == "receiver"
    return f"--{side}-{option}" if for_one_file else "--" + option.replace("_", "-")


def _read(given: Namespace, side: str) -> "Sites":
    """One side's sites, read so that messages name this command's flags."""
    from ..planning.sites.reader import read

    path = getattr(given, side)
    options = {option: getattr(given, f"{side}_{option}") for option in FILE_OPTIONS}
    if side == "gt":
        options["receiver"] = given.gt_receiver
    return read(path, options, given.skip_bad_rows, spell=lambda option: _flag(side, option))


def _plan(given: Namespace) -> int:
    from ..planning import plan, puerto_rico

    files = [file for file in (given.gt, given.gr) if file is not None]
    files_needed = 0 if given.example else 2
    if len(files) != files_needed:
        raise ValueError("a plan needs both --gt and --gr, or else --example")
    if given.example and given.gt_receiver is not None:
        raise ValueError("the example's towns name no receivers; try --send-to nearest")
    radio = Radio(**{figure.name: getattr(given, figure.name) for figure in fields(Radio)})
    if given.example:
        gt, gr = puerto_rico()
    else:
        gt, gr = _read(given, "gt"), _read(given, "gr")
    fixed = None if given.fixed is None else _read(given, "fixed")
    # Each of the other arguments of `plan` has a flag of the same name.
    others = inspect.signature(plan).parameters.keys() - {*_SIDES, "n", "radio"}
    options = {name: getattr(given, name) for name in others}
    made = plan(gt, gr, given.n, radio=radio, fixed=fixed, **options)

    report = f"{made}\nWrote the plan to {one_line(given.out)}"
    if not made.frame["centre"]:
        report += " (no GeoJSON or KML: those need latitudes and longitudes)"
    if given.json:
        print(report, file=sys.stderr)
        print(made.to_json(), end="")
    else:
        print(report)
    return 0
