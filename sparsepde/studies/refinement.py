"""The runs of a refinement study, and the differences between them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array
from ..distributed.solution import DistributedSolution
from ..errors import NotApplicableError, ProblemError
from ..mesh.grid import Grid
from ..problem.restating import AnyProblem, kind_of
from ..problem.traits import Kind
from ..results.solution import Solution
from ..running import solve
from ..running.accuracy.trend import moved
from ..running.placement import Placement
from ..running.request import Request
from ..running.setting import time_setting
from ..schemes.base import Scheme

_MOST_FIRST_STEPS = 128  # On the first grid, where equal steps stand in for adaptive ones.
_USUAL_ORDER = 2  # In space. The default schemes have it in time too.
_MOST_STEPS = 2048  # On the last grid, where the steps keep pace with a higher order.
_FEWEST_STEPS = 8  # With fewer, the error of the steps does not yet fall by its order.
_STEPS_SLACK = 1e-9  # Keeps rounding from adding a step to a whole number of them.
_SAME_NODE = 1e-9  # As a share of the finest spacing: nodes of two grids that are this near are one.
_SPARE_DEGREES = 3  # Of a spline beyond the scheme's order, so that its own error stays below the scheme's.


def is_series(name: str, value: object, ndim: int) -> bool:
    """Lists are series. A tuple ``n`` with one entry for each axis is a single grid."""
    if isinstance(value, tuple):
        is_one_grid = name == "n" and len(value) == ndim and all(np.ndim(item) == 0 for item in value)
        return not is_one_grid
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | range)


def run_series(problem: AnyProblem, varied: Mapping[str, Any], options: Mapping[str, Any]) -> list[Solution]:
    """Solve once for each entry of the series in ``varied``, which holds ``n``, ``grid``, ``steps`` and ``dt``."""
    kind = kind_of(problem)
    options = dict(options)
    runs = _runs(varied, len(problem.domain))
    if kind is not Kind.ELLIPTIC and runs[0]["steps"] is None and runs[0]["dt"] is None:
        scheme = _scheme_of_equal_steps(problem, runs[0], options)
        first = _solved(problem, runs[0], options | {"scheme": scheme})
        options.pop("time_tolerance", None)  # It has set the number of steps, which are equal from here on.
        grids = [run["grid"] or Grid(problem.domain, run["n"]) for run in runs]
        for run, steps in zip(runs, _matching_steps(first, grids, scheme), strict=True):
            run["steps"] = steps
    return [_solved(problem, run, options) for run in runs]


def _scheme_of_equal_steps(problem: AnyProblem, run: Mapping[str, Any], options: Mapping[str, Any]) -> Scheme:
    """Adaptive steps may have another default, whose number of steps would say nothing of this one's."""
    choices = {name: options[name] for name in ("scheme", "solver", "advection", "order") if name in options}
    return time_setting(Request(problem, n=run["n"], grid=run["grid"], steps=1, **choices), Placement(None)).scheme


def _solved(problem: AnyProblem, run: Mapping[str, Any], options: Mapping[str, Any]) -> Solution:
    solution = solve(problem, **run, **options)
    if isinstance(solution, DistributedSolution):
        raise NotApplicableError("A convergence study runs in one process. Under MPI, compare each run's error().")
    return solution


def _runs(varied: Mapping[str, Any], ndim: int) -> list[dict[str, Any]]:
    """The values of each run. A single value, or a series of one, holds for all."""
    fixed = dict(varied)
    series = {}
    for name, value in varied.items():
        if not is_series(name, value, ndim):
            continue
        if len(value) == 1:
            fixed[name] = value[0]
        else:
            series[name] = value

    lengths = {len(values) for values in series.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise ProblemError("Give a list of at least two values for n, grid, steps or dt; lists must be equally long.")
    runs = []
    for values in zip(*series.values(), strict=True):
        runs.append(fixed | dict(zip(series, values, strict=True)))
    return runs


def _matching_steps(first: Solution, grids: list[Grid], scheme: Scheme) -> list[int]:
    """Equal steps, refined with the grid from the number that the first grid takes by default."""
    refinements = [max(np.divide(grid.n, first.grid.n)) for grid in grids]

    def refined(first_steps: float, power: float) -> list[int]:
        return [math.ceil(first_steps * refinement**power - _STEPS_SLACK) for refinement in refinements]

    first_steps = first.steps
    if not first.dt:
        first_steps = min(first_steps, _MOST_FIRST_STEPS)
    stable = refined(first_steps, scheme._step_power())
    if first.order == _USUAL_ORDER:
        return stable

    # The error of the steps must fall as fast as that of the grid, or else stay the same and cancel in differences.
    power = max(scheme._step_power(), first.order / scheme.order)
    keeping_pace = refined(first_steps, power)
    if keeping_pace[-1] <= _MOST_STEPS:
        return keeping_pace
    if len(grids) > 2:
        return [stable[-1]] * len(grids)
    if first.dt:  # Longer steps may be unstable.
        return keeping_pace
    return refined(max(_MOST_STEPS // refinements[-1] ** power, _FEWEST_STEPS), power)


def on_grid(solution: Solution, grid: Grid) -> Array:
    """The last field on a coarser grid: its own nodes where the grids nest, and otherwise a spline."""
    from scipy.interpolate import make_interp_spline

    if solution._body is not None:  # A spline would feel the far side of the edge.
        return moved(solution._continued.u, solution.grid, grid, solution.order + 2, [()] * grid.ndim)
    u = solution.u
    for d, (x, wanted) in enumerate(zip(solution.grid.coords, grid.coords, strict=True), start=u.ndim - grid.ndim):
        midpoints = (x[1:] + x[:-1]) / 2
        nearest = np.searchsorted(midpoints, wanted)
        largest_gap = np.abs(x[nearest] - wanted).max()
        if largest_gap <= _SAME_NODE * np.diff(x).min():
            u = u.take(nearest, d)
        else:
            highest_odd_degree = len(x) - 1 - len(x) % 2
            degree = min(solution.order + _SPARE_DEGREES, highest_odd_degree)
            u = make_interp_spline(x, u, k=degree, axis=d)(wanted)
    return u
