"""One pass over a board, which works out some of its rows from others."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array
from ...native import LANES
from ...text.formulas.tree import Node
from ..ode.program import Program
from .board import Board, row_and_offset, unchanged
from .stirring import EVERYWHERE

_READS_PER_NODE = 4  # So many cost about as much as the node in which `parallel` counts work.


class Sweep:
    """``outputs`` has a formula for each of those rows. For the faces ``across`` an axis, it starts a node earlier.

    It passes the ghosts between the lines too, and leaves meaningless values there.
    """

    def __init__(self, board: Board, outputs: Mapping[str, Node], across: int | None = None) -> None:
        self.board = board
        self.first = board.first
        if across is not None:
            self.first -= board.strides[across]
        words = sorted({word for tree in outputs.values() for word in tree.names})
        cells = {word: place for word in words if (place := row_and_offset(word))}
        self._places = {word: board.address(row) + offset for word, (row, offset) in cells.items()}
        self._numbers = [word for word in words if word not in cells]
        self._outputs = {board.address(row): tree for row, tree in outputs.items()}

        self._run = self._by_numpy
        if board.is_worth_compiling:
            from ...native.arithmetic import BeyondTheLoop
            from ...native.formulas import formula_loop

            with contextlib.suppress(BeyondTheLoop):
                self._loop = formula_loop(self._outputs, self._places, self._numbers, unchanged)
                self._run = self._by_the_loop
                return
        self._program = Program(list(outputs.values()), [*self._places, *self._numbers], {})

    def __call__(self, within: slice = EVERYWHERE, /, **numbers: float) -> None:
        """For some places of the rows, and with the values of the names that are no cells."""
        start, stop, _ = within.indices(self.board.stop)
        self._run(max(start, self.first), stop, np.array([numbers[word] for word in self._numbers], float))

    def _by_numpy(self, start: int, stop: int, numbers: Array) -> None:
        def stretch(address: int) -> Array:
            return self.board.memory[address + start : address + stop]

        self._program([*map(stretch, self._places.values()), *numbers], list(map(stretch, self._outputs)))

    def _by_the_loop(self, start: int, stop: int, numbers: Array) -> None:
        addresses = (self.board.location, numbers.ctypes.data)

        def loop(first: int, last: int) -> None:
            self._loop(start + first * LANES, min(start + last * LANES, stop), *addresses)

        parallel.run(loop, math.ceil((stop - start) / LANES), (stop - start) * len(self._places) // _READS_PER_NODE)
