"""The product of a stencil and a vector.

Grids are 3D, with leading axes of length 1 as needed. Each row of ``terms`` is one diagonal,
``(di, dj, dk, start, si, sj, sk)``: the weight of node ``(i + di, j + dj, k + dk)`` in the equation of
``(i, j, k)`` is ``data[start + i si + j sj + k sk]``. A stride of 0 means that it does not vary.
"""

from numba import uint64

from ..arrays import Array
from . import inline, kernel

PIECE = 1024  # Nodes of a line taken at once: their sums stay in the first-level cache.


@kernel
def add_products(
    sums: Array, at: int, scale: float, data: Array, terms: Array, box: Array, periodic: Array,
    x: Array, line: int, low: int, high: int,
) -> None:  # fmt: skip
    """``sums[at + k] += scale * (A x)[line, k]`` for ``low <= k < high``."""
    i, j, n = line // box[1], line % box[1], box[2]
    for term in range(terms.shape[0]):
        ni, nj, dk = i + terms[term, 0], j + terms[term, 1], terms[term, 2]
        if not (0 <= ni < box[0] and 0 <= nj < box[1]):
            ni = ni % box[0] if periodic[0] else ni
            nj = nj % box[1] if periodic[1] else nj
            if not (0 <= ni < box[0] and 0 <= nj < box[1]):
                continue
        neighbours = (ni * box[1] + nj) * n
        weights, stride = terms[term, 3] + i * terms[term, 4] + j * terms[term, 5], terms[term, 6]
        begin = min(max(low, -dk), high)
        end = max(min(high, n - dk), begin)
        target, source, weight = uint64(at + begin), uint64(neighbours + begin + dk), uint64(weights + begin)
        if stride:
            for m in range(uint64(end - begin)):
                sums[target + m] += scale * data[weight + m] * x[source + m]
        else:
            constant = scale * data[weights]
            for m in range(uint64(end - begin)):
                sums[target + m] += constant * x[source + m]
        if periodic[2]:
            for k in range(low, begin):
                sums[at + k] += scale * data[weights + k * stride] * x[neighbours + (k + dk) % n]
            for k in range(end, high):
                sums[at + k] += scale * data[weights + k * stride] * x[neighbours + (k + dk) % n]


@inline
def start_sums(sums: Array, at: int, values: Array, start: int, count: int) -> None:
    """Copy ``count`` of ``values``, or repeat its single entry."""
    if values.size == 1:
        for m in range(uint64(count)):
            sums[uint64(at) + m] = values[0]
    else:
        for m in range(uint64(count)):
            sums[uint64(at) + m] = values[uint64(start) + m]


@kernel
def multiply_add(
    first: int, last: int, data: Array, terms: Array, box: Array, periodic: Array,
    x: Array, scale: float, add: Array, out: Array,
) -> None:  # fmt: skip
    """``out = add + scale * A x``. An item is one piece of a line."""
    n = box[2]
    pieces = (n + PIECE - 1) // PIECE
    for item in range(first, last):
        line, low = item // pieces, item % pieces * PIECE
        high = min(low + PIECE, n)
        start_sums(out, line * n + low, add, line * n + low, high - low)
        add_products(out, line * n, scale, data, terms, box, periodic, x, line, low, high)
