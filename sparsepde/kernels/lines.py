"""The Thomas algorithm on many lines at once.

Arrays have shape ``(before, n, after)`` and the lines run along the middle axis. A coefficient array has
length 1 where it does not vary. ``pivots`` holds the reciprocals of the pivots.
"""

from numba import uint64

from ..arrays import Array
from . import inline, kernel

STRIP = 512  # Neighbouring lines swept together, across which the loops vectorise.
GROUP = 4  # Contiguous lines interleaved, to hide the latency of each line's recurrence.


@inline
def _entry(values: Array, a: int, i: int, b: int) -> float:
    return values[min(a, values.shape[0] - 1), min(i, values.shape[1] - 1), min(b, values.shape[2] - 1)]


@kernel
def factor(first: int, last: int, lower: Array, main: Array, upper: Array, pivots: Array) -> None:
    for a in range(first, last):
        for b in range(pivots.shape[2]):
            pivots[a, 0, b] = 1 / _entry(main, a, 0, b)
        for i in range(1, pivots.shape[1]):
            for b in range(pivots.shape[2]):
                fill = _entry(lower, a, i, b) * _entry(upper, a, i - 1, b) * pivots[a, i - 1, b]
                pivots[a, i, b] = 1 / (_entry(main, a, i, b) - fill)


@kernel
def sweep_strided(first: int, last: int, lower: Array, pivots: Array, upper: Array, x: Array) -> None:
    """Solve in place along an axis that is not the last. An item is a strip of lines."""
    n, after = x.shape[1], x.shape[2]
    strips = (after + STRIP - 1) // STRIP
    for item in range(first, last):
        a, begin = item // strips, item % strips * STRIP
        end = min(begin + STRIP, after)
        p, lo, up = min(a, pivots.shape[0] - 1), min(a, lower.shape[0] - 1), min(a, upper.shape[0] - 1)
        for b in range(begin, end):
            x[a, 0, b] *= _entry(pivots, a, 0, b)
        for i in range(1, n):
            weight, pivot = lower[lo, i, 0], pivots[p, i, 0]
            for m in range(uint64(begin), uint64(end)):
                weight = lower[lo, i, m] if lower.shape[2] > 1 else weight
                pivot = pivots[p, i, m] if pivots.shape[2] > 1 else pivot
                x[a, i, m] = (x[a, i, m] - weight * x[a, i - 1, m]) * pivot
        for i in range(n - 2, -1, -1):
            weight, pivot = upper[up, i, 0], pivots[p, i, 0]
            for m in range(uint64(begin), uint64(end)):
                weight = upper[up, i, m] if upper.shape[2] > 1 else weight
                pivot = pivots[p, i, m] if pivots.shape[2] > 1 else pivot
                x[a, i, m] -= weight * pivot * x[a, i + 1, m]


@inline
def _group(item: int, lines: int) -> tuple[int, int, int, int]:
    """The lines of a group. A short last group repeats its last line, which is then written twice alike."""
    a, top = item * GROUP, lines - 1
    return uint64(min(a, top)), uint64(min(a + 1, top)), uint64(min(a + 2, top)), uint64(min(a + 3, top))


@kernel
def sweep_contiguous(first: int, last: int, lower: Array, pivots: Array, upper: Array, x: Array) -> None:
    """Solve in place along the last axis. Arrays are 2D, and an item is a group of lines."""
    n = x.shape[1]
    for item in range(first, last):
        a, b, c, d = _group(item, x.shape[0])
        p, q, r, s = _group(item, pivots.shape[0])
        e, f, g, h = _group(item, lower.shape[0])
        xa = xb = xc = xd = 0.0
        for i in range(uint64(n)):
            xa = (x[a, i] - lower[e, i] * xa) * pivots[p, i]
            xb = (x[b, i] - lower[f, i] * xb) * pivots[q, i]
            xc = (x[c, i] - lower[g, i] * xc) * pivots[r, i]
            xd = (x[d, i] - lower[h, i] * xd) * pivots[s, i]
            x[a, i], x[b, i], x[c, i], x[d, i] = xa, xb, xc, xd
        e, f, g, h = _group(item, upper.shape[0])
        for back in range(n - 2, -1, -1):
            i = uint64(back)
            xa = x[a, i] - upper[e, i] * pivots[p, i] * xa
            xb = x[b, i] - upper[f, i] * pivots[q, i] * xb
            xc = x[c, i] - upper[g, i] * pivots[r, i] * xc
            xd = x[d, i] - upper[h, i] * pivots[s, i] * xd
            x[a, i], x[b, i], x[c, i], x[d, i] = xa, xb, xc, xd
