"""The derivative of a Python function, of which only values can be had."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.arrays import Array

_NUDGE = 6e-6  # Of a value. The cube root of the rounding unit, where a central difference is best.
_SMALLEST_SCALE = 1e-3  # Of the largest value, so that an argument of zero is nudged too.


@dataclass(frozen=True)
class Slope:
    """The rate of change of ``function`` while its argument number ``position`` changes.

    It takes the function's arguments, and then the velocity of that one, which may be complex.
    """

    function: Callable[..., Any]
    position: int

    def __call__(self, *values: Array) -> Array:
        *arguments, velocity = values
        along_real = self._difference(arguments, 1) * np.real(velocity)
        if np.isrealobj(velocity):
            return along_real
        return along_real + self._difference(arguments, 1j) * np.imag(velocity)

    def _difference(self, arguments: list[Array], direction: complex) -> Array:
        """Central, or one-sided at the edge of the function's domain."""
        sizes = np.abs(arguments[self.position])
        step = _NUDGE * (sizes + (_SMALLEST_SCALE * np.max(sizes) or 1))
        above = self._moved(arguments, direction * step)
        below = self._moved(arguments, -direction * step)
        central = (above - below) / (2 * step)
        if np.isfinite(central).all():
            return central
        here = self.function(*arguments)
        one_sided = np.where(np.isfinite(above), above - here, here - below) / step
        return np.where(np.isfinite(central), central, one_sided)

    def _moved(self, arguments: list[Array], change: Array) -> Array:
        moved = list(arguments)
        moved[self.position] = arguments[self.position] + change
        return self.function(*moved)
