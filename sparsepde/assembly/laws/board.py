"""Fields with a margin of ghost nodes, as the rows of one table. A neighbour is a fixed offset along a row."""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ...native import LANES
from ...text.formulas.tree import Node, applied, name

MARGIN = 3  # The reach of the widest stencil.
LARGE = 150  # Nodes. A run on fewer is over before its loops have compiled.
_AT = "@"  # No user's name has it.
_FIRST_ROWS = 32


def cell(row: str, offset: int = 0) -> Node:
    """In a formula: that row's value, so many places further on."""
    return name(f"{row}{_AT}{offset}")


def row_and_offset(word: str) -> tuple[str, int] | None:
    """None unless the name is that of a `cell`."""
    row, is_a_cell, offset = word.partition(_AT)
    if not is_a_cell:
        return None
    return row, int(offset)


def shared(tree: Node) -> Node:
    """Kept whole in the sums and products that use it, so that it is computed once."""
    if not tree.args:
        return tree
    return applied(unchanged, tree)


def unchanged(values: Array) -> Array:
    return values


class Board:
    """A new row may move the ``memory``, so views are not to be kept."""

    def __init__(self, shape: tuple[int, ...], periodic: Sequence[bool], margin: int = MARGIN) -> None:
        self.shape = shape
        self.periodic = periodic
        self.margin = margin
        self.padded = tuple(size + 2 * margin for size in shape)
        self.inner = tuple(slice(margin, margin + size) for size in shape)
        self.is_worth_compiling = math.prod(shape) >= LARGE
        self.strides = [math.prod(self.padded[d + 1 :]) for d in range(len(shape))]
        self.length = math.prod(self.padded)
        self.first = margin * sum(self.strides)  # The place of the first node, and that after the last.
        self.stop = self.length - self.first
        self._numbers: dict[str, int] = {}
        self._stacks: dict[tuple[str, ...], Array] = {}
        self._pitch = self.length + LANES  # The last vector of a compiled loop may reach so far.
        self.memory = np.zeros(_FIRST_ROWS * self._pitch)
        self.location = self.memory.ctypes.data

    def address(self, row: str) -> int:
        """Rows follow one another in the order in which they are first asked for."""
        address = self._numbers.setdefault(row, len(self._numbers)) * self._pitch
        if address == len(self.memory):
            larger = np.zeros(2 * address)
            larger[:address] = self.memory
            self.memory = larger
            self.location = larger.ctypes.data
            self._stacks.clear()
        return address

    def stack(self, rows: Sequence[str]) -> Array:
        """With their margins. They must have been first asked for together."""
        rows = tuple(rows)
        if rows not in self._stacks:
            start, *_ = map(self.address, rows)
            table = self.memory[start : start + len(rows) * self._pitch].reshape(len(rows), -1)
            self._stacks[rows] = table[:, : self.length].reshape(-1, *self.padded)
        return self._stacks[rows]

    def nodes(self, row: str) -> Array:
        return self.stack([row])[0][self.inner]

    def fill(self, row: str, values: Array) -> None:
        """From values that broadcast to the nodes, or to some faces. A face has the place of the node below it."""
        values = np.reshape(values, np.shape(values) or (1,) * len(self.shape))
        for d, size in enumerate(values.shape):
            places = np.arange(-self.margin, self.shape[d] + self.margin)
            if size > 1 and self.periodic[d]:
                values = values.take(places, d, mode="wrap")
            elif size > 1:
                values = values.take(places, d, mode="clip")
        self.stack([row])[0] = values
