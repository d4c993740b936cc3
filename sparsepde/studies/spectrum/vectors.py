"""The last touches to the modes of a nonsymmetric problem."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..._support.arrays import Array
from ...errors import warn
from ...solvers.direct import separator_size
from .pencil import Pencil

_TIES = 10  # The residual of a mode may be that of a value which is off by this many ties ...
_NOISE = 1e-11  # ... and this share of the terms that cancel in it.
_LARGEST_SEPARATOR = 2500  # In unknowns. Beyond it, a factorisation for each mode is too costly.
_INVERSE_ITERATIONS = 2


def finished(pencil: Pencil, values: Array, vectors: Array, count: int, tie: float) -> Array:
    """The first ``count`` modes, each with a small residual, and orthogonal to the others of its value."""
    vectors = vectors.astype(complex)
    waiting = np.ones(values.size, bool)
    for k in range(count):
        if waiting[k]:
            copies = waiting & (np.abs(values - values[k]) <= tie)
            vectors[:, copies] = _eigenspace(pencil, values[k], vectors[:, copies], tie)
            waiting &= ~copies
    return vectors[:, :count]


def _eigenspace(pencil: Pencil, value: complex, vectors: Array, tie: float) -> Array:
    if not _are_modes(pencil, value, vectors, tie):
        vectors = _polished(pencil, value, vectors, tie)
    root = np.sqrt(pencil.masses)[:, None]
    orthogonal = orthonormal(root * vectors, real=pencil.is_real and value.imag == 0) / root
    if _are_modes(pencil, value, orthogonal, tie):
        return orthogonal
    return vectors  # A defective eigenvalue has fewer modes than copies.


def orthonormal(vectors: Array, real: bool) -> Array:
    """As many columns, with the same span. They are ``real`` if the span has such a basis."""
    spanning = vectors / np.linalg.norm(vectors, axis=0)
    if real:
        spanning = np.hstack([spanning.real, spanning.imag])
    directions, _, _ = scipy.linalg.svd(spanning, full_matrices=False)
    return directions[:, : vectors.shape[1]]


def _are_modes(pencil: Pencil, value: complex, vectors: Array, tie: float) -> bool:
    def norms(columns: Array) -> Array:
        return np.linalg.norm(columns / np.sqrt(pencil.masses)[:, None], axis=0)

    stored = pencil.M @ vectors
    residuals = norms(pencil.A @ vectors - value * stored)
    allowed = _TIES * tie * norms(stored) + _NOISE * norms(abs(pencil.A) @ np.abs(vectors))
    return bool((residuals <= allowed).all())


def _polished(pencil: Pencil, value: complex, vectors: Array, tie: float) -> Array:
    """By inverse iteration. Undoing a wide balance amplifies the error of a mode that does not grow with it."""
    if separator_size(pencil.system.stencil()) > _LARGEST_SEPARATOR:
        warn(f"The field of the eigenvalue {value:.6g} has a large residual. On a coarser grid it can be refined.")
        return vectors
    solve = splu(sp.csc_matrix(pencil.A - (value - tie) * pencil.M, dtype=complex)).solve
    for _ in range(_INVERSE_ITERATIONS):
        vectors = solve(pencil.M @ vectors)
        vectors /= np.abs(vectors).max(axis=0)
    return vectors
