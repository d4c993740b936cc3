"""Small boxes, in each of which the edge is taken to be flat: through the points where it crosses their ribs.

A *face* of a box has, for each axis, 0 or 1 for the end at which it lies, or None if it runs along that axis. So the
corners, the ribs and the box itself are faces too. Lengths are shares of the box's own, and points are columns.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Array
from .bisection import Test, edge_between

Face: TypeAlias = tuple[int | None, ...]

_NO_AREA = 1e-9  # A smaller piece of the edge has no direction to speak of.
_HALVINGS_TO_THE_EDGE = 24  # From a flat piece, which is close to it already.


def corner_states(holds: Test, low: Array, high: Array) -> Array:
    """Whether each corner lies in the body, with an axis of length 2 for each of the boxes' own, and then the boxes."""
    ndim, count = low.shape
    coordinates = []
    for d in range(ndim):
        shape = [1] * ndim
        shape[d] = 2
        coordinates.append(np.reshape([low[d], high[d]], (*shape, count)))
    return holds(coordinates)


class CutBoxes:
    """Boxes from ``low`` to ``high``, with the `corner_states` ``corners``."""

    def __init__(self, holds: Test, low: Array, high: Array, corners: Array) -> None:
        self.holds = holds
        self.low = low
        self.size = high - low
        self.ndim, self.count = low.shape
        self.whole: Face = (None,) * self.ndim
        self._corners = corners
        self._shares: dict[Face, Array] = {}

        self._ribs = [face for face in _faces(self.ndim) if face.count(None) == 1]
        self._is_crossed = np.array([corners[_end(rib, 0)] != corners[_end(rib, 1)] for rib in self._ribs])
        self._crossings = self._found_crossings()

    def in_space(self, points: Array, boxes: Array | slice = slice(None)) -> Array:
        return self.low[:, boxes] + self.size[:, boxes] * points

    def _found_crossings(self) -> Array:
        """By axis, rib and box. They are 0 where a rib is not crossed."""
        ribs, boxes = np.nonzero(self._is_crossed)
        starts, ends = (np.array([_end(rib, end) for rib in self._ribs]).T[:, ribs] for end in (0, 1))
        starts_inside = self._corners[(*starts, boxes)]
        inner = np.where(starts_inside, starts, ends)
        outer = np.where(starts_inside, ends, starts)
        share = edge_between(self.holds, self.in_space(inner, boxes), self.in_space(outer, boxes))
        crossings = np.zeros((self.ndim, *self._is_crossed.shape))
        crossings[:, ribs, boxes] = inner + share * (outer - inner)
        return crossings

    def crossings(self) -> tuple[Array, Array]:
        """The box of each crossing, and its place in space."""
        ribs, boxes = np.nonzero(self._is_crossed)
        return boxes, self.in_space(self._crossings[:, ribs, boxes], boxes)

    def _ribs_of(self, face: Face) -> list[int]:
        return [number for number, rib in enumerate(self._ribs) if _lies_in(rib, face)]

    def _middle(self, face: Face) -> Array:
        """The mean of the crossings in a face."""
        ribs = self._ribs_of(face)
        return self._crossings[:, ribs].sum(axis=1) / np.maximum(self._is_crossed[ribs].sum(axis=0), 1)

    def share(self, face: Face) -> Array:
        """Of a face, how much lies in the body: the cones from a point of the edge to what does of its own faces."""
        if None not in face:
            return self._corners[face]
        if face not in self._shares:
            apex = self._middle(face)
            along = [d for d, end in enumerate(face) if end is None]
            cones = [apex[d] * self.share(at(face, d, 0)) + (1 - apex[d]) * self.share(at(face, d, 1)) for d in along]
            self._shares[face] = np.sum(cones, axis=0) / len(along)
        return self._shares[face]

    def _closing_area(self, face: Face) -> Array:
        """The outward vector area of the edge within a face, which closes the body's part of it."""
        area = np.zeros((self.ndim, self.count))
        for d, end in enumerate(face):
            if end is None:
                area[d] = self.share(at(face, d, 0)) - self.share(at(face, d, 1))
        return area

    @cached_property
    def area(self) -> Array:
        """The outward vector area of the edge."""
        return self._closing_area(self.whole)

    @cached_property
    def has_area(self) -> Array:
        return np.linalg.norm(self.area, axis=0) > _NO_AREA

    @cached_property
    def centroid(self) -> Array:
        """Of the edge. In 3D it is a fan of triangles, from its middle to its line in each side of the box."""
        apex = self._middle(self.whole)
        if self.ndim == 2:
            return apex
        moment = _NO_AREA * apex
        weight = np.full(self.count, _NO_AREA)
        for d, end in itertools.product(range(self.ndim), (0, 1)):
            side = at(self.whole, d, end)
            middle = self._middle(side)
            line = np.cross(np.eye(self.ndim)[:, [d]], self._closing_area(side), axis=0)
            triangle = np.linalg.norm(np.cross(line, middle - apex, axis=0), axis=0)
            moment = moment + triangle * (apex + 2 * middle) / 3
            weight = weight + triangle
        return moment / weight

    def settled(self, tolerance: float) -> tuple[Array, Array]:
        """Whether the true edge is within that distance of the centroid; and a point of it, the one there if so."""
        reach = tolerance * self.area / np.maximum(np.linalg.norm(self.area, axis=0), _NO_AREA)
        inner = self.in_space(self.centroid - reach)
        outer = self.in_space(self.centroid + reach)
        is_near = self.holds(list(inner)) & ~self.holds(list(outer))
        found = inner + edge_between(self.holds, inner, outer, _HALVINGS_TO_THE_EDGE) * (outer - inner)
        on_a_rib = self.in_space(self._crossings[:, self._is_crossed.argmax(axis=0), np.arange(self.count)])
        return (is_near | ~self.has_area) & ~self._is_crossed_twice(), np.where(is_near, found, on_a_rib)

    def _is_crossed_twice(self) -> Array:
        squares = [face for face in _faces(self.ndim) if face.count(None) == 2]
        return np.any([self._is_crossed[self._ribs_of(square)].all(axis=0) for square in squares], axis=0)


def at(face: Face, axis: int, end: int) -> Face:
    """Its own face at one end of an axis."""
    return (*face[:axis], end, *face[axis + 1 :])


def _faces(ndim: int) -> Iterator[Face]:
    return itertools.product((0, 1, None), repeat=ndim)


def _end(rib: Face, end: int) -> Face:
    return at(rib, rib.index(None), end)


def _lies_in(part: Face, face: Face) -> bool:
    return all(end is None or end == own for own, end in zip(part, face, strict=True))
