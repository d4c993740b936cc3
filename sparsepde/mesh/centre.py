"""The passage between the ring of an `AngularGrid` and ``r = 0``, for fields on all its nodes.

Along each ray the ring lies on the straight line from the centre to the next node. The mean of those lines is exact
for a paraboloid, and of second order at a cusp.
"""

import numpy as np

from .._support.arrays import Array, along
from .angles import has_ring, ring_share
from .axis import Axis
from .geometry import ANGLE
from .grid import Grid

# The rays have no common limit if they end so many times further apart than they change over the first cell. Those
# of a corner's singularity r^(1/4) come to 2.1.
_RAYS_APART = 3


def on_the_ring(field: Array, grid: Grid) -> Array:
    """With its values at ``r = 0`` moved out to the ring, if there is one."""
    if not has_ring(grid) or len(field) == 1:
        return field
    ring = field[:1] + ring_share(grid) * (field[1:2] - field[:1])
    return np.concatenate([ring, field[1:]])


def at_the_centre(field: Array, grid: Grid, is_given: Array) -> Array:
    """With the values of its ring replaced by those at ``r = 0``.

    ``is_given`` marks the given nodes of the first two layers, and rays that are given decide. Otherwise the centre
    has the mean of all. A value that depends on the direction, as a vector's component does, stays on its ray.
    """
    ring = field[:1]
    is_held, is_next_held = is_given[:1], is_given[1:2]
    rise = field[1:2] - ring
    share = ring_share(grid)
    ends = ring - np.where(is_held & ~is_next_held, 0, rise) * share / (1 - share)

    givers = is_held.sum(axis=ANGLE, keepdims=True)
    given = (ends * is_held).sum(axis=ANGLE, keepdims=True) / np.maximum(givers, 1)
    centre = np.where(givers > 0, given, _mean(ends, grid))

    apart = np.abs(ends - centre).max(axis=ANGLE, keepdims=True)
    change = np.abs(rise).max(axis=ANGLE, keepdims=True)
    return np.concatenate([np.where(apart > _RAYS_APART * change, ends, centre), field[1:]])


def _mean(layer: Array, grid: Grid) -> Array:
    """Over the angle."""
    nodes = grid.shape[ANGLE]
    weights = np.broadcast_to(Axis(grid, ANGLE, 0, nodes).weight.ravel(), nodes)
    return (layer * along(weights / weights.sum(), ANGLE, grid.ndim)).sum(axis=ANGLE, keepdims=True)
