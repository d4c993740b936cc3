"""Levels whose coarse nodes are picked from the matrix, so that every conductor keeps one."""

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...operators.base import Operator
from ...operators.scaling import row_indices
from ..amg import ruge_stuben_levels

_OPTIONS = {
    # Galerkin stencils have positive couplings, along which the error need not be smooth.
    "strength": ("classical", {"theta": 0.25, "norm": "min"}),
    # Without the second pass, two nodes of one conductor may share no coarse node, and the count grows tenfold.
    "CF": ("RS", {"second_pass": True}),
    "max_coarse": 500,
}


class _Level:
    """A matrix as `kernels.seidel` reads it, and the interpolation from the next level."""

    def __init__(self, A: sp.csr_matrix, P: sp.csr_matrix) -> None:
        A.sort_indices()
        centres = np.flatnonzero(A.indices == row_indices(A)).astype(A.indptr.dtype)
        self.rows = (A.data, A.indices, A.indptr, centres)
        self.P = P
        self.R = P.T


class AlgebraicCycle:
    """A Ruge-Stuben V(1,1) cycle for a symmetric definite matrix. It is symmetric itself."""

    def __init__(self, A: Operator) -> None:
        hierarchy, self._scale = ruge_stuben_levels(A, **_OPTIONS)
        *finer, coarsest = hierarchy.levels
        self._levels = [_Level(level.A, level.P) for level in finer]
        self._coarsest = coarsest.A
        self._solve_coarsest = hierarchy.coarse_solver

    def __call__(self, r: Array) -> Array:
        return self._descend(0, r / self._scale)

    def _descend(self, depth: int, b: Array) -> Array:
        from ...kernels import seidel

        if depth == len(self._levels):
            return np.asarray(self._solve_coarsest(self._coarsest, b))
        level = self._levels[depth]
        x = np.empty_like(b)
        residual = np.empty_like(b)
        seidel.forwards(level.rows, b, x, residual)
        x += level.P @ self._descend(depth + 1, level.R @ residual)
        seidel.backwards(level.rows, b, x)
        return x
