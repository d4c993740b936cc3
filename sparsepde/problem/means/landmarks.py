"""Where a formula may have a jump or a narrow feature: at the zeros of what its functions are applied to."""

import functools
from collections.abc import Iterable, Mapping

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.formula import Formula
from ...text.formulas.functions import COMPARISONS
from ...text.formulas.tree import Node

_FEATURELESS = ("+", "*", "sin", "cos", "apply", "where", "and", "or")  # Nothing happens where their argument is 0.
_SAMPLES = np.linspace(0, 1, 513)
_MOST_ZEROS = 256  # Of one argument. With more, even probing finds them.
_MOST_ARGUMENTS = 200  # A longer formula is made by a program, which has repeated them.
_KEPT_TREES = 64
_CHORDS = 5
_SETTLED = 1e-9  # Of the argument's change from one sample to the next.
_DIGITS = 13  # So that the zero of x - 0.35 is 0.35.


@functools.lru_cache(_KEPT_TREES)
def arguments_of(tree: Node, axis: str) -> tuple[Formula, ...]:
    """Those that vary along the axis. Inner ones come first."""
    found: list[Node] = []
    for node in tree.walk(enters=lambda node: axis in node.names):
        if node.op in COMPARISONS or node.op in ("min", "max"):
            found.extend(node.args[0] - other for other in node.args[1:])
        elif node.op not in _FEATURELESS:
            found.extend(node.args)
    varying = [argument for argument in dict.fromkeys(found) if axis in argument.names]
    return tuple(map(Formula, varying[:_MOST_ARGUMENTS]))


def landmarks(arguments: Iterable[Formula], axis: str, ends: tuple[float, float], others: Mapping[str, Array]) -> Array:
    """On the lines along the axis. ``others`` has the other variables, each a number or an entry for each line."""
    low, high = ends
    even = low + (high - low) * _SAMPLES
    found = np.zeros(0)
    for argument in arguments:
        x = np.sort(np.concatenate([even, found]))  # Between two zeros that are close, that of an inner argument lies.
        with np.errstate(all="ignore"):
            zeros = _zeros(argument, axis, x, others)
        if 0 < len(zeros) <= _MOST_ZEROS:
            found = np.union1d(found, [float(f"{zero:.{_DIGITS}g}") for zero in zeros])
    return found[(low < found) & (found < high)]


def _zeros(argument: Formula, axis: str, x: Array, others: Mapping[str, Array]) -> Array:
    """By false position, from each change of sign."""
    values = np.real(argument(**others, **{axis: x[:, None]}))
    values = np.broadcast_to(values, (len(x), np.shape(values)[-1]))
    signs = np.sign(values)
    rows, lines = np.nonzero((signs[:-1] != signs[1:]) & np.isfinite(values[:-1] - values[1:]))
    if not 0 < len(rows) <= _MOST_ZEROS * values.shape[1]:
        return np.zeros(0)
    on_lines = {word: value[lines] if value.ndim else value for word, value in others.items()}
    places = np.array([x[rows], x[rows + 1]])
    heights = np.array([values[rows, lines], values[rows + 1, lines]])
    for _ in range(_CHORDS):
        zeros = places[0] + heights[0] / (heights[0] - heights[1]) * (places[1] - places[0])
        height = np.real(argument(**on_lines, **{axis: zeros}))
        if not (np.abs(height) > _SETTLED * np.abs(heights).max(axis=0)).any():
            break
        is_replaced = np.sign(heights) == np.sign(height)
        places = np.where(is_replaced, zeros, places)
        heights = np.where(is_replaced, height, heights)
    return np.unique(zeros)
