"""An equation scaled to the form of the problem classes: ``0 = L u + source - capacity * (time derivative)``."""

from collections.abc import Collection

from ...problem.problems import Elliptic, Transport, Wave
from ...problem.wording import UNKNOWN
from ..formulas.tree import ONE, Node, number, product, total
from ..samples import Samples
from .equations import Equation, FluxTerm
from .trees import NotStandard, has_unknown


def normalise(equation: Equation, samples: Samples, fixed_sides: Collection[str]) -> Node:
    """Scale the equation in place, and return its capacity. On ``fixed_sides`` a divisor may vanish."""
    capacity = _capacity(equation)
    if has_unknown(capacity):
        raise NotStandard
    # Transport has no capacity, and that of a wave is constant in time.
    if equation.kind is Transport or (equation.kind is Wave and "t" in capacity.names):
        _divide(equation, capacity)
        return ONE

    # A factor that all the diffusive terms share is best divided out: the scheme is then the textbook's.
    shared = _shared_factor(equation, samples, fixed_sides)
    if shared is not None:
        _divide(equation, shared)
    _divide(equation, _constant_scale(equation, samples))
    return _capacity(equation)


def _capacity(equation: Equation) -> Node:
    if equation.kind is Wave:
        return -equation.inertia
    return -equation.plain["t"]


def _constant_scale(equation: Equation, samples: Samples) -> Node:
    """The divisor that makes a constant capacity 1, another capacity positive, or a steady diffusion positive."""
    if equation.kind is Elliptic:
        diagonal = [flux.outer * flux.inner for flux in equation.fluxes if flux.slope_axis == flux.axis]
        return number(samples.sign(total(*diagonal)))
    capacity = _capacity(equation)
    if capacity.is_number:
        return capacity
    return number(samples.sign(capacity))


def _shared_factor(equation: Equation, samples: Samples, fixed_sides: Collection[str]) -> Node | None:
    """A factor outside every diffusive term that could not be moved inside, and that is safe to divide by."""
    fluxes = equation.diffusive_fluxes
    if any(map(_spells_out_radial_flux, fluxes)):
        return None
    forbidden = {UNKNOWN}
    if equation.kind is Wave:
        forbidden.add("t")
    for flux in fluxes:
        factor = _obstruction(flux)
        if factor == ONE or factor.names & forbidden:
            continue
        is_shared = all(_divides(factor, other.outer) for other in fluxes)
        if is_shared and samples.keeps_its_sign(factor, but_on=fixed_sides):
            return factor
    return None


def _spells_out_radial_flux(flux: FluxTerm) -> bool:
    """As in ``(r u_r)_r / r``, whose outer factor belongs to the divergence."""
    return flux.axis == "r" and not flux.is_divergence and flux.inner != ONE


def _obstruction(flux: FluxTerm) -> Node:
    """The part of the outer factor that cannot be moved inside the derivative."""
    varying = [factor for factor in flux.outer.operands("*") if factor.names & {flux.axis, UNKNOWN}]
    return product(*varying)


def _divides(divisor: Node, node: Node) -> bool:
    return set(divisor.operands("*")) <= set(node.operands("*"))


def _divide(equation: Equation, divisor: Node) -> None:
    equation.divisor *= divisor
    for flux in equation.fluxes:
        flux.outer = _quotient(flux.outer, divisor)
    for subscript, coefficient in equation.plain.items():
        equation.plain[subscript] = _quotient(coefficient, divisor)
    equation.inertia = _quotient(equation.inertia, divisor)
    equation.rest = _quotient(equation.rest, divisor)


def _quotient(node: Node, divisor: Node) -> Node:
    """With common factors cancelled."""
    above = list(node.operands("*"))
    below = []
    for factor in divisor.operands("*"):
        if factor in above:
            above.remove(factor)
        else:
            below.append(factor)
    return product(*above) / product(*below)
