"""The observed order of a scheme, from runs on grids beside the one that is compared."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.orders import orders_of_differences, orders_of_errors
from ...errors import StabilityError
from ...results.solution import Solution
from ...running.accuracy.families import Refinements
from ..refinement import on_grid
from .norms import l1_norm, largest
from .runs import Setup

_ROUNDING = 1e-11  # Of the solution's size. An error that is smaller has no order.
_MOST_WORK = 5e7  # Nodes times steps, of a finer run: a few seconds. Beyond it, coarser grids show the order.
_STEP_OVERHEAD = 2000  # A step costs as much as so many nodes, however small the grid.
_FEWEST_INTERVALS = 8  # A coarser grid shows no order.
_HIGHEST_STEP_POWER = 4  # That of an explicit scheme on a fourth derivative.
_LEAST_ORDER = 0.5  # That of a monotone scheme on a jump. A lower one is not yet steady, and would inflate an estimate.
_EXACT = "exact to rounding"


class Observed(NamedTuple):
    """``estimate`` is that of the L1 error, if there is no exact solution. ``remark`` is for the table."""

    order: float | None
    estimate: float | None = None
    remark: str = ""


def l1_error(solution: Solution) -> float:
    return l1_norm(solution, np.array(solution._deviations(None)))


def observed_order(setup: Setup, solution: Solution, budget: float) -> Observed:
    """In the L1 norm, in which a jump converges too. It takes two runs, or three with no exact solution."""
    if solution.has_exact and solution.error() <= _ROUNDING * largest(solution.u):
        return Observed(None, remark=_EXACT)

    assert setup.scheme is not None
    power = setup.scheme._step_power()
    while True:
        try:
            runs = [_run_at(setup, solution, level, power, budget) for level in _levels(solution, power)]
            break
        except StabilityError:  # A scheme need not know how its limit falls with the spacing.
            if solution.dt is None or power == _HIGHEST_STEP_POWER:
                raise
            power += 1

    if solution.has_exact:
        (order,) = orders_of_errors(_spacings(runs), np.array([l1_error(run) for run in runs]))
        observed = Observed(_finite(order))
    else:
        observed = _from_differences(runs, solution)
    if observed.order is None:
        return observed
    return observed._replace(remark=_how(runs, solution, power))


def _levels(solution: Solution, power: int) -> list[int]:
    """How often each run halves the spacing. The given one is the coarsest, unless that is too costly."""
    levels = [0, 1]
    if not solution.has_exact:
        levels.append(2)
    while levels[-1] > 0 and _work(solution, levels[-1], power) > _MOST_WORK:
        if min(solution.grid.n) * 2.0 ** (levels[0] - 1) < _FEWEST_INTERVALS:
            break
        levels = [level - 1 for level in levels]
    return levels


def _work(solution: Solution, level: int, power: int) -> float:
    nodes = math.prod(solution.grid.shape) * 2 ** (level * solution.grid.ndim)
    return solution.steps * 2 ** (level * power) * (nodes + _STEP_OVERHEAD)


def _run_at(setup: Setup, solution: Solution, level: int, power: int, budget: float) -> Solution:
    if level == 0:
        return solution
    grid = Refinements(setup.grid, [()] * setup.grid.ndim).grid(2.0**level)
    fineness = max(np.divide(grid.n, setup.grid.n))
    other = replace(setup, grid=grid)
    tolerance = setup.options.get("time_tolerance")
    if solution.dt is not None:
        other = replace(other, dt=solution.dt / fineness**power).with_options(time_tolerance=None)
    elif tolerance is not None:  # The default one falls with the grid's error by itself.
        other = other.with_options(time_tolerance=tolerance / fineness**solution.order)
    return other.within(budget)


def _spacings(runs: list[Solution]) -> Array:
    return np.array([math.prod(run.grid.h) ** (1 / run.grid.ndim) for run in runs])


def _from_differences(runs: list[Solution], solution: Solution) -> Observed:
    pairs = itertools.pairwise(runs)
    differences = np.array([l1_norm(coarse, coarse.u - on_grid(fine, coarse.grid)) for coarse, fine in pairs])
    if differences.max() <= _ROUNDING * l1_norm(solution, solution.u):
        return Observed(None, float(differences.sum()), _EXACT)

    order = _finite(*orders_of_differences(_spacings(runs), differences))
    if order is None or order <= 0:
        return Observed(None, remark="no order: it does not converge on these grids")
    # The error is the sum of all the differences to come, which go on as a geometric series.
    beyond_the_finest = differences[-1] / (2 ** max(order, _LEAST_ORDER) - 1)
    return Observed(order, float(differences[runs.index(solution) :].sum() + beyond_the_finest))


def _finite(order: float) -> float | None:
    if math.isfinite(order):
        return float(order)
    return None


def _how(runs: list[Solution], solution: Solution, power: int) -> str:
    """Where the order was not found in the usual way."""
    ways = []
    if runs[0] is not solution:
        ways.append("from a coarser grid")
    if solution.dt is None:
        ways.append("with steps that adapt")
    elif power > 1:
        ways.append(f"with dt ~ h^{power}")
    if not ways:
        return ""
    return " ".join(["order", *ways])
