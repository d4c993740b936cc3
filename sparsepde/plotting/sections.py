"""What a picture shows of a solution: a real part of it, on a line or a plane."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.checks import one_of
from ..errors import ProblemError
from ..mesh.geometry import ANGLE
from ..mesh.grid import Grid
from ..results.fields import Fields
from ..results.meshing.angle import Angle, angle_in
from ..results.meshing.edge import Edge, Heights, across_the_edge, crossing_shares

_PARTS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "real": (np.real, "Re {factor}"),
    "imag": (np.imag, "Im {factor}"),
    "abs": (np.abs, "|{name}|"),
}

# A plane that has a smaller share of the body's widest section shows too little of it, and one further out is taken.
_LEAST_SECTION = 0.25


class Section(NamedTuple):
    """Real values over one or two named axes. ``place`` says where they were cut from a 3D field.

    ``heights`` finds the edge of a shaped body, across which the values must go on. ``angle`` is the second axis, if
    the first is its radius. A section that ``is_unrolled`` has an axis which is no length.
    """

    names: Sequence[str]
    coords: Sequence[Array]
    values: Array
    place: str = ""
    heights: Heights | None = None
    angle: Angle | None = None
    is_unrolled: bool = False


def shown(u: Array, part: str) -> Array:
    """The real array that stands for ``u``."""
    take_part, _ = _PARTS[one_of("part", part, _PARTS)]
    if np.iscomplexobj(u):
        return take_part(u)
    return u


def label_of(unknown: Fields, part: str) -> str:
    """For what is shown of a solution with one unknown, whose name may be a whole formula."""
    (name,) = unknown.names
    _, label = _PARTS[one_of("part", part, _PARTS)]
    if not np.iscomplexobj(unknown.u):
        return name
    if name.isidentifier():
        return label.format(name=name, factor=name)
    return label.format(name=name, factor=f"({name})")


def value_range(*fields: Array) -> tuple[float, float]:
    """The least and the greatest of the values that can be drawn."""
    finite = np.concatenate([values[np.isfinite(values)] for values in fields])
    if not finite.size:
        return 0.0, 0.0
    return finite.min(), finite.max()


def middle_plane(solution: Fields, u: Array, across: int = 2) -> Section:
    """A 3D field on the plane through the middle node of the axis ``across``; another field as it is.

    On a shaped body, ``u`` must go on across the edge.
    """
    names = list(solution.grid.names)
    coords = list(solution.grid.coords)
    angle = angle_in(solution)
    if solution._body is not None:
        u = np.where(solution._body.is_inside | Edge(solution._body).is_near, u, np.nan)
    if u.ndim < 3:
        return Section(names, coords, u, heights=heights_in(solution, {}), angle=angle)

    middle = _middle_node(solution, across)
    name = names.pop(across)
    position = coords.pop(across)[middle]
    heights = heights_in(solution, {name: position})
    section = Section(names, coords, u.take(middle, across), f"{name} = {position:.4g}", heights)
    if angle is None or across == ANGLE:
        return section
    if across < ANGLE:
        return section._replace(is_unrolled=True)
    return section._replace(angle=angle)


def _middle_node(solution: Fields, across: int) -> int:
    """Or the nearest whose plane has a fair part of the body."""
    middle = solution.grid.shape[across] // 2
    if solution._body is None:
        return middle
    areas = np.moveaxis(solution._body.is_inside, across, 0).sum(axis=(1, 2))
    fair = np.flatnonzero(areas >= _LEAST_SECTION * areas.max())
    return int(fair[np.abs(fair - middle).argmin()])


def heights_in(solution: Fields, place: Mapping[str, float]) -> Heights | None:
    """Above the edge, if there is one, for points on the axes that ``place`` leaves free."""
    if solution._body is None:
        return None
    return partial(_heights_at, Edge(solution._body), solution.grid.names, place)


def _heights_at(edge: Edge, names: Sequence[str], place: Mapping[str, float], points: Array) -> Array:
    """Rows of ``points`` beyond those of the free axes, such as one of times, do not count."""
    free = iter(points)
    rows = []
    for name in names:
        if name in place:
            rows.append(np.full(points.shape[1], place[name], float))
        else:
            rows.append(next(free))
    return edge.heights(np.array(rows))


def line_through(solution: Fields, t: float | None, place: Mapping[str, float]) -> tuple[Array, Array]:
    """Positions along the free axis, and the values there. On a shaped body they include those on the edge."""
    grid = solution.grid
    x = grid.coords[free_axis(grid, place)]
    values = np.asarray(solution.at(t, **place))
    heights = heights_in(solution, place)
    if heights is None:
        return x, values

    is_inside = heights(x[None]) <= 0
    before = np.flatnonzero(np.diff(is_inside))
    inner = x[before + ~is_inside[before]]
    outer = x[before + is_inside[before]]
    ends = inner + crossing_shares(heights, inner[None], outer[None]) * (outer - inner)
    at_ends = np.interp(ends, x, across_the_edge(solution).at(t, **place))
    return np.insert(x, before + 1, ends), np.insert(values, before + 1, at_ends)


def free_axis(grid: Grid, fixed_names: Iterable[str]) -> int:
    """The one axis that is not fixed."""
    fixed = {one_of("axis", name, grid.names) for name in fixed_names}
    free = [d for d, name in enumerate(grid.names) if name not in fixed]
    if len(free) != 1:
        raise ProblemError(f"Give values for all but one of the axes {', '.join(grid.names)}.")
    return free[0]


def saved_times(solution: Fields) -> Array:
    """The times of the history, which must be several."""
    if len(solution.times) < 2:
        raise ProblemError('This plot needs several saved times: solve with save_at="all" or a list of times.')
    return solution.times
