"""The kind of system that a problem needs."""

from typing import Any

from ..errors import ProblemError
from ..grid import Grid, grid_for
from ..problems import Problem, terms_of
from .compact import CompactSystem
from .nonlinear import NonlinearSystem
from .system import System
from .unbounded import widened


def system_for(problem: Problem, grid: Grid, advection: str | None, order: int) -> System:
    if not isinstance(order, int) or order not in (2, 4):
        raise ProblemError(f"order must be 2 or 4, not {order!r:.40}.")
    kind = CompactSystem if order == 4 else NonlinearSystem if terms_of(problem).nonlinear else System
    return kind(problem, grid, advection)


def discretize(
    problem: Problem, *, n: Any = None, grid: Grid | None = None, advection: str | None = None, order: int = 2
) -> System:
    """The sparse system of a problem on a grid.

    Parameters
    ----------
    n : int or tuple of int
        Intervals on every axis, or on each. Give this or ``grid``.
    advection : {"central", "upwind", "fitted"}
        By default central, and upwind for `Transport`.
    order : {2, 4}
        4 is the compact scheme, for constant diffusion and reaction on uniform grids with Dirichlet or periodic
        sides.
    """
    terms_of(problem)
    problem, grid, _ = widened(problem, grid_for(problem.domain, n, grid))
    return system_for(problem, grid, advection, order)
