"""A section of a field as a line, a map or a surface."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support.arrays import Array
from .canvas import SEQUENTIAL, line_style
from .labels import label_axes, show_as_given
from .sections import Section, value_range

if TYPE_CHECKING:
    from matplotlib.artist import Artist

    from .canvas import Panels

_MOST_SURFACE_NODES = 101  # Along each axis. A finer field is thinned to these.
_SURFACE_ZOOM = 0.85  # Leaves room for the labels of 3D axes.

# A map keeps its true shape where its width over its height is in this range. A thinner one fills the axes.
_NARROWEST_TRUE_SHAPE = 0.2
_WIDEST_TRUE_SHAPE = 5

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

    label_axes(ax, *section.names)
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
    x, y = section.coords
    low, high = limits
    mesh = ax.pcolormesh(x, y, section.values.T, shading="nearest", cmap=cmap, vmin=low, vmax=high, rasterized=True)
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))

    shape = np.ptp(x) / np.ptp(y)
    if "t" not in section.names and _NARROWEST_TRUE_SHAPE <= shape <= _WIDEST_TRUE_SHAPE:
        ax.set_aspect("equal")

    bar_width = _BAR_WIDTH / np.clip(shape, *_BAR_SHAPES)
    bar = ax.inset_axes((_BAR_LEFT, 0, bar_width, 1))
    ax.figure.colorbar(mesh, cax=bar, label=label)
    show_as_given(bar.yaxis.label)
    return mesh


def _draw_surface(ax: Panels, section: Section, label: str, limits: tuple[float, float], cmap: str) -> Artist:
    show_as_given(ax.set_zlabel(label, labelpad=8))
    # matplotlib's types describe flat axes only.
    ax.ticklabel_format(axis="z", scilimits=(-2, 3))  # type: ignore[arg-type]
    ax.locator_params(nbins=5)
    ax.set_box_aspect(None, zoom=_SURFACE_ZOOM)  # type: ignore[call-arg]

    # Thinned here: matplotlib's own strides make ragged patches, whose unset padding can overflow.
    rows, columns = section.values.shape
    kept = np.ix_(_thinned(rows), _thinned(columns))
    x, y = np.meshgrid(*section.coords, indexing="ij")
    low, high = limits
    return ax.plot_surface(x[kept], y[kept], section.values[kept], rstride=1, cstride=1, cmap=cmap, vmin=low, vmax=high)


def _thinned(nodes: int) -> Array:
    """The numbers of the nodes that a surface keeps along an axis, spread evenly from end to end."""
    places = np.linspace(0, nodes - 1, min(nodes, _MOST_SURFACE_NODES))
    return places.round().astype(int)
