"""The derivative of a coefficient with respect to ``u``.

A complex function such as ``|u|^2 u`` has none. It gets the mean of its rates along the two directions of the
complex plane, which is the nearest that a complex matrix can come.
"""

import contextlib
import functools

import numpy as np

from ..._support.arrays import Array, peak
from ...errors import ProblemError
from ...mesh.sites import Sites
from ...problem.coefficient_trees import tree_of
from ...problem.coefficients import Coefficient
from ...text.formulas.calculus import derivative_along, for_complex_values
from ...text.formulas.formula import Formula, as_coefficient
from ...text.formulas.tree import number

_NUDGE = 1e-7  # Of a value. Near the root of the rounding unit, where a forward difference is best.
_SMALLEST_SCALE = 1e-3  # Of the largest value, so that a node at zero is nudged too.
_KEPT_FORMULAS = 16


def directions(field: Array) -> tuple[complex, ...]:
    """Those in which its values can change."""
    if np.iscomplexobj(field):
        return (1, 1j)
    return (1,)


def nudges(field: Array) -> Array:
    """For each node, the step of a forward difference."""
    floor = _SMALLEST_SCALE * peak(field) or 1
    return _NUDGE * (np.abs(field) + floor)


def slope(coefficient: Coefficient, sites: Sites, t: float, field: Array, where: Array | None = None) -> Array:
    """Exact for a formula that has one everywhere, and otherwise a forward difference. Outside ``where`` it is 0."""
    if "u" not in coefficient.names:
        return np.zeros((1,) * field.ndim)
    if isinstance(coefficient.function, Formula):
        with contextlib.suppress(ProblemError):
            exact = _derivative(coefficient, directions(field))
            return exact.sample(sites, t, _off_zero(field), where=where)

    here = coefficient.sample(sites, t, field, where=where)
    rates = []
    for direction in directions(field):
        moved = field + direction * nudges(field)
        rise = coefficient.sample(sites, t, moved, where=where) - here
        rates.append(rise / sites.from_nodes(moved - field))
    return sum(rates[1:], rates[0]) / len(rates)


@functools.lru_cache(_KEPT_FORMULAS)
def _derivative(coefficient: Coefficient, along: tuple[complex, ...]) -> Coefficient:
    tree = for_complex_values(tree_of(coefficient))
    rates = [derivative_along(tree, {"u": number(direction)}) / number(direction) for direction in along]
    mean = sum(rates[1:], rates[0]) / number(len(rates))
    return coefficient.like(as_coefficient(mean))


def _off_zero(field: Array) -> Array:
    """The slope of a root such as ``sqrt(u)`` grows without bound near 0, where it would stall Newton's method."""
    least = _NUDGE * _SMALLEST_SCALE * peak(field)
    return np.where(np.abs(field) < least, least, field)
