"""SuperLU for several unknowns on a grid.

An order that keeps the fill low does so only while the pivots stay on the diagonal. So they are kept there unless they
are tiny, and the factors are then tried on one right-hand side. If they fail, partial pivoting takes over.
"""

import numpy as np

from .._support.arrays import Array
from .._support.memory import require_memory
from .._support.vectors import norm
from ..errors import SingularError
from ..operators.coupled import CoupledOperator
from .dissection import Effort, Reach, dissection_effort, dissection_order, reach_of
from .iterations import Inverse
from .regularity import require_a_pivot_for_each_column
from .superlu import on_the_diagonal, sparse_lu, superlu

_SMALL = 2000  # Unknowns. With fewer, no order saves what it costs.
_PIVOT_THRESHOLD = 1e-6  # Of the largest entry of a column. A wall's vorticity has about h**2.
_TRUSTED = 1e-7  # A relative residual. A singular matrix leaves about 1 / sqrt(size).
_WIDE_CLOSURE = 5  # Nodes. Where rows at the sides reach as far, slabs are not tight and minimum degree does better.
_NUMBERS_PER_ENTRY = 1.75  # With its index, and the room that SuperLU takes to grow.
_FILL_WITH_PIVOTING = 2.5  # Over that with pivots on the diagonal.


def coupled_lu(A: CoupledOperator) -> Inverse:
    """``A`` is equilibrated."""
    matrix = A.tocsr()
    if A.size < _SMALL or len(A.arrangement.box) == 1:
        return sparse_lu(matrix)
    reach = reach_of(A)
    needed = lu_bytes(A, dissection_effort(A, reach.usual))
    _require_room(A, needed)
    require_a_pivot_for_each_column(matrix)
    inverse = _with_diagonal_pivots(A, reach)
    if inverse is not None:
        return inverse
    _require_room(A, _FILL_WITH_PIVOTING * needed)
    return superlu(matrix)


def lu_bytes(A: CoupledOperator, effort: Effort) -> float:
    return _NUMBERS_PER_ENTRY * A.dtype.itemsize * effort.entries


def _require_room(A: CoupledOperator, needed: float) -> None:
    require_memory(f"The LU factorisation of {A.size} unknowns", needed, "Use a coarser grid.")


def _with_diagonal_pivots(A: CoupledOperator, reach: Reach) -> Inverse | None:
    try:
        if max(reach.farthest) < _WIDE_CLOSURE:
            inverse = _dissected(A, reach)
        elif np.abs(A.diagonal()).min() > _PIVOT_THRESHOLD:
            inverse = superlu(A.tocsr(), **on_the_diagonal("MMD_AT_PLUS_A", _PIVOT_THRESHOLD))
        else:
            return None
    except SingularError:
        return None
    b = np.random.default_rng(0).standard_normal(A.size).astype(A.dtype)
    with np.errstate(all="ignore"):
        if norm(b - A @ inverse(b)) <= _TRUSTED * norm(b):
            return inverse
    return None


def _dissected(A: CoupledOperator, reach: Reach) -> Inverse:
    order = dissection_order(A, reach.usual)
    solve = superlu(A.tocsr()[order][:, order], **on_the_diagonal("NATURAL", _PIVOT_THRESHOLD))
    places = np.argsort(order)

    def inverse(r: Array) -> Array:
        return solve(r[order])[places]

    return inverse
