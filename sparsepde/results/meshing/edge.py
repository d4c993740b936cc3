"""Where a shaped body ends, between the nodes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Array
from ...mesh.body import Body
from ...mesh.cut.bisection import edge_between
from ...mesh.cut.lattice import widened
from ..fields import Fields

# For points as columns: about how many cells each lies beyond the edge. It is negative in the body.
Heights: TypeAlias = Callable[[Array], Array]

_FAR = 2.0  # In cells: the height of a point that is not near the edge.
_RIVALS = 16  # The pieces of the edge that are asked about a point. Several meet at a corner.
_AS_NEAR = 1.3  # A piece counts if it is at most this many times as far as the nearest.
_FACING = 0.5  # The cosine of the angle from a piece's normal within which it faces a point.
_HALVINGS = 14  # They find the edge to 1e-4 of a cell, which is closer than its flat pieces follow it.


class Edge:
    """Worked out from the body's flat pieces, so it needs no problem. ``is_near`` marks the nodes around it."""

    def __init__(self, body: Body) -> None:
        self.body = body
        lattice = body.lattice
        self._is_inside = body.is_inside[lattice.index]
        has_pieces = np.zeros(lattice.shape, bool)
        has_pieces.flat[lattice.owners(body.points)] = True
        self._is_near = widened(has_pieces, 1, lattice.periodic)
        self.is_near = lattice.unfolded(self._is_near)

    def heights(self, points: Array) -> Array:
        """See `Heights`."""
        owners = self.body.lattice.owners(points)
        heights = np.where(self._is_inside.ravel()[owners], -_FAR, _FAR)
        is_near = self._is_near.ravel()[owners]
        if is_near.any():
            heights[is_near] = self._above_the_pieces(points[:, is_near], owners[is_near])
        return heights

    def _above_the_pieces(self, points: Array, owners: Array) -> Array:
        """Beyond a sharp corner a point may be behind one of its two sides, so a piece that faces it is preferred."""
        body = self.body
        lattice = body.lattice
        distances, pieces = lattice.nearest(body.points, points, _RIVALS)
        normals = body.normals[:, pieces]
        ways = lattice.ways(body.points[:, pieces], points[..., None])
        spacings = np.linalg.norm(lattice.spacings(owners)[..., None] * normals, axis=0)
        heights = (ways * normals).sum(axis=0) / spacings

        is_facing = np.abs(heights) > _FACING * distances
        is_as_near = distances < _AS_NEAR * distances[:, :1]
        chosen = (is_facing & is_as_near).argmax(axis=1)  # The nearest of those, or else of all.
        return heights[np.arange(len(heights)), chosen]


def crossing_shares(heights: Heights, inner: Array, outer: Array) -> Array:
    """The share of the way from each point in the body to one outside at which the edge lies."""
    return edge_between(lambda points: heights(np.array(points)) <= 0, inner, outer, _HALVINGS)


def across_the_edge(solution: Fields) -> Fields:
    """With fields that go on smoothly beyond the edge, if there is one."""
    return getattr(solution, "_continued", solution)  # Its class imports the plots, so it cannot be named here.
