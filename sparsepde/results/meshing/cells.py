"""A grid as points in space and cells between them, in VTK's conventions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...mesh.body import Body
from .angle import Angle
from .clipping import all_cells, clipped, corner_offsets, node_points, unclipped, without_collapsed
from .edge import Edge


class _Kinds(NamedTuple):
    """meshio's names for the cells of some dimension: a ``box``, one that ends ``at_the_centre``, and a ``simplex``.

    The box's ``corners`` are in VTK's order, as steps from the first along X, Y and Z.
    """

    box: str
    at_the_centre: str
    simplex: str
    corners: Sequence[tuple[int, ...]]


_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_KINDS = {
    1: _Kinds("line", "line", "line", [(0,), (1,)]),
    2: _Kinds("quad", "triangle", "triangle", _SQUARE),
    3: _Kinds("hexahedron", "wedge", "tetra", [(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}
_DIRECTIONS = ("x", "y", "z")  # The axes that have a place of their own among a point's coordinates.


class Mesh(NamedTuple):
    """A row of three coordinates for each point, and by meshio's name a row of point numbers for each cell.

    ``weights`` gives values on the points from those on the nodes. It is None if the two are the same.
    """

    points: Array
    cells: dict[str, Array]
    weights: sp.csr_array | None = None

    def values(self, field: Array) -> Array:
        """On the points."""
        if self.weights is None:
            return field.flatten()
        return self.weights @ field.ravel()


def mesh_of(coords: Mapping[str, Array], body: Body | None = None, angle: Angle | None = None) -> Mesh:
    """``coords`` has each axis's nodes by its name, in the order of the fields' indices."""
    axes = list(coords.values())
    shape = [len(x) for x in axes]
    kinds = _KINDS[len(axes)]
    directions = _directions(list(coords), angle)
    upright = np.argsort(directions)  # The axes in the order X, Y, Z, or cells could be inside out.
    steps = np.array(kinds.corners)[:, np.argsort(upright)]
    offsets = corner_offsets(shape, steps.tolist())
    if body is None and angle is None:
        boxes = all_cells(shape).transpose(upright).reshape(-1, 1) + offsets
        return Mesh(_in_space(node_points(axes), directions, angle), {kinds.box: boxes})

    if body is None:
        whole, simplices, weights = unclipped(shape)
    else:
        whole, simplices, weights = clipped(axes, body.is_inside, Edge(body).heights)
    places = (weights @ node_points(axes).T).T
    points = _in_space(places, directions, angle)
    twins = _first_twins(places, axes, angle)

    boxes = twins[whole[:, None] + offsets]
    cells = {kinds.simplex: _right_way_out(without_collapsed(twins[simplices]), points[:, sorted(directions)])}
    if angle is not None:
        is_at_the_centre = places[0, whole] == 0
        is_repeated = (steps[:, 0] == 0) & (steps[:, 1] == 1)
        _add(cells, kinds.at_the_centre, boxes[is_at_the_centre][:, ~is_repeated])
        boxes = boxes[~is_at_the_centre]
    return _compacted(points, {kinds.box: boxes} | cells, weights, twins)


def _directions(names: Sequence[str], angle: Angle | None) -> list[int]:
    """For each axis, 0, 1 or 2 for X, Y or Z. Another axis than x, y and z, such as r, takes the first that is free."""
    if angle is not None:
        return [*angle.directions, _DIRECTIONS.index("z")][: len(names)]
    free = [direction for direction, name in enumerate(_DIRECTIONS) if name not in names]
    directions = []
    for name in names:
        if name in _DIRECTIONS:
            directions.append(_DIRECTIONS.index(name))
        else:
            directions.append(free.pop(0))
    return directions


def _in_space(places: Array, directions: Sequence[int], angle: Angle | None) -> Array:
    """A row for each column of the grid's coordinates. VTK's points have three coordinates in any dimension."""
    if angle is not None:
        return angle.in_space(places).T
    points = np.zeros((places.shape[1], 3))
    points[:, directions] = places.T
    return points


def _first_twins(places: Array, axes: Sequence[Array], angle: Angle | None) -> Array:
    """For each point, the first that is the same place in space: at the centre, or on the seam of a full turn."""
    twins = np.arange(places.shape[1])
    if angle is None:
        return twins
    r, turned, *_ = places
    has_twins = r == 0
    if angle.is_closed:
        has_twins |= np.isin(turned, axes[1][[0, -1]])

    candidates = twins[has_twins]
    but_for_the_angle = np.delete(places[:, candidates], 1, axis=0)
    _, firsts, groups = np.unique(but_for_the_angle, axis=1, return_index=True, return_inverse=True)
    twins[candidates] = candidates[firsts[groups.ravel()]]
    return twins


def _right_way_out(simplices: Array, points: Array) -> Array:
    """With two corners swapped in each whose volume is negative."""
    is_inside_out = np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]]) < 0
    swapped = simplices[:, [1, 0, *range(2, simplices.shape[1])]]
    return np.where(is_inside_out[:, None], swapped, simplices)


def _add(cells: dict[str, Array], kind: str, more: Array) -> None:
    cells[kind] = np.vstack([cells.get(kind, more[:0]), more])


def _compacted(points: Array, cells: Mapping[str, Array], weights: sp.csr_array, twins: Array) -> Mesh:
    """With only the points that some cell has. Each takes the mean value of its twins."""
    is_used = np.zeros(len(points), bool)
    for corners in cells.values():
        is_used[corners] = True
    numbers = np.cumsum(is_used) - 1
    means = sp.csr_array((1 / np.bincount(twins)[twins], (twins, np.arange(len(twins)))), shape=(len(twins),) * 2)
    renumbered = {kind: numbers[corners] for kind, corners in cells.items() if len(corners)}
    return Mesh(points[is_used], renumbered, means[np.flatnonzero(is_used)] @ weights)
