"""Each GT's best relay under the distributed rule, where its own GRs are known.

A GT with one GR is just a pair. The others go to the Newton solver of `transmitters.py`, which
wants equally many GRs for each GT. So we take together the GTs whose numbers of GRs lie between the
same powers of two, and fill up the shorter lists with GRs of no weight.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relaylib.model import Network
from relaylib.support.checks import Array, Indices

from .pairs import ideal_points
from .transmitters import Receivers, relays_for

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_LINKS = 2**18  # at a time
_MOST_CHANNEL_LINKS = 2**12  # likewise, where each GR is tried against a grid of starts


def given_relays(net: Network, lam: float, x: Array, chances: "csr_array", y: Array) -> Array:
    """The best relay of each GT in `x`. Row k of `chances` is GT k's traffic to the GRs `y`.

    Each row must sum to one. `x` and the result have shape (m, dim).
    """
    counts = np.diff(chances.indptr)
    relays = np.empty_like(x)
    single = np.flatnonzero(counts == 1)
    relays[single] = ideal_points(net, lam, x[single], y[chances.indices[chances.indptr[single]]])
    most_links = _MOST_CHANNEL_LINKS if net.channel else _MOST_LINKS
    for gts in _batches(counts, most_links):
        relays[gts] = relays_for(net, lam, x[gts], _receivers(chances[gts], y))
    return relays


def _batches(counts: Indices, most_links: int) -> Iterator[Indices]:
    """The GTs that have several GRs, in groups with similar `counts` of them."""
    powers_of_two = np.ceil(np.log2(counts)).astype(int)
    for power in np.unique(powers_of_two[counts > 1]).tolist():
        gts = np.flatnonzero(powers_of_two == power)
        size = most_links // 2**power + 1
        for start in range(0, len(gts), size):
            yield gts[start : start + size]


def _receivers(chances: "csr_array", y: Array) -> Receivers:
    """The rows as lists of one length. A short one repeats its last GR, with no weight."""
    counts = np.diff(chances.indptr)[:, None]
    place_in_list = np.arange(counts.max())
    entries = chances.indptr[:-1, None] + np.minimum(place_in_list, counts - 1)
    used, index = np.unique(chances.indices[entries], return_inverse=True)
    weights = np.where(place_in_list < counts, chances.data[entries], 0.0)
    return Receivers(y[used], index.reshape(entries.shape), weights)
