"""The arrays of one level.

A *cell* has two nodes along each axis, and the first of them is coarse. A node's *position* counts nodes from there,
and the parities of its position are its *colour*. The box starts at position 1, so the first coarse node of each line
is none of its own: it stays 0, and also stands beyond the end of the line before.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ...._support import parallel
from ...._support.arrays import Array, Index, end_layer
from ....native.flat.operands import LANES, TYPES, Kind
from ....native.flat.programs import Program, Run
from ....operators.stencil import Offset
from .fields import Field, colours

Copies: TypeAlias = list[tuple[Array, Array]]  # Targets, each with its source.

_VECTORS_IN_A_PAGE = 64  # Arrays that start a whole page apart would compete for the same sets of the cache.
_STAGGER = 5  # Vectors.
_COPIES_PER_NODE = 2  # They cost about as much as the node in which `parallel` counts work.


class Layout:
    """An array is made, full of zeros, when it is first named."""

    def __init__(self, box: Sequence[int]) -> None:
        self.box = tuple(box)
        self.ndim = len(box)
        self.coarse_box = tuple(n // 2 for n in box)
        self._cells = tuple(n + 1 for n in self.coarse_box)
        self._strides = [math.prod(self._cells[d + 1 :]) for d in range(self.ndim)]
        self._length = _whole_vectors(math.prod(self._cells))
        self._arrays: dict[str, Array] = {}
        self._in_the_box: dict[Offset, Index] = {}
        self._among_the_cells: dict[Offset, Index] = {}
        for colour in colours(self.ndim):
            self._in_the_box[colour] = tuple(slice(1 - parity, None, 2) for parity in colour)
            ends = zip(colour, box, strict=True)
            self._among_the_cells[colour] = tuple(slice(1 - parity, (n - parity) // 2 + 1) for parity, n in ends)

    def ready(self, program: Program) -> Run:
        for kind in TYPES:
            self._allocate(program.keys[kind], kind)
        return Run(program, self._arrays, self._strides, self._length)

    def allocate(self, *fields: Field) -> None:
        """Of one kind. A large block of memory costs less to touch than several small ones."""
        self._allocate([field.key(colour) for field in fields for colour in colours(self.ndim)], fields[0].kind)

    def _allocate(self, keys: Iterable[str], kind: Kind) -> None:
        """Those that are new, in one block of memory, with zeros as far as a cell's neighbours reach."""
        keys = [key for key in keys if key not in self._arrays]
        if not keys:
            return
        margin = _whole_vectors(sum(self._strides))
        vectors = (self._length + margin) // LANES
        distance = LANES * (vectors + (_STAGGER - vectors) % _VECTORS_IN_A_PAGE)
        memory = np.zeros(margin + distance * len(keys) + LANES, TYPES[kind])
        start = margin + -(memory.ctypes.data // memory.itemsize) % LANES
        rows = memory[start : start + distance * len(keys)].reshape(len(keys), distance)
        self._arrays |= zip(keys, rows, strict=True)

    def release(self, *fields: Field) -> None:
        for field, colour in itertools.product(fields, colours(self.ndim)):
            del self._arrays[field.key(colour)]

    def _values(self, field: Field, colour: Offset) -> Array:
        by_cell = self._arrays[field.key(colour)][: math.prod(self._cells)].reshape(self._cells)
        return by_cell[self._among_the_cells[colour]]

    def coarse(self, field: Field) -> Array:
        """Its values on the box of the next level."""
        centre = (0,) * self.ndim
        self._allocate([field.key(centre)], field.kind)
        return self._values(field, centre)

    def putting(self, field: Field, values: Array) -> Copies:
        """From a compact array on the box."""
        self.allocate(field)
        values = np.broadcast_to(values, self.box)
        return [(self._values(field, colour), values[index]) for colour, index in self._in_the_box.items()]

    def getting(self, field: Field, out: Array) -> Copies:
        self.allocate(field)
        return [(out[index], self._values(field, colour)) for colour, index in self._in_the_box.items()]

    def clear_side(self, field: Field, d: int, end: int) -> None:
        """Its outermost layer across an axis."""
        position = 1 + end * (self.box[d] - 1)
        for colour in colours(self.ndim):
            if colour[d] == position % 2:
                self._values(field, colour)[end_layer(d, end, self.ndim)] = 0


def copy(copies: Copies, factor: float = 1.0) -> None:
    def some(first: int, last: int) -> None:
        for target, source in copies[first:last]:
            if factor == 1:
                target[...] = source
            else:
                np.multiply(source, factor, out=target, casting="same_kind")

    first_target, _ = copies[0]
    parallel.evenly(some, len(copies), len(copies) * first_target.size // _COPIES_PER_NODE)


def _whole_vectors(places: int) -> int:
    return LANES * math.ceil(places / LANES)
