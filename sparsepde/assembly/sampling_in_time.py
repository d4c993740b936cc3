"""How many equal steps it takes to see the ups and downs of some data."""

import numpy as np

from .._support.arrays import Array
from ..problem.traits import TimeSpan

POINTS = 200  # Nodes drawn at random, so that the cost does not grow with the grid.
_FINEST = 11  # The data are sampled at 2**11 + 1 times. A shorter pulse than one such interval may be missed.
_SEEN = 0.9  # The share of the data's total variation that the steps must see.
_NOISE = 1e-10  # A variation below this share of the values is rounding.


def sampling_times(span: TimeSpan) -> Array:
    return np.linspace(*span, 2**_FINEST + 1)


def level_of(history: Array) -> int:
    """The least ``L`` for which ``2**L`` steps will do. The history has a row for each of the `sampling_times`."""

    def variation(level: int) -> float:
        return np.abs(np.diff(history[:: 2 ** (_FINEST - level)], axis=0)).sum()

    wanted = _SEEN * variation(_FINEST) - _NOISE * np.abs(history).sum()
    for level in reversed(range(_FINEST)):
        if variation(level) < wanted:
            return level + 1
    return 0
