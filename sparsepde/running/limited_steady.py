"""The steady state of limited advection. The matrix of upwind differences corrects the limited residual."""

from collections import deque

import numpy as np

from .._support.arrays import Array
from ..assembly.laws.system import LawSystem
from ..assembly.scalar.system import ScalarSystem
from ..errors import ConvergenceError
from ..problem.problems import Problem
from ..solvers.linear_work import LinearWork
from .steady import solve_steady

_MEMORY = 20  # Earlier corrections, among which Anderson's method mixes.
_MOST_CORRECTIONS = 1000
_DAMPING = 0.7  # A limited slope can double the upwind difference, at which whole corrections would not converge.


def solve_limited(system: LawSystem, work: LinearWork) -> Array:
    """The system's vector. The last correction changes it by less than ``rtol`` of its range."""
    assert isinstance(system.problem, Problem)
    upwind = ScalarSystem(system.problem, system.grid, "upwind")
    return system.to_vector(_corrected_field(system, upwind, work))


def _corrected_field(system: LawSystem, upwind: ScalarSystem, work: LinearWork) -> Array:
    x = solve_steady(upwind, work)
    if not upwind.size:
        return upwind.to_field(x)
    solve = work.prepare(upwind.linearised(0.0, x))
    allowed = work.rtol * (np.ptp(upwind.to_field(x)) + work.rtol * np.abs(x).max())
    padding = [(0, int(periodic)) for periodic in system.periodic]

    def correction_at(x: Array) -> Array:
        (rates,) = system.rates(0.0, system.to_vector(upwind.to_field(x)))
        return _DAMPING * solve(upwind.mass * upwind.to_vector(np.pad(rates, padding, mode="wrap")))

    corrections: deque[Array] = deque(maxlen=_MEMORY)
    corrected: deque[Array] = deque(maxlen=_MEMORY)
    for _ in range(_MOST_CORRECTIONS):
        correction = correction_at(x)
        if np.abs(correction).max() <= allowed:
            return upwind.to_field(x + correction)
        corrections.append(correction)
        corrected.append(x + correction)
        weights, *_ = np.linalg.lstsq(np.diff(corrections, axis=0).T, correction, rcond=None)
        x = corrected[-1] - weights @ np.diff(corrected, axis=0)
    raise ConvergenceError(
        f"The limited differences have not settled after {_MOST_CORRECTIONS} corrections, the last of which was "
        f'{np.abs(correction).max():.2g}. Raise rtol, or use advection="fitted".',
        x,
    )
