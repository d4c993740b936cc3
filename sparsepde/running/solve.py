"""The entry point."""

from typing import Any

import numpy as np

from ..assembly import discretize
from ..errors import ProblemError
from ..grid import Grid, grid_for
from ..problems import Problem, terms_of
from ..schemes.linear_work import LinearWork
from ..solution import Solution
from .run import Run
from .setting import time_setting
from .steady import solve_steady


def solve(
    problem: Problem,
    *,
    n: Any = None,
    grid: Grid | None = None,
    steps: int | None = None,
    dt: float | None = None,
    scheme: Any = None,
    solver: Any = "auto",
    rtol: float = 1e-8,
    advection: str | None = None,
    time_tolerance: float | None = None,
    save_at: Any = (),
    check_stability: bool = True,
) -> Solution:
    """Solve a problem on a grid.

    Parameters
    ----------
    n : int or tuple of int
        Intervals on every axis, or on each. Give this or ``grid``.
    steps, dt : optional
        The number of equal steps, or their length; a last step is then shortened to land on ``t_end``. With
        neither, a stable and accurate step is chosen.
    scheme, solver : str or object
        A name, a configured object such as ``solvers.SOR(omega=1.5)``, or one of your own.
    rtol : float
        The true residual of each linear solve, in the 2-norm, relative to its right-hand side.
    advection : {"central", "upwind", "fitted"}
        The stencil of first derivatives; central by default. A `Transport` scheme has its own.
    time_tolerance : float, optional
        The relative error in time at which adaptive steps aim.
    save_at : sequence of float or "all"
        The times whose fields are kept in ``history``.
    check_stability : bool
        False lets an unstable step run.
    """
    work = LinearWork(solver, rtol)
    if terms_of(problem).steady:
        system = discretize(problem, n=n, grid=grid, advection=advection)
        timing = {"steps": steps, "dt": dt, "scheme": scheme, "time_tolerance": time_tolerance}
        given = [name for name, value in timing.items() if value is not None]
        if given or (save_at is not None and np.size(save_at)):
            raise ProblemError(f"A steady problem takes no {' or '.join(given) or 'save_at'}.")
        u = solve_steady(system, work)
        return Solution(u=u, grid=system.grid, problem=problem, **_tally(work))
    run = Run(
        *time_setting(problem, n, grid, scheme, advection, steps=steps, dt=dt), work,
        steps=steps, dt=dt, time_tolerance=time_tolerance, save_at=save_at, check_stability=check_stability,
    )  # fmt: skip
    for _ in run:
        pass
    return _solution_so_far(run, problem, grid_for(problem.domain, n, grid))


def _tally(work: LinearWork) -> dict[str, Any]:
    return {
        "iterations": work.iterations,
        "setups": work.setups,
        "solver": work.picked,
        "reason": work.reason,
        "residuals": work.residuals,
        "at_rounding_floor": work.at_rounding_floor,
    }


def _solution_so_far(run: Run, problem: Problem, grid: Grid) -> Solution:
    return Solution(
        u=run.field(run.state, run.t),
        rate=run.rate(),
        grid=grid,
        problem=problem,
        t=run.t,
        times=np.array(run.times),
        history=np.array(run.history).reshape(-1, *grid.shape),
        scheme=run.scheme.name,
        steps=run.taken,
        dt=run.dt,
        **_tally(run.work),
    )
