"""How the error falls as the grid or the step is refined."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from .. import plotting
from .._support.arrays import EPS, Array
from .._support.orders import orders_of_differences, orders_of_errors
from ..errors import ProblemError
from ..mesh.grid import Grid, Intervals
from ..plotting.canvas import AxesLike
from ..problem.form import GeneralProblem
from ..problem.restating import AnyProblem, form_of, kind_of
from ..problem.traits import Kind
from ..results.solution import Solution
from .refinement import on_grid, run_series
from .table import Cell, Column, Table, describe_n

if TYPE_CHECKING:
    from ..plotting.canvas import Panel

_DEFAULT_RTOL = 1e-12  # Tight, so that the solver does not blur the order.
_ORDERS_AGREE = 0.1  # Orders from errors and from differences that are further apart show an error that stays.
_ORDER_LOST = 1.5  # An order that is so much below the scheme's has a cause. A first-order stencil loses only 1.
_REMOVED_SHARE = 0.5  # A refinement that changes the field by a smaller share of the error misses most of it.

# The error that rounding may leave, in units of the machine's precision. The largest of these counts.
_LEAST_ROUNDING = 1e3
_ROUNDING_BY_CONDITION = 10  # Times n**2, which is how the condition number of diffusion grows.
_ROUNDING_BY_DERIVATIVES = 0.1  # Times n**m, for a higher derivative, whose lowest eigenvalue is far larger too.
_ROUNDING_BY_STEP = 50
_ERROR_BY_RTOL = 100  # The error that an iterative solver may leave, as a multiple of rtol.
_MOST_DIRECT_RESIDUALS = 2  # A direct solve records the start and the answer.

# Errors below that noise still have an order, if they pass both of these.
_STEADY_FALL = 1.9  # Each run divides the error by more than this.
_DEEPEST_IN_NOISE = 1e3  # The last error is less than this many times below the noise.


class _Refinement(NamedTuple):
    """What a study refines, its size in each run, and whether something else is held fixed."""

    name: str
    sizes: Array
    is_partial: bool


class Convergence(Table):
    """The result of `convergence`.

    Attributes
    ----------
    refined : str
        What was refined, such as ``"h"``, ``"h_x"``, ``"dt"`` or ``"h and dt"``.
    sizes : ndarray
        Its size in each run; where both are refined, that of ``h``.
    errors, l2_errors : ndarray
        For each run. With no exact solution, the differences between successive runs instead.
    orders, l2_orders : ndarray
        Between successive errors. Where ``from_differences``, between successive differences, so one fewer.
        Empty where ``is_exact``.
    differences : ndarray
        The largest difference between successive runs, on the nodes of the first grid.
    from_differences : bool
        The orders come from the differences: there is no exact solution, or what is not refined distorts the errors.
    is_exact : bool
        The scheme solves the problem to rounding.
    notes : list of str
        Remarks on how to read the orders.
    solutions : list of Solution
        The runs, from the coarsest to the finest.
    """

    notes: list[str]

    def __init__(self, solutions: list[Solution], rtol: float) -> None:
        refinement = _what_is_refined(solutions)
        has_exact = solutions[0].has_exact
        self.solutions = solutions
        self.refined = refinement.name
        self.sizes = refinement.sizes
        self.notes = []

        self.differences, l2_differences = _differences(solutions)
        if has_exact:
            self.errors = np.array([solution.error("max") for solution in solutions])
            self.l2_errors = np.array([solution.error("l2") for solution in solutions])
        else:
            self.errors = self.differences
            self.l2_errors = l2_differences

        # Differences cannot show the error of what is held fixed.
        sees_whole_error = has_exact or not refinement.is_partial
        self.is_exact = sees_whole_error and _is_rounding(self.errors, solutions[-1], rtol)
        self.from_differences = not has_exact
        self.orders: Array = np.zeros(0)
        self.l2_orders: Array = np.zeros(0)

        if self.is_exact:
            self.notes.append("The scheme solves this problem exactly: what is left is rounding, and has no order.")
        elif refinement.is_partial and _is_rounding(self.differences, solutions[-1], rtol):
            self.notes.append(f"Refining {self.refined} changes nothing: the scheme is exact in it.")
        elif has_exact:
            self._take_orders_from_errors()
            if refinement.is_partial:
                self._allow_for_unrefined_error(l2_differences)
        else:
            self._take_orders_from_differences(l2_differences)
            self.notes.append("There is no exact solution, so these are differences between successive runs.")
        if self._ends_in_noise(rtol):
            self.notes.append("The last run is as accurate as rounding allows, so its order says little.")

    def _ends_in_noise(self, rtol: float) -> bool:
        last = self.solutions[-1]
        if not self.orders.size or self.orders[-1] > last.order - _ORDER_LOST:
            return False
        measured = self.differences if self.from_differences else self.errors
        return bool(measured[-1] <= _noise(last, rtol))

    def _take_orders_from_errors(self) -> None:
        self.orders = orders_of_errors(self.sizes, self.errors)
        self.l2_orders = orders_of_errors(self.sizes, self.l2_errors)

    def _take_orders_from_differences(self, l2_differences: Array) -> None:
        self.from_differences = True
        self.orders = orders_of_differences(self.sizes, self.differences)
        self.l2_orders = orders_of_differences(self.sizes, l2_differences)

    def _allow_for_unrefined_error(self, l2_differences: Array) -> None:
        """What is held fixed adds the same error to every run. It spoils the errors, but cancels in differences."""
        if len(self.solutions) == 2:
            if self.differences[0] < _REMOVED_SHARE * self.errors[-1]:
                self.notes.append(
                    "The error of the steps that are not refined dominates. A third run gives the true order."
                )
            return

        true_orders = orders_of_differences(self.sizes, self.differences)
        if np.abs(self.orders[1:] - true_orders).max() > _ORDERS_AGREE:
            self._take_orders_from_differences(l2_differences)
            self.notes.append(
                f"The error of the steps that are not refined dominates or distorts that of {self.refined}, "
                "so the orders come from successive differences."
            )

    def _columns(self) -> list[Column]:
        runs = self.solutions
        first = runs[0]
        quantity = "error" if first.has_exact else "difference"

        columns = [Column("n", [describe_n(run.grid.n) for run in runs], "s")]
        if first.t is not None:
            columns.append(Column("steps", [run.steps for run in runs], "d"))
        columns.append(self._column(f"max {quantity}", self.errors, ".5e"))
        if first.has_exact and self.from_differences:
            columns.append(self._column("difference", self.differences, ".5e"))
        columns.append(self._column("order", self.orders, ".2f"))
        columns.append(self._column(f"L2 {quantity}", self.l2_errors, ".5e"))
        columns.append(self._column("L2 order", self.l2_orders, ".2f"))
        return columns

    def _column(self, name: str, values: Array, style: str) -> Column:
        """Values that are fewer than the runs stand beside the last ones."""
        blanks: list[Cell] = [None] * (len(self.solutions) - len(values))
        return Column(name, blanks + values.tolist(), style)

    def plot(self, ax: AxesLike | None = None, label: str | None = None) -> "Panel":
        """The errors on log-log axes, with a reference slope.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; several studies may share it. By default, a new one.
        label : str, optional
            The study's name in the legend.

        Returns
        -------
        Axes
        """
        return plotting.convergence(self, ax, label=label)


def _what_is_refined(solutions: Sequence[Solution]) -> _Refinement:
    h = np.array([solution.grid.h for solution in solutions])
    dt = np.array([solution.dt or 0 for solution in solutions])
    is_axis_refined = np.ptp(h, axis=0) > 0
    is_dt_refined = np.ptp(dt) > 0

    if is_axis_refined.all():
        names = ["h"]
    else:
        names = [f"h_{axis}" for axis in itertools.compress(solutions[0].grid.names, is_axis_refined)]
    if is_dt_refined:
        names.append("dt")

    sizes = dt
    if is_axis_refined.any():
        sizes = np.exp(np.log(h[:, is_axis_refined]).mean(axis=1))  # The geometric mean of the refined spacings.
    if not (np.diff(sizes) < 0).all():
        raise ProblemError("Each run must be finer than the one before.")

    is_dt_fixed = dt.any() and not is_dt_refined
    is_partial = bool(is_dt_fixed) or not is_axis_refined.all()
    return _Refinement(" and ".join(names), sizes, is_partial)


def _differences(solutions: Sequence[Solution]) -> tuple[Array, Array]:
    """The max and L2 norms of the differences between successive runs, on the nodes of the first grid."""
    first = solutions[0]
    fields = (on_grid(solution, first.grid) for solution in solutions)
    gaps = [first._masked(coarse - fine) for coarse, fine in itertools.pairwise(fields)]

    def largest_norms(norm: str) -> Array:
        by_unknown = (gap.reshape(-1, *first.grid.shape) for gap in gaps)
        return np.array([max(first._norm(field, norm) for field in fields) for fields in by_unknown])

    return largest_norms("max"), largest_norms("l2")


def _highest_derivative(problem: AnyProblem) -> int:
    """In space, in the equations."""
    form = form_of(problem)
    jets = [jet for equation in form.expanded for jet in form.calculus.jets(equation)]
    return max((sum(map(jet.order, form.axes)) for jet in jets), default=0)


def _condition(solution: Solution) -> float:
    """How much the equations amplify rounding."""
    assert solution.problem is not None
    n = float(max(solution.grid.n))
    if isinstance(solution.problem, GeneralProblem):
        by_derivatives = _ROUNDING_BY_DERIVATIVES * n ** _highest_derivative(solution.problem)
        return max(_ROUNDING_BY_CONDITION * n**2, by_derivatives)
    if kind_of(solution.problem) is Kind.TRANSPORT:
        return 1.0
    return _ROUNDING_BY_CONDITION * n**2


def _noise(solution: Solution, rtol: float) -> float:
    """The error that rounding and the linear solver alone may leave in a run."""
    relative_noise = EPS * max(_LEAST_ROUNDING, _ROUNDING_BY_STEP * solution.steps, _condition(solution))
    if len(solution.residuals) > _MOST_DIRECT_RESIDUALS:
        relative_noise = max(relative_noise, _ERROR_BY_RTOL * rtol)
    return relative_noise * np.nanmax(np.abs(solution.u))


def _is_rounding(errors: Array, finest: Solution, rtol: float) -> bool:
    """Whether the errors are only noise: small enough to be, and not falling as those of a scheme do."""
    noise = _noise(finest, rtol)
    if not (errors <= noise).all():
        return False
    keeps_falling = len(errors) > 1 and (errors[1:] < errors[:-1] / _STEADY_FALL).all()
    has_an_order = keeps_falling and errors[-1] > noise / _DEEPEST_IN_NOISE
    return not has_an_order


def convergence(
    problem: AnyProblem,
    n: Intervals | Sequence[Intervals] | Array | None = None,
    steps: int | Sequence[int] | Array | None = None,
    *,
    grid: Grid | Sequence[Grid] | None = None,
    dt: float | Sequence[float] | Array | None = None,
    **options: object,
) -> Convergence:
    """Solve on a series of grids or steps, and measure the order.

    Each of ``n``, ``steps``, ``grid`` and ``dt`` is a list, from coarse to fine, or one value for all runs. At least
    one is a list, and lists are equally long.

    Parameters
    ----------
    problem : Elliptic, Parabolic, Wave, Transport or Equations
        If it has no exact solution, the orders come from the differences between runs, which takes three.
        Of several unknowns, the largest error counts.
    n : int, tuple of int, or list of them, optional
        Intervals on every axis, or on each. So ``n=[(8, 64), (16, 64)]`` refines ``h_x`` alone. Give this or ``grid``.
    steps : int or list of int, optional
        The number of equal time steps. With neither this nor ``dt``, the steps are refined with the grid,
        as fast as ``order`` needs. Where that would take thousands, all runs take the same steps, whose error
        cancels in the differences.
    grid : Grid or list of Grid, optional
        Grids of your own, such as stretched ones.
    dt : float or list of float, optional
        The length of a time step.
    **options
        For `solve`. ``rtol`` is 1e-12 by default, so that the solver does not blur the order.

    Returns
    -------
    Convergence
        A table, with ``errors``, ``orders`` and ``plot()``.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Elliptic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), source="π^2 sin(πx)", exact="sin(πx)")
    >>> study = spd.convergence(rod, n=[8, 16, 32])
    >>> study
     n    max error  order     L2 error  L2 order
     8  1.29507e-02         9.15756e-03
    16  3.21896e-03   2.01  2.27615e-03      2.01
    32  8.03578e-04   2.00  5.68215e-04      2.00
    >>> study.orders.round(1).tolist()
    [2.0, 2.0]
    """
    rtol = options.setdefault("rtol", _DEFAULT_RTOL)
    solutions = run_series(problem, {"n": n, "grid": grid, "steps": steps, "dt": dt}, options)
    return Convergence(solutions, cast(float, rtol))  # `solve` has checked it.
