"""The units of a matrix's rows and columns."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array

_MOST_SWEEPS = 30  # Each halves the logarithms, of which the largest is about 2**11.
_BALANCED = 1.0  # In binary digits: how far from 1 the largest entry of a row or column may stay.
_LARGEST_EXPONENT = 1000  # Of a scale, which must be a floating-point number itself.


class Scaling(NamedTuple):
    """The factors of ``diag(rows) @ A @ diag(columns)``."""

    rows: Array
    columns: Array

    def applied_to(self, matrix: sp.csr_array) -> sp.csr_array:
        data = matrix.data * np.repeat(self.rows, np.diff(matrix.indptr))
        data *= self.columns[matrix.indices]
        return sp.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def row_indices(matrix: sp.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def largest_entries(matrix: sp.csr_array) -> Scaling:
    """The size of the largest entry of each row and of each column."""
    entries = matrix.tocoo()
    sizes = np.abs(entries.data)
    size = matrix.shape[0]
    return Scaling(_largest_by(entries.row, sizes, size), _largest_by(entries.col, sizes, size))


def equilibration(matrix: sp.csr_array, geometric_sweeps: int = 0) -> Scaling:
    """Powers of two that bring the largest entry of every row and column near 1 (Ruiz).

    Many scalings do that. Sweeps that first bring the geometric means to 1 (Curtis and Reid) lead to one that
    depends less on the given units, but more on negligible entries.
    """
    row_of = row_indices(matrix)
    column_of = matrix.indices.astype(np.intp)
    size = matrix.shape[0]
    logs = np.log2(np.abs(matrix.data))
    rows = np.zeros(size)
    columns = np.zeros(size)
    for _ in range(geometric_sweeps):
        rows = -_mean_by(row_of, logs + columns[column_of], size)
        columns = -_mean_by(column_of, logs + rows[row_of], size)

    for _ in range(_MOST_SWEEPS):
        scaled = logs + rows[row_of] + columns[column_of]
        row_peaks = _largest_by(row_of, scaled, size)
        column_peaks = _largest_by(column_of, scaled, size)
        if max(np.abs(row_peaks).max(), np.abs(column_peaks).max()) <= _BALANCED:
            break
        rows -= row_peaks / 2
        columns -= column_peaks / 2
    return Scaling(power_of_two(rows), power_of_two(columns))


def power_of_two(logs: Array) -> Array:
    """The nearest to ``2**logs``. Scaling by it adds no rounding."""
    return np.exp2(logs.round().clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def spread(sizes: Array) -> float:
    """The ratio of the largest to the smallest that is not zero."""
    smallest = sizes.min(initial=np.inf, where=sizes > 0)
    with np.errstate(over="ignore"):
        return float(sizes.max(initial=0) / smallest)


def _largest_by(groups: Array, values: Array, count: int) -> Array:
    """0 for an empty group."""
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, values)
    largest[~np.isfinite(largest)] = 0
    return largest


def _mean_by(groups: Array, values: Array, count: int) -> Array:
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)
