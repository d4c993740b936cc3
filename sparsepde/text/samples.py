"""Points of a problem's domain, at which its formulas are tried."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array
from ..problem.conditions import EDGE, side_names
from ..problem.shapes.shape import Shape
from ..problem.wording import UNKNOWN
from .formulas.calculus import derivative, may_jump
from .formulas.formula import evaluate
from .formulas.means import switches
from .formulas.tree import Node, call

Points: TypeAlias = dict[str, Array]  # The values of each variable.
ON_THE_EDGE: Mapping[str, float] = {EDGE: 0.0}  # In place of the variables that are held on a side of the box.

_RANDOM_POINTS = 400  # How many points a formula is tried at.
_LATTICE_POINTS = 9  # On each axis of a lattice that reaches the sides, which random points miss.
_UNKNOWN_RANGE = (0.5, 1)  # Positive, so that powers and logarithms of the unknown are defined.
_LEAST_SHARE = 1e-12  # A value below this share of the largest is not clear of zero.
_ROUNDING = 1e-13  # A sum below this share of its terms has cancelled.
# A residual passes if it is within these shares of its largest terms: where it is tried, and anywhere.
_LOCAL_TOLERANCE = 1e-5
_GLOBAL_TOLERANCE = 1e-6
_TAIL = 1e-4  # Terms below this share of their largest have died away, as at the far end of a domain that is cut short.
_NEWTON_STEPS = 12  # Towards the zero of a switch. Most are linear, and need one.
_GAPS = np.array([[1e-10], [1e-7]])  # Across a jump both see the same change; else the narrow one sees far less.


class Miss(NamedTuple):
    """How far a relation is from holding, and at which point."""

    size: float
    point: dict[str, float]


class Samples:
    """``inside`` holds random points within the ``ranges`` of the variables, the same ones each time."""

    def __init__(self, ranges: Mapping[str, tuple[float, float]], shape: Shape | None = None) -> None:
        self.ranges = ranges
        self.shape = shape
        rng = np.random.default_rng(0)
        self.inside: Points = {name: rng.uniform(low, high, _RANDOM_POINTS) for name, (low, high) in ranges.items()}
        self.inside.setdefault(UNKNOWN, rng.uniform(*_UNKNOWN_RANGE, _RANDOM_POINTS))
        if shape is not None:
            self.inside |= dict.fromkeys(shape.normals, np.full(_RANDOM_POINTS, len(shape.axes) ** -0.5))
            self.inside |= shape.some_points(_RANDOM_POINTS)

    def at(self, held: Mapping[str, float]) -> Points:
        """The random points, with some variables held at these values, or `ON_THE_EDGE`."""
        points = self.inside | {name: np.full(_RANDOM_POINTS, value) for name, value in held.items()}
        if self.shape is None:
            return points
        if held == ON_THE_EDGE:
            return points | self.shape.some_edge_points(_RANDOM_POINTS)
        for d, axis in enumerate(self.shape.axes):
            if held.get(axis) in self.ranges[axis]:
                side = (d, self.ranges[axis].index(held[axis]))
                return points | self.shape.some_points(_RANDOM_POINTS, side) | {axis: points[axis]}
        return points

    def with_values_for(self, names: Collection[str]) -> Points:
        """The random points, with positive values for any other names, such as unknowns and their derivatives."""
        rng = np.random.default_rng(1)
        return {name: rng.uniform(*_UNKNOWN_RANGE, _RANDOM_POINTS) for name in sorted(names)} | self.inside

    def sign(self, node: Node) -> int:
        """The sign that it has at most points."""
        signs = np.sign(np.real(evaluate(node, self.inside)))
        if np.nansum(signs) < 0:
            return -1
        return 1

    def keeps_its_sign(self, node: Node, but_on: Collection[str]) -> bool:
        """And stays clear of zero and infinity, up to all sides but those named."""
        inside = evaluate(node, self.inside)
        on_lattice = evaluate(node, self._lattice(but_on))
        values = self.sign(node) * np.concatenate([inside, on_lattice])
        return bool(np.isrealobj(values) and (values > _LEAST_SHARE * values.max()).all())

    def _lattice(self, but_on: Collection[str]) -> Points:
        lines = []
        for name, (low, high) in self.ranges.items():
            line = np.linspace(low, high, _LATTICE_POINTS)
            low_side, high_side = side_names(name)
            if low_side in but_on:
                line = line[1:]
            if high_side in but_on:
                line = line[:-1]
            lines.append(line)
        points = {name: values.ravel() for name, values in zip(self.ranges, np.meshgrid(*lines), strict=True)}
        if self.shape is None:
            return points
        is_inside = self.shape.holds([points[axis] for axis in self.shape.axes])
        return {name: values[is_inside] for name, values in points.items()}

    def vanishes(self, node: Node, held: Mapping[str, float]) -> bool:
        """Whether it is zero but for rounding, with some variables held at these values."""
        values = evaluate(node, self.at(held))
        scales = evaluate(_magnitude(node), self.inside)
        return bool((np.abs(values) <= _ROUNDING * scales).all())

    def jumps(self, node: Node, variable: str) -> bool:
        """Whether it jumps as the variable changes. Pieces that join up do not."""
        if not may_jump(node, variable):
            return False
        if not node.ops.isdisjoint(("floor", "ceil", "delta")):
            return True
        points = self.with_values_for(node.names)
        return any(_jumps_at(switch, node, variable, points) for switch in switches(node, [variable]))

    def has_died_away(self, residual: Node, points: Points) -> bool:
        """Whether its terms are negligible at those points, beside what they are inside."""
        largest_here, largest_inside = self._largest_terms(residual, points)
        return largest_here < _TAIL * largest_inside

    def largest_miss(self, residual: Node, points: Points, where: Array) -> Miss | None:
        """The largest residual at the points that ``where`` marks, unless it is small beside its terms."""
        if not where.any():
            return None
        tolerance = self._tolerance(residual, points)
        sizes = _finite(np.abs(evaluate(residual, points)))
        sizes = np.where(where, sizes, 0)
        worst = int(np.argmax(sizes))
        if sizes[worst] <= tolerance:
            return None
        point = {name: float(points[name][worst]) for name in self.ranges}
        return Miss(float(sizes[worst]), point)

    def _tolerance(self, residual: Node, points: Points) -> float:
        largest_here, largest_inside = self._largest_terms(residual, points)
        return _LOCAL_TOLERANCE * largest_here + _GLOBAL_TOLERANCE * max(largest_here, largest_inside)

    def _largest_terms(self, residual: Node, points: Points) -> tuple[float, float]:
        """At those points, and inside."""
        magnitude = _magnitude(residual)
        return _finite(evaluate(magnitude, points)).max(), _finite(evaluate(magnitude, self.inside)).max()


def _jumps_at(switch: Node, node: Node, variable: str, points: Points) -> bool:
    correction = switch / derivative(switch, variable)
    place = points[variable]
    for _ in range(_NEWTON_STEPS):
        place = place - evaluate(correction, points | {variable: place}).real
    gaps = _GAPS * (np.abs(place) + np.abs(points[variable]))
    below = evaluate(node, points | {variable: place - gaps})
    above = evaluate(node, points | {variable: place + gaps})
    narrow, wide = np.abs(above - below)
    return bool((narrow > wide / 2 + _ROUNDING * np.abs(below[0])).any())


def _finite(sizes: Array) -> Array:
    """With zero for each size that is undefined or infinite."""
    return np.nan_to_num(sizes, posinf=0)


def _magnitude(root: Node) -> Node:
    """The formula with nothing cancelling in its sums: the scale of its rounding error."""
    magnitudes: dict[Node, Node] = {}
    for node in root.walk(enters=lambda node: node.op in ("+", "*", "where")):
        if node.op in ("+", "*"):
            magnitudes[node] = call(node.op, *(magnitudes[arg] for arg in node.args))
        elif node.op == "where":
            test, yes, no = node.args
            magnitudes[node] = call("where", test, magnitudes[yes], magnitudes[no])
        else:
            magnitudes[node] = call("abs", node)
    return magnitudes[root]
