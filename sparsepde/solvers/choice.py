"""Which solver suits a matrix."""

from typing import NamedTuple

from .. import parallel
from ..operators.base import Operator
from ..operators.kronecker import bandwidths
from ..operators.stencil import Stencil
from .amg import AMG
from .base import Solver
from .direct import Banded, Direct
from .fourier import SMOOTH, Fourier, FourierCG
from .krylov import GMRES
from .separable import is_separable


class Choice(NamedTuple):
    solver: Solver
    reason: str


def choices(A: Operator, solves: int) -> list[Choice]:
    """The best solver for ``solves`` right-hand sides, then those to fall back on."""
    last_resort = Choice(Direct(), "LU takes any regular matrix")
    if not isinstance(A, Stencil) or A.structure is None:
        return [*_for_bare_matrix(A), last_resort]
    s = A.structure
    if A.ndim == 1:
        return [Choice(Banded(), "the matrix is tridiagonal"), last_resort]
    found = []
    if is_separable(A):
        found.append(Choice(Fourier(), "the coefficients are constant, so transforms solve it directly"))
    if A.size <= (parallel.SMALL if A.ndim == 2 else 2000) * min(solves, 4):
        return [*found, Choice(Direct(), "the grid is small enough for LU")]
    mild = s.complete and (s.contrast <= 4 or s.roughness <= SMOOTH)
    if mild and A.is_hermitian:
        found.append(Choice(FourierCG(maxiter=60), "the coefficients are smooth or of low contrast"))
    if not A.is_complex and s.has_no_growth:
        found.append(Choice(AMG(maxiter=100), "the coefficients are rough, or there is advection"))
    if A.ndim == 3:
        found.append(Choice(GMRES(preconditioner="fourier", maxiter=500), "LU is too costly in 3D"))
    return [*found, last_resort]


def _for_bare_matrix(A: Operator) -> list[Choice]:
    width = max(bandwidths(A.tocsr()))
    if width <= 16:
        return [Choice(Banded(), "the band is narrow")]
    if A.size > 5000 and width > 150 and not A.is_complex:
        return [Choice(AMG(maxiter=100), "the matrix is large and its band is wide")]
    return []
