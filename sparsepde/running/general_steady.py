"""Steady problems in the general form: by Newton's method, and where that fails, by steps in a pseudo-time."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..assembly.general.checks import require_balanced, require_finite
from ..assembly.general.system import GeneralSystem
from ..errors import ConvergenceError, SingularError
from ..operators.base import canonical
from ..operators.coupled import CoupledOperator
from ..solvers.corrections import Corrector, Patience
from ..solvers.linear_work import LinearWork
from .doubts import warn_of_wiggles

_FOR_NEWTON = Patience(iterations=100, jacobians=30, damping=1e-3)
_TO_SPARE = 1e-3  # Of rtol. Corrections with an old Jacobian are cheap, and a high order needs the digits.
_FOR_A_STEP = Patience(iterations=12, jacobians=3, damping=0.25)
_STEP_TOLERANCE = 0.01  # A step in pseudo-time only has to keep near the path.

# The inertia of those steps, as a share of each equation's own matrix.
_FIRST_INERTIA = 1e-2
_NO_INERTIA = 1e-11  # Below this it holds back not even the smoothest change.
_MOST_INERTIA = 1e30
_AFTER_SUCCESS = 1 / 4
_AFTER_FAILURE = 8
_MOST_STEPS = 150
_AT_REST = 0.05  # A step below this share of the way so far hands over to Newton's method.


class _Left(NamedTuple):
    residual: Array


def solve_general(system: GeneralSystem, work: LinearWork) -> Array:
    """The field."""
    x = system.initial()
    require_finite(system, x)
    if system.size:
        x = _root(system, x, work)
        require_balanced(system, x)
    warn_of_wiggles(system, x, 0.0)
    return system.to_field(x)


def _root(system: GeneralSystem, start: Array, work: LinearWork) -> Array:
    try:
        return _by_newton(system, start, work)
    except ConvergenceError as error:
        if system.is_linear and isinstance(error.__cause__, SingularError):
            raise error.__cause__ from None
        if not system.is_linear:
            for nearer in _relaxed(system, start, work):
                with contextlib.suppress(ConvergenceError):
                    return _by_newton(system, nearer, work)
        raise


def _by_newton(system: GeneralSystem, start: Array, work: LinearWork) -> Array:
    corrector = Corrector(work, system.arrangement.groups, _TO_SPARE * work.rtol, _FOR_NEWTON)
    x, _, correction = corrector.root(
        lambda x: _Left(system.residual(0.0, x)), lambda x: system.linearised(0.0, x), [start], np.zeros_like(start)
    )
    return x + correction


def _relaxed(system: GeneralSystem, start: Array, work: LinearWork) -> Iterator[Array]:
    """States that have nearly come to rest, in ever longer implicit steps that take each equation for the rate of
    its own unknown."""
    peaks = system.arrangement.groups.peaks
    x = start
    inertia = _FIRST_INERTIA
    at_rest = _AT_REST
    for _ in range(_MOST_STEPS):
        if not _NO_INERTIA < inertia < _MOST_INERTIA:
            break
        try:
            old, x = x, _step(system, x, inertia * _mass(system, x), work)
        except ConvergenceError:
            inertia *= _AFTER_FAILURE
            continue
        inertia *= _AFTER_SUCCESS
        if (peaks(x - old) <= at_rest * peaks(x - start)).all():
            yield x
            at_rest *= _AT_REST
    yield x


def _mass(system: GeneralSystem, x: Array) -> sp.csr_array:
    """The volumes, with a factor for each equation that makes them about as large as its own part of the Jacobian."""
    J = system.linearised(0.0, x).tocsr()
    volumes = system.volumes
    factors = np.zeros(system.size)
    for rows, entries in system.own_blocks:
        factors[rows] = (abs(J[rows][:, entries]).sum() or 1) / (abs(volumes[rows]).sum() or 1)
    return sp.diags_array(factors) @ volumes


def _step(system: GeneralSystem, old: Array, mass: sp.csr_array, work: LinearWork) -> Array:
    def evaluate(x: Array) -> _Left:
        return _Left(system.residual(0.0, x) - mass @ (x - old))

    def jacobian(x: Array) -> CoupledOperator:
        return CoupledOperator(canonical(system.linearised(0.0, x).tocsr() + mass), system.arrangement)

    corrector = Corrector(work, system.arrangement.groups, _STEP_TOLERANCE, _FOR_A_STEP)
    x, _, correction = corrector.root(evaluate, jacobian, [old], old)
    if not np.isfinite(evaluate(x + correction).residual).all():
        return x
    return x + correction
