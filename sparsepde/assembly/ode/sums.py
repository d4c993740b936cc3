"""Values of the graph as sums of constant linear maps, each applied to an *atom*.

An atom is a tree: the number one, the name of an unknown or of data that change in time, or a nonlinear formula. The
maps between one atom and the next are multiplied out, so a chain of differences becomes one matrix.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...text.formulas.tree import ONE, Node

# A matrix, or the diagonal of one, which has no dimension if it is uniform. That of the atom one is never a matrix.
Weight: TypeAlias = Any
Sum: TypeAlias = dict[Node, Weight]

UNIT = np.ones(())


def simplest(weight: Weight) -> Weight:
    if sp.issparse(weight):
        rows, columns = weight.shape
        counting = np.arange(rows + 1)
        if not (rows == columns == weight.nnz and (weight.indptr == counting).all()):
            return weight
        if (weight.indices != counting[:-1]).any():
            return weight
        weight = weight.data
    weight = np.asarray(weight)
    if weight.size and (weight == weight.flat[0]).all():
        return np.asarray(weight.flat[0])
    return weight


def as_matrix(weight: Weight, size: int) -> sp.csr_array:
    if sp.issparse(weight):
        return weight
    entries = np.broadcast_to(weight, size).copy()
    return sp.csr_array((entries, np.arange(size), np.arange(size + 1)), shape=(size, size))


def mapped(weight: Weight, terms: Sum) -> Sum:
    """The weight, applied to a sum."""
    weight = simplest(weight)
    if weight.ndim == 0 and weight == 1:
        return terms
    products = {}
    for atom, inner in terms.items():
        if atom == ONE and sp.issparse(weight):
            product = weight @ np.broadcast_to(inner, weight.shape[1])
        else:
            product = _composed(weight, inner)
        if not _is_zero(product):
            products[atom] = simplest(product)
    return products


def added(sums: Iterable[Sum]) -> Sum:
    total: Sum = {}
    for terms in sums:
        for atom, weight in terms.items():
            if atom in total:
                weight = _plus(total[atom], weight)
            total[atom] = weight
    return total


def _is_zero(weight: Weight) -> bool:
    if sp.issparse(weight):
        return not weight.data.any()
    return not weight.any()


def _composed(outer: Weight, inner: Weight) -> Weight:
    if sp.issparse(outer) and sp.issparse(inner):
        return outer @ inner
    if sp.issparse(outer):
        if inner.ndim:
            inner = inner[outer.indices]
        return _with_entries(outer, outer.data * inner)
    if sp.issparse(inner):
        if outer.ndim:
            outer = np.repeat(outer, np.diff(inner.indptr))
        return _with_entries(inner, outer * inner.data)
    return outer * inner


def _with_entries(matrix: sp.csr_array, entries: Array) -> sp.csr_array:
    return sp.csr_array((entries, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def _plus(first: Weight, second: Weight) -> Weight:
    for weight in (first, second):
        if sp.issparse(weight):
            return as_matrix(first, weight.shape[0]) + as_matrix(second, weight.shape[0])
    return np.asarray(first + second)
