"""Who talks to whom in a plan: every GT to all GRs, to its nearest, or to the one that it names."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, cast, get_args

import numpy as np

from relaylib.support import checks
from relaylib.support.checks import Array, Indices

from ..support.terminal import one_line
from .frame import Frame
from .sites import Sites, where

SendTo = Literal["all", "nearest", "named"]
_MOST_LISTED = 3  # of the GRs that share a name
_MOST_COMPARED = 5000  # names among which a likely misspelling is looked for


def sending_rule(send_to: Any, gts: Sites) -> SendTo:
    """The argument `send_to`, checked. By default, GTs that name their GRs send to those."""
    if send_to is None:
        return "all" if gts.receivers is None else "named"
    rule = cast(SendTo, checks.choice("send_to", send_to, get_args(SendTo)))
    if rule == "named" and gts.receivers is None:
        raise ValueError(
            "to send to named GRs, give their column in the GTs' file: with --gt-receiver, "
            "or as receiver= to read_sites"
        )
    if rule != "named" and gts.receivers is not None:
        raise ValueError(f"the GTs name their receivers, so they cannot also send to {rule!r}")
    return rule


def own_grs(rule: SendTo, sites: Mapping[str, Sites], frame: Frame) -> Indices:
    """The index of each GT's one GR, under the rule "nearest" or "named"."""
    gts, grs = sites["gt"], sites["gr"]
    if rule == "named":
        return _named(gts, grs)
    return _nearest(frame.to_metres(gts.xy), frame.to_metres(grs.xy), grs.weights)


def traffic_of(rule: SendTo, sites: Mapping[str, Sites], frame: Frame) -> Any:
    """The `traffic` of the plan's network: each GT's weight goes to its GR. None for "all"."""
    from scipy.sparse import csr_array

    if rule == "all":
        return None
    gts = sites["gt"]
    weights = np.ones(len(gts)) if gts.weights is None else gts.weights
    entries = weights, own_grs(rule, sites, frame), np.arange(len(gts) + 1)
    return csr_array(entries, (len(gts), len(sites["gr"])))


def _nearest(gts: Array, grs: Array, weights: Array | None) -> Indices:
    """A GR of weight 0 receives nothing. Of several in one place, the first receives all."""
    from scipy.spatial import KDTree

    in_use = np.arange(len(grs)) if weights is None else np.flatnonzero(weights)
    places, first = np.unique(grs[in_use], axis=0, return_index=True)
    _, nearest = KDTree(places).query(gts)
    return in_use[first[nearest]]


def _named(gts: Sites, grs: Sites) -> Indices:
    """A name counts as it is written. If no GR has it, letter case and spacing do not matter."""
    assert gts.receivers is not None
    if not grs.names:
        raise ValueError(
            "the GTs name their receivers, but the GRs have no names: give their column with "
            "--gr-name, or as name= to read_sites"
        )
    as_written = _by_name(grs.names, str)
    as_meant = _by_name(grs.names, _plain_name)
    index_of: dict[str, int] = {}
    for k, name in enumerate(gts.receivers):
        if name in index_of:
            continue
        found = as_written.get(name) or as_meant.get(_plain_name(name), [])
        if len(found) != 1:
            origin = gts.source.get("file", "the GTs")
            raise ValueError(one_line(f"{origin}: {where(gts, k)}: {_no_match(name, found, grs)}"))
        index_of[name] = found[0]
    return np.array([index_of[name] for name in gts.receivers])


def _by_name(names: Sequence[str], form: Callable[[str], str]) -> dict[str, list[int]]:
    """For this `form` of each name, the indices that have it. A blank is no name."""
    indices = defaultdict(list)
    for k, name in enumerate(names):
        if name:
            indices[form(name)].append(k)
    return indices


def _plain_name(name: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^(\d+)\.0+$", r"\1", text)  # a spreadsheet's 7.0 is 7


def _no_match(name: str, found: list[int], grs: Sites) -> str:
    """Why a receiver's name is no one GR's."""
    if not name:
        return "its receiver is missing"
    if found:
        places = " and ".join(where(grs, k) for k in found[:_MOST_LISTED])
        return f"its receiver {name!r:.60} could be {len(found):,} GRs, such as those of {places}"
    cause = f"no GR is called {name!r:.60}"
    names = [other[:60] for other in (grs.names or ())[:_MOST_COMPARED]]
    similar = difflib.get_close_matches(name[:60], names, n=1)
    if similar:
        return f"{cause}; is {similar[0]!r} meant?"
    column = grs.source.get("columns", {}).get("name")
    return f"{cause}; their names are from the column {column!r}" if column else cause
