"""The divergence of high order on the radius of a solid cylinder or sphere, with nodes one unit apart.

Dividing ``(r^power flux)'`` by ``r^power`` fails on the axis, and is unstable beside it. So there the inner products
of `by_parts` take in the weight ``r^power``, as symmetric blocks of their own.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import Legendre

from .._support.arrays import Array
from ..errors import ProblemError
from .base import canonical
from .by_parts import block_size, by_parts, inverse_of_norm, smallest_root


class Radial(NamedTuple):
    """As in `by_parts.ByParts`, with the weight ``r^power``."""

    norm: sp.csr_array
    balance: sp.csr_array
    inlets: Array


def around_axis(n: int, order: int, power: int) -> Radial:
    size = _node_block_size(order)
    fewest = size + block_size(order) - 1  # The blocks of the two ends must not overlap.
    if n < fewest:
        raise ProblemError(f"order={order} needs at least {fewest} intervals on a radius that starts at 0, not {n}.")
    H, K, gradient = _weighted(n, order, power)
    node_block, face_block = _axis_blocks(order, power)
    H = _with_corner(H, node_block)
    inverse = inverse_of_norm(H, size)
    inlets = inverse[:, [0, n]].toarray() * [0, n**power]
    return Radial(H, canonical(-inverse @ gradient.T @ _with_corner(K, face_block)), inlets)


def _node_block_size(order: int) -> int:
    """The nodes that the block of faces reaches."""
    return block_size(order) + order // 2


def _weighted(n: int, order: int, power: int) -> tuple[sp.csr_array, sp.csr_array, sp.csr_array]:
    """``H`` and ``K`` times the weight, and the gradient."""
    unit = by_parts(n, order, periodic=False)
    nodes = np.arange(n + 1.0)
    H = unit.norm @ sp.diags_array(nodes**power)
    K = unit.face_norm @ sp.diags_array((nodes[:-1] + 0.5) ** power)
    return canonical(H), canonical(K), unit.gradient


def _with_corner(matrix: sp.csr_array, corner: Array) -> sp.csr_array:
    size = len(corner)
    return canonical(sp.block_diag([corner, matrix[size:, size:]]))


@functools.cache
def _axis_blocks(order: int, power: int) -> tuple[Array, Array]:
    """Those nearest to the volumes, for which the divergence of ``r, r^2, ..., r^(order - 1)`` is exact."""
    n = 4 * block_size(order)
    H, K, gradient = (matrix.toarray() for matrix in _weighted(n, order, power))
    nodes = np.arange(n + 1.0)
    faces = nodes[:-1] + 0.5
    node_volumes = nodes[: _node_block_size(order)] ** power
    node_volumes[0] = faces[0] ** (power + 1) / (power + 1)
    face_volumes = faces[: block_size(order)] ** power

    polynomials = [Legendre.basis(degree, [0, len(face_volumes)]) for degree in range(order - 1)]
    fluxes = np.array([faces * p(faces) for p in polynomials]).T
    divergences = np.array([(power + 1) * p(nodes) + nodes * p.deriv()(nodes) for p in polynomials]).T

    def blocks(entries: Array) -> tuple[Array, Array]:
        on_nodes, on_faces = np.split(entries, [len(node_volumes) ** 2])
        return _near(node_volumes, on_nodes), _near(face_volumes, on_faces)

    def misses(entries: Array) -> Array:
        for matrix, block in zip((H, K), blocks(entries), strict=True):
            matrix[: len(block), : len(block)] = block
        return (gradient.T @ (K @ fluxes) + H @ divergences)[: len(node_volumes)].ravel()

    return blocks(smallest_root(misses, len(node_volumes) ** 2 + len(face_volumes) ** 2))


def _near(volumes: Array, changes: Array) -> Array:
    """A symmetric matrix that differs from the diagonal one by these relative changes."""
    square = changes.reshape(len(volumes), -1)
    return np.diag(volumes) + (square + square.T) / 2 * np.sqrt(np.outer(volumes, volumes))
