"""Eigenvector bases of the 1D block ``-u''``: sines, cosines and Fourier modes, or computed ones."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._support import parallel
from .._support.arrays import Array, along, on_both_parts
from ..mesh.axis import Axis
from ..operators.lines import Bands
from ..operators.stencil import Offset, Stencil

Transform = Callable[[Array], Array]
_MATRIX_LIMIT = 160  # On a shorter axis, a product with the dense matrix beats the fast transform.


class Basis(NamedTuple):
    """With ``T v = eigenvalue W v``, ``analyse`` is ``inv(V)`` and ``synthesise`` is ``V``. Both may overwrite."""

    eigenvalues: Array
    analyse: Transform
    synthesise: Transform


def fixed_ends(axis: Axis) -> int:
    """How many of the axis's ends have a given value."""
    if axis.periodic:
        return 0
    return len([end for end in (0, 1) if not axis.has_end(end)])


def trigonometric_basis(axis: Axis, work: int) -> Basis:
    """For a uniform axis with Dirichlet, Neumann or periodic ends. ``work`` is the size of the whole grid."""
    modes = half_waves(axis)
    eigenvalues = (2 / axis.h * np.sin(np.pi * modes / (2 * axis.n))) ** 2
    if axis.periodic:
        analyse, synthesise = _fourier_transforms(axis, work)
    elif axis.rows > _MATRIX_LIMIT:
        analyse, synthesise = _sine_or_cosine_transforms(axis, work)
    else:
        analyse, synthesise = _dense_transforms(axis, modes)
    return Basis(along(eigenvalues, axis.index, axis.grid.ndim), analyse, synthesise)


def half_waves(axis: Axis) -> Array:
    """For each mode, the number of half waves along the axis."""
    if axis.periodic:
        return np.tile(2.0 * np.arange(axis.n // 2 + 1), 2)  # The real parts, then the imaginary parts.
    return np.arange(axis.rows) + fixed_ends(axis) / 2


def _dense_transforms(axis: Axis, modes: Array) -> tuple[Transform, Transform]:
    wave = np.cos if axis.has_end(0) else np.sin
    V = wave(np.pi / axis.n * (np.outer(axis.nodes, modes) % (2 * axis.n)))
    # The modes are orthogonal in the weights of the nodes.
    weighted = V.T * axis.weight.ravel()
    squared_norms = (weighted * V.T).sum(axis=1)
    return _times(weighted / squared_norms[:, None], axis.index), _times(V, axis.index)


def _fft_options(axis: Axis, work: int) -> dict[str, int]:
    return {"axis": axis.index, "workers": parallel.threads_for(work), "overwrite_x": True}


def _sine_or_cosine_transforms(axis: Axis, work: int) -> tuple[Transform, Transform]:
    from scipy import fft

    options = _fft_options(axis, work)
    ends_are_alike = axis.has_end(0) == axis.has_end(1)
    options["type"] = 1 if ends_are_alike else 2
    if axis.has_end(0):
        return partial(fft.idct, **options), partial(fft.dct, **options)
    return partial(fft.idst, **options), partial(fft.dst, **options)


def _fourier_transforms(axis: Axis, work: int) -> tuple[Transform, Transform]:
    from scipy import fft

    options = _fft_options(axis, work)

    def analyse(u: Array) -> Array:
        spectrum = fft.rfft(u, **options)
        return np.concatenate([spectrum.real, spectrum.imag], axis.index)

    def synthesise(c: Array) -> Array:
        real, imaginary = np.split(c, 2, axis.index)
        return fft.irfft(real + 1j * imaginary, axis.n, **options)

    return on_both_parts(analyse), on_both_parts(synthesise)


def cell_basis(axis: Axis, is_fixed: Sequence[bool], work: int) -> Basis:
    """For a cell-centred axis, each of whose end faces either ``is_fixed`` or lets nothing through."""
    from scipy import fft

    low_is_fixed, high_is_fixed = is_fixed
    modes = np.arange(axis.rows) + np.count_nonzero(is_fixed) / 2
    eigenvalues = (2 / axis.h * np.sin(np.pi * modes / (2 * axis.rows))) ** 2
    options = _fft_options(axis, work)
    options["type"] = 2 if low_is_fixed == high_is_fixed else 4
    if low_is_fixed:
        analyse = partial(fft.dst, **options)
        synthesise = partial(fft.idst, **options)
    else:
        analyse = partial(fft.dct, **options)
        synthesise = partial(fft.idct, **options)
    return Basis(along(eigenvalues, axis.index, axis.grid.ndim), analyse, synthesise)


def computed_basis(axis: Axis, bands: Bands, floats: bool) -> Basis:
    """Fast diagonalisation of a symmetric block. If it ``floats``, constants are its null space."""
    diagonals: dict[Offset, Array] = {(-1,): bands.lower.ravel(), (0,): bands.main.ravel(), (1,): bands.upper.ravel()}
    block = Stencil([axis.rows], diagonals, [axis.periodic])
    root = np.sqrt(np.broadcast_to(axis.weight.ravel(), axis.rows))
    eigenvalues, Q = np.linalg.eigh(block.tocsr().toarray() / np.outer(root, root))
    if floats:
        eigenvalues[0] = 0
    return Basis(
        eigenvalues=along(eigenvalues, axis.index, axis.grid.ndim),
        analyse=_times(Q.T * root, axis.index),
        synthesise=_times(Q / root[:, None], axis.index),
    )


def chain_basis(volumes: Array, conductances: Array, leaks: Array, d: int, ndim: int) -> Basis:
    """For nodes along axis ``d`` that conduct to their neighbours, and whose two ends leak."""
    from scipy.linalg import eigh_tridiagonal

    faces = np.concatenate([leaks[:1], conductances, leaks[1:]])
    root = np.sqrt(volumes)
    eigenvalues, Q = eigh_tridiagonal((faces[:-1] + faces[1:]) / volumes, -conductances / (root[:-1] * root[1:]))
    if not leaks.any():
        eigenvalues[0] = 0
    return Basis(along(eigenvalues, d, ndim), analyse=_times(Q.T * root, d), synthesise=_times(Q / root[:, None], d))


def _times(matrix: Array, d: int) -> Transform:
    """The product with a dense matrix along axis ``d``."""

    single = cache(lambda: matrix.astype(np.float32))

    def multiply(u: Array) -> Array:
        factors = matrix
        if u.dtype == np.float32:
            factors = single()
        if d == u.ndim - 1:
            return (u.reshape(-1, u.shape[d]) @ factors.T).reshape(u.shape)
        return (factors @ u.reshape(*u.shape[: d + 1], -1)).reshape(u.shape)

    return multiply
