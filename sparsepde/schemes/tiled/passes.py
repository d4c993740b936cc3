"""Forward Euler and leapfrog as passes over two fields.

The first field is ``u``. For a wave the second is ``u`` a step earlier, or else its rate.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array
from ...assembly.scalar.system import ScalarSystem
from ...native import lines
from ...native.machine import Compiled
from ...problem.traits import Kind
from ...text.formulas.tree import ONE
from .loads import Loads
from .operands import EARLIER, Fields, Operands, real
from .pull import Pull
from .schedule import Tiling, schedule_for, tiling_for

_KEPT_RULES = 8
_AMPLE_WORK = 10**12  # The tiling has chosen the threads, and its jobs are equal.
_STEPS_IN_A_PASS = 4  # At least, as a rule. So a thread pays on fewer nodes than for one product.


class Rule(NamedTuple):
    """``own * u + earlier * (the second field) + pull * residual / mass``. Each factor is a compact array."""

    own: Array | float
    earlier: Array | float
    pull: Array | float


class _Ready(NamedTuple):
    loop: Compiled
    arrays: list[Array]
    poke_factor: Array


class Passes:
    def __init__(self, system: ScalarSystem, dt: float) -> None:
        self.system = system
        self.is_a_wave = system.kind is Kind.WAVE
        self.operands = Operands()
        self.pull = Pull(system, self.operands)
        self.loads = Loads(system, self.pull, self.operands)
        unknowns = system.unknowns
        self.fields = Fields(unknowns.box, unknowns.blank.periodic, self.pull.reach)
        self._ready: dict[tuple[str, float], _Ready] = {}
        self._schedule = cache(lambda tiling: schedule_for(self.fields.layout, tiling))

        weights = [part for parts in self.pull.weights.values() for part in parts]
        large = sum(array.size >= system.size for array in [*self.operands.arrays, *weights])
        self.tiling = tiling_for(self.fields.layout, 2 + large, parallel.threads_for(system.size * _STEPS_IN_A_PASS))
        self.most_steps = self.tiling.steps
        if self.loads.is_refilled:
            self.most_steps = 1
        self._prepared("step", dt)  # It refuses complex weights.

    def first_state(self) -> Array:
        """With the rate, not yet staggered."""
        state = self.fields.new()
        for field, values in zip(state, self.system.initial_values(), strict=False):
            if values.size > 1 or values.any():
                self.fields.put(field, real(values))
        return state

    def advance(self, state: Array, times: Sequence[float], dt: float) -> Array:
        """In place, by a step from each of the times. The two fields may have changed places."""
        self._run("step", dt, times, state[0], state[1], state[1])
        if len(times) % 2:
            return state[::-1]
        return state

    def stagger(self, state: Array, t: float, dt: float) -> None:
        if self.is_a_wave:
            self._run("earlier", dt, [t], state[0], state[1], state[1])

    def find_rate(self, state: Array, t: float, dt: float, out: Array) -> None:
        if self.is_a_wave:
            self._run("rate", dt, [t], state[0], state[1], out)

    def _rule(self, what: str, dt: float) -> Rule:
        if not self.is_a_wave:
            return Rule(1, 0, dt)
        friction = dt / 2 * self.system.data.damping(self.system.span.start)
        undamped = 1 / (1 + friction)
        if what == "step":
            return Rule(2 * undamped, (friction - 1) * undamped, dt**2 * undamped)
        if what == "earlier":
            return Rule(1, -dt * (1 + friction), dt**2 / 2)
        return Rule(undamped / dt, -undamped / dt, dt / 2 * undamped)

    def _prepared(self, what: str, dt: float) -> _Ready:
        if (what, dt) in self._ready:
            return self._ready[what, dt]
        own, earlier, pull = map(np.asarray, self._rule(what, dt))
        operands = self.operands.copy()
        if pull.size == 1:
            outer = ONE
            inner = self.pull.times(pull.item(), own.item(), self.loads.term, operands)
            poke_factor = pull.reshape(())
        else:
            ratio = float((own / pull).flat[0])  # The same at all nodes, since only the damping varies.
            outer = operands.of(pull)
            inner = self.pull.times(1, ratio, self.loads.term, operands)
            poke_factor = self.loads.at_pokes(pull)
        memory = operands.of(earlier) * EARLIER
        formulas = lines.Formulas(*(outer * formula + memory for formula in inner))
        loop = lines.line_loop(formulas, operands.sources, self.fields.layout, self.loads.has_pokes)
        if len(self._ready) == _KEPT_RULES:
            self._ready.popitem()
        self._ready[what, dt] = _Ready(loop, operands.arrays, poke_factor)
        return self._ready[what, dt]

    def _run(self, what: str, dt: float, times: Sequence[float], u: Array, second: Array, out: Array) -> None:
        loop, arrays, poke_factor = self._prepared(what, dt)
        table = np.zeros(lines.ARRAYS + len(arrays), np.int64)
        table[: lines.NUMBERS] = [self.fields.address(field) for field in (u, out, out, u, second, u)]
        amplitudes = self.loads.amplitudes(times)
        table[lines.NUMBERS] = amplitudes.ctypes.data
        table[lines.ARRAYS :] = [array.ctypes.data for array in arrays]
        if self.loads.has_pokes:
            pokes = np.ascontiguousarray(poke_factor * self.loads.pokes(times), float)
            table[lines.POKE_STARTS] = self.loads.poke_starts.ctypes.data
            table[lines.POKE_PLACES] = self.loads.poke_places.ctypes.data
            table[lines.POKE_VALUES] = pokes.ctypes.data
            table[lines.POKES_PER_STEP] = pokes.shape[1] * (len(pokes) > 1)

        rows, phases = self._schedule(Tiling(len(times), *self.tiling[1:]))

        def jobs(first: int, last: int, ends: Array) -> None:
            loop(int(ends[first]), int(ends[last]), rows.ctypes.data, table.ctypes.data)

        for ends in phases:
            parallel.run(jobs, len(ends) - 1, _AMPLE_WORK, ends)
