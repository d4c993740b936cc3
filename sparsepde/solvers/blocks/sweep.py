"""Block Gauss-Seidel: sets of entries are solved for in turn, each from what the earlier ones leave of the residual."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, on_both_parts
from ...errors import NotApplicableError, SingularError
from ...operators.coupled import CoupledOperator
from ..iterations import Inverse, gmres
from ..method import Method
from ..superlu import sparse_lu
from .parts import Part, parts_of

_RESTART = 40
_MAXITER = 1000


class Step(NamedTuple):
    """``inverse`` maps the residual in ``rows`` to a change of ``entries``."""

    rows: Array
    entries: Array
    inverse: Inverse


def by_gmres(preconditioner: Inverse) -> Method:
    """For solves to the full tolerance."""
    return Method(inverse=preconditioner, iteration=gmres(_RESTART), maxiter=_MAXITER, patience=2 * _RESTART)


def unknown_by_unknown(A: CoupledOperator, setup: Callable[[sp.csr_array, Part], Inverse]) -> Inverse:
    """``setup`` inverts the diagonal block of one unknown."""
    steps = []
    for whole in parts_of(A.arrangement):
        part = whole.without_the_held_node()
        block = _block(A, part.entries)
        steps.append(Step(part.entries, part.entries, _in_any_form(block, part, setup)))
    return sweep(A, steps)


def _in_any_form(block: sp.csr_array, part: Part, setup: Callable[[sp.csr_array, Part], Inverse]) -> Inverse:
    """``setup`` gets a diagonal that is mostly positive, and a block that couples its nodes."""
    diagonal = block.diagonal()
    if block.nnz == np.count_nonzero(diagonal) == len(diagonal):
        return lambda r: r / diagonal
    sign = np.copysign(1, np.median(diagonal.real))
    inverse = setup(sign * block, part)
    return lambda r: sign * inverse(r)


def sweep(A: CoupledOperator, steps: Sequence[Step]) -> Inverse:
    """The imbalances come before the given steps. What those leave out, which lies on the sides, comes after them."""
    steps = [*_for_imbalances(A), *steps]
    steps += _for_the_rest(A, steps)
    couplings = list(_couplings(A, steps))

    def inverse(r: Array) -> Array:
        x = np.zeros(A.size, np.result_type(r, A.dtype))
        for step, coupling in zip(steps, couplings, strict=True):
            left = r[step.rows]
            if coupling is not None:
                left = left - coupling @ x
            x[step.entries] += step.inverse(left)
        return x

    if A.is_complex:
        return inverse
    return on_both_parts(inverse)


def _for_imbalances(A: CoupledOperator) -> Iterator[Step]:
    """Each takes the mean of its equation's residual, which leaves data that have a solution."""
    for entry in A.arrangement.imbalances:
        unit = np.zeros(A.size)
        unit[entry] = 1
        column = A @ unit
        rows = np.flatnonzero(column)
        yield Step(rows, np.array([entry]), _share_of(column.sum()))


def _share_of(total: complex) -> Inverse:
    return lambda r: r.sum(keepdims=True) / total


def _for_the_rest(A: CoupledOperator, steps: Sequence[Step]) -> list[Step]:
    is_left = np.ones(A.size, bool)
    for step in steps:
        is_left[step.entries] = False
    rest = np.flatnonzero(is_left)
    if not len(rest):
        return []
    try:
        return [Step(rest, rest, sparse_lu(_block(A, rest)))]
    except SingularError:
        raise NotApplicableError(
            'The relations on the sides cannot be solved apart from the equations inside. Use "direct".'
        ) from None


def _couplings(A: CoupledOperator, steps: Sequence[Step]) -> Iterator[sp.csr_array | None]:
    """The entries of each step's rows that multiply what the earlier steps have found."""
    is_found = np.zeros(A.size, bool)
    for step in steps:
        coupling = None
        if is_found.any():
            coupling = A.tocsr()[step.rows]
            coupling.data *= is_found[coupling.indices]
            coupling.eliminate_zeros()
        yield coupling
        is_found[step.entries] = True


def _block(A: CoupledOperator, entries: Array) -> sp.csr_array:
    return A.tocsr()[entries][:, entries]
