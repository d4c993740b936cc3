"""Equal steps, of which those that meet a pulse are taken in parts."""

import math

import numpy as np

from .._support.arrays import Array
from ..problem.pulses.timetable import Timetable
from ..problem.traits import TimeSpan
from .steppers import Steppers

_STEPS_IN_A_PULSE = 8  # Of one that is shorter than a step.
_WHOLE = 1 - 1e-9  # Of a step.


class SplitSteps:
    """For a run whose steps are ``usual``."""

    def __init__(self, steppers: Steppers, timetable: Timetable, usual: float) -> None:
        self.steppers = steppers
        self.timetable = timetable
        self.usual = usual

    def are_needed(self, start: float, end: float) -> bool:
        timetable = self.timetable
        if not timetable:
            return False
        return bool(len(timetable.cuts_near(start, end))) or timetable.longest_step(start, end) < end - start

    def __call__(self, state: Array, start: float, end: float) -> Array:
        steppers = self.steppers
        state = steppers.unstaggered(state, start, self.usual)
        for span, _ in self.timetable.pieces(start, end):
            count = self._count(span)
            dt = span.length / count
            steppers.look_up_to(span.end)
            state = steppers.staggered(steppers.restarted(state, span), span.start, dt)
            step = steppers.of_its_own_length(dt)
            for k in range(count):
                state = step(state, span.start + k * dt)
            state = steppers.unstaggered(state, span.end, dt).copy()
        steppers.look_up_to(math.inf)
        return steppers.staggered(state, end, self.usual)

    def _count(self, span: TimeSpan) -> int:
        longest = self.timetable.longest_step(*span)
        jumps = self.timetable.jumps
        later = int(np.searchsorted(jumps, span.start))
        if 0 < later < len(jumps) and (pulse := jumps[later] - jumps[later - 1]) < _WHOLE * self.usual:
            longest = min(longest, pulse / _STEPS_IN_A_PULSE)
        return max(1, math.ceil(span.length / longest))
