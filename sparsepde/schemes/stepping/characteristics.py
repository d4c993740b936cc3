"""An explicit transport step on all nodes: the flow, what is gained along it, and what enters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.recent import in_time
from ...assembly.scalar.system import ScalarSystem
from ..interpolation import Rule
from .all_nodes import AllNodes, GivenAt, imposed
from .buffers import Buffers
from .shifts import Flow


class _Exponents(NamedTuple):
    """The reaction's integral along the characteristic, over the whole step and over its second half."""

    whole: Array
    late: Array


class Characteristics(AllNodes):
    """``u_new = gain * flow(u) + load``, except on the nodes whose new values are given.

    ``flow``, ``gain`` and ``load`` are functions of the step's start.
    """

    def __init__(self, system: ScalarSystem, rule: Rule, dt: float) -> None:
        super().__init__(system)
        terms = system.terms
        self.rule = rule
        self.dt = dt
        self.is_first_order = rule.degree == 1

        self.flow = self._flow_over(dt, terms.conservative)
        self._late_flow = self._flow_over(dt / 2, terms.conservative)
        self._path = self._flow_over(dt, conservative=False)
        self._late_path = self._flow_over(dt / 2, conservative=False)

        varies = system.varies
        self._exponents = in_time(varies.matrix, self._integrate_reaction)
        self.gain = in_time(varies.matrix, lambda t: np.exp(self._exponents(t).whole))
        self.load = in_time(varies.matrix or varies.source, self._integrate_source)

    def _flow_over(self, duration: float, conservative: bool) -> Callable[[float], Flow]:
        """Over the last ``duration`` of the step from ``t``, with the velocity at the middle of that."""
        delay = self.dt - duration / 2
        if self.is_first_order:
            delay = 0

        def flow(t: float) -> Flow:
            travel = [duration * velocity for velocity in self.velocity(t + delay)]
            return Flow(self.axes, travel, self.rule, conservative)

        return in_time(self.flow_varies, flow)

    def _integrate_reaction(self, t: float) -> _Exponents:
        """By the parabola through three values on the characteristic."""
        dt = self.dt
        reaction = self.reaction
        if self.is_first_order or self.terms.reaction.is_number:
            return _Exponents(dt * reaction(t), dt / 2 * reaction(t))
        foot = self._path(t).carry(reaction(t))
        middle = self._late_path(t).carry(reaction(t + dt / 2))
        head = reaction(t + dt)
        return _Exponents(dt / 6 * (foot + 4 * middle + head), dt / 24 * (-foot + 8 * middle + 5 * head))

    def _integrate_source(self, t: float) -> Array:
        """Along the characteristic, by Simpson's rule, scaled to be exact for a constant source and reaction."""
        if self.terms.source.is_zero:
            return np.zeros((1,) * len(self.box))
        whole, late = self._exponents(t)
        mean_gain = np.divide(np.expm1(whole), whole, out=np.ones_like(whole), where=whole != 0)
        exact = self.dt * mean_gain
        if self.is_first_order:
            return exact * self.source(t)
        foot = self.flow(t).carry(self.source(t))
        middle = self._late_flow(t).carry(self.source(t + self.dt / 2))
        simpson = self.gain(t) * foot + 4 * np.exp(late) * middle + self.source(t + self.dt)
        return simpson * (exact / (self.gain(t) + 4 * np.exp(whole / 2) + 1))


class TransportStepper:
    """Steps the whole field, and keeps it, so that the next step need not put it together again."""

    def __init__(self, step: Characteristics, given: GivenAt) -> None:
        self.step = step
        self.given = given
        self.unknowns = step.system.unknowns
        self._fields = Buffers()
        self._vectors = Buffers()
        self._latest_vector = np.zeros(0)
        self._latest_field = np.zeros(0)

    def __call__(self, u: Array, t: float) -> Array:
        step = self.step
        gain = step.gain(t)
        load = step.load(t)
        field = self._field_of(u, t)
        field = field.astype(np.result_type(field, gain, load), copy=False)
        field = step.flow(t).apply(field, self._fields.other_than(field))
        if not step.terms.reaction.is_zero:
            field *= gain
        if not step.terms.source.is_zero:
            field += load
        self._latest_field = imposed(field, self.given(t + step.dt))
        self._latest_vector = self._vector_of(self._latest_field, u)
        return self._latest_vector

    def _field_of(self, u: Array, t: float) -> Array:
        if u is self._latest_vector:
            return self._latest_field
        return self.step.field(u, t)

    def _vector_of(self, field: Array, old: Array) -> Array:
        inner = field[self.unknowns.index]
        if inner.flags.c_contiguous:
            return inner.reshape(-1)
        vector = self._vectors.other_than(old, field)
        vector.reshape(self.unknowns.box)[...] = inner
        return vector
