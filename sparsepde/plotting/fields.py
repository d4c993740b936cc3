"""Pictures of fields."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array
from .._support.checks import one_of
from ..results.fields import Fields
from ..results.meshing.edge import across_the_edge
from .canvas import DIVERGING, AxesLike, colour, line_style
from .drawing import draw
from .labels import caption, label_axes, legend, name_lines
from .layout import Row, axes_of, rows_for
from .protocols import ModesLike
from .sections import (
    Section,
    free_axis,
    heights_in,
    label_of,
    line_through,
    middle_plane,
    saved_times,
    shown,
    value_range,
)

if TYPE_CHECKING:
    from .canvas import Panels

_MOST_CIRCLES = 25  # Of the exact solution on one line. More would hide the line.
_MOST_MODES = 6  # They fill two rows of panels.


class FieldOptions(TypedDict, total=False):
    """The options of `field`, for the methods that pass them on."""

    t: float | None
    kind: str
    part: str


def field(
    solution: Fields, ax: AxesLike | None = None, *, t: float | None = None, kind: str = "map", part: str = "abs"
) -> Panels:
    """The field at a saved time: a line in 1D, a map or surface in 2D, and three middle slices in 3D.

    Parameters
    ----------
    solution : Solution
        What to draw.
    ax : Axes or sequence of Axes, optional
        Where to draw: for each unknown one axes, or three in 3D. A surface needs ``projection="3d"``.
        By default, new ones.
    t : float, optional
        A saved time; by default the last.
    kind : {"map", "surface"}
        How a plane is drawn.
    part : {"abs", "real", "imag"}
        What is shown of a complex field.

    Returns
    -------
    Axes or ndarray of Axes
        The axes; for a 3D field, an array of three. Several unknowns add a first axis.
    """
    grid = solution.grid
    fields = {name: shown(solution[name].field_at(t), part) for name in solution.names}
    surface = _is_surface(kind) and grid.ndim > 1
    planes = 1
    if grid.ndim == 3:
        planes = 3

    rows = rows_for(solution, ax, planes, surface)
    for row in rows:
        limits = value_range(fields[row.name])
        u = shown(across_the_edge(solution)[row.name].field_at(t), part)
        for d, panel in enumerate(row.panels):
            section = middle_plane(solution, u, across=d)
            draw(panel, section, label_of(row.unknown, part), surface=surface, limits=limits)
            row.set_title(panel, section.place, _when(solution, t))
    return axes_of(rows)


def comparison(
    solution: Fields, ax: AxesLike | None = None, *, t: float | None = None, kind: str = "map", part: str = "abs"
) -> Array:
    """Numerical, exact and error, on three axes. In 3D, on the middle plane of the last axis.

    Parameters
    ----------
    solution : Solution
        Of a problem with an exact solution.
    ax : sequence of Axes, optional
        Three for each unknown with an exact solution. A surface needs ``projection="3d"``. By default, new ones.
    t : float, optional
        A saved time; by default the last.
    kind : {"map", "surface"}
        How a plane is drawn.
    part : {"abs", "real", "imag"}
        What is shown of a complex field.

    Returns
    -------
    ndarray of Axes
        The three axes. Of several unknowns, a row for each that has an exact solution.
    """
    exact = {name: solution[name].exact(t) for name in solution._exactly_known()}
    surface = _is_surface(kind) and solution.grid.ndim > 1
    rows = rows_for(solution, ax, 3, surface, names=list(exact))
    for row in rows:
        _compare(row, exact[row.name], t, surface, part)
    return np.asarray(axes_of(rows))


def _compare(row: Row, exact: Array, t: float | None, surface: bool, part: str) -> None:
    unknown = row.unknown
    numerical = unknown.field_at(t)
    error = numerical - exact
    limits = value_range(shown(numerical, part), shown(exact, part))
    error_limits = _about_zero(shown(error, part))
    if unknown._body is not None:  # The exact solution may have no meaning outside.
        numerical = across_the_edge(row.solution)[row.name].field_at(t)
        error = unknown._body.mended(error)
        exact = np.where(unknown._body.is_inside, exact, numerical - error)
    numerical_panel, exact_panel, error_panel = row.panels
    when = _when(row.unknown, t)

    for panel, title, values in [(numerical_panel, "numerical", numerical), (exact_panel, "exact", exact)]:
        section = middle_plane(unknown, shown(values, part))
        draw(panel, section, label_of(row.unknown, part), surface=surface, limits=limits)
        row.set_title(panel, title, section.place, when)

    error_label = "numerical - exact"
    if surface:
        error_label = "error"
    section = middle_plane(unknown, shown(error, part))
    draw(error_panel, section, error_label, surface=surface, limits=error_limits, cmap=DIVERGING)
    row.set_title(error_panel, "error", section.place, when)


def space_time(
    solution: Fields, ax: AxesLike | None = None, *, kind: str = "surface", part: str = "abs", **line: float
) -> Panels:
    """The saved history over one axis and time.

    Parameters
    ----------
    solution : Solution
        With at least two saved times.
    ax : Axes or sequence of Axes, optional
        One for each unknown. A surface needs ``projection="3d"``. By default, new ones.
    kind : {"surface", "map"}
        How the history is drawn.
    part : {"abs", "real", "imag"}
        What is shown of a complex field.
    **line : float
        In 2D or 3D, a value for each axis but one, as in ``y=0.5``.

    Returns
    -------
    Axes or ndarray of Axes
        An array has one for each of several unknowns.
    """
    grid = solution.grid
    times = saved_times(solution)
    d = free_axis(grid, line)
    histories = {name: _history_on(solution[name], line, part) for name in solution.names}
    heights = heights_in(solution, line)

    surface = _is_surface(kind)
    rows = rows_for(solution, ax, surface=surface)
    for row in rows:
        (panel,) = row.panels
        values = histories[row.name]
        limits = value_range(values)
        if heights is not None:
            values = _history_on(across_the_edge(solution)[row.name], line, part)
        section = Section([grid.names[d], "t"], [grid.coords[d], times], values, heights=heights, is_unrolled=True)
        draw(panel, section, label_of(row.unknown, part), surface=surface, limits=limits)
        row.set_title(panel)
    return axes_of(rows)


def _history_on(unknown: Fields, line: Mapping[str, float], part: str) -> Array:
    """With a column for each saved time."""
    return shown(np.transpose([unknown.at(t, **line) for t in unknown.times]), part)


def slices(
    solution: Fields, ax: AxesLike | None = None, *, t: ArrayLike | None = None, part: str = "abs", **lines: ArrayLike
) -> Panels:
    """Lines through the field, with the exact solution as circles where it is known.

    Parameters
    ----------
    solution : Solution
        What to draw.
    ax : Axes or sequence of Axes, optional
        One for each unknown. By default, new ones.
    t : float or sequence of float, optional
        Saved times. By default the last, and in 1D all.
    part : {"abs", "real", "imag"}
        What is shown of a complex field.
    **lines : float or sequence of float
        In 2D or 3D, values for each axis but one, as in ``y=[0.2, 0.5]``. Each combination gives a line.

    Returns
    -------
    Axes or ndarray of Axes
        An array has one for each of several unknowns.
    """
    d = free_axis(solution.grid, lines)
    cuts = list(itertools.product(_slice_times(solution, t), _places(lines)))
    rows = rows_for(solution, ax)
    for row in rows:
        _draw_slices(row, d, cuts, part)
    return axes_of(rows)


def _draw_slices(row: Row, d: int, cuts: Iterable[tuple[float | None, dict[str, float]]], part: str) -> None:
    """A line along the axis ``d`` for each time and place."""
    unknown = row.unknown
    (panel,) = row.panels
    x = unknown.grid.coords[d]
    for number, (time, place) in enumerate(cuts):
        positions, values = line_through(unknown, time, place)
        drawn = panel.plot(positions, shown(values, part), **line_style(number))
        where = [f"{axis} = {value:.4g}" for axis, value in place.items()]
        name_lines(drawn, caption(*where, _when(unknown, time)) or "numerical")
        if unknown.has_exact:
            exact_field = Fields(u=unknown.exact(time), grid=unknown.grid)
            exact = shown(exact_field.at(**place), part)
            stride = 1 + len(x) // _MOST_CIRCLES
            panel.plot(x, exact, "o", color=colour(number), fillstyle="none", markevery=stride)

    if unknown.has_exact:  # One entry in the legend stands for the circles of every colour.
        panel.plot([], [], "o", color="grey", fillstyle="none", label="exact")
    label_axes(panel, unknown.grid.names[d], label_of(unknown, part))
    row.set_title(panel)
    legend(panel)


def modes(result: ModesLike, ax: AxesLike | None = None) -> Array:
    """The first six fields of `eigenmodes`; of complex ones, the real part. In 3D, on a middle plane.

    Parameters
    ----------
    result : result of `eigenmodes`
        What to draw.
    ax : Axes or sequence of Axes, optional
        One for each mode that is drawn, and each unknown. By default, new ones.

    Returns
    -------
    ndarray of Axes
        Of several unknowns, a row for each.
    """
    drawn = [result[k] for k in range(min(len(result), _MOST_MODES))]
    rows = rows_for(drawn[0], ax, len(drawn))
    for row in rows:
        for k, panel in enumerate(row.panels):
            mode = drawn[k][row.name]
            section = middle_plane(mode, across_the_edge(mode).u.real)
            draw(panel, section, row.name, limits=_about_zero(mode.u), cmap=DIVERGING)
            row.set_title(panel, f"eigenvalue {result.values[k]:.5g}", section.place)
    return np.atleast_1d(np.asarray(axes_of(rows)))


def _about_zero(values: Array) -> tuple[float, float]:
    """The ends of a colour scale with zero in its middle."""
    _, largest = value_range(np.abs(values))
    largest = largest or 1  # Even a field of zeros needs a scale.
    return -largest, largest


def _is_surface(kind: str) -> bool:
    return one_of("kind", kind, ("map", "surface")) == "surface"


def _when(solution: Fields, t: float | None) -> str:
    """The time for a caption; empty for a steady field."""
    if t is None:
        t = solution.t
    if t is None:
        return ""
    return f"t = {t:.4g}"


def _slice_times(solution: Fields, t: ArrayLike | None) -> Iterable[float | None]:
    if t is not None:
        return np.ravel(t)
    if solution.grid.ndim == 1 and len(solution.times):
        return solution.times
    return [solution.t]


def _places(lines: Mapping[str, ArrayLike]) -> Iterator[dict[str, float]]:
    """Each combination of one value for every fixed axis."""
    choices = [np.ravel(values) for values in lines.values()]
    for combination in itertools.product(*choices):
        yield dict(zip(lines, combination, strict=True))
