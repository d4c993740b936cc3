"""Finding the edge between a point of the body and one outside it."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Array

# Whether points lie in the body, from one array for each axis. The arrays can be broadcast together.
Test: TypeAlias = Callable[[Sequence[Array]], Array]

_HALVINGS = 40
_ASIDE = 1e-6  # Of the body's size: the step along the edge from which its slope is taken.
_STEEPEST = 30


def edge_between(holds: Test, inner: Array, outer: Array, halvings: int = _HALVINGS) -> Array:
    """The share of the way from each inner point to its outer one at which the body ends. A point is a column."""
    way = outer - inner
    share = np.zeros(inner.shape[1:])
    for halving in range(1, halvings + 1):
        further = share + 0.5**halving
        share = np.where(holds(list(inner + further * way)), further, share)
    return share


def normals_at(holds: Test, points: Array, ways: Array, size: float) -> tuple[Array, Array]:
    """The outward normals at points of the edge, where it is crossed by ``ways`` that lead out of the body.

    The second result marks those that were found. At a grazing angle they are not.
    """
    ways = ways / np.linalg.norm(ways, axis=0)
    _, _, bases = np.linalg.svd(ways.T[:, None, :])
    step = _ASIDE * size
    reach = _STEEPEST * step * ways
    normals = ways
    is_found = np.ones(points.shape[1], bool)
    for aside in bases.transpose(1, 2, 0)[1:]:
        shares = []
        for beside in (points - step * aside, points + step * aside):
            is_found &= holds(list(beside - reach)) & ~holds(list(beside + reach))
            shares.append(edge_between(holds, beside - reach, beside + reach))
        normals = normals - _STEEPEST * (shares[1] - shares[0]) * aside
    return normals / np.linalg.norm(normals, axis=0), is_found
