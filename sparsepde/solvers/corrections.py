"""Newton's method for unknowns of any units, which keeps its factorisation for as long as that serves.

Progress is judged by the size of the next correction, never by the residual, whose rows have units of their own. Each
group of unknowns is measured against its own change, and against the noise that rounding leaves in it.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from .._support.arrays import EPS, Array
from .._support.vectors import norm
from ..errors import ConvergenceError, ProblemError, SingularError
from ..operators.coupled import CoupledOperator, Groups
from .linear_work import Corrections, LinearWork

_FAST = 0.2  # While corrections shrink by this factor, the old Jacobian is kept.
_UNKNOWN = 0.5  # Assumed where no contraction has been seen: the error is then as large as the correction.
_LATE_START = 2  # A group that starts to move only with the second correction counts as having gone halfway.
_TINY = 1e-300
_NOISE = 10 * EPS  # Of |J| |u|, in each row. One sample of the noise may fall short of another.


class HasResidual(Protocol):
    @property
    def residual(self) -> Array: ...


Evaluated = TypeVar("Evaluated", bound=HasResidual)


class Patience(NamedTuple):
    """The most corrections and Jacobians for one root, and the least share of a correction that is tried."""

    iterations: int
    jacobians: int
    damping: float


class Root(NamedTuple, Generic[Evaluated]):
    """The root is ``x + correction``. The equations were last evaluated at ``x``."""

    x: Array
    evaluated: Evaluated
    correction: Array


class Corrector:
    """``tolerance`` is a share of each group's distance from the base."""

    def __init__(self, work: LinearWork, groups: Groups, tolerance: float, patience: Patience) -> None:
        self.work = work
        self.groups = groups
        self.tolerance = tolerance
        self.patience = patience
        self.noise = np.zeros(len(groups.members))
        self.solve: Corrections | None = None

    def factorise(self, J: CoupledOperator, x: Array, residual: Array) -> Array:
        """Take a new Jacobian, and return the first correction."""
        self.solve = None  # Its memory is needed for the next.
        self.solve = self.work.prepare_corrections(J)
        correction = self.solve(residual)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(x))
        sizes = np.minimum(np.abs(x), np.abs(x + correction)) + EPS * np.abs(correction)
        if not x.any():
            sizes = np.abs(correction)
        self.noise = self.groups.peaks(self.solve(_NOISE * signs * J.magnitudes(sizes)))
        return correction

    def root(
        self,
        evaluate: Callable[[Array], Evaluated],
        jacobian: Callable[[Array], CoupledOperator],
        starts: Sequence[Array],
        base: Array,
    ) -> Root[Evaluated]:
        """From the first start at which the equations are defined. ``jacobian`` is that of ``-residual``."""
        return _Search(self, evaluate, jacobian, starts, base).run()


class _Search(Generic[Evaluated]):
    def __init__(
        self,
        corrector: Corrector,
        evaluate: Callable[[Array], Evaluated],
        jacobian: Callable[[Array], CoupledOperator],
        starts: Sequence[Array],
        base: Array,
    ) -> None:
        self.corrector = corrector
        self.evaluate = evaluate
        self.jacobian = jacobian
        self.base = base
        self.history: list[float] = []
        corrector.work.newton_residuals = self.history
        self.jacobians = 0
        self.is_fresh = False
        for self.x in starts:
            evaluated = self._defined(self.x)
            if evaluated is not None:
                self._move(self.x, evaluated)
                return
        raise self._failure("started where the equations are not defined")

    def run(self) -> Root[Evaluated]:
        corrector = self.corrector
        if corrector.solve is None:
            correction = self._refreshed()
        else:
            correction = corrector.solve(self.evaluated.residual)
        left_over = 1.0  # The error after a correction, as a share of it.
        for _ in range(corrector.patience.iterations):
            scales = corrector.groups.peaks(self.x + correction - self.base)
            if left_over * self._size(correction, scales) <= corrector.tolerance:
                return Root(self.x, self.evaluated, correction)
            correction, contraction = self._advance(correction)
            left_over = contraction / (1 - contraction)
        raise self._failure("had not converged")

    def _advance(self, correction: Array) -> tuple[Array, float]:
        """The next correction, and about how much smaller the one after it will be."""
        damping = 1.0
        while damping >= self.corrector.patience.damping:
            x = self.x + damping * correction
            evaluated = self._defined(x)
            contraction = np.inf
            if evaluated is not None:
                assert self.corrector.solve is not None
                following = self.corrector.solve(evaluated.residual)
                contraction = self._contraction(correction, following)
            if evaluated is not None and contraction <= 1 - damping / 4:
                self._move(x, evaluated)
                if contraction <= _FAST and damping == 1:
                    return following, contraction
                return self._refreshed(), _UNKNOWN
            if not self.is_fresh:
                return self._refreshed(), _UNKNOWN
            damping /= 2
        raise self._failure("found no step that brings it nearer")

    def _contraction(self, correction: Array, following: Array) -> float:
        peaks = self.corrector.groups.peaks
        scales = np.maximum(peaks(self.x - self.base), peaks(correction))
        has_not_moved = scales <= self.corrector.noise
        scales = np.where(has_not_moved, _LATE_START * peaks(following), scales)
        return self._size(following, scales) / (self._size(correction, scales) or 1)

    def _size(self, correction: Array, scales: Array) -> float:
        beyond_noise = self.corrector.groups.peaks(correction) - self.corrector.noise
        if not np.isfinite(beyond_noise).all():
            return np.inf
        return float((beyond_noise / np.maximum(scales, _TINY)).max(initial=0, where=beyond_noise > 0))

    def _move(self, x: Array, evaluated: Evaluated) -> None:
        self.x = x
        self.evaluated = evaluated
        self.is_fresh = False
        self.history.append(norm(evaluated.residual))

    def _refreshed(self) -> Array:
        self.jacobians += 1
        if self.jacobians > self.corrector.patience.jacobians:
            raise self._failure("had not converged")
        self.is_fresh = True
        try:
            return self.corrector.factorise(self.jacobian(self.x), self.x, self.evaluated.residual)
        except SingularError as error:
            raise self._failure("met a singular Jacobian") from error

    def _defined(self, x: Array) -> Evaluated | None:
        try:
            evaluated = self.evaluate(x)
        except ProblemError:  # A user's function has refused these values.
            return None
        if not np.isfinite(evaluated.residual).all():
            return None
        return evaluated

    def _failure(self, cause: str) -> ConvergenceError:
        iterations = max(len(self.history) - 1, 0)
        return ConvergenceError(
            f"Newton's method {cause} after {iterations} iterations. There may be no solution, or more than one; "
            "else give a better guess, or take shorter steps.",
            self.x,
            self.history,
        )
