"""When a residual is small enough."""

import math

import numpy as np

from .._support.arrays import EPS, Array
from .._support.threaded import in_threads
from ..operators.base import Operator

# The rounding floor, in units of eps (|A| |x| + |b|). Rounding x alone leaves a residual of about 0.2.
_FLOOR = 0.5
_FLOOR_WHEN_STUCK = 32
_ROW_FLOOR = 1e-13  # The same for the worst single row, as a share of its terms.


class Goal:
    """``||r|| <= rtol ||b||``, and the same with each of the matrix's weights on the rows, so that large rows
    cannot hide small ones.

    No weights are right for all data if the rows and the unknowns both have units of their own. With ``by_rows``,
    each row's residual must also be below ``rtol`` of its own terms.

    A residual is measured by its ``misses``: for each of these conditions, its size over the size that is allowed.
    """

    def __init__(self, A: Operator, b: Array, b_norm: float, rtol: float, by_rows: bool) -> None:
        self.A = A
        self.b = b
        self.b_norm = b_norm
        self.rtol = rtol
        self.by_rows = by_rows
        self._limits = rtol * self._norms(b, b_norm)

    def _norms(self, vector: Array, plain: float) -> Array:
        weighted = (in_threads(np.multiply, weights, vector) for weights in self.A.row_weights)
        return np.array([plain, *map(self.A.norm, weighted)])

    def misses(self, x: Array, r: Array, r_norm: float) -> Array:
        return self._misses(x, r, r_norm, self._limits)

    def misses_beyond_rounding(self, x: Array, r: Array, r_norm: float, magnitudes: Array, is_stuck: bool) -> Array:
        """With what rounding explains allowed too. ``magnitudes`` is ``|A| |x| + |b|``."""
        allowance = _FLOOR_WHEN_STUCK if is_stuck else _FLOOR
        floors = allowance * EPS * self._norms(magnitudes, self.A.norm(magnitudes))
        if not math.isfinite(floors.max()):
            return self.misses(x, r, r_norm)
        return self._misses(x, r, r_norm, np.maximum(self._limits, floors))

    def _misses(self, x: Array, r: Array, r_norm: float, limits: Array) -> Array:
        norms = self._norms(r, r_norm)
        misses = np.where(norms == 0, 0, norms / limits)
        if not self.by_rows:
            return misses
        allowed = max(self.rtol, _ROW_FLOOR) * (self.A.magnitudes(x) + np.abs(self.b))
        return np.append(misses, np.where(r == 0, 0, np.abs(r) / allowed).max())

    def first_target(self, r_norm: float, misses: Array) -> float:
        """The small rows mostly converge with the others, so a run first aims only at the plain limit."""
        if misses[0] > 1 and not self.by_rows:
            return float(self._limits[0])
        return self.target(r_norm, misses)

    def target(self, r_norm: float, misses: Array) -> float:
        """The plain norm for an iteration to aim at. No weight is above 1, so the least limit meets all of them."""
        target = float(self._limits.min())
        if self.by_rows:
            return min(target, r_norm / misses[-1])
        return target


def are_met(misses: Array) -> bool:
    return bool((misses <= 1).all())


def have_fallen(misses: Array, before: Array, factor: float) -> bool:
    """Whether one of those that are not yet met has fallen by that factor."""
    return bool(((misses > 1) & (misses < factor * before)).any())
