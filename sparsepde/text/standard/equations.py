"""An equation in text, sorted into its terms, and the class of problem that they make."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ...problem.problems import Elliptic, Parabolic, Problem, Transport, Wave
from ...problem.wording import UNKNOWN
from ..formulas.calculus import may_jump
from ..formulas.jets import TIME, Jet, is_derivative
from ..formulas.linear import Parts, linear_parts
from ..formulas.radius import radial_factor, times_radius
from ..formulas.tree import ONE, ZERO, Node, name, number, total
from ..operators import has_derivative
from .trees import NotStandard, calculus_of, has_unknown


@dataclass
class FluxTerm:
    """``outer * d/d(axis) (inner * v)``, where ``v`` is the derivative of ``u`` along ``slope_axis``, or else ``u``.

    With ``is_divergence``, the outer derivative is that axis's part of the divergence.
    """

    outer: Node
    axis: str
    inner: Node
    slope_axis: str | None
    is_divergence: bool = False

    @property
    def is_diffusive(self) -> bool:
        return self.slope_axis is not None


class Equation:
    """``0 = residual``, as the sum of its terms. ``power`` is 1 in a cylinder and 2 in a sphere.

    In ``fluxes`` and ``plain``, each derivative along an angle is one along its arc, and so includes ``1/r``.

    Attributes
    ----------
    fluxes : list of FluxTerm
        The derivatives of fluxes, which include all second derivatives in space.
    plain : dict
        The coefficient of each first derivative, by its variable.
    inertia : Node
        The coefficient of ``u_tt``.
    rest : Node
        The terms with no derivative.
    free_fluxes : dict
        By axis, the part of the flux that is free of ``u``, as it was written. Its derivative is in ``rest``.
    divisor : Node
        What it has been divided by since it was written.
    kind : type
        The class of problem.
    """

    def __init__(self, residual: Node, axes: Sequence[str], power: int) -> None:
        self.calculus = calculus_of(power, axes)
        self.axes = axes
        self.fluxes: list[FluxTerm] = []
        self.plain: dict[str, Node] = defaultdict(lambda: ZERO)
        self.inertia = ZERO
        self.rest = ZERO
        self.free_fluxes: dict[str, Node] = defaultdict(lambda: ZERO)
        self.divisor = ONE
        for atom, coefficient in _by_derivative(residual).items():
            if atom == ONE:
                self.rest += coefficient
            elif is_derivative(atom):
                self._add_flux(coefficient, atom)
            else:
                self._add_derivative(coefficient, atom.value)
        if self.calculus.angle is not None:
            self._make_physical(self.calculus.angle)
        self.kind = self._classify()

    @property
    def diffusive_fluxes(self) -> list[FluxTerm]:
        return [flux for flux in self.fluxes if flux.is_diffusive]

    def _make_physical(self, angle: str) -> None:
        self.plain[angle] = times_radius(self.plain[angle])
        for flux in self.fluxes:
            if flux.slope_axis not in (None, flux.axis):  # Only the general form has mixed terms with a metric.
                raise NotStandard
            if flux.axis == angle:
                radii, flux.inner = radial_factor(flux.inner)
                flux.outer = times_radius(flux.outer * radii, 1 + flux.is_diffusive)

    def _add_derivative(self, coefficient: Node, word: str) -> None:
        subscript = Jet.named(word).along
        if len(subscript) == 2 and set(subscript) <= set(self.axes):
            # u_xy is shared equally between (u_y)_x and (u_x)_y, so that the tensor is symmetric.
            orders = dict.fromkeys(itertools.permutations(subscript))
            share = coefficient / number(len(orders))
            for axis, slope_axis in orders:
                self.fluxes.append(FluxTerm(share, axis, ONE, slope_axis))
        elif subscript == (TIME, TIME):
            self.inertia += coefficient
        elif len(subscript) == 1:
            self.plain[subscript[0]] += coefficient
        else:
            raise NotStandard

    def _add_flux(self, outer: Node, derivative: Node) -> None:
        flux, variable = derivative.args
        axis = variable.value
        is_divergence = derivative.op == "div_part"
        for atom, coefficient in _by_derivative(flux).items():
            if atom == ONE:
                slope_axis = None
                inner, free = split_off_unknown(coefficient)
                self._add_free_flux(outer, free, derivative)
            else:
                slope_axis = self._axis_of_slope(atom)
                inner = coefficient
            if inner != ZERO:
                self.fluxes.append(FluxTerm(outer, axis, inner, slope_axis, is_divergence))

    def _add_free_flux(self, outer: Node, free: Node, derivative: Node) -> None:
        """The part of a flux that is free of ``u`` is differentiated, and joins the rest."""
        _, variable = derivative.args
        if has_unknown(free):
            raise NotStandard
        require_smooth(free, variable.value)
        self.free_fluxes[variable.value] += outer * free
        self.rest += outer * self.calculus.expanded(Node(derivative.op, (free, variable)))

    def _axis_of_slope(self, atom: Node) -> str:
        for axis in self.axes:
            if atom == name(Jet(UNKNOWN, (axis,)).word):
                return axis
        raise NotStandard

    def _classify(self) -> type[Problem]:
        if self.inertia != ZERO:
            return Wave
        has_rate = self.plain["t"] != ZERO
        if has_rate and self.diffusive_fluxes:
            return Parabolic
        if has_rate:
            return Transport
        if self.diffusive_fluxes:
            return Elliptic
        raise NotStandard


def require_smooth(node: Node, axis: str) -> None:
    """For a coefficient that is about to be differentiated along the axis."""
    if may_jump(node, axis):
        raise NotStandard


def split_off_unknown(node: Node) -> tuple[Node, Node]:
    """``(a, b)`` with ``node = a u + b``; terms that are not linear stay in ``b``."""
    unknown = name(UNKNOWN)
    factors = []
    rest = []
    for term in node.operands("+"):
        parts = linear_parts(term, lambda atom: atom == unknown, has_unknown)
        if parts is None:
            rest.append(term)
        else:
            factors.append(parts.get(unknown, ZERO))
            rest.append(parts.get(ONE, ZERO))
    return total(*factors), total(*rest)


def _names_derivative(word: str) -> bool:
    return bool(Jet.named(word).along)


def _is_derivative(node: Node) -> bool:
    return is_derivative(node) or (node.is_name and _names_derivative(node.value))


def _has_derivative(node: Node) -> bool:
    if any(map(_names_derivative, node.names)):
        return True
    return has_unknown(node) and has_derivative(node)


def _by_derivative(node: Node) -> Parts:
    """The coefficient of each derivative in it; that of ``ONE`` is the rest."""
    parts = linear_parts(node, _is_derivative, _has_derivative)
    if parts is None:
        raise NotStandard
    return {atom: coefficient for atom, coefficient in parts.items() if coefficient != ZERO}
