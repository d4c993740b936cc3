"""The functions ``phi_k(z) = sum(z**j / (j + k)!)``, of which exponential schemes are made."""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array

_NEAR_ZERO = 0.25  # Within it the recurrence cancels, and the series is summed.
_TERMS = 10
_DEAD = -150  # A smaller exponent would lead to subnormal numbers, which are slow.


class Phi(NamedTuple):
    zero: Array
    one: Array
    two: Array
    three: Array

    def doubled(self) -> "Phi":
        """Those of ``2 z``."""
        zero, one, two, three = self
        gain = zero + 1
        return Phi(zero * zero, gain * one / 2, (gain * two + one) / 4, (gain * three + two + one / 2) / 8)


def phi(z: Array) -> Phi:
    is_near = np.abs(z) < _NEAR_ZERO
    inverse = 1 / np.where(is_near, 1, z)
    zero = np.exp(np.where(z.real < _DEAD, _DEAD, z))
    one = (zero - 1) * inverse
    two = (one - 1) * inverse
    three = (two - 1 / 2) * inverse

    near = z[is_near]
    series = np.zeros_like(near)
    for j in reversed(range(_TERMS)):
        series *= near
        series += 1 / math.factorial(j + 3)
    three[is_near] = series
    two[is_near] = series = 1 / 2 + near * series
    one[is_near] = 1 + near * series
    return Phi(zero, one, two, three)
