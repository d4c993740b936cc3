"""Steady problems."""

import numpy as np

from ..arrays import Array, along
from ..assembly import System
from ..errors import ProblemError
from ..operators.stencil import Stencil
from ..schemes.linear_work import LinearWork
from .null_space import balanced, find_null_space, with_mean


def steady_equations(system: System) -> tuple[Stencil, Array]:
    """The operator, told of its null space if it has one, and a right-hand side that it can reach."""
    A, b = system.operator(0.0), system.load(0.0)
    A.null_space = find_null_space(system, A)
    if A.null_space is not None:
        return A, balanced(system, A.null_space.left, b)
    if system.terms.mean is not None:
        raise ProblemError("mean is given, but the sides or the reaction already fix the solution. Leave it out.")
    return A, b


def steady_field(system: System, A: Stencil, x: Array) -> Array:
    return system.to_field(x if A.null_space is None else with_mean(system, A.null_space.right, x))


def starting_vector(system: System, solver: object) -> Array | None:
    """The classical start, for a solver that asks for it: boundary values interpolated along the first axis."""
    if getattr(solver, "start", None) != "interpolate":
        return None
    ends = [-side.end for side in system.unknowns.fixed_sides if side.axis == 0]
    if not ends:
        raise ProblemError('start="interpolate" needs a Dirichlet side on the first axis.')
    field, x = system.to_field(np.zeros(system.size)), system.grid.coords[0]
    share = along((x - x[0]) / (x[-1] - x[0]), 0, field.ndim)
    return system.to_vector((1 - share) * field[[ends[0]]] + share * field[[ends[-1]]])


def solve_steady(system: System, work: LinearWork) -> Array:
    if system.size == 0:
        return system.to_field(np.zeros(0))
    A, b = steady_equations(system)
    return steady_field(system, A, work.prepare(A)(b, starting_vector(system, work.solver)))
