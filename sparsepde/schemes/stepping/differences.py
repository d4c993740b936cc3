"""A forward Euler step of transport, on upwind, downwind or central differences along all axes at once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array, layer
from ..._support.recent import in_time
from ...assembly.scalar.system import ScalarSystem
from ...mesh.axis import Axis
from ...operators.formulas import diagonal_of
from ..interpolation import Interpolation, Rule, Weights
from .all_nodes import AllNodes
from .shifts import Shift

# The step along one axis, from the axes, that axis's number and ``velocity * dt``, and by keyword ``conservative``.
Along: TypeAlias = Callable[..., Interpolation]


class Central(Interpolation):
    """``u[k] - travel (u[k+1] - u[k-1]) / (x[k+1] - x[k-1])``, which is one-sided at an end."""

    def __init__(self, axes: Sequence[Axis], d: int, travel: Array, conservative: bool) -> None:
        super().__init__(axes, d, travel, Rule((-1, 1)), conservative)

    def _point_form(self, travel: Array) -> Weights:
        return self._weights(travel, travel)

    def _flux_form(self, travel: Array) -> Weights:
        """The flux through a face is the mean of those at its nodes. A weight on ``u[k]`` would upset leapfrog."""
        if travel.shape[self.d] == 1:
            return self._weights(travel, travel)
        padded = self._padded(travel)
        below = padded[layer(self.d, slice(None, -2), travel.ndim)]
        above = padded[layer(self.d, slice(2, None), travel.ndim)]
        return self._weights(below, above)

    def _weights(self, travel_below: Array, travel_above: Array) -> Weights:
        rows = self.axis.rows
        width = self._gap(-1, rows) + self._gap(0, rows)
        return {-1: travel_below / width, 0: np.ones((1,) * len(self.axes)), 1: -travel_above / width}


UPWIND: Along = partial(Interpolation, rule=Rule((-1, 0)))
DOWNWIND: Along = partial(Interpolation, rule=Rule((0, 1)))


class Differences(AllNodes):
    """``dt * u_t`` on the unknowns, as the equation gives it at one time."""

    def __init__(self, system: ScalarSystem, along: Along, dt: float) -> None:
        super().__init__(system)
        self.along = along
        self.dt = dt
        self._steps = in_time(self.flow_varies, self._steps_along_axes)
        self._shifts = in_time(self.flow_varies, lambda t: [Shift(step) for step in self._steps(t)])

    def _steps_along_axes(self, t: float) -> list[Interpolation]:
        return [
            self.along(self.axes, d, self.dt * velocity, conservative=self.terms.conservative)
            for d, velocity in enumerate(self.velocity(t))
            if velocity.any()
        ]

    def matrix_and_load(self, t: float) -> tuple[sp.csr_array, Array]:
        """The definition, which `change` is tested against."""
        on_all_nodes = diagonal_of(self.dt * self.reaction(t), self.box)
        identity = sp.eye_array(on_all_nodes.shape[0])
        for step in self._steps(t):
            on_all_nodes = on_all_nodes + (step.matrix() - identity)
        matrix, from_boundary = self.on_unknowns(on_all_nodes, t)
        return matrix, from_boundary + self.dt * self.vector(self.source(t))

    def change(self, u: Array, t: float) -> Array:
        field = self.field(u, t)
        change = self.dt * (self.reaction(t) * field + self.source(t))
        moved = np.empty_like(field)
        for shift in self._shifts(t):
            shift.apply(field, moved)
            moved -= field
            change += moved
        return self.vector(change)

    def own_weight(self, t: float) -> Array:
        """Of each unknown in its own central `change`: the reaction, and what leaves through an outflow side."""
        leaving = np.zeros(self.box)
        for shift in self._shifts(t):
            for rows, columns, weights in shift.closure:
                if rows == columns:
                    leaving[rows] += np.minimum(weights, 0)
        return self.vector(self.dt * self.reaction(t) + leaving)

    def entered(self, u: Array, t: float) -> Array:
        """The unknowns, with the inflow data on those through which the flow enters at that time."""
        if not self.system.unknowns.open_sides:
            return u
        return self.with_given(u, self.inflow(t))
