"""A scheme's step functions, by step length."""

from ..arrays import Array
from ..assembly import System
from ..schemes.base import Scheme, Step
from ..schemes.linear_work import LinearWork


class Steppers:
    """Keeps the latest few step functions, since each holds a factorisation."""

    def __init__(self, scheme: Scheme, system: System, work: LinearWork, keep: int) -> None:
        self.scheme, self.system, self.work, self.keep = scheme, system, work, keep
        self._recent: dict[float, Step] = {}

    def __getitem__(self, dt: float) -> Step:
        step = self._recent.pop(dt, None)
        if step is None:
            if len(self._recent) == self.keep:
                del self._recent[next(iter(self._recent))]
            step = self._fresh(dt)
        self._recent[dt] = step
        return step

    def _fresh(self, dt: float) -> Step:
        return self.scheme._stepper(self.system, dt, self.work) if self.system.size else _nothing_to_do

    def odd_step(self, state: Array, t: float, dt: float, usual: float | None) -> Array:
        """One step of its own length, in a run whose steps are ``usual`` or adaptive."""
        scheme, system = self.scheme, self.system
        if usual is None or not system.size:
            return self._fresh(dt)(state, t)
        state = scheme._staggered(system, dt, scheme._unstaggered(system, usual, state, t), t)
        state = scheme._unstaggered(system, dt, self._fresh(dt)(state, t), t + dt)
        return scheme._staggered(system, usual, state, t + dt)

    def damped(self, dt: float) -> Step | None:
        """Two half steps of the scheme's starter, if it has one."""
        starter = self.scheme._starter(self.system)
        if starter is None or not self.system.size:
            return None
        half = starter._stepper(self.system, dt / 2, self.work)
        return lambda u, t: half(half(u, t), t + dt / 2)


def _nothing_to_do(u: Array, t: float) -> Array:
    return u
