"""The solver that picks a solver, and falls back on the next if it fails."""

import math
import time
from dataclasses import dataclass

from .._support import warmup
from .._support.arrays import Array
from .._support.checks import positive_integer
from ..errors import ConvergenceError, NotApplicableError, OutOfMemoryError
from ..operators.base import Operator
from ..operators.given import GridShape, OperatorLike, as_operator
from .base import Choice, Solver
from .choice import STOPGAP, choices
from .prepared import PreparedSolver
from .result import LinearResult

_STOPGAP_NANOSECONDS = 140  # For each unknown, in one solve with the factors of a large plane.


@dataclass(frozen=True, kw_only=True)
class Auto(Solver):
    """Picks by structure and size. The result's ``solver`` and ``reason`` say what it picked and why.

    It ranks the solvers that suit the matrix by their expected cost. If one refuses or fails, it falls back on the
    next, and in the end on `Direct`. For the first large problem of a process it prefers a solver that needs no
    compiled kernels, if that answers within about two seconds.

    Parameters
    ----------
    maxiter : int, optional
        Has no effect: each solver that is tried gets a limit of its own.
    solves : int
        How many right-hand sides are expected; a costly set-up pays if there are many. A run in time sets it.

    References
    ----------
    See those of `Banded`, `Direct`, `Fourier`, `FourierCG`, `BiCGStab`, `GMRES`, `Multigrid` and `AMG`.

    Examples
    --------
    >>> import sparsepde as spd
    >>> plate = spd.Elliptic(domain={"x": (0, 1), "y": (0, 1)}, boundary=spd.Dirichlet(0), source=1)
    >>> solution = spd.solve(plate, n=32, solver=spd.solvers.Auto())
    >>> solution.solver
    'fourier'
    >>> solution.reason
    'the coefficients are constant, so transforms solve it directly'
    """

    name = "auto"
    solves: int = 1

    def prepare(self, A: OperatorLike, *, grid_shape: GridShape | None = None) -> PreparedSolver:
        """Pick a solver for a matrix, and set it up.

        Parameters
        ----------
        A : sparse matrix, ndarray, LinearOperator or Operator
            A square matrix. The transform solvers and multigrid need ``system.operator()``, or ``grid_shape``.
        grid_shape : tuple of int, optional
            The unknowns along each axis of the grid on which a matrix is a stencil, in C order.

        Returns
        -------
        PreparedSolver
            Its ``solve(b)`` falls back on the next solver if this one fails, and keeps to that from then on.
        """
        operator = as_operator(A, grid_shape)
        solves = positive_integer("solves", self.solves)
        return _FallingBack(operator, list(choices(operator, solves)))


class _FallingBack(PreparedSolver):
    """The first of some solvers that has not failed yet."""

    def __init__(self, A: Operator, remaining: list[Choice]) -> None:
        self.A = A
        self.setup_time = 0.0
        self._remaining = remaining
        self._failures = ""
        self._take_next()

    def _take_next(self) -> None:
        started = time.perf_counter()
        solver, self._reason = self._remaining.pop(0)
        self.name = solver.name
        try:
            self._current = solver.prepare(self.A)
            self.method = self._current.method
            self.setup_time += time.perf_counter() - started
        except (NotApplicableError, OutOfMemoryError) as error:
            self._give_up_on(error)

    def _give_up_on(self, error: Exception) -> None:
        if not self._remaining:
            raise error
        first_sentence, _, _ = str(error).partition(". ")
        self._failures += f"; fell back from {self.name} ({first_sentence})"
        self._take_next()

    def solve_within(self, b: Array, x0: Array | None, rtol: float, deadline: float = math.inf) -> LinearResult:
        if self._reason == STOPGAP and not warmup.spares_a_pass(self.A.size, _STOPGAP_NANOSECONDS):
            self._take_next()  # More solves have come than were expected.
        while True:
            try:
                result = self._current.solve_within(b, x0, rtol, deadline)
            except (ConvergenceError, NotApplicableError) as error:
                if time.perf_counter() > deadline:
                    raise
                self._give_up_on(error)
            else:
                result.reason = self._reason + self._failures
                result.setup_time = self.setup_time
                return result
