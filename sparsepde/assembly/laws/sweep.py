"""One pass over a board, which works out some of its rows from others."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from ..._support import parallel
from ...text.formulas.tree import Node
from ..ode.program import Program
from .board import Board, row_and_offset, unchanged

_GRAIN = 8  # Places in an item of a compiled loop: a line of the cache, and a whole number of vectors.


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
            from ...native.formulas import BeyondTheLoop, formula_loop

            with contextlib.suppress(BeyondTheLoop):
                self._loop = formula_loop(self._outputs, self._places, self._numbers, unchanged)
                self._run = self._by_the_loop
                return
        self._program = Program(list(outputs.values()), [*self._places, *self._numbers], {})

    def __call__(self, **numbers: float) -> None:
        """With the values of the names that are no cells."""
        self._run(np.array([numbers[word] for word in self._numbers], float))

    def _by_numpy(self, numbers: np.ndarray) -> None:
        def stretch(address: int) -> np.ndarray:
            return self.board.memory[address + self.first : address + self.board.stop]

        self._program([*map(stretch, self._places.values()), *numbers], list(map(stretch, self._outputs)))

    def _by_the_loop(self, numbers: np.ndarray) -> None:
        start = self.first
        stop = self.board.stop
        addresses = (self.board.location, numbers.ctypes.data)

        def loop(first: int, last: int) -> None:
            self._loop(start + first * _GRAIN, min(start + last * _GRAIN, stop), *addresses)

        parallel.run(loop, math.ceil((stop - start) / _GRAIN), (stop - start) * len(self._places) // 4)
