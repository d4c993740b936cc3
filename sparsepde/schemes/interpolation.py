"""One explicit transport step along one axis: polynomial interpolation at the foot of the characteristic.

With constant velocity, two nodes give upwind or Lax-Friedrichs, three give Lax-Wendroff or Beam-Warming, and four give
QUICKEST or the one-sided scheme. Beyond the ends the field is continued by a polynomial.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array, along
from ..mesh.axis import Axis, below_and_above
from ..operators.formulas import diagonal_of
from ..operators.kronecker import banded, lift

Weights: TypeAlias = dict[int, Array]  # By the offset of the old node from the new one.
Place: TypeAlias = float | Array


def lagrange_weights(nodes: Sequence[Place], at: Place) -> list[Array]:
    weights = []
    for i, node in enumerate(nodes):
        others = [*nodes[:i], *nodes[i + 1 :]]
        weights.append(np.asarray(math.prod((at - other) / (node - other) for other in others)))
    return weights


class Rule:
    """The mean of the polynomials through each of ``node_sets``, the offsets for flow in the positive direction.

    ``degree_beyond`` is that of the polynomial which continues the field beyond an end; by default their own.
    """

    def __init__(self, *node_sets: tuple[int, ...], degree_beyond: int | None = None) -> None:
        self.node_sets = node_sets
        self.degree = len(node_sets[0]) - 1
        self.degree_beyond = degree_beyond or self.degree
        self.reach = max(abs(node) for nodes in node_sets for node in nodes)


class Ghost(NamedTuple):
    """For that ``row``, the value beyond the end has a ``share`` of the one in that ``column``."""

    row: int
    column: int
    share: float


class Interpolation:
    """The ``weights`` of the step along axis ``d``, on all nodes.

    Parameters
    ----------
    travel : ndarray
        ``velocity * dt`` on the nodes.
    rule : Rule
        The nodes that are interpolated.
    conservative : bool
        Interpolate the integral of the field at the faces instead. That solves ``u_t + (velocity u)_x = 0``
        as a difference of fluxes.
    """

    def __init__(self, axes: Sequence[Axis], d: int, travel: Array, rule: Rule, conservative: bool) -> None:
        self.axes = axes
        self.axis = axes[d]
        self.d = d
        self.rule = rule
        self._margin = rule.reach + 2  # A face looks one cell further than a node, on either side.
        self._gaps = self._padded_gaps()
        forms_agree = travel.shape[d] == 1 and self.axis.is_plain
        if conservative and not forms_agree:
            self.weights = self._flux_form(travel)
        else:
            self.weights = self._point_form(travel)

    def matrix(self) -> sp.csr_array:
        """``sum(diag(weights[o]) @ lift(S[o]))``, with ``S[o]`` the 1D block that takes ``u[i]`` to ``u[i + o]``."""
        box = [axis.rows for axis in self.axes]
        if all(values.size == values.shape[self.d] for values in self.weights.values()):  # The same on every line.
            return lift(self._block({o: values.ravel() for o, values in self.weights.items()}), self.d, box)
        first, *others = (
            diagonal_of(values, box) @ lift(self._block({o: np.ones(1)}), self.d, box)
            for o, values in self.weights.items()
        )
        return sum(others, first)

    def _block(self, weights: Weights) -> sp.csr_array:
        size = self.axis.rows
        block = banded(size, weights, self.axis.periodic)
        for offset, values in weights.items():
            ghosts = list(self.ghosts(offset))
            if ghosts:
                rows, columns, shares = map(np.array, zip(*ghosts, strict=True))
                entries = shares * np.broadcast_to(values, size)[rows]
                block = block + sp.csr_array((entries, (rows, columns)), shape=block.shape)
        return block

    def ghosts(self, offset: int) -> Iterator[Ghost]:
        """``u[row + offset]`` where that lies beyond an end, from the polynomial through the nodes nearest to it."""
        if self.axis.periodic:
            return
        x = self.axis.grid.coords[self.d]
        inwards = range(len(x))
        if offset > 0:
            inwards = inwards[::-1]
        known = list(inwards[: self.rule.degree_beyond + 1])
        end, neighbour = known[:2]
        for row in inwards[: abs(offset)]:
            place = x[end] + (row + offset - end) * abs(x[neighbour] - x[end])
            for column, share in zip(known, lagrange_weights(list(x[known]), place), strict=True):
                yield Ghost(row, column, float(share))

    def _padded_gaps(self) -> Array:
        if self.axis.is_plain:
            return np.array([self.axis.h])
        gaps = np.diff(self.axis.grid.coords[self.d])
        if self.axis.periodic:
            return np.pad(gaps, self._margin, "wrap")
        return np.pad(gaps, self._margin, "edge")

    def _gap(self, offset: int, count: int) -> Array:
        """``x[i + offset + 1] - x[i + offset]`` for the first ``count`` rows ``i``."""
        gaps = self._gaps
        if len(gaps) > 1:
            start = self._margin + offset
            gaps = gaps[start : start + count]
        return along(gaps, self.d, len(self.axes))

    def _padded(self, values: Array) -> Array:
        """With one more node at each end, unless they are constant along the axis."""
        if values.shape[self.d] == 1:
            return values
        widths = [(0, 0)] * values.ndim
        widths[self.d] = (1, 1)
        if self.axis.periodic:
            return np.pad(values, widths, "wrap")
        return np.pad(values, widths, "reflect", reflect_type="odd")

    def _curved(self, travel: Array, slope: Array) -> Array:
        """The distance back along the characteristic, to second order where the scheme needs that."""
        if self.rule.degree == 1:
            return travel
        return travel * (1 - slope / 2)

    def _interpolate(self, travel: Array, distance: Callable[[int], Array]) -> Weights:
        """``distance(o)`` is the way from the point at offset ``o`` to the next."""

        def place(offset: int) -> Place:
            return sum(map(distance, range(offset))) - sum(map(distance, range(offset, 0)))

        weights: Weights = {}
        for direction, chosen in ((1, travel >= 0), (-1, travel < 0)):
            if not chosen.any():
                continue
            part = chosen / len(self.rule.node_sets)
            for nodes in self.rule.node_sets:
                offsets = [direction * node for node in nodes]
                shares = lagrange_weights([place(offset) for offset in offsets], -travel)
                for offset, share in zip(offsets, shares, strict=True):
                    weights[offset] = weights.get(offset, 0) + part * share
        return weights

    def _point_form(self, travel: Array) -> Weights:
        rows = self.axis.rows
        if travel.shape[self.d] > 1:
            rise_below, rise_above = below_and_above(np.diff(self._padded(travel), axis=self.d), self.d)
            slope = (rise_below + rise_above) / (self._gap(-1, rows) + self._gap(0, rows))
            travel = self._curved(travel, slope)
        return self._interpolate(travel, lambda offset: self._gap(offset, rows))

    def _flux_form(self, travel: Array) -> Weights:
        faces = self.axis.rows + 1

        def width(cell: int) -> Array:
            """Of the cell that lies ``cell`` places above the first one above each face."""
            return (self._gap(cell - 1, faces) + self._gap(cell, faces)) / 2

        low, high = below_and_above(self._padded(travel), self.d)
        on_faces = self._curved((low + high) / 2, (high - low) / self._gap(-1, faces))
        at_foot = self._interpolate(on_faces, width)
        own_width, _ = below_and_above(width(0), self.d)

        weights = {0: np.ones((1,) * travel.ndim)}
        for cell in range(min(at_foot), max(at_foot)):
            # The flux is the integral from the foot to the face; this is one cell's part in it.
            if cell >= 0:
                share = -sum(weight for offset, weight in at_foot.items() if offset > cell)
            else:
                share = sum(weight for offset, weight in at_foot.items() if offset <= cell)
            entering, leaving = below_and_above(share * width(cell), self.d)
            weights[cell] = weights.get(cell, 0) + entering / own_width
            weights[cell + 1] = weights.get(cell + 1, 0) - leaving / own_width
        return weights
