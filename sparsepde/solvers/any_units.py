"""A factorisation whose answers do not depend on the units of the rows and columns.

Pivoting compares entries of different rows, so it depends on their units. The componentwise backward error,
``max(|b - A x| / (|A| |x| + |b|))``, does not. So the matrix is equilibrated, and each answer is refined until that
error is small. If it stays large, the rows are scaled by ``|A| |x|``, which makes partial pivoting stable (Skeel).

R. D. Skeel, Scaling for numerical stability in Gaussian elimination, J. ACM 26 (1979), 494-526.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array
from ..errors import SingularError
from ..operators.base import Operator, SparseOperator
from ..operators.coupled import CoupledOperator
from ..operators.scaling import Scaling, equilibration, power_of_two
from .iterations import Inverse
from .regularity import require_regular

Factorise: TypeAlias = Callable[[Operator], Inverse]

_STABLE = 1e-13  # A backward error below this is what a stable elimination leaves.
_MOST_REFINEMENTS = 5  # As in LAPACK.
_MOST_RESCALINGS = 3  # Each starts from a better x. One is nearly always enough.
_GEOMETRIC_SWEEPS = 50  # For a second opinion on a matrix that seems singular.


class _Answer(NamedTuple):
    """``sizes`` is ``|A| |x| + |b|``, and ``error`` the componentwise backward error."""

    x: Array
    residual: Array
    sizes: Array
    error: float


class InAnyUnits:
    """The inverse of ``A``, by factorisations that ``factorise`` makes. It refuses a singular matrix."""

    def __init__(self, A: Operator, factorise: Factorise) -> None:
        self.A = A
        self.matrix = A.tocsr()
        self.entry_sizes = abs(self.matrix)
        self.factorise = factorise
        self.scaling: Scaling | None = None
        if not A.row_weights:
            self.inverse = factorise(A)
            require_regular(A, self.inverse)
            return
        try:
            self._start_from(equilibration(self.matrix))
        except SingularError:
            self._start_from(equilibration(self.matrix, _GEOMETRIC_SWEEPS))

    def _start_from(self, scaling: Scaling) -> None:
        self.scaling = scaling
        scaled = in_units(self.A, scaling)
        self.inverse = in_original_units(self.factorise(scaled), scaling)
        # With stable solves: unstable ones are those of a nearby matrix, which may well be regular.
        require_regular(scaled, lambda b: self(b / scaling.rows) / scaling.columns)

    def __call__(self, b: Array) -> Array:
        with np.errstate(all="ignore"):
            answer = self._refined(self.inverse, b)
            if self.scaling is not None:
                answer = self._rescaled(answer, self.scaling, b)
        return answer.x

    def _judged(self, x: Array, b: Array) -> _Answer:
        residual = b - self.matrix @ x
        sizes = self.entry_sizes @ np.abs(x) + np.abs(b)
        errors = np.divide(np.abs(residual), sizes, out=np.zeros(len(x)), where=sizes != 0)
        return _Answer(x, residual, sizes, float(np.nan_to_num(errors.max(), nan=np.inf)))

    def _refined(self, inverse: Inverse, b: Array) -> _Answer:
        answer = self._judged(inverse(b), b)
        for _ in range(_MOST_REFINEMENTS):
            if answer.error <= _STABLE:
                break
            better = self._judged(answer.x + inverse(answer.residual), b)
            if not better.error < answer.error / 2:
                break
            answer = better
        return answer

    def _rescaled(self, answer: _Answer, scaling: Scaling, b: Array) -> _Answer:
        """The best of the answers in Skeel's units. Factors that prove stable are kept for the next ``b``."""
        best = answer
        for _ in range(_MOST_RESCALINGS):
            if best.error <= _STABLE or not np.isfinite(answer.sizes).all():
                break
            scaling = _in_units_of(answer, scaling)
            factors = self.factorise(in_units(self.A, scaling))
            inverse = in_original_units(factors, scaling)
            answer = self._refined(inverse, b)
            best = min(best, answer, key=lambda each: each.error)
            if answer.error <= _STABLE:
                self.inverse = inverse
        return best


def _in_units_of(answer: _Answer, before: Scaling) -> Scaling:
    """Each row's terms then add up to about 1. A row whose terms are all zero is put level with the smallest."""
    sizes = before.rows * answer.sizes
    sizes = np.maximum(sizes, sizes.min(initial=np.inf, where=sizes > 0))
    logs = np.log2(sizes)
    return before._replace(rows=power_of_two(np.log2(before.rows) - logs + logs.mean()))


def in_units(A: Operator, scaling: Scaling) -> Operator:
    matrix = scaling.applied_to(A.tocsr())
    if isinstance(A, CoupledOperator):
        return CoupledOperator(matrix, A.arrangement)
    return SparseOperator(matrix)


def in_original_units(inverse: Inverse, scaling: Scaling) -> Inverse:
    return lambda b: scaling.columns * inverse(scaling.rows * b)
