"""The mass of a general system, which may be any sparse matrix, and singular."""

from typing import Self

import scipy.sparse as sp

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...operators.base import Operator, canonical
from ...operators.coupled import CoupledOperator
from ...solvers.superlu import sparse_lu
from ..storage import Storage


class SparseMass(Storage):
    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix = canonical(matrix)

    def __matmul__(self, vector: Array) -> Array:
        return self.matrix @ vector

    def __truediv__(self, divisor: float) -> Self:
        return type(self)(self.matrix / divisor)

    def plus(self, factor: float, other: Self) -> Self:
        return type(self)(self.matrix + factor * other.matrix)

    def solve(self, vector: Array) -> Array:
        return sparse_lu(self.matrix)(vector)

    def added_to(self, jacobian: Operator) -> Operator:
        assert isinstance(jacobian, CoupledOperator)
        return CoupledOperator(canonical(jacobian.tocsr() + self.matrix), jacobian.arrangement)

    def diagonal(self) -> Array:
        diagonal = self.matrix.diagonal()
        if (diagonal != 0).sum() != self.matrix.nnz:
            raise NotApplicableError("The mass of this system is not diagonal. Use mass_matrix().")
        return diagonal

    def tocsr(self) -> sp.csr_array:
        return self.matrix.copy()
