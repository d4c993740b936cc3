"""Where the spectrum begins, if there is no bound on it.

The eigenvalue nearest to a shift far on the left is the lowest. An iteration tells it from the others only if it is
lower by some share of that distance, so the shifts go left in growing steps, as far as the matrix's entries reach.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from ..._support.arrays import Array
from ...errors import ConvergenceError
from ...solvers.linear_work import LinearWork
from .constrained import ConstrainedPencil
from .deflation import seeded

_FIRST_SHIFT = -1.37e-9  # Of the typical rate: clear of a rigid mode's 0 and its rounding, and of round numbers.
_ROUGH_RTOL = 1e-3
_CLEARLY_LOWER = 3 * _ROUGH_RTOL  # Of the distance from the shift.
_STRIDE = 100  # From one distance to the next. What is lower by a third of the one is clearly lower at the next.
_SPARE_BASIS = 20  # Vectors beyond twice the count.
_MOST_RESTARTS = 30
_MOST_MOVES = 20


class Start(NamedTuple):
    """About the lowest real part, and how far from it the lowest few eigenvalues lie."""

    lowest: float
    width: float


def start_of_the_spectrum(pencil: ConstrainedPencil, count: int, work: LinearWork) -> Start:
    first_shift = _FIRST_SHIFT * float(np.median(pencil.rates))
    pencil.balance(first_shift, work)
    start = _start_near(pencil, first_shift, count, work)
    if start is None:
        return Start(0.0, -_STRIDE * first_shift)
    for _ in range(_MOST_MOVES):
        lower = _lower_start(pencil, start, count, work)
        if lower is None:
            return start
        start = lower
    raise ConvergenceError("The lowest eigenvalue was not found: each search led to a lower one.")


def _lower_start(pencil: ConstrainedPencil, start: Start, count: int, work: LinearWork) -> Start | None:
    distance = start.width
    while distance < pencil.rates.max():
        distance *= _STRIDE
        doubt = _CLEARLY_LOWER * distance
        suspect = _nearest(pencil, start.lowest - distance, 1, work).real.min(initial=start.lowest)
        # Far from symmetry a rough value may be no eigenvalue. It then recedes as the shift comes near.
        while suspect < start.lowest - doubt:
            nearby = _start_near(pencil, suspect - doubt, count, work)
            if nearby is None:
                break
            if nearby.lowest < min(suspect + doubt, start.lowest - doubt):
                return nearby
            suspect = nearby.lowest
    return None


def _start_near(pencil: ConstrainedPencil, shift: float, count: int, work: LinearWork) -> Start | None:
    values = _nearest(pencil, shift, count, work)
    if not values.size:
        return None
    lowest = float(values.real.min())
    return Start(lowest, max(float(np.abs(values - lowest).max()), _CLEARLY_LOWER * abs(lowest - shift)))


def _nearest(pencil: ConstrainedPencil, shift: float, count: int, work: LinearWork) -> Array:
    """Roughly, and only those that converge soon."""
    inverse = pencil.inverse(shift, work)
    random = np.random.default_rng(0)
    sample = random.standard_normal(pencil.size).astype(pencil.dtype)
    unit = np.linalg.norm(sample) / np.linalg.norm(inverse(sample))  # ARPACK's tolerance is absolute for tiny values.
    operator = LinearOperator((pencil.size,) * 2, lambda x: unit * inverse(np.ravel(x)), dtype=pencil.dtype)
    basis = min(2 * count + _SPARE_BASIS, pencil.size)
    options = {"v0": sample, "ncv": basis, "tol": _ROUGH_RTOL, "maxiter": _MOST_RESTARTS, **seeded(random)}
    try:
        inverted = eigs(operator, count, return_eigenvectors=False, **options)
    except ArpackNoConvergence as error:
        inverted = error.eigenvalues
    return shift + unit / inverted[inverted != 0]
