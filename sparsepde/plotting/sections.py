"""What a picture shows of a solution: a real part of it, on a line or a plane."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.checks import one_of
from ..errors import ProblemError
from ..mesh.grid import Grid
from ..results.fields import Fields

_PARTS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "real": (np.real, "Re {factor}"),
    "imag": (np.imag, "Im {factor}"),
    "abs": (np.abs, "|{name}|"),
}


class Section(NamedTuple):
    """Real values over one or two named axes. ``place`` says where they were cut from a 3D field."""

    names: Sequence[str]
    coords: Sequence[Array]
    values: Array
    place: str = ""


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


def middle_plane(grid: Grid, u: Array, across: int = 2) -> Section:
    """A 3D field on the plane through the middle node of the axis ``across``; another field as it is."""
    names = list(grid.names)
    coords = list(grid.coords)
    if u.ndim < 3:
        return Section(names, coords, u)

    name = names.pop(across)
    nodes = coords.pop(across)
    middle = u.shape[across] // 2
    return Section(names, coords, u.take(middle, across), place=f"{name} = {nodes[middle]:.4g}")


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
