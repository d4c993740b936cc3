"""The matrix of several unknowns on one grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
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


class Arrangement(NamedTuple):
    """``nodes`` has the flat index in ``box`` of the node of each unknown."""

    box: tuple[int, ...]
    periodic: tuple[bool, ...]
    nodes: Array
    groups: Groups


class CoupledOperator(SparseOperator):
    """Its rows and its unknowns run node by node."""

    def __init__(self, matrix: sp.csr_array, arrangement: Arrangement) -> None:
        super().__init__(matrix)
        self.arrangement = arrangement
