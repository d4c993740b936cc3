"""Interpolation between the nodes of a grid."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array
from ..errors import ProblemError
from ..mesh.transfer import lagrange_stencils

if TYPE_CHECKING:

    class NumberOrArray(Array, float):  # type: ignore[misc]
        """A number or an array. The grid's dimension decides, so type checkers must allow the uses of both."""

else:
    NumberOrArray = float | complex | Array

_END_SLACK = 1e-9  # As a share of an axis's length: how far rounding may have put a point beyond an end.


class Neighbour(NamedTuple):
    """For each point, a node beside it on one axis, and that node's share in the point's value."""

    node: Array
    share: Array


Bracket: TypeAlias = tuple[Neighbour, ...]


def bracket(name: str, x: Array, place: Array, points: int = 2, kinks: Sequence[float] = ()) -> Bracket:
    """So many nodes around each place, on the axis ``name`` with the nodes ``x``."""
    if not _is_inside(x, place):
        raise ProblemError(f"{name} = {place!s:.60} is not inside the domain [{x[0]:g}, {x[-1]:g}].")
    nodes, shares = lagrange_stencils(x, np.clip(place, x[0], x[-1]), points, kinks)
    return tuple(map(Neighbour, nodes, shares))


def _is_inside(x: Array, place: Array) -> bool:
    if place.dtype.kind not in "iuf":
        return False
    slack = _END_SLACK * (x[-1] - x[0])
    inside = (place >= x[0] - slack) & (place <= x[-1] + slack)
    return bool(inside.all())


def interpolate(values: Array, brackets: Sequence[Bracket]) -> NumberOrArray:
    """The weighted sum over the nodes around each point. The brackets are on the first axes of ``values``."""
    whole_axes = (1,) * (values.ndim - len(brackets))
    total: Any = 0
    for corner in itertools.product(*brackets):
        nodes = tuple(neighbour.node for neighbour in corner)
        weight = np.asarray(math.prod(neighbour.share for neighbour in corner))
        total = total + weight.reshape(weight.shape + whole_axes) * values[nodes]
    if np.ndim(total) == 0:
        return total.item()
    return total
