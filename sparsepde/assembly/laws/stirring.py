"""The part of a grid that is astir during one step. Ahead of its waves, the state of a law often stands still."""

from ..._support.arrays import Array
from .board import MARGIN, Board

EVERYWHERE = slice(None)


class Stirring:
    """``places`` are those in a row of the board at which the next Euler stage can change anything.

    Where the first stage has changed nothing within the reach of a node's stencil, the second finds the same fluxes,
    unless the data vary in time. So the sweeps keep to some layers across the first axis, a few more in each stage.
    """

    def __init__(self, board: Board, before: Array | None) -> None:
        self.board = board
        self.places = EVERYWHERE
        self._before = before
        self._layers: tuple[int, int] | None = None

    def widen(self, now: Array) -> None:
        """After each stage."""
        if self._before is not None:
            has_changed = (now != self._before).any(axis=(0, *range(2, now.ndim)))
            self._layers = (int(has_changed.argmax()), len(has_changed) - int(has_changed[::-1].argmax()))
            self._before = None
        if self._layers is None:
            return
        first, stop = self._layers = (self._layers[0] - MARGIN, self._layers[1] + MARGIN)
        stride = self.board.strides[0]
        self.places = slice(max(first + MARGIN - 1, 0) * stride, (stop + MARGIN) * stride)
        if self.board.periodic[0] and (first <= 0 or stop >= self.board.shape[0]):
            self.places = EVERYWHERE
