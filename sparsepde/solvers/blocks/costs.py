"""What LU and an iteration are expected to cost on a block system, in milliseconds. Only ratios matter."""

from typing import NamedTuple

import numpy as np

from ...operators.coupled import CoupledOperator
from ...operators.scaling import spread
from ..dissection import dissection_effort, reach_of
from .parts import inner_entries, parts_of

_FACTORISATION_PER_ENTRY = 5e-5  # Of the factors.
_FACTORISATION_PER_OPERATION = 1e-7
_SUBSTITUTION_PER_ENTRY = 2e-6
_PRODUCT_PER_ENTRY = 1.2e-6  # Of the matrix.


class Rates(NamedTuple):
    """The costs of a preconditioner, for each row of the matrix and for each entry."""

    setup_per_row: float
    setup_per_entry: float
    per_row: float
    per_entry: float

    def setup(self, A: CoupledOperator) -> float:
        return self.setup_per_row * A.size + self.setup_per_entry * A.tocsr().nnz

    def iteration(self, A: CoupledOperator) -> float:
        return self.per_row * A.size + (self.per_entry + _PRODUCT_PER_ENTRY) * A.tocsr().nnz


RATES = {
    "fourier": Rates(setup_per_row=3e-4, setup_per_entry=0, per_row=4e-5, per_entry=0),
    "multigrid": Rates(setup_per_row=1e-3, setup_per_entry=1e-4, per_row=6e-5, per_entry=1e-6),
    "amg": Rates(setup_per_row=2e-3, setup_per_entry=2e-4, per_row=1e-4, per_entry=2e-5),
}


class LUCost(NamedTuple):
    factorisation: float
    substitution: float


def lu_cost(A: CoupledOperator) -> LUCost:
    entries, operations = dissection_effort(A, reach_of(A).usual)
    factorisation = _FACTORISATION_PER_ENTRY * entries + _FACTORISATION_PER_OPERATION * operations
    return LUCost(factorisation, _SUBSTITUTION_PER_ENTRY * entries)


def contrast(A: CoupledOperator) -> float:
    """The largest ratio of two diagonal entries of one equation, away from the sides and over their volumes."""
    arrangement = A.arrangement
    sizes = np.abs(A.diagonal()) / arrangement.volumes[arrangement.nodes]
    parts = [part.without_the_held_node() for part in parts_of(arrangement)]
    return max((spread(sizes[inner_entries(arrangement, part, layers=1)]) for part in parts), default=1)
