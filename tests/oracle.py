"""The model in plain NumPy, pair by pair. It shares no code with the solver."""

from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import minimize


def link(net, points, positions):
    """The power between each point and each UAV, of shape (m, n)."""
    s = np.linalg.norm(points[:, None] - positions, axis=2)
    loss = net.channel(s, net.h) if net.channel else (net.h**2 + s**2) ** (net.r / 2)
    return net.factor * loss


def enumerate_pairs(net, positions, lam, selection, gt=None, gr=None):
    """P_GT, P_UAV and the shares. `gt` and `gr`, points and weights, default to the network's."""
    (x, u), (y, v) = gt or (net.gt.xy, net.gt.weights), gr or (net.gr.xy, net.gr.weights)
    a, b = (0, 1) if lam == np.inf else (1, lam)
    first, second = link(net, x, positions), link(net, y, positions)
    onward = (v[:, None] * second).sum(axis=0)  # BLAS may round equal columns unequally
    seen = second if selection == "centralized" else np.tile(onward, (len(v), 1))
    p_gt, p_uav, shares = 0.0, 0.0, np.zeros(len(positions))
    for k in range(len(x)):
        relay = (a * first[k] + b * seen).argmin(axis=1)
        p_gt += u[k] * (v @ first[k, relay])
        p_uav += u[k] * (v @ second[np.arange(len(y)), relay])
        shares += u[k] * np.bincount(relay, v, len(positions))
    return p_gt, p_uav, shares


def cost(net, positions, lam, selection):
    p_gt, p_uav, _ = enumerate_pairs(net, positions, lam, selection)
    return p_uav if lam == np.inf else p_gt + lam * p_uav


def items(net, places, lam, selection):
    """The weight of each pair, or of each GT, and its cost through each place."""
    a, b = (0, 1) if lam == np.inf else (1, lam)
    first, second = a * link(net, net.gt.xy, places), b * link(net, net.gr.xy, places)
    if net.traffic is not None:
        t = net.traffic.toarray()
        if selection == "centralized":
            return t.ravel(), (first[:, None] + second).reshape(t.size, -1)
        sent = t.sum(axis=1)
        return sent, first + t @ second / np.where(sent > 0, sent, 1)[:, None]
    if selection == "distributed":
        return net.gt.weights, first + net.gr.weights @ second
    w = np.outer(net.gt.weights, net.gr.weights).ravel()
    return w, (first[:, None] + second).reshape(len(w), -1)


def given_powers(net, positions, lam, selection):
    """P_GT, P_UAV and each pair's UAV, for a network with given traffic."""
    t = net.traffic.toarray()
    choice = items(net, positions, lam, selection)[1].argmin(axis=1).reshape(len(t), -1)
    choice = np.broadcast_to(choice, t.shape)
    i, j = np.indices(t.shape)
    first, second = link(net, net.gt.xy, positions), link(net, net.gr.xy, positions)
    return (t * first[i, choice]).sum(), (t * second[j, choice]).sum(), choice


def exhaustive(net, n, lam, selection, fixed=()):
    """The least cost over all ways to share the items among n UAVs, the `fixed` ones included."""
    terminals = np.vstack([net.gt.xy, net.gr.xy])
    grid = midpoints(terminals.min(axis=0), terminals.max(axis=0), 40)[0]
    places = np.vstack([*fixed, terminals, grid])
    w, costs = items(net, places, lam, selection)

    @cache
    def best(members):
        def phi(u):
            return (w * members) @ items(net, u[None], lam, selection)[1][:, 0]

        u = places[((w * members) @ costs).argmin()]
        for size in (0.05, 1e-3) if any(members) else ():
            simplex = np.vstack([u, u + size * np.eye(net.dim)])
            options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": np.inf}
            u = minimize(phi, u, method="Nelder-Mead", options=options).x
        return phi(u)

    return min(
        sum(
            w @ (costs[:, i] * (c == i)) if i < len(fixed) else best(tuple(c == i))
            for i in range(n)
        )
        for c in map(np.array, product(*(range(n if weight else 1) for weight in w)))
    )


def price_bound(net, n, lam, selection, prices, fixed, hints):
    """The bound that `prices` give, with the inner minimum from a grid and local descents.

    A minimum that is missed makes this too high, so a true bound can never lie above it.
    """
    terminals = np.vstack([net.gt.xy, net.gr.xy])
    places = np.vstack([terminals, midpoints(terminals.min(axis=0), terminals.max(axis=0), 60)[0]])

    def g(u):
        w, costs = items(net, np.reshape(u, (-1, net.dim)), lam, selection)
        return w @ np.minimum(costs - prices.reshape(-1, 1), 0)

    starts = [*hints, *places[np.argsort(g(places))[:60:10]]]
    options = {"xatol": 1e-9, "fatol": np.inf}
    least = min(
        minimize(lambda u: g(u)[0], u, method="Nelder-Mead", options=options).fun for u in starts
    )
    paid = items(net, places[:1], lam, selection)[0] @ prices.ravel()
    return paid + (n - len(fixed)) * least + sum(g(u)[0] for u in fixed)


def lloyd_step(net, positions, lam):
    """One centralized iteration for r = 2: the centroids of the cells of Z."""
    z = ((net.gt.xy[:, None] + lam * net.gr.xy) / (1 + lam)).reshape(-1, net.dim)
    w = np.outer(net.gt.weights, net.gr.weights).ravel()
    cell = np.linalg.norm(z[:, None] - positions, axis=2).argmin(axis=1)
    return np.array([np.average(z[cell == i], 0, w[cell == i]) for i in range(len(positions))])


def midpoints(lo, hi, m):
    """A regular grid of m points along each axis of a box, and equal weights."""
    axes = [a + (b - a) * (np.arange(m) + 0.5) / m for a, b in zip(lo, hi, strict=True)]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    return points, np.full(len(points), 1 / len(points))


def best_partition(x, w, n):
    """The least squared error of n levels for sorted points on a line, over all partitions."""
    m0, m1, m2 = (np.concatenate([[0], np.cumsum(w * x**k)]) for k in range(3))
    with np.errstate(all="ignore"):
        cell = (m2 - m2[:, None]) - (m1 - m1[:, None]) ** 2 / (m0 - m0[:, None])
    cell = np.where(
        np.triu(np.ones(cell.shape, bool)), np.nan_to_num(cell, posinf=0, neginf=0), np.inf
    )
    best = cell[0]
    for _ in range(n - 1):
        best = (best[:, None] + cell).min(axis=0)
    return best[-1]


def best_runs(net, n, lam, selection, fixed=()):
    """The least cost on a line, over all ways to cut the items into runs of neighbours.

    The items are put in order by their own best places. Every place comes from a ternary search.
    """

    def costs(places):
        w, table = items(net, np.reshape(places, (-1, 1)), lam, selection)
        return w[:, None] * table

    def minima(members):
        ends = np.vstack([net.gt.xy, net.gr.xy])
        lo, hi = np.full(members.shape[1], ends.min()), np.full(members.shape[1], ends.max())
        for _ in range(110):
            left, right = lo + (hi - lo) / 3, hi - (hi - lo) / 3
            rising = (costs(left) * members).sum(axis=0) < (costs(right) * members).sum(axis=0)
            lo, hi = np.where(rising, lo, left), np.where(rising, right, hi)
        return lo, (costs(lo) * members).sum(axis=0)

    m = len(costs([0]))
    own_places = minima(np.eye(m))[0] if net.r == 2 else net.gt.xy[:, 0].repeat(m // len(net.gt.xy))
    rank = own_places.argsort().argsort()[:, None]
    i, j = np.triu_indices(m + 1, 1)
    run = np.full((m + 1, m + 1), np.inf)
    run[i, j] = minima((i <= rank) & (rank < j))[1]
    through_fixed = np.full(m, np.inf)
    if len(fixed):
        through_fixed[rank[:, 0]] = costs(fixed).min(axis=1)
    best = np.append(0, np.full(m, np.inf))
    for more in range(n - len(fixed) + 1):
        if more:
            best = np.minimum(best, (best[:, None] + run).min(axis=0))
        for k in range(m):
            best[k + 1] = min(best[k + 1], best[k] + through_fixed[k])
    return best[-1]
