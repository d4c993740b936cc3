"""What a solver sees of a matrix."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._support.arrays import EPS, Array, floating
from .._support.ranks import Ranks
from .scaling import equilibration, largest_entries, spread

_MIRROR_ROUNDING = 8 * EPS  # By this share of its size an entry of a Hermitian matrix may differ from its mirror image.

# The ratios of sizes from which large rows are taken to hide small ones.
_WIDE_SPREAD = 100  # In a user's matrix, whose units may be any.
_WIDE_DIAGONAL_SPREAD = 1e5  # In an assembled one, whose rows differ only by their coefficients and volumes.


class NullSpace(NamedTuple):
    """``A @ right = 0`` and ``left @ A = 0``."""

    right: Array
    left: Array


class Operator(ABC):
    """A square matrix as a solver sees it: it can multiply a vector, as ``A @ x``, and hand out its CSR form.

    It is not made directly. `Solver.setup` is given one, and `System.operator` gives one that is also a SciPy
    ``LinearOperator``.

    Attributes
    ----------
    size : int
        The number of rows.
    is_complex : bool
        Whether the entries are complex.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Elliptic(domain={"x": (0, 4)}, boundary=spd.Dirichlet(0))
    >>> A = spd.discretize(rod, n=4).operator()
    >>> A.shape
    (3, 3)
    >>> A.diagonal()
    array([2., 2., 2.])
    >>> A.tocsr().toarray()
    array([[ 2., -1.,  0.],
           [-1.,  2., -1.],
           [ 0., -1.,  2.]])
    """

    size: int
    is_complex: bool
    null_space: NullSpace | None = None
    ranks = Ranks()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns, which are equal."""
        return self.size, self.size

    @property
    def dtype(self) -> np.dtype:
        """float64 or complex128."""
        return np.dtype(complex if self.is_complex else float)

    @abstractmethod
    def tocsr(self) -> sp.csr_array:
        """The explicit matrix, with sorted indices and no stored zeros.

        Returns
        -------
        scipy.sparse.csr_array
            The operator keeps it and hands out the same one again, so copy it before changing it.
        """

    @abstractmethod
    def diagonal(self) -> Array:
        """The main diagonal.

        Returns
        -------
        ndarray
            A vector with one entry for each row.
        """

    @abstractmethod
    def apply(self, x: Array, scale: float = 1.0, add: Array | None = None, out: Array | None = None) -> Array:
        """``add + scale * (A @ x)``. ``add`` may have a single entry; ``out`` must not be ``x``."""

    def _residual(self, x: Array, b: Array, out: Array | None = None) -> Array:
        """``b - A x``."""
        return self.apply(x, -1.0, b, out)

    @abstractmethod
    def magnitudes(self, x: Array) -> Array:
        """``|A| |x|``, the scale of the rounding error of a product."""

    @cached_property
    def is_hermitian(self) -> bool:
        """Whether the matrix equals its conjugate transpose, to rounding."""
        A = self.tocsr()
        differs = abs(A - A.conj().T) > _MIRROR_ROUNDING * abs(A)
        return bool(differs.nnz == 0)

    @cached_property
    def row_weights(self) -> list[Array]:
        """Sets of weights, at most 1, that each put the rows on an equal footing. None if they are on one already."""
        low, high = self._diagonal_range()
        low = self.ranks.smallest(low)
        high = self.ranks.largest(high)
        if not 0 < _WIDE_DIAGONAL_SPREAD * low < high:
            return []
        sizes = np.abs(self.diagonal())
        return [np.divide(low, sizes, out=sizes)]

    @cached_property
    def has_mixed_units(self) -> bool:
        """Whether the unknowns may have units of their own, besides those of the rows."""
        return False

    def _diagonal_range(self) -> tuple[float, float]:
        sizes = np.abs(self.diagonal())
        return sizes.min(), sizes.max()

    def take_units_from(self, other: "Operator") -> None:
        """For another form of the same matrix, which may know more of them."""
        self.row_weights = other.row_weights
        self.has_mixed_units = other.has_mixed_units

    def dot(self, x: Array, y: Array) -> Any:
        """``conj(x) . y`` for vectors that this operator acts on."""
        return self.ranks.dot(x, y)

    def norm(self, x: Array) -> float:
        """The 2-norm of a vector that this operator acts on."""
        return self.ranks.norm(x)

    def __matmul__(self, x: Array) -> Array:
        return self.apply(np.ascontiguousarray(floating(x)))


class SparseOperator(Operator):
    """A matrix of which no structure is known."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self._matrix = matrix
        self.size = matrix.shape[0]
        self.is_complex = matrix.dtype.kind == "c"

    def tocsr(self) -> sp.csr_array:
        return self._matrix

    def diagonal(self) -> Array:
        return self._matrix.diagonal()

    def apply(self, x: Array, scale: float = 1.0, add: Array | None = None, out: Array | None = None) -> Array:
        product = scale * (self._matrix @ x)
        if add is None:
            return np.add(product, 0, out=out)
        return np.add(product, add, out=out)

    def magnitudes(self, x: Array) -> Array:
        matrix = self._matrix
        sizes = sp.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        return sizes @ np.abs(x)

    @cached_property
    def row_weights(self) -> list[Array]:
        """A row may be small by its own unit, or by those of its unknowns: one set of weights for each view."""
        if self.ranks.size > 1:  # No rank sees whole columns.
            return super().row_weights
        largest = largest_entries(self._matrix)
        if max(spread(largest.rows), spread(largest.columns)) <= _WIDE_SPREAD:
            return []
        two_sided = equilibration(self._matrix).rows
        return [*weights_of_rows(largest.rows), two_sided / two_sided.max()]

    @cached_property
    def has_mixed_units(self) -> bool:
        """They show as entries far above their row's diagonal. In a Hermitian matrix they are those of the rows."""
        if not self.row_weights or self.is_hermitian:
            return False
        return bool((largest_entries(self._matrix).rows > _WIDE_SPREAD * np.abs(self.diagonal())).any())


def weights_of_rows(sizes: Array) -> list[Array]:
    """The set of weights that levels rows of these sizes, if they need one."""
    if spread(sizes) <= _WIDE_SPREAD:
        return []
    smallest = sizes.min(initial=np.inf, where=sizes > 0)
    return [smallest / np.maximum(sizes, smallest)]


MatrixLike: TypeAlias = sp.sparray | sp.spmatrix | Array


def canonical(matrix: MatrixLike) -> sp.csr_array:
    """A floating-point CSR copy with sorted indices, no duplicates and no stored zeros."""
    dtype = complex if np.iscomplexobj(matrix) else float
    result = sp.csr_array(matrix, dtype=dtype, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result
