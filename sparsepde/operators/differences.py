"""Differences of any order on the nodes of one axis. Each row differentiates the polynomial through a few nodes."""

import math

import numpy as np
import scipy.sparse as sp

from .._support.arrays import EPS, Array
from ..errors import ProblemError
from .base import canonical

_ROWS_AT_ONCE = 4096  # So that the tables of `stencil_weights` stay in the cache.
_EVEN_WITHIN = 8 * EPS  # Of the largest node: a grid's own test of even spacing, with room for a ghost node's rounding.


def derivative_block(nodes: Array, m: int, order: int, periodic: bool = False) -> sp.csr_array:
    """The ``m``-th derivative at an even ``order``, from all the nodes to all the nodes.

    Rows are central where that fits, and one-sided of the same order near the ends. With too few nodes they use all
    there are. On a periodic axis the last node is a copy of the first: it is never read, and its row is the first's.
    """
    nodes = np.asarray(nodes, float)
    size = len(nodes)
    if periodic:
        return _periodic_block(nodes, m, order)
    if size <= m:
        raise ProblemError(
            f"A derivative of order {m} needs at least {m + 1} nodes along its axis, but there are {size}. "
            f"Use at least {m} intervals."
        )
    evenly = _is_evenly_spaced(nodes)
    reach = _reach(m, order, evenly)
    rows = np.arange(size)
    is_central = (reach <= rows) & (rows < size - reach)

    central = rows[is_central]
    inside = _rows(nodes, central, central - reach, 2 * reach + 1, m, evenly)

    width = min(m + order, size)
    outer = rows[~is_central]
    starts = np.where(outer < size / 2, 0, size - width)
    return canonical(inside + _rows(nodes, outer, starts, width, m, evenly))


def stencil_weights(offsets: Array, m: int) -> Array:
    """The weights of the ``m``-th derivative at 0, on nodes at ``offsets``, whose first axis runs along a stencil.

    Each is a Taylor coefficient of a Lagrange polynomial, multiplied out factor by factor. For offsets that are small
    whole numbers only the last division rounds, so a weight that should vanish does.
    """
    weights = np.empty(offsets.shape)
    for j, own in enumerate(offsets):
        taylor = np.zeros((m + 1, *own.shape))
        taylor[0] = 1
        at_own_node = np.ones(own.shape)
        for other in np.delete(offsets, j, axis=0):
            taylor[1:] = taylor[:-1] - other * taylor[1:]
            taylor[0] *= -other
            at_own_node *= own - other
            # Powers of 2 keep wide stencils in range, and round nothing.
            at_own_node, exponent = np.frexp(at_own_node)
            taylor = np.ldexp(taylor, -exponent)
        weights[j] = math.factorial(m) * taylor[m] / at_own_node
    return weights


def flat_ended_block(nodes: Array, m: int, order: int, flat: tuple[bool, bool]) -> sp.csr_array:
    """As `derivative_block`, for a function with no slope at the low end, at the high end, or at both.

    Beyond such an end lies a ghost node, with the value that makes the slope vanish.
    """
    flat_low, flat_high = flat
    size = len(nodes)
    extended = nodes
    extension = [sp.eye_array(size, format="csr")]
    if flat_low:
        extended = np.append(2 * nodes[0] - nodes[1], extended)
        extension.insert(0, sp.csr_array(_ghost_row(nodes, m + order)))
    if flat_high:
        extended = np.append(extended, 2 * nodes[-1] - nodes[-2])
        extension.append(sp.csr_array(_ghost_row(nodes[::-1], m + order)[:, ::-1]))
    first = int(flat_low)
    return canonical(derivative_block(extended, m, order)[first : first + size] @ sp.vstack(extension))


def _ghost_row(nodes: Array, width: int) -> Array:
    """The value at the second node's mirror image in the first, if the slope on ``width`` nodes vanishes there."""
    used = nodes[: width - 1]
    offsets = (used - used[0]) / (used[1] - used[0])
    if _is_evenly_spaced(used):
        offsets = np.rint(offsets)
    of_ghost, *of_nodes = stencil_weights(np.append(-1.0, offsets), 1)
    row = np.zeros((1, len(nodes)))
    row[0, : len(used)] = -np.array(of_nodes) / of_ghost
    return row


def _is_evenly_spaced(nodes: Array) -> bool:
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    return bool(np.abs(nodes - even).max() <= _EVEN_WITHIN * np.abs(nodes).max())


def _reach(m: int, order: int, evenly: bool) -> int:
    """The nodes on each side of a central stencil. On even spacing, symmetry gains an even derivative one order."""
    if evenly:
        return (m + order - 1) // 2
    return (m + order) // 2


def _periodic_block(nodes: Array, m: int, order: int) -> sp.csr_array:
    """Central rows on the nodes continued both ways, as many times round as they reach."""
    n = len(nodes) - 1
    evenly = _is_evenly_spaced(nodes)
    reach = _reach(m, order, evenly)
    turns, originals = np.divmod(np.arange(-reach, n + reach), n)
    continued = (nodes[originals] - nodes[0]) + turns * (nodes[-1] - nodes[0])

    starts = np.arange(n)
    unrolled = _rows(continued, starts + reach, starts, 2 * reach + 1, m, evenly)
    rows = unrolled[np.append(starts, 0) + reach]
    return canonical(sp.csr_array((rows.data, originals[rows.indices], rows.indptr), shape=(n + 1, n + 1)))


def _rows(nodes: Array, rows: Array, starts: Array, width: int, m: int, evenly: bool) -> sp.csr_array:
    """A square block with only these rows, each on ``width`` nodes from its start."""
    size = len(nodes)
    h = (nodes[-1] - nodes[0]) / (size - 1)
    columns = starts[:, None] + np.arange(width)
    weights = np.empty(columns.shape)
    if evenly and np.all(2 * (rows - starts) + 1 == width):
        weights[:] = _central_weights(width, m)
    elif evenly:
        weights[:] = stencil_weights((columns.T - rows).astype(float), m).T
    else:
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            offsets = np.ascontiguousarray(nodes[columns[part].T] - nodes[rows[part]])
            weights[part] = stencil_weights(offsets / h, m).T

    counts = np.zeros(size + 1, int)
    counts[rows + 1] = width
    return sp.csr_array((weights.ravel() / h**m, columns.ravel(), counts.cumsum()), shape=(size, size))


def _central_weights(width: int, m: int) -> Array:
    """On unit spacing. They are even or odd to the last bit, however wide the stencil."""
    weights = stencil_weights(np.arange(width, dtype=float) - width // 2, m)
    return (weights + (-1) ** m * weights[::-1]) / 2
