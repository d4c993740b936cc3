"""Families of grids that differ only in their fineness."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._support.arrays import Array
from ...mesh.grid import Grid
from ...mesh.stretching import Stretching
from ...mesh.transfer import interpolated, nearest_nodes, points_for
from .breaks import HAIRLINE

_BASE = 4  # Intervals on the most demanding axis at a fineness of 1, unless its planes need more.
_MOST_EVEN_BASE = (200, 20, 10)  # By the number of axes less one. With more, even nodes on all planes cost too much.
_ON_A_NODE = 1e-14  # Of an axis's length.
_SAME_NODE = 1e-9  # Of a cell.
_ALIKE = 0.6  # An axis with this share of the largest demand gets as many intervals.

Planes = Sequence[Sequence[float]]


class Family(Protocol):
    @property
    def base(self) -> tuple[int, ...]:
        """The intervals at a fineness of 1."""

    def grid(self, fineness: float) -> Grid: ...


@dataclass(frozen=True)
class Refinements:
    """Of a given grid, which has a fineness of 1. The others have nodes on the planes, and take over its arrays."""

    given: Grid
    planes: Planes

    @property
    def base(self) -> tuple[int, ...]:
        return self.given.n

    @property
    def holds_the_given(self) -> bool:
        """It does not if that misses a plane."""
        return self.grid(1).n == self.given.n

    def grid(self, fineness: float) -> Grid:
        coords = {}
        for d, name in enumerate(self.given.names):
            coords[name] = self._nodes(d, fineness)
        grid = Grid.from_coords(**coords)
        grid._grid_of_arrays = self.given._grid_of_arrays or self.given
        return grid

    def _nodes(self, d: int, fineness: float) -> Array:
        x = self.given.coords[d]
        n = self.given.n[d]
        numbers = np.arange(n + 1.0)
        places = [x[0], *self.planes[d], x[-1]]
        marks = np.interp(places, x, numbers)
        counts = [max(1, math.ceil(length * fineness - _SAME_NODE)) for length in np.diff(marks)]
        pieces = [
            np.linspace(*ends, count + 1)[1:] for ends, count in zip(itertools.pairwise(marks), counts, strict=True)
        ]
        wanted = np.concatenate([[0], *pieces])

        nodes = np.interp(wanted, numbers, x)
        if not self.given.uniform[d] and not self.planes[d]:
            smooth = interpolated(x, 0, numbers, wanted, points_for(x, 0))
            if np.allclose(np.diff(smooth), np.diff(nodes), rtol=0.5, atol=0):
                nodes = smooth
        nodes[np.cumsum([0, *counts])] = places
        return _even_if_nearly(nodes, self.planes[d])


@dataclass(frozen=True)
class Layout:
    """Graded axes with nodes on the planes. ``counts`` are the intervals between those at a fineness of 1."""

    names: tuple[str, ...]
    stretchings: tuple[Stretching, ...]
    planes: Planes
    counts: tuple[tuple[int, ...], ...]

    @classmethod
    def of(
        cls, names: Sequence[str], stretchings: Sequence[Stretching], planes: Planes, demands: Sequence[float]
    ) -> "Layout":
        """The intervals of the axes are about in proportion to their ``demands``."""
        most_even = _MOST_EVEN_BASE[len(names) - 1]
        shares = [_shares(*axis) for axis in zip(stretchings, planes, strict=True)]
        units = [_even_unit(each, most_even) for each in shares]
        base = max(_BASE, *(unit or 2 * len(each) for unit, each in zip(units, shares, strict=True)))
        counts = []
        for demand, unit, each in zip(demands, units, shares, strict=True):
            wanted = base
            if demand < _ALIKE * max(demands):
                wanted = math.ceil(base * demand / max(demands))
            if unit:
                wanted = unit * math.ceil(wanted / unit)
            counts.append(tuple(max(1, round(share * wanted)) for share in each))
        return cls(tuple(names), tuple(stretchings), planes, tuple(counts))

    @property
    def base(self) -> tuple[int, ...]:
        return tuple(map(sum, self.counts))

    def grid(self, fineness: float) -> Grid:
        coords = {}
        for name, stretching, planes, counts in zip(
            self.names, self.stretchings, self.planes, self.counts, strict=True
        ):
            pieces = [np.array([stretching.low])]
            for count, (start, end) in zip(
                counts, itertools.pairwise([stretching.low, *planes, stretching.high]), strict=True
            ):
                n = round(count * fineness)
                if end - start < HAIRLINE * (stretching.high - stretching.low):
                    n = 1
                pieces.append(stretching.nodes(n, start, end)[1:])
            coords[name] = _even_if_nearly(np.concatenate(pieces), planes)
        return Grid.from_coords(**coords)


def _shares(stretching: Stretching, planes: Sequence[float]) -> Array:
    """Of the axis's intervals, between the planes."""
    measures = np.diff(stretching.measure(np.array([stretching.low, *planes, stretching.high])))
    return measures / measures.sum()


def _even_unit(shares: Array, most: int) -> int | None:
    """The fewest intervals that the shares divide exactly."""
    for unit in range(1, most + 1):
        counts = shares * unit
        if np.abs(counts - counts.round()).max() <= _ON_A_NODE * unit and counts.round().min() > 0:
            return unit
    return None


def _even_if_nearly(nodes: Array, planes: Sequence[float]) -> Array:
    """Rounding must not cost a grid its fast transforms."""
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    places = np.array(planes, float)
    misses = np.abs(even[nearest_nodes(even, places)] - places)
    is_on_the_planes = misses.max(initial=0) <= _ON_A_NODE * np.abs(even).max()
    if is_on_the_planes and np.abs(nodes - even).max() <= _SAME_NODE * (even[1] - even[0]):
        return even
    return nodes
