"""`deploy` and `evaluate`: check the arguments, choose how to integrate, and run the loop.

Every solve has three parts: find good starts, descend from the best, and measure the result. There
are two ways to do them. On a line, `line/` finds the cells exactly. Everything else becomes
weighted nodes, for `points/` and `search/`. Those two are imported only where they are needed,
because they load numba.

Three shortcuts can replace the search. Points on a line often have an exact optimum. For r = 2, one
quantizer of the GTs serves the distributed rule at every λ. And given traffic often has the same
best positions as a simpler task, which is then solved first.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaylib.densities import Density, Points
from relaylib.model import Network, require_network
from relaylib.results import Deployment
from relaylib.support import checks
from relaylib.support.checks import Array, Indices, Selection

from .line.cells import Line, integrable
from .line.grid import grid_sizes, grid_starts
from .line.search import descend_from, global_optimum
from .loop.acceleration import QuasiNewton
from .loop.cells import Cells, Measurement
from .loop.descent import Proposal, descend
from .loop.given import without_traffic
from .loop.reseeding import Reseed
from .loop.task import Options, Task, make_task
from .loop.traffic import sample

# `evaluate` calls UAVs at rest if Lloyd's step is below this part of the deployment's size.
_AT_REST_ON_LINE = 1e-5
_AT_REST_ON_POINTS = 1e-4
_AT_REST_ON_NODES = 1e-3  # which only stand for a density


def deploy(
    net: Network,
    n: int,
    lam: float = 1.0,
    selection: Selection = "centralized",
    seed: int | None = 0,
    *,
    start: ArrayLike | None = None,
    fixed: ArrayLike | None = None,
    plain: bool = False,
    effort: float = 1.0,
    max_iter: int = 10_000,
    progress: bool | None = None,
) -> Deployment:
    """`relaylib.deploy`, for any network. The arguments are described there."""
    task = make_task(net, n, lam, selection, fixed)
    options = Options(seed, effort, plain, max_iter, progress)
    if start is None:
        return solve(task, options)
    free = checks.coordinates("start", start, net.dim)
    if len(free) != task.free:
        raise ValueError(f"start must hold {task.free} positions, got {len(free)}")
    return solve(task, options, [task.with_fixed(free)], search=False)


def evaluate(
    net: Network, positions: ArrayLike, lam: float = 1.0, selection: Selection = "centralized"
) -> Deployment:
    """`relaylib.evaluate`, for any network. The arguments are described there."""
    require_network(net)
    given = checks.coordinates("positions", positions, net.dim)
    task = make_task(net, len(given), lam, selection)
    if net.dim == 1:
        given = np.sort(given, axis=0)
    if integrable(task):
        cells: Cells = Line(task.centred()).select(given - task.centre)
        measured = cells.measurement()
        at_rest = _AT_REST_ON_LINE
    else:
        from .points.levels import levels_for

        levels = levels_for(task, given)
        cells = levels.finest.select(given)
        measured = cells.measurement() if levels.exact else levels.measure(given)
        at_rest = _AT_REST_ON_POINTS if levels.exact else _AT_REST_ON_NODES
    converged = cells.step <= at_rest * task.extent + task.rounding
    return _deployment(task, [given], [cells.cost], converged, np.arange(task.n), measured)


def settled_cells(d: Deployment) -> Cells:
    """The cells of a deployment on point sets."""
    from .points.levels import levels_for

    task = make_task(d.network, d.n, d.lam, d.selection)
    return levels_for(task, d.positions).finest.select(d.positions)


def quantize(density: Any, n: int, seed: int | None = 0) -> tuple[Array, float]:
    """`relaylib.quantize`, for any density. The arguments are described there."""
    source = Network(density, density).gt  # checks it, and wraps a distribution of SciPy
    solver = _quantizer if source.continuous else quantize_with
    best = solver(source, checks.uav_count(n), Options(seed))
    return best.positions, best.p_gt


def quantize_with(source: Density, n: int, options: Options) -> Deployment:
    """A quantizer is a deployment at λ = 0 and r = 2, where the GRs do not matter."""
    net = Network(source, Points([source.mean]))
    return solve(make_task(net, n, 0, "centralized"), options)


def solve(
    task: Task, options: Options, starts: Sequence[Array] = (), search: bool = True
) -> Deployment:
    """The best deployment from `starts` and a search. Without the search, give one start.

    Each start has the shape (n, dim), with the fixed relays first.
    """
    rng = np.random.default_rng(options.seed)
    if options.plain:
        search = False
        if not starts:
            starts = [task.with_fixed(sample(task).draw(task.free, rng))]
    if search and _one_uav_serves_all(task):
        # The others become exact copies. If each descended, rounding would decide who serves.
        needed = len(task.fixed) + 1
        fewer = solve(replace(task, n=needed), options, [start[:needed] for start in starts])
        return _with_idle_copies(fewer, task.n)
    if search and quantizes_w(task) and integrable(task):
        return _shrunken_copy(task, _quantizer(task.net.gt, task.n, options))
    optimum = _optimum_by_shortcut(task, options, starts) if search else None
    if optimum is not None:
        starts, search = [optimum], False
    if integrable(task):
        result = _solve_on_line(task, options, list(starts), search)
    else:
        result = _solve_on_nodes(task, options, list(starts), search, rng)
    if not result.converged:
        if len(result.history) >= options.max_iter:
            cause = f"in max_iter={options.max_iter} iterations"
        else:
            cause = "as a step raised the cost"
        warnings.warn(f"Lloyd's algorithm did not converge {cause}", RuntimeWarning, stacklevel=4)
    return result


def _one_uav_serves_all(task: Task) -> bool:
    """Whether only E d(u, Y) counts, which is the same for all GTs, and UAVs are left over."""
    all_agree = task.lam == np.inf and task.selection == "distributed" and task.net.traffic is None
    return all_agree and task.free > 1


def _optimum_by_shortcut(task: Task, options: Options, starts: Sequence[Array]) -> Array | None:
    """The best positions, if there is a better way to them than a search on the task itself."""
    if task.net.traffic is not None:
        simpler = without_traffic(task)
        if simpler is None:
            return None
        d = solve(simpler, options, starts)
        return task.with_fixed(d.positions[~d.fixed])
    if quantizes_w(task):
        levels = _quantizer(task.net.gt, task.n, options).positions
        return task.centre + (levels - task.net.gt.mean) / (1 + task.lam)
    if _ordered_points(task):
        from .search.exact import exact_positions

        return exact_positions(task)
    return None


def quantizes_w(task: Task) -> bool:
    """Whether the UAVs are the best quantizer of W, which is a shrunken copy of a density X."""
    all_free_over_density = task.net.gt.continuous and not len(task.fixed)
    return all_free_over_density and task.square_law and task.selection == "distributed"


def _quantizer(density: Density, n: int, options: Options) -> Deployment:
    """One quantizer of X serves every λ, unless each search is to be a new one."""
    if options.seed is None:
        return quantize_with(density, n, options)
    return _remembered_quantizer(density, n, options)


_remembered_quantizer = lru_cache(64)(quantize_with)


def _shrunken_copy(task: Task, of_x: Deployment) -> Deployment:
    """UAVs at the quantizer's levels, drawn towards E[Y]. Their powers are integrated as ever."""
    offsets = (of_x.positions - task.net.gt.mean) / (1 + task.lam)
    cells = Line(task.centred()).select(offsets)
    path = [task.centre + offsets]
    order = np.arange(task.n)
    return _deployment(task, path, [cells.cost], of_x.converged, order, cells.measurement())


def _ordered_points(task: Task) -> bool:
    """Whether points on a line do the choosing, in such a way that each cell is a run of them."""
    if task.net.dim > 1 or task.net.channel or task.free == 0:
        return False
    if task.coupled:
        return task.square_law and all(isinstance(side, Points) for side in task.sides)
    return isinstance(task.sides[task.chooser], Points)


def _with_idle_copies(d: Deployment, n: int) -> Deployment:
    """The deployment, filled up to `n` UAVs with copies of its one free UAV."""
    repeats = np.where(d.fixed, 1, n - d.n + 1)
    original = np.repeat(np.arange(d.n), repeats)
    is_copy = np.diff(original, prepend=-1) == 0
    return replace(
        d,
        positions=d.positions[original],
        shares=np.where(is_copy, 0.0, d.shares[original]),
        fixed=d.fixed[original],
        path=d.path[:, original],
    )


def _solve_on_line(task: Task, options: Options, starts: list[Array], search: bool) -> Deployment:
    centred = task.centred()
    starts = [start - task.centre for start in starts]
    if search:
        best = global_optimum(centred, options, starts)
    else:
        best = descend_from(centred, options, starts[0])
    path = np.array(best.path) + task.centre
    path[:, : len(task.fixed)] = task.fixed  # to the last bit, which shifting back may change
    order = _ascending(path[-1])
    measured = best.cells.measurement()
    measured = measured._replace(shares=measured.shares[order])
    return _deployment(task, list(path), best.history, best.converged, order, measured)


def _solve_on_nodes(
    task: Task, options: Options, starts: list[Array], search: bool, rng: np.random.Generator
) -> Deployment:
    from .points.levels import levels_for
    from .search.chains import explore, refine

    levels = levels_for(task, np.concatenate([task.fixed, *starts]))
    reseed = Reseed(task)
    if search:
        plain_line = task.net.dim == 1 and task.net.channel is None and task.net.traffic is None
        if plain_line and not len(task.fixed):
            starts += grid_starts(task, grid_sizes(task.n)[0], rivals=False).starts
        found = refine(levels, explore(levels, starts, options, rng), reseed)
        free = found[len(task.fixed) :]
        start = task.with_fixed(free[_ascending(free)])
    else:
        start = starts[0]

    proposals: list[Proposal] = []
    if not (options.plain and levels.exact):  # there, the path must be that of `lloyd.py`
        proposals.append(reseed)
    if not options.plain:
        proposals.append(QuasiNewton())
    cells, history, path, converged = descend(levels.finest, start, options.max_iter, *proposals)

    # Ties go to the first UAV, so UAVs that the result lists in another order must select again.
    order = _ascending(path[-1])
    if levels.exact and np.array_equal(order, np.arange(task.n)):
        measured = cells.measurement()
    else:
        del cells  # its table of traffic at each node can fill much of the memory
        measured = levels.measure(path[-1][order])
    return _deployment(task, path, history, converged, order, measured)


def _ascending(positions: Array) -> Indices:
    """The order by x, and then by y."""
    return np.lexsort(positions.T[::-1])


def _deployment(
    task: Task,
    path: list[Array],
    history: list[float],
    converged: bool,
    order: Indices,
    measured: Measurement,
) -> Deployment:
    """The result, with its UAVs in this `order`, which `measured.shares` must have already."""
    factor = task.net.factor
    ordered_path = np.array(path)[:, order]
    return Deployment(
        network=task.net,
        lam=task.lam,
        selection=task.selection,
        positions=ordered_path[-1],
        p_gt=factor * measured.gt,
        p_uav=factor * measured.uav,
        shares=measured.shares / measured.shares.sum(),
        fixed=order < len(task.fixed),
        error=measured.error,
        history=factor * np.array(history),
        path=ordered_path,
        converged=bool(converged),
    )
