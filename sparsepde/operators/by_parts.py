"""Differences of high order that obey summation by parts, on evenly spaced nodes one unit apart.

Inside they are the usual central stencils. Near each end a dense block is added to them and to two inner products,
``H`` on the nodes and ``K`` on the faces between them, so that the rule of integration by parts holds exactly:

    H @ balance = -gradient.T @ K + the boundary values        H @ slope + slope.T @ H = the boundary values

Diffusion and waves then keep their energy estimates, which makes the closures stable, and fluxes telescope under the
weights ``H @ 1``. The blocks are the smallest ones that differentiate polynomials exactly: the gradient up to the
degree ``order``, and the others up to one less. One ``H`` cannot serve both rules exactly, so the second holds only to
0.6% in the blocks of order 4, and better at higher orders.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import Legendre

from .._support.arrays import Array
from ..errors import ProblemError
from .base import canonical
from .differences import stencil_weights

_SYMMETRIC_SHARE = 1e-3  # The slope's block pays this much more for a symmetric part, which breaks its rule.
_RANK_TOLERANCE = 1e-12  # Many of the conditions repeat others.


class ByParts(NamedTuple):
    """With ``n`` intervals there are ``n`` faces, and ``n + 1`` nodes, or ``n`` on a periodic axis."""

    norm: sp.csr_array  # H
    face_norm: sp.csr_array  # K
    gradient: sp.csr_array  # From nodes to faces.
    mean: sp.csr_array  # From nodes to faces.
    balance: sp.csr_array  # From faces to nodes, with nothing at the two ends.
    slope: sp.csr_array  # From nodes to nodes.
    inlets: Array  # What a value at the low end, and one at the high end, add to the balance: a column for each.


class _Blocks(NamedTuple):
    """What is added at the low end to ``H``, ``K``, ``K @ gradient`` and ``H @ slope``."""

    node_norm: Array
    face_norm: Array
    gradient: Array
    slope: Array


_MIRROR_SIGNS = (1, 1, -1, -1)  # Of those blocks at the high end.


def block_size(order: int) -> int:
    """Smaller blocks give an ``H`` that is barely positive definite, and so large eigenvalues."""
    return 3 * order // 2


def by_parts(n: int, order: int, periodic: bool) -> ByParts:
    if periodic:
        gradient = _central(n, n, order, 1, staggered=True, periodic=True)
        mean = _central(n, n, order, 0, staggered=True, periodic=True)
        slope = _central(n, n, order, 1, staggered=False, periodic=True)
        identity = sp.eye_array(n, format="csr")
        return ByParts(identity, identity, gradient, mean, canonical(-gradient.T), slope, np.zeros((n, 2)))
    if n < block_size(order):
        raise ProblemError(
            f"order={order} needs at least {block_size(order)} intervals on an axis that is not periodic, not {n}."
        )

    closed = zip(_unclosed(n, order), _blocks(order), _MIRROR_SIGNS, strict=True)
    H, K, weighted_gradient, weighted_slope = (_with_blocks(*parts) for parts in closed)
    inverse_H = inverse_of_norm(H, block_size(order))
    gradient = canonical(inverse_of_norm(K, block_size(order)) @ weighted_gradient)
    balance = canonical(-inverse_H @ weighted_gradient.T)
    slope = canonical(inverse_H @ weighted_slope)
    inlets = inverse_H[:, [0, n]].toarray() * [-1, 1]
    return ByParts(H, K, gradient, _mean(n, order), balance, slope, inlets)


def _central(rows: int, columns: int, order: int, m: int, staggered: bool, periodic: bool = False) -> sp.csr_array:
    """The ``m``-th derivative at the faces, or at the nodes. What reaches beyond an end is cut off or wraps round."""
    if staggered:
        offsets = np.arange(1 - order // 2, 1 + order // 2)
        weights = stencil_weights(offsets - 0.5, m)
    else:
        offsets = np.arange(-order // 2, 1 + order // 2)
        weights = stencil_weights(offsets.astype(float), m)
    row, offset = np.meshgrid(np.arange(rows), offsets, indexing="ij")
    column = row + offset
    if periodic:
        column %= columns
    inside = (column >= 0) & (column < columns)
    entries = np.broadcast_to(weights, row.shape)[inside]
    return canonical(sp.coo_array((entries, (row[inside], column[inside])), shape=(rows, columns)))


def _unclosed(n: int, order: int) -> tuple[sp.csr_array, ...]:
    """The matrices to which the blocks are added."""
    trapezoid = np.ones(n + 1)
    trapezoid[[0, -1]] = 0.5
    outward = np.zeros(n + 1)
    outward[[0, -1]] = (-1, 1)
    gradient = _central(n, n + 1, order, 1, staggered=True)
    slope = _central(n + 1, n + 1, order, 1, staggered=False) + sp.diags_array(outward / 2)
    return tuple(map(canonical, (sp.diags_array(trapezoid), sp.eye_array(n), gradient, slope)))


def _with_blocks(matrix: sp.csr_array, block: Array, mirror_sign: int) -> sp.csr_array:
    at_low_end = sp.coo_array(block)
    at_low_end.resize(matrix.shape)
    return canonical(matrix + at_low_end + mirror_sign * at_low_end.tocsr()[::-1, ::-1])


def inverse_of_norm(norm: sp.csr_array, size: int) -> sp.csr_array:
    """Of a matrix that is diagonal but for a block of at most that size at each end."""
    rows, _ = norm.shape
    if rows <= 2 * size:
        return canonical(np.linalg.inv(norm.toarray()))
    low = np.linalg.inv(norm[:size, :size].toarray())
    high = np.linalg.inv(norm[-size:, -size:].toarray())
    return canonical(sp.block_diag([low, sp.diags_array(1 / norm.diagonal()[size:-size]), high]))


def _mean(n: int, order: int) -> sp.csr_array:
    """Interpolation to the faces, from the nearest ``order`` nodes."""
    faces = np.arange(n)
    starts = np.clip(faces + 1 - order // 2, 0, n + 1 - order)
    columns = starts + np.arange(order)[:, None]
    weights = stencil_weights(columns - (faces + 0.5), 0)
    rows = np.broadcast_to(faces, columns.shape)
    return canonical(sp.coo_array((weights.ravel(), (rows.ravel(), columns.ravel())), shape=(n, n + 1)))


@functools.cache
def _blocks(order: int) -> _Blocks:
    conditions = _Conditions(order)
    count = len(_Blocks._fields) * block_size(order) ** 2
    return conditions.blocks(smallest_root(conditions.misses, count))


def smallest_root(misses: Callable[[Array], Array], count: int) -> Array:
    """Of all the vectors of ``count`` entries at which an affine function vanishes, the shortest."""
    entries = np.zeros(count)
    at_zero = misses(entries)
    matrix = np.array([misses(unit) - at_zero for unit in np.eye(count)]).T
    inverse = np.linalg.pinv(matrix, _RANK_TOLERANCE)
    for _ in range(2):  # The second pass takes out the rounding of the first.
        entries -= inverse @ misses(entries)
    return entries


class _Conditions:
    """On the low end of an axis that is long enough for the high end to play no part."""

    def __init__(self, order: int) -> None:
        self.size = block_size(order)
        n = self.size + 2 * order
        self.unclosed = [matrix.toarray() for matrix in _unclosed(n, order)]
        polynomials = [Legendre.basis(degree, [0, self.size - 1]) for degree in range(order + 1)]
        nodes = np.arange(n + 1.0)
        faces = nodes[:-1] + 0.5
        self.on_nodes = np.array([p(nodes) for p in polynomials]).T
        self.on_faces = np.array([p(faces) for p in polynomials]).T
        self.slopes_on_nodes = np.array([p.deriv()(nodes) for p in polynomials]).T
        self.slopes_on_faces = np.array([p.deriv()(faces) for p in polynomials]).T

    def blocks(self, entries: Array) -> _Blocks:
        H, K, gradient, slope = entries.reshape(-1, self.size, self.size)
        nearly_skew = slope - slope.T + _SYMMETRIC_SHARE * (slope + slope.T)
        return _Blocks((H + H.T) / 2, (K + K.T) / 2, gradient, nearly_skew / 2)

    def misses(self, entries: Array) -> Array:
        blocks = self.blocks(entries)
        matrices = [matrix.copy() for matrix in self.unclosed]
        for matrix, block in zip(matrices, blocks, strict=True):
            matrix[: self.size, : self.size] += block
        H, K, gradient, slope = matrices

        of_gradient = gradient @ self.on_nodes - K @ self.slopes_on_faces
        of_slope = slope @ self.on_nodes - H @ self.slopes_on_nodes
        of_balance = -gradient.T @ self.on_faces - H @ self.slopes_on_nodes
        of_balance[0] -= self.on_nodes[0]
        of_conservation = (blocks.slope + blocks.slope.T).sum(axis=0)
        rows = slice(self.size)
        misses = [of_gradient[rows], of_slope[rows, :-1], of_balance[rows, :-1], of_conservation]
        return np.concatenate([miss.ravel() for miss in misses])
