"""The linear system on which solvers are compared."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._support.arrays import Array
from ..assembly import System
from ..assembly.scalar.system import ScalarSystem
from ..errors import SparsePDEError
from ..operators.base import Operator
from ..operators.coupled import CoupledOperator
from ..operators.stencil import Stencil
from ..problem.problems import unknowns_of
from ..problem.restating import form_of
from ..problem.traits import Kind
from ..results.shaped import on_its_body
from ..results.solution import Solution
from ..running.steady import starting_vector, steady_equations, steady_field
from ..solvers import Auto, Solver
from ..solvers.regularity import require_compatible, without_component
from ..solvers.right_sides import VectorLike, checked_vector
from .trials import Task

_DEFAULT_STEPS = 100  # In the span of a problem in time.
_REFERENCE_RTOL = 1e-14


def matrix_task(A: Operator, b: VectorLike | None, rtol: float) -> Task:
    if b is not None:
        vector = checked_vector("b", b, A.size)
        require_compatible(A, vector, rtol)
        return _plain_task(A, vector, n=None)
    known = np.random.default_rng(0).uniform(-1, 1, A.size)
    if A.null_space is not None:  # The solvers give the solution that has no part in it.
        known = without_component(A, A.null_space.right, known)
    return Task(A, A @ known, None, _no_start, partial(_distance, known))


def problem_task(system: System, dt: float | None) -> Task:
    if system.kind is not Kind.ELLIPTIC:
        return _implicit_step(system, dt or system.span.length / _DEFAULT_STEPS)
    if not system.is_linear:
        guess = system.initial()
        return _plain_task(system.linearised(0.0, guess), system.residual(0.0, guess), system.grid.n)
    if isinstance(system, ScalarSystem):
        return _steady_task(system, *steady_equations(system, Auto()))
    return _steady_task(system, system.linearised(0.0, system.initial()), system.load(0.0))


def _implicit_step(system: System, dt: float) -> Task:
    """That of backward Euler, or for a wave of Newmark's scheme."""
    t = system.span.start + dt
    if system.kind is Kind.WAVE:
        u, rate = np.split(system.initial(), 2)
        inertia = system.storage(t) / (dt**2 / 4)
        carried = u + dt * rate
    else:
        u = carried = system.initial()
        inertia = system.storage(t) / dt
    J = system.linearised(t, u)
    if isinstance(system, ScalarSystem):
        return _plain_task(inertia.added_to(J), system.load(t) + inertia @ carried, system.grid.n)

    assert isinstance(J, CoupledOperator)
    if system.kind is Kind.WAVE:  # It is all that some unknowns store.
        inertia = inertia.plus(2 / dt, system.friction(t))
    A = CoupledOperator(inertia.added_to(J).tocsr(), J.arrangement)
    return _plain_task(A, system.residual(t, u) + J @ u + inertia @ carried, system.grid.n)


def _steady_task(system: System, A: Operator, b: Array) -> Task:
    field: Callable[[Array], Array] = system.to_field
    start: Callable[[Solver], Array | None] = _no_start
    if isinstance(system, ScalarSystem) and isinstance(A, Stencil):
        field = partial(steady_field, system, A)
        start = partial(starting_vector, system)
    if not form_of(system.problem).exact:
        return Task(A, b, system.grid.n, start, _distance_from_best(A, b, field))

    def true_error(x: Array) -> float:
        problem = system.problem
        solution = Solution(
            u=field(x), grid=system.grid, names=unknowns_of(problem), problem=problem, _body=system.body
        )
        return on_its_body(solution).error()

    return Task(A, b, system.grid.n, start, true_error)


def _plain_task(A: Operator, b: Array, n: tuple[int, ...] | None) -> Task:
    return Task(A, b, n, _no_start, _distance_from_best(A, b, np.asarray))


def _no_start(solver: Solver) -> None:
    return None


def _distance(x: Array, y: Array) -> float:
    return float(np.abs(x - y).max(initial=0))


def _distance_from_best(A: Operator, b: Array, finish: Callable[[Array], Array]) -> Callable[[Array], float | None]:
    """The error of an answer, or None if there is no reference. ``finish`` makes answers comparable."""
    try:
        best = finish(Auto().prepare(A).solve_within(b, None, _REFERENCE_RTOL).x)
    except SparsePDEError:
        return lambda x: None
    return lambda x: _distance(finish(x), best)
