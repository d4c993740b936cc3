"""Algebraic multigrid from pyamg."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support.quiet import without_library_noise
from ..errors import NotApplicableError
from ..operators.base import Operator, SparseOperator
from ..operators.coupled import CoupledOperator
from ..operators.given import as_operator
from . import iterations
from .base import Solver
from .blocks.aggregation import is_tightly_coupled, node_by_node
from .blocks.sweep import by_gmres, unknown_by_unknown
from .iterations import Inverse
from .method import Method
from .regularity import pinned

_MAXITER = 500
_PATIENCE = 60  # Iterations with no progress before it gives up.
_RESTART = 30  # The iterations of GMRES between restarts.
_COARSEST = 50  # A level with at most this many unknowns is factorised.


@dataclass(frozen=True, kw_only=True)
class AMG(Solver):
    """A Ruge-Stuben V-cycle inside CG, or inside GMRES if the matrix is not symmetric.

    It needs no grid, only a real matrix whose diagonal has one sign. Ruge-Stuben is about twice as fast as smoothed
    aggregation on five-point matrices, and draws no random numbers. In the general form each unknown has a cycle,
    unless a fast reaction ties them: they then share one of smoothed aggregation.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve; 500 by default.

    References
    ----------
    J. W. Ruge and K. Stüben, Algebraic multigrid, in Multigrid Methods (S. F. McCormick, editor), SIAM, 1987, 73-130.

    Examples
    --------
    >>> import sparsepde as spd
    >>> system = spd.discretize(spd.gallery.stationary_elliptic(), n=40)
    >>> spd.linsolve(system.matrix, system.rhs(), spd.solvers.AMG()).iterations < 12
    True
    """

    name = "amg"

    def setup(self, A: Operator) -> Inverse:
        """One V-cycle, as a function of the residual.

        Parameters
        ----------
        A : Operator
            A real matrix whose diagonal has one sign.
        """
        A = as_operator(A)
        self._require_real(A)
        if isinstance(A, CoupledOperator):
            return self._on_blocks(A)
        return self._cycle(A)

    def _on_blocks(self, A: CoupledOperator) -> Inverse:
        if is_tightly_coupled(A):
            return node_by_node(A)
        return unknown_by_unknown(A, lambda block, _: self._cycle(SparseOperator(block)))

    def _cycle(self, A: Operator) -> Inverse:
        levels, scale = ruge_stuben_levels(A, max_coarse=_COARSEST)
        cycle = levels.aspreconditioner()
        return lambda r: cycle.matvec(r) / scale

    def _method(self, A: Operator) -> Method:
        cycle = self.setup(A)
        if isinstance(A, CoupledOperator):
            return by_gmres(cycle)
        iteration = iterations.cg if A.is_hermitian else iterations.gmres(_RESTART)
        return Method(inverse=cycle, iteration=iteration, maxiter=_MAXITER, patience=_PATIENCE)


def ruge_stuben_levels(A: Operator, **options: object) -> tuple[Any, float]:
    """pyamg's solver for ``A / scale``, and that scale."""
    import pyamg

    diagonal = A.diagonal()
    matrix = pinned(A).tocsr()
    if not ((diagonal > 0).all() or (diagonal < 0).all()):
        raise NotApplicableError('amg needs a diagonal of one sign, with no zeros. Use "direct".')
    if matrix.nnz >= 2**31:
        raise NotApplicableError("amg takes at most 2**31 entries.")
    # pyamg has absolute thresholds, and wants 32-bit indices.
    scale = diagonal[np.argmax(np.abs(diagonal))]
    parts = (matrix.data / scale, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
    try:
        with warnings.catch_warnings(action="ignore"), without_library_noise():
            scaled = sp.csr_matrix(parts, A.shape)
            levels = pyamg.ruge_stuben_solver(scaled, coarse_solver="splu", **options)
            levels.aspreconditioner().matvec(np.ones(A.size))  # The coarsest level is factorised on first use.
    except (RuntimeError, ValueError) as error:
        raise NotApplicableError(f'amg found no usable coarse levels ({error}). Use "direct".') from error
    return levels, scale
