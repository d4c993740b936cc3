"""Smoothed aggregation in which the unknowns of a node stay together.

A fast reaction ties them so tightly that a cycle for each in turn hardly converges. Here each node's block is inverted
whole, in the relaxation and in the transfers, so neither that nor the unknowns' units matter.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...errors import NotApplicableError, SingularError
from ...operators.base import canonical
from ...operators.coupled import CoupledOperator
from ..iterations import Inverse
from ..superlu import sparse_lu
from .parts import Part, parts_of
from .sweep import Step, sweep

_TIGHT = 0.05  # The product of two unknowns' effects on each other at a node, over that of their diagonals.
_COARSEST = 400  # A level with at most this many unknowns is factorised.
_DAMPING = 2 / 3  # Of the Jacobi step that smooths the transfers: 4/3 over a spectral radius of 2.


def is_tightly_coupled(A: CoupledOperator) -> bool:
    arrangement = A.arrangement
    matrix = A.tocsr()
    diagonal = A.diagonal()
    for one, other in itertools.combinations(_parts(A), 2):
        entry_at = np.full(math.prod(arrangement.box), -1)
        entry_at[arrangement.nodes[other.entries]] = other.entries
        partners = entry_at[arrangement.nodes[one.entries]]
        i = one.entries[partners >= 0]
        j = partners[partners >= 0]
        if len(i) and (np.abs(matrix[i, j] * matrix[j, i]) > _TIGHT * np.abs(diagonal[i] * diagonal[j])).any():
            return True
    return False


def node_by_node(A: CoupledOperator) -> Inverse:
    """An unknown that a node lacks gets a row there that fixes it."""
    parts = _parts(A)
    width = len(parts)
    entries = np.concatenate([part.entries for part in parts])
    slots = np.repeat(np.arange(width), [len(part.entries) for part in parts])
    nodes, numbers = np.unique(A.arrangement.nodes[entries], return_inverse=True)
    spots = width * numbers + slots
    placing = sp.csr_array((np.ones(len(spots)), (spots, entries)), (width * len(nodes), A.size))
    sizes = [np.median(np.abs(A.diagonal()[part.entries])) or 1 for part in parts]
    fixing = sp.diags_array(np.tile(sizes, len(nodes)) * (1 - placing.sum(axis=1)))
    try:
        cycle = _cycle(placing @ A.tocsr() @ placing.T + fixing, width)
    except (np.linalg.LinAlgError, SingularError):
        raise NotApplicableError('amg cannot solve the equations of a node for its unknowns. Use "direct".') from None

    def inverse(r: Array) -> Array:
        padded = np.zeros(width * len(nodes))
        padded[spots] = r
        return cycle(padded)[spots]

    return sweep(A, [Step(entries, entries, inverse)])


def _parts(A: CoupledOperator) -> Sequence[Part]:
    return [part.without_the_held_node() for part in parts_of(A.arrangement)]


def _cycle(matrix: sp.csr_array, width: int) -> Inverse:
    """A V-cycle with symmetric block Gauss-Seidel."""
    from pyamg.aggregation import standard_aggregation
    from pyamg.relaxation.relaxation import block_gauss_seidel

    size, _ = matrix.shape
    if size <= _COARSEST:
        return sparse_lu(canonical(matrix))
    blocks = sp.bsr_matrix(matrix, blocksize=(width, width))
    blocks.indices = blocks.indices.astype(np.int32)  # As pyamg wants them.
    blocks.indptr = blocks.indptr.astype(np.int32)
    count = size // width
    graph = sp.csr_matrix((np.ones(len(blocks.indices)), blocks.indices, blocks.indptr), (count, count))
    aggregates, _ = standard_aggregation(graph)
    if not aggregates.nnz or aggregates.shape[1] == count:
        return sparse_lu(canonical(matrix))

    is_own = blocks.indices == np.repeat(np.arange(count), np.diff(blocks.indptr))
    own = np.zeros((count, width, width))
    own[blocks.indices[is_own]] = blocks.data[is_own]
    inverses = np.linalg.inv(own)
    jacobi = sp.bsr_array((_DAMPING * inverses, np.arange(count), np.arange(count + 1))).tocsr()
    constants = sp.csr_array(sp.kron(aggregates.astype(float), sp.eye_array(width), format="csr"))
    interpolation = constants - jacobi @ (matrix @ constants)
    sums = constants.T.tocsr()
    restriction = sums - (sums @ matrix) @ jacobi
    coarse = _cycle(restriction @ (matrix @ interpolation), width)

    def cycle(r: Array) -> Array:
        x = np.zeros(size)
        block_gauss_seidel(blocks, x, r, sweep="symmetric", blocksize=width, Dinv=inverses)
        x += interpolation @ coarse(restriction @ (r - matrix @ x))
        block_gauss_seidel(blocks, x, r, sweep="symmetric", blocksize=width, Dinv=inverses)
        return x

    return cycle
