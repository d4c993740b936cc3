"""The scheme and the system that a request for a problem in time stands for."""

import contextlib
from typing import NamedTuple

from .._support.arrays import Index
from .._support.checks import one_of
from ..assembly import System
from ..assembly.features import Feature
from ..assembly.unbounded import widened
from ..errors import ProblemError
from ..operators.fluxes import ADVECTION_STENCILS
from ..problem.restating import grid_of, kind_of, span_of
from ..problem.traits import Kind
from ..schemes import ESDIRK4, Rational5
from ..schemes.base import Scheme, as_scheme
from ..solvers import Auto, Banded, Direct
from ..solvers.base import as_solver
from .fixed_steps import given_step
from .placement import Placement
from .request import Request


class Setting(NamedTuple):
    """``window`` is the index of the user's grid in the system's, which is wider if a side is unbounded."""

    scheme: Scheme
    system: System
    window: Index


def time_setting(request: Request, placement: Placement) -> Setting:
    problem = request.problem
    kind = kind_of(problem)
    scheme = as_scheme(request.scheme, kind)
    grid = grid_of(problem, request.n, request.grid)
    advection = request.advection
    if kind is Kind.TRANSPORT and advection is not None:
        one_of("advection stencil", advection, ADVECTION_STENCILS)
        advection = None  # A transport scheme is its own stencil.
    wide = widened(problem, grid, scheme.order, given_step(span_of(problem), request.steps, request.dt))
    system = placement.system(wide.problem, wide.grid, advection, request.order, scheme)
    if request.scheme is None and kind is Kind.TRANSPORT and not system.is_linear:
        system = placement.system(wide.problem, wide.grid, advection, request.order, ESDIRK4())
    elif _prefers_the_general_form(request, system):
        with contextlib.suppress(ProblemError):  # It needs more memory, and takes no upwind differences.
            system = placement.system(wide.problem, wide.grid, advection, request.order, ESDIRK4())
    if request.scheme is None and Feature.GENERAL in system.features:
        scheme = ESDIRK4()
    elif request.scheme is None and request.steps is None and request.dt is None and _is_driven_diffusion(system):
        scheme = Rational5()
    scheme._check(system)
    return Setting(scheme, system, wide.window)


def _prefers_the_general_form(request: Request, system: System) -> bool:
    """Its schemes take far fewer steps, and its face values let a front move."""
    if request.scheme is not None or system.kind is not Kind.PARABOLIC:
        return False
    if system.is_linear or Feature.GENERAL in system.features:
        return False
    if not isinstance(as_solver(request.solver), Auto | Banded | Direct):
        return False
    return system.has_fronts or (request.steps is None and request.dt is None)


def _is_driven_diffusion(system: System) -> bool:
    """Whether only the load varies in time. Steps of second order would have to be very short to follow it."""
    return system.kind is Kind.PARABOLIC and system.varies.rhs and not system.jacobian_changes
