"""Merging many weighted points into a few compact groups, for the search to work on.

`Points.nodes` does the same job in NumPy. The two split their groups in different orders, so they
give different groups.
"""

import numpy as np

from ...support.checks import Array
from ..compiled.compiling import compiled, inner


@compiled
def merged(rows: Array, m: int) -> Array:
    """The centroids of at most `m` compact groups. Rows are (x, y, weight), and get reordered.

    In rounds, each group whose squared error is near the largest is cut through its centroid.
    """
    ends, groups = np.empty((m, 2), np.intp), np.empty((m, 5))  # x, y, weight, error by axis
    ends[0, 0], ends[0, 1], count = 0, len(rows), 1
    _describe(rows, groups[0])
    while count < m:
        worst = 0.0
        for g in range(count):
            worst = max(worst, groups[g, 3] + groups[g, 4])
        if worst == 0:
            break
        for g in range(count):
            if groups[g, 3] + groups[g, 4] < 0.7 * worst or count == m:
                continue
            axis, cut = int(groups[g, 4] > groups[g, 3]), ends[g, 0]
            for k in range(ends[g, 0], ends[g, 1]):
                below = rows[k, axis] <= groups[g, axis]
                for c in range(3):
                    rows[k, c], rows[cut, c] = rows[cut, c], rows[k, c]
                cut += below
            groups[g, 3] = groups[g, 4] = 0  # if rounding left one side empty, the group is whole
            if ends[g, 0] < cut < ends[g, 1]:
                ends[count, 0], ends[count, 1], ends[g, 1] = cut, ends[g, 1], cut
                for new in (g, count):
                    _describe(rows[ends[new, 0] : ends[new, 1]], groups[new])
                count += 1
    return groups[:count]


@inner
def _describe(rows: Array, out: Array) -> None:
    mass = sx = sy = sxx = syy = 0.0
    for k in range(len(rows)):
        x, y, w = rows[k, 0] - rows[0, 0], rows[k, 1] - rows[0, 1], rows[k, 2]
        mass, sx, sy, sxx, syy = mass + w, sx + w * x, sy + w * y, sxx + w * x * x, syy + w * y * y
    out[0], out[1], out[2] = rows[0, 0] + sx / mass, rows[0, 1] + sy / mass, mass
    out[3], out[4] = max(sxx - sx * sx / mass, 0.0), max(syy - sy * sy / mass, 0.0)
