"""Which solver suits a matrix."""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support import parallel, warmup
from ..operators.base import Operator
from ..operators.coupled import CoupledOperator
from ..operators.given import ProductsOnly
from ..operators.kronecker import bandwidths
from ..operators.stencil import Stencil
from ..operators.structure import Structure
from .amg import AMG
from .base import Choice
from .costs import direct_cost, multigrid_costs, slowest_decay, transform_cost, transform_count
from .coupled_choice import ranking
from .direct import Banded, Direct
from .fourier import Fourier, FourierCG
from .krylov import CG, GMRES, BiCGStab
from .multigrid import Multigrid
from .separable import is_separable

# The reason for a solver that only stands in for the next.
STOPGAP = "it answers before the compiled kernels would be ready; solving again loads them"

# Which solvers are candidates on a grid.
_LARGEST_3D_FACTORISATION = 5000  # With more unknowns, GMRES is tried before LU as a last resort.
_COSTLIEST_3D_FACTORISATION = 3000  # In milliseconds. A costlier LU is only a last resort.
_MOST_TRANSFORMS = 120  # The transforms are no candidate if they would be applied this often.
_FEW_TRANSFORMS = 6  # Below this count they need no Krylov method around them.
_SMALL_3D_SHARE = 0.25  # Of `parallel.SMALL`: in 3D, loading multigrid pays on fewer unknowns.
_TRANSFORMS_WITHOUT_KERNELS = 4  # They then take this many times their cost.

# Which solvers are candidates for a bare matrix.
_NARROW_BAND = 16  # Up to this many diagonals on a side, banded LU is used.
_WIDE_BAND = 150  # With more than this many, and ...
_LARGE_MATRIX = 5000  # ... with more rows than this, AMG is tried before LU.

# After how many iterations a solver gives way to the next.
_FOURIER_MAXITER = 40
_AMG_MAXITER = 100
_MULTIGRID_MAXITER = 400
_GMRES_MAXITER = 500


class _Allowance(NamedTuple):
    """The same, for a Krylov method that is expected to apply the transforms ``count`` times."""

    spare: int
    per_transform: float

    def maxiter(self, count: float) -> int:
        return int(self.spare + self.per_transform * count)


_CG_ALLOWANCE = _Allowance(spare=20, per_transform=3)
_BICGSTAB_ALLOWANCE = _Allowance(spare=10, per_transform=1.5)  # An iteration applies them twice.


class _Candidate(NamedTuple):
    """A solver and those that stand in for it, with its expected cost."""

    cost: float
    choices: list[Choice]
    cost_without_kernels: float = math.inf


def choices(A: Operator, solves: int) -> Iterator[Choice]:
    """The best solver for ``solves`` right-hand sides, then those to fall back on."""
    if A.size == 0:
        yield Choice(Direct(), "no unknowns")
        return
    if isinstance(A, ProductsOnly):
        yield from _for_products(A)
        return
    if isinstance(A, CoupledOperator):
        yield from _for_coupled(A, solves)
        return
    if not isinstance(A, Stencil) or A.structure is None:
        yield from _for_bare_matrix(A)
    elif A.ndim == 1:
        yield Choice(Banded(), "the matrix is tridiagonal")
    else:
        yield from _for_grid(A, A.structure, solves)
    yield Choice(Direct(), "LU takes any regular matrix")


def _for_products(A: Operator) -> Iterator[Choice]:
    if A.is_hermitian:
        yield Choice(CG(), "a LinearOperator gives only products, and this one is symmetric")
    yield Choice(GMRES(), "a LinearOperator gives only products")
    yield Choice(BiCGStab(), "it needs no restarts")


def _for_bare_matrix(A: Operator) -> Iterator[Choice]:
    width = max(bandwidths(A.tocsr()))
    if width <= _NARROW_BAND:
        yield Choice(Banded(), "the band is narrow")
    elif A.size > _LARGE_MATRIX and width > _WIDE_BAND and not A.is_complex:
        yield Choice(AMG(maxiter=_AMG_MAXITER), "the matrix is large and its band is wide")


def _for_coupled(A: CoupledOperator, solves: int) -> list[Choice]:
    """For solves to the full tolerance, which take several times the iterations of a correction."""
    ranked, lu = ranking(A)
    is_costly = lu.factorisation > _COSTLIEST_3D_FACTORISATION or A.arrangement.is_shaped
    if is_costly and len(A.arrangement.box) == 3:
        return ranked
    if lu.factorisation:
        return [_by_factorisation(solves)]
    return ranked


def _for_grid(A: Stencil, structure: Structure, solves: int) -> Iterator[Choice]:
    candidates = sorted(_candidates(A, structure, solves), key=lambda candidate: candidate.cost)
    if is_separable(A):
        yield Choice(Fourier(), "the coefficients are constant, so transforms solve it directly")
    elif candidates and not _is_small(A):
        candidates = _for_a_quick_start(A, candidates)
    for candidate in candidates:
        yield from candidate.choices
    if A.ndim == 3 and A.size > _LARGEST_3D_FACTORISATION:
        yield Choice(GMRES(preconditioner="fourier", maxiter=_GMRES_MAXITER), "LU is too costly in 3D")


def _for_a_quick_start(A: Stencil, ranked: list[_Candidate]) -> list[_Candidate]:
    """In a new process, the solver that is quickest without kernels comes first, if it is quick enough."""
    quickest = min(ranked, key=lambda candidate: candidate.cost_without_kernels)
    if not warmup.affords(A.size, quickest.cost_without_kernels):
        warmup.end()
        return ranked
    if quickest is ranked[0]:
        return ranked
    solver = quickest.choices[0].solver
    if isinstance(solver, Direct):  # The solves are counted as they come.
        warmup.spend(direct_cost(A, solves=0))
    first = quickest._replace(choices=[Choice(solver, STOPGAP)])
    return [first, *(candidate for candidate in ranked if candidate is not quickest)]


def _candidates(A: Stencil, structure: Structure, solves: int) -> Iterator[_Candidate]:
    cost = direct_cost(A, solves)
    if A.ndim == 2 or cost < _COSTLIEST_3D_FACTORISATION:
        yield _Candidate(cost, [_by_factorisation(solves)], cost_without_kernels=cost)
    count = transform_count(A, structure)
    if count < _MOST_TRANSFORMS:
        cost = transform_cost(A, count, solves)
        yield _Candidate(cost, [_by_transforms(A, count)], cost_without_kernels=_TRANSFORMS_WITHOUT_KERNELS * cost)
    if _suits_multigrid(A, structure):
        cost, cost_without_kernels = multigrid_costs(A, structure, solves)
        yield _Candidate(cost, list(_by_multigrid(A)), cost_without_kernels)


def _by_factorisation(solves: int) -> Choice:
    if solves == 1:
        return Choice(Direct(), "LU is cheapest at this size")
    return Choice(Direct(), "one LU serves all the steps")


def _by_transforms(A: Stencil, count: float) -> Choice:
    if A.is_hermitian:
        return Choice(FourierCG(maxiter=_CG_ALLOWANCE.maxiter(count)), "the diffusion is smooth or of low contrast")
    if count < _FEW_TRANSFORMS:
        return Choice(Fourier(maxiter=_FOURIER_MAXITER), "the advection is weak enough for the transforms alone")
    solver = BiCGStab(preconditioner="fourier", maxiter=_BICGSTAB_ALLOWANCE.maxiter(count))
    return Choice(solver, "diffusion leads, so the transforms precondition it well")


def _by_multigrid(A: Stencil) -> Iterator[Choice]:
    yield Choice(Multigrid(maxiter=_MULTIGRID_MAXITER), "LU and the transforms would both be slower on this grid")
    if not _is_small(A):
        yield Choice(AMG(maxiter=_AMG_MAXITER), "it adapts to any coupling")


def _is_small(A: Stencil) -> bool:
    if A.ndim == 2:
        return A.size <= parallel.SMALL
    return A.size <= _SMALL_3D_SHARE * parallel.SMALL


def _suits_multigrid(A: Stencil, structure: Structure) -> bool:
    if A.is_complex:
        return False
    if _is_small(A) and not multigrid_is_loaded():
        return False
    if structure.has_no_growth:
        return True
    # Growth does no harm while the diffusion outweighs it.
    return np.isrealobj(structure.shift) and -structure.shift.min() < slowest_decay(structure)


def multigrid_is_loaded() -> bool:
    """Until it is, any other solver finishes a small problem before numba has started."""
    return "sparsepde.kernels.multigrid" in sys.modules
