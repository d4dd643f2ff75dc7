"""Lloyd's second step on weighted points, compiled: each UAV minimises φ on its cell."""

import numpy as np

from ...support.checks import Array
from ..compiled.compiling import compiled, inner
from ..compiled.simd import Link

_STEPS, _TRIES = 100, 60  # far more than a descent, or its line search, ever needs
_SURE = 1e-7  # of the distance to a node: a Newton step too short for φ to show, and safe


@inner
def curve(squared: float, link: Link, spline: Array) -> tuple[float, float, float]:
    """The loss f, f'/s and (f'' - f'/s)/s² at a squared ground distance s² > 0."""
    r, h2, s0, step = link
    if r == 0:
        s = np.sqrt(squared)
        t = np.log(1 + s / s0) / step
        j = min(int(t), len(spline) - 1)
        t, rate = t - j, 1 / (step * (s + s0))
        a, b, c, d = spline[j, 0], spline[j, 1], spline[j, 2], spline[j, 3]
        slope = ((3 * a * t + 2 * b) * t + c) * rate
        bend = (6 * a * t + 2 * b) * rate**2 - slope / (s + s0)
        return ((a * t + b) * t + c) * t + d, slope / s, (bend - slope / s) / squared
    q = h2 + squared
    f = np.sqrt(q) if r == 1 else q * np.sqrt(q) if r == 3 else q * q if r == 4 else q ** (r / 2)
    return f, r * f / q, r * (r - 2) * f / q / q


@inner
def _phi(cell: Array, ux: float, uy: float, link: Link, spline: Array, out: Array) -> float:
    """φ on a cell of rows (x, y, weight).

    `out` receives the gradient, the Hessian, the Weiszfeld curvature, the weight right
    under the UAV, the nearest node and the distance to the farthest.
    """
    value = gx = gy = hxx = hxy = hyy = pull = held = farthest = 0.0
    nearest, closest = 0, np.inf
    for k in range(len(cell)):
        dx, dy, weight = ux - cell[k, 0], uy - cell[k, 1], cell[k, 2]
        squared = dx * dx + dy * dy
        if squared < closest:
            nearest, closest = k, squared
        farthest = max(farthest, squared)
        if link[1] + squared < 1e-200:
            held += weight
            value += weight * spline[0, 3]
            continue
        f, slope, bend = curve(squared, link, spline)
        slope, bend = weight * slope, weight * bend
        value, pull = value + weight * f, pull + slope
        gx, gy = gx + slope * dx, gy + slope * dy
        hxx, hxy, hyy = hxx + bend * dx * dx, hxy + bend * dx * dy, hyy + bend * dy * dy
    out[0], out[1], out[2], out[3], out[4] = gx, gy, hxx + pull, hxy, hyy + pull
    out[5], out[6], out[7], out[8] = pull, held, nearest, np.sqrt(farthest)
    return value


@inner
def _minimise(
    cell: Array, ux: float, uy: float, link: Link, spline: Array, precision: float
) -> tuple[float, float]:
    """Descend on φ. Every step is tested, so the loss need not be convex or smooth."""
    r, h2, s0, step = link
    tip = spline[0, 2] / (step * s0) if r == 0 else 1.0 if r == 1 else 0.0  # slope at s = 0
    here, there = np.empty(9), np.empty(9)
    value, tried = _phi(cell, ux, uy, link, spline, here), -1
    for _ in range(_STEPS):
        k = int(here[7])
        if h2 == 0 and r < 2 and here[6] == 0 and k != tried:  # the tip of a cone may be best
            tried, trial = k, _phi(cell, cell[k, 0], cell[k, 1], link, spline, there)
            if trial <= value:
                ux, uy, value, here, there = cell[k, 0], cell[k, 1], trial, there, here
        gx, gy, hxx, hxy, hyy, pull, held = here[:7]
        if np.hypot(gx, gy) <= held * tip * (1 + 1e-12) or pull <= 0:
            break
        det = hxx * hyy - hxy * hxy
        newton = held == 0 and hxx > 0 and det > 1e-9 * pull * pull
        if newton:
            dx, dy = (hxy * gy - hyy * gx) / det, (hxy * gx - hxx * gy) / det
        else:
            dx, dy = -gx / pull, -gy / pull
        length = np.hypot(dx, dy)
        if newton and length <= _SURE * min(here[8], np.hypot(ux - cell[k, 0], uy - cell[k, 1])):
            return ux + dx, uy + dy
        t, taken, x0, y0 = min(1.0, here[8] / length), 0.0, ux, uy
        for _ in range(_TRIES):
            trial = _phi(cell, x0 + t * dx, y0 + t * dy, link, spline, there)
            if trial < value:
                ux, uy, value, here, there, taken = x0 + t * dx, y0 + t * dy, trial, there, here, t
                if newton or t < 1:
                    break
                t *= 2
            elif taken > 0 or -t * (gx * dx + gy * dy) < 1e-16 * value:
                break
            else:
                t /= 3
        if taken * length <= precision * here[8] * (1.0 if newton else 1e-3):
            break
    return ux, uy


@compiled
def move(
    gts: Array,
    gt_weights: Array,
    a: float,
    grs: Array,
    gr_weights: Array,
    b: float,
    uavs: Array,
    link: Link,
    spline: Array,
    precision: float,
    part: int,
    parts: int,
) -> None:
    """Move each UAV, in place, to the minimum of φ for its rows of the (n, m) weights."""
    cell = np.empty((gts.shape[1] + grs.shape[1], 3))
    for i in range(part, len(uavs), parts):
        size = 0
        for points, weights, factor in ((gts, gt_weights, a), (grs, gr_weights, b)):
            for k in range(weights.shape[1] if factor > 0 else 0):
                cell[size, 0], cell[size, 1] = points[0, k], points[1, k]
                cell[size, 2] = factor * weights[i, k]
                size += weights[i, k] > 0
        if size == 1:
            uavs[i, 0], uavs[i, 1] = cell[0, 0], cell[0, 1]
        elif size and link[0] == 2:  # the centroid, summed from a node so that offsets cancel
            mass = sx = sy = 0.0
            for k in range(size):
                mass += cell[k, 2]
                sx += cell[k, 2] * (cell[k, 0] - cell[0, 0])
                sy += cell[k, 2] * (cell[k, 1] - cell[0, 1])
            uavs[i, 0], uavs[i, 1] = cell[0, 0] + sx / mass, cell[0, 1] + sy / mass
        elif size:
            ux, uy = _minimise(cell[:size], uavs[i, 0], uavs[i, 1], link, spline, precision)
            uavs[i, 0], uavs[i, 1] = ux, uy
