"""The passage between the ring of an `AngularGrid` and ``r = 0``, for fields on all its nodes."""

import numpy as np

from .._support.arrays import Array, along
from .angles import AngularGrid
from .axis import Axis
from .geometry import ANGLE
from .grid import Grid

# The rays have no common limit if they end so many times further apart than they change over the first cell. Those
# of a corner's singularity r^(1/4) come to 2.1.
_RAYS_APART = 3


def on_the_ring(field: Array, grid: Grid) -> Array:
    """With its values at ``r = 0`` moved out to the ring, if there is one. Where all rays meet, their mean stays."""
    if not isinstance(grid, AngularGrid) or not grid.has_centre or len(field) == 1:
        return field
    rise = field[1:2] - field[:1]
    if field.shape[ANGLE] == grid.shape[ANGLE]:
        rise = rise - _mean(rise, grid) * _is_whole(grid)
    return np.concatenate([field[:1] + _share(grid) * rise, field[1:]])


def at_the_centre(field: Array, grid: Grid, is_given: Array, is_closed: bool) -> Array:
    """With the values of its ring, if there is one, replaced by those at ``r = 0``.

    ``is_given`` marks the nodes of the ring whose values are given, and these decide. Otherwise the centre has the
    mean of the rays. If the angle ``is_closed``, so that nothing crosses its ends, that of the ring is as accurate,
    and keeps the integral. A value that depends on the direction, as a vector's component does, stays on its ray.
    """
    if not isinstance(grid, AngularGrid) or not grid.has_centre:
        return field
    ring = field[:1]
    rise = field[1:2] - ring
    ends = ring - rise * _share(grid) / (1 - _share(grid))

    centre = _mean(ring if is_closed else ends, grid)
    givers = is_given.sum(axis=ANGLE, keepdims=True)
    given = (ends * is_given).sum(axis=ANGLE, keepdims=True) / np.maximum(givers, 1)
    centre = np.where(givers > 0, given, centre)

    apart = np.abs(ends - centre).max(axis=ANGLE, keepdims=True)
    change = np.abs(rise).max(axis=ANGLE, keepdims=True)
    return np.concatenate([np.where(apart > _RAYS_APART * change, ends, centre), field[1:]])


def _share(grid: AngularGrid) -> float:
    """How far the ring lies along the first interval."""
    radii = grid.points[0]
    return float(radii[0] / radii[1])


def _is_whole(grid: AngularGrid) -> bool:
    """Whether the angle goes all the way round."""
    low, high = grid.domain[grid.names[ANGLE]]
    return bool(np.isclose(high - low, 2 * np.pi / grid.power))


def _mean(layer: Array, grid: AngularGrid) -> Array:
    """Over the angle."""
    nodes = grid.shape[ANGLE]
    weights = np.broadcast_to(Axis(grid, ANGLE, 0, nodes).weight.ravel(), nodes)
    return (layer * along(weights / weights.sum(), ANGLE, grid.ndim)).sum(axis=ANGLE, keepdims=True)
