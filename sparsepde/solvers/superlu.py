"""SciPy's SuperLU, with its failures told in our words."""

import contextlib
import re

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._support.arrays import Array
from .._support.quiet import without_library_noise
from ..errors import OutOfMemoryError
from .iterations import Inverse
from .regularity import require_a_pivot_for_each_column, singular

# The symmetric ordering halves the fill, but only while the pivots stay on the diagonal.
_LEADING_SHARE = 0.2  # It is used if each diagonal entry is at least this share of its column.
_PIVOT_THRESHOLD = 0.01  # A diagonal pivot is then kept down to this share of its column's largest entry.
_NARROW_PANELS = {"panel_size": 8, "relax": 1}  # A dissected plane has mostly tiny supernodes. This saves a quarter.
_MAY_RUN_OUT = 2000  # Unknowns. The factors of fewer fit in any memory, so SuperLU has nothing to print.
_SINGULAR = re.compile("singular|failed to factorize")


def sparse_lu(matrix: sp.csr_array) -> Inverse:
    require_a_pivot_for_each_column(matrix)
    if _diagonal_leads(matrix):
        return superlu(matrix, **on_the_diagonal("MMD_AT_PLUS_A", _PIVOT_THRESHOLD))
    return superlu(matrix)


def ordered_lu(matrix: sp.csr_array, order: Array) -> Inverse:
    """With the unknowns eliminated in ``order``, if the pivots can be expected to stay on the diagonal."""
    if not (matrix.diagonal().all() and _diagonal_leads(matrix)):
        return sparse_lu(matrix)
    solve = superlu(matrix[order][:, order], **on_the_diagonal("NATURAL", _PIVOT_THRESHOLD), **_NARROW_PANELS)

    def inverse(r: Array) -> Array:
        reordered = solve(r[order])
        x = np.empty_like(reordered)
        x[order] = reordered
        return x

    return inverse


def on_the_diagonal(order: str, threshold: float) -> dict[str, object]:
    """The options for one order of both the rows and the columns."""
    return {"permc_spec": order, "diag_pivot_thresh": threshold, "options": {"SymmetricMode": True}}


def superlu(matrix: sp.csr_array, **options: object) -> Inverse:
    """By default with partial pivoting. The pattern of the matrix must have a pivot for each column."""
    size, _ = matrix.shape
    quiet = without_library_noise if size >= _MAY_RUN_OUT else contextlib.nullcontext
    try:
        with quiet():
            return splu(sp.csc_matrix(matrix), **options).solve
    except (RuntimeError, MemoryError, SystemError) as error:  # The last is its count of bytes, overflowed.
        is_singular = _SINGULAR.search(str(error))
    if is_singular:
        raise singular()
    raise OutOfMemoryError(
        f'direct ran out of memory while factorising {size} unknowns. Use a coarser grid, or "multigrid" or "amg".'
    )


def _diagonal_leads(matrix: sp.csr_array) -> bool:
    column_sums = np.ravel(abs(matrix).sum(axis=0))
    return bool((np.abs(matrix.diagonal()) >= _LEADING_SHARE * column_sums).all())
