"""Gauss-Seidel sweeps on a CSR matrix whose rows are sorted.

The matrix is the tuple ``(data, columns, starts, centres)``; ``centres`` has the place of each row's diagonal entry.
"""

from numba import uint64

from .._support.arrays import Array
from . import inline, kernel

Rows = tuple[Array, Array, Array, Array]


@inline
def _product(data: Array, columns: Array, begin: int, end: int, x: Array) -> float:
    """Of a part of one row."""
    total = 0.0
    for place in range(uint64(begin), uint64(end)):
        total += data[place] * x[uint64(columns[place])]
    return total


@kernel
def forwards(A: Rows, b: Array, x: Array, residual: Array) -> None:
    """One sweep from ``x = 0``, and the residual that it leaves."""
    data, columns, starts, centres = A
    for i in range(b.size):
        x[i] = (b[i] - _product(data, columns, starts[i], centres[i], x)) / data[centres[i]]
    for i in range(b.size):
        residual[i] = -_product(data, columns, centres[i] + 1, starts[i + 1], x)


@kernel
def backwards(A: Rows, b: Array, x: Array) -> None:
    """One sweep from the given ``x``, from the last row to the first."""
    data, columns, starts, centres = A
    for i in range(b.size - 1, -1, -1):
        x[i] += (b[i] - _product(data, columns, starts[i], starts[i + 1], x)) / data[centres[i]]
