"""NumPy's work on large arrays, shared among threads. Much of its time goes to the first touch of new memory."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from . import parallel
from .arrays import Array

_NUMBERS_PER_NODE = 4  # To copy so many costs about as much as the node in which `parallel` counts work.
_NODES_IN_CACHE = 150_000  # With fewer, the threads would mostly wait for each other in Python.
_SHARED_FROM = 500_000  # Entries. On fewer, waking a thread costs as much as it saves.
_TESTED_IN_SLABS = 2_000_000  # A test is so quick that threads gain nothing on fewer.


def fill(out: Array, values: Array, function: Callable[..., object] = np.positive) -> None:
    """``out[...] = function(values)``, for a function of NumPy's that takes ``out``."""
    values = np.broadcast_to(values, out.shape)

    def layers(first: int, last: int) -> None:
        function(values[first:last], out=out[first:last])

    parallel.run(layers, len(out), out.size // _NUMBERS_PER_NODE)


def in_threads(function: np.ufunc, first: Array, second: Array) -> Array:
    """``function(first, second)``, for arithmetic on arrays with the same number of axes."""
    if max(first.size, second.size) < _SHARED_FROM:
        return np.asarray(function(first, second))
    first, second = np.broadcast_arrays(first, second)
    out = np.empty(first.shape, np.result_type(first, second))
    slab_by_slab(lambda slab: function(first[slab], second[slab], out=out[slab]), out.shape)
    return out


def slabs_of(shape: Sequence[int]) -> list[slice]:
    """Of the first axis, so thin that several operations on one stay in the cache."""
    layers = max(1, _NODES_IN_CACHE // max(1, math.prod(shape[1:])))
    return [slice(first, min(first + layers, shape[0])) for first in range(0, shape[0], layers)]


def slab_by_slab(work: Callable[[slice], None], shape: Sequence[int]) -> None:
    """With the caller's treatment of floating-point errors, which other threads do not inherit."""
    slabs = slabs_of(shape)
    treatment = np.geterr()

    def some(first: int, last: int) -> None:
        with np.errstate(**treatment):
            for slab in slabs[first:last]:
                work(slab)

    parallel.run(some, len(slabs), math.prod(shape))


def holds_everywhere(test: Callable[[Array], Array], values: Array) -> bool:
    """``test(values).all()``, for a test of each entry."""
    if values.size < _TESTED_IN_SLABS:
        return bool(test(values).all())
    results: list[bool] = []
    slab_by_slab(lambda slab: results.append(bool(test(values[slab]).all())), values.shape)
    return all(results)
