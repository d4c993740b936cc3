"""Planes with a contact resistance, across which an unknown jumps by the resistance times its flux."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.checks import one_of
from ..errors import ProblemError
from ..mesh.grid import FrozenMapping
from ..text.formulas.formula import coefficient_from_text, evaluate
from ..text.formulas.tokens import spelled
from ..text.formulas.tree import ZERO, Node, applied, name, number, total
from .traits import TimeSpan

_EXAMPLE = '{ at = "x = 0.5", resistance = 0.01 }'
_KEYS = ("at", "resistance")
_CHECKED_POINTS = 65  # Of each variable of a resistance.
_ON_A_NODE = 1e-9  # Of the interval.


class Interface(NamedTuple):
    """For one unknown. The ``resistance`` is a formula of the other axes and the time."""

    axis: str
    position: float
    unknown: str
    resistance: Node

    @property
    def label(self) -> str:
        return f"the interface at {self.axis} = {self.position:g}"


def interface_tables(given: object) -> tuple[Mapping[str, Any], ...]:
    """Each with its two keys, as a copy."""
    if isinstance(given, Mapping):
        given = [given]
    if not isinstance(given, list | tuple) or not all(isinstance(table, Mapping) for table in given):
        raise ProblemError(f"interfaces must be a list of tables such as {_EXAMPLE}.")
    for table in given:
        for key in table:
            one_of("key of an interface", key, _KEYS)
        if any(table.get(key) is None for key in _KEYS):
            raise ProblemError(f"Each interface needs at and resistance, as in {_EXAMPLE}.")
    return tuple(map(FrozenMapping, given))


def _plain_number(text: str) -> float:
    value = coefficient_from_text("The place of an interface", text, [])
    if not isinstance(value, float):
        raise ProblemError(f"The place of an interface must be a real number, not {text!r:.60}.")
    return value


def plane_of(
    at: object, domain: Mapping[str, tuple[float, float]], real: Callable[[str], float] = _plain_number
) -> tuple[str, float]:
    """The axis and the position that text such as ``"x = 0.5"`` states."""
    axes = {spelled(axis): axis for axis in domain}
    sides = re.split("==?", at) if isinstance(at, str) else []
    if len(sides) != 2 or spelled(sides[0].strip()) not in axes:
        example = f"{next(iter(domain))} = 0.5"
        raise ProblemError(f'The at of an interface sets an axis to a number, as "{example}" does, not {at!r:.60}.')
    axis = axes[spelled(sides[0].strip())]
    position = real(sides[1].strip())
    low, high = domain[axis]
    if not low < position < high:
        raise ProblemError(
            f"The interface at {axis} = {position:g} must lie strictly inside the domain [{low:g}, {high:g}]. "
            "A resistance on a side is a Robin condition."
        )
    return axis, position


def checked(interface: Interface, domain: Mapping[str, tuple[float, float]], span: TimeSpan) -> Interface:
    """With its resistance taken on its plane."""
    resistance = interface.resistance.substituted({interface.axis: number(interface.position)})
    ranges = {**domain, "t": span}
    words = sorted(resistance.names)
    if not ranges.keys() >= resistance.names or "delta" in resistance.ops:
        raise ProblemError(f"The resistance of {interface.label} must be a number, a formula or a function.")
    points = np.ix_(*(np.linspace(*ranges[word], _CHECKED_POINTS) for word in words))
    values = np.asarray(evaluate(resistance, dict(zip(words, points, strict=True))))
    if not (np.isfinite(values) & (values.real >= 0)).all():
        raise ProblemError(f"The resistance of {interface.label} must be finite and not negative.")
    return interface._replace(resistance=resistance)


def touched_intervals(nodes: Array, position: float) -> list[int]:
    """The one that holds an interface, or the two beside the node on which it lies."""
    below = int(np.searchsorted(nodes, position)) - 1
    slack = _ON_A_NODE * (nodes[below + 1] - nodes[below]) + 4 * np.spacing(np.abs(nodes).max())
    if below > 0 and position - nodes[below] <= slack:
        return [below - 1, below]
    if below + 2 < len(nodes) and nodes[below + 1] - position <= slack:
        return [below, below + 1]
    return [below]


class _ByInterval:
    """A value for each interval between the nodes, as a function of the place."""

    def __init__(self, nodes: Array, values: Array) -> None:
        self.inner_nodes = nodes[1:-1]
        self.values = values

    def __call__(self, x: Array) -> Array:
        return self.values[np.searchsorted(self.inner_nodes, x)]


def resistivity(interfaces: Sequence[Interface], unknown: str, axis: str, nodes: Array, power: int) -> Node:
    """What they add to ``1 / diffusion`` on the faces across an axis. One on a node gives half to each side."""
    faces = (nodes[:-1] + nodes[1:]) / 2
    parts = [ZERO]
    for interface in interfaces:
        if (interface.unknown, interface.axis) == (unknown, axis):
            touched = touched_intervals(nodes, interface.position)
            weights = np.zeros(len(faces))
            weights[touched] = 1 / (len(touched) * np.diff(nodes)[touched])
            if power:  # The same flow passes through the face and the interface.
                weights *= (faces / interface.position) ** power
            parts.append(interface.resistance * applied(_ByInterval(nodes, weights), name(axis)))
    return total(*parts)
