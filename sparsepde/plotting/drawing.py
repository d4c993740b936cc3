"""A section of a field as a line, a map or a surface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .canvas import SEQUENTIAL, line_style
from .labels import label_axes, show_as_given
from .outlines import axis_names, extent, outline, patches, thinned, tile_corners, tile_values
from .sections import Section, value_range

if TYPE_CHECKING:
    from matplotlib.artist import Artist

    from .canvas import Panels

_SURFACE_ZOOM = 0.85  # Leaves room for the labels of 3D axes.
_SURFACE_HEIGHT = 0.6  # Of a surface that keeps its shape, as a share of its longer side.

# A map keeps its true shape where one side is at most so many times the other. A thinner one fills the axes.
_THINNEST_BOX = 5
_THINNEST_BODY = 25  # Stretching would make its holes oval, so it is put off for longer.

# An outline tells the body from the page where its colour is pale.
_OUTLINE_COLOUR = "0.15"
_OUTLINE_WIDTH = 0.8  # In points, like the frame of the axes.
_ROUND_MARGIN = 0.02  # Keeps a circle off that frame.

# The colour bar, in widths of its map. Within the range of shapes, a narrower map gives it a larger share.
_BAR_LEFT = 1.03
_BAR_WIDTH = 0.04
_BAR_SHAPES = (0.5, 2)


def draw(
    ax: Panels,
    section: Section,
    label: str,
    *,
    surface: bool = False,
    limits: tuple[float, float] | None = None,
    cmap: str = SEQUENTIAL,
) -> Artist:
    """A line of a 1D section, and a map or surface of a 2D one. ``limits`` are the ends of the colour scale."""
    if section.values.ndim == 1:
        return _draw_line(ax, section, label)

    label_axes(ax, *axis_names(section))
    if limits is None:
        limits = value_range(section.values)
    if surface:
        return _draw_surface(ax, section, label, limits, cmap)
    return _draw_map(ax, section, label, limits, cmap)


def _draw_line(ax: Panels, section: Section, label: str) -> Artist:
    (name,) = section.names
    (x,) = section.coords
    label_axes(ax, name, label)
    (line,) = ax.plot(x, section.values, **line_style(len(ax.lines)))
    return line


def _draw_map(ax: Panels, section: Section, label: str, limits: tuple[float, float], cmap: str) -> Artist:
    from matplotlib.collections import LineCollection

    low, high = limits
    colours: dict[str, Any] = {"cmap": cmap, "vmin": low, "vmax": high, "rasterized": True}
    x, y = extent(section)
    if section.angle is None:
        mesh = ax.pcolormesh(*section.coords, section.values.T, shading="nearest", **colours)
    else:
        corners = tile_corners(section)
        mesh = ax.pcolormesh(corners[0].T, corners[1].T, tile_values(section).T, shading="flat", **colours)
        margin = _ROUND_MARGIN * min(np.ptp(x), np.ptp(y)) * np.array([-1, 1])
        x = x + margin
        y = y + margin

    if _has_outline(section):
        lines, area = outline(section)
        ax.add_collection(LineCollection(lines, colors=_OUTLINE_COLOUR, linewidths=_OUTLINE_WIDTH), autolim=False)
        if area is not None:
            mesh.set_clip_path(area, ax.transData)
    ax.set(xlim=tuple(x), ylim=tuple(y))

    shape = np.ptp(x) / np.ptp(y)
    bar_height = 1
    if _keeps_its_shape(section):
        ax.set_aspect("equal")
        bar_height = max(1, shape / _THINNEST_BOX)

    bar_width = _BAR_WIDTH / np.clip(shape, *_BAR_SHAPES)
    bar = ax.inset_axes((_BAR_LEFT, (1 - bar_height) / 2, bar_width, bar_height))
    ax.figure.colorbar(mesh, cax=bar, label=label)
    show_as_given(bar.yaxis.label)
    return mesh


def _has_outline(section: Section) -> bool:
    return section.heights is not None or section.angle is not None


def _keeps_its_shape(section: Section) -> bool:
    if section.is_unrolled or "t" in section.names:
        return False
    shorter, longer = sorted(np.ptp(extent(section), axis=1))
    if _has_outline(section):
        return longer <= _THINNEST_BODY * shorter
    return longer <= _THINNEST_BOX * shorter


def _draw_surface(ax: Panels, section: Section, label: str, limits: tuple[float, float], cmap: str) -> Artist:
    show_as_given(ax.set_zlabel(label, labelpad=8))
    # matplotlib's types describe flat axes only.
    ax.ticklabel_format(axis="z", scilimits=(-2, 3))  # type: ignore[arg-type]
    ax.locator_params(nbins=5)
    low, high = limits
    if _has_outline(section):
        return _draw_patches(ax, section, limits, cmap)
    ax.set_box_aspect(None, zoom=_SURFACE_ZOOM)  # type: ignore[call-arg]

    # Thinned here: matplotlib's own strides make ragged patches, whose unset padding can overflow.
    rows, columns = section.values.shape
    kept = np.ix_(thinned(rows), thinned(columns))
    x, y = np.meshgrid(*section.coords, indexing="ij")
    return ax.plot_surface(x[kept], y[kept], section.values[kept], rstride=1, cstride=1, cmap=cmap, vmin=low, vmax=high)


def _draw_patches(ax: Panels, section: Section, limits: tuple[float, float], cmap: str) -> Artist:
    """The surface over a body that is no rectangle."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    x, y = extent(section)
    sides = None
    if _keeps_its_shape(section):
        sides = (np.ptp(x), np.ptp(y), _SURFACE_HEIGHT * max(np.ptp(x), np.ptp(y)))
    ax.set_box_aspect(sides, zoom=_SURFACE_ZOOM)  # type: ignore[call-arg, arg-type]

    corners = patches(section)
    values = corners[..., -1]
    surface = Poly3DCollection(corners, array=values.mean(axis=1), cmap=cmap, clim=limits, antialiased=False)
    ax.add_collection(surface, autolim=False)
    ax.auto_scale_xyz(x, y, value_range(values), had_data=len(ax.collections) > 1)
    return surface
