"""An explicit method that takes as many stages as stability needs. Its reach grows as their square."""

import bisect

import numpy as np

from ..._support.arrays import Array
from ...assembly.ode.system import Ode
from . import costs
from .method import Attempt, Method
from .orthogonal import LAST, coefficients, reach
from .rows import add_rows, mix
from .spectral_radius import SpectralRadius

_STAGES = (5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 21, 24, 28, 33, 40)  # With more, the last ones amplify rounding too much.
_REACHES = [reach(stages) for stages in _STAGES]
_OSCILLATING = 1.0  # Its reach along the imaginary axis.
_MARGIN = 1.05  # On the spectral radius, which is only an estimate.


class StabilisedMethod(Method):
    name = "rock4"
    order = 4
    reason = "the equations are mildly stiff, and their fast modes decay"

    def __init__(self, ode: Ode, spectrum: SpectralRadius) -> None:
        super().__init__(ode)
        self.spectrum = spectrum
        self._stage_cost = costs.stage(ode)
        self._rates = np.empty((1 + LAST, ode.size), ode.dtype)

    def _stages(self, dt: float) -> int:
        rung = bisect.bisect_left(_REACHES, _MARGIN * dt * self.spectrum.radius)
        return _STAGES[min(rung, len(_STAGES) - 1)]

    def cost(self, dt: float) -> float:
        return costs.control(self.ode) + self._stages(dt) * self._stage_cost

    def review(self, t: float, y: Array, remaining: float) -> float:
        self.spectrum.update(t, y)
        self.is_suited = not self.spectrum.oscillates
        return self.spectrum.longest_step(_REACHES[-1], _OSCILLATING)

    def attempt(self, t: float, y: Array, dt: float) -> Attempt:
        gains, memories, last, times, error = coefficients(self._stages(dt))
        times = t + dt * times
        rates = self._rates
        self.ode.rates(t, y, out=rates[0])
        older = y.copy()
        stage = add_rows(y, dt * gains[:1], rates)
        for time, gain, memory in zip(times[1:], gains[1:], memories[1:], strict=False):
            self.ode.rates(time, stage, out=rates[1])
            following = mix(dt * gain, rates[1], 1 - memory, stage, memory, out=older)
            older = stage
            stage = following

        base = stage
        for k, time in enumerate(times[-LAST:], 1):
            self.ode.rates(time, stage, out=rates[k])
            stage = add_rows(base, dt * last[k - 1, :k], rates[1:])
        return Attempt(stage, add_rows(None, dt * error, rates))
