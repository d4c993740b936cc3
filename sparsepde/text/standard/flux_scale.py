"""What a standard class must remember of its text, to give fluxes in the units in which that was written."""

from ...mesh.grid import FrozenMapping
from ...problem.problems import Transport
from ...problem.wording import Wording
from ..formulas.jets import Calculus
from ..formulas.radius import RADIUS, power_of_radius
from ..formulas.tree import ONE, ZERO, call, name, number
from ..samples import Samples
from .equations import Equation, FluxTerm


def is_in_divergence_form(equation: Equation) -> bool:
    """Whether the factor outside each derivative of a flux could as well stand inside. Ask before it is scaled."""
    return all(_is_a_divergence(flux, equation.calculus) for flux in equation.fluxes)


def _is_a_divergence(flux: FluxTerm, calculus: Calculus) -> bool:
    power = calculus.power
    varying = [factor for factor in flux.outer.operands("*") if flux.axis in factor.names]
    if flux.axis == calculus.angle and calculus.spreading(flux.axis) != ZERO and not flux.is_divergence:
        sine = call("sin", name(flux.axis))
        if sine in flux.inner.operands("*"):
            return varying == [ONE / sine]
    if flux.axis != RADIUS or flux.is_divergence:
        return not varying
    inside = sum(map(power_of_radius, flux.inner.operands("*")))
    if not varying:  # As in u_rr + u_r / r. But (r u_r)_r is the radius times a divergence.
        return inside < power
    return all(map(power_of_radius, varying)) and sum(map(power_of_radius, varying)) == -power


def with_fluxes(wording: Wording, equation: Equation, samples: Samples) -> Wording:
    """After the equation has been scaled. The sign of its divisor only tells on which side its terms stood."""
    divisor = equation.divisor
    if equation.kind is not Transport and not divisor.names.isdisjoint(equation.axes):
        return wording._replace(flux_scale=None)  # Its slope has become a velocity.
    sign = number(samples.sign(divisor))
    known = {axis: -sign * flux for axis, flux in equation.free_fluxes.items() if flux != ZERO}
    return wording._replace(flux_scale=sign * divisor, known_flux=FrozenMapping(known))
