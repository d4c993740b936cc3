"""Equal explicit steps, several at a time and in place, for a run that need not see each of them."""

import contextlib
from collections.abc import Callable

import numpy as np

from .._support import parallel
from .._support.arrays import Array
from ..assembly import System
from ..assembly.scalar.system import ScalarSystem
from ..schemes.base import Scheme, Step
from ..schemes.plain import is_plainly_explicit
from ..solvers.linear_work import LinearWork
from .history import SAME_TIME
from .interrupts import uninterrupted
from .steppers import Steppers

_FEWEST_STEPS = 4  # Fewer do not repay laying the fields out.


def can_be_tiled(scheme: Scheme, system: System, steps: int) -> bool:
    if not is_plainly_explicit(scheme) or not isinstance(system, ScalarSystem) or system.jacobian_changes:
        return False
    is_large = system.size >= parallel.SMALL and steps >= _FEWEST_STEPS
    return is_large and system.grid.ndim > 1 and system.ranks.size == 1


class TiledSteppers(Steppers):
    """A state is two fields with margins. ``next_output`` gives the next time that the run must see.

    Raises `NotApplicableError` if any of the data are complex.
    """

    system: ScalarSystem

    def __init__(
        self, scheme: Scheme, system: System, work: LinearWork, dt: float, next_output: Callable[[], float]
    ) -> None:
        from ..schemes.tiled.passes import Passes

        super().__init__(scheme, system, work, keep=1)
        self.next_output = next_output
        self.passes = Passes(self.system, dt)
        self.fields = self.passes.fields
        self._first: Array | None = self.passes.first_state()

    def start(self) -> Array:
        assert self._first is not None
        state, self._first = self._first, None
        return state

    def unknowns(self, state: Array) -> Array:
        return self.system.unknowns.blank.from_box(self.fields.nodes(state[0]))

    def exported(self, state: Array, dt: float | None) -> Array:
        u = self.unknowns(state)
        if not self.passes.is_a_wave:
            return u
        return np.concatenate([u, (u - self.unknowns(state[::-1])) / dt])

    def imported(self, state: Array, dt: float | None) -> Array:
        parts = np.split(state, self.system.components)
        if self.passes.is_a_wave and dt is not None:
            u, rate = parts
            parts = [u, u - dt * rate]
        self._first = None
        fields = self.fields.new()
        for field, values in zip(fields, parts, strict=False):
            self.fields.put(field, self.system.unknowns.blank.to_box(values))
        return fields

    def field(self, state: Array, t: float) -> Array:
        unknowns = self.system.unknowns
        return unknowns.with_centre(unknowns.field_of_box(self.fields.nodes(state[0]), t))

    def values_in(self, state: Array) -> Array:
        return state[0]

    def rate(self, state: Array, t: float, dt: float | None) -> Array | None:
        if not self.passes.is_a_wave or dt is None:
            return None
        (rates,) = self.fields.new(count=1)
        self.passes.find_rate(state, t, dt, rates)
        return self.system.with_given_rates(self.system.unknowns.field_of_box(self.fields.nodes(rates), None), t)

    def staggered(self, state: Array, t: float, dt: float) -> Array:
        """In place."""
        self.passes.stagger(state, t, dt)
        return state

    def unstaggered(self, state: Array, t: float, dt: float) -> Array:
        state = self.fields.copied(state)
        self.passes.find_rate(state, t, dt, state[1])
        return state

    def odd_step(self, state: Array, t: float, dt: float, usual: float | None) -> Array:
        assert usual is not None
        state = self.staggered(self.unstaggered(state, t, usual), t, dt)
        state = self.passes.advance(state, [t], dt)
        self.passes.find_rate(state, t + dt, dt, state[1])
        return self.staggered(state, t + dt, usual)

    def _fresh(self, scheme: Scheme, dt: float) -> Step:
        return lambda state, t: self.passes.advance(self.fields.copied(state), [t], dt)

    def steps_in_place(self, t: float, dt: float) -> int:
        return min(self.passes.most_steps, int((self.next_output() - t) / dt + SAME_TIME))

    def advance_in_place(self, state: Array, times: list[float], dt: float) -> Array:
        return self.passes.advance(state, times, dt)

    def uninterrupted(self) -> contextlib.AbstractContextManager[None]:
        """The run's latest state is being overwritten."""
        return uninterrupted()
