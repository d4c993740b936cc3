"""A plane section as it lies on the page: bent round its angle, and ending at the edge of its body."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._support.arrays import Array, cell_walls
from ..results.meshing.clipping import clipped, corner_offsets, node_points, unclipped
from .sections import Section

if TYPE_CHECKING:
    from matplotlib.path import Path

_MOST_SURFACE_NODES = 101  # Along each axis. A finer field is thinned to these.
_OUTLINE_INTERVALS = 400  # At least, along each axis. A corner is then sharp to about a pixel.
# In radians. With chords no longer than this, a circle looks round.
_MAP_CHORD = math.radians(1.5)
_SURFACE_CHORD = math.radians(5)


class Outline(NamedTuple):
    """The ``lines`` around a body, each with a row for every point. ``area`` is what a shaped one covers."""

    lines: list[Array]
    area: Path | None


def axis_names(section: Section) -> tuple[str, ...]:
    """Those of the page."""
    if section.angle is None:
        return tuple(section.names)
    return tuple("xyz"[direction] for direction in sorted(section.angle.directions))


def extent(section: Section) -> Array:
    """A row with the two ends of each axis of the page."""
    if section.angle is None:
        return np.array([x[[0, -1]] for x in section.coords])
    r, angles = section.coords
    points = _on_page(section, node_points([r[[0, -1]], _arc(angles, _MAP_CHORD)]))
    return np.column_stack([points.min(axis=1), points.max(axis=1)])


def tile_corners(section: Section) -> Array:
    """For a map with an angle, both coordinates along a first axis. The cell of each node is split along its arc."""
    r, angles = map(cell_walls, section.coords)
    return _on_page(section, np.array(np.meshgrid(r, _arc(angles, _MAP_CHORD), indexing="ij")))


def tile_values(section: Section) -> Array:
    """One for each tile of a map."""
    if section.angle is None:
        return section.values
    return np.repeat(section.values, _chords(cell_walls(section.coords[1]), _MAP_CHORD), axis=1)


def outline(section: Section) -> Outline:
    """Of a section with an edge or an angle."""
    from contourpy import FillType, LineType, contour_generator
    from matplotlib.path import Path

    if section.heights is None:
        return Outline(_sides_of_the_sector(section), None)

    x, y = (_split(nodes, math.ceil(_OUTLINE_INTERVALS / (len(nodes) - 1))) for nodes in section.coords)
    heights = section.heights(node_points([x, y])).reshape(len(x), len(y))
    contours = contour_generator(x, y, heights.T, fill_type=FillType.OuterCode, line_type=LineType.Separate)
    parts = [Path([(x[0], y[0])] * 3)]  # An empty path would clip nothing.
    for points, codes in zip(*contours.filled(-np.inf, 0), strict=True):
        parts.append(Path(points, codes))
    return Outline([np.asarray(line) for line in contours.lines(0)], Path.make_compound_path(*parts))


def _sides_of_the_sector(section: Section) -> list[Array]:
    """Its two arcs, and its straight sides unless it has none."""
    inner, outer = tile_corners(section)[:, [0, -1]].transpose(1, 2, 0)
    if section.angle is not None and section.angle.is_closed:
        return [inner, outer]
    return [np.vstack([inner, outer[::-1], inner[:1]])]


def patches(section: Section) -> Array:
    """Those of a surface, by patch and each of four corners: the two coordinates on the page, and the value."""
    from scipy.interpolate import RegularGridInterpolator

    coords = [x[thinned(len(x))] for x in section.coords]
    if section.angle is not None:
        coords[1] = _arc(coords[1], _SURFACE_CHORD)
    shape = [len(x) for x in coords]
    nodes = node_points(coords)
    if section.heights is None:
        cells = unclipped(shape)
    else:
        cells = clipped(coords, section.heights(nodes).reshape(shape) <= 0, section.heights)

    places = cells.weights @ nodes.T
    values = RegularGridInterpolator(section.coords, section.values, bounds_error=False, fill_value=None)(places)
    points = np.column_stack([*_on_page(section, places.T), values])
    squares = cells.whole[:, None] + corner_offsets(shape, [(0, 0), (1, 0), (1, 1), (0, 1)])
    triangles = cells.simplices[:, [0, 1, 2, 2]]
    corners = points[np.vstack([squares, triangles])]
    return corners[np.isfinite(corners).all(axis=(1, 2))]


def thinned(nodes: int) -> Array:
    """The numbers of the nodes that a surface keeps along an axis, spread evenly from end to end."""
    places = np.linspace(0, nodes - 1, min(nodes, _MOST_SURFACE_NODES))
    return places.round().astype(int)


def _on_page(section: Section, points: Array) -> Array:
    """Both have their coordinates along the first axis."""
    if section.angle is None:
        return points
    return section.angle.in_space(points)[sorted(section.angle.directions)]


def _chords(angles: Array, longest: float) -> int:
    """How many each interval is split into."""
    return math.ceil(np.diff(angles).max() / longest)


def _arc(angles: Array, longest: float) -> Array:
    return _split(angles, _chords(angles, longest))


def _split(x: Array, parts: int) -> Array:
    """With each interval in so many equal parts."""
    return np.interp(np.arange((len(x) - 1) * parts + 1) / parts, np.arange(len(x)), x)
