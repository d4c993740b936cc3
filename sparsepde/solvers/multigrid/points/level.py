"""One level: its arrays, and the programs that run on them."""

import itertools
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...._support.arrays import Array
from ....native.flat.programs import Run
from ....operators.stencil import Offset, Stencil
from ..conductors import SWEEPS, UNMOVED, share_stiffened
from . import sweeps
from .fields import Pattern, coarse_diagonal, diagonal
from .layout import Layout, copy
from .setting_up import setting_up


class Level:
    """That of the symmetric ``A`` times a factor. Only the centre of ``A`` and the diagonals after it are read."""

    def __init__(self, A: Stencil, factor: float = 1.0) -> None:
        self.size = A.size
        self.pattern = Pattern(tuple(offset for offset in Pattern.full(A.ndim).stored if offset in A.diagonals))
        self.layout = layout = Layout(A.box)
        self._put({offset: A.diagonals[offset] for offset in self.pattern.stored}, factor)
        layout.ready(setting_up(self.pattern))()
        diagonals = {offset: layout.coarse(coarse_diagonal(offset)) for offset in Pattern.full(A.ndim).stored}
        self.coarse_operator = Stencil(layout.coarse_box, diagonals, A.periodic)

    def _put(self, diagonals: Mapping[Offset, Array], factor: float) -> None:
        layout = self.layout
        layout.allocate(*map(diagonal, diagonals))
        copies = [layout.putting(diagonal(offset), values) for offset, values in diagonals.items()]
        copy(list(itertools.chain(*copies)), factor)
        for offset in diagonals:
            for d in np.flatnonzero(offset).tolist():  # Weights that point out of the box are no part of the matrix.
                layout.clear_side(diagonal(offset), d, end=int(offset[d] > 0))

    @cached_property
    def down(self) -> Run:
        return self.layout.ready(sweeps.down(self.pattern))

    @cached_property
    def up(self) -> Run:
        return self.layout.ready(sweeps.up(self.pattern))

    def keep_only_single_precision(self) -> None:
        """That is all that the cycle needs of the matrix."""
        self.layout.release(*map(diagonal, self.pattern.stored))

    def share_failing(self) -> float:
        """Of its nodes: those that are lost, or those that the interpolation ties to another conductor."""
        coarse_nodes = self.layout.coarse(diagonal(self.pattern.centre))
        return max(self.lost_nodes() / self.size, share_stiffened(coarse_nodes, self.coarse_operator))

    def lost_nodes(self) -> int:
        """As `conductors.lost_nodes`."""
        layout = self.layout
        copy(layout.putting(sweeps.ERROR, np.ones(())))
        layout.coarse(sweeps.ERROR)[...] = 0
        sweep = layout.ready(sweeps.between_the_coarse_nodes(self.pattern))
        for _ in range(SWEEPS):
            sweep()
        error = np.empty(layout.box, np.float32)
        copy(layout.getting(sweeps.ERROR, error))
        return int(np.count_nonzero(error > UNMOVED))
