"""A solver bound to one matrix. Every solver's stopping rule is here, so ``rtol`` means the same for all."""

import contextlib
import math
import time
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._support.arrays import Array, Slot, floating, on_both_parts, staggered
from .._support.checks import tolerance
from ..errors import ConvergenceError, NotApplicableError
from ..operators.base import Operator, SparseOperator
from .goal import Goal, are_met, have_fallen
from .iterations import Inverse, Norms, richardson
from .method import Method
from .regularity import judge_by_rows, judge_solution, require_compatible, without_component
from .result import LinearResult
from .right_sides import VectorLike, checked_columns, joined, starts_for

# A right-hand side with a norm outside these is rescaled, so that products of two vectors stay in range.
_SMALLEST_NORM = 1e-50
_LARGEST_NORM = 1e50
_SMALLEST_UNIT = 1e-300  # The reciprocal of the scale must not overflow.

# Within a run of the iteration, as factors of the residual.
_PROGRESS = 0.99  # Below this times the best so far, the method's patience starts again.
_GROWTH = 10  # Above this times the first, a run that has lost patience has diverged rather than stalled.
_BLOW_UP = 1e12  # Above this times the first, a run is given up at once.

# From one run to the next, as factors of the residual.
_GOOD_RUN = 0.5  # A run that leaves more than this is stuck.
_USEFUL_RUN = 0.9  # A run that leaves more than this is not followed by another.


class PreparedSolver:
    """Solves many right-hand sides with one set-up. Made by ``solver.prepare(A)``.

    Parameters
    ----------
    A : Operator
        The matrix.
    method : Method
        The solver's inverse and iteration for that matrix.
    name : str
        The solver's name, for results and messages.
    setup_time : float
        The seconds that the set-up took.

    Examples
    --------
    >>> import sparsepde as spd
    >>> import numpy as np
    >>> prepared = spd.solvers.Direct().prepare(np.array([[2.0, -1.0], [-1.0, 2.0]]))
    >>> prepared.solve([3, 0]).x.round(6)
    array([2., 1.])
    >>> prepared.solve([0, 3]).x.round(6)
    array([1., 2.])
    """

    def __init__(self, A: Operator, method: Method, name: str, setup_time: float = 0.0) -> None:
        self.A = A
        self.method = method
        self.name = name
        self.setup_time = setup_time

    def solve(self, b: VectorLike, x0: VectorLike | None = None, rtol: float = 1e-8) -> LinearResult:
        """Solve until ``||b - A x|| <= rtol ||b||``, or raise `ConvergenceError`.

        Parameters
        ----------
        b : array_like or sparse matrix
            The right-hand side, as a vector or a column; or several, as columns.
        x0 : array_like, optional
            Where an iteration starts, for all columns or for each; by default at zero. Direct solvers ignore it.
        rtol : float
            The bound on the 2-norm of the true residual, relative to that of ``b``.

        Returns
        -------
        LinearResult
            Its ``x`` is a vector, or has a column for each of several.
        """
        columns = checked_columns("b", b, self.A.size)
        starts = starts_for(columns, x0)
        rtol = tolerance("rtol", rtol)
        for column in columns:
            require_compatible(self.A, column, rtol)
        return joined([self.solve_within(column, start, rtol) for column, start in zip(columns, starts, strict=True)])

    def aspreconditioner(self) -> LinearOperator:
        """The solver's approximate inverse, applied once, for the ``M=`` of SciPy's solvers.

        That is one cycle of a multigrid, one pair of transforms, or one solve with a factorisation. On a symmetric
        matrix it is symmetric, so Seidel and SOR sweep both ways. A Krylov method gives its own preconditioner.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator

        Examples
        --------
        >>> import sparsepde as spd
        >>> from scipy.sparse.linalg import cg
        >>> system = spd.discretize(spd.gallery.poisson(), n=32)
        >>> M = spd.solvers.Fourier().prepare(system.operator()).aspreconditioner()
        >>> x, info = cg(system.matrix, system.rhs(), M=M, maxiter=2)
        >>> info
        0
        """
        inverse = self.method.inverse
        if self.method.make_preconditioner is not None:
            inverse = self.method.make_preconditioner()

        def apply(r: Array) -> Array:
            # Copies both ways: an inverse may overwrite its input, and reuse the memory of its result.
            vector = np.array(r, np.result_type(floating(r), self.A.dtype)).ravel()
            return np.array(self._extended(inverse, vector))

        def adjoint(r: Array) -> Array:
            if not self.A.is_hermitian:
                raise NotApplicableError(
                    "The preconditioner of a matrix that is not Hermitian has no adjoint, which SciPy's bicg and qmr "
                    "need. Use its bicgstab or gmres."
                )
            return apply(r)

        return LinearOperator(self.A.shape, matvec=apply, rmatvec=adjoint, dtype=self.A.dtype)

    def solve_within(self, b: Array, x0: Array | None, rtol: float, deadline: float = math.inf) -> LinearResult:
        """`solve` for trusted input. It gives up when ``time.perf_counter()`` passes ``deadline``."""
        started = time.perf_counter()
        if self.A.is_complex or (x0 is not None and np.iscomplexobj(x0)):
            b = b.astype(complex, copy=False)
        if self.A.null_space is not None:
            b = without_component(self.A, self.A.null_space.left, b)
        b_norm = self.A.norm(b)
        if not math.isfinite(b_norm):
            raise ConvergenceError(f"{self.name} was given a right-hand side that has overflowed.")

        if b_norm == 0:
            result = LinearResult(np.zeros_like(b), [0.0], self.name)
        elif _SMALLEST_NORM < b_norm < _LARGEST_NORM or self.method.change_limit:
            result = self._iterate(b, x0, b_norm, rtol, deadline)
        else:
            unit = max(b_norm, _SMALLEST_UNIT)
            if x0 is not None:
                x0 = x0 / unit
            result = self._iterate(b / unit, x0, b_norm / unit, rtol, deadline)
            result.x *= unit
        result.setup_time = self.setup_time
        result.solve_time = time.perf_counter() - started
        return result

    def _iterate(self, b: Array, x0: Array | None, b_norm: float, rtol: float, deadline: float) -> LinearResult:
        with np.errstate(all="ignore"):
            if x0 is None or self.method.exact:
                x = np.zeros_like(b)
                r = b.copy()
                r_norm = b_norm
            else:
                x = x0.astype(b.dtype)
                r = self.A.apply(x, -1.0, b)
                r_norm = self.A.norm(r)
            result = LinearResult(x, [r_norm / b_norm], self.name)
            if self.method.change_limit is not None:
                self._until_small_change(b, r, b_norm, result, self.method.change_limit)
            else:
                # A factorisation looks at the single rows itself.
                by_rows = not self.method.exact and self.A.has_mixed_units
                self._until_small_residual(Goal(self.A, b, b_norm, rtol, by_rows), r, result, deadline)
            return result

    def _until_small_residual(self, goal: Goal, r: Array, result: LinearResult, deadline: float) -> None:
        """Run the iteration, and restart it for as long as the true residual is too large and still falls."""
        b = goal.b
        x = result.x
        r_norm = result.residuals[-1] * goal.b_norm
        misses = goal.misses(x, r, r_norm)
        aim = goal.first_target
        while not are_met(misses):
            trouble = self._run(b, r, goal.b_norm, aim(r_norm, misses), result, deadline)
            aim = goal.target
            if self.method.iteration is not richardson:  # The others' own residual drifts from the true one.
                self.A._residual(x, b, out=r)
                result.residuals[-1] = self.A.norm(r) / goal.b_norm
            r_norm = result.residuals[-1] * goal.b_norm
            before = misses
            misses = goal.misses(x, r, r_norm)
            if are_met(misses):
                return

            magnitudes = self.A.magnitudes(x)
            magnitudes += np.abs(b)
            is_stuck = bool(trouble) or not have_fallen(misses, before, _GOOD_RUN)
            if are_met(goal.misses_beyond_rounding(x, r, r_norm, magnitudes, is_stuck)):
                self._refuse_a_null_vector(x, b, magnitudes)
                result.at_rounding_floor = True
                return
            if trouble or not have_fallen(misses, before, _USEFUL_RUN):
                raise self._failure(trouble or "stalled", result, goal.rtol * misses.max(), goal.rtol)

    def _run(self, b: Array, r: Array, b_norm: float, target: float, result: LinearResult, deadline: float) -> str:
        """Iterate until the method's own residual is small. Returns what went wrong, if anything."""
        scratch = None
        if self.method.takes_scratch and r.dtype == float:
            scratch = staggered(r.shape, Slot.SOLUTION)
        inverse = partial(self._inverse, scratch=scratch)
        with contextlib.closing(self.method.iteration(self.A, inverse, b, result.x, r, target)) as estimates:
            return self._follow(estimates, b_norm, target, result, deadline)

    def _follow(self, estimates: Norms, b_norm: float, target: float, result: LinearResult, deadline: float) -> str:
        method = self.method
        history = result.residuals
        best = history[-1]
        best_at = len(history)
        for estimate in estimates:
            history.append(estimate / b_norm)
            if estimate <= target:
                break
            if history[-1] < _PROGRESS * best:
                best = history[-1]
                best_at = len(history)
            if _has_blown_up(history):
                return "diverged"
            if result.iterations >= method.maxiter:
                return "reached maxiter"
            if len(history) - best_at > method.patience:
                if history[-1] > _GROWTH * history[0]:
                    return "diverged"
                return "stalled"
            if time.perf_counter() > deadline:
                return "exceeded the time budget"
            if method.exact:
                break
        return ""

    def _refuse_a_null_vector(self, x: Array, b: Array, magnitudes: Array) -> None:
        """The rounding floor is high where ``x`` is huge, which it may be because the matrix is singular."""
        A = self.A
        # A Rayleigh quotient depends on the units unless the matrix is Hermitian. Entries of one size prove them equal
        # only in a stencil: elsewhere, one unknown may drive a far larger one.
        if A.is_hermitian or not (A.row_weights or isinstance(A, SparseOperator)):
            judge_solution(A, x, b, magnitudes)
        elif self.method.exact or A.has_mixed_units or not A.row_weights:
            judge_by_rows(A, b, magnitudes)
        else:
            weights = A.row_weights[0]
            judge_solution(A, x, weights * b, weights * magnitudes)

    def _until_small_change(self, b: Array, r: Array, b_norm: float, result: LinearResult, limit: float) -> None:
        """The classical rule: iterate until no node changes by more than ``limit``."""
        while result.iterations < self.method.maxiter:
            change = self._inverse(r)
            result.x += change
            self.A.apply(result.x, -1.0, b, out=r)
            result.residuals.append(self.A.norm(r) / b_norm)
            if np.abs(change).max() <= limit:
                return
            if _has_blown_up(result.residuals):
                raise self._failure("diverged", result, result.residuals[-1], limit)
        raise self._failure("reached maxiter", result, result.residuals[-1], limit)

    def _inverse(self, r: Array, scratch: Array | None = None) -> Array:
        if scratch is None:
            return self._extended(self.method.inverse, r)
        return self._extended(partial(self.method.inverse, scratch=scratch), r)

    def _extended(self, inverse: Inverse, r: Array) -> Array:
        """``inverse(r)``, also for complex vectors, and kept clear of the null space."""
        if not self.A.is_complex:
            inverse = on_both_parts(inverse)
        if self.A.null_space is None:
            return inverse(r)
        right, left = self.A.null_space
        balanced = without_component(self.A, left, r)
        return without_component(self.A, right, inverse(balanced))

    def _failure(self, trouble: str, result: LinearResult, reached: float, wanted: float) -> ConvergenceError:
        message = (
            f"{self.name} {trouble} after {result.iterations} iterations, with a relative residual of "
            f"{reached:.1e} and a tolerance of {wanted:.1e}. Try another solver or preconditioner, "
            'or a larger maxiter; "direct" tells whether the matrix is singular.'
        )
        if self.A.row_weights:
            message += " The rows differ widely in size, and the small ones must be solved too."
        return ConvergenceError(message, result.x, result.residuals)


def _has_blown_up(residuals: list[float]) -> bool:
    """Also true if the last residual is NaN."""
    return not residuals[-1] < _BLOW_UP * residuals[0]
