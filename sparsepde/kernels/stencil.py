"""The product of a stencil and a vector.

Grids are 3D, with leading axes of length 1 as needed. Each row of ``terms`` is one diagonal,
``(di, dj, dk, start, si, sj, sk)``: the weight of node ``(i + di, j + dj, k + dk)`` in the equation of
``(i, j, k)`` is ``data[start + i si + j sj + k sk]``. A stride of 0 means that it does not vary. Where ``sk`` is
0 the weight is stored a piece's length of times, so that one loop serves constant and variable weights.
``data`` begins with a piece of zeros.
"""

import numpy as np
from numba import uint64

from ..arrays import Array
from . import allocating_kernel, inline, kernel

PIECE = 1024  # Nodes of a line taken at once: their sums stay in the first-level cache.
AT_ONCE = 5  # Diagonals summed in one pass, so that memory is read while the sums are formed.


@inline
def new_places(terms: Array) -> Array:
    """Scratch space for `add_products`."""
    return np.empty((terms.shape[0] + AT_ONCE, 3), np.int64)


@inline
def _locate(places: Array, terms: Array, box: Array, periodic: Array, line: int, low: int) -> int:
    """For each diagonal that stays in the box: where its weights start, where its line starts, and ``dk``."""
    i, j, count = line // box[1], line % box[1], 0
    for term in range(terms.shape[0]):
        ni, nj = i + terms[term, 0], j + terms[term, 1]
        if not (0 <= ni < box[0] and 0 <= nj < box[1]):
            ni = ni % box[0] if periodic[0] else ni
            nj = nj % box[1] if periodic[1] else nj
            if not (0 <= ni < box[0] and 0 <= nj < box[1]):
                continue
        places[count, 0] = terms[term, 3] + i * terms[term, 4] + j * terms[term, 5] + low * terms[term, 6]
        places[count, 1], places[count, 2] = (ni * box[1] + nj) * box[2], terms[term, 2]
        count += 1
    for spare in range(count, count + AT_ONCE):
        places[spare, 0], places[spare, 1], places[spare, 2] = 0, line * box[2], 0
    return count


@inline
def _starts(places: Array, term: int, low: int, begin: int) -> tuple[int, int]:
    return uint64(places[term, 0] + begin - low), uint64(places[term, 1] + begin + places[term, 2])


@kernel
def add_products(
    sums: Array, at: int, scale: float, data: Array, terms: Array, box: Array, periodic: Array,
    x: Array, line: int, low: int, high: int, places: Array,
) -> None:  # fmt: skip
    """``sums[at + k] += scale * (A x)[line, k]`` for the piece ``low <= k < high``."""
    n, count = box[2], _locate(places, terms, box, periodic, line, low)
    begin, end = low, high
    for term in range(count):
        begin, end = max(begin, -places[term, 2]), min(end, n - places[term, 2])
    begin, constant = min(begin, high), True
    for term in range(terms.shape[0]):
        constant &= terms[term, 6] == 0
    end, target = max(end, begin), uint64(at + begin)
    for term in range(0, count if end > begin else 0, AT_ONCE):
        (a, p), (b, q) = _starts(places, term, low, begin), _starts(places, term + 1, low, begin)
        if count - term <= 2:
            for m in range(uint64(end - begin)):
                sums[target + m] += scale * (data[a + m] * x[p + m] + data[b + m] * x[q + m])
            break
        (c, r), (d, s) = _starts(places, term + 2, low, begin), _starts(places, term + 3, low, begin)
        e, t = _starts(places, term + 4, low, begin)
        if constant:
            wa, wb, wc, wd, we = data[a], data[b], data[c], data[d], data[e]
            for m in range(uint64(end - begin)):
                near = wa * x[p + m] + wb * x[q + m] + wc * x[r + m]
                sums[target + m] += scale * (near + wd * x[s + m] + we * x[t + m])
            continue
        for m in range(uint64(end - begin)):
            near = data[a + m] * x[p + m] + data[b + m] * x[q + m] + data[c + m] * x[r + m]
            sums[target + m] += scale * (near + data[d + m] * x[s + m] + data[e + m] * x[t + m])
    for edge in range(begin - low + high - end):
        k = low + edge if edge < begin - low else end + edge - (begin - low)
        total = 0.0
        for term in range(count):
            nk = k + places[term, 2]
            if 0 <= nk < n:
                total += data[places[term, 0] + k - low] * x[places[term, 1] + nk]
            elif periodic[2]:
                total += data[places[term, 0] + k - low] * x[places[term, 1] + nk % n]
        sums[at + k] += scale * total


@inline
def start_sums(sums: Array, at: int, values: Array, start: int, count: int) -> None:
    """Copy ``count`` of ``values``, or repeat its single entry."""
    if values.size == 1:
        value = values[0]
        for m in range(uint64(count)):
            sums[uint64(at) + m] = value
    else:
        for m in range(uint64(count)):
            sums[uint64(at) + m] = values[uint64(start) + m]


@allocating_kernel
def multiply_add(
    first: int, last: int, data: Array, terms: Array, box: Array, periodic: Array,
    x: Array, scale: float, add: Array, out: Array,
) -> None:  # fmt: skip
    """``out = add + scale * A x``. An item is one piece of a line."""
    n, places = box[2], new_places(terms)
    pieces = (n + PIECE - 1) // PIECE
    for item in range(first, last):
        line, low = item // pieces, item % pieces * PIECE
        high = min(low + PIECE, n)
        start_sums(out, line * n + low, add, line * n + low, high - low)
        add_products(out, line * n, scale, data, terms, box, periodic, x, line, low, high, places)
