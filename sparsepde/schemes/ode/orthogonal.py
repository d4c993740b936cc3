"""The coefficients of Abdulle's method ROCK4, computed from its definition.

Its stability polynomial is ``w(z) P(z)``. The quartic ``w`` gives it order four, and ``P`` is orthogonal in the weight
``w^2 / sqrt(1 - x^2)``, so that the product swings evenly over a long stretch of the negative axis. The first stages
are the recurrence of ``P``. The last four make ``w``, and meet the other conditions of order.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._support.arrays import Array

LAST = 4  # Stages, and the order.
_EXPONENTIAL = np.array([1 / math.factorial(k) for k in range(LAST + 1)])
_DENSITIES = np.array([1, 2, 3, 6, 4, 8, 12, 24])  # Of the rooted trees, in the order of `_elementary_weights`.
_CLASSICAL = np.array([1 / 2, 0, 1 / 2, 0, 0, 1, 1 / 6, 1 / 3, 1 / 3, 1 / 6])  # Runge and Kutta's, row by row.
_LAST_SHARE = 0.68  # About this much of a step is left to the last stages.
_NODES_PER_STAGE = 4
_ROUNDS = 6  # For the two polynomials to agree, and of Newton's method.
_TINY_STEP = 1e-30j  # An imaginary one gives a derivative with no cancellation.
_ERROR_CONSTANT = 0.007  # Of the estimate. It is about that of ESDIRK4's, so a tolerance means the same to both.


class Coefficients(NamedTuple):
    """An early stage is ``gain dt F(y[j]) + (1 - memory) y[j] + memory y[j - 1]``.

    ``last`` has the rows of the later stages and of the new state, on top of the last early one. ``times`` are those of
    all stages, and ``error`` weighs the first rates and the last four.
    """

    gains: Array
    memories: Array
    last: Array
    times: Array
    error: Array


def reach(stages: int) -> float:
    """Up to this step times eigenvalue, every mode loses at least 5% in a step."""
    return 0.351 * stages**2 - 2.85


@functools.cache
def coefficients(stages: int) -> Coefficients:
    nodes = _NODES_PER_STAGE * stages
    z = reach(stages) / 2 * (np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes) - 1)
    quartic = _EXPONENTIAL * _LAST_SHARE ** np.arange(LAST + 1)
    for _ in range(_ROUNDS):
        gains, memories, taylor = _recurrence(z, polyval(z, quartic) ** 2, stages - LAST)
        for k in range(1, LAST + 1):
            quartic[k] = _EXPONENTIAL[k] - quartic[:k] @ taylor[k:0:-1]

    early = np.zeros((stages + 1, stages))
    for j, (gain, memory) in enumerate(zip(gains, memories, strict=True)):
        early[j + 1] = (1 - memory) * early[j] + memory * early[j - 1]
        early[j + 1, j] = gain
    early[-LAST:] = early[-LAST - 1]
    tableau = _completed(early, _last_entries(early))
    times = tableau.sum(axis=1)[:-1]
    return Coefficients(gains, memories, tableau[-LAST:, -LAST:], times, _error_weights(tableau))


def _recurrence(z: Array, weights: Array, degree: int) -> tuple[Array, Array, Array]:
    """Stieltjes' procedure for polynomials that are 1 at 0. Also the first Taylor coefficients of the last."""
    gains = np.zeros(degree)
    memories = np.zeros(degree)
    older = values = np.ones_like(z)
    older_taylor = taylor = np.eye(LAST + 1)[0]
    for j in range(degree):
        moment = weights * z * values
        on_older = bool(j) * (moment @ older) / (weights @ older**2)
        gains[j] = gain = -1 / (moment @ values / (weights @ values**2) + on_older)
        memories[j] = memory = -gain * on_older
        following = (gain * z + 1 - memory) * values + memory * older
        following_taylor = (1 - memory) * taylor + memory * older_taylor
        following_taylor[1:] += gain * taylor[:-1]
        older = values
        values = following
        older_taylor = taylor
        taylor = following_taylor
    return gains, memories, taylor


def _completed(early: Array, entries: Array) -> Array:
    """Butcher's tableau, whose last row has the weights."""
    tableau = early.astype(entries.dtype)
    tableau[-LAST:, -LAST:][np.tri(LAST, dtype=bool)] = entries
    return tableau


def _elementary_weights(tableau: Array) -> Array:
    A = tableau[:-1]
    c = A.sum(axis=1)
    return np.array([c**0, c, c**2, A @ c, c**3, c * (A @ c), A @ c**2, A @ (A @ c)])


def _last_entries(early: Array) -> Array:
    """Those near the classical method's that give order four. The last stage lies 3% beyond the step."""

    def defects(entries: Array) -> Array:
        tableau = _completed(early, entries)
        return _elementary_weights(tableau) @ tableau[-1] - 1 / _DENSITIES

    entries = (1 - early[-1].sum()) * _CLASSICAL
    for _ in range(_ROUNDS):
        slopes = [(defects(entries + _TINY_STEP * unit) / _TINY_STEP).real for unit in np.eye(len(entries))]
        entries = entries - np.linalg.lstsq(np.transpose(slopes), defects(entries), rcond=None)[0]
    return entries


def _error_weights(tableau: Array) -> Array:
    """They vanish on the trees up to order three."""
    weights = _elementary_weights(tableau)[:, [0, *range(-LAST, 0)]]
    error = np.linalg.svd(weights[:LAST])[2][-1]
    return _ERROR_CONSTANT * error / np.abs(_DENSITIES[LAST:] * (weights[LAST:] @ error)).max()
