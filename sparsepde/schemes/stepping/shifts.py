"""Carrying a whole field along the flow for one step."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, Index, compact, cut, layer
from ...mesh.axis import Axis
from ...operators.fluxes import stencil_on
from ...operators.stencil import step
from ..interpolation import Interpolation, Rule


class Shift:
    """An `Interpolation` as a stencil, with the weights on nodes beyond the ends passed on to nodes within."""

    def __init__(self, interpolation: Interpolation) -> None:
        self.d = interpolation.d
        self.ndim = len(interpolation.axes)
        diagonals = {step(self.d, o, self.ndim): compact(values) for o, values in interpolation.weights.items()}
        self._own = interpolation.weights.get(0, np.zeros((1,) * self.ndim))
        self.stencil = stencil_on(interpolation.axes, diagonals).reused()

        closure: dict[tuple[int, int], Array] = {}
        for offset, values in interpolation.weights.items():
            for row, column, share in interpolation.ghosts(offset):
                closure[row, column] = closure.get((row, column), 0) + share * cut(values, self._layer(row))
        self.closure = [
            (self._layer(row), self._layer(column), values) for (row, column), values in closure.items() if values.any()
        ]

    def least_own_weight(self) -> float:
        """That of a node's old value in its new one, among the nodes that look beyond an end."""
        own = [cut(self._own, rows) + weights for rows, columns, weights in self.closure if rows == columns]
        return min((float(weights.min()) for weights in own), default=0.0)

    def _layer(self, node: int) -> Index:
        return layer(self.d, slice(node, node + 1), self.ndim)

    def apply(self, field: Array, out: Array) -> Array:
        """On box-shaped fields."""
        self.stencil.apply(field.reshape(-1), out=out.reshape(-1))
        for rows, columns, weights in self.closure:
            out[rows] += weights * field[columns]
        return out


class Flow:
    """The product of one step along each axis, for ``travel[d] = velocity[d] * dt``.

    With uniform velocity that is their Kronecker product. Otherwise they do not commute, and the mean of the
    product and its reverse keeps second order.
    """

    def __init__(self, axes: Sequence[Axis], travel: list[Array], rule: Rule, conservative: bool) -> None:
        self.box = tuple(axis.rows for axis in axes)
        self.keeps_constants = not conservative
        moving = [d for d, values in enumerate(travel) if values.any()] or [0]
        self._along_axes = [partial(Interpolation, axes, d, travel[d], rule, conservative) for d in moving]
        is_first_order = rule.degree == 1
        commute = len(moving) == 1 or all(travel[d].size == travel[d].shape[d] for d in moving)
        self._both_orders = not (commute or is_first_order)
        self._between: list[Array] = []

    def matrix(self) -> sp.csr_array:
        """The definition, which `apply` is tested against."""
        factors = [interpolation().matrix() for interpolation in self._along_axes]
        forwards = _product(factors)
        if not self._both_orders:
            return forwards
        return (forwards + _product(factors[::-1])) / 2

    @cached_property
    def shifts(self) -> list[Shift]:
        return [Shift(interpolation()) for interpolation in self._along_axes]

    def apply(self, field: Array, out: Array) -> Array:
        if not self._between or self._between[0].dtype != field.dtype:
            self._between = [np.empty_like(field) for _ in self.shifts]

        _in_turn(self.shifts, field, [*self._between[:-1], out])
        if self._both_orders:
            out += _in_turn(self.shifts[::-1], field, self._between)
            out /= 2
        return out

    def carry(self, values: Array) -> Array:
        """A compact array, carried along."""
        if values.size == 1 and (self.keeps_constants or not values.any()):
            return values
        field = np.broadcast_to(values, self.box).copy()
        return self.apply(field, np.empty_like(field))


def _product(factors: list[sp.csr_array]) -> sp.csr_array:
    """Of matrices that act in that order."""
    product, *later = factors
    for factor in later:
        product = factor @ product
    return product


def _in_turn(shifts: list[Shift], field: Array, results: list[Array]) -> Array:
    for shift, result in zip(shifts, results, strict=True):
        field = shift.apply(field, result)
    return field
