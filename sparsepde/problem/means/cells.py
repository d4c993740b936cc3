"""The cells of one axis, and rules of quadrature on them. Their Kronecker product integrates over boxes."""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, along
from ...mesh.angles import at_points, is_polar_angle, mean_sine
from ...mesh.grid import Grid

_MATRIX_FROM = 20_000  # Values. It takes them several times as fast, but must first be built.


class Cells(NamedTuple):
    """Cell ``i`` holds ``points[i]``, between two ``edges``. Its volume element is the coordinate to that ``power``.

    With a ``period``, the first cell reaches below the axis, and that part of it stands for the axis's far end.
    Between two nodes, a flux spreads over an area that goes as the power ``spreading``, and resistances count by that.
    On the polar angle of a sphere the volume element ``is_sine``.
    """

    edges: Array
    points: Array
    power: int = 0
    period: float = 0.0
    spreading: int = 0
    is_sine: bool = False

    @classmethod
    def round_nodes(cls, nodes: Array, power: int, periodic: bool) -> "Cells":
        faces = (nodes[:-1] + nodes[1:]) / 2
        if not periodic:
            return cls(np.concatenate([nodes[:1], faces, nodes[-1:]]), nodes, power)
        period = nodes[-1] - nodes[0]
        return cls(np.concatenate([faces[-1:] - period, faces]), nodes[:-1], power, period)

    @classmethod
    def between_nodes(cls, nodes: Array, spreading: int) -> "Cells":
        return cls(nodes, (nodes[:-1] + nodes[1:]) / 2, spreading=spreading)

    @classmethod
    def flat(cls, position: float) -> "Cells":
        """Across a side there is no extent."""
        return cls(np.full(2, position), np.full(1, position))

    @property
    def ends(self) -> tuple[float, float]:
        """Of the axis."""
        if self.period:
            return self.points[0], self.points[0] + self.period
        return self.edges[0], self.edges[-1]

    @property
    def volumes(self) -> Array:
        return self.volumes_between(self.edges[:-1], self.edges[1:])

    def volumes_between(self, low: Array, high: Array) -> Array:
        if self.is_sine:
            return (high - low) * mean_sine(low, high)
        return _volumes(low, high, self.power)

    def element(self, x: Array) -> Array:
        """The volume element at these places."""
        if self.is_sine:
            return np.sin(x)
        return x**self.power

    def on(self, grid: Grid, d: int) -> "Cells":
        """Those round the nodes of axis ``d``, as a grid with an angle has them."""
        points = at_points(self.points, grid, d, np.arange(len(self.points)))
        return self._replace(points=points, is_sine=is_polar_angle(grid, d))

    def with_volumes(self, volumes: Array) -> "Cells":
        """With the inner edges moved to give these. They stay if a point would then lie outside its cell."""
        power = self.power + 1
        edges = self.edges.copy()
        inner = edges[0] ** power + power * np.cumsum(volumes[:-1])
        edges[1:-1] = np.sign(inner) * np.abs(inner) ** (1 / power)
        if (edges[:-1] <= self.points).all() and (self.points <= edges[1:]).all():
            return self._replace(edges=edges)
        return self

    def ending_at(self, jumps: Array) -> "Cells":
        """With the edge between two points moved to any jump that is alone between them."""
        interval = np.searchsorted(self.points, jumps)
        is_alone = np.bincount(interval, minlength=1)[interval] == 1
        is_alone &= (interval > 0) & (interval < len(self.points))
        edges = self.edges.copy()
        edges[interval[is_alone]] = jumps[is_alone]
        return self._replace(edges=edges)

    def folded(self, x: Array) -> Array:
        """Places on the axis, as places between the edges."""
        return x - self.period * (x > self.edges[-1])

    def holding(self, x: Array) -> Array:
        """The number of the cell of each place on the axis."""
        return np.searchsorted(self.edges[1:-1], self.folded(x))


class Rule(NamedTuple):
    """Each cell has ``counts`` of the points in turn, with weights that add up to 1 if the cell is as it was given."""

    counts: Array
    points: Array
    weights: Array

    @classmethod
    def plain(cls, cells: Cells) -> "Rule":
        ones = np.ones(len(cells.points))
        return cls(ones.astype(int), cells.points, ones)

    @classmethod
    def composite(cls, cells: Cells, is_cut: Array, cuts: Array, gauss_points: int) -> "Rule":
        """Gauss's rule on each piece between the cuts, in the cells that are marked."""
        if cells.period:
            cuts = np.append(cuts, cells.points[0])
        ends = np.union1d(cells.edges, cells.folded(cuts[is_cut[cells.holding(cuts)]]))
        owners = np.searchsorted(cells.edges[1:-1], ends[:-1], side="right")
        is_piece = is_cut[owners]
        low = ends[:-1][is_piece]
        high = ends[1:][is_piece]

        places, shares = _gauss(gauss_points)
        x = low[:, None] + (high - low)[:, None] * (places + 1) / 2
        shares = shares * cells.element(x)
        of_cell = cells.volumes_between(low, high) / cells.volumes[owners[is_piece]]
        shares = shares * (of_cell / shares.sum(axis=1))[:, None]
        if cells.spreading:
            owner = owners[is_piece, None]
            shares *= np.where(cells.edges[owner] > 0, cells.points[owner] / x, 1) ** cells.spreading
        x += cells.period * (x < cells.ends[0])

        counts = np.where(is_cut, gauss_points * np.bincount(owners, minlength=len(is_cut)), 1)
        points = np.repeat(cells.points, counts)
        weights = np.ones(len(points))
        points[np.repeat(is_cut, counts)] = x.ravel()
        weights[np.repeat(is_cut, counts)] = shares.ravel()
        return cls(counts, points, weights)

    @property
    def owners(self) -> Array:
        """The cell of each point."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def is_plain(self) -> Array:
        """By cell: whether it has just its point value."""
        return (self.counts == 1) & (self.weights[_starts(self.counts)[:-1]] == 1)

    def times(self, factors: Array) -> "Rule":
        """With a factor for each cell."""
        return self._replace(weights=self.weights * np.repeat(factors, self.counts))

    @property
    def matrix(self) -> sp.csr_array:
        """From values at the points to means."""
        return sp.csr_array((self.weights, np.arange(len(self.points)), _starts(self.counts)))

    def of_cells(self, index: Array) -> "Rule":
        counts = self.counts[index]
        first = _starts(self.counts)[index] - _starts(counts)[:-1]
        chosen = np.repeat(first, counts) + np.arange(counts.sum())
        return Rule(counts, self.points[chosen], self.weights[chosen])

    def means(self, values: Array, axis: int) -> Array:
        """Of values at the points, which lie along that axis."""
        if values.shape[axis] != len(self.points) or self.is_plain.all():
            return values
        if len(self.points) == len(self.counts):
            return values * along(self.weights, axis, values.ndim)
        if values.size < _MATRIX_FROM:
            return np.add.reduceat(values * along(self.weights, axis, values.ndim), _starts(self.counts)[:-1], axis)
        lines = np.moveaxis(values, axis, 0)
        means = self.matrix @ lines.reshape(len(lines), -1)
        return np.moveaxis(means.reshape(-1, *lines.shape[1:]), 0, axis)


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def _starts(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)])


def _volumes(low: Array, high: Array, power: int) -> Array:
    """In a form that subtracts no powers."""
    return (high - low) * sum(low**i * high ** (power - i) for i in range(power + 1)) / (power + 1)
