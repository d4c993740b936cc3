"""One pass over a board, which works out some of its rows from others."""

import contextlib
from collections.abc import Mapping

import numpy as np

from ...text.formulas.tree import Node
from ..ode.program import Program
from .board import Board, row_and_offset
from .instructions import BeyondTheLoop, Instructions

LARGE = 2500  # Nodes. A run on fewer is over before numba has loaded.


class Sweep:
    """``outputs`` has a formula for each of those rows. For the faces ``across`` an axis, it starts a node earlier.

    It passes the ghosts between the lines too, and leaves meaningless values there.
    """

    def __init__(self, board: Board, outputs: Mapping[str, Node], across: int | None = None) -> None:
        self.board = board
        first = board.first
        if across is not None:
            first -= board.strides[across]
        self.compiled: Instructions | None = None
        if board.stop - first >= LARGE and outputs:
            with contextlib.suppress(BeyondTheLoop):
                self.compiled = Instructions(board, outputs, first)
                return

        def stretch(row: str, offset: int = 0) -> slice:
            start = board.address(row) + offset
            return slice(start + first, start + board.stop)

        words = sorted({word for tree in outputs.values() for word in tree.names})
        places = {word: place for word in words if (place := row_and_offset(word))}
        self._numbers = [word for word in words if word not in places]
        self._inputs = [stretch(*place) for place in places.values()]
        self._outputs = list(map(stretch, outputs))
        self._program = Program(list(outputs.values()), [*places, *self._numbers], {})

    def __call__(self, **numbers: float) -> None:
        if self.compiled is not None:
            self.compiled(numbers)
            return
        memory = self.board.memory
        variables = [memory[stretch] for stretch in self._inputs] + [np.array(numbers[word]) for word in self._numbers]
        self._program(variables, [memory[stretch] for stretch in self._outputs])
