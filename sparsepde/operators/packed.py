"""A stencil's diagonals laid out in one array, as the kernels read them."""

import math
from collections.abc import Mapping

import numpy as np

from .. import parallel
from ..arrays import Array


class Packed:
    """See `kernels.stencil` for the layout. Of a symmetric pair of diagonals only one is stored."""

    def __init__(
        self,
        box: tuple[int, ...],
        diagonals: Mapping[tuple[int, ...], Array],
        periodic: tuple[bool, ...],
        symmetric: bool,
    ) -> None:
        lead = 3 - len(box)
        self.box = np.array((1,) * lead + box)
        self.periodic = np.array((False,) * lead + periodic)
        self.size = math.prod(box)
        terms: dict[tuple[int, ...], list[int]] = {}
        stored, length = [], 0
        for offset in sorted(diagonals, reverse=True):
            shift, mirror = (0,) * lead + offset, tuple(-o for o in offset)
            wraps = any(o and p for o, p in zip(offset, periodic, strict=True))
            if symmetric and not wraps and mirror in terms:
                start, *strides = terms[mirror][3:]
                terms[offset] = [*shift, start + int(np.dot(shift, strides)), *strides]
                continue
            values = diagonals[offset]
            shape = (1,) * lead + values.shape
            strides = [math.prod(shape[d + 1 :]) if shape[d] > 1 else 0 for d in range(3)]
            terms[offset] = [*shift, length, *strides]
            stored.append((length, values))
            length += values.size
        self.terms = np.array(list(terms.values()))
        self.data = np.empty(length)
        for start, values in stored:
            self.data[start : start + values.size].reshape(values.shape)[...] = values

    def apply(self, x: Array, scale: float, add: Array | None, out: Array | None) -> Array:
        from ..kernels.stencil import PIECE, multiply_add

        out = np.empty(self.size) if out is None else out
        n = int(self.box[2])
        parallel.run(
            multiply_add, self.size // n * -(-n // PIECE), self.size,
            self.data, self.terms, self.box, self.periodic,
            x, float(scale), np.zeros(1) if add is None else add, out,
        )  # fmt: skip
        return out
