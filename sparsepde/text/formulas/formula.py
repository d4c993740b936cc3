"""A syntax tree as a function of arrays."""

import contextlib
import inspect
import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from .functions import OPERATIONS
from .parser import parse_formula
from .printing import to_text
from .scope import USUAL_VARIABLES, Scope
from .tree import MOST_NODES, Node

_BINARY = {"+": np.add, "*": np.multiply}


class _Step(NamedTuple):
    operation: Callable[..., Any]
    inputs: list[int]
    slot: int
    spent: list[int]


class Formula:
    """A callable whose arguments are the variables in it. A repeated part is computed once."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._names = sorted(node.names, key=_place_among_arguments)

        # Each distinct node has a slot. A step fills one from earlier ones, and empties those that it is last to use.
        nodes = list(node.walk())
        slot_of = {each: slot for slot, each in enumerate(nodes)}
        self._start = [each.value for each in nodes]
        self._slots_of_names = {each.value: slot_of[each] for each in nodes if each.is_name}
        last_user = {arg: each for each in nodes for arg in each.args}
        self._steps = []
        for each in nodes:
            if each.args:
                inputs = [slot_of[arg] for arg in _small_ones_first(each)]
                spent = [slot_of[arg] for arg in each.args if last_user[arg] is each]
                self._steps.append(_Step(_operation(each), inputs, slot_of[each], spent))

    @property
    def __signature__(self) -> inspect.Signature:
        kind: inspect._ParameterKind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        if any(map(keyword.iskeyword, self._names)):  # An axis may be called lambda.
            kind = inspect.Parameter.POSITIONAL_ONLY
        return inspect.Signature([inspect.Parameter(name, kind) for name in self._names])

    def __call__(self, /, *positional: Array | complex, **named: Array | complex) -> Array:
        variables = dict(zip(self._names, positional, strict=False)) | named
        values = self._start.copy()
        for word, slot in self._slots_of_names.items():
            values[slot] = variables[word]
        for operation, inputs, slot, spent in self._steps:
            values[slot] = operation(*[values[source] for source in inputs])
            for source in spent:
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


def _small_ones_first(node: Node) -> Sequence[Node]:
    """The operands of a sum or a product, by their number of variables: most then never reach the size of the grid."""
    if node.op in _BINARY:
        return sorted(node.args, key=lambda arg: len(arg.names))
    return node.args


def _operation(node: Node) -> Callable[..., Any]:
    if node.op in _BINARY and len(node.args) == 2:
        return _BINARY[node.op]
    return OPERATIONS[node.op].evaluate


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
