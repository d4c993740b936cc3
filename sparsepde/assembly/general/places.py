"""Where values lie: on the nodes, on the faces across one axis, or on one side."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, along
from ...mesh.geometry import volume_powers
from ...mesh.grid import Grid
from ...mesh.sites import Sites
from ...operators.kronecker import kron
from ...operators.line import line_for
from ...problem.form import Form
from ...text.formulas.jets import TIME
from .values import Constant, Mapped, Time, Value


class Place(NamedTuple):
    """The nodes; with an ``axis``, the faces across it; with an ``end`` too, the nodes of that side."""

    axis: int | None = None
    end: int | None = None


NODES = Place()


class Places:
    """Those of a grid, with a `Line` of blocks for each axis."""

    def __init__(self, form: Form, grid: Grid, order: int) -> None:
        self.grid = grid
        self.order = order
        self.periodic = form.periodic
        powers = volume_powers(form.geometry, form.domain)
        self.lines = [line_for(grid, d, form.periodic[d], powers[d], order) for d in range(grid.ndim)]
        self._time = Time()

    def shape(self, place: Place = NODES) -> tuple[int, ...]:
        shape = [line.size for line in self.lines]
        if place.axis is not None:
            shape[place.axis] = self.lines[place.axis].n if place.end is None else 1
        return tuple(shape)

    def variables(self, place: Place) -> Mapping[str, Value]:
        """The coordinates and the time."""
        variables: dict[str, Value] = {TIME: self._time}
        for d, line in enumerate(self.lines):
            x = line.nodes
            if d == place.axis:
                x = line.faces if place.end is None else x[[-place.end]]
            variables[self.grid.names[d]] = Constant(along(x, d, self.grid.ndim), self.shape(place))
        return variables

    def sites(self, place: Place = NODES) -> Sites:
        sites = Sites(self.grid, tuple(np.arange(line.size) for line in self.lines), self.periodic)
        if place.axis is None:
            return sites
        n = self.lines[place.axis].n
        if place.end is None:
            return sites.at_midpoints(place.axis, np.arange(n))
        return sites.at_nodes(place.axis, [n * place.end])

    def node_numbers(self, place: Place = NODES) -> Array:
        """The flat index of each node, or of those on a side."""
        shape = self.shape()
        numbers = np.arange(math.prod(shape)).reshape(shape)
        if place.axis is None or place.end is None:
            return numbers.ravel()
        return numbers.take(-place.end, place.axis).ravel()

    def on_side(self, value: Value, side: Place) -> Value:
        """A value on the nodes, on those of one side."""
        return Mapped([(picking(self.node_numbers(side), value.size), value)], self.shape(side))


def lifted(block: sp.csr_array, axis: int, shape: tuple[int, ...]) -> sp.csr_array:
    """``I x block x I``, for arrays of that shape."""
    blocks = [sp.eye_array(n, format="csr") for n in shape]
    blocks[axis] = block
    return kron(blocks)


def along_axis(block: sp.csr_array, axis: int, value: Value) -> Value:
    """A 1D block, applied to a value along one of its axes."""
    shape = list(value.shape)
    shape[axis], _ = block.shape
    return Mapped([(lifted(block, axis, value.shape), value)], tuple(shape))


def moving(sources: Array, targets: Array, shape: tuple[int, int], weights: Array | float = 1.0) -> sp.csr_array:
    """The matrix that takes each of the entries ``sources`` to that of ``targets``, and reads no others."""
    return sp.csr_array((np.broadcast_to(weights, len(sources)).copy(), (targets, sources)), shape=shape)


def picking(sources: Array, size: int) -> sp.csr_array:
    return moving(sources, np.arange(len(sources)), (len(sources), size))


def keeping(mask: Array) -> sp.csr_array:
    """A diagonal of ones and gaps, so that a NaN in a gap does not get through."""
    kept = np.flatnonzero(mask)
    return moving(kept, kept, (mask.size, mask.size))
