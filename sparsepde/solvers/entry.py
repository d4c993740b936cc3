"""One call that solves one linear system."""

from .._support import warmup
from ..operators.given import GridShape, OperatorLike, as_operator
from .base import SolverLike, as_solver
from .result import LinearResult
from .right_sides import VectorLike


def linsolve(
    A: OperatorLike,
    b: VectorLike,
    solver: SolverLike = "auto",
    rtol: float = 1e-8,
    *,
    x0: VectorLike | None = None,
    grid_shape: GridShape | None = None,
) -> LinearResult:
    """Solve ``A x = b`` until ``||b - A x|| <= rtol ||b||``, also when the rows are scaled to one size.

    Parameters
    ----------
    A : sparse matrix, ndarray, LinearOperator or Operator
        A square matrix, real or complex. A ``LinearOperator`` serves "auto", "cg", "gmres" and "bicgstab". The
        transform solvers and multigrid need ``system.operator()``, or ``grid_shape``.
    b : array_like or sparse matrix
        The right-hand side, as a vector or a column. Several columns are solved with one set-up.
    solver : str or Solver
        A name, a configured object such as ``solvers.SOR(omega=1.5)``, or an object with a ``setup(A)`` method.
    rtol : float
        The bound on the 2-norm of the true residual, relative to that of ``b``.
    x0 : array_like, optional
        Where an iteration starts; by default at zero. Direct solvers ignore it.
    grid_shape : tuple of int, optional
        The unknowns along each axis of the grid on which ``A`` is a stencil, in C order.

    Returns
    -------
    LinearResult
        The solution ``x``, the history of the residual, and the solver that found it.

    Raises
    ------
    ConvergenceError
        If the iteration fails.
    ProblemError
        If the matrix is singular, or the solver does not apply to it.

    See Also
    --------
    solvers.Solver.prepare : One set-up for many right-hand sides.

    References
    ----------
    Y. Saad, Iterative Methods for Sparse Linear Systems, 2nd edition, SIAM, 2003.

    Examples
    --------
    >>> import sparsepde as spd
    >>> import scipy.sparse as sp
    >>> A = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(4, 4))
    >>> result = spd.linsolve(A, [1, 1, 1, 1])
    >>> result.x.round(6)
    array([2., 3., 3., 2.])
    >>> result.solver, result.reason
    ('banded', 'the band is narrow')
    """
    chosen = as_solver(solver)
    operator = as_operator(A, grid_shape)
    warmup.begin_problem(operator.size)
    return chosen.prepare(operator).solve(b, x0, rtol)
