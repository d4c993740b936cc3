"""The times at which a formula may switch or peak: the zeros and extremes of what its functions are applied to."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME
from ...text.formulas.tree import Node, call, number
from ..means.landmarks import arguments_of
from ..traits import TimeSpan

Function: TypeAlias = Callable[[Array], Array]

_COUNTS = (2**9, 2**12, 2**15, 2**18)  # Of samples. The first is taken that leaves ...
_SAMPLES_PER_TURN = 12  # ... so many between two zeros or extremes.
_PARTS = np.linspace(0, 1, 17)
_ROUNDS = 22  # Each narrows a bracket to an eighth at least.
_GAP = 32  # Units in the last place. The rounding of a step's times and of a formula's tests stays within it.
_LEAST_SIZE = 1e-9  # Of the span, for a time that is 0.
_ROUNDING = 1e-12


class TooMany(Exception):  # noqa: N818
    """A formula switches more often than steps could follow."""


def gaps(times: Array, span: TimeSpan) -> Array:
    """So far from a jump, the data have their one-sided values."""
    return _GAP * np.spacing(np.maximum(np.abs(times), max(abs(span.start), _LEAST_SIZE * span.length)))


def scattered(span: TimeSpan, count: int) -> Array:
    """Nearly even times, with which no period of the data can keep in step."""
    return np.append(span.start + span.length * _shares(count), span.end)


@cache
def _shares(count: int) -> Array:
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, count)
    jitter[0] = 0
    return (np.arange(count) + jitter) / count


def with_both_sides(times: Array, span: TimeSpan) -> Array:
    return np.clip(np.concatenate([times - gaps(times, span), times, times + gaps(times, span)]), *span)


def marks_of(tree: Node, span: TimeSpan) -> Array:
    """Inner arguments come first, since an outer one may pass zero only very near their marks."""
    stairs = [node.args[0] for node in tree.walk() if node.op in ("floor", "ceil")]
    # A staircase rises where this passes zero.
    arguments = [call("sin", number(np.pi) * each) for each in stairs]
    arguments += [formula.node for formula in arguments_of(tree, TIME)]
    marks = np.zeros(0)
    for argument in arguments:
        if argument.names == {TIME} and "apply" not in argument.ops:
            marks = np.union1d(marks, _marks(_real_function(argument), span, marks))
    return marks


def _real_function(tree: Node) -> Function:
    return lambda times: np.real(evaluate(tree, {TIME: times}))


def _marks(function: Function, span: TimeSpan, known: Array) -> Array:
    for count in _COUNTS:
        times = scattered(span, count)
        values = function(times)
        if _SAMPLES_PER_TURN * len(_turns(values)) < count:
            break
    else:
        raise TooMany
    extremes = _narrowed(function, times[_turns(values) - 1], times[_turns(values) + 1], _round_the_extreme)
    times = np.unique(np.concatenate([times, extremes, with_both_sides(known, span)]))
    signs = np.sign(function(times))
    passes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
    return np.append(extremes, _narrowed(function, times[passes], times[passes + 1], _round_the_zero))


def _turns(values: Array) -> Array:
    with np.errstate(all="ignore"):
        rises = np.diff(values)
        rises[np.abs(rises) < _ROUNDING * np.abs(values[1:])] = 0
        return np.flatnonzero(np.sign(rises[:-1]) * np.sign(rises[1:]) < 0) + 1


def _narrowed(function: Function, lows: Array, highs: Array, choose: Callable[[Array], tuple[Array, Array]]) -> Array:
    """Each bracket is cut into parts again and again, of which some are chosen by the values."""
    rows = np.arange(len(lows))
    for _ in range(_ROUNDS):
        if (highs - lows <= 2 * np.spacing(np.abs(highs))).all():
            break
        times = lows[:, None] + (highs - lows)[:, None] * _PARTS
        times[:, -1] = highs
        first, last = choose(function(times))
        lows = times[rows, first]
        highs = times[rows, last]
    return highs


def _round_the_zero(values: Array) -> tuple[Array, Array]:
    beyond = (np.sign(values[:, 1:]) != np.sign(values[:, :1])).argmax(axis=1)
    return beyond, beyond + 1


def _round_the_extreme(values: Array) -> tuple[Array, Array]:
    is_a_peak = values[:, 1:-1].max(axis=1) > values[:, [0, -1]].max(axis=1)
    best = np.where(is_a_peak, values[:, 1:-1].argmax(axis=1), values[:, 1:-1].argmin(axis=1))
    return best, best + 2
