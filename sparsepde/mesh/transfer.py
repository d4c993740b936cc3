"""Values between the nodes of an axis, from the polynomial through the nearest ones."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array

_ROUGH = 0.1  # Values whose fourth differences pass this share of their first ones are not smooth.
_SMOOTH_POINTS = 8


def nearest_nodes(x: Array, places: Array) -> Array:
    """The number of the node that is nearest to each place."""
    return np.searchsorted((x[1:] + x[:-1]) / 2, places)


def lagrange_stencils(x: Array, places: Array, points: int, kinks: Sequence[float] = ()) -> tuple[Array, Array]:
    """Up to ``points`` nodes for each place, and their shares, along a first axis. No stencil spans a kink."""
    ends = np.unique([0, *nearest_nodes(x, np.array(kinks, float)), len(x) - 1])
    cell = np.clip(np.searchsorted(x, places, "right") - 1, 0, len(x) - 2)
    piece = np.searchsorted(ends, cell, "right") - 1
    first = ends[piece]
    last = ends[piece + 1]
    start = np.maximum(first, np.minimum(cell + 1 - points // 2, last + 1 - points))
    nodes = np.add.outer(np.arange(points), start)
    exists = nodes <= last
    nodes = np.minimum(nodes, last)

    own = x[nodes]
    shares = exists.astype(float)
    for other, counts in zip(own, exists, strict=True):
        gaps = own - other
        shares *= np.divide(places - other, gaps, out=np.ones(own.shape), where=counts & (gaps != 0))
    return nodes, shares


def interpolated(values: Array, d: int, x: Array, places: Array, points: int, kinks: Sequence[float] = ()) -> Array:
    """Values on the nodes ``x`` of their axis ``d``, at other places on that axis."""
    nodes, shares = lagrange_stencils(x, places, points, kinks)
    row_starts = points * np.arange(len(places) + 1)
    matrix = sp.csr_array((shares.T.ravel(), nodes.T.ravel(), row_starts), shape=(len(places), len(x)))
    lines = np.moveaxis(values, d, 0)
    moved = matrix @ lines.reshape(len(x), -1)
    return np.moveaxis(moved.reshape(-1, *lines.shape[1:]), 0, d)


def points_for(values: Array, d: int) -> int:
    """Many where the values are smooth along that axis. Otherwise two, which cannot overshoot."""
    if values.shape[d] < _SMOOTH_POINTS:
        return 2
    if np.abs(np.diff(values, 4, axis=d)).max() > _ROUGH * np.abs(np.diff(values, axis=d)).max():
        return 2
    return _SMOOTH_POINTS


def carried_over(values: Array, old: Sequence[Array], new: Sequence[Array]) -> Array:
    """Data on the nodes or cells of one grid, on those of another. ``old`` and ``new`` hold each axis's nodes."""
    for d, (x, places) in enumerate(zip(old, new, strict=True)):
        if values.shape[d] == len(x):
            values = interpolated(values, d, x, places, points_for(values, d))
        elif values.shape[d] == len(x) - 1:
            centres = (places[1:] + places[:-1]) / 2
            values = values.take(np.searchsorted(x, centres) - 1, d)
    return values
