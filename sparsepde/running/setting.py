"""The scheme and the system that a request for a problem in time stands for."""

import contextlib
from typing import NamedTuple

from .._support.arrays import Index
from .._support.checks import one_of
from ..assembly import System
from ..assembly.features import Feature
from ..assembly.general.system import GeneralSystem
from ..assembly.ode.system import Ode
from ..assembly.unbounded import widened
from ..errors import NotApplicableError, ProblemError
from ..operators.fluxes import ADVECTION_STENCILS
from ..problem.restating import grid_of, kind_of, span_of
from ..problem.traits import Kind
from ..schemes import ESDIRK4, ImplicitUpwind, Rational5
from ..schemes.base import Scheme, as_scheme
from ..schemes.for_odes import OdeScheme
from ..solvers import Auto, Banded, Direct
from ..solvers.base import as_solver
from .fixed_steps import given_step
from .ode_steppers import refusal
from .placement import Placement
from .request import Request


class Setting(NamedTuple):
    """``window`` is the index of the user's grid in the system's, which is wider if a side is unbounded.

    With an ``ode`` and a scheme that is not for one, the run chooses among those that are. ``reason`` says why not.
    """

    scheme: Scheme
    system: System
    window: Index
    ode: Ode | None = None
    reason: str = ""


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
    if request.scheme is None and kind is Kind.TRANSPORT and Feature.SHAPED in system.features:
        return Setting(ImplicitUpwind(), system, wide.window, reason="it alone takes a shaped body, at first order")
    if request.scheme is None and kind is Kind.TRANSPORT and not system.is_linear:
        system = placement.system(wide.problem, wide.grid, advection, request.order, ESDIRK4())
    elif _prefers_the_general_form(request, system):
        with contextlib.suppress(ProblemError):  # It needs more memory, and takes no upwind differences.
            system = placement.system(wide.problem, wide.grid, advection, request.order, ESDIRK4())
    if request.scheme is None and Feature.GENERAL in system.features:
        scheme = ESDIRK4()
    elif request.scheme is None and not _has_equal_steps(request) and _is_driven_diffusion(system):
        return Setting(Rational5(), system, wide.window, reason="the problem is linear and only its data vary in time")
    elif request.scheme is None and not _has_equal_steps(request) and _is_shaped_diffusion(system):
        return Setting(Rational5(), system, wide.window, reason="the problem is linear, and cannot go mode by mode")
    scheme._check(system)
    setting = Setting(scheme, system, wide.window)
    if isinstance(system, GeneralSystem):
        return _with_ode(setting, system, request)
    return setting


def _with_ode(setting: Setting, system: GeneralSystem, request: Request) -> Setting:
    has_own_solver = not isinstance(as_solver(request.solver), Auto)
    if isinstance(setting.scheme, OdeScheme):
        if has_own_solver:
            raise NotApplicableError(f'The scheme {setting.scheme.name!r} needs no linear solver. Use solver="auto".')
        try:
            return setting._replace(ode=Ode(system))
        except NotApplicableError as error:
            raise refusal(setting.scheme, error) from None

    if request.scheme is not None or has_own_solver or _has_equal_steps(request) or system.is_linear:
        return setting
    if system.plan.has_jumps:
        return setting._replace(reason="a coefficient jumps with the solution")
    try:
        return setting._replace(ode=Ode(system))
    except NotApplicableError as error:
        return setting._replace(reason=str(error))


def _has_equal_steps(request: Request) -> bool:
    return request.steps is not None or request.dt is not None


def _prefers_the_general_form(request: Request, system: System) -> bool:
    """Its schemes take far fewer steps, and its face values let a front move."""
    if request.scheme is not None or system.kind is not Kind.PARABOLIC:
        return False
    if system.is_linear or Feature.GENERAL in system.features:
        return False
    if not isinstance(as_solver(request.solver), Auto | Banded | Direct):
        return False
    return not _has_equal_steps(request) or system.has_fronts


def _is_driven_diffusion(system: System) -> bool:
    """Whether only the load varies in time. Steps of second order would have to be very short to follow it."""
    return system.kind is Kind.PARABOLIC and system.varies.rhs and not system.jacobian_changes


def _is_shaped_diffusion(system: System) -> bool:
    """Steps of second order take four times as long there, for less accuracy."""
    return system.kind is Kind.PARABOLIC and Feature.SHAPED in system.features and not system.jacobian_changes
