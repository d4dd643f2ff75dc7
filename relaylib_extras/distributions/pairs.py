"""Who talks to whom, where that is known: a joint distribution of the GTs and the GRs.

It is a sparse matrix whose entry [i, j] is the part of all traffic that goes from GT i to GR j.
Its row sums are the GTs' weights, and its column sums the GRs'.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from relaylib.densities.base import Density, show
from relaylib.densities.points import Points
from relaylib.support import checks
from relaylib.support.checks import Array, Indices

from ..support import limits

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SAME_WEIGHT = 1e-6  # of a weight: sums in single precision agree so far


def with_traffic(gt: Density, gr: Density, traffic: Any) -> tuple[Points, Points, "csr_array"]:
    """Both sides with the weights that the `traffic` gives them, and that matrix, checked."""
    if not (isinstance(gt, Points) and isinstance(gr, Points)):
        raise ValueError(
            f"traffic needs Points on both sides, not a density, got {gt!r} and {gr!r}"
        )
    matrix = _shares(_sparse(traffic, shape=(len(gt.xy), len(gr.xy))))
    senders = _weighted(gt, matrix.sum(axis=1), "gt", "row")
    receivers = _weighted(gr, matrix.sum(axis=0), "gr", "column")
    return senders, receivers, matrix


def _sparse(traffic: Any, shape: tuple[int, int]) -> "csr_array":
    """A copy of the matrix, in floats, with each pair listed once at most."""
    from scipy import sparse

    if np.ma.is_masked(traffic):
        raise ValueError("traffic must have no masked values: fill them first")
    if not sparse.issparse(traffic):
        try:
            traffic = np.asarray(traffic)
        except ValueError as error:
            raise ValueError(f"traffic must be a matrix of numbers: {error}") from None
        if traffic.dtype.kind not in "biufc" or traffic.dtype == np.float16:
            traffic = checks.finite_array("traffic", traffic)
    if traffic.dtype.kind == "c":
        raise ValueError("traffic must be real, got complex numbers")
    if traffic.shape != shape:
        raise ValueError(f"traffic must have the shape (GTs, GRs) = {shape}, got {traffic.shape}")
    pairs = traffic.nnz if sparse.issparse(traffic) else np.count_nonzero(traffic)
    if pairs > limits.MAX_GIVEN_PAIRS:
        raise ValueError(
            f"at most {limits.MAX_GIVEN_PAIRS:,} pairs may have traffic, got {pairs:,}"
        )
    return sparse.coo_array(traffic).astype(float).tocsr()


def _shares(matrix: "csr_array") -> "csr_array":
    """The matrix, scaled in place to sum to one, without stored zeros, and read-only."""
    bad = ~(np.isfinite(matrix.data) & (matrix.data >= 0))
    if bad.any():
        k = bad.argmax()
        raise ValueError(
            f"traffic must be finite and not negative, got {matrix.data[k]} "
            f"at [{senders_of(matrix)[k]}, {matrix.indices[k]}]"
        )
    if not matrix.data.any():
        raise ValueError("traffic must not be zero for all pairs")
    matrix.data /= matrix.data.max()  # so that the sum cannot overflow
    matrix.data /= matrix.data.sum()
    matrix.eliminate_zeros()
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def _weighted(side: Points, sums: Array, name: str, line: str) -> Points:
    if side.weights_given:
        differs = ~np.isclose(side.weights, sums, rtol=_SAME_WEIGHT, atol=0)
        if differs.any():
            k = differs.argmax()
            raise ValueError(
                f"the weights of {name} contradict the traffic: point {k} has "
                f"{side.weights[k]:.7g} of all weight, but its {line} has {sums[k]:.7g} of all "
                f"traffic. Give {name} no weights, and it gets those of the traffic"
            )
    weighted = Points(side.xy, sums)
    weighted.weights_given = side.weights_given
    return weighted


def senders_of(matrix: "csr_array") -> Indices:
    """The row of each stored entry. `matrix.indices` has its column."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def given_the_gt(traffic: "csr_array") -> "csr_array":
    """P(Y = y | X = x): each row scaled to sum to one. A row without traffic stays empty."""
    chances = traffic.copy()
    chances.data /= traffic.sum(axis=1)[senders_of(traffic)]
    return chances


def at_places(gts: Points, choices: Indices, x: Array) -> Indices:
    """Of the `choices` of all GTs, those of the GTs at the places `x`.

    If `x` is the whole list of GTs, each gets its own. Else the GTs in a place must agree.
    """
    if np.array_equal(x, gts.xy):
        return choices
    _, place = np.unique(np.vstack([gts.xy, x]), axis=0, return_inverse=True)
    place_of_gt, asked = np.split(place.ravel(), [len(gts.xy)])
    sends = gts.weights > 0
    choice_at = np.full(place.max() + 1, -1)
    choice_at[place_of_gt] = choices
    choice_at[place_of_gt[sends]] = choices[sends]  # a GT that sends overrules one that does not
    disputed = place_of_gt[sends & (choices != choice_at[place_of_gt])]
    for unclear, cause in (
        (choice_at[asked] < 0, "no GT is"),
        (np.isin(asked, disputed), "several GTs that choose differently are"),
    ):
        if unclear.any():
            raise ValueError(
                f"with given traffic the distributed rule depends on which GT sends, but {cause} "
                f"at {show(x[unclear.argmax()])}; x=net.gt.xy gives each GT's own relay"
            )
    return choice_at[asked]
