"""A stencil's diagonals laid out in one array, as the kernels read them. See `kernels.stencil` for the layout."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from .._support import parallel
from .._support.arrays import Array

_AXES = 3  # The kernels see every grid as 3D.
_STAGGER = 72  # Entries between diagonals, so that they do not all start in the same sets of the cache.

_Entry = TypeVar("_Entry")


class _Term(NamedTuple):
    """Where one diagonal lies in ``data``."""

    shift: tuple[int, ...]
    start: int
    strides: tuple[int, ...]

    def row(self) -> list[int]:
        return [*self.shift, self.start, *self.strides]

    def mirrored(self) -> "_Term":
        """The opposite diagonal of a symmetric matrix: each node reads the weight that its neighbour has for it."""
        shift = tuple(-o for o in self.shift)
        return _Term(shift, self.start + int(np.dot(shift, self.strides)), self.strides)


class Packed:
    """A real stencil, ready for the kernels. Of a symmetric pair of diagonals only one is stored.

    Attributes
    ----------
    arrays : tuple of ndarray
        ``(data, terms, facts)``, which a kernel takes as one argument.
    pieces : int
        The number of pieces in all the lines. They are the items that threads share.
    """

    def __init__(
        self,
        box: tuple[int, ...],
        diagonals: Mapping[tuple[int, ...], Array],
        periodic: tuple[bool, ...],
        symmetric: bool,
    ) -> None:
        from ..kernels.stencil import PIECE

        piece = min(box[-1], PIECE)
        self.size = math.prod(box)
        self.pieces = math.prod(box[:-1]) * math.ceil(box[-1] / piece)
        data, terms = _lay_out(diagonals, periodic, symmetric, piece)
        self.arrays = (data, terms, _facts(box, periodic, terms))

    def apply(self, x: Array, scale: float, add: Array | None, out: Array | None) -> Array:
        """``add + scale * A x``."""
        from ..kernels.stencil import multiply_add

        if out is None:
            out = np.empty(self.size)
        if add is None:
            add = np.zeros(1)
        parallel.run(multiply_add, self.pieces, self.size, self.arrays, x, float(scale), add, out)
        return out


def in_3d(by_axis: tuple[_Entry, ...], filler: _Entry) -> tuple[_Entry, ...]:
    """With ``filler`` for the leading axes that the grid lacks."""
    return (filler,) * (_AXES - len(by_axis)) + tuple(by_axis)


def _lay_out(
    diagonals: Mapping[tuple[int, ...], Array], periodic: tuple[bool, ...], symmetric: bool, piece: int
) -> tuple[Array, Array]:
    """``data`` and ``terms``."""
    terms: dict[tuple[int, ...], _Term] = {}
    stored: list[Array] = [np.zeros(piece)]
    length = piece
    for offset in sorted(diagonals, reverse=True):
        mirror = tuple(-o for o in offset)
        wraps = any(o and is_periodic for o, is_periodic in zip(offset, periodic, strict=True))
        if symmetric and not wraps and mirror in terms:
            terms[offset] = terms[mirror].mirrored()
            continue
        values, strides = _as_stored(diagonals[offset], piece)
        terms[offset] = _Term(in_3d(offset, 0), length, strides)
        stored += [values, np.zeros(_STAGGER)]
        length += values.size + _STAGGER
    return _end_to_end(stored), np.array([term.row() for term in terms.values()])


def _as_stored(values: Array, piece: int) -> tuple[Array, tuple[int, ...]]:
    """A diagonal's weights as ``data`` holds them, and their strides."""
    shape = in_3d(values.shape, 1)
    _, lines_in_plane, nodes_in_line = shape
    if nodes_in_line == 1:
        values = np.broadcast_to(values, (*values.shape[:-1], piece))
    line = values.shape[-1]
    strides = (lines_in_plane * line, line, 1)
    return values, tuple(stride if n > 1 else 0 for stride, n in zip(strides, shape, strict=True))


def _end_to_end(arrays: list[Array]) -> Array:
    """As `numpy.concatenate` of the flattened arrays, but with no copy of those that are not contiguous."""
    data = np.empty(sum(values.size for values in arrays))
    start = 0
    for values in arrays:
        data[start : start + values.size].reshape(values.shape)[...] = values
        start += values.size
    return data


def _facts(box: tuple[int, ...], periodic: tuple[bool, ...], terms: Array) -> Array:
    from ..kernels.stencil import DK, SK

    reach = np.abs(terms[:, DK]).max()
    constant = not terms[:, SK].any()
    return np.array([*in_3d(box, 1), *in_3d(periodic, False), reach, constant], np.int64)
