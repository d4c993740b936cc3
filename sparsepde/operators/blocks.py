"""The 1D blocks of which every operator is made.

Their columns are the unknown nodes of an axis. The rows of the first four are its intervals. A node whose value
is given has no column, so it counts as zero.
"""

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..mesh.angles import has_ring, node_positions
from ..mesh.axis import Axis


def _selection(nodes: Array, axis: Axis) -> sp.csr_array:
    """Row ``i`` picks the node ``nodes[i]``, if that is an unknown."""
    is_unknown = (axis.start <= nodes) & (nodes < axis.stop)
    columns = nodes[is_unknown] - axis.start
    row_starts = np.append(0, is_unknown.cumsum())
    return sp.csr_array((np.ones(len(columns)), columns, row_starts), shape=(len(nodes), axis.rows))


def lower_node(axis: Axis) -> sp.csr_array:
    """``u[i]`` on the interval from node ``i`` to node ``i + 1``."""
    return _selection(np.arange(axis.n), axis)


def upper_node(axis: Axis) -> sp.csr_array:
    """``u[i+1]`` on the interval from node ``i`` to node ``i + 1``."""
    nodes = np.arange(1, axis.n + 1)
    if axis.periodic:
        nodes %= axis.n
    return _selection(nodes, axis)


def difference(axis: Axis) -> sp.csr_array:
    """``u[i+1] - u[i]``."""
    return upper_node(axis) - lower_node(axis)


def mean(axis: Axis) -> sp.csr_array:
    """``(u[i+1] + u[i]) / 2``."""
    return (upper_node(axis) + lower_node(axis)) / 2


def lengths(axis: Axis) -> Array:
    """From each node to the next."""
    if axis.grid.uniform[axis.index] and not has_ring(axis.grid, axis.index):
        return np.full(axis.n, axis.h)
    return np.diff(node_positions(axis.grid, axis.index))


def areas(axis: Axis) -> Array:
    """Of the face in the middle of each interval, over the mean spacing, as the volumes are."""
    x = axis.grid.coords[axis.index]
    return axis.area_at((x[:-1] + x[1:]) / 2) / axis.h


def weight(axis: Axis) -> sp.csr_array:
    """The diagonal of the control volumes: the identity, inside a uniform grid."""
    return sp.diags_array(np.broadcast_to(axis.weight.ravel(), axis.rows), format="csr")


def first_difference(axis: Axis) -> sp.csr_array:
    """``(u[i+1] - u[i-1]) / (2 h)``, one-sided at an end node, times the weight."""
    return mean(axis).T @ difference(axis) / axis.h


def second_difference(axis: Axis) -> sp.csr_array:
    """``(u[i+1] - 2 u[i] + u[i-1]) / h^2``, with no flux through the ends, times the weight."""
    D = difference(axis)
    return -D.T @ sp.diags_array(areas(axis) / lengths(axis)) @ D
