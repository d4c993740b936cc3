"""Nested dissection: an order of a grid's unknowns in which LU fills in little, and what LU then costs.

A box is cut in two by a slab that no row reaches across. The halves come first, each cut in turn, and the slab last.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from ..operators.coupled import CoupledOperator
from ..operators.stencil import Stencil

_SMALLEST_CUT = 4  # Nodes. A box with no more is left whole.
_SAMPLED_ROWS = 4000  # Enough to see how far the rows reach.
_REMEMBERED = 1024  # Kinds of box. A grid has a few hundred.


class Reach(NamedTuple):
    """How many nodes a row reaches along each axis: most rows, and all rows."""

    usual: tuple[int, ...]
    farthest: tuple[int, ...]


class Effort(NamedTuple):
    """The entries of both factors, and the operations that make them."""

    entries: float
    operations: float


class _Box(NamedTuple):
    """``walls`` says at which ends of each axis an earlier cut has left a slab."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    reach: tuple[int, ...]
    walls: tuple[tuple[bool, bool], ...]

    def cut(self) -> tuple[int, list["_Box"]] | None:
        """The axis with the smallest slab, and the parts beside that slab. A ring has only one."""
        room = [n / (reach * (1 + ring)) for n, reach, ring in zip(self.shape, self.reach, self.periodic, strict=True)]
        d = room.index(max(room))
        rest = self.shape[d] - self.reach[d]
        if rest < 2 or math.prod(self.shape) <= _SMALLEST_CUT:
            return None
        if self.periodic[d]:
            return d, [self._part(d, rest, (True, True))]
        low, high = self.walls[d]
        return d, [self._part(d, rest // 2, (low, True)), self._part(d, rest - rest // 2, (True, high))]

    def _part(self, d: int, length: int, walls: tuple[bool, bool]) -> "_Box":
        return _Box(
            _with(self.shape, d, length), _with(self.periodic, d, False), self.reach, _with(self.walls, d, walls)
        )

    def slab(self, d: int) -> tuple[int, ...]:
        return _with(self.shape, d, self.reach[d])

    def surroundings(self) -> int:
        """The nodes of earlier slabs that its rows reach."""
        widened = [n + sum(walls) * reach for n, walls, reach in zip(self.shape, self.walls, self.reach, strict=True)]
        return math.prod(widened) - math.prod(self.shape)


def _with(values: tuple, d: int, value: object) -> tuple:
    return (*values[:d], value, *values[d + 1 :])


def reach_of(A: CoupledOperator) -> Reach:
    """From a sample of the rows. The full column of a floating unknown does not count."""
    arrangement = A.arrangement
    rows = np.arange(A.size)
    if A.size > _SAMPLED_ROWS:
        rows = np.random.default_rng(0).integers(A.size, size=_SAMPLED_ROWS)
    entries = A.tocsr()[rows].tocoo()
    is_local = ~np.isin(entries.col, arrangement.imbalances)
    samples = entries.row[is_local]
    usual = []
    farthest = []
    offsets_by_axis = arrangement.offsets(rows[samples], entries.col[is_local])
    places_by_axis = np.unravel_index(arrangement.nodes[rows], arrangement.box)
    for offsets, places, length in zip(offsets_by_axis, places_by_axis, arrangement.box, strict=True):
        by_row = np.ones(len(rows), int)
        np.maximum.at(by_row, samples, np.abs(offsets))
        usual.append(_usual_reach(by_row, np.minimum(places, length - 1 - places)))
        farthest.append(int(by_row.max()))
    return Reach(tuple(usual), tuple(farthest))


def _usual_reach(by_row: Array, from_a_side: Array) -> int:
    """The wide rows of a closure add little to the fill, unless they take up most of the axis."""
    is_inner = from_a_side >= by_row.max()
    if is_inner.mean() > 0.5:
        by_row = by_row[is_inner]
    return int(np.quantile(by_row, 0.75))


def dissection_order(A: CoupledOperator, reach: tuple[int, ...]) -> Array:
    """The entries in the order of their elimination. Full columns come last."""
    arrangement = A.arrangement
    ranks = _ranks(_whole(A, reach), {}).ravel()[arrangement.nodes]
    ranks[list(arrangement.imbalances)] = math.prod(arrangement.box)
    return np.argsort(ranks, kind="stable")


def plane_order(A: Stencil) -> Array:
    """The order of elimination for a stencil on a plane that reaches one node along each axis."""
    has_corners = any(all(offset) for offset in A.diagonals)
    if has_corners:
        return np.argsort(A.from_box(_plane_ranks(A.box, A.periodic)))
    ranks = _diagonal_ranks(*A.box)
    for d in np.flatnonzero(A.periodic):  # A ring is cut open by one layer, which comes last.
        ranks.swapaxes(0, d)[0] += ranks.max()
    return np.argsort(A.from_box(ranks), kind="stable")


def _plane_ranks(shape: tuple[int, ...], periodic: tuple[bool, ...]) -> Array:
    return _ranks(_Box(shape, periodic, reach=(1, 1), walls=((False, False),) * 2), {})


def _diagonal_ranks(rows: int, columns: int) -> Array:
    """With five points a diagonal cuts the grid too, and its nodes lie further apart. That saves a third of the fill.

    The red nodes of a chessboard form a grid that is turned by 45 degrees, and each black one lies in a cell of it.
    """
    i, j = np.indices((rows, columns), sparse=True)
    along = (i + j) // 2
    across = (i - j + 2 * (columns // 2)) // 2
    side = (rows + columns) // 2 + 2
    red = _plane_ranks((side, side), (False, False))
    first_corner = np.minimum.reduce([red[:-1, :-1], red[:-1, 1:], red[1:, :-1], red[1:, 1:]])
    # A black node goes just before the first of its four neighbours.
    return np.where((i + j) % 2 == 0, 2 * red[along, across] + 1, 2 * first_corner[along, across])


def dissection_effort(A: CoupledOperator, reach: tuple[int, ...]) -> Effort:
    """If every pivot is on the diagonal, and all the unknowns are coupled."""
    per_node = A.size / math.prod(A.arrangement.box)
    if A.arrangement.is_shaped:  # The wide rows at the edge fill in about as much as the missing nodes would.
        per_node = len(A.arrangement.blocks)
    entries, operations = _effort(_whole(A, reach))
    return Effort(entries * per_node**2, operations * per_node**3)


def _whole(A: CoupledOperator, reach: tuple[int, ...]) -> _Box:
    box = A.arrangement.box
    return _Box(box, tuple(A.arrangement.periodic), reach, ((False, False),) * len(box))


def _ranks(box: _Box, known: dict[_Box, Array]) -> Array:
    """Each node's place in the order."""
    if box in known:
        return known[box]
    cut = box.cut()
    if cut is None:
        return _counted(box.shape)
    d, parts = cut
    pieces = []
    count = 0
    for part in parts:
        pieces.append(count + _ranks(part, known))
        count += pieces[-1].size
    pieces.insert(1, count + _counted(box.slab(d)))
    known[box] = np.concatenate(pieces, d)
    return known[box]


def _counted(shape: tuple[int, ...]) -> Array:
    return np.arange(math.prod(shape)).reshape(shape)


@lru_cache(_REMEMBERED)
def _effort(box: _Box) -> Effort:
    """With one unknown at each node. A slab fills in wholly, with itself and with the surroundings of its box."""
    own = math.prod(box.shape)
    efforts = []
    cut = box.cut()
    if cut is not None:
        d, parts = cut
        own = math.prod(box.slab(d))
        efforts = [_effort(part) for part in parts]
    around = box.surroundings()
    efforts.append(Effort(own * (own + 2 * around), 2 / 3 * ((own + around) ** 3 - around**3)))
    return Effort(*map(sum, zip(*efforts, strict=True)))
