"""The scheme and the system that a request for a problem in time stands for."""

import contextlib
from typing import NamedTuple

import numpy as np

from .._support.arrays import Index
from .._support.checks import one_of
from ..assembly import System
from ..assembly.building import mirrored_system
from ..assembly.features import Feature
from ..assembly.general.system import GeneralSystem
from ..assembly.laws.choosing import (
    ADVECTIONS,
    LIMITED,
    has_relations_for_central_differences,
    is_a_pure_law,
    limited_system,
    system_by_default,
)
from ..assembly.ode.system import Ode
from ..assembly.unbounded import Widened, widened
from ..errors import NotApplicableError, ProblemError
from ..problem.coefficient_trees import tree_of
from ..problem.coefficients import Coefficient
from ..problem.form import GeneralProblem
from ..problem.problems import Problem, terms_of
from ..problem.restating import grid_of, kind_of, span_of
from ..problem.traits import Kind
from ..schemes import ESDIRK4, ImplicitUpwind, Rational5
from ..schemes.base import Scheme, as_scheme
from ..schemes.for_odes import OdeScheme
from ..schemes.limited import ChosenLimiter, LimitedScheme
from ..schemes.plain import is_plainly_explicit
from ..solvers import Auto, Banded, Direct
from ..solvers.base import as_solver
from .fixed_steps import given_step
from .ode_steppers import refusal
from .placement import Placement
from .request import Request

_LIMITERS = "mc, minmod, van-leer, superbee, weno5"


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
    if advection is not None:
        one_of("advection stencil", advection, ADVECTIONS)
    wide = widened(problem, grid, scheme.order, given_step(span_of(problem), request.steps, request.dt))
    if isinstance(scheme, OdeScheme):
        placement.require_a_single_process(f"The scheme {scheme.name!r}")
    if wide.grid.shape != grid.shape:
        placement.require_a_single_process("An Unbounded side")
    limited = _limited_setting(request, scheme, wide, placement)
    if limited is not None:
        return limited
    if kind is Kind.TRANSPORT:
        advection = None  # A transport scheme is its own stencil.
    if _is_explicit_at_a_high_order(request, scheme):
        assert isinstance(problem, Problem)
        system: System = mirrored_system(problem, placement.own_grid(problem, grid, request.order), request.order)
        return Setting(scheme, system, wide.window)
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
    elif request.scheme is None and not _has_equal_steps(request) and _has_lasting_waves(system):
        return Setting(Rational5(), system, wide.window, reason="the problem is linear, and its modes oscillate")
    scheme._check(system)
    setting = Setting(scheme, system, wide.window)
    if isinstance(system, GeneralSystem):
        return _with_ode(setting, system, request)
    return setting


def _limited_setting(request: Request, scheme: Scheme, wide: Widened, placement: Placement) -> Setting | None:
    """If a limited scheme is asked for, or is the default."""
    if isinstance(scheme, LimitedScheme):
        asker = f"The scheme {scheme.name!r}"
        if request.advection not in (None, LIMITED) and kind_of(request.problem) is not Kind.TRANSPORT:
            raise NotApplicableError(f"{asker} has its own differences. Leave out advection={request.advection!r}.")
    elif request.advection == LIMITED:
        asker = Feature.LIMITED.value
        if request.scheme is not None:
            raise NotApplicableError(
                f"The scheme {scheme.name!r} cannot take {asker}, which needs steps that keep its bounds. Leave the "
                f"scheme out, or name one of {_LIMITERS}."
            )
        scheme = ChosenLimiter()
    else:
        _refuse_what_only_limiters_take(request, scheme)
        return _limited_by_default(request, wide, placement)
    grid = placement.own_grid(wide.problem, wide.grid, order=2, is_limited=True)
    return Setting(scheme, limited_system(wide.problem, grid, request.order, scheme._limiter, asker), wide.window)


def _refuse_what_only_limiters_take(request: Request, scheme: Scheme) -> None:
    if request.scheme is None or not isinstance(request.problem, GeneralProblem):
        return
    steps_the_general_form = scheme._tableau is not None or isinstance(scheme, OdeScheme)
    if has_relations_for_central_differences(request.problem) and steps_the_general_form:
        return
    if is_a_pure_law(request.problem):
        raise NotApplicableError(
            f"The scheme {scheme.name!r} cannot take these conservation laws with their sides. Use {_LIMITERS}, or "
            "godunov for plain upwinding."
        )


def _limited_by_default(request: Request, wide: Widened, placement: Placement) -> Setting | None:
    is_left_to_us = request.scheme is None and request.advection is None and request.order == 2
    if not is_left_to_us:
        return None
    found = system_by_default(wide.problem, placement.own_grid(wide.problem, wide.grid, order=2, is_limited=True))
    if found is None:
        return None
    system, reason = found
    return Setting(ChosenLimiter(), system, wide.window, reason=reason)


def _is_explicit_at_a_high_order(request: Request, scheme: Scheme) -> bool:
    if request.scheme is None or request.order == 2 or not isinstance(request.problem, Problem):
        return False
    return is_plainly_explicit(scheme) and kind_of(request.problem) in scheme._takes.kinds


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
    if Feature.GENERAL in system.features:
        return False
    if system.is_linear and not _has_driven_waves(request, system):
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


def _has_lasting_waves(system: System) -> bool:
    """Steps of second order would need a thousand for each period to keep the phase."""
    return _oscillates(system) and not system.jacobian_changes


def _has_driven_waves(request: Request, system: System) -> bool:
    """The same with coefficients that vary in time, which `Rational5` cannot take."""
    return _oscillates(system) and system.jacobian_changes and not _has_equal_steps(request)


def _oscillates(system: System) -> bool:
    """Whether a complex diffusion or capacity makes it a Schrödinger equation."""
    if system.kind is not Kind.PARABOLIC or not isinstance(system.problem, Problem):
        return False
    terms = terms_of(system.problem)
    return any(map(_is_complex, [*terms.diffusion, terms.capacity]))


def _is_complex(coefficient: Coefficient) -> bool:
    if coefficient.function is None:
        return np.iscomplexobj(coefficient.values)
    return any(isinstance(node.value, complex) for node in tree_of(coefficient).walk())
