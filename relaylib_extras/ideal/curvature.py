"""Not in the paper: how much it costs to miss the ideal relays on a line, for any exponent.

A pair's cost c(u) = d(x, u) + λ d(u, y) is least at its ideal relay z. A UAV that is near z, but
not on it, adds c''(z) (u - z)² / 2. Many UAVs are therefore a quantizer with a *squared* error,
whatever r is, in which each pair counts in proportion to its curvature. The weight at z is

    g(z) = (the density of the ideal relays at z) · E[c''(z) / 2 | the ideal relay is z].

To compute g(z), we ask which pairs have z as their ideal relay. At z the slopes of the two hops
cancel. So a GR at y determines its GT: the x for which d'(z - x) = λ d'(y - z). Let A = d''(z - x)
and B = λ d''(y - z) be the curvatures of the two hops, so that c'' = A + B. Differentiating the
balance of the slopes gives dx/dz = (A + B) / A, which turns the density of x into that of z:

    g(z) = E_Y[ f_X(x) · (A + B) / A · (A + B) / 2 ].

Under distributed selection a GT sees only the mean second hop. The same formula then holds
without the outer mean, and with that hop's mean slope and mean curvature.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from relaylib.densities import Density, Points
from relaylib.model import Network, hop_weights
from relaylib.support.checks import Array, Indices, NotApplicable, Selection

from ..distributions.averages import line_rule
from ..support.integrals import RunningIntegral
from .blend import is_smooth, landmark_pairs
from .pairs import ideal_points, offset_with_slope, slopes
from .transmitters import own_relays_on_line

# For h = 0, d'' is zero or infinite right above a terminal. Quadrature stays accurate on panels
# that shrink by a fixed ratio towards that place. These are their ends, in units of the scene.
_SHRINKING = 4.0 ** np.arange(1, -13, -1)
_NODES_PER_PANEL = 12
_NODES_PER_BLOCK = 2**19  # keeps the temporary arrays to a few megabytes each
_TOLERANCE = 1e-9  # of the integral of g^(1/3), on each panel
_POLE_RADIUS = 1e-6  # in units of the relays' spread; see `_Pole`
_NO_DENSITY = "the ideal relay has no density: it takes single values with positive probability"


class _Side(NamedTuple):
    """Terminals, and the weight of their hop in the cost: 1 or λ."""

    terminals: Density
    weight: float


class _Pole(NamedTuple):
    """A stretch that is too short for quadrature, around a place where g^(1/3) is infinite."""

    centre: float
    radius: float
    mean_left: float  # of g^(1/3), on the stretch's left half
    mean_right: float


class CurvatureWeight:
    """The weight g of the module's docstring, and the integral of its cube root.

    Attributes:
        integral: The running integral of g^(1/3).
    """

    def __init__(self, net: Network, lam: float, selection: Selection) -> None:
        self._net, self._lam = net, lam
        gt_weight, gr_weight = hop_weights(lam)
        self._gt, self._gr = _Side(net.gt, gt_weight), _Side(net.gr, gr_weight)
        self._by_pairs = selection == "centralized" or lam == 0  # at λ = 0 the rules are one
        self._pole: _Pole | None = None
        landmarks = self._landmarks_of_pairs() if self._by_pairs else self._landmarks_of_gts()
        self.integral = RunningIntegral(self.cube_root, landmarks, _TOLERANCE)
        if not 0 < self.integral.whole < np.inf:
            raise NotApplicable(
                f"the law for many UAVs is beyond floating point at r={net.r:g} and lam={lam:g}: "
                "one hop is too short against the other"
            )

    def cube_root(self, z: Array) -> Array:
        """g^(1/3) at `z`, of any shape."""
        flat = z.ravel()
        panels = len(self._net.gt.edges()) + len(self._net.gr.edges()) + 2 * len(_SHRINKING)
        blocks = len(flat) * panels * _NODES_PER_PANEL // _NODES_PER_BLOCK + 1
        weight = self._weight_of_pairs if self._by_pairs else self._weight_of_gts
        with np.errstate(all="ignore"):  # curvatures of zero and infinity are dealt with there
            root = np.cbrt(np.concatenate([weight(part) for part in np.array_split(flat, blocks)]))
        if self._pole:
            offset = flat - self._pole.centre
            mean = np.where(offset < 0, self._pole.mean_left, self._pole.mean_right)
            root = np.where(np.abs(offset) < self._pole.radius, mean, root)
        return root.reshape(z.shape)

    def _weight_of_pairs(self, z: Array) -> Array:
        """g under centralized selection, summed over the kinds of terminal in mixtures."""
        total = np.zeros(len(z))
        for (gt_share, gts), (gr_share, grs) in product(*map(_kinds, (self._net.gt, self._net.gr))):
            sides = _Side(gts, self._gt.weight), _Side(grs, self._gr.weight)
            total += gt_share * gr_share * _mean_over_partners(self._net, *_ordered(*sides), z)
        return total

    def _weight_of_gts(self, z: Array) -> Array:
        """g under distributed selection."""
        slope, curvature = np.zeros(len(z)), np.zeros(len(z))
        for share, grs in _kinds(self._net.gr):
            offsets, chances, row = _offsets_around(self._net, grs, z, np.empty((len(z), 0)))
            first, second = slopes(self._net, offsets)
            slope += share * np.bincount(row, chances * first, len(z))
            curvature += share * np.bincount(row, chances * second, len(z))
        return _balanced(self._net, self._gt, z, self._lam * slope, self._lam * curvature)

    def _landmarks_of_pairs(self) -> Array:
        """The ends of the range of z, and the places in it where g may have a corner."""
        found = []
        for (_, gts), (_, grs) in product(self._net.gt.parts(), self._net.gr.parts()):
            x, y = landmark_pairs(gts, grs)
            relays = np.unique(ideal_points(self._net, self._lam, x[:, None], y[:, None]))
            if is_smooth(gts, grs):  # g has no corners then, and needs only a few panels
                relays = np.append(relays[::3], relays[-1])
            found.append(relays)
        return self._with_edges_of_sides(np.concatenate(found))

    def _landmarks_of_gts(self) -> Array:
        """The same under distributed selection. It also finds the pole, if g can have one."""
        net = self._net
        if not net.gt.continuous:
            raise NotApplicable(_NO_DENSITY)
        landmarks = self._with_edges_of_sides(own_relays_on_line(net, self._lam, net.gt.edges()))
        if net.h > 0:
            return landmarks
        # One GT has its ideal relay right overhead: the GT at the place that suits the GRs best.
        [centre] = own_relays_on_line(net, np.inf, net.gr.mean)
        typical = own_relays_on_line(
            net, self._lam, net.gt.mean + np.array([-1, 1]) * net.gt.spread
        )
        self._pole = pole = self._measure_pole(centre, _POLE_RADIUS * np.ptp(typical))
        ends = pole.centre + np.array([-pole.radius, 0, pole.radius])
        return np.union1d(landmarks, np.clip(ends, landmarks[0], landmarks[-1]))

    def _with_edges_of_sides(self, relays: Array) -> Array:
        """g also has a cusp where the relays pass over an edge of either side."""
        sides = self._net.gt, self._net.gr
        if not any(_has_cusp(self._net, side) for side in sides):
            return np.unique(relays)
        edges = np.concatenate([side.edges() for side in sides])
        return np.union1d(relays, np.clip(edges, relays.min(), relays.max()))

    def _measure_pole(self, centre: float, radius: float) -> _Pole:
        """Near its pole g^(1/3) is C |z - centre|^(-γ), and two values on each side give γ.

        Its mean from the pole to the radius is then its value at the radius, over 1 - γ.
        """
        means = []
        for direction in (-1, 1):
            near, far = self.cube_root(centre + direction * radius * np.array([1, 2]))
            gamma = 0.0  # where no GTs are, there is no pole
            if near > 0 and far > 0:
                gamma = np.log2(near / far) if near < np.inf else np.inf
            if gamma > 0.999:  # with a density on both sides, that is for r <= 5/4
                raise NotApplicable(
                    "the law for many UAVs does not hold for distributed selection with "
                    f"r={self._net.r:g} and h=0 where the GTs cover the middle of the GRs: the "
                    "UAVs pile up there, and the excess cost falls more slowly than 1/n²"
                )
            means.append(near / (1 - gamma))
        return _Pole(centre, radius, *means)


def _kinds(side: Density) -> list[tuple[float, Density]]:
    """A side that has a density is taken whole. Points must be taken apart from densities."""
    return [(1.0, side)] if side.continuous else side.parts()


def _has_cusp(net: Network, side: Density) -> bool:
    """Whether d'' is not smooth right above a terminal, or nearly so. For r < 2 it is infinite."""
    return net.r % 2 != 0 and net.h < side.spread / 4


def _ordered(first: _Side, second: _Side) -> tuple[_Side, _Side]:
    """The side whose density is evaluated, and the side that is averaged over.

    The formula works either way round. Where both have a density, we average over the side with
    the longer hop, since the shorter one can be too short to place nodes on.
    """
    heavier, lighter = (first, second) if first.weight >= second.weight else (second, first)
    if heavier.terminals.continuous:
        return heavier, lighter
    if lighter.terminals.continuous and lighter.weight > 0:
        return lighter, heavier
    raise NotApplicable(_NO_DENSITY)


def _mean_over_partners(net: Network, own: _Side, partners: _Side, z: Array) -> Array:
    """g at each `z` for two sides that are each of one kind, as the module's docstring has it."""
    if partners.weight == 0:
        return _balanced(net, own, z, np.zeros(len(z)), np.zeros(len(z)))
    # The integrand has a corner at each partner that balances an edge of the own side.
    slope_at_edges, _ = slopes(net, z[:, None] - own.terminals.edges())
    corners = z[:, None] + offset_with_slope(net, slope_at_edges * own.weight / partners.weight)
    offsets, chances, row = _offsets_around(net, partners.terminals, z, corners)
    slope, curvature = slopes(net, offsets)
    values = _balanced(net, own, z[row], partners.weight * slope, partners.weight * curvature)
    return np.bincount(row, chances * values, len(z)).astype(float)


def _balanced(net: Network, own: _Side, z: Array, slope: Array, curvature: Array) -> Array:
    """f(x) (A + B)² / 2A, for the x whose hop balances another with this `slope` and B at `z`."""
    offset = offset_with_slope(net, slope / own.weight)
    density = own.terminals.pdf(z - offset)
    own_curvature = own.weight * slopes(net, offset)[1]
    both = own_curvature + curvature
    weight = density * (both / own_curvature) * both / 2
    # `slopes` gives NaN where a curvature is infinite.
    return np.where((density == 0) | (both == 0), 0.0, np.where(np.isnan(weight), np.inf, weight))


def _offsets_around(
    net: Network, side: Density, z: Array, corners: Array
) -> tuple[Array, Array, Indices]:
    """A quadrature rule for each `z`, for means over Y of something that behaves like d''(Y - z).

    Returns the nodes' offsets y - z, their weights, and the index of the z that each belongs to.
    """
    if isinstance(side, Points):
        y, chances, row = line_rule(side, corners)
        return y - z[row], chances, row
    has_cusp = _has_cusp(net, side)
    if net.r > 2 or not has_cusp:
        near = z[:, None] + max(net.h, side.spread / 4) * np.array([-1, 0, 1])
        order = 2 * _NODES_PER_PANEL if has_cusp else _NODES_PER_PANEL
        y, chances, row = line_rule(side, np.hstack([corners, near]), order, has_cusp)
        return y - z[row], chances, row
    scale = side.spread + np.abs(z - side.mean)
    reaches = np.outer(scale, _SHRINKING)
    breaks = np.hstack([corners, z[:, None] - reaches, z[:, None] + reaches])
    y, chances, row = line_rule(side, breaks, _NODES_PER_PANEL)
    gap = reaches[:, -1]
    outside = np.abs(y - z[row]) > gap[row]
    # The innermost panels leave a gap. One node stands for each half of it, weighted so that the
    # integral of d'' over that half, which is d'(gap), comes out exactly.
    boost = slopes(net, gap)[0] / (gap * slopes(net, gap / 2)[1])
    each_z = np.arange(len(z))
    return (
        np.concatenate([(y - z[row])[outside], -gap / 2, gap / 2]),
        np.concatenate(
            [chances[outside], boost * side.mass(z - gap, z), boost * side.mass(z, z + gap)]
        ),
        np.concatenate([row[outside], each_z, each_z]),
    )
