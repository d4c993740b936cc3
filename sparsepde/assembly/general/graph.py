"""Evaluating some values of the graph together, and their tangents by the chain rule."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from .values import Changes, Point, Tangent, Value


def in_order(outputs: Sequence[Value]) -> list[Value]:
    """All the values that these need, each after its inputs."""
    ordered: dict[Value, None] = {}
    stack = list(reversed(outputs))
    while stack:
        waiting = [source for source in stack[-1].inputs if source not in ordered]
        if waiting:
            stack.extend(waiting)
        else:
            ordered[stack.pop()] = None
    return list(ordered)


class Graph:
    """What does not change with the state is remembered for the latest time, and so are constant tangents."""

    def __init__(self, outputs: Sequence[Value]) -> None:
        self.outputs = list(outputs)
        self.values = in_order(outputs)
        self._by_changes = {kind: [value for value in self.values if value.changes is kind] for kind in Changes}
        self._constants: dict[Value, Array] | None = None
        self._latest: tuple[float, dict[Value, Array]] | None = None
        self._constant_tangents: dict[Value, Tangent] | None = None

    @property
    def varies_in_time(self) -> bool:
        return bool(self._by_changes[Changes.IN_TIME])

    def arrays(self, point: Point) -> list[Array]:
        """Those of the outputs, flat. Callers do not change them."""
        arrays = self._all_arrays(point)
        return [output.flat(arrays[output]) for output in self.outputs]

    def unbroadcast(self, point: Point) -> list[Array]:
        """The same, each as compact as it comes."""
        arrays = self._all_arrays(point)
        return [arrays[output] for output in self.outputs]

    def tangents(self, point: Point) -> list[Tangent]:
        """Those of the outputs. Callers do not change them."""
        arrays = self._all_arrays(point)
        tangents = dict(self._constant_tangents or {})
        with np.errstate(all="ignore"):
            for value in self.values:
                if self._constant_tangents is None or not value.has_constant_tangent:
                    sources = value.inputs
                    tangents[value] = value.tangent(point, [arrays[s] for s in sources], [tangents[s] for s in sources])
        if self._constant_tangents is None:
            self._constant_tangents = {value: tangents[value] for value in self._needed_again()}
        return [tangents[output] for output in self.outputs]

    def _needed_again(self) -> list[Value]:
        """The values with a constant tangent that are outputs, or inputs of one whose tangent changes."""
        needed = list(self.outputs)
        for value in self.values:
            if not value.has_constant_tangent:
                needed.extend(value.inputs)
        return [value for value in needed if value.has_constant_tangent]

    def _all_arrays(self, point: Point) -> dict[Value, Array]:
        if self._constants is None:
            self._constants = self._with(Changes.NEVER, {}, point)
        latest = self._latest
        if latest is None or (latest[0] != point.t and self.varies_in_time):
            self._latest = latest = (point.t, self._with(Changes.IN_TIME, self._constants, point))
        return self._with(Changes.WITH_THE_STATE, latest[1], point)

    def _with(self, kind: Changes, known: dict[Value, Array], point: Point) -> dict[Value, Array]:
        arrays = dict(known)
        with np.errstate(all="ignore"):
            for value in self._by_changes[kind]:
                arrays[value] = value.array(point, [arrays[source] for source in value.inputs])
        return arrays
