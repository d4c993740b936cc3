"""Factorisations: LAPACK's banded LU and SuperLU."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs

from .._support.arrays import Array, on_both_parts
from ..errors import NotApplicableError
from ..operators.base import Operator
from ..operators.coupled import CoupledOperator
from ..operators.given import as_operator
from ..operators.lines import LineSolver
from ..operators.scaling import equilibration, row_indices
from ..operators.stencil import Stencil
from .any_units import InAnyUnits, in_original_units, in_units
from .base import Solver
from .coupled_lu import coupled_lu
from .dissection import plane_order
from .iterations import Inverse
from .method import Method
from .regularity import pinned, require_a_pivot_for_each_column, require_regular, singular
from .superlu import ordered_lu, sparse_lu

_MAXITER = 10  # One solve, and its refinements.
_BAND_BYTES_LIMIT = 4e9  # A band that needs more memory is refused.
_NARROW_ENOUGH = 8  # With no more diagonals than this beside the main one, no other order is looked for.
_WORTHWHILE_NARROWING = 2  # Another order is used if it narrows the band by more than this factor.
_DISSECTED_FROM = 20_000  # Unknowns on a plane. On fewer, SuperLU's own order is as good.
_LONGEST_DISSECTED = 4  # The same holds on a strip, whose length is more than this many times its width.

# For rough estimates of the time of a set-up.
_BANDED_SECONDS = 1e-10  # For each unknown, times the square of the separator.
_SEPARATOR_SECONDS = 3e-9  # For SuperLU, times the cube of the separator ...
_UNKNOWN_SECONDS = 1e-6  # ... and for each unknown.


@dataclass(frozen=True, kw_only=True)
class _Factorisation(Solver):
    def _factorise(self, A: Operator) -> Inverse:
        raise NotImplementedError

    def setup(self, A: Operator) -> Inverse:
        """Factorise, and return the function that solves with the factors.

        Parameters
        ----------
        A : Operator
            The matrix. If it is singular, and its null space is not known, `ProblemError` is raised.
        """
        A = as_operator(A)
        if not _pivots_are_safe(A):
            return InAnyUnits(pinned(A), self._factorise)
        A = pinned(A)
        inverse = self._factorise(A)
        if not _cannot_be_singular(A):
            require_regular(A, inverse)
        return inverse

    def _unchecked(self, A: CoupledOperator) -> Inverse:
        """As `setup`, for a caller that refines the answers itself."""
        scaling = equilibration(A.tocsr())
        scaled = in_units(A, scaling)
        inverse = self._factorise(scaled)
        require_regular(scaled, inverse)
        inverse = in_original_units(inverse, scaling)
        if A.is_complex:
            return inverse
        return on_both_parts(inverse)

    def _method(self, A: Operator) -> Method:
        return Method(inverse=self.setup(A), maxiter=_MAXITER, exact=True)


@dataclass(frozen=True, kw_only=True)
class Banded(_Factorisation):
    """LAPACK's banded LU, factorised once. Any bandwidth; the unknowns are reordered if that narrows it.

    Its answers do not depend on the units of the rows and columns.

    Parameters
    ----------
    maxiter : int, optional
        The most solves with the factors for one right-hand side, counting refinements; 10 by default.

    References
    ----------
    G. H. Golub and C. F. Van Loan, Matrix Computations, 4th edition, Johns Hopkins University Press, 2013,
    section 4.3.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Elliptic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), source=32)
    >>> spd.solve(rod, n=4, solver=spd.solvers.Banded()).u.round(6)
    array([0., 3., 4., 3., 0.])
    """

    name = "banded"

    def _expected_setup_time(self, A: Operator) -> float:
        return _BANDED_SECONDS * A.size * separator_size(A) ** 2

    def _factorise(self, A: Operator) -> Inverse:
        if isinstance(A, Stencil) and A.ndim == 1 and not A.periodic[0]:
            sweep = LineSolver(A, 0, compiled=False)
            return lambda r: A.from_box(sweep(A.to_box(r)))
        return _banded_lu(A)


@dataclass(frozen=True, kw_only=True)
class Direct(_Factorisation):
    """SuperLU, factorised once. It takes any regular matrix, but is too costly for large 3D grids.

    Its answers do not depend on the units of the rows and columns.

    Parameters
    ----------
    maxiter : int, optional
        The most solves with the factors for one right-hand side, counting refinements; 10 by default.

    References
    ----------
    J. W. Demmel, S. C. Eisenstat, J. R. Gilbert, X. S. Li and J. W. H. Liu, A supernodal approach to sparse partial
    pivoting, SIAM J. Matrix Anal. Appl. 20 (1999), 720-755.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.solve(spd.gallery.stationary_elliptic(), n=20, solver=spd.solvers.Direct()).iterations
    1
    """

    name = "direct"

    def _expected_setup_time(self, A: Operator) -> float:
        # A wide band in a bare matrix proves nothing about its fill.
        separator = min(separator_size(A), A.size ** (2 / 3))
        return _SEPARATOR_SECONDS * separator**3 + _UNKNOWN_SECONDS * A.size

    def _factorise(self, A: Operator) -> Inverse:
        if isinstance(A, CoupledOperator):
            return coupled_lu(A)
        if isinstance(A, Stencil) and _suits_dissection(A):
            return ordered_lu(A.tocsr(), plane_order(A))
        return sparse_lu(A.tocsr())


def _suits_dissection(A: Stencil) -> bool:
    if A.ndim != 2 or A.size < _DISSECTED_FROM:
        return False
    return A.reach == (1, 1) and max(A.box) <= _LONGEST_DISSECTED * min(A.box)


def separator_size(A: Operator) -> int:
    """About how many unknowns cut the others in two. The cost of a factorisation follows from it."""
    if isinstance(A, Stencil):
        return A.size // max(A.box)
    return max(_narrowest(A).widths)


def _pivots_are_safe(A: Operator) -> bool:
    """On a grid they are if the rows are of one size, or if the matrix is definite and so keeps to its diagonal."""
    if not isinstance(A, Stencil) or A.structure is None:
        return False
    if not A.row_weights:
        return True
    return A.structure.complete and A.structure.has_no_growth and A.is_hermitian


def _cannot_be_singular(A: Operator) -> bool:
    """Held diffusion is definite, and a constant flow between fixed sides takes nothing from that."""
    if not isinstance(A, Stencil) or A.structure is None or not A.structure.is_held_diffusion:
        return False
    if not any(A.structure.peclet):
        return True
    constant = all(values.size == 1 for values in A.diagonals.values())
    return constant and not A.structure.robin and not A.is_complex


def _banded_lu(A: Operator) -> Inverse:
    require_a_pivot_for_each_column(A.tocsr())
    band = _narrowest(A)
    lower, upper = band.widths
    order = band.order
    rows = 2 * lower + upper + 1  # Pivoting fills ``lower`` more rows above the band.
    needed = rows * A.size * A.dtype.itemsize
    if needed > _BAND_BYTES_LIMIT:
        raise NotApplicableError(
            f'banded would need {needed / 1e9:.0f} GB for a bandwidth of {lower + upper + 1}. Use "auto".'
        )
    gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), dtype=A.dtype)
    storage = np.zeros((rows, A.size), A.dtype, order="F")
    storage[lower + upper - band.offsets, band.columns] = A.tocsr().data
    factors, pivots, info = gbtrf(storage, lower, upper, overwrite_ab=True)
    if info > 0:
        raise singular()

    def inverse(r: Array) -> Array:
        reordered, _ = gbtrs(factors, lower, upper, r[order], pivots)
        x = np.empty(A.size, A.dtype)
        x[order] = reordered
        return x

    return inverse


class _Band(NamedTuple):
    """With the unknowns in ``order``: the column of each entry of a matrix, and how far that is beyond its row."""

    order: Array | slice
    columns: Array
    offsets: Array

    @property
    def widths(self) -> tuple[int, int]:
        return int(-self.offsets.min(initial=0)), int(self.offsets.max(initial=0))


def _narrowest(A: Operator) -> _Band:
    matrix = A.tocsr()
    rows = row_indices(matrix)
    given = _Band(slice(None), matrix.indices, matrix.indices - rows)
    width = sum(given.widths)
    if width <= _NARROW_ENOUGH:
        return given
    order = _narrowing_order(A)
    places = np.argsort(order)
    columns = places[matrix.indices]
    reordered = _Band(order, columns, columns - places[rows])
    if _WORTHWHILE_NARROWING * sum(reordered.widths) < width:
        return reordered
    return given


def _narrowing_order(A: Operator) -> Array:
    if isinstance(A, CoupledOperator) and len(A.arrangement.box) == 1:  # A ring is folded flat.
        nodes = A.arrangement.nodes
        return np.argsort(np.minimum(nodes, nodes[-1] - nodes), kind="stable")
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return reverse_cuthill_mckee(sp.csr_matrix(abs(A.tocsr())))
