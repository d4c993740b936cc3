"""The cells of a grid, with those that the edge of a body passes through cut down to triangles or tetrahedra.

Nodes have their flat numbers, and a cell has that of its first corner.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from .edge import Heights, crossing_shares

_AT_A_NODE = 0.01  # Of a rib. An edge as near to a node goes through it, and so leaves no slivers.
_FLAT = 1e-9  # Of the box around a simplex: a smaller volume is rounding.
# In cells. A cell with every corner on the edge may still lie outside, as in a notch. Its middle is then this far out.
_IN_A_NOTCH = 0.2


class Clipped(NamedTuple):
    """The ``whole`` cells, and a row of point numbers for each of the ``simplices`` that are left of the others.

    The points are the nodes, and then places on the edge. ``weights`` gives values on them from those on the nodes.
    """

    whole: Array
    simplices: Array
    weights: sp.csr_array


def node_points(coords: Sequence[Array]) -> Array:
    """A column for each node."""
    return np.reshape(np.meshgrid(*coords, indexing="ij"), (len(coords), -1))


def corner_offsets(shape: Sequence[int], corners: Sequence[Sequence[int]]) -> Array:
    """What is added to a cell's number for corners that are given as steps along each axis."""
    return np.asarray(np.ravel_multi_index(tuple(np.transpose(corners)), shape))


def all_cells(shape: Sequence[int]) -> Array:
    """With an axis for each of the grid's."""
    numbers = np.arange(math.prod(shape)).reshape(shape)
    return numbers[(slice(-1),) * len(shape)]


def unclipped(shape: Sequence[int]) -> Clipped:
    """Of a body that fills the grid."""
    no_simplices = np.zeros((0, len(shape) + 1), int)
    return Clipped(all_cells(shape).ravel(), no_simplices, sp.eye_array(math.prod(shape), format="csr"))


def clipped(coords: Sequence[Array], is_inside: Array, heights: Heights) -> Clipped:
    """``is_inside`` marks the nodes of the body, and ``heights`` finds its edge between them."""
    shape = is_inside.shape
    nodes = node_points(coords)
    cells = all_cells(shape).ravel()
    offsets = corner_offsets(shape, list(itertools.product((0, 1), repeat=len(shape))))
    corners_inside = sum(is_inside.ravel()[cells + offset].astype(int) for offset in offsets)

    whole = cells[corners_inside == len(offsets)]
    middles = (nodes[:, whole] + nodes[:, whole + offsets[-1]]) / 2
    whole = whole[heights(middles) < _IN_A_NOTCH]

    is_cut = (corners_inside > 0) & (corners_inside < len(offsets))
    ribs = _inner_parts(_simplices_of(cells[is_cut], shape), is_inside.ravel())
    simplices, weights = _numbered(ribs, nodes, heights)
    corners = (weights @ nodes.T)[simplices]
    is_kept = ~_are_flat(corners) & (heights(corners.mean(axis=1).T) < _IN_A_NOTCH)
    return Clipped(whole, simplices[is_kept], weights)


def signed_sizes(corners: Array) -> Array:
    """Proportional to the volumes of simplices, from an array by simplex, corner and coordinate."""
    return np.asarray(np.linalg.det(corners[:, 1:] - corners[:, :1]))


def _are_flat(corners: Array) -> Array:
    """As a simplex is left where the edge goes through its nodes."""
    return np.abs(signed_sizes(corners)) <= _FLAT * np.ptp(corners, axis=1).prod(axis=1)


def _simplices_of(cells: Array, shape: Sequence[int]) -> Array:
    """Kuhn's: one for each order in which the axes lead across a cell. Those of neighbouring cells fit together."""
    strides = corner_offsets(shape, np.eye(len(shape), dtype=int).tolist())
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(strides)]
    return np.vstack([cells[:, None] + path for path in paths])


def _inner_parts(simplices: Array, is_inside: Array) -> Array:
    """Simplices that fill what those have of the body. A corner is a pair of nodes, along a last axis: an inner and an
    outer one for the place where the edge passes between them, or an inner one twice for itself."""
    corners = simplices.shape[1]
    are_inside = is_inside[simplices]
    inner_first = np.take_along_axis(simplices, np.argsort(~are_inside, kind="stable"), axis=1)
    counts = are_inside.sum(axis=1)
    parts = []
    for count in range(1, corners + 1):
        chosen = inner_first[counts == count]
        parts += [chosen[:, pairs] for pairs in _staircases(count, corners)]
    return np.concatenate(parts)


def _staircases(inner_count: int, corners: int) -> Iterator[list[tuple[int, int]]]:
    """The part of a simplex that holds its first corners is a product of two simplices. Each path through the table of
    inner and outer corners is one simplex of it. With corners in order of their numbers, neighbours split alike."""
    for to_next_inner in itertools.combinations(range(corners - 1), inner_count - 1):
        inner = 0
        outer = None
        path = [(0, 0)]
        for step in range(corners - 1):
            if step in to_next_inner:
                inner += 1
            else:
                outer = inner_count + step - inner
            path.append((inner, outer or inner))
        yield path


def _numbered(ribs: Array, nodes: Array, heights: Heights) -> tuple[Array, sp.csr_array]:
    """The number of the point for each pair of nodes, and the `Clipped.weights` of all points."""
    size = nodes.shape[1]
    keys, rib_numbers = np.unique(ribs[..., 0] * size + ribs[..., 1], return_inverse=True)
    inner, outer = np.divmod(keys, size)
    is_crossed = inner != outer
    shares = np.zeros(len(keys))
    shares[is_crossed] = crossing_shares(heights, nodes[:, inner[is_crossed]], nodes[:, outer[is_crossed]])

    numbers = np.where(shares < 0.5, inner, outer)
    is_new = (shares > _AT_A_NODE) & (shares < 1 - _AT_A_NODE)
    numbers[is_new] = size + np.arange(is_new.sum())

    itself = sp.eye_array(size, format="csr")
    of_inner = itself[inner[is_new]].multiply(1 - shares[is_new, None])
    of_outer = itself[outer[is_new]].multiply(shares[is_new, None])
    weights = sp.csr_array(sp.vstack([itself, of_inner + of_outer]))
    return numbers[rib_numbers].reshape(ribs.shape[:-1]), weights
