"""Random towns on a line, and their optima by methods that share nothing with the solver."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import ndtr

import relaylib as rl


def uniform_towns(rng, count):
    """Towns that lie well apart: their mixture, lengths and weights."""
    lengths = 10 ** rng.uniform(-1, 0, count)
    weights = rng.uniform(1, 5, count)
    starts = np.cumsum(rng.uniform(6, 12, count))
    towns = rl.Mixture(list(map(rl.Uniform, starts, starts + lengths)), weights)
    return towns, lengths, weights / weights.sum()


def least_cost_of_towns(lengths, weights, r, n):
    """For one hop at h = 0. A town's cost is convex in its UAVs, so they are given out greedily."""

    def costs(counts):
        return weights * (lengths / (2 * counts)) ** r / (r + 1)

    counts = np.ones(len(lengths))
    for _ in range(n - len(lengths)):
        counts[np.argmax(costs(counts) - costs(counts + 1))] += 1
    return costs(counts).sum()


def gaussian_towns(rng, count, width):
    """Towns between 0 and 1,000, with standard deviations from `width` to three times that."""
    places, widths = rng.uniform(0, 1000, count), width * rng.uniform(1, 3, count)
    return rl.Mixture(list(map(rl.Gaussian, places, widths)), rng.uniform(1, 5, count))


class IdealRelay:
    """Z = (X + λY) / (1 + λ) for Gaussian towns on both sides. It is a Gaussian mixture too."""

    def __init__(self, net, lam):
        t = lam / (1 + lam)
        pairs = [(v * w, x, y) for v, x in net.gt.parts() for w, y in net.gr.parts()]
        self.weights = np.array([weight for weight, _, _ in pairs])
        self.means = np.array([(1 - t) * x.mean[0] + t * y.mean[0] for _, x, y in pairs])
        self.stds = np.array([np.hypot((1 - t) * x.spread, t * y.spread) for _, x, y in pairs])

    def pdf(self, z):
        return _bell((z[:, None] - self.means) / self.stds) @ (self.weights / self.stds)

    def moments(self, borders):
        """The mass and the first moment on the left of each border."""
        s = (borders[:, None] - self.means) / self.stds
        return ndtr(s) @ self.weights, (self.means * ndtr(s) - self.stds * _bell(s)) @ self.weights

    def distortion(self, levels):
        s = (_borders(levels)[:, None] - self.means) / self.stds
        away = self.means - levels[:, None]
        mass, first, second = (np.diff(v, axis=0) for v in (ndtr(s), _bell(s), s * _bell(s)))
        errors = (away**2 + self.stds**2) * mass - 2 * away * self.stds * first
        return ((errors - self.stds**2 * second) @ self.weights).sum()

    def best_levels(self, n):
        """The best partition of fine bins, and then Newton's method on Lloyd's conditions."""
        bins, tail = max(4000, 100 * n), 7 * self.stds.max()
        coarse = np.linspace(self.means.min() - tail, self.means.max() + tail, bins)
        area = np.cumsum(np.cbrt(self.pdf(coarse)))
        cuts = np.interp(np.linspace(0, area[-1], bins)[1:-1], area, coarse)
        mass, moment = self.moments(np.concatenate([[-1e9], cuts, [1e9]]))
        ends = _best_cells(mass, moment - self.weights @ self.means * mass, n)
        levels = np.diff(moment[ends]) / np.diff(mass[ends])
        for _ in range(30):
            mass, moment = map(np.diff, self.moments(_borders(levels)))
            p = np.pad(self.pdf(_borders(levels)[1:-1]) * np.diff(levels) / 4, 1)
            matrix = [-p[:-1], mass - p[:-1] - p[1:], -p[1:]]
            newton = np.sort(levels + solve_banded((1, 1), matrix, moment - mass * levels))
            levels = min(newton, moment / mass, key=self.distortion)
        return levels


def _bell(s):
    return np.exp(-(s**2) / 2) / np.sqrt(2 * np.pi)


def _borders(levels):
    return np.concatenate([[-1e9], (levels[1:] + levels[:-1]) / 2, [1e9]])


def _best_cells(mass, moment, n):
    """The n + 1 ends of the cells of least squared error, as indices into the running sums.

    That is where the sum of moment² / mass is greatest. The best start of the last cell never moves
    left as its end moves right (Wu, 1991), so each end is solved between two that are known.
    """
    size = len(mass) - 1

    def gain(i, j):
        return (moment[j] - moment[i]) ** 2 / np.maximum(mass[j] - mass[i], 1e-15)

    best = gain(0, np.arange(size + 1))
    starts = np.zeros((n - 1, size + 2), dtype=int)
    starts[:, -1] = size
    for start in starts:
        before = best.copy()
        for stride in 2 ** np.arange(size.bit_length())[::-1]:
            j = np.arange(stride, size + 1, 2 * stride)
            lowest = start[j - stride]
            highest = np.minimum(start[np.minimum(j + stride, size + 1)], j - 1)
            counts = np.maximum(highest - lowest, 0) + 1
            runs = np.cumsum(counts) - counts
            i = np.arange(counts.sum()) + np.repeat(lowest - runs, counts)
            values = before[i] + gain(i, np.repeat(j, counts))
            best[j] = np.maximum.reduceat(values, runs)
            start[j] = np.maximum.reduceat(
                np.where(values == np.repeat(best[j], counts), i, 0), runs
            )
    ends = [size]
    for start in starts[::-1]:
        ends.append(start[ends[-1]])
    return np.array([0, *ends[::-1]])
