"""Lines through the box on which a datum is looked at: some spread out, and some aimed at where things happen."""

import copy
from collections.abc import Mapping

import numpy as np

from ..._support.arrays import Array, along, layer
from ...text.formulas.formula import Formula
from .landmarks import arguments_of, landmarks

# By the number of axes on which the datum varies.
_SPREAD = {1: (), 2: (0.043, 0.227, 0.409, 0.593, 0.779, 0.967), 3: (0.131, 0.457, 0.853)}
_MOST_AIMED = {1: 0, 2: 48, 3: 9}  # On each axis.
_SCAN_POINTS = {2: 128, 3: 28}  # On each axis. Python functions have no landmarks, so the whole box is scanned.

_BETWEEN = np.array([[0.3], [0.62]])  # Two lines between two landmarks, to tell an edge that follows an axis.
_TWIN = 1e-4  # Of the axis: the distance of a second line beside one that the scan aims, for the same reason.
_SCAN_OFFSET = 0.382  # Of its spacing, so that it meets no nodes.
_STRIKING = 0.1  # A second difference of the scan, as a share of the largest value.
_LEAST_CONDUCTANCE = 1e-100


class Probing:
    """``box`` has the ends of each axis of the grid, and ``held`` the values of all other names in the tree.

    A ``conductance`` matters also where it is small, so its logarithm is looked at.
    """

    def __init__(
        self, formula: Formula, box: Mapping[str, tuple[float, float]], held: Mapping[str, float], conductance: bool
    ) -> None:
        self.formula = formula
        self.tree = tree = formula.node
        self.is_opaque = "apply" in tree.ops
        self.box = box
        self.conductance = conductance
        self.axes = [axis for axis, (low, high) in box.items() if low < high and axis in tree.names]
        self._held = {word: np.asarray(value) for word, value in held.items()}
        self._held |= {axis: self._laid(axis, np.array([low])) for axis, (low, _) in box.items()}
        self.lines = {axis: self._lines_across(axis) for axis in self.axes}
        if self.is_opaque and len(self.axes) > 1:
            self._aim_by_a_scan()

    def along(self, axis: str, x: Array) -> Array:
        """The values at these places on the axis, with a column for each line."""
        values = self._on(self.lines | {axis: x})
        return np.moveaxis(values, list(self.box).index(axis), 0).reshape(len(x), -1)

    def on_some_lines(self, axis: str, columns: Array) -> "Probing":
        """With as few lines along the axis as include those columns of `along`."""
        others = [other for other in self.axes if other != axis]
        fewer = copy.copy(self)
        fewer.lines = dict(self.lines)
        if others:
            places = np.unravel_index(columns, [len(self.lines[other]) for other in others])
            for other, kept in zip(others, places, strict=True):
                fewer.lines[other] = self.lines[other][np.unique(kept)]
        return fewer

    def seen(self, values: Array) -> Array:
        """As they are compared, with 0 for those that are undefined."""
        if self.conductance:
            values = np.log(np.abs(values) + _LEAST_CONDUCTANCE)
        is_finite = np.isfinite(values)
        if is_finite.all():
            return values
        return np.where(is_finite, values, 0)

    def size(self, seen: Array) -> float:
        """That against which a change is measured."""
        if self.conductance:
            return 1.0
        return float(np.abs(seen).max(initial=0))

    def landmarks(self, axis: str) -> Array:
        if not arguments_of(self.tree, axis):
            return np.zeros(0)
        others = [other for other in self.axes if other != axis]
        lines = np.meshgrid(*(self.lines[other] for other in others))
        variables = self._numbers | {other: line.ravel() for other, line in zip(others, lines, strict=True)}
        del variables[axis]
        return landmarks(arguments_of(self.tree, axis), axis, self.box[axis], variables)

    @property
    def _numbers(self) -> dict[str, Array]:
        return {word: value.reshape(()) for word, value in self._held.items()}

    def _laid(self, axis: str, x: Array) -> Array:
        return along(x, list(self.box).index(axis), len(self.box))

    def _on(self, points: Mapping[str, Array]) -> Array:
        """On the product of some points on each axis."""
        laid = {axis: self._laid(axis, x) for axis, x in points.items()}
        with np.errstate(all="ignore"):
            values = self.formula(**(self._held | laid))
        return np.broadcast_to(values, np.broadcast_shapes(*(x.shape for x in laid.values())))

    def _lines_across(self, axis: str) -> Array:
        low, high = self.box[axis]
        spread = low + (high - low) * np.array(_SPREAD[len(self.axes)])
        others = set(self.axes) - {axis}
        if not (others and arguments_of(self.tree, axis)):
            return spread
        own = [argument for argument in arguments_of(self.tree, axis) if argument.node.names.isdisjoint(others)]
        variables = self._numbers
        del variables[axis]
        marks = landmarks(own, axis, (low, high), variables)
        if not len(marks):
            return spread
        ends = np.concatenate([[low], marks, [high]])
        narrowest_first = np.argsort(np.diff(ends), kind="stable")
        between = (ends[:-1] + _BETWEEN * np.diff(ends)).T[narrowest_first].ravel()
        most = _MOST_AIMED[len(self.axes)]
        return np.unique(np.concatenate([spread, marks[: most // 3], between[: 2 * most // 3]]))

    def _aim_by_a_scan(self) -> None:
        count = _SCAN_POINTS[len(self.axes)]
        shares = (np.arange(count) + _SCAN_OFFSET) / count
        points = {axis: low + (high - low) * shares for axis, (low, high) in self.box.items() if axis in self.axes}
        values = self.seen(self._on(points)).reshape((count,) * len(self.axes))
        bends = np.zeros(values.shape)
        for d in range(values.ndim):
            bends[layer(d, slice(1, -1), values.ndim)] += np.abs(np.diff(values, 2, axis=d))
        least = _STRIKING * self.size(values)
        for _ in range(_MOST_AIMED[len(self.axes)] // 6 + 1):
            peak = np.unravel_index(bends.argmax(), bends.shape)
            if bends[peak] <= least:
                return
            for axis, i in zip(self.axes, peak, strict=True):
                twins = points[axis][i] + np.array([0, _TWIN]) * np.ptp(self.box[axis])
                self.lines[axis] = np.union1d(self.lines[axis], twins)
            bends[tuple(slice(max(i - 2, 0), i + 3) for i in peak)] = 0
