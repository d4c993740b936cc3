"""Where a formula may have a jump or a narrow feature: at the zeros of what its functions are applied to."""

from collections.abc import Mapping

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.formula import Formula
from ...text.formulas.functions import COMPARISONS
from ...text.formulas.tree import Node, total

_FEATURELESS = ("+", "*", "sin", "cos", "apply", "where", "and", "or")  # Nothing happens where their argument is 0.
_SAMPLES = np.linspace(0, 1, 513)
_MOST_ZEROS = 256  # Of one argument. With more, even probing finds them.
_MOST_ARGUMENTS = 200  # A longer formula is made by a program, which has repeated them.
_DIGITS = 13  # So that the zero of x - 0.35 is 0.35.


def arguments_of(tree: Node, axis: str) -> list[Node]:
    """Those that vary along the axis. Inner ones come first."""
    found: list[Node] = []
    for node in tree.walk(enters=lambda node: axis in node.names):
        if node.op in COMPARISONS or node.op in ("min", "max"):
            found.extend(node.args[0] - other for other in node.args[1:])
        elif node.op not in _FEATURELESS:
            found.extend(node.args)
    varying = [total(*argument.operands("+")) for argument in dict.fromkeys(found) if axis in argument.names]
    return varying[:_MOST_ARGUMENTS]


def landmarks(arguments: list[Node], axis: str, ends: tuple[float, float], others: Mapping[str, Array]) -> Array:
    """On the lines along the axis. ``others`` has the other variables, each a number or an entry for each line."""
    low, high = ends
    even = low + (high - low) * _SAMPLES
    found = np.zeros(0)
    for argument in arguments:
        x = np.union1d(even, found)  # Between two zeros that are close, that of an inner argument lies.
        with np.errstate(all="ignore"):
            values = np.real(Formula(argument)(**others, **{axis: x[:, None]}))
            zeros = _zeros(x, np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(x), 1))))
        if len(zeros) <= _MOST_ZEROS:
            found = np.union1d(found, [float(f"{zero:.{_DIGITS}g}") for zero in zeros])
    return found[(low < found) & (found < high)]


def _zeros(x: Array, values: Array) -> Array:
    """Of the chords."""
    before = values[:-1]
    after = values[1:]
    rows, lines = np.nonzero((np.sign(before) != np.sign(after)) & np.isfinite(before - after))
    share = before[rows, lines] / (before - after)[rows, lines]
    return np.unique(x[rows] + share * np.diff(x)[rows])
