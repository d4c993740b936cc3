"""Telling a jump from a slope, in a field on the nodes."""

import numpy as np

from ..._support.arrays import Array

_NARROW = 4  # Cells. A limited scheme spreads a jump over about so many.
_WIDE = 12
_CONCENTRATED = 0.7  # Of the variation in the wide window. A smooth field has about a third of it in the narrow one.
_VISIBLE = 0.05  # Of the field's range.
_NOISE = 1e-9  # Of its size.


def find_jump(field: Array) -> tuple[int, ...] | None:
    """The node at the largest one, if there is any."""
    least = _VISIBLE * np.ptp(field) + _NOISE * np.abs(field).max()
    for d, size in enumerate(field.shape):
        if size <= _WIDE:
            continue
        travelled = np.cumsum(np.abs(np.diff(field, axis=d, prepend=field.take([0], d))), axis=d)
        narrow = _within(travelled, d, _NARROW)
        heights = np.where(narrow > _CONCENTRATED * _within(travelled, d, _WIDE), narrow, 0)
        if heights.max() > least:
            return tuple(map(int, np.unravel_index(np.argmax(heights), field.shape)))
    return None


def _within(travelled: Array, d: int, cells: int) -> Array:
    nodes = np.arange(travelled.shape[d])
    return travelled.take(nodes + cells // 2, d, mode="clip") - travelled.take(nodes - cells // 2, d, mode="clip")
