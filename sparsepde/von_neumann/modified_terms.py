"""The terms that a scheme adds to the equation, from the power series of its amplification matrix.

A step multiplies a mode by ``G = exp(dt s)``, so the scheme solves ``u_t = log(G) / dt u`` exactly. As a series in
``h d/dx`` that is the modified equation of Warming and Hyett, with its time derivatives already eliminated.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import EPS, Array
from . import series
from .line_step import LineStep
from .true_point import LineEquation

_TERMS = 13  # Up to the twelfth derivative, which is beyond the leading term of any scheme in use.
_ROUNDING = 64 * EPS  # Of a stencil's largest weight: well above the rounding of its assembly.
_SHAKES = 4  # One may happen to leave a coefficient alone, but not so many.


class Term(NamedTuple):
    """``coefficient`` times the derivative of that ``order`` along the axis: of ``u``, or ``of_rate``, of ``u_t``."""

    order: int
    coefficient: float | complex
    of_rate: bool = False


def added_terms(step: LineStep, equation: LineEquation, dt: float) -> list[Term]:
    """Those on the right side that stand out from rounding, lowest derivative first."""
    if step.wraps or step.components > 2:
        return []
    exact = _exact_series(equation, dt)
    with np.errstate(all="ignore"):  # A root that is zero or double has no series, and its NaN give no terms.
        found = _scheme_series(step, equation, dt)
        noise = _noise(step, equation, dt, found) + _ROUNDING * np.abs(exact)
        added = found - exact
        stands_out = np.abs(added) > noise

    terms = []
    for of_rate, order in np.argwhere(stands_out).tolist():
        value = complex(added[of_rate, order])
        unit = equation.h**order / dt ** (1 + equation.is_wave - of_rate)
        if abs(value.imag) <= noise[of_rate, order]:
            terms.append(Term(order, value.real * unit, bool(of_rate)))
        else:
            terms.append(Term(order, value * unit, bool(of_rate)))
    return sorted(terms, key=lambda term: term.order + term.of_rate)


def _exact_series(equation: LineEquation, dt: float) -> Array:
    """The right side in units of ``h`` and ``dt``: a row for the derivatives of ``u``, and one for those of ``u_t``."""
    of_u, of_rate = exact = np.zeros((2, _TERMS), complex)
    of_u[:3] = equation.reaction, -equation.velocity / equation.h, equation.diffusion / equation.h**2
    of_u *= dt ** (1 + equation.is_wave)
    of_rate[0] = -equation.damping * dt
    return exact


def _scheme_series(step: LineStep, equation: LineEquation, dt: float) -> Array:
    """As `_exact_series`."""
    G = step.series(_TERMS)
    nothing = np.zeros(_TERMS)
    if step.components == 1:
        return np.array([series.logarithm(G[:, 0, 0]), nothing])

    mean = (G[:, 0, 0] + G[:, 1, 1]) / 2
    determinant = series.product(G[:, 0, 0], G[:, 1, 1]) - series.product(G[:, 0, 1], G[:, 1, 0])
    if equation.is_wave:
        return _wave_series(mean, determinant)
    spread = series.square_root(series.product(mean, mean) - determinant)
    exact_factor = np.exp(equation.reaction * dt)
    physical = min(mean + spread, mean - spread, key=lambda root: abs(root[0] - exact_factor))
    return np.array([series.logarithm(physical), nothing])


def _wave_series(mean: Array, determinant: Array) -> Array:
    """Both roots ``exp(c + w)`` and ``exp(c - w)`` are physical. They solve ``u_tt = (w^2 - c^2) u + 2 c u_t``."""
    c = series.logarithm(determinant) / 2
    w_squared = series.arccosh_squared(series.quotient(mean, series.square_root(determinant)))
    return np.array([w_squared - series.product(c, c), 2 * c])


def _noise(step: LineStep, equation: LineEquation, dt: float, found: Array) -> Array:
    """How far each coefficient moves when the weights are shaken by more than their rounding."""
    generator = np.random.default_rng(0)
    is_near = np.abs(step.offsets) <= 1

    def shaken(weights: Array) -> Array:
        size = _ROUNDING * np.abs(weights).max(axis=-1, keepdims=True)
        return weights + size * generator.standard_normal(weights.shape) * (is_near | (weights != 0))

    moves = [_scheme_series(step.changed(shaken), equation, dt) - found for _ in range(_SHAKES)]
    return np.abs(moves).max(axis=0)
