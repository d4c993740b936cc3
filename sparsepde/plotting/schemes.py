"""The picture of schemes side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from .._support.arrays import Array
from ..errors import ProblemError
from ..mesh.grid import Grid
from ..results.fields import Fields
from .canvas import AxesLike, axes_for, line_style
from .labels import caption, label_axes, legend, name_lines, show_as_given
from .protocols import SchemeComparisonLike, SchemeTrialLike
from .sections import free_axis, label_of, line_through, shown, value_range

if TYPE_CHECKING:
    from .canvas import Panel, Panels

_MOST_IN_A_PANEL = 4  # More profiles that lie close together cannot be told apart.
_PART = "abs"  # Of a complex field.
_EXACT_POINTS = 1000  # On the line, so that a jump is drawn upright.
_EXACT_COLOUR = "0.78"
_EXACT_WIDTH = 3.5  # A broad, pale band, which shows behind the profiles that lie on it.
_UNSOUND = "unsound"  # Marks the line of an unstable run.
_UNSOUND_WIDTH = 0.5  # Its zigzag would otherwise fill the panel.
_DASHES = ("-", "--", "-.", ":")  # Profiles often coincide, and each then shows through those above it.
_MARGIN = 0.06  # Of the range, above and below.
_ROOM_TO_GROW = 0.5  # The same where an unstable run is drawn, which is cut off so that it hides no other.
_NEARLY_AS_MUCH = 0.999  # Lines whose variation is within this share of the greatest are alike.


def profiles(comparison: SchemeComparisonLike, ax: AxesLike | None = None, **line: float) -> Panels:
    """Each scheme's last field along a line, over the exact one. A complex field shows its modulus.

    Parameters
    ----------
    comparison : result of `compare_schemes`
        Its last grid is drawn. An unstable scheme that was not run is named in the legend.
    ax : Axes or sequence of Axes, optional
        As many for each unknown; the schemes are shared out among them. By default, one for every four schemes.
    **line : float
        In 2D or 3D, values for each axis but one, as in ``y=0.5``. By default, where the solution varies most.

    Returns
    -------
    Axes or ndarray of Axes
        An array has the panels of the first unknown, then those of the next.
    """
    rows = list({row.scheme: row for row in comparison.rows}.values())
    drawn = [row for row in rows if row.solution is not None]
    if not drawn:
        raise ProblemError("No scheme ran on the last grid, so there is nothing to plot. The table's notes say why.")
    sound = [row for row in drawn if row.status == "ok"] or drawn
    first = _solution(sound[0])
    place = line or _liveliest_line(first[first.names[0]])
    free_axis(first.grid, place)  # Refuses a wrong line before a figure is made.

    panels = _panels(ax, len(first.names), len(drawn))
    each = len(panels) // len(first.names)
    for k, name in enumerate(first.names):
        own = panels[k * each : (k + 1) * each]
        for panel, group in zip(own, np.array_split(np.arange(len(drawn)), each), strict=True):
            _draw_group(panel, [drawn[i] for i in group], first[name], place)
        _share_limits(own)

    for row in rows:
        if row.solution is None and row.status == "unstable":
            name_lines(panels[each - 1].plot([], [], linestyle="none"), f"{row.scheme}: unstable")
    for panel in panels:
        legend(panel)
    if len(panels) == 1:
        return panels[0]
    return cast("Panels", np.array(panels))


def _solution(row: SchemeTrialLike) -> Fields:
    assert row.solution is not None
    return row.solution


def _panels(ax: AxesLike | None, unknowns: int, schemes: int) -> list[Panels]:
    if ax is not None:
        return axes_for(ax, unknowns * max(1, np.size(np.asarray(ax)) // unknowns))
    groups = math.ceil(schemes / _MOST_IN_A_PANEL)
    if unknowns > 1 and groups > 1:
        return axes_for(None, unknowns * groups, rows=unknowns)
    return axes_for(None, unknowns * groups)


def _liveliest_line(unknown: Fields) -> dict[str, float]:
    """The line of nodes along which the field varies most; of several, the middle one on the first such axis."""
    values = unknown.u
    if unknown.has_exact:
        values = unknown.exact()
    values = shown(values, _PART)
    grid = unknown.grid
    spreads = [np.nan_to_num(np.fmax.reduce(values, d) - np.fmin.reduce(values, d)) for d in range(grid.ndim)]
    enough = _NEARLY_AS_MUCH * max(spread.max() for spread in spreads)
    free = next(d for d, spread in enumerate(spreads) if spread.max() >= enough)

    others = [d for d in range(grid.ndim) if d != free]
    candidates = np.argwhere(spreads[free] >= enough)
    off_centre = np.abs(candidates - np.array(spreads[free].shape) // 2).sum(axis=1)
    nodes = candidates[off_centre.argmin()]
    return {grid.names[d]: float(grid.coords[d][node]) for d, node in zip(others, nodes, strict=True)}


def _draw_group(panel: Panel, rows: Sequence[SchemeTrialLike], reference: Fields, place: Mapping[str, float]) -> None:
    """``reference`` is the unknown to draw, from any of the runs."""
    (name,) = reference.names
    if reference.has_exact:
        x, exact = _exact_line(reference, place)
        panel.plot(x, shown(exact, _PART), label="exact", color=_EXACT_COLOUR, linewidth=_EXACT_WIDTH)
    for number, row in enumerate(rows):
        x, values = line_through(_solution(row)[name], None, place)
        style = line_style(number)
        style["linestyle"] = _DASHES[number % len(_DASHES)]
        lines = panel.plot(x, shown(values, _PART), **style)
        if row.status == "ok":
            name_lines(lines, row.scheme)
        else:
            name_lines(lines, f"{row.scheme}: {row.status}")
            lines[0].set(gid=_UNSOUND, linewidth=_UNSOUND_WIDTH, linestyle="-")

    grid = reference.grid
    label_axes(panel, grid.names[free_axis(grid, place)], label_of(reference, _PART))
    where = [f"{axis} = {value:.4g}" for axis, value in place.items()]
    show_as_given(panel.set_title(caption(*where, f"t = {reference.t:.4g}")))


def _exact_line(unknown: Fields, place: Mapping[str, float]) -> tuple[Array, Array]:
    grid = unknown.grid
    d = free_axis(grid, place)
    if unknown._body is None:  # A shaped body knows only its own nodes.
        coords = dict(zip(grid.names, grid.coords, strict=True))
        coords[grid.names[d]] = np.linspace(*grid.domain[grid.names[d]], max(_EXACT_POINTS, grid.shape[d]))
        grid = Grid.from_coords(**coords)
    blank = Fields(u=np.empty(grid.shape), grid=grid, names=unknown.names, t=unknown.t, problem=unknown.problem)
    exact = replace(blank, _body=unknown._body).exact()
    return grid.coords[d], np.asarray(Fields(u=exact, grid=grid).at(None, **place))


def _share_limits(panels: Sequence[Panel]) -> None:
    """One scale for all the panels of an unknown, which an unstable run does not stretch."""
    lines = [line for panel in panels for line in panel.lines]
    sound = [line for line in lines if line.get_gid() != _UNSOUND] or lines
    low, high = value_range(*(np.asarray(line.get_ydata()) for line in sound))
    margin = _MARGIN
    if len(sound) < len(lines):
        margin = _ROOM_TO_GROW
    if not math.isclose(low, high):
        for panel in panels:
            panel.set_ylim(low - margin * (high - low), high + margin * (high - low))
