"""The solver protocol, and the lookup of solvers by name."""

import time
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

from .._support.arrays import Array, floating
from .._support.checks import one_of, positive_integer
from .._support.names import SOLVER_ALIASES, own_name
from ..errors import NotApplicableError, ProblemError
from ..operators.base import Operator
from ..operators.given import GridShape, OperatorLike, as_operator
from .iterations import Inverse
from .method import Method
from .prepared import PreparedSolver

# Nothing is known of the inverse of a user's solver, so its limits are generous.
_MAXITER = 100_000
_PATIENCE = 1000  # Iterations with no progress before it gives up.


@dataclass(frozen=True, kw_only=True)
class Solver:
    """Base of the built-in solvers.

    A solver of your own needs only ``setup(A)``. It gets an `Operator` and returns a function that maps a
    residual ``r`` to ``inv(A) r``, exactly or roughly. That function is iterated until ``rtol`` is met, or
    serves as a preconditioner.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve. Each built-in solver has a default of its own; otherwise it is 100,000.

    References
    ----------
    Y. Saad, Iterative Methods for Sparse Linear Systems, 2nd edition, SIAM, 2003.

    Examples
    --------
    >>> import sparsepde as spd
    >>> import numpy as np
    >>> class Diagonal(spd.solvers.Solver):
    ...     name = "diagonal"
    ...
    ...     def setup(self, A):
    ...         diagonal = A.diagonal()
    ...         return lambda r: r / diagonal
    >>> A = np.array([[4.0, -1.0], [-1.0, 4.0]])
    >>> spd.linsolve(A, [2, 7], Diagonal(maxiter=50)).x.round(6)
    array([1., 2.])
    """

    name: ClassVar[str] = "solver"
    maxiter: int | None = None

    def __post_init__(self) -> None:
        if self.maxiter is not None:
            positive_integer("maxiter", self.maxiter)

    def setup(self, A: Operator) -> Inverse:
        """The approximate inverse on which this solver rests.

        `Auto` and the Krylov methods have none, and raise `ProblemError`.

        Parameters
        ----------
        A : Operator
            The matrix.

        Returns
        -------
        callable
            Maps a residual ``r`` to ``inv(A) r``, exactly or roughly.
        """
        raise NotApplicableError(f"{self.name} cannot serve as a preconditioner.")

    def _symmetric_setup(self, A: Operator) -> Inverse:
        """The form of `setup` that may precondition conjugate gradients."""
        return self.setup(A)

    def _preconditioner(self, A: Operator) -> Inverse:
        if A.is_hermitian:
            return self._symmetric_setup(A)
        return self.setup(A)

    @classmethod
    def _is_installed(cls) -> bool:
        return True

    def _expected_setup_time(self, A: Operator) -> float:
        """A rough number of seconds, for a set-up that may be long and cannot be interrupted."""
        return 0.0

    def _method(self, A: Operator) -> Method:
        """The inverse, the iteration around it, and their limits."""
        return Method(inverse=self.setup(A), maxiter=_MAXITER, patience=_PATIENCE)

    def prepare(self, A: OperatorLike, *, grid_shape: GridShape | None = None) -> PreparedSolver:
        """Set up for a matrix, once for any number of right-hand sides.

        Parameters
        ----------
        A : sparse matrix, ndarray, LinearOperator or Operator
            A square matrix. The transform solvers and multigrid need ``system.operator()``, or ``grid_shape``.
        grid_shape : tuple of int, optional
            The unknowns along each axis of the grid on which a matrix is a stencil, in C order.

        Returns
        -------
        PreparedSolver
            Its ``solve(b)`` takes the right-hand sides in turn.
        """
        started = time.perf_counter()
        operator = as_operator(A, grid_shape)
        method = Method(inverse=np.copy)  # For a matrix with no rows.
        if operator.size:
            method = self._method(operator)
        if self.maxiter is not None:
            method = replace(method, maxiter=self.maxiter)
        return PreparedSolver(operator, method, self.name, time.perf_counter() - started)

    def _require_hermitian(self, A: Operator) -> None:
        if not A.is_hermitian:
            kind = "Hermitian" if A.is_complex else "symmetric"
            raise NotApplicableError(
                f'{self.name} needs a {kind} matrix, and this one is not. Use "bicgstab", "gmres" or "direct".'
            )

    def _require_real(self, A: Operator) -> None:
        if A.is_complex:
            raise NotApplicableError(
                f'{self.name} needs a real matrix, and this one is complex. Use "direct" or "gmres".'
            )


class CustomSolver(Protocol):
    """All that a solver of your own needs."""

    def setup(self, A: Operator, /) -> Inverse: ...


class Choice(NamedTuple):
    """A solver, and the reason that the result gives for it."""

    solver: Solver
    reason: str


SolverLike: TypeAlias = str | Solver | CustomSolver


@dataclass(frozen=True)
class _Adopted(Solver):
    """A user's object, with what its function gets and returns kept safe."""

    theirs: CustomSolver

    def __post_init__(self) -> None:
        name = getattr(self.theirs, "name", type(self.theirs).__name__)
        object.__setattr__(self, "name", str(name))

    def setup(self, A: Operator) -> Inverse:
        return guarded(self.theirs.setup(A), self.name)


def guarded(function: object, name: str) -> Inverse:
    """A user's function, which gets a copy of the residual, and whose result is checked and copied."""
    if not callable(function):
        raise ProblemError(f"setup() of {name} must return a function of one vector, not {function!r:.60}.")

    def inverse(r: Array) -> Array:
        z = np.asarray(function(r.copy()))
        if z.size != r.size or z.dtype.kind not in "iufc":
            raise ProblemError(f"{name} must return a vector of {r.size} numbers, not {z.dtype} of shape {z.shape}.")
        return floating(z).astype(np.result_type(z, r)).ravel()

    return inverse


SOLVERS: dict[str, type[Solver]] = {}  # By name. The package's table fills it.


def solver_name(name: str) -> str:
    """Ours, for any spelling or alias of it."""
    return own_name(name, SOLVERS, SOLVER_ALIASES)


def as_solver(solver: object) -> Solver:
    """The solver that a name, a `Solver` or a user's object stands for."""
    if isinstance(solver, str):
        return SOLVERS[one_of("solver", solver_name(solver), SOLVERS)]()
    if isinstance(solver, Solver):
        return solver
    if isinstance(solver, type) or not hasattr(solver, "setup"):
        raise ProblemError(f"solver must be a name, or an object with a setup(A) method, not {solver!r:.60}.")
    return _Adopted(cast(CustomSolver, solver))
