"""Whether a problem is discretised as a conservation law."""

import math
from typing import NamedTuple

from ..._support.memory import require_memory
from ...errors import NotApplicableError, ProblemError
from ...mesh.grid import Grid
from ...operators.fluxes import ADVECTION_STENCILS
from ...problem.general.plan import Plan
from ...problem.laws.sides import law_without_diffusion
from ...problem.problems import Problem, terms_of, unknowns_of
from ...problem.restating import AnyProblem, form_of, kind_of
from ...problem.traits import Kind
from ...text.formulas.calculus import may_jump
from ...text.formulas.jets import TIME
from ..scalar.system import ScalarSystem
from .limiters import Limiter, monotonised_central, van_leer
from .system import LawSystem, law_of

LIMITED = "limited"  # The name of this discretisation among those of advection.
ADVECTIONS = (*ADVECTION_STENCILS, LIMITED)

_BYTES_PER_UNKNOWN = 250
# Sources are too stiff for explicit steps if they need so many, and so many times more than the waves.
_TOO_MANY_STEPS = 1e5
_FAR_STIFFER = 100


class Chosen(NamedTuple):
    system: LawSystem
    reason: str


def limited_system(problem: AnyProblem, grid: Grid, order: int, limiter: Limiter | None, asker: str) -> LawSystem:
    """For what the user has asked for, which ``asker`` names."""
    try:
        if order != 2:
            raise NotApplicableError(f'it has its own order in space. Leave out order={order}; "weno5" has the fifth')
        if kind_of(problem) is Kind.ELLIPTIC and not isinstance(problem, Problem):
            raise NotApplicableError('these Equations are steady. Add time derivatives, and give until="steady"')
        return _system(problem, grid, limiter)
    except NotApplicableError as error:
        raise NotApplicableError(f"{asker} cannot take this problem, since {error}.") from None


def usual_limiter(problem: AnyProblem) -> Limiter:
    """That of van Leer is smooth, without which an iteration to a steady state keeps switching."""
    if kind_of(problem) is Kind.ELLIPTIC:
        return van_leer
    return monotonised_central


def system_by_default(problem: AnyProblem, grid: Grid) -> Chosen | None:
    """With the reason, for equations with no diffusion that have jumps or may form them.

    Linear waves keep smooth data smooth. Central differences then lose no energy, and clip no peak.
    """
    if isinstance(problem, Problem) and not (kind_of(problem) is Kind.TRANSPORT and terms_of(problem).nonlinear):
        return None
    if not is_a_pure_law(problem):
        return None
    try:
        system = _system(problem, grid, usual_limiter(problem))
    except NotApplicableError:
        return None

    form = system.law.form
    if not has_relations_for_central_differences(problem):
        return Chosen(system, "the equations are conservation laws")
    if system.first_pace > max(_TOO_MANY_STEPS / form.span.length, _FAR_STIFFER * system.first_wave_pace):
        return None
    if system.law.steepens:
        return Chosen(system, "the equations are conservation laws, in which jumps may form")
    sides_switch = any(may_jump(tree, TIME) for piece in form.pieces for tree, _ in piece.relations)
    if sides_switch or system.jump_in(system.initial(), form.span.start):
        return Chosen(system, "the equations have no diffusion, and their data jump")
    return None


def is_a_pure_law(problem: AnyProblem) -> bool:
    return law_without_diffusion(form_of(problem)) is not None


def has_relations_for_central_differences(problem: AnyProblem) -> bool:
    try:
        Plan(form_of(problem))
    except ProblemError:
        return False
    return True


def _system(problem: AnyProblem, grid: Grid, limiter: Limiter | None) -> LawSystem:
    intervals = " x ".join(map(str, grid.n))
    size = _BYTES_PER_UNKNOWN * len(unknowns_of(problem)) * math.prod(grid.shape)
    require_memory(f"A grid of {intervals} intervals", size, "Use a coarser grid.")
    law = law_of(problem)
    if isinstance(problem, Problem) and kind_of(problem) is Kind.TRANSPORT:
        ScalarSystem(problem, grid)  # Refuses a side that lacks a condition where the flow enters.
    return LawSystem(problem, law, grid, limiter)
