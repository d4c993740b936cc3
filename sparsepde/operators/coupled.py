"""The matrix of several unknowns on one grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from .._support.vectors import norm
from .base import SparseOperator


class Groups:
    """The entries of a vector, in groups that each have a unit of their own. None of them is empty."""

    def __init__(self, members: Sequence[Array]) -> None:
        self.members = [indices for indices in members if len(indices)]
        self._order = np.concatenate([np.zeros(0, int), *self.members])
        self._starts = np.cumsum([0, *map(len, self.members)])[:-1]

    def peaks(self, vector: Array) -> Array:
        """The largest size in each group."""
        return np.maximum.reduceat(np.abs(vector)[self._order], self._starts)

    def norms(self, vector: Array) -> Array:
        return np.array([norm(vector[indices]) for indices in self.members])

    def spread(self, values: Array) -> Array:
        """The vector that has each group's value at all its entries."""
        vector = np.empty(len(self._order))
        for indices, value in zip(self.members, values, strict=True):
            vector[indices] = value
        return vector


class Block(NamedTuple):
    """The rows of one equation, and the entries of its own unknown. Real and imaginary parts may each be a block."""

    rows: Array
    entries: Array


class Arrangement(NamedTuple):
    """``nodes`` has the flat index in ``box`` of the node of each entry, and of each row.

    ``volumes`` has the weight of each node's equations. ``imbalances`` are the entries that stand for a uniform source
    in the equation of a floating unknown, and so have full columns. The rows of a body that ``is_shaped`` reach
    further at its edge.
    """

    box: tuple[int, ...]
    periodic: tuple[bool, ...]
    nodes: Array
    groups: Groups
    blocks: Sequence[Block]
    volumes: Array
    imbalances: Sequence[int]
    is_shaped: bool = False

    def offsets(self, rows: Array, entries: Array) -> list[Array]:
        """Along each axis, the shortest way from the node of each row to that of each entry."""
        starts = np.unravel_index(self.nodes[rows], self.box)
        ends = np.unravel_index(self.nodes[entries], self.box)
        offsets = []
        for start, end, n, is_periodic in zip(starts, ends, self.box, self.periodic, strict=True):
            offset = end - start
            if is_periodic:
                offset = (offset + n // 2) % n - n // 2
            offsets.append(offset)
        return offsets


class CoupledOperator(SparseOperator):
    """Its rows and its unknowns run node by node."""

    def __init__(self, matrix: sp.csr_array, arrangement: Arrangement) -> None:
        super().__init__(matrix)
        self.arrangement = arrangement
