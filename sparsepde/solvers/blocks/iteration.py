"""GMRES for corrections whose unknowns have units of their own.

It is preconditioned on the left, so what it minimises is an estimate of the error, whatever the units of the rows. Each
group of entries is measured against its own size, whatever its own unit.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.vectors import norm
from ...operators.coupled import CoupledOperator
from ..iterations import Inverse

_RESTART = 40  # Iterations. Each keeps a vector.
_NEGLIGIBLE = 1e-4  # Of its first estimate. A group that cancels to less is measured against this share.
_BLOW_UP = 1e9  # Of its first estimate. A group that grows beyond it follows a null vector.
_SAFETY = 0.7  # Of the tolerance, for a cycle, since the groups' sizes change during it.
_TINY = 1e-300


class Outcome(NamedTuple):
    """``x`` is None if the iteration has failed."""

    x: Array | None
    iterations: int


def iterated(A: CoupledOperator, M: Inverse, b: Array, tolerance: float, maxiter: int) -> Outcome:
    groups = A.arrangement.groups
    x = M(b)
    error = M(b - A @ x)
    first = np.zeros(len(groups.members))
    iterations = 1
    while True:
        sizes = groups.norms(x + error)
        errors = groups.norms(error)
        first = np.where(first > 0, first, np.maximum(sizes, errors))
        scales = sizes.clip(_NEGLIGIBLE * first, first)
        if not (np.isfinite(first).all() and (sizes <= _BLOW_UP * first).all()):
            return Outcome(None, iterations)
        if (errors <= np.maximum(tolerance * scales, _TINY)).all():
            return Outcome(x + error, iterations)
        if iterations >= maxiter:
            return Outcome(None, iterations)
        weights = groups.spread(np.where(scales > _TINY, 1 / scales, 0))
        cycle = _Cycle(A, M, error, weights, min(_RESTART, maxiter - iterations))
        change, error = cycle.run(_SAFETY * tolerance)
        x = x + change
        iterations += cycle.steps


class _Cycle:
    """Arnoldi's process from ``error``, in the inner product with ``weights``."""

    def __init__(self, A: CoupledOperator, M: Inverse, error: Array, weights: Array, most_steps: int) -> None:
        self.A = A
        self.M = M
        self.weights = weights
        self.most_steps = most_steps
        self.steps = 0
        self.basis = np.empty((most_steps + 1, A.size), error.dtype)
        self.hessenberg = np.zeros((most_steps + 1, most_steps), error.dtype)
        self.start = np.zeros(most_steps + 1)
        self.start[0] = norm(weights * error)
        self.basis[0] = error / self.start[0]

    def run(self, target: float) -> tuple[Array, Array]:
        """The change, and the estimate of the error that it leaves."""
        while True:
            self._extend()
            k = self.steps
            hessenberg = self.hessenberg[: k + 1, :k]
            if not np.isfinite(hessenberg).all():
                return np.full(self.A.size, np.nan), self.basis[0]
            shares = np.linalg.lstsq(hessenberg, self.start[: k + 1], rcond=None)[0]
            left = self.start[: k + 1] - hessenberg @ shares
            if norm(left) <= target or k == self.most_steps or hessenberg[k, k - 1] == 0:
                return shares @ self.basis[:k], left @ self.basis[: k + 1]

    def _extend(self) -> None:
        k = self.steps
        earlier = self.basis[: k + 1]
        vector = self.M(self.A @ earlier[k])
        overlaps = (earlier @ (self.weights * (self.weights * vector)).conj()).conj()
        vector = vector - overlaps @ earlier
        length = norm(self.weights * vector)
        self.hessenberg[: k + 2, k] = [*overlaps, length]
        self.basis[k + 1] = vector / (length or 1)
        self.steps += 1
