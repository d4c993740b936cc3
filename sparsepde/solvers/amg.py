"""Algebraic multigrid from pyamg."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..errors import NotApplicableError
from ..operators.base import Operator
from . import iterations
from .base import Solver
from .iterations import Inverse
from .prepared import Method
from .regularity import pinned


@dataclass(frozen=True, kw_only=True)
class AMG(Solver):
    """A Ruge-Stuben V-cycle inside CG, or inside GMRES if the matrix is not symmetric.

    Ruge-Stuben is about twice as fast as smoothed aggregation on five-point matrices, and draws no random
    numbers.
    """

    name = "amg"

    def setup(self, A: Operator) -> Inverse:
        import pyamg

        self._require_real(A)
        diagonal, matrix = A.diagonal(), pinned(A).tocsr()
        if not ((diagonal > 0).all() or (diagonal < 0).all()):
            raise NotApplicableError('amg needs a diagonal of one sign, with no zeros. Use "direct".')
        if matrix.nnz >= 2**31:
            raise NotApplicableError("amg takes at most 2**31 entries.")
        # pyamg has absolute thresholds, and wants 32-bit indices.
        scale = diagonal[np.argmax(np.abs(diagonal))]
        parts = (matrix.data / scale, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
        try:
            with warnings.catch_warnings(action="ignore"):
                levels = pyamg.ruge_stuben_solver(sp.csr_matrix(parts, A.shape), max_coarse=50, coarse_solver="splu")
                cycle = levels.aspreconditioner()
                cycle.matvec(np.ones(A.size))  # The coarsest level is factorised on first use.
        except (RuntimeError, ValueError) as error:
            raise NotApplicableError(f'amg found no usable coarse levels ({error}). Use "direct".') from error
        return lambda r: cycle.matvec(r) / scale

    def _method(self, A: Operator) -> Method:
        return Method(self.setup(A), iterations.cg if A.is_hermitian else iterations.gmres(30), 500, 60)
