"""The terms of an equation that are fluxes: the derivatives in space whose factors could as well stand inside."""

from collections.abc import Iterator
from typing import NamedTuple

from ...errors import NotApplicableError
from ...problem.form import Form
from ...text.formulas.calculus import derivative
from ...text.formulas.jets import TIME, Jet, diff, is_derivative
from ...text.formulas.linear import cancelled
from ...text.formulas.radius import RADIUS, cancelled_radii, power_of_radius
from ...text.formulas.tree import ONE, ZERO, Node, name, number, product


class Divergence(NamedTuple):
    """The term ``outer * node``, in which ``node`` is a derivative in space.

    Its flux is ``share * outer * operand``. The share is 1, but for such a term as ``u u_x``.
    """

    outer: Node
    node: Node
    share: float = 1.0

    @property
    def operand(self) -> Node:
        return self.node.args[0]

    @property
    def axis(self) -> str:
        return self.node.args[1].value


def not_in_divergence_form(unknown: str) -> NotApplicableError:
    return NotApplicableError(
        f"The equation of {unknown} is not in divergence form, so it has no flux. Multiply it through by any factor "
        "that varies outside a derivative, or move that inside, as in c u_t = div(k grad(u)) - (f(u))_x."
    )


class Divergences:
    """Of the equation of one unknown. All its other terms are storage or sources."""

    def __init__(self, form: Form, unknown: str) -> None:
        self.form = form
        self.calculus = form.calculus
        self.unknown = unknown

    def of(self, equation: Node) -> list[Divergence]:
        found = list(self._among(equation, ONE))
        if not found:
            raise NotApplicableError(
                f"The equation of {self.unknown} has no flux, since none of its terms is a divergence."
            )
        own = self._own_jets(equation)
        if not any(jet.order(TIME) or len(jet.along) > 1 for jet in own):
            raise NotApplicableError(
                f"The equation of {self.unknown} neither stores nor diffuses it, so nothing says which way is in, "
                "and it has no flux. Take what it carries from evaluate()."
            )
        return found

    def _among(self, node: Node, outer: Node) -> Iterator[Divergence]:
        if not self._has_a_slope(node):
            return
        if node.op == "+":
            for term in node.args:
                yield from self._among(term, outer)
        elif node.op == "*":
            yield from self._in_product(node, outer)
        elif not is_derivative(node):
            self._require_a_source(node)
        elif node.args[1].value != TIME:
            yield from self._judged(Divergence(outer, node))
        else:
            yield from self._in_rate(node.args[0], outer)

    def _in_product(self, node: Node, outer: Node) -> Iterator[Divergence]:
        holders = [factor for factor in node.args if self._has_a_slope(factor)]
        if len(holders) > 1:
            holders = [factor for factor in holders if self._own_order(factor)]
        if len(holders) != 1:
            self._require_a_source(node)
            return
        others = [factor for factor in node.args if factor is not holders[0]]
        yield from self._among(holders[0], product(outer, *others))

    def _in_rate(self, stored: Node, outer: Node) -> Iterator[Divergence]:
        """As in ``u_xxt``, whose flux is ``u_xt``."""
        for part in self._among(stored, ONE):
            rate = diff(part.outer * part.operand, TIME)
            yield from self._judged(Divergence(outer, Node(part.node.op, (rate, name(part.axis)))))

    def _judged(self, term: Divergence) -> Iterator[Divergence]:
        term = term._replace(outer=self._simplified(term.outer))
        if term.operand == name(self.unknown):  # Carried by a flow, as in the classes.
            yield term._replace(share=1 / (1 + self._degree(term.outer)))
        elif self._may_move_inside(term):
            yield term
            yield from self._curvature(term)
        elif self._own_jets(term.operand):
            raise not_in_divergence_form(self.unknown)

    def _simplified(self, outer: Node) -> Node:
        """With an angle, ``(r u_r)_r / r`` comes as ``r div(u_r) / r``."""
        if self.calculus.angle is None:
            return outer
        return cancelled(cancelled_radii(outer))

    def _degree(self, velocity: Node) -> float:
        """In the unknown, of which it must be a power."""
        degree = 0.0
        for factor in filter(self._own_jets, velocity.operands("*")):
            base, exponent = factor, ONE
            if factor.op == "^":
                base, exponent = factor.args
            if base != name(self.unknown) or not isinstance(exponent.value, float) or exponent.value < 0:
                raise not_in_divergence_form(self.unknown)
            degree += exponent.value
        return degree

    def _may_move_inside(self, term: Divergence) -> bool:
        varying = {term.axis, *self.form.unknowns, *self.form.arrays}
        if not term.outer.names.isdisjoint(varying):
            return False
        if not self._lacks_curvature(term):
            return True
        return sum(map(power_of_radius, term.operand.operands("*"))) < self.calculus.power

    def _lacks_curvature(self, term: Divergence) -> bool:
        return self.calculus.power > 0 and term.axis == RADIUS and term.node.op == "diff"

    def _curvature(self, term: Divergence) -> Iterator[Divergence]:
        """``u_rr`` is a divergence less ``u_r / r``. That cancels the flow which a term ``u_r / r`` seems to be."""
        if not self._lacks_curvature(term):
            return
        slope = Jet(self.unknown, (RADIUS,)).word
        diffusion = term.outer * derivative(self.calculus.expanded(term.operand), slope)
        if diffusion != ZERO:
            velocity = number(self.calculus.power) * diffusion / name(RADIUS)
            if self.calculus.jets(velocity):
                raise not_in_divergence_form(self.unknown)
            yield Divergence(-velocity, diff(name(self.unknown), RADIUS))

    def _require_a_source(self, node: Node) -> None:
        """A function of slopes is one, as the heat of a current is. A function of the curvature is not."""
        if self._own_order(node) > 1:
            raise not_in_divergence_form(self.unknown)

    def _has_a_slope(self, node: Node) -> bool:
        return any(is_derivative(each) and each.args[1].value != TIME for each in node.walk())

    def _own_jets(self, node: Node) -> list[Jet]:
        return [jet for jet in self.calculus.jets(self.calculus.expanded(node)) if jet.field == self.unknown]

    def _own_order(self, node: Node) -> int:
        """In space."""
        return max((len(jet.along) - jet.order(TIME) for jet in self._own_jets(node)), default=0)
