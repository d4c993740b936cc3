"""The eigenvalues nearest a shift, in rounds of ARPACK that each leave out what has been found.

One start vector has only one direction in the eigenspace of a repeated value, so each round takes a fresh one.
"""

import inspect

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs, eigsh

from ..._support.arrays import Array
from ...solvers.linear_work import LinearWork
from .constrained import ConstrainedPencil
from .pencil import Pencil

_EIGENVALUE_RTOL = 1e-11
_NONSYMMETRIC_RTOL = 1e-13  # Tighter, since eigenvectors that are not orthogonal amplify each other's errors.
_PROBE_RTOL = 1e-5  # For a look at how far off the next eigenvalue is.
_PROBE_DOUBT = 1e-3  # The share by which that distance is taken to be too large.
_PROBED = 4  # Eigenvalues. In the plane, the first to converge need not be the nearest.
_SPARE_BASIS = 30  # Vectors beyond twice the count, for the same reason.
_SMALLEST_BASIS = 14  # Of a symmetric round. SciPy's 20 spends more solves before it first tests for convergence.
_MOST_RESTARTS = 150  # Of a nonsymmetric round, which then gives what has converged.
_INDEPENDENT = 1e-3  # An eigenvector with less than this outside the basis is left to a later round.
_REAL = 1e-11  # Of an eigenvalue: a smaller imaginary part is rounding.


def seeded(random: np.random.Generator) -> dict[str, np.random.Generator]:
    """The option of ARPACK from which newer SciPy draws further start vectors."""
    if "rng" in inspect.signature(eigs).parameters:
        return {"rng": random}
    return {}


class Deflation:
    """An orthonormal ``basis`` of the weighted modes found so far, and their ``values``."""

    def __init__(self, pencil: Pencil | ConstrainedPencil, shift: float, work: LinearWork) -> None:
        self.pencil = pencil
        self.work = work
        self.random = np.random.default_rng(0)
        self.solves = 0
        self.basis = np.empty((pencil.size, 0), pencil.dtype)
        self.values = np.empty(0)
        self._head_start: Array | None = None  # A probe's vector, for the round that follows it.
        self.move_to(shift)

    def move_to(self, shift: float) -> None:
        """Go on from another shift. What has been found is kept."""
        self.shift = shift
        self._inverse = self.pencil.inverse(shift, self.work)
        # ARPACK's tolerance is absolute for tiny eigenvalues, so the problem's units are taken out.
        sample = self._random_vector()
        self._unit = float(np.linalg.norm(sample) / np.linalg.norm(self._inverse(sample)))
        self._images = np.empty_like(self.basis[:, :0])
        if self.values.size:
            self._project()

    def extend(self, count: int) -> Array:
        """Look for the next ``count`` eigenvalues. Returns their distances from the shift; none if it failed."""
        if self.pencil.is_symmetric:
            inverted, vectors = self._round(count, _EIGENVALUE_RTOL)
            self.basis = np.hstack([self.basis, vectors])
            self.values = np.append(self.values, self.shift + self._unit / inverted)
            return self._unit / np.abs(inverted)

        inverted, vectors = self._round(count, _NONSYMMETRIC_RTOL)
        for k in np.argsort(-np.abs(inverted)):
            self._take(inverted[k], vectors[:, k])
        if self.basis.shape[1] == self.values.size:
            return np.empty(0)
        self._project()
        return self._unit / np.abs(inverted)

    def clearance(self) -> float:
        """A distance from the shift within which no eigenvalue is left to be found."""
        count = 1 if self.pencil.is_symmetric else _PROBED
        inverted, vectors = self._round(count, _PROBE_RTOL)
        if inverted.size < count:
            return 0.0
        if self.pencil.is_symmetric:
            self._head_start = vectors[:, 0]
        return float((1 - _PROBE_DOUBT) * self._unit / np.abs(inverted).max())

    def vectors(self) -> Array:
        """A mode for each of the values, without the weights."""
        weighted = self.basis
        if not self.pencil.is_symmetric:
            weighted = self.basis @ self._combinations
        return weighted / self.pencil.weights[:, None]

    def leak(self) -> float:
        """The largest share of an image that lies outside the basis. It is zero for an invariant subspace."""
        outside = np.linalg.norm(self._outside(self._images), axis=0)
        return float((outside / np.linalg.norm(self._images, axis=0)).max())

    def _round(self, count: int, rtol: float) -> tuple[Array, Array]:
        """The largest eigenvalues of the inverse outside the basis, and their vectors."""
        size = self.pencil.size
        operator = LinearOperator((size, size), self._deflated, dtype=self.pencil.dtype)
        options = {"k": count, "tol": rtol, "v0": self._start(), **seeded(self.random)}
        try:
            if self.pencil.is_symmetric:
                return eigsh(operator, ncv=min(max(2 * count + 4, _SMALLEST_BASIS), size), **options)
            return eigs(operator, ncv=min(2 * count + _SPARE_BASIS, size), maxiter=_MOST_RESTARTS, **options)
        except ArpackNoConvergence as error:
            return error.eigenvalues, error.eigenvectors
        except ArpackError:
            return np.empty(0), np.empty((size, 0))

    def _start(self) -> Array:
        start = self._head_start
        self._head_start = None
        if start is None:
            return self._outside(self._random_vector())
        return start

    def _deflated(self, vector: Array) -> Array:
        return self._outside(self._image(np.ravel(vector)))

    def _image(self, vector: Array) -> Array:
        self.solves += 1
        return self._unit * self._inverse(vector)

    def _outside(self, vectors: Array) -> Array:
        if not self.basis.size:
            return vectors
        components = (self.basis.T @ vectors.conj()).conj()
        return vectors - self.basis @ components

    def _random_vector(self) -> Array:
        return self.random.standard_normal(self.pencil.size).astype(self.pencil.dtype)

    def _take(self, value: complex, vector: Array) -> None:
        """A real problem keeps a real basis, and so has both of a conjugate pair or neither."""
        if not self.pencil.is_real:
            self._append([vector])
        elif abs(value.imag) > _REAL * abs(value):
            self._append([vector.real, vector.imag])
        else:
            self._append([vector.real])
            self._append([vector.imag])

    def _append(self, columns: list[Array]) -> None:
        new = self._outside(self._outside(np.column_stack(columns)))  # Twice, against cancellation.
        directions, sizes, _ = scipy.linalg.svd(new, full_matrices=False)
        if sizes.min() > _INDEPENDENT:
            self.basis = np.hstack([self.basis, directions])

    def _project(self) -> None:
        """The eigenpairs of the inverse within the basis."""
        new = self.basis[:, self._images.shape[1] :]
        self._images = np.column_stack([self._images, *map(self._image, new.T)])
        inverted, self._combinations = scipy.linalg.eig(self.basis.conj().T @ self._images)
        self.values = self.shift + self._unit / inverted
