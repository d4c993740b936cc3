"""Linear solvers side by side."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from .. import plotting
from .._support.checks import positive_number, tolerance
from ..assembly import discretize
from ..assembly.laws.choosing import LIMITED
from ..errors import NotApplicableError, ProblemError
from ..mesh.grid import Grid, Intervals
from ..operators.given import GridShape, OperatorLike, as_operator
from ..plotting.canvas import AxesLike
from ..problem.form import GeneralProblem
from ..problem.problems import Problem
from ..problem.restating import AnyProblem, kind_of, span_of
from ..problem.traits import Kind
from ..running.fixed_steps import given_step
from ..solvers import SOLVERS, Solver, as_solver
from ..solvers.base import SolverLike, solver_name
from ..solvers.right_sides import VectorLike
from .refinement import is_series
from .table import Column, Table, describe_n
from .tasks import matrix_task, problem_task
from .trials import Task, Trial, run_trial

if TYPE_CHECKING:
    from ..plotting.canvas import Panel

Solvers: TypeAlias = SolverLike | Sequence[SolverLike] | Mapping[str, SolverLike]


class Comparison(Table):
    """The result of `compare_solvers`. ``comparison["cg"]`` is that solver's row on the last grid.

    Attributes
    ----------
    rows : list
        One for each solver and grid.
    """

    def __init__(self, rows: list[Trial]) -> None:
        self.rows = rows

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, solver: str) -> Trial:
        last_rows = {row.solver: row for row in self.rows}
        if solver in last_rows:
            return last_rows[solver]
        return last_rows[solver_name(solver)]

    @property
    def _has_several_grids(self) -> bool:
        return len({row.n for row in self.rows}) > 1

    def _growth(self, i: int) -> float | None:
        """The ``p`` of ``time ~ unknowns**p``, from the same solver's previous grid."""
        row = self.rows[i]
        earlier = [other for other in self.rows[:i] if other.solver == row.solver]
        if not earlier:
            return None
        before = earlier[-1]
        if not (before.converged and row.converged) or before.unknowns == row.unknowns:
            return None
        return math.log(row.time / before.time) / math.log(row.unknowns / before.unknowns)

    def _columns(self) -> list[Column]:
        def column(title: str, name: str, style: str = "") -> Column:
            return Column(title, [getattr(row, name) for row in self.rows], style)

        cost = [
            column("iterations", "iterations", "d"),
            column("set-up (s)", "setup_time", ".4f"),
            column("solve (s)", "solve_time", ".4f"),
        ]
        if self._has_several_grids:
            grids = Column("n", [describe_n(row.n or ()) for row in self.rows], "s")
            growth = Column("time ~ N^p", [self._growth(i) for i in range(len(self.rows))], ".2f")
            cost = [grids, *cost, growth]
        outcome = [column("residual", "residual", ".1e"), column("error", "error", ".2e"), column("note", "reason")]
        return [column("solver", "solver"), *cost, *outcome]

    def plot(self, ax: AxesLike | None = None) -> "Panel":
        """The residual histories, or, over several grids, how the time grows.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.
        """
        if self._has_several_grids:
            return plotting.cost(self, ax)
        return plotting.residuals(self, ax)


def compare_solvers(
    problem: AnyProblem | OperatorLike,
    b: VectorLike | None = None,
    *,
    n: Intervals | Sequence[Intervals] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    dt: float | None = None,
    steps: int | None = None,
    solvers: Solvers | None = None,
    rtol: float = 1e-8,
    advection: str | None = None,
    order: int = 2,
    time_budget: float = 5.0,
    grid_shape: GridShape | None = None,
) -> Comparison:
    """Time every solver on a problem's linear system, or on any SciPy matrix. Compile time is left out.

    The error is in the max norm: from the exact solution of a steady problem that has one, and otherwise from the
    linear system's solution.

    Parameters
    ----------
    problem : problem or matrix
        A problem in time gives the system of one implicit step. A nonlinear one gives that of its first Newton step.
    b : ndarray, optional
        The right-hand side, for a matrix. By default it is made from a random solution.
    n : int or tuple of int, or a list of these, optional
        Intervals on every axis, or on each. A list shows how the cost grows.
    grid : Grid or list of Grid, optional
        In place of ``n``.
    dt : float, optional
        The implicit step; by default a hundredth of the time span.
    steps : int, optional
        The number of steps in the span, in place of ``dt``.
    solvers : list or dict, optional
        Names or objects; a dict gives them labels. By default, all.
    rtol : float
        The relative residual that each must reach.
    advection : {"central", "upwind", "fitted"}, optional
        The stencil of first derivatives.
    order : {2, 4, 6, 8}
        The order in space.
    time_budget : float
        Seconds for each solver on each grid.
    grid_shape : tuple of int, optional
        For a matrix, as in `linsolve`. The transform solvers and multigrid then take part.

    Returns
    -------
    Comparison
        A table. A solver that fails or does not apply has a row that says why.

    References
    ----------
    Y. Saad, *Iterative Methods for Sparse Linear Systems*, 2nd ed., SIAM, 2003.

    Examples
    --------
    >>> import sparsepde as spd
    >>> comparison = spd.compare_solvers(spd.gallery.poisson(), n=16, solvers=["fourier", "seidel", "sor"])
    >>> comparison["fourier"].iterations, comparison["sor"].iterations < comparison["seidel"].iterations / 5
    (1, True)
    """
    rtol = tolerance("rtol", rtol)
    budget = positive_number("time_budget", time_budget)
    chosen = _labelled(solvers)

    tasks: Iterable[Task]
    if isinstance(problem, Problem | GeneralProblem):
        if b is not None or (kind_of(problem) is Kind.ELLIPTIC and (dt or steps)):
            raise ProblemError("b is for a matrix, and dt and steps are for a problem in time.")
        if grid_shape is not None:
            raise ProblemError("grid_shape is for a matrix. A problem takes n or grid.")
        if advection == LIMITED:
            raise NotApplicableError(
                'Limited differences have no matrix of their own to solve. Use advection="upwind".'
            )
        if isinstance(problem, GeneralProblem):  # A conservation law would get limited ones.
            advection = advection or "central"
        grids = _each_grid(n, grid, len(problem.domain))
        systems = (discretize(problem, advection=advection, order=order, **one) for one in grids)
        tasks = (problem_task(system, given_step(span_of(problem), steps, dt)) for system in systems)
    elif any(option is not None for option in (n, grid, dt, steps, advection)):
        raise ProblemError("A matrix takes no n, grid, dt, steps or advection.")
    else:
        tasks = [matrix_task(as_operator(problem, grid_shape), b, rtol)]

    rows: dict[str, list[Trial]] = {label: [] for label in chosen}
    for task in tasks:
        for label, solver in chosen.items():
            rows[label].append(run_trial(task, solver, label, rtol, budget))
    return Comparison([row for label in chosen for row in rows[label]])


def _each_grid(n: Any, grid: Any, ndim: int) -> list[dict[str, Any]]:
    """The arguments of `discretize` for each run."""
    if is_series("grid", grid, ndim):
        return [{"n": n, "grid": one} for one in grid]
    if is_series("n", n, ndim):
        return [{"n": one, "grid": grid} for one in n]
    return [{"n": n, "grid": grid}]


def _labelled(solvers: Solvers | None) -> dict[str, Solver]:
    if solvers is None:
        return {name: kind() for name, kind in SOLVERS.items() if kind._is_installed()}
    if isinstance(solvers, Mapping):
        return {str(label): as_solver(solver) for label, solver in solvers.items()}
    if isinstance(solvers, str) or not isinstance(solvers, Sequence):
        solvers = [solvers]

    labelled: dict[str, Solver] = {}
    for solver in map(as_solver, solvers):
        label = solver.name
        namesakes = sum(other.name == solver.name for other in labelled.values())
        if namesakes:
            label += f" ({namesakes + 1})"
        labelled[label] = solver
    return labelled
