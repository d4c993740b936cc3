"""A transport problem on all nodes, those of the inflow sides included."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, Index
from ..._support.recent import in_time
from ...assembly.scalar.inflow import InflowSide
from ...assembly.scalar.system import ScalarSystem
from ...mesh.axis import Axis, node_sites
from ...operators.base import canonical
from ..stage import Stage


class Given(NamedTuple):
    """New ``values`` for those nodes of the layer ``edge`` at which ``mask`` holds."""

    edge: Index
    mask: Array
    values: Array


GivenAt: TypeAlias = Callable[[float], list[Given]]


class AllNodes:
    """The data on all nodes, as functions of time, and the passage between those nodes and the unknowns."""

    def __init__(self, system: ScalarSystem) -> None:
        self.system = system
        self.terms = terms = system.terms
        self.axes = [_with_all_nodes(axis) for axis in system.unknowns.axes]
        self.sites = node_sites(self.axes)
        self.box = self.sites.shape
        self.flow_varies = any("t" in velocity.names for velocity in terms.velocity)
        self.source = in_time(system.varies.source, partial(terms.source.sample, self.sites))
        self.reaction = in_time(system.varies.matrix, partial(terms.reaction.sample, self.sites))

        sides = [side for side in system.unknowns.sides if isinstance(side, InflowSide)]
        self._sides = [(side, side.on(self.sites)) for side in sides]
        self.inflow = in_time(any(side.varies for side in sides), self._inflow)

    def velocity(self, t: float) -> list[Array]:
        """Along each axis."""
        components = []
        for velocity in self.terms.velocity:
            values = velocity.sample(self.sites, t)
            velocity.require(np.isreal(values), "is not real", self.sites, t)
            components.append(values.real)
        return components

    def field(self, u: Array, t: float) -> Array:
        """The unknowns, with the values that enter at that time on the other nodes."""
        unknowns = self.system.unknowns
        field = imposed(np.zeros(self.box, u.dtype), self.inflow(t))
        field[unknowns.index] = u.reshape(unknowns.box)
        return field

    def vector(self, field: Array) -> Array:
        """The unknowns of a field, which may be compact."""
        return np.broadcast_to(field, self.box)[self.system.unknowns.index].ravel()

    def on_unknowns(self, matrix: sp.csr_array, t: float) -> tuple[sp.csr_array, Array]:
        """The unknowns' rows of a matrix: their own columns, and the load that the others give at that time."""
        numbers = self.vector(np.arange(matrix.shape[0]).reshape(self.box))
        rows = sp.csr_array(matrix)[numbers]
        boundary = self.field(np.zeros(self.system.size), t)
        return rows[:, numbers], rows @ boundary.ravel()

    def explicit_stage(self, stage: Stage, given: list[Given]) -> Stage:
        """The stage, in which a row whose new value is given is zero and has that value as its load."""
        assert stage.load is not None
        free = sp.diags_array(self._is_free(given))
        earlier = {level: canonical(free @ matrix) for level, matrix in stage.earlier.items()}
        return Stage(None, canonical(free @ stage.right), self.with_given(stage.load, given), earlier)

    def _is_free(self, given: list[Given]) -> Array:
        """For each unknown, 0 if its new value is given, and otherwise 1."""
        zeros = [part._replace(values=np.zeros(1)) for part in given]
        return self.vector(imposed(np.ones(self.box), zeros))

    def with_given(self, u: Array, given: list[Given]) -> Array:
        """The unknowns, with those that are given replaced."""
        unknowns = self.system.unknowns
        field = np.zeros(self.box, u.dtype)
        field[unknowns.index] = u.reshape(unknowns.box)
        return self.vector(imposed(field, given))

    def _inflow(self, t: float) -> list[Given]:
        """The nodes through which the flow enters. Sides that meet share a node."""
        given = []
        for side, sites in self._sides:
            inflow = side.entering(sites, t)
            if inflow.speed.any():
                given.append(Given(side.edge, inflow.speed > 0, inflow.value))
        if len(given) <= 1:
            return given
        count = np.zeros(self.box, np.int8)
        for part in given:
            count[part.edge] += part.mask
        return [part._replace(values=part.values / np.maximum(count[part.edge], 1)) for part in given]


def _with_all_nodes(axis: Axis) -> Axis:
    if axis.periodic:
        return replace(axis, start=0, stop=axis.n)
    return replace(axis, start=0, stop=axis.n + 1)


def imposed(field: Array, given: list[Given]) -> Array:
    """``field`` with the given values, in place where the types allow."""
    field = field.astype(np.result_type(field, *(part.values for part in given)), copy=False)
    for part in given:
        np.copyto(field[part.edge], 0, where=part.mask)
    for part in given:
        field[part.edge] += part.mask * part.values
    return field
