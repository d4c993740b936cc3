"""A syntax tree as a function of arrays."""

import contextlib
import inspect
import keyword
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from .functions import OPERATIONS
from .parser import parse_formula
from .printing import to_text
from .scope import USUAL_VARIABLES, Scope
from .tree import MOST_NODES, Node


class Formula:
    """A callable whose arguments are the variables in it. A repeated part is computed once."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._names = sorted(node.names, key=_place_among_arguments)

        # Each distinct node is a step, which takes the values of earlier steps as its inputs.
        self._steps = list(node.walk())
        index_of = {step: index for index, step in enumerate(self._steps)}
        self._inputs: list[list[int]] = []
        self._last_use: dict[int, int] = {}
        for index, step in enumerate(self._steps):
            inputs = [index_of[arg] for arg in step.args]
            self._inputs.append(inputs)
            for source in inputs:
                self._last_use[source] = index

    @property
    def __signature__(self) -> inspect.Signature:
        kind: inspect._ParameterKind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        if any(map(keyword.iskeyword, self._names)):  # An axis may be called lambda.
            kind = inspect.Parameter.POSITIONAL_ONLY
        return inspect.Signature([inspect.Parameter(name, kind) for name in self._names])

    def __call__(self, /, *positional: Array | complex, **named: Array | complex) -> Array:
        variables = dict(zip(self._names, positional, strict=False)) | named
        values: list[Any] = []
        for index, (step, inputs) in enumerate(zip(self._steps, self._inputs, strict=True)):
            if inputs:
                values.append(_applied(step.op, [values[source] for source in inputs]))
            elif step.is_name:
                values.append(variables[step.value])
            else:
                values.append(step.value)
            for source in inputs:
                if self._last_use[source] == index:
                    values[source] = None  # It may be as large as the grid.
        return values[-1]

    def __reduce__(self) -> tuple[type["Formula"], tuple[Node]]:
        return Formula, (self.node,)  # Each step is a part of this tree, and would be written out again.

    def __repr__(self) -> str:
        if self.node.size > MOST_NODES:  # Text has to repeat the parts that a derivative shares.
            return f"<a long formula in {', '.join(self._names)}>"
        return repr(to_text(self.node))


def _place_among_arguments(name: str) -> tuple[int, str]:
    if name in USUAL_VARIABLES:
        return USUAL_VARIABLES.index(name), name
    return -1, name


def _applied(op: str, arguments: list[Array | complex]) -> Array:
    if op in ("+", "*"):  # Small operands first: most then never reach the size of the grid.
        arguments.sort(key=lambda value: getattr(value, "size", 1))
    return OPERATIONS[op].evaluate(*arguments)


def as_coefficient(node: Node) -> complex | Formula:
    """What a problem takes: a plain number where the tree is one."""
    if node.is_number:
        return node.value
    return Formula(node)


def coefficient_from_text(field: str, text: str, variables: Sequence[str]) -> complex | Formula:
    """A formula that was given for a field of a problem. An error names the field."""
    try:
        return as_coefficient(parse_formula(text, Scope(variables)))
    except ProblemError as error:
        complaint = str(error)
    raise ProblemError(f"{field}: {complaint}")


def evaluate(node: Node, points: Mapping[str, Array]) -> Array:
    """At points given by name, with NaN where it is undefined."""
    with np.errstate(all="ignore"), contextlib.suppress(TypeError):
        values = Formula(node)(**points)
        zero_at_each_point = 0 * sum(np.real(coordinate) for coordinate in points.values())
        return values + zero_at_each_point
    raise ProblemError("A function in this formula takes no complex numbers.")
