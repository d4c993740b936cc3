"""How quickly the data of a general system change, so that no step jumps over a pulse."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from ..sampling_in_time import POINTS
from .graph import Graph
from .values import Changes, Constant, Point, Pointwise, Time, Value


def data_histories(graph: Graph, times: Array) -> Iterator[Array]:
    for value in graph.values:
        if isinstance(value, Pointwise) and value.changes is Changes.IN_TIME:
            with contextlib.suppress(ProblemError):  # The run itself will say what is wrong, and where.
                yield _history(value, times[:, None])


def _history(value: Pointwise, times: Array) -> Array:
    """One row for each time, at a sample of the points."""
    points = np.unravel_index(np.random.default_rng(0).integers(value.size, size=POINTS), value.shape)

    def sample(source: Value) -> Array:
        if isinstance(source, Time):
            return times
        if isinstance(source, Constant) and source.values.size == 1:
            return source.values.reshape(1)
        if isinstance(source, Constant):
            return np.broadcast_to(source.values, value.shape)[points]
        if isinstance(source, Pointwise):
            return source.array(Point(0.0, np.zeros(0)), [sample(each) for each in source.inputs])
        return np.ones(1)  # A difference of data, which are looked at on their own.

    with np.errstate(all="ignore"):
        history = sample(value) + np.zeros_like(times)
    return np.nan_to_num(history, posinf=0, neginf=0)
