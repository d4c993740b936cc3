"""The terms of an equation, gathered into the coefficients of a problem."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...problem.problems import Parabolic, Transport, Wave
from ...problem.wording import UNKNOWN
from ..formulas.calculus import derivative
from ..formulas.formula import as_coefficient
from ..formulas.jets import div_part
from ..formulas.linear import cancelled
from ..formulas.radius import RADIUS, cancelled_radii, per_length
from ..formulas.tree import ZERO, Node, name, number
from ..samples import Samples
from .equations import Equation, require_smooth, split_off_unknown
from .scaling import normalise
from .trees import NotStandard, has_unknown


class _TotalFlux(NamedTuple):
    """What stands inside the divergence: ``diffusion grad(u) + drift u``."""

    diffusion: dict[tuple[str, str], Node]  # By the axis of the flux, then that of the slope.
    drift: dict[str, Node]


def coefficients_of(equation: Equation, samples: Samples, fixed_sides: Collection[str]) -> dict[str, object]:
    """The keyword arguments of ``equation.kind``. On ``fixed_sides`` they are never evaluated.

    The equation is changed on the way.
    """
    axes = equation.axes
    plain = equation.plain
    capacity = normalise(equation, samples, fixed_sides)
    diffusion, drift = _gather_fluxes(equation)
    if RADIUS in axes and samples.vanishes(plain[RADIUS], {}):  # The 1/r terms have cancelled.
        plain[RADIUS] = ZERO
    angle = equation.calculus.angle
    if angle is not None and samples.vanishes(plain[angle], {}):  # So have those in cot.
        plain[angle] = ZERO

    conservative = any(drift[axis] != ZERO for axis in axes)
    if conservative and not _slopes_fit_in_divergence(equation):
        conservative = False
        _expand_drift(equation, drift)
    velocity = [-(plain[axis] + drift[axis]) for axis in axes]
    reaction, source = split_off_unknown(equation.rest)
    if any(map(has_unknown, [*velocity, plain["t"]])):
        raise NotStandard

    fields = {
        "velocity": _vector_coefficient(velocity),
        "reaction": as_coefficient(reaction),
        "source": as_coefficient(source),
        "conservative": conservative,
    }
    if equation.kind is not Transport:
        fields["diffusion"] = _tensor_coefficient(diffusion, axes)
    if equation.kind in (Parabolic, Wave):
        fields["capacity"] = as_coefficient(capacity)
    if equation.kind is Wave:
        fields["damping"] = as_coefficient(-plain["t"] / capacity)
    return fields


def _gather_fluxes(equation: Equation) -> _TotalFlux:
    """Move each outer factor inside its derivative, and add what this leaves over to the equation's other terms.

    ``outer (inner v)' = (outer inner v)' - outer' inner v``
    """
    gathered = _TotalFlux(diffusion=defaultdict(lambda: ZERO), drift=defaultdict(lambda: ZERO))
    angle = equation.calculus.angle
    for flux in equation.fluxes:
        if has_unknown(flux.outer) or (not flux.is_diffusive and has_unknown(flux.inner)):
            raise NotStandard
        require_smooth(flux.outer, flux.axis)
        outer_slope = derivative(flux.outer, flux.axis)
        if not flux.is_divergence and flux.axis == RADIUS:  # It joins the divergence, whose extra term is taken off.
            outer_slope += number(equation.calculus.power) / name(RADIUS) * flux.outer
        if not flux.is_divergence and flux.axis == angle:
            outer_slope += equation.calculus.spreading(flux.axis) * flux.outer
        left_over = -per_length(outer_slope, flux.axis, angle) * flux.inner
        factor = flux.outer * flux.inner
        if angle is not None:  # The direct solver needs to see that it is constant.
            factor = cancelled(cancelled_radii(factor))
        if flux.slope_axis is None:
            gathered.drift[flux.axis] += factor
            equation.rest += left_over * name(UNKNOWN)
        else:
            gathered.diffusion[flux.axis, flux.slope_axis] += factor
            equation.plain[flux.slope_axis] += left_over
    return gathered


def _slopes_fit_in_divergence(equation: Equation) -> bool:
    """Whether each term ``a u_x`` is the same as that axis's part of ``div(a u)``."""
    for axis in equation.axes:
        coefficient = equation.plain[axis]
        if axis in coefficient.names:
            return False
        if coefficient != ZERO and (axis == RADIUS or equation.calculus.spreading(axis) != ZERO):
            return False
    return True


def _expand_drift(equation: Equation, drift: Mapping[str, Node]) -> None:
    """Add the last term of ``div(drift u) = drift . grad(u) + div(drift) u`` to the rest."""
    for axis in equation.axes:
        require_smooth(drift[axis], axis)
        divergence = equation.calculus.expanded(div_part(drift[axis], axis))
        equation.rest += name(UNKNOWN) * per_length(divergence, axis, equation.calculus.angle)


def _vector_coefficient(components: Sequence[Node]) -> object:
    """A scalar if it is zero or has one component, and otherwise a tuple."""
    if len(components) == 1 or set(components) == {ZERO}:
        return as_coefficient(components[0])
    return tuple(map(as_coefficient, components))


def _tensor_coefficient(tensor: Mapping[tuple[str, str], Node], axes: Sequence[str]) -> object:
    """The simplest that states it: a scalar, its diagonal, or all its rows."""
    if any(entry != ZERO for (row, column), entry in tensor.items() if row != column):
        rows = []
        for row in axes:
            rows.append(tuple(as_coefficient(tensor[row, column]) for column in axes))
        return tuple(rows)
    diagonal = [tensor[axis, axis] for axis in axes]
    if len(set(diagonal)) == 1:
        return as_coefficient(diagonal[0])
    return tuple(map(as_coefficient, diagonal))
