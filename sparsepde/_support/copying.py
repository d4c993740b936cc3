"""Large copies, shared among threads. Most of their time goes to the first touch of new memory."""

from collections.abc import Callable

import numpy as np

from . import parallel
from .arrays import Array

_NUMBERS_PER_NODE = 4  # To copy so many costs about as much as the node in which `parallel` counts work.


def fill(out: Array, values: Array, function: Callable[..., object] = np.positive) -> None:
    """``out[...] = function(values)``, for a function of NumPy's that takes ``out``."""
    values = np.broadcast_to(values, out.shape)

    def layers(first: int, last: int) -> None:
        function(values[first:last], out=out[first:last])

    parallel.run(layers, len(out), out.size // _NUMBERS_PER_NODE)
