"""A scheme's dispersion and modified equation along each axis of a problem."""

from dataclasses import replace
from typing import NamedTuple

from ..assembly.scalar.system import ScalarSystem
from ..problem.problems import unknowns_of
from ..schemes.base import Scheme
from .dispersion import Dispersion, dispersion
from .frozen import Frozen
from .line_step import LineStep
from .modified_equation import ModifiedEquation
from .modified_terms import Term, added_terms
from .stencils import StepStencils, step_stencils
from .true_point import line_equation, true_point

_LOWER_TERMS = ("reaction", "damping")


class Accuracy(NamedTuple):
    """By the name of the axis. ``place`` is where the coefficients were taken, if they vary."""

    dispersion: dict[str, Dispersion]
    modified_equation: dict[str, ModifiedEquation]
    place: str


def accuracy(scheme: Scheme, system: ScalarSystem, dt: float) -> Accuracy:
    point = true_point(system)
    stencils = step_stencils(scheme, point, dt)
    bare_point = _without_lower_terms(point)
    bare_stencils = stencils
    if bare_point is not point:
        bare_stencils = step_stencils(scheme, bare_point, dt)

    (unknown,) = unknowns_of(system.problem)
    result = Accuracy({}, {}, point.place)
    for d, axis in enumerate(system.grid.names):
        equation = line_equation(point, d)
        curves = dispersion(LineStep.along(stencils, d), equation, dt)
        terms = _terms_along(d, stencils, point, dt)
        shown = 1
        if bare_point is not point:
            shown = _count_up_to(terms, _terms_along(d, bare_stencils, bare_point, dt))
        is_exact = not terms and curves._is_exact
        result.dispersion[axis] = curves
        result.modified_equation[axis] = ModifiedEquation(tuple(terms[:shown]), is_exact, equation, unknown, axis)
    return result


def _terms_along(d: int, stencils: StepStencils, point: Frozen, dt: float) -> list[Term]:
    return added_terms(LineStep.along(stencils, d), line_equation(point, d), dt)


def _without_lower_terms(point: Frozen) -> Frozen:
    """The point itself, if it has none."""
    zeros = {name: 0.0 for name in _LOWER_TERMS if point.fields.get(name)}
    if not zeros:
        return point
    return replace(point, fields=point.fields | zeros)


def _count_up_to(terms: list[Term], bare_terms: list[Term]) -> int:
    """The error of a reaction comes first, and would hide the scheme's own diffusion, which may be far larger."""
    if not bare_terms:
        return 1
    highest = bare_terms[0].order + bare_terms[0].of_rate
    return max(1, sum(term.order + term.of_rate <= highest for term in terms))
