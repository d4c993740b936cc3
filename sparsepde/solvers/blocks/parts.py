"""The entries of each unknown at which its own equation holds. They make a square block of the matrix."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...operators.coupled import Arrangement


class Part(NamedTuple):
    """``ranges`` is the box of nodes without the sides that are mostly fixed, and ``spots`` has the flat index in it of
    each entry's node. If the unknown floats, ``held`` is the spot where it is held at 0."""

    entries: Array
    ranges: tuple[range, ...]
    spots: Array
    held: int | None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.ranges))

    @property
    def is_whole(self) -> bool:
        return len(self.spots) == math.prod(self.shape)

    def placing(self) -> sp.csr_array:
        """From its entries to the nodes of its box."""
        count = len(self.spots)
        return sp.csr_array((np.ones(count), (self.spots, np.arange(count))), (math.prod(self.shape), count))

    def without_the_held_node(self) -> "Part":
        if self.held is None:
            return self
        others = self.spots != self.held
        return Part(self.entries[others], self.ranges, self.spots[others], None)


def parts_of(arrangement: Arrangement) -> list[Part]:
    parts = []
    for rows, entries in arrangement.blocks:
        is_row = np.zeros(len(arrangement.nodes), bool)
        is_row[rows] = True
        parts.append(_part(arrangement, entries[is_row[entries]]))
    return [part for part in parts if len(part.entries)]


def inner_entries(arrangement: Arrangement, part: Part, layers: int) -> Array:
    """Those beyond so many layers of nodes from the sides, or all if there are none."""
    is_inner = np.ones(arrangement.box, bool)
    for d, (n, is_periodic) in enumerate(zip(arrangement.box, arrangement.periodic, strict=True)):
        if not is_periodic:
            depth = min(layers, (n - 1) // 2)
            is_inner.swapaxes(0, d)[:depth] = False
            is_inner.swapaxes(0, d)[n - depth :] = False
    inner = part.entries[is_inner.ravel()[arrangement.nodes[part.entries]]]
    if len(inner):
        return inner
    return part.entries


def _part(arrangement: Arrangement, entries: Array) -> Part:
    nodes = arrangement.nodes[entries]
    is_there = np.zeros(arrangement.box, bool)
    is_there.flat[nodes] = True
    ranges = tuple(_range(is_there, d, is_periodic) for d, is_periodic in enumerate(arrangement.periodic))

    shape = tuple(map(len, ranges))
    spot_of = np.full(arrangement.box, -1)
    spot_of[tuple(slice(each.start, each.stop) for each in ranges)] = np.arange(math.prod(shape)).reshape(shape)
    spots = spot_of.ravel()[nodes]
    entries = entries[spots >= 0]
    spots = spots[spots >= 0]
    held = spots[np.isin(entries, arrangement.imbalances)]
    return Part(entries, ranges, spots, next(iter(held.tolist()), None))


def _range(is_there: Array, d: int, is_periodic: bool) -> range:
    n = is_there.shape[d]
    if is_periodic:
        return range(n)
    low_is_fixed, high_is_fixed = (int(is_there.take(end, d).mean() < 0.5) for end in (0, -1))
    return range(low_is_fixed, n - high_is_fixed)
