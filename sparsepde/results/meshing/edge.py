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
_FACING = 0.9  # The cosine of the angle from a piece's normal within which it faces a point squarely.
_HALVINGS = 16  # They find the edge closer than its flat pieces follow it.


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
        is_open = self._is_near.ravel()[owners]
        for count in (1, _RIVALS):  # The nearest piece settles most points, at far less cost.
            if is_open.any():
                heights[is_open], is_faced = self._above_the_pieces(points[:, is_open], owners[is_open], count)
                is_open[is_open] = ~is_faced
        return heights

    def _above_the_pieces(self, points: Array, owners: Array, count: int) -> tuple[Array, Array]:
        """The heights, from so many pieces, and whether the nearest faces the point squarely.

        If not, the one that faces it best counts: beyond a sharp corner, a point may be behind one of the two sides.
        """
        body = self.body
        lattice = body.lattice
        distances, pieces = lattice.nearest(body.points, points, count)
        normals = body.normals[:, pieces]
        ways = lattice.ways(body.points[:, pieces], points[..., None])
        spacings = np.linalg.norm(lattice.spacings(owners)[..., None] * normals, axis=0)
        heights = (ways * normals).sum(axis=0) / spacings

        cosines = np.abs(heights) / np.maximum(distances, np.finfo(float).eps)
        cosines[distances > _AS_NEAR * distances[:, :1]] = 0
        best = cosines.argmax(axis=1)
        return heights[np.arange(len(heights)), best], cosines[:, 0] > _FACING


def crossing_shares(heights: Heights, inner: Array, outer: Array) -> Array:
    """The share of the way from each point in the body to one outside at which the edge lies."""
    return edge_between(lambda points: heights(np.array(points)) <= 0, inner, outer, _HALVINGS)


def across_the_edge(solution: Fields) -> Fields:
    """With fields that go on smoothly beyond the edge, if there is one."""
    return getattr(solution, "_continued", solution)  # Its class imports the plots, so it cannot be named here.
