"""Moving fields and operators between two levels."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support import parallel
from ..._support.arrays import Array
from ...operators.base import canonical
from ...operators.probing import probed
from ...operators.stencil import Offset, Stencil
from .coarsening import coarse_box, reach, stride
from .galerkin import galerkin_product
from .interpolation import interpolation

_NONE = -1  # In a table of nodes or lines: there is none here.


def lines_shape(box: tuple[int, ...]) -> tuple[int, int]:
    """The shape of a field that has one row for each line along the last axis."""
    return math.prod(box[:-1]), box[-1]


class Partners(NamedTuple):
    """Which lines exchange values. Each table has a column for each offset across the lines."""

    fine: Array  # The fine lines around each coarse line.
    coarse: Array  # The coarse lines around each fine line.


class Transfer:
    """The interpolation ``P`` as a stencil around each coarse node. See `kernels.multigrid` for the layout."""

    def __init__(self, A: Stencil, coarsened: tuple[bool, ...], rough: bool) -> None:
        self.fine_box = A.box
        self.coarse_box = coarse_box(A.box, coarsened)
        self.periodic = A.periodic
        self.coarsened = coarsened
        self.reach = reach(coarsened)
        *across_lines, along_lines = self.reach
        self.weights = interpolation(A, coarsened, rough).reshape(-1, len(along_lines), *lines_shape(self.coarse_box))
        self.wraps = A.periodic[-1] and A.box[-1] % 2 == 0
        columns = [self._targets(offset).ravel() for offset in itertools.product(*across_lines)]
        self.fine_lines = np.column_stack(columns)

    def _targets(self, offset: Offset) -> Array:
        """On the first axes, as many as ``offset`` has: the flat index of the fine node there, if there is one."""
        places = []
        exists = []
        for d, o in enumerate(offset):
            nodes = np.arange(self.coarse_box[d]) * stride(self.coarsened[d]) + o
            wrapped = nodes % self.fine_box[d]
            inside = self.periodic[d] | (nodes == wrapped)
            if o:  # Across the wrap of an odd count, the neighbour is a coarse node, and takes no share.
                inside &= wrapped % 2 == 1
            places.append(wrapped)
            exists.append(inside)
        flat = np.ravel_multi_index(np.ix_(*places), self.fine_box[: len(offset)])
        on_all_axes = np.all(np.meshgrid(*exists, indexing="ij"), axis=0)
        return np.where(on_all_axes, flat, _NONE)

    def partners(self, left_out: Array) -> Partners:
        """The tables of partners, without the fine lines ``left_out``."""
        fine = np.where(np.isin(self.fine_lines, left_out), _NONE, self.fine_lines)
        coarse = np.full((math.prod(self.fine_box[:-1]), fine.shape[1]), _NONE)
        line, column = np.nonzero(fine != _NONE)
        coarse[fine[line, column], column] = line
        return Partners(fine, coarse)

    def restrict(self, partners: Partners, fine: Array, coarse: Array) -> None:
        """``coarse = P.T fine``."""
        from ...kernels.multigrid import restrict

        parallel.run(restrict, len(coarse), coarse.size, self.weights, partners.fine, self.wraps, fine, coarse)

    def prolong(self, partners: Partners, coarse: Array, fine: Array) -> None:
        """``fine += P coarse``."""
        from ...kernels.multigrid import prolong

        parallel.run(prolong, len(fine), coarse.size, self.weights, partners.coarse, self.wraps, coarse, fine)

    def coarse_operator(self, A: Stencil) -> Stencil:
        """The Galerkin product ``P.T A P``."""
        if any(A.periodic):
            return self._probed_product(A)
        return galerkin_product(A, self.weights, self.coarsened)

    def _probed_product(self, A: Stencil) -> Stencil:
        partners = self.partners(left_out=np.zeros(0, int))

        def action(coarse: Array) -> Array:
            fine = np.zeros(lines_shape(self.fine_box))
            result = np.zeros(lines_shape(self.coarse_box))
            self.prolong(partners, coarse.reshape(result.shape), fine)
            product = A.reused().apply(fine.reshape(-1))
            self.restrict(partners, product.reshape(fine.shape), result)
            return result.reshape(self.coarse_box)

        return probed(action, self.coarse_box, A.periodic)

    def tocsr(self) -> sp.csr_array:
        """``P`` as a sparse matrix."""
        fine_size = math.prod(self.fine_box)
        coarse_size = math.prod(self.coarse_box)
        offsets = list(itertools.product(*self.reach))
        rows = np.concatenate([self._targets(offset).ravel() for offset in offsets])
        columns = np.tile(np.arange(coarse_size), len(offsets))
        kept = rows != _NONE
        values = self.weights.ravel()[kept]
        return canonical(sp.coo_array((values, (rows[kept], columns[kept])), (fine_size, coarse_size)))
