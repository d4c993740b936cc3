"""The same multigrid for a large symmetric matrix with no weak axis, in about a third of the time.

It relaxes node by node, and its cycle is in single precision. The nodes of each colour have arrays of their own, so
every step is a formula on whole arrays, which `native.flat` runs.
"""

from ...._support import parallel
from ....operators.stencil import Stencil
from ..coarsening import has_a_weak_axis

_WIDEST_DIAGONAL = 1e20  # The ratio of its entries. Single precision ends at 1e38.


def suits_points(A: Stencil) -> bool:
    """Of a matrix in its normal form. It loads no compiler."""
    if A.ndim == 1 or A.size < parallel.LARGE or any(A.periodic) or min(A.box) == 1:
        return False
    if not A.is_hermitian or (A.null_space is not None and A.active is not None):
        return False
    lowest, highest = A._diagonal_range()
    return highest < _WIDEST_DIAGONAL * lowest and not has_a_weak_axis(A)
