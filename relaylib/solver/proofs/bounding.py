"""The two inner loops of `certify`, compiled. Both concern the surplus of a place u,

    S(u) = Σ_k w_k max(0, v_k - c_k(u)):

what the items, which pay the prices v_k, would gain from a UAV there.
"""

from typing import NamedTuple

import numpy as np

from ...support.checks import Array, Indices
from ...support.quadrature import EPS
from ..compiled.compiling import compiled, inner
from ..compiled.simd import Link
from ..points.moving import curve

_DEPTH = 120  # halvings of a box: 60 for each axis, after which floats cannot tell its sides apart
_OFFERS = 512  # places that one search may bring back


class Items(NamedTuple):
    """Item k costs its links to the terminals `ends[k]`, and the links to all `shared` ones."""

    terminals: Array  # rows of x, y and the link's weight; the shared ones come last
    shared: int
    ends: Indices
    w: Array
    link: Link


@inner
def _tangent(terminal: Array, box: Array, link: Link, doubt: float) -> tuple[float, float, float]:
    """A plane that lies under one link's loss: its height at the box's centre, and its slopes."""
    dx, dy = (box[0] + box[2]) / 2 - terminal[0], (box[1] + box[3]) / 2 - terminal[1]
    if terminal[2] == 0 or link[1] + dx * dx + dy * dy < 1e-200:
        return 0.0, 0.0, 0.0
    loss, pull, _ = curve(dx * dx + dy * dy, link, box.reshape(1, 4))
    loss, sx, sy = terminal[2] * loss, terminal[2] * pull * dx, terminal[2] * pull * dy
    return loss - doubt * (loss + abs(sx) * (box[2] - box[0]) + abs(sy) * (box[3] - box[1])), sx, sy


@compiled
def greatest_surplus(
    t: Items, prices: Array, region: Array, known: float, slack: float, grain: float, budget: float
) -> tuple[float, Array, float]:
    """A ceiling over S in the `region` (x0, y0, x1, y1), places that beat `known`, and the work.

    Each c_k is convex, so it lies above its tangent plane at a box's centre. With the planes in
    their place S is convex, and so greatest at a corner. A box is halved until its ceiling is
    within `slack` of the best that is known nearby, or the `budget` is spent. Nearby means inside
    the largest box around it whose ceiling is within `grain` of the surplus at its centre.
    """
    m, doubt = len(t.terminals), (64 + t.shared) * EPS  # rounding's part of one plane, at most
    planes, stamp = np.empty((m, 3)), np.full(m, -1.0)
    alive, counts = np.empty((_DEPTH + 2, len(t.w)), np.int32), np.empty(_DEPTH + 2, np.intp)
    boxes, depths = np.empty((_DEPTH + 2, 4)), np.zeros(_DEPTH + 2, np.intp)
    for k in range(len(t.w)):
        alive[0, k] = k
    for c in range(4):
        boxes[0, c] = region[c]
    offers, offered, counts[0] = np.empty((_OFFERS, 2)), 0, len(t.w)
    top, ceiling, work, nearby, best = 0, 0.0, 0.0, _DEPTH + 1, known
    while top >= 0:
        box, depth = boxes[top], depths[top]
        if depth <= nearby:
            nearby, best = _DEPTH + 1, known
        x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
        x0, y0, x1, y1 = box[0] - x, box[1] - y, box[2] - x, box[3] - y
        common = cx = cy = centre = s00 = s01 = s10 = s11 = 0.0
        for j in range(m - t.shared, m):
            loss, sx, sy = _tangent(t.terminals[j], box, t.link, doubt)
            common, cx, cy = common + loss, cx + sx, cy + sy
        kept = 0
        for k in alive[depth, : counts[depth]]:
            gain, sx, sy = prices[k] - common, cx, cy
            for end in range(t.ends.shape[1]):
                j = t.ends[k, end]
                if stamp[j] != work:
                    stamp[j] = work
                    planes[j, 0], planes[j, 1], planes[j, 2] = _tangent(
                        t.terminals[j], box, t.link, doubt
                    )
                gain, sx, sy = gain - planes[j, 0], sx + planes[j, 1], sy + planes[j, 2]
            left, right, w = gain - sx * x0, gain - sx * x1, t.w[k]
            g00, g01 = max(left - sy * y0, 0.0), max(left - sy * y1, 0.0)
            g10, g11 = max(right - sy * y0, 0.0), max(right - sy * y1, 0.0)
            s00, s01, s10, s11 = s00 + w * g00, s01 + w * g01, s10 + w * g10, s11 + w * g11
            centre += w * max(gain, 0.0)
            alive[depth + 1, kept] = k  # an item that gains nowhere in the box is dropped
            kept += g00 + g01 + g10 + g11 > 0
        counts[depth + 1], work = kept, work + counts[depth] + t.shared + 10
        bound = max(s00, s01, s10, s11)
        if bound - centre <= grain:
            nearby = min(nearby, depth)
        if centre > best and nearby <= depth:
            offered += best == known
            best, slot = centre, (offered - 1) % _OFFERS
            offers[slot, 0], offers[slot, 1] = x, y
        axis = int(y1 > x1)
        middle, enough = y if axis else x, best + max(slack, (best - known) / 8)
        if bound <= enough or work > budget or depth == _DEPTH or middle == box[axis]:
            ceiling, top = max(ceiling, bound), top - 1
            continue
        for c in range(4):
            boxes[top + 1, c] = box[c]
        boxes[top, axis], boxes[top + 1, axis + 2] = middle, middle
        depths[top], depths[top + 1], top = depth + 1, depth + 1, top + 1
    return ceiling, offers[: min(offered, _OFFERS)], work


@compiled
def smooth_surplus(
    starts: Indices, item: Indices, gain: Array, w: Array, rise: Array, width: float, heat: float
) -> tuple[float, Array, Array]:
    """A smooth maximum of S over a pool of places, its gradient, and each place's weight in it.

    The entries from `starts[p]` on give the items near place p and their `gain` v_k - c_k there,
    before the prices `rise`. The corner of max(0, ·) is rounded over ±`width`.
    """
    surplus, gradient = np.empty(len(starts) - 1), np.zeros(len(w))
    for p in range(len(surplus)):
        total = 0.0
        for e in range(np.uintp(starts[p]), np.uintp(starts[p + 1])):
            s = gain[e] + rise[item[e]]
            near = max(width - abs(s), 0.0)
            total += w[item[e]] * (max(s, 0.0) + near * near * (0.25 / width))
        surplus[p] = total
    most = surplus.max()
    weight = np.exp((surplus - most) / heat)
    total = weight.sum()
    for p in range(len(surplus)):
        weight[p] /= total
        for e in range(np.uintp(starts[p]), np.uintp(starts[p + (weight[p] > 1e-9)])):
            s = gain[e] + rise[item[e]]
            gradient[item[e]] += weight[p] * min(max(0.5 + s * (0.5 / width), 0.0), 1.0)
    return most + heat * np.log(total), gradient * w, weight
