"""`relaylib reproduce`, `run` and `sweep`.

Each imports its work when it is called, so that `--help` and `--version` need no further package.
"""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from ..compendium import NotebookFailed
from ..support.conversion import split
from ..support.terminal import one_line

__all__ = ["NotebookFailed", "add_commands"]


def add_commands(commands: Any) -> None:
    paper = commands.add_parser(
        "reproduce", help="compute the paper's figures and check its claims"
    )
    paper.add_argument("--out", default="figures", metavar="DIR", help="default: figures")
    paper.add_argument(
        "--check", action="store_true", help="write nothing; fail if the numbers in DIR differ"
    )
    paper.set_defaults(command=_reproduce)

    one = commands.add_parser("run", help="run one notebook with your own parameters")
    many = commands.add_parser("sweep", help="run a notebook at every point of a grid")
    for parser, command in ((one, _run), (many, _sweep)):
        parser.add_argument("notebook", metavar="NOTEBOOK", help="a path, a name or a number")
        parser.add_argument(
            "--out", required=True, metavar="DIR", help="the folder for the results"
        )
        parser.add_argument(
            "-p",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="a parameter; write a list as 1,2,4",
        )
        parser.set_defaults(command=command)
    many.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=A,B",
        help="one axis; write lists as [1,2],[4,8]",
    )
    many.add_argument("--sets", metavar="FILE", help="a YAML list of parameter sets")
    many.add_argument(
        "--jobs", type=int, metavar="N", help="points at a time; default: one per core"
    )
    many.add_argument("--timeout", type=float, metavar="SECONDS", help="each point's time limit")
    many.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _once_each(pairs: Iterable[Sequence[Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(
                f"the parameter {name} must be given once, got {found[name]} and {value}"
            )
        found[name] = value
    return found


def _reproduce(given: Namespace) -> int:
    from ..compendium import reproduce

    if not given.check:
        verdicts = Counter(claim["verdict"] for claim in reproduce.reproduce(given.out))
        holds, notes = (
            verdicts.pop("holds"),
            ", ".join(f"{n} {k}s" for k, n in sorted(verdicts.items())),
        )
        print(f"{holds} claims hold. On the text, there are {notes}.")
        print(f"Wrote Figures 1 to 3, claims.md, equations.md and manifest.json to {given.out}")
        return 0
    found = reproduce.differences(given.out)
    print("\n".join(found[:20]) or f"The numbers in {given.out} are reproduced.")
    if found:
        print(f"relaylib: {len(found)} differences from {given.out}", file=sys.stderr)
    return int(bool(found))


def _run(given: Namespace) -> int:
    from ..compendium.run import run

    print(f"Wrote {run(given.notebook, _once_each(given.p), given.out)}")
    return 0


def _note(text: str) -> None:
    print(f"relaylib: note: {one_line(text)}", file=sys.stderr)


def _sweep(given: Namespace) -> int:
    from ..compendium import sweep

    axes = [axis.partition("=") for axis in given.grid]
    for name, _, values in axes:
        if not values:
            raise ValueError(f"--grid must be NAME=A,B,..., got {name!r} and no values")
    if not (axes or given.sets):
        raise ValueError("a sweep needs --grid NAME=A,B or --sets FILE")
    grid = _once_each((name.strip(), split(values)) for name, _, values in axes)
    sets = sweep.read_sets(given.sets) if given.sets else []
    study, ran = sweep.sweep(
        given.notebook,
        grid,
        sets,
        given.out,
        given.jobs,
        given.timeout,
        given.scheduler,
        _note,
        _once_each(given.p),
    )
    failed = {name: row["error"] for name, row in study.ended.items() if row["error"]}
    for name, error in failed.items():
        print(one_line(f"relaylib: {name} failed: {error}"), file=sys.stderr)
    total = len(study.points)
    print(f"{total} points: {total - ran} kept, {ran - len(failed)} run, {len(failed)} failed.")
    if study.table.name != "results.csv":
        print("relaylib: results.csv could not be replaced: is it open?", file=sys.stderr)
    print(f"The table is {study.table}")
    return int(bool(failed))
