"""`deploy` and `evaluate`: check the arguments, choose the integration, run the loop."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..densities import Points
from ..model import Network, require_network
from ..support import checks
from ..support.checks import Array, Selection
from .line.cells import Line, integrable
from .line.newton import Newton
from .line.starts import line_starts, unimodal
from .loop.acceleration import QuasiNewton
from .loop.cells import Cells, Measurement
from .loop.demand import Demand, Reseed
from .loop.descent import Descent, descend
from .loop.task import Options, Task, make_task
from .results import Deployment

_AT_REST = 1e-5, 1e-4, 1e-3  # for `evaluate`, of the extent: on a line, on points, on nodes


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
    """Place `n` UAVs so that P_GT + λ P_UAV is least.

    Args:
        net: The terminals and the channel.
        n: The number of UAVs, those in `fixed` included.
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" (Section III) or "distributed" (Section IV).
        seed: Fixes every random choice.
        start: Descend from these positions, one for each UAV that is not fixed,
            instead of searching for the global optimum.
        fixed: The positions of relays that are already in place and stay there.
        plain: Run the iteration just as Section III-B has it, from `start` or from
            random positions, with no search and no acceleration. On point sets it takes the
            path of `relaylib.lloyd.lloyd`; on densities it also reseeds empty cells.
        effort: Scales the length of the global search; 0 makes it a single descent.
        max_iter: The most iterations of the final descent. A run that needs more
            warns, and has `converged=False`.
        progress: Whether to show a bar. By default long work does, if someone is watching.

    Returns:
        The positions, with their powers and their cost.

    >>> from relaylib import Uniform
    >>> deploy(Network(Uniform(0, 1), Uniform(2, 3)), n=2).positions.round(4).tolist()
    [[1.3333], [1.6667]]
    """
    task = make_task(net, n, lam, selection, fixed)
    options = Options(seed, effort, plain, max_iter, progress)
    if start is None:
        return solve(task, options)
    free = checks.coordinates("start", start, net.dim)
    if len(free) != task.n - len(task.fixed):
        raise ValueError(f"start must hold {task.n - len(task.fixed)} positions, got {len(free)}")
    return solve(task, options, [np.concatenate([task.fixed, free])], search=False)


def evaluate(
    net: Network, positions: ArrayLike, lam: float = 1.0, selection: Selection = "centralized"
) -> Deployment:
    """The powers and shares of UAVs at `positions`, of shape (n, dim), without moving them.

    Their cost is (8) under centralized selection, and (40) under distributed selection.
    `converged` tells whether Lloyd's algorithm would leave them about where they are.

    Args:
        net: The terminals and the channel.
        positions: The UAVs' positions, of shape (n, dim).
        lam: The weight λ of the UAV power, from 0 to infinity.
        selection: "centralized" or "distributed".

    Returns:
        The same result as that of `deploy`, for these positions.

    >>> from relaylib import Uniform
    >>> round(evaluate(Network(Uniform(0, 1), Uniform(2, 3)), [0.5]).p_uav * 12)
    49
    """
    require_network(net)
    given = checks.coordinates("positions", positions, net.dim)
    task = make_task(net, len(given), lam, selection)
    given = np.sort(given, axis=0) if net.dim == 1 else given
    if integrable(task):
        cells: Cells = Line(task.centred()).select(given - task.centre)
        measured, still = cells.measurement(), _AT_REST[0]
    else:
        from .points.levels import Levels

        levels = Levels(task, given)
        cells = levels.finest.select(given)
        measured = cells.measurement() if levels.exact else levels.measure(given)
        still = _AT_REST[1 if levels.exact else 2]
    rests = cells.step <= still * task.extent + task.rounding
    return _deployment(
        task, Descent(cells, [cells.cost], [given], rests), np.arange(task.n), measured
    )


def settled_cells(d: Deployment) -> Cells:
    """The cells of a deployment on point sets."""
    from .points.levels import Levels

    return Levels(Task(d.network, d.lam, d.selection, d.n), d.positions).finest.select(d.positions)


def quantize(density: Any, n: int, seed: int | None = 0) -> tuple[Array, float]:
    """The best `n` levels for one distribution, of shape (n, dim), and their mean squared error.

    Args:
        density: Anything that can be a side of a `Network`.
        n: The number of levels.
        seed: Fixes every random choice.

    Returns:
        The levels, and their distortion.

    >>> from relaylib import Uniform
    >>> levels, distortion = quantize(Uniform(0, 1), n=2)
    >>> levels.round(9).tolist(), round(1 / distortion)
    ([[0.25], [0.75]], 48)
    """
    best = quantize_with(density, n, Options(seed))
    return best.positions, best.p_gt


def quantize_with(density: Any, n: int, options: Options) -> Deployment:
    source = Network(density, density).gt
    return solve(make_task(Network(source, Points([source.mean])), n, 0, "centralized"), options)


def solve(
    task: Task, options: Options, starts: Sequence[Array] = (), search: bool = True
) -> Deployment:
    """The best deployment from `starts`, whose first rows are the fixed UAVs, and a search."""
    few = len(task.fixed) + 1
    if task.lam == np.inf and task.selection == "distributed" and task.n > few and search:
        # Only the second hop counts, so one UAV serves all. Copies of it keep the ties exact.
        return _padded(solve(replace(task, n=few), options, [u[:few] for u in starts]), task.n)
    rng = np.random.default_rng(options.seed)
    if options.plain and not starts:
        demand = Demand.of(task)
        starts = [np.concatenate([task.fixed, demand.draw(task.n - len(task.fixed), rng)])]
    method = _solve_on_line if integrable(task) else _solve_on_nodes
    result = method(task, options, list(starts), search and not options.plain, rng)
    if not result.converged:
        cause = f"in max_iter={options.max_iter} iterations"
        cause = cause if len(result.history) >= options.max_iter else "as a step raised the cost"
        warnings.warn(f"Lloyd's algorithm did not converge {cause}", RuntimeWarning, stacklevel=3)
    return result


def _padded(d: Deployment, n: int) -> Deployment:
    """The deployment with idle copies of its one free UAV."""
    k = np.repeat(np.arange(d.n), np.where(d.fixed, 1, n - d.n + 1))
    shares = np.where(np.diff(k, prepend=-1), d.shares[k], 0.0)
    return replace(d, positions=d.positions[k], shares=shares, fixed=d.fixed[k], path=d.path[:, k])


def _solve_on_line(
    task: Task, options: Options, starts: list[Array], search: bool, rng: np.random.Generator
) -> Deployment:
    local, starts = task.centred(), [u - task.centre for u in starts]
    if search and not len(task.fixed):
        starts = line_starts(local) + ([] if unimodal(task) else starts)
    if search and (len(task.fixed) or not (task.net.r == 2 or unimodal(task))):
        from .points.levels import Levels
        from .search.chains import explore

        # Cells on a line have few ways to go wrong, unless fixed relays part them.
        quick = options if len(task.fixed) else replace(options, effort=options.effort / 8)
        far = starts[: int(len(starts) > 1)]  # the nodes may not see the tails that this one does
        starts = far + explore(Levels(local), starts, quick, rng)
    line, reseed = Line(local), Reseed(cache(lambda: Demand.of(local)))
    if options.plain:
        best = descend(line, starts[0], options.max_iter, reseed)
    else:
        if len(starts) > 1 or not line.smooth:  # choose and approach with a cheaper quadrature
            rough = Line(local, rough=True)
            tries = [descend(rough, u, options.max_iter, reseed, Newton()) for u in starts]
            starts = [min(tries, key=lambda descent: descent.cells.cost).cells.positions]
        best = descend(line, starts[0], options.max_iter, reseed, Newton())
    path = np.array(best.path) + task.centre
    path[:, : len(task.fixed)] = task.fixed
    order, measured = _order(path[-1]), best.cells.measurement()
    measured = measured._replace(shares=measured.shares[order])
    return _deployment(task, best._replace(path=list(path)), order, measured)


def _solve_on_nodes(
    task: Task, options: Options, starts: list[Array], search: bool, rng: np.random.Generator
) -> Deployment:
    from .points.levels import Levels
    from .search.chains import explore, refine

    levels = Levels(task, np.concatenate([task.fixed, *starts]))
    reseed = Reseed(cache(lambda: Demand.of(task)))
    if search:
        if task.net.dim == 1 and not (task.net.channel or len(task.fixed)):
            starts += line_starts(task)
        free = refine(levels, explore(levels, starts, options, rng), reseed)[len(task.fixed) :]
        starts = [np.concatenate([task.fixed, free[_order(free)]])]
    proposals: list[Any] = (
        [reseed] * (not levels.exact) if options.plain else [reseed, QuasiNewton()]
    )
    best = descend(levels.finest, starts[0], options.max_iter, *proposals)
    order = _order(best.path[-1])
    if levels.exact and (order == np.arange(task.n)).all():  # else ties would fall otherwise
        return _deployment(task, best, order, best.cells.measurement())
    best = best._replace(cells=None)  # type: ignore[arg-type]  # their weights fill the memory
    return _deployment(task, best, order, levels.measure(best.path[-1][order]))


def _order(positions: Array) -> checks.Indices:
    return np.lexsort(positions.T[::-1])


def _deployment(
    task: Task, descent: Descent, order: checks.Indices, measured: Measurement
) -> Deployment:
    factor, path = task.net.factor, np.array(descent.path)[:, order]
    return Deployment(
        network=task.net,
        lam=task.lam,
        selection=task.selection,
        positions=path[-1],
        p_gt=factor * measured.gt,
        p_uav=factor * measured.uav,
        shares=measured.shares / measured.shares.sum(),
        fixed=order < len(task.fixed),
        error=measured.error,
        history=factor * np.array(descent.history),
        path=path,
        converged=bool(descent.converged),
    )
